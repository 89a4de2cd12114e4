"""Peaks, intensities and durations of a motion of shape (3, n), for each of `COMPONENTS`."""

import numpy as np

from sitelake.etl.response_spectra.oscillator import AZIMUTHS, peaks
from sitelake.etl.units import GRAVITY_M_S2

PARTS, QUIET_PARTS, STEADY, LOUD = 10, 3, 3.0, 10.0
"""Noise is what a record's three quietest tenths hold, if they are alike and far below its loudest."""


def measures(acceleration: np.ndarray, rate_hz: float, pad: int = 0) -> dict[str, np.ndarray]:
    """By their columns in `ground_motions`. Both RotD's durations are those of the horizontal vector."""
    shaking, squares = acceleration.copy(), np.square(acceleration)
    for axes in (slice(0, 2), slice(2, 3)):
        noise, during = _noise_and_shaking(squares[axes], pad)
        shaking[axes] *= during
        squares[axes] = (squares[axes] - noise[:, None]) * during
    energy = np.maximum.accumulate(squares.cumsum(axis=1), axis=1).clip(0) / rate_hz
    flat = energy[0] + energy[1]
    times = np.array([_times(x) for x in (*energy, flat, flat)]) / rate_hz
    # Over azimuth, the energy is a sinusoid about the mean of any two at right angles.
    swing = np.hypot((energy[0, -1] - energy[1, -1]) / 2, shaking[0] @ shaking[1] / rate_hz)
    totals = np.array([*energy[:, -1], flat[-1] / 2, flat[-1] / 2 + swing])
    along = _absolute_sums(*shaking[:2])
    sums = np.array([*np.abs(shaking).sum(axis=1), np.median(along), along.max()])
    return {
        "pga_m_s2": peaks(acceleration),
        "pgv_m_s": peaks(_velocity(acceleration, rate_hz)),
        "arias_m_s": np.pi / (2 * GRAVITY_M_S2) * totals,
        "cav_m_s": sums / rate_hz,
        "duration_5_75_s": times[:, 1] - times[:, 0],
        "duration_5_95_s": times[:, 2] - times[:, 0],
    }


def _noise_and_shaking(squares: np.ndarray, pad: int) -> tuple[np.ndarray, np.ndarray]:
    """Each row's power of noise, and which samples make up the stretch that most exceeds twice that.

    Without this, a long record's noise would add to CAV and stretch the durations.
    """
    n, during = squares.shape[1], np.ones(squares.shape[1], bool)
    parts = np.array(
        [x.mean(axis=1) for x in np.array_split(squares[:, pad : n - pad], PARTS, axis=1)]
    )
    levels = np.sort(parts.sum(axis=1))
    if not levels[QUIET_PARTS - 1] < min(STEADY * levels[0], levels[-1] / LOUD):
        return np.zeros(len(squares)), during
    noise = parts[parts.sum(axis=1) <= levels[QUIET_PARTS - 1]].mean(axis=0)
    excess = (squares.sum(axis=0) - 2 * noise.sum()).cumsum()
    last = int((excess - np.minimum.accumulate(excess)).argmax())
    during[: excess[: last + 1].argmin()] = during[last + 1 :] = False
    return noise, during


def _times(energy: np.ndarray) -> np.ndarray:
    """The samples at which 5, 75 and 95% of it has come."""
    shares = np.array([0.05, 0.75, 0.95])
    return np.asarray(np.interp(shares * energy[-1], energy, np.arange(len(energy))))


def _velocity(acceleration: np.ndarray, rate_hz: float) -> np.ndarray:
    """By the spectrum, since the trapezium rule loses high frequencies. The ground ends where it began."""
    from scipy import fft

    n = acceleration.shape[1]
    n_fft = fft.next_fast_len(n, real=True)
    spectrum = fft.rfft(acceleration, n_fft)
    spectrum[:, 0] = 0
    spectrum[:, 1:] /= 2j * np.pi * np.fft.rfftfreq(n_fft, 1 / rate_hz)[1:]
    return np.asarray(fft.irfft(spectrum, n_fft)[:, :n])


def _absolute_sums(north: np.ndarray, east: np.ndarray) -> np.ndarray:
    """Σ |a| along each azimuth. The samples within one degree share their sign, so are added first."""
    degree = np.floor(np.degrees(np.arctan2(east, north))).astype(int) % 360
    sums = np.column_stack([np.bincount(degree, x, 360) for x in (north, east)])
    return np.asarray(np.abs(sums @ [np.cos(AZIMUTHS), np.sin(AZIMUTHS)]).sum(axis=0))
