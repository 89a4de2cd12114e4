"""The peak response of damped oscillators, along each axis and over all azimuths."""

import math
from collections.abc import Sequence

import numpy as np

from sitelake.etl.kernels import always_compiled

COMPONENTS = ("ns", "ew", "ud", "rotd50", "rotd100")
STEPS_A_PERIOD, MOST_SUBSTEPS = 10, 10
"""As the agencies have it. More would find peaks up to 5% above those that they publish."""
BLOCK = 32
STILL = 1e-12
"""Added to the ground's motion, since a swing that died away to nothing would be slow to compute."""
NEAREST = 0.7
"""The farthest sample takes over half of the azimuths past this share of its distance, so no nearer
one can move their median."""
AZIMUTHS = np.radians(np.arange(180))
DIRECTIONS = np.array([np.cos(AZIMUTHS), np.sin(AZIMUTHS)], np.float32)


def response_spectra(
    acceleration: np.ndarray, rate_hz: float, oscillators: Sequence[tuple[float, float]]
) -> np.ndarray:
    """PSA and absolute SA of a motion of shape (3, n), as an array (oscillators, 2, `COMPONENTS`).

    An oscillator is a damping ζ and a period, and obeys u″ + 2ζω u′ + ω² u = −a. PSA is the peak
    of ω² u, and SA that of 2ζω u′ + ω² u. A short period is also looked at between the samples, and
    each swings on for half a period after the record's end.

    >>> t = np.arange(6000) / 100
    >>> resonant = np.array([np.sin(2 * np.pi * t), 0 * t, 0 * t])
    >>> response_spectra(resonant, 100, [(0.05, 1.0)])[0, 0].round(1).tolist()
    [10.0, 0.0, 0.0, 7.1, 10.0]
    """
    damping, period_s = np.array(oscillators, float).T
    substeps = np.ceil(STEPS_A_PERIOD / (period_s * rate_hz) - 1e-9).clip(1, MOST_SUBSTEPS)
    owner = np.repeat(np.arange(len(substeps)), substeps.astype(int))
    firsts = np.searchsorted(owner, np.arange(len(substeps)))
    phase = (np.arange(len(owner)) - firsts[owner]) / substeps[owner]
    weights = _weights(damping[owner], period_s[owner], phase, 1 / rate_hz)

    n = acceleration.shape[1]
    free = (period_s / np.sqrt(1 - damping**2)).max() / 2 * rate_hz
    scale = float(np.abs(acceleration).max()) or 1.0  # Single precision must hold the squares.
    ground = np.full((3, math.ceil((n + free + 2) / BLOCK) * BLOCK + 2), STILL, np.float32)
    ground[:, 2 : n + 2] += acceleration / scale
    axes = np.zeros((2, 3, len(owner)), np.float32)
    along = np.zeros((len(substeps), 2, len(AZIMUTHS)), np.float32)
    _swing(ground, weights, owner, DIRECTIONS, axes, along)
    by_owner = np.maximum.reduceat(axes.transpose(2, 0, 1), firsts)
    return np.asarray(scale * _with_rotd(by_owner, along))


def peaks(motion: np.ndarray) -> np.ndarray:
    """Of a motion of shape (3, n), for each of `COMPONENTS`."""
    squares = np.square(motion[:2]).sum(axis=0)
    far = motion[:2, squares > NEAREST**2 * squares.max()]
    return _with_rotd(np.abs(motion).max(axis=1), np.abs(far.T @ DIRECTIONS).max(axis=0, initial=0))


def _with_rotd(axes: np.ndarray, along: np.ndarray) -> np.ndarray:
    """RotD50 and RotD100 are the median and the largest of the peaks along each azimuth.

    That is Boore's "Orientation-independent, nongeometric-mean measures of seismic intensity from
    two horizontal components of motion".
    """
    rotd = np.stack([np.median(along, axis=-1), along.max(axis=-1)], axis=-1)
    return np.concatenate([axes, rotd], axis=-1, dtype=float)


