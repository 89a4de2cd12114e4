"""Which frequencies of an earthquake's spectrum stand above the noise."""

import numpy as np

from sitelake.etl.brune import acceleration_shape

FIT_BELOW_HZ = 2.0
CROSSINGS_HZ = np.append(0, np.geomspace(0.04, 4, 25))


def above_noise(
    grid: np.ndarray,
    amplitudes: np.ndarray,
    snr: np.ndarray,
    corners_hz: np.ndarray,
    min_snr: float,
) -> np.ndarray:
    """For spectra of shape (records, grid): by the SNR where it is known, else by their shape.

    Below what a short noise window resolves, the lowest measured SNR must pass as well.
    `corners_hz` is NaN where the shape cannot be judged, as the unit is unknown.
    """
    measured, passes = ~np.isnan(snr), snr >= min_snr
    lowest = passes[np.arange(len(snr)), measured.argmax(axis=1)] | ~measured.any(axis=1)
    by_shape = np.ones_like(passes)
    judged = (~measured & ~np.isnan(amplitudes)).any(axis=1) & ~np.isnan(corners_hz)
    floor = noise_floor(grid, amplitudes[judged], corners_hz[judged])
    by_shape[judged] = amplitudes[judged] >= min_snr * floor
    return np.where(measured, passes, by_shape & lowest[:, None] & ~np.isnan(amplitudes))


def noise_floor(grid: np.ndarray, amplitudes: np.ndarray, corners_hz: np.ndarray) -> np.ndarray:
    """The noise implied by where acceleration spectra stop falling as ω² towards low frequency.

    Fukushima and Nagao, section 2, make this test by eye. Here log A is fitted with
    c + ½ log(S(f)² + N(f)²), where S is the ω² source and N is noise of 1/f power that meets it
    at one of `CROSSINGS_HZ`. A crossing at 0 Hz means that no noise shows.
    """
    low = grid <= FIT_BELOW_HZ
    logs = np.log(amplitudes[:, None, low])
    known = ~np.isnan(logs)
    count = np.maximum(known.sum(axis=2), 1)
    corners = corners_hz[:, None, None]
    crossings = CROSSINGS_HZ[None, :, None]
    noise = acceleration_shape(crossings, corners) * np.sqrt(crossings / grid)
    model = np.log(np.hypot(acceleration_shape(grid[low], corners), noise[:, :, low]))
    residual = np.where(known, logs - model, 0)
    offset = residual.sum(axis=2) / count
    best = (np.square(residual).sum(axis=2) / count - offset**2).argmin(axis=1)
    rows = np.arange(len(amplitudes))
    return np.asarray(np.exp(offset[rows, best])[:, None] * noise[rows, best])
