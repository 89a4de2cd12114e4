"""Smoothers, each one matrix from FFT bins to a frequency grid."""

from collections.abc import Sequence
from functools import lru_cache, reduce

import numpy as np

from sitelake.etl.spectra.recipes import Grid, Smoothing

UNHEARD = 1e-8
FACTORED_ERROR, MOST_FACTORED = 1e-6, 5_000_000
BLOCK_BINS = 512
"""Some BLAS kernels sum a whole row in one single-precision register, and so lose its small tail."""


def parzen(offset_hz: np.ndarray, bandwidth_hz: float) -> np.ndarray:
    return np.asarray(np.square(np.square(np.sinc(280 / (151 * bandwidth_hz) * offset_hz / 2))))


def weights(smoothing: Smoothing, bins_hz: np.ndarray, centres_hz: np.ndarray) -> np.ndarray:
    """The matrix W, shape (bins, centres), for which `spectra @ W` is smooth.

    With b the bandwidth, f a bin and fc a centre:

    - Konno-Ohmachi: [sin x / x]⁴, x = b log10(f / fc)
    - Parzen: [sin x / x]⁴, x = π u (f − fc) / 2, u = 280 / (151 b)
    - Hann: cos²(π (f − fc) / b) within ±b/2
    - none: linear interpolation

    Each column sums to 1, so a flat spectrum stays flat up to the band's edges. The bin at 0 Hz has
    no weight, since removing the mean has emptied it.

    >>> bins = np.arange(0, 50, 0.1)
    >>> parzen = weights(Smoothing(kind="parzen", bandwidth=0.4), bins, np.array([0.1, 10.0]))
    >>> (np.full(len(bins), 3.0) @ parzen).round(9).tolist()
    [3.0, 3.0]
    """
    f, fc, b = bins_hz[1:, None], centres_hz[None, :], smoothing.bandwidth
    step = bins_hz[1] - bins_hz[0]
    if smoothing.kind == "konno_ohmachi":
        w = np.square(np.square(np.sinc(b / np.pi * (np.log10(f) - np.log10(fc)))))
    elif smoothing.kind == "parzen":
        w = parzen(f - fc, b)
    elif smoothing.kind == "hann" and b > 2 * step:
        w = np.where(np.abs(f - fc) < b / 2, np.cos(np.pi * (f - fc) / b) ** 2, 0)
    else:
        w = np.maximum(1 - np.abs(f - fc) / step, 0)
    total = w.sum(axis=0)
    return np.vstack([np.zeros_like(fc), w / np.where(total > 0, total, 1)])


@lru_cache(maxsize=12)
def matrix(smoothing: Smoothing, grid: Grid, rate_hz: float, n_fft: int) -> np.ndarray:
    """`weights` in single precision, without the high bins that no centre hears."""
    w = weights(smoothing, np.fft.rfftfreq(n_fft, 1 / rate_hz), grid.frequencies())
    w[w < 1e-20] = 0  # Products with these would be denormal, and slow.
    heard = np.flatnonzero((w > UNHEARD * w.max(axis=0)).any(axis=1))
    return w[: heard.max(initial=1) + 1].astype(np.float32)


Blocks = Sequence[Sequence[np.ndarray]]
"""A `matrix` as blocks of `BLOCK_BINS` rows, each a product of factors."""


@lru_cache(maxsize=12)
def factored(smoothing: Smoothing, grid: Grid, rate_hz: float, n_fft: int) -> Blocks:
    """The `matrix` for noise, whose many windows repay the work of factoring it.

    Konno-Ohmachi's weights vary slowly at high frequency, so a block there is the product of two thin
    matrices, to single precision in every column. They take a tenth as long to apply.
    """
    w, blocks = matrix(smoothing, grid, rate_hz, n_fft), []
    for start in range(0, len(w), BLOCK_BINS):
        factors = [block := w[start : start + BLOCK_BINS]]
        if start and smoothing.kind == "konno_ohmachi" and w.size <= MOST_FACTORED:
            scaled = block / (np.linalg.norm(block.astype(float), axis=0) + 1e-300)
            basis, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
            basis = basis[:, sizes > FACTORED_ERROR]
            if 0 < 4 * basis.shape[1] < block.shape[1]:
                factors = [x.astype(np.float32) for x in (basis, basis.T @ block)]
        blocks.append(factors)
    return blocks


def smooth(
    amplitudes: np.ndarray, w: np.ndarray, smoothing: Smoothing, blocks: Blocks | None = None
) -> np.ndarray:
    """Smooth a batch of amplitude spectra, shape (..., bins), as their product by a `matrix`."""
    flat = amplitudes[..., : len(w)].reshape(-1, len(w))
    if smoothing.of == "power":
        flat = np.square(flat)
    total = np.zeros((len(flat), w.shape[1]), np.result_type(flat, w))
    for i, start in enumerate(range(0, len(w), BLOCK_BINS)):
        rows = slice(start, start + BLOCK_BINS)
        total += reduce(np.matmul, blocks[i] if blocks else [w[rows]], flat[:, rows])
    result = np.sqrt(total) if smoothing.of == "power" else total
    return np.asarray(result.reshape(*amplitudes.shape[:-1], -1))
