"""Plane waves across an array: the tripartite method, and frequency-wavenumber beams.

Positions are metres east and north. A wave of wavenumber k has the spectrum exp(−i k · x).
"""

import numpy as np

LOADING = 0.002
"""Added to the diagonal before Capon's inverse, which few bins would leave singular."""
CLOSURE_PERIODS = 0.1
MOST_LOSS = 0.15


def wavenumber_limits(positions: np.ndarray) -> tuple[float, float]:
    """The least and the greatest wavenumber to trust (Wathelet and others, 2008), in rad/m.

    They are where the array's own response has fallen to half in every direction, and where it
    first returns to half in any.
    """
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    k = np.geomspace(0.2 / distances.max(), 4 * np.pi / distances[distances > 0].min(), 1500)
    angles = np.linspace(0, np.pi, 90, endpoint=False)
    along = np.column_stack([np.sin(angles), np.cos(angles)]) @ positions.T
    low = np.abs(np.exp(1j * k[:, None, None] * along).mean(axis=2)) ** 2 < 0.5
    fallen = np.logical_or.accumulate(low, axis=0)
    return float(k[(~fallen).any(axis=1)][-1]), float(
        np.append(k[(fallen & ~low).any(axis=1)], k[-1])[0]
    )


def strongest_wavenumbers(
    matrices: np.ndarray,
    positions: np.ndarray,
    limits: tuple[float, float],
    reach: np.ndarray,
    capon: bool,
) -> np.ndarray:
    """For cross-spectral matrices of shape (m, n, n), the k of most power within each one's reach.

    The conventional beam maximises aᴴCa, and Capon's minimises aᴴC⁻¹a, with a = exp(−i k · x).
    """
    scale = np.sqrt(np.einsum("mii->mi", matrices).real)
    forms = matrices / (scale[:, :, None] * scale[:, None, :])
    if capon:
        forms = -np.linalg.inv(forms + LOADING * np.eye(len(positions)))
    i, j = np.triu_indices(len(positions), 1)
    offsets, forms = positions[i] - positions[j], forms[:, i, j]

    radius = min(limits[1], reach.max())
    step = max(limits[0] / 8, radius / 120)
    grid = _square(int(radius / step)) * step
    grid = grid[np.hypot(*grid.T) <= radius]
    phases = (grid @ offsets.T).astype(np.float32)
    steering = np.hstack([np.cos(phases), -np.sin(phases)])
    best = np.empty((len(forms), 2))
    for first in range(0, len(forms), 128):
        rows = slice(first, first + 128)
        power = np.hstack([forms[rows].real, forms[rows].imag]).astype(np.float32) @ steering.T
        best[rows] = grid[
            np.where(np.hypot(*grid.T) <= reach[rows, None], power, -np.inf).argmax(axis=1)
        ]
    for _ in range(3):
        step /= 4
        nearby = _square(4) * step
        power = (forms * np.exp(1j * best @ offsets.T)) @ np.exp(1j * offsets @ nearby.T)
        best += nearby[power.real.argmax(axis=1)]
    return best


def tripartite_slowness(
    bins_hz: np.ndarray, spectra: np.ndarray, positions: np.ndarray, min_velocity_m_s: float
) -> np.ndarray:
    """The slowness vector from three stations' band-passed spectra, shape (3, bins); NaN if none fits.

    Each side's delay is the peak of its cross-correlation. The three must sum to zero round the
    triangle, or one of them has skipped a cycle. Waves from several directions shorten the delays,
    and so mimic one fast wave, but they also cost coherence: that loss must be small beside the
    squared phase lags.
    """
    period = 1 / bins_hz.mean()
    sides = np.roll(positions, -1, axis=0) - positions
    cross = spectra.conj() * np.roll(spectra, -1, axis=0)
    longest = np.linalg.norm(sides, axis=1) / min_velocity_m_s
    lags = np.arange(-longest.max(), longest.max(), period / 16)
    correlation = (cross @ np.exp(2j * np.pi * np.outer(bins_hz, lags))).real
    delays = lags[
        np.where(np.abs(lags) <= longest[:, None] + period / 16, correlation, -np.inf).argmax(
            axis=1
        )
    ]
    centroid = np.abs(cross) @ bins_hz / np.abs(cross).sum(axis=1)
    for _ in range(2):
        phase = np.angle((cross * np.exp(2j * np.pi * np.outer(delays, bins_hz))).sum(axis=1))
        delays -= phase / (2 * np.pi * centroid)
    power = np.square(np.abs(spectra)).sum(axis=1)
    aligned = np.abs((cross * np.exp(2j * np.pi * np.outer(delays, bins_hz))).sum(axis=1))
    loss = 1 - (aligned / np.sqrt(power * np.roll(power, -1))).mean()
    one_wave = loss < min(MOST_LOSS, MOST_LOSS * np.square(2 * np.pi * delays / period).mean())
    if abs(delays.sum()) > CLOSURE_PERIODS * period or not one_wave:
        return np.full(2, np.nan)
    return np.asarray(np.linalg.lstsq(sides, delays)[0])


def spread(positions: np.ndarray) -> float:
    """Width over length: 0 for stations on a line, 1 for an equilateral triangle."""
    long, wide = np.linalg.svd(positions - positions.mean(axis=0), compute_uv=False)
    return float(wide / long) if long else 0.0


def _square(half: int) -> np.ndarray:
    return np.mgrid[-half : half + 1, -half : half + 1].reshape(2, -1).T.astype(float)
