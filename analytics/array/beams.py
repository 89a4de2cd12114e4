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
    directions = np.column_stack([np.sin(angles), np.cos(angles)])
    low = response(positions, k[:, None, None] * directions) < 0.5
    fallen = np.logical_or.accumulate(low, axis=0)
    return float(k[(~fallen).any(axis=1)][-1]), float(
        np.append(k[(fallen & ~low).any(axis=1)], k[-1])[0]
    )


def response(positions: np.ndarray, wavenumbers: np.ndarray) -> np.ndarray:
    """The beam's power at wavenumbers (..., 2) when a wave arrives everywhere at once."""
    return np.asarray(np.abs(np.exp(1j * wavenumbers @ positions.T).mean(axis=-1)) ** 2)


def coherencies(matrices: np.ndarray) -> np.ndarray:
    """Cross-spectra (m, components, components, n, n), scaled to unit power at each station."""
    scale = np.sqrt(np.einsum("mccii->mi", matrices).real)
    return np.asarray(matrices / (scale[:, :, None] * scale[:, None, :])[:, None, None])


def strongest_wavenumbers(
    matrices: np.ndarray,
    positions: np.ndarray,
    limits: tuple[float, float],
    reach: np.ndarray,
    capon: bool,
) -> np.ndarray:
    """For each of the `coherencies`, the k of most power within its reach.

    The conventional beam maximises aᴴCa, and Capon's minimises aᴴC⁻¹a, with a = exp(−i k · x).
    Of two components, north and east, a also takes the motion across k: that of a Love wave.
    """
    m, c, _, n, _ = matrices.shape
    if capon:
        whole = matrices.transpose(0, 1, 3, 2, 4).reshape(m, c * n, c * n)
        inverse = -np.linalg.inv(whole + LOADING * np.eye(c * n))
        matrices = inverse.reshape(m, c, n, c, n).transpose(0, 1, 3, 2, 4)
    i, j = np.triu_indices(n, 1)
    offsets = np.vstack([positions[i] - positions[j], [0, 0]])
    own = np.einsum("mabii->mab", matrices)[..., None] / 2
    forms = np.concatenate([matrices[..., i, j], own], axis=-1).reshape(m, c * c, -1)

    radius = min(limits[1], reach.max())
    step = max(limits[0] / 8, radius / 120)
    grid = _square(int(radius / step)) * step
    grid = grid[np.hypot(*grid.T) <= radius]
    phases = (grid @ offsets.T).astype(np.float32)
    steering, shares = np.hstack([np.cos(phases), -np.sin(phases)]), _shares(grid, c)
    parts = np.concatenate([forms.real, forms.imag], axis=-1).astype(np.float32)
    best = np.empty((m, 2))
    for first in range(0, m, 128):
        rows = slice(first, first + 128)
        power = sum(parts[rows, x] @ steering.T * shares[:, x] for x in range(c * c))
        best[rows] = grid[
            np.where(np.hypot(*grid.T) <= reach[rows, None], power, -np.inf).argmax(axis=1)
        ]
    for _ in range(3):
        step /= 4
        nearby = _square(4) * step
        near = (forms * np.exp(1j * best @ offsets.T)[:, None]) @ np.exp(1j * offsets @ nearby.T)
        near = np.einsum("mxg,mgx->mg", near.real, _shares(best[:, None] + nearby, c))
        best += nearby[near.argmax(axis=1)]
    return best


def _shares(k: np.ndarray, components: int) -> np.ndarray:
    """The weight of each pair of components in the motion that a beam takes, by wavenumber."""
    if components == 1:
        return np.ones((*k.shape[:-1], 1), np.float32)
    azimuth = np.arctan2(k[..., 0], k[..., 1])
    across = np.stack([-np.sin(azimuth), np.cos(azimuth)], axis=-1)
    return np.asarray(across[..., :, None] * across[..., None, :]).reshape(*k.shape[:-1], 4)


def _aligned(matrices: np.ndarray, positions: np.ndarray, k: np.ndarray) -> np.ndarray:
    """The `coherencies` of the motion that each beam takes, its delays removed: shape (m, n, n)."""
    m, c, _, n, _ = matrices.shape
    taken = np.einsum("mx,mxij->mij", _shares(k, c), matrices.reshape(m, c * c, n, n))
    undo = np.exp(1j * k @ positions.T)
    return np.asarray(taken * undo[:, :, None] * undo.conj()[:, None, :])


def beam_power(matrices: np.ndarray, positions: np.ndarray, k: np.ndarray) -> np.ndarray:
    """The conventional beam less the stations' own power: 1 for one plane wave, 0 for none.

    Over n stations and b bins of unrelated motion, it scatters by 1 / √(n (n − 1) b).
    """
    aligned = _aligned(matrices, positions, k).real
    own = np.einsum("mii->m", aligned)
    return np.asarray((aligned.sum(axis=(1, 2)) - own) / ((len(positions) - 1) * own.clip(1e-12)))


def is_transverse(
    matrices: np.ndarray,
    positions: np.ndarray,
    limits: tuple[float, float],
    reach: np.ndarray,
    k: np.ndarray,
) -> np.ndarray:
    """Whether each transverse beam is more than a side lobe of the strongest radial one."""
    turn = np.array([[0, 1], [-1, 0]])
    radial = np.einsum("ab,mbcij,dc->madij", turn, matrices, turn)
    rival = strongest_wavenumbers(radial, positions, limits, reach, capon=False)
    across, along = (
        _aligned(x, positions, y).real.sum(axis=(1, 2)) for x, y in ((matrices, k), (radial, rival))
    )
    return np.asarray(across > along / 2)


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