def _weights(damping: np.ndarray, period_s: np.ndarray, phase: np.ndarray, dt: float) -> np.ndarray:
    """The real and imaginary parts of μ, k₀, k₁, k₂ and r, for an oscillator seen `phase` · dt late.

    With s = −ζω + iω√(1 − ζ²) and z ∝ u′ − s̄ u, scaled so that Im z = ω² u, its equation is of first
    order. Where a is linear between samples, zₙ − zₙ₋₁ = μ zₙ₋₁ + k₀ aₙ₋₁ + k₁ aₙ + k₂ aₙ₊₁ is exact
    (Nigam and Jennings, "Calculation of response spectra from strong-motion earthquake records").
    As a difference, it holds in single precision. The absolute acceleration is −Re r̄z.
    """
    w, root = 2 * np.pi / period_s, np.sqrt(1 - damping**2)
    s = w * (1j * root - damping)

    def leg(h: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What z keeps over a time h, and what it gains from a at the start and at the end."""
        rise = np.expm1(s * h)
        at_end = (rise - s * h) / (s * s * np.where(h > 0, h, 1))
        return 1 + rise, -w / root * (rise / s - at_end), -w / root * at_end

    (_, a0, a1), (keep_b, b0, b1) = leg((1 - phase) * dt), leg(phase * dt)
    middle = keep_b * (a0 * phase + a1) + b0 + b1 * (1 - phase)
    to_sa = 2 * damping * root + 1j * (1 - 2 * damping**2)
    values = np.expm1(s * dt), keep_b * a0 * (1 - phase), middle, b1 * phase, to_sa
    return np.array([part for x in values for part in (x.real, x.imag)], np.float32)


@always_compiled("f4[:, ::1], f4[:, ::1], i8[::1], f4[:, ::1], f4[:, :, ::1], f4[:, :, ::1]")
def _swing(
    ground: np.ndarray,
    w: np.ndarray,
    owner: np.ndarray,
    directions: np.ndarray,
    axes: np.ndarray,
    along: np.ndarray,
) -> None:
    """Fills in the peaks of PSA and of SA: by lane on the `axes`, and by owner `along` the directions.

    Lanes, the columns of the weights, run innermost, so that the processor takes several at once.
    One pass notes each block's starting state and how far it swings. Only the blocks that swing far
    are then gone through again, to be rotated.
    """
    blocks, lanes = (ground.shape[1] - 2) // BLOCK, len(owner)
    states = np.zeros((blocks + 1, 3, 2, lanes), np.float32)
    reach, near = np.zeros((blocks, 2, lanes), np.float32), np.zeros(along.shape[:2], np.float32)
    real, imag = np.empty(lanes, np.float32), np.empty(lanes, np.float32)
    psa, sa = np.empty((3, BLOCK, lanes), np.float32), np.empty((3, BLOCK, lanes), np.float32)
    for turn in range(2 * blocks):
        block, rotating = turn % blocks, turn >= blocks
        wanted = not rotating
        for j in range(lanes if rotating else 0):
            for kind in range(2):
                wanted |= reach[block, kind, j] > near[owner[j], kind]
        if not wanted:
            continue
        for axis in range(3):
            for j in range(lanes):
                real[j], imag[j] = states[block, axis, 0, j], states[block, axis, 1, j]
            for i in range(BLOCK):
                at = block * BLOCK + i
                a0, a1, a2 = ground[axis, at], ground[axis, at + 1], ground[axis, at + 2]
                for j in range(lanes):
                    x = w[0, j] * real[j] - w[1, j] * imag[j]
                    y = w[0, j] * imag[j] + w[1, j] * real[j]
                    x = real[j] + (x + w[2, j] * a0 + w[4, j] * a1 + w[6, j] * a2)
                    y = imag[j] + (y + w[3, j] * a0 + w[5, j] * a1 + w[7, j] * a2)
                    real[j], imag[j] = x, y
                    psa[axis, i, j], sa[axis, i, j] = y, w[8, j] * x + w[9, j] * y
            for j in range(lanes):
                states[block + 1, axis, 0, j], states[block + 1, axis, 1, j] = real[j], imag[j]
        for kind in range(2):
            out, far = sa if kind else psa, reach[block, kind]
            if not rotating:
                for axis in range(3):
                    for j in range(lanes):
                        most = np.float32(0)
                        for i in range(BLOCK):
                            most = max(most, abs(out[axis, i, j]))
                        axes[kind, axis, j] = max(axes[kind, axis, j], most)
                for j in range(lanes):
                    most = np.float32(0)
                    for i in range(BLOCK):
                        most = max(most, out[0, i, j] * out[0, i, j] + out[1, i, j] * out[1, i, j])
                    far[j] = most
            for j in range(lanes):
                least = near[owner[j], kind] = max(near[owner[j], kind], NEAREST**2 * far[j])
                for i in range(BLOCK if rotating and far[j] > least else 0):
                    north, east, sizes = out[0, i, j], out[1, i, j], along[owner[j], kind]
                    for d in range(len(sizes) if north * north + east * east > least else 0):
                        size = abs(north * directions[0, d] + east * directions[1, d])
                        sizes[d] = max(sizes[d], size)
