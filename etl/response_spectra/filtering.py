"""The band in which a record can be believed, and its motion within that band."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sitelake.etl.records.velocity import baseline_steps
from sitelake.etl.spectra.amplitudes import USUAL_CORNER_HZ
from sitelake.etl.spectra.fourier import fft_length, taper
from sitelake.etl.spectra.recipes import Grid, Smoothing, Window
from sitelake.etl.spectra.smoothing import matrix, smooth
from sitelake.etl.spectra.usable import FIT_BELOW_HZ, above_noise
from sitelake.etl.spectra.windows import NOISE_MARGIN_S, Timing

GRID = Grid(min_hz=0.02, max_hz=100, count=100)
HALF_OCTAVE = 4
SMOOTHING = Smoothing(kind="konno_ohmachi", bandwidth=20, of="power")
WINDOW = Window(start="p", length_s=30, taper=0.1, longest_taper_s=1)
MIN_SNR, MIN_CYCLES, LEAST_NOISE_S = 3.0, 3, 2.0
POLES = 5
PERIOD_SHARE = 0.8
"""Of the high-pass corner's period, up to which the filter leaves the response alone."""
MOST_NOISE_PEAK = 0.1
"""As a share of the record's peak. Weaker noise adds little to any peak, and needs no low-pass."""
FALLEN, CORNER_ABOVE_FALL = 0.15, 1.5
MOST_AT_EDGE, LOW_ENOUGH_HZ, HIGH_ENOUGH_HZ = 0.3, 0.11, 20.0


@dataclass(frozen=True)
class Band:
    highpass_hz: float
    lowpass_hz: float
    basis: str
    """Where the high-pass corner comes from, as in table `ground_motions`."""
    own_lowpass: bool = False
    """Whether we have to apply it."""
    heard: bool = True
    """Whether an octave or more stands above the noise."""
    holds_pga: bool = True
    holds_pgv: bool = True

    @property
    def corrected(self) -> bool:
        return self.basis in ("stated", "seen")


def choose_band(
    motion: np.ndarray, timing: Timing, limits: tuple[float, float], raw: bool | None
) -> Band:
    """For one or two components. `raw` is None if only the samples can tell.

    The band is the run of frequencies, around the spectrum's peak, that stand above the noise before P,
    above any step in the baseline, and within the sensor's `limits`.
    """
    f, rate, n = GRID.frequencies(), timing.rate_hz, motion.shape[1]
    onset = int(np.clip(round(((timing.p_s or 0) - NOISE_MARGIN_S) * rate), 0, max(n - 2, 0)))
    onset *= onset >= LEAST_NOISE_S * rate
    energy = np.square(motion[:, onset:]).sum(axis=0).cumsum()
    length = max(3 * int(energy.searchsorted(0.95 * energy[-1])), round(WINDOW.length_s * rate))
    window = slice(onset, onset + length)
    signal, weight = _spectrum(motion[:, window], rate)
    resolved = f * motion[:, window].shape[1] / rate >= MIN_CYCLES
    signal[~resolved | (f > limits[1]) | (f < limits[0]) | ~(signal > 0)] = np.nan
    if np.isnan(signal).all():
        return Band(max(limits[0], MIN_CYCLES * rate / n), limits[1], "length", heard=False)
    if raw is False:
        return _judged(Band(*limits, "stated"), signal)

    snr, noise = np.full(len(f), np.nan), motion[:, :onset]
    if onset:
        floor, its_weight = _spectrum(noise, rate)
        snr = signal / np.maximum(floor * math.sqrt(weight / its_weight), 1e-9 * np.nanmax(signal))
        snr[f * onset / rate < 1] = np.nan
    source_hz = timing.corner_hz or USUAL_CORNER_HZ
    seen = None if raw else _corner_seen(motion, rate, source_hz)
    has_slope = not seen and f[~np.isnan(signal)][0] < FIT_BELOW_HZ / 4
    corner = np.array([source_hz if has_slope else np.nan])
    passes = above_noise(f, signal[None], snr[None], corner, MIN_SNR)[0]
    if not seen and (steps := baseline_steps(motion)).any():
        jump = math.sqrt(np.square(steps[:, -1] - steps[:, 0]).mean())
        passes &= signal >= MIN_SNR * jump / (2 * np.pi * f)

    peak = int(np.where(passes, signal, 0).argmax())
    fails = np.flatnonzero(~passes)
    low, high = fails[fails < peak].max(initial=-1) + 1, fails[fails > peak].min(initial=len(f)) - 1
    if not passes[peak] or f[high] < 2 * f[low]:
        return Band(f[~np.isnan(signal)][0], limits[1], "snr", heard=False)
    if seen and f[low] > CORNER_ABOVE_FALL * seen:  # Microseisms fall away too, and are noise.
        seen = None
    if low == 0 or np.isnan(signal[low - 1]):
        basis = "sensor" if low and resolved[low - 1] else "length"
    else:
        basis = "shape" if np.isnan(snr[low - 1]) else "snr"
    cut = high + 1 < len(f) and snr[high + 1] < MIN_SNR
    noisy = bool(cut and not seen and np.ptp(noise) > MOST_NOISE_PEAK * np.ptp(motion))
    top = f[high] if noisy else limits[1]
    return _judged(Band(max(seen or 0, f[low]), top, "seen" if seen else basis, noisy), signal)


