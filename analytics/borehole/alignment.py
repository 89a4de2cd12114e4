"""How two sensors of one hole differ, from waves so long that both depths move as one.

There the gain tends to 1 and the phase to 0, so whatever else is seen belongs to the instruments:

    Y(f) = M · X(f) · exp(2πi f d)

M is real. A turn makes it a rotation, a reversed or exchanged channel a reflection, and a wrong
gain scales it. A clock that is late by d is a slope of phase, which no M can imitate.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, next_fast_len

from sitelake.etl.spectra.cross_spectra import smoothed

TOP_HZ = 10.0
FLAT_WITHIN = 1.4
"""The band ends where the amplitude ratio has changed by this factor."""
LEAST_WIDTH = 2.0
"""Of the band, as a ratio. Between two resonances the gain is flat too, but never for an octave."""
MOST_MISFIT, ENOUGH_CYCLES = 0.15, 5.0
"""The share of power that the model may leave. With fewer independent frequencies it must leave less."""
LEAST_CROSS_MOTION = 0.01
"""Motion along one line shows a turn and a reflection alike. This is the weaker axis's power."""
LEAST_STEADY_HZ = 0.1
"""The width of band that must agree on a turn, each frequency weighed by its steadiness⁴."""
LEAST_RESONANCE = 2.0
"""A gain so many times higher, at a lower frequency, may be a resonance."""
_STARTS = 2 ** (np.arange(5) / 3)
_BANDWIDTH_HZ, _TURN_BANDWIDTH_HZ, _TURN_TOP_HZ = 0.12, 0.4, 5.0


@dataclass(frozen=True)
class Alignment:
    turn_deg: float | None
    """As in `Correction`. None if there is one horizontal, or motion along one line."""
    mirrored: bool
    late_s: float
    gain: float
    """The upper sensor's horizontal amplitude over the deeper's, carried to 0 Hz."""
    imbalance: float | None
    """The larger gain in any horizontal direction over the smaller."""
    vertical_gain: float | None
    """Negative if one is upside down. None if the verticals are lacking, or do not agree."""
    amplification: float
    """The geometric mean of the amplitude ratio over the octaves above the band, divided by `gain`."""
    top_hz: float


def align(
    f: np.ndarray,
    base: np.ndarray,
    upper: np.ndarray,
    valid: np.ndarray,
    band_hz: tuple[float, float],
) -> Alignment | None:
    """From spectra of shape (3, bins) that are usable in a band. None if they never move as one."""
    axes = np.flatnonzero(valid[:2])
    usable = (f >= band_hz[0]) & (f <= band_hz[1])
    if not len(axes) or usable.sum() < 2:
        return None
    powers = _powers(f, base[axes], upper[axes])
    log_ratio = np.log(powers[1] / powers[0]) / 2
    for band in _flat_bands(f, log_ratio, usable):
        x, y = (
            z[axes, band] / np.sqrt(p[band]) for z, p in zip((base, upper), powers, strict=True)
        )
        enough = np.clip((_independent(x) - 1) / (ENOUGH_CYCLES - 1), 0, 1)
        least_fit = 1 - MOST_MISFIT * enough**2
        late_s = _best_delay(f, band, x, y)
        undelayed = np.exp(-2j * np.pi * f[band] * late_s)
        matrix, fit = _regression(x, y * undelayed)
        if fit > least_fit:
            break
    else:
        return None

    top = f[band][-1]
    gain = _gain_at_rest(f[band], log_ratio[band])
    above = usable & (f > top) & (f <= 6 * top)
    change = np.average(log_ratio[above], weights=1 / f[above]) if above.any() else np.log(gain)
    turn_deg, mirrored, imbalance = None, False, None
    if len(axes) == 2 and np.divide(*np.linalg.eigvalsh(_real(x, x))) > LEAST_CROSS_MOTION:
        left, _, right = np.linalg.svd(matrix)
        nearest = left @ right
        turn_deg = float(np.degrees(np.arctan2(nearest[1, 0], nearest[0, 0])) % 360)
        mirrored = bool(np.linalg.det(nearest) < 0)
        # Noise shrinks M on the axis of weaker motion, and swells it in the fit the other way round.
        backward = np.linalg.pinv(_regression(y * undelayed, x)[0])
        imbalance = float(np.linalg.cond(matrix + backward))
    vertical = None
    if valid[2]:
        vertical = _vertical_gain(f, band, base[2:], upper[2:], undelayed, least_fit)
    amplification = float(np.exp(change) / gain)
    return Alignment(
        turn_deg, mirrored, late_s, gain, imbalance, vertical, amplification, float(top)
    )


