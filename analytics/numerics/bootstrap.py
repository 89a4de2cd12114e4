"""Bootstrap intervals over events."""

import numpy as np

Z_95 = 1.959964
BORROWED = 10
_MOST_SAMPLED = 2000


def resample_events(n_events: int, resamplings: int) -> np.ndarray | None:
    """How often each event is drawn in each resampling. The draws are the same on every run."""
    if not resamplings:
        return None
    counts = np.random.default_rng(0).multinomial(
        n_events, np.full(n_events, 1 / n_events), resamplings
    )
    return np.ascontiguousarray(counts.T, np.float32)


def own_share(n_events: np.ndarray | int, freedom: int) -> tuple[np.ndarray, np.ndarray]:
    """How much of a term's variance to take from its own n events, and Student's t for 95% of it.

    Few events say little of their scatter, so the rest is the network's, which counts as up to
    `BORROWED` degrees of freedom (the moderated t statistic).
    """
    from scipy.special import stdtrit

    own, borrowed = np.maximum(np.asarray(n_events) - 1, 0), min(BORROWED, max(freedom, 1))
    worth = np.minimum(
        (own + borrowed) ** 2 / (own + borrowed**2 / max(freedom, 1)), max(freedom, 1)
    )
    return own / (own + borrowed), stdtrit(worth, 0.975)


def moderated(
    errors: np.ndarray, shifts: np.ndarray, n_events: np.ndarray, freedom: int
) -> np.ndarray:
    """Half the width of 95% intervals, from the pooled `errors` and the bootstrap's `shifts`."""
    share, student = own_share(n_events if shifts.shape[1] else 0, freedom)
    own = np.square(shifts).sum(axis=1) / max(shifts.shape[1], 1) * unbiased(n_events)
    return np.asarray(student * np.sqrt(share * own + (1 - share) * errors**2))


def unbiased(n_events: np.ndarray | int) -> np.ndarray:
    """What the bootstrap's variance lacks: n / (n − 1)."""
    return np.asarray(n_events / np.maximum(np.asarray(n_events) - 1, 1))


def sampled(residuals: np.ndarray) -> np.ndarray:
    """Of the last axis, records, as many as `like_residuals` heeds."""
    return residuals[..., :: -(-residuals.shape[-1] // _MOST_SAMPLED)].copy()


def like_residuals(residuals: np.ndarray, *shape: int) -> np.ndarray:
    """Normal draws of unit variance, correlated across frequencies as these residuals are.

    `residuals` has shape (frequencies, records), NaN where unknown; the draws (frequencies, *shape).
    """
    sample = np.nan_to_num(sampled(residuals))
    draws = sample @ np.random.default_rng(1).standard_normal((sample.shape[1], np.prod(shape)))
    draws = draws.reshape(len(sample), *shape)
    sizes = np.sqrt(np.square(draws).mean(axis=-1, keepdims=True))
    return np.asarray(draws / np.maximum(sizes, 1e-300))
