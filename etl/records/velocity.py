"""Peak ground velocity, and the faults of long period that spoil it."""

import numpy as np

VELOCITY_FROM_HZ = 0.1
MOST_PGV_CHANGE = 0.1
LEAST_RISE = 4.0
"""An earthquake's motion peaks this far above that in the record's quietest quarter; noise does not."""
OF_PGV_ALONE = ("long_periods", "baseline")
"""The faults that leave the intensity sound."""


def velocity(acceleration: np.ndarray, rate_hz: float) -> np.ndarray:
    """Integrated along the last axis, behind a four-pole high-pass of no phase."""
    n = acceleration.shape[-1]
    f = np.fft.rfftfreq(n, 1 / rate_hz)
    integrator = f**3 / (2j * np.pi * np.sqrt(f**8 + VELOCITY_FROM_HZ**8))
    return np.fft.irfft(np.fft.rfft(acceleration) * integrator, n)


def peak_velocity(
    acceleration: np.ndarray, rate_hz: float, widened: np.ndarray | None = None
) -> tuple[float, dict[str, bool]]:
    """The PGV of a record of shape (3, n), and whether it has each fault of `OF_PGV_ALONE`.

    A geophone's band leaves out periods that count for a strong earthquake's PGV. `widened` is its
    record deconvolved beyond that band. It is used if what it adds rises with the earthquake, and
    is otherwise magnified noise. A record with no quiet part cannot tell which.
    """
    v, undecided = velocity(acceleration, rate_hz), False

    def differs(other: np.ndarray) -> bool:
        return bool(abs(abs(other).max() - abs(v).max()) > MOST_PGV_CHANGE * abs(v).max())

    if widened is not None:
        wide = velocity(widened, rate_hz)
        if _rises(wide - v):
            acceleration, v = widened, wide
        else:
            undecided = differs(wide) and not _rises(v)
    steps = baseline_steps(acceleration)
    stepped = bool(steps.any()) and differs(velocity(acceleration - steps, rate_hz))
    return float(abs(v).max()), dict(zip(OF_PGV_ALONE, (undecided, stepped), strict=True))


def _rises(motion: np.ndarray) -> bool:
    peaks = [x.max(initial=0) for x in np.array_split(abs(motion), 4, axis=1)]
    return bool(max(peaks) > LEAST_RISE * min(peaks))


def baseline_steps(acceleration: np.ndarray) -> np.ndarray:
    """The lasting step in each component that has one, as from a sensor's tilt; else zeros.

    With the mean removed, a step integrates to a V. It is taken to be one if the V through the
    running sum's extreme leaves under half of that sum anywhere.
    """
    steps, n = np.zeros_like(acceleration), acceleration.shape[-1]
    for step, trace in zip(steps, acceleration, strict=True):
        total = np.cumsum(trace - trace.mean())
        at = min(int(abs(total).argmax()) + 1, n - 1)
        step[:at], step[at:] = total[at - 1] / max(at, 1), -total[at - 1] / (n - at)
        step *= abs(total - np.cumsum(step)).max() < abs(total).max() / 2
    return steps