def _flat_bands(f: np.ndarray, log_ratio: np.ndarray, usable: np.ndarray) -> Iterator[slice]:
    """The bands of steady gain that are wide enough, from the lowest usable frequency upward.

    Shaking tilts a sensor and shifts its baseline, which the noise before it does not show. So the
    longest usable waves may not be the ground's. Past a resonance, though, the two are never one.
    """
    lowest = int(usable.argmax())
    for first in np.unique(np.searchsorted(f, f[lowest] * _STARTS).clip(max=len(f) - 1)):
        if log_ratio[lowest : first + 1].max() - log_ratio[first] > np.log(LEAST_RESONANCE):
            return
        flat = usable & (abs(log_ratio - log_ratio[first]) < np.log(FLAT_WITHIN))
        stop = first + int(np.append(flat[first:], False).argmin())
        if stop > first and f[stop - 1] >= LEAST_WIDTH * f[first]:
            yield slice(first, stop)


def turn_at_any_frequency(
    f: np.ndarray, base: np.ndarray, upper: np.ndarray, band_hz: tuple[float, float]
) -> tuple[float, bool] | None:
    """The turn to within a half turn, between −90° and 90°, and whether the base is mirrored.

    It serves where the usable band begins above the first resonance. The ground and the clocks give
    both senses of rotation, north ± i·east, the same phase, and a turn by α adds ±α. So the two
    differ by 2α at every frequency. None if that difference is nowhere steady.
    """
    usable = (f >= band_hz[0]) & (f <= min(band_hz[1], _TURN_TOP_HZ))
    x, y = (np.array([[1, 1j], [1, -1j]]) @ z[:2] for z in (base, upper))
    x_angle, y_angle = (np.angle(z[0] * z[1].conj()) for z in (x, y))
    phasors = np.exp(1j * np.array([y_angle - x_angle, y_angle + x_angle]))  # Plain, and mirrored.
    steady = smoothed(phasors, f[1], _TURN_BANDWIDTH_HZ)[:, usable]
    sums = (steady * abs(steady) ** 3).sum(axis=1) * f[1]
    best = int(abs(sums[1]) > abs(sums[0]))
    if abs(sums[best]) < max(LEAST_STEADY_HZ, 4 * abs(sums[1 - best])):
        return None
    return float(np.degrees(np.angle(sums[best])) / 2), bool(best)


def rough_delay(f: np.ndarray, base: np.ndarray, upper: np.ndarray, valid: np.ndarray) -> float:
    """The delay at which the whole band agrees best. It includes the wave's time of travel."""
    x, y = base[valid], upper[valid]
    powers = _powers(f, x, y)
    return _best_delay(f, slice(0, len(f)), x / np.sqrt(powers[0]), y / np.sqrt(powers[1]))


def _powers(f: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    powers = np.array([np.square(abs(z), dtype=float).sum(axis=0) for z in (x, y)])
    least = 1e-14 * np.maximum(powers.max(axis=1, keepdims=True), 1e-280)
    return np.asarray(np.maximum(smoothed(powers, f[1], _BANDWIDTH_HZ), least))


def _real(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.asarray((a @ b.conj().T).real)


def _independent(x: np.ndarray) -> float:
    """How many of the bins are independent: (Σ p)² / Σ p², p being the band's power in time."""
    power = np.square(abs(np.fft.ifft(x))).sum(axis=0)
    return float(power.sum() ** 2 / np.square(power).sum())


def _best_delay(f: np.ndarray, band: slice, x: np.ndarray, y: np.ndarray) -> float:
    """The d at which the sensors' correlations are greatest, summed in square over their axes."""
    cross = np.zeros((len(y) * len(x), band.stop), np.complex64)
    cross[:, band] = (y[:, None].conj() * x).reshape(len(cross), -1)
    n = next_fast_len(24 * band.stop, real=True)
    power = np.square(irfft(cross, n)).sum(axis=0, dtype=float)
    best = int(power.argmax())
    before, at, after = power.take([best - 1, best, best + 1], mode="wrap")
    place = best + (before - after) / (2 * min(before + after - 2 * at, -1e-300))
    return float(((place / n + 0.5) % 1 - 0.5) / f[1])


def _regression(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, float]:
    """The real M of y = M x, and the share of y's power that it explains."""
    shared = _real(x, y)
    matrix = np.linalg.lstsq(_real(x, x), shared, rcond=1e-15)[0]
    return matrix.T, float(np.vdot(matrix, shared) / np.vdot(y, y).real)


def _gain_at_rest(f: np.ndarray, log_ratio: np.ndarray) -> float:
    """Under the first resonance ln |H| = a + b f², as ln(1 / cos kh) is (kh)² / 2 and so on."""
    return float(np.exp(np.linalg.lstsq(np.vander(f**2, 2), log_ratio)[0][1]))


def _vertical_gain(
    f: np.ndarray,
    band: slice,
    base: np.ndarray,
    upper: np.ndarray,
    undelayed: np.ndarray,
    least_fit: float,
) -> float | None:
    powers = _powers(f, base, upper)[:, band]
    x, y = (z[:, band] / np.sqrt(p) for z, p in zip((base, upper), powers, strict=True))
    matrix, fit = _regression(x, y * undelayed)
    gain = _gain_at_rest(f[band], np.log(powers[1] / powers[0]) / 2)
    return float(np.sign(matrix.item()) * gain) if fit > least_fit else None
