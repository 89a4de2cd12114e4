"""Peaks, intensities and durations of a motion of shape (3, n), for each of `COMPONENTS`."""

import numpy as np

from sitelake.etl.response_spectra.oscillator import AZIMUTHS, peaks
from sitelake.etl.units import GRAVITY_M_S2


def measures(acceleration: np.ndarray, rate_hz: float) -> dict[str, np.ndarray]:
    """By their columns in `ground_motions`. Both RotD's durations are those of the horizontal vector."""
    energy = np.square(acceleration).cumsum(axis=1) / rate_hz
    flat = energy[0] + energy[1]
    times = np.array([_times(x) for x in (*energy, flat, flat)]) / rate_hz
    # Over azimuth, the energy is a sinusoid about the mean of any two at right angles.
    swing = np.hypot(
        (energy[0, -1] - energy[1, -1]) / 2, acceleration[0] @ acceleration[1] / rate_hz
    )
    totals = np.array([*energy[:, -1], flat[-1] / 2, flat[-1] / 2 + swing])
    along = _absolute_sums(*acceleration[:2])
    sums = np.array([*np.abs(acceleration).sum(axis=1), np.median(along), along.max()])
    return {
        "pga_m_s2": peaks(acceleration),
        "pgv_m_s": peaks(_velocity(acceleration, rate_hz)),
        "arias_m_s": np.pi / (2 * GRAVITY_M_S2) * totals,
        "cav_m_s": sums / rate_hz,
        "duration_5_75_s": times[:, 1] - times[:, 0],
        "duration_5_95_s": times[:, 2] - times[:, 0],
    }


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
