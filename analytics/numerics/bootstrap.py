"""Bootstrap intervals over events."""

import numpy as np

_Z = 1.959964


def resample_events(n_events: int, resamplings: int) -> np.ndarray | None:
    """How often each event is drawn in each resampling. The draws are the same on every run."""
    if not resamplings:
        return None
    counts = np.random.default_rng(0).multinomial(
        n_events, np.full(n_events, 1 / n_events), resamplings
    )
    return np.ascontiguousarray(counts.T, np.float32)


def interval(
    estimates: np.ndarray,
    errors: np.ndarray,
    shifts: np.ndarray,
    n_events: np.ndarray,
    freedom: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The ends of 95% intervals: bootstrap percentiles or, with no `shifts`, Student's t × errors.

    Percentiles of few events are too narrow, so they are stretched by √(n / (n − 1)) · t / z
    (Hesterberg's expanded percentile interval).
    """
    if not shifts.shape[1]:
        reach = errors * _student(max(freedom, 1))
        return estimates - reach, estimates + reach
    ends = np.quantile(shifts, [0.025, 0.975], axis=1, method="weibull") * expansion(n_events)
    return estimates + ends[0], estimates + ends[1]


def expansion(n_events: np.ndarray | int) -> np.ndarray:
    n = np.where(np.asarray(n_events) > 1, n_events, np.nan)
    return np.asarray(np.sqrt(n / (n - 1)) * _student(n - 1) / _Z)


def _student(freedom: float | np.ndarray) -> np.ndarray:
    from scipy.special import stdtrit

    return np.asarray(stdtrit(freedom, 0.975))