def filtered(motion: np.ndarray, timing: Timing, band: Band) -> tuple[np.ndarray, int]:
    """The motion within the band, and the length of the pad at each end.

    The filters are Butterworth's, with no phase. What they spread beyond the record's ends is kept,
    since velocity drifts without it (Boore, "On pads and filters: processing strong-motion data").
    """
    if band.corrected:
        return motion, 0
    from scipy import fft

    rate, n = timing.rate_hz, motion.shape[1]
    # A record that starts in the shaking keeps all but its first moment.
    rise, fall = (
        np.sin(np.linspace(0, np.pi / 2, min(round(x * rate), n // 20), endpoint=False)) ** 2
        for x in (min(max(timing.p_s or 0, 0.1), 1.0), 1.0)
    )
    pad = math.ceil(2 / band.highpass_hz * rate)
    padded = np.zeros((len(motion), fft.next_fast_len(n + 2 * pad, real=True)))
    padded[:, pad : pad + n] = motion
    padded[:, pad : pad + len(rise)] *= rise
    padded[:, pad + n - len(fall) : pad + n] *= fall[::-1]
    f = np.fft.rfftfreq(padded.shape[1], 1 / rate)
    gain = np.sqrt(1 - 1 / (1 + (f / band.highpass_hz) ** (2 * POLES)))
    if band.own_lowpass:
        gain /= np.sqrt(1 + (f / band.lowpass_hz) ** (2 * POLES))
    return fft.irfft(fft.rfft(padded) * gain, padded.shape[1])[:, : n + 2 * pad], pad


def _spectrum(
    motion: np.ndarray, rate_hz: float, window: Window = WINDOW
) -> tuple[np.ndarray, float]:
    """The components' quadratic mean on the grid, and the energy of its taper."""
    from scipy import fft

    n = motion.shape[1]
    weights, n_fft = taper(n, rate_hz, window), fft_length(n, rate_hz)
    scale = float(np.abs(motion).max()) or 1.0
    level = (motion - motion.mean(axis=1, keepdims=True)) / scale
    amplitudes = np.abs(fft.rfft(level.astype(np.float32) * weights, n_fft))
    each = smooth(amplitudes, matrix(SMOOTHING, GRID, rate_hz, n_fft), SMOOTHING).astype(float)
    return np.sqrt(np.square(each).mean(axis=0)) * scale / rate_hz, float(weights @ weights)


def _corner_seen(motion: np.ndarray, rate_hz: float, source_hz: float) -> float | None:
    """Roughly the corner of a high-pass that the motion has been through, if it shows one.

    Towards long periods a raw record's spectrum of displacement levels off, or rises with its noise.
    Only a filtered one's falls away. The corner lies above that fall, and above any steep rise that is
    left once the source's shape is taken out.
    """
    f, t = GRID.frequencies(), np.linspace(-1, 1, motion.shape[1])
    displacement, powers = motion.cumsum(axis=1).cumsum(axis=1), np.array([t**0, t, t * t])
    displacement -= np.linalg.solve(powers @ powers.T, powers @ displacement.T).T @ powers
    size = _spectrum(displacement, rate_hz, WINDOW.model_copy(update={"longest_taper_s": None}))[0]
    resolved = f * len(t) / rate_hz >= MIN_CYCLES / 2
    stands = size[resolved] >= FALLEN * size.max()
    if stands[0] or not stands.any():
        return None
    fall, level = f[resolved][stands][0], np.log(size * (1 + (f / source_hz) ** 2) + 1e-300)
    slope = (level[2 * HALF_OCTAVE :] - level[: -2 * HALF_OCTAVE]) / np.log(
        f[2 * HALF_OCTAVE] / f[0]
    )
    centres = f[HALF_OCTAVE:-HALF_OCTAVE]
    return float(max([CORNER_ABOVE_FALL * fall, *centres[(centres >= fall) & (slope < 1)][:1]]))


def _judged(band: Band, signal: np.ndarray) -> Band:
    """A peak is too low if the band ends where its spectrum still has much of the energy."""
    f = GRID.frequencies()
    inside = (f >= band.highpass_hz) & (f <= band.lowpass_hz) & ~np.isnan(signal)
    if inside.sum() < 2:
        return replace(band, heard=False)
    acceleration = (f * signal**2)[inside]
    velocity = acceleration / f[inside] ** 2
    low_enough, high_enough = band.highpass_hz <= LOW_ENOUGH_HZ, band.lowpass_hz >= HIGH_ENOUGH_HZ
    (foot, top), slow = acceleration[[0, -1]] / acceleration.max(), velocity[0] / velocity.max()
    return replace(
        band,
        holds_pga=bool((low_enough or foot < MOST_AT_EDGE) and (high_enough or top < MOST_AT_EDGE)),
        holds_pgv=bool(low_enough or slow < MOST_AT_EDGE),
    )
