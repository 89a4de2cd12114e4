"""Where a recipe's windows fall in a record."""

import math
from dataclasses import dataclass

from sitelake.etl.spectra.recipes import Recipe

NOISE_MARGIN_S = 0.5


@dataclass(frozen=True)
class Timing:
    """What windows are placed by. Times are seconds after the record's first sample."""

    rate_hz: float
    n_samples: int
    p_s: float | None = None
    s_s: float | None = None
    hypocentral_km: float | None = None
    corner_hz: float | None = None
    buried: bool = False


@dataclass(frozen=True)
class Placement:
    """Ranges of samples, or the reason that there are none."""

    signal: range = range(0)
    noise: range = range(0)
    skipped: str | None = None


def place_windows(recipe: Recipe, timing: Timing) -> list[Placement]:
    return _continuous(recipe, timing) if recipe.for_noise else [_earthquake(recipe, timing)]


def _continuous(recipe: Recipe, timing: Timing) -> list[Placement]:
    length = max(2, round(recipe.window.length_s * timing.rate_hz))
    step = max(1, round(length * (1 - recipe.window.overlap)))
    starts = range(0, timing.n_samples - length + 1, step)
    windows = [Placement(range(start, start + length)) for start in starts]
    return windows or [Placement(skipped="the record is shorter than one window")]


def _earthquake(recipe: Recipe, timing: Timing) -> Placement:
    window, rate = recipe.window, timing.rate_hz
    if timing.buried:
        return Placement(skipped="a stronger earthquake overlaps it")
    if timing.s_s is None and window.start == "s":
        return Placement(skipped="there is no S arrival; give a pick")
    if timing.s_s is not None and timing.s_s < 0:
        return Placement(skipped="the record starts after S")
    anchor_s = timing.s_s if window.start == "s" else timing.p_s
    start = max(0, round(((anchor_s or 0) - window.lead_s) * rate))
    shaking_s = window.per_km_s * (timing.hypocentral_km or 0)
    shaking_s += window.source_durations / timing.corner_hz if timing.corner_hz else 0
    length_s = max(window.length_s, math.ceil(shaking_s))
    end = min(start + round(length_s * rate), timing.n_samples)

    least_s = min(window.min_length_s or window.length_s, window.length_s)
    from_s = start if timing.s_s is None else round((timing.s_s - window.lead_s) * rate)
    if end == timing.n_samples and end - max(from_s, start) < max(2, round(least_s * rate)):
        return Placement(skipped="the record ends too soon after S")
    return Placement(range(start, end), _noise_before_p(recipe, timing, end - start))


def _noise_before_p(recipe: Recipe, timing: Timing, signal_samples: int) -> range:
    if timing.p_s is None:
        return range(0)
    rate, noise = timing.rate_hz, recipe.noise
    end = round((timing.p_s - NOISE_MARGIN_S) * rate)
    wanted = round(noise.length_s * rate) if noise.length_s else signal_samples
    least = max(2, min(round(noise.min_length_s * rate), wanted))
    return range(max(0, end - wanted), end) if end >= least else range(0)
