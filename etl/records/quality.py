"""Finding what is wrong with a component: gaps, clipping, spikes, or no signal at all."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sitelake.etl.kernels import compiled_as, screen
from sitelake.etl.records.recording import Component
from sitelake.etl.units import ACCELERATION

FULL_SCALE = 2**23
SEISMOMETER_CLIP_SHARE = 0.8
"""A seismometer saturates softly, before its 24-bit digitiser does and without a flat top."""
ACCELEROMETER_CLIP_SHARES = (0.975, 1.001)
WIDE_DIGITISER, LEAST_SATURATION_M_S = 1.3, 0.004
"""Counts beyond this share of 24 bits are sound if the ground moved too slowly to saturate a sensor."""
FILL_VALUE = 2**28
FASTEST_GROUND = 1e3
"""In SI units of any quantity."""
FILL_OVER_SWING, FILL_SIDE = 4.0, 32
"""A held value is a fill if its distance from so many samples each way is this many times their swing."""
CREST, FLANK = 0.8, 0.4
"""Shares of the extreme. A sine wave is above the first for 55% of its time above the second."""
SQUARE_SHARE, LEAST_SQUARE_CRESTS = 0.75, 4
LEAST_FLAT, LEAST_RIPPLED = 3, 8
"""The fewest samples at the extreme, and above `CREST`, that can be clipping."""
BLOCK_S = 0.25
DEAD_RATIO = 50.0
LIVELY_OVER_BRIDGE = 8.0
SPIKE_OVER_OTHERS, SPIKE_OVER_OWN = 10.0, 8.0
GLITCH_OVER_NEIGHBOURS = 20.0


@dataclass
class Verdict:
    flags: set[str] = field(default_factory=set)
    bad_spans: list[tuple[int, int]] = field(default_factory=list)
    swing: float = np.nan
    """The furthest that a sound component goes from its mean, in counts."""

    def mark(self, flag: str, counts: np.ndarray, spans: Sequence[tuple[int, int]]) -> None:
        for start, end in spans:
            self.flags.add(flag)
            self.bad_spans.append((max(int(start), 0), min(int(end), len(counts))))
            counts[slice(*self.bad_spans[-1])] = np.nan


def inspect(
    counts: np.ndarray, rate_hz: float, components: Sequence[Component], *, earthquake: bool
) -> list[Verdict]:
    """Judge each component. Gaps, spikes and dead channels become NaN in `counts`.

    Clipped samples are listed as bad but stay in `counts`, because their onsets can still be picked.
    """
    verdicts = [Verdict() for _ in components]
    traces = [counts[component.axis] for component in components]
    least_held = max(32, round(rate_hz))
    lows, highs, totals = (
        f.reduce(counts, axis=1).tolist() for f in (np.minimum, np.maximum, np.add)
    )
    for verdict, trace, component in zip(verdicts, traces, components, strict=True):
        if not -FILL_VALUE < lows[component.axis] <= highs[component.axis] < FILL_VALUE:
            verdict.mark("gappy", trace, _fills(trace, component))
        if _may_be_stuck(trace, least_held):
            verdict.mark("gappy", trace, sorted({*_outlying(trace), *_held(trace, least_held)}))

    block = max(4, round(BLOCK_S * rate_hz))
    gains = np.array([abs(c.sensitivity) for c in components])
    steps = np.array([_largest_steps(trace, block) for trace in traces]) / gains[:, None]
    for verdict, trace, own in zip(verdicts, traces, steps, strict=True):
        if _may_be_bridged(own):
            verdict.mark("gappy", trace, _bridged(trace, own, block))
    spiked: list[list[tuple[int, int]]] = [[] for _ in traces]
    if _may_be_spiked(steps):
        blocks = _spiked_blocks(steps)
        spiked, steps = list(map(runs, blocks)), np.where(blocks | np.isnan(steps), 0, steps)
    dead = _dead(steps, earthquake)
    for i, (verdict, trace) in enumerate(zip(verdicts, traces, strict=True)):
        if dead[i]:
            verdict.mark("dead", trace, [(0, len(trace))])
            continue
        verdict.mark("spiked", trace, [((a - 1) * block, (b + 1) * block) for a, b in spiked[i]])
        axis = components[i].axis
        low, centre, high = lows[axis], totals[axis] / len(trace), highs[axis]
        if verdict.bad_spans:
            low, high = np.fmin.reduce(trace), np.fmax.reduce(trace)
            centre = float(np.nanmean(trace)) if high >= low else np.nan
        verdict.swing = max(high - centre, centre - low)
        if high > low and (clipped := _clipped(trace, components[i], low, centre, high)):
            margin = round(rate_hz)
            spans = [(a - margin, b + margin) for a, b in clipped]
            # After strong clipping a seismometer takes minutes to recover.
            spans = [(spans[0][0], len(trace))] if earthquake else spans
            verdict.mark("clipped", trace.copy(), spans)
    return verdicts


def sta_lta_ranges(windows: np.ndarray, rate_hz: float) -> np.ndarray:
    """The least and the greatest mean |motion| in a second, over its mean in the whole window.

    From detrended windows, shape (windows, 3, n), to shape (windows, 2).
    """
    per_block = max(1, round(rate_hz))
    n_blocks = windows.shape[2] // per_block
    if n_blocks < 3:
        return np.full((len(windows), 2), np.nan)
    averaging = np.full(per_block, 1 / per_block, np.float32)
    blocks = np.abs(windows[:, :, : n_blocks * per_block]).reshape(len(windows), 3, n_blocks, -1)
    short = np.asarray(blocks @ averaging, float)
    ratios = (short / (short.mean(axis=2, keepdims=True) + 1e-300)).reshape(len(short), -1)
    return np.column_stack([np.fmin.reduce(ratios, axis=1), np.fmax.reduce(ratios, axis=1)])


def runs(mask: np.ndarray) -> list[tuple[int, int]]:
    """The [start, end) of each run of True."""
    if not mask.any():
        return []
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _fills(trace: np.ndarray, component: Component) -> list[tuple[int, int]]:
    """Missing samples, and the huge numbers that programs write for them."""
    size = np.abs(trace)
    if not _in_counts(component):
        limit = max(FASTEST_GROUND * abs(component.sensitivity), FILL_VALUE)
        round_ = np.isin(size, (FILL_VALUE, 2**31 - 1, 2**31))
        return runs(~(size < limit) | (round_ & (np.nanmedian(size) < FILL_VALUE / 16)))
    # A 32-bit digitiser's counts can be as large, but are never all one value.
    spans = runs(size >= FILL_VALUE)
    if any(len(np.unique(trace[a:b])) > 2 for a, b in spans) and np.nanmax(size) <= 2**31:
        spans = runs(size >= 2**31 - 1)
    return spans + runs(np.isnan(trace))


def _in_counts(component: Component) -> bool:
    return bool(component.stretches[0]["in_counts"])


@screen("f8[::1], i8")
def _may_be_stuck(trace: np.ndarray, least_held: int) -> bool:
    """Whether `_outlying` or `_held` could find anything."""
    n, n_thrice = len(trace), 0
    for i in range(n - 2):
        n_thrice += (trace[i + 1] == trace[i]) & (trace[i + 2] == trace[i])
    if not n_thrice:
        return False
    for probe in range(0, n, least_held // 2):  # A held run covers two probes and all between.
        end = probe + 1
        while end < n and trace[end] == trace[probe]:
            end += 1
            if end - probe > least_held // 2:
                return True
    for start in range(n - 2):
        value = trace[start]
        if not (trace[start + 1] == value) & (trace[start + 2] == value):
            continue
        if start and trace[start - 1] == value:
            continue
        end = start + 3
        while end < n and trace[end] == value:
            end += 1
        low, high, nearest = np.inf, -np.inf, np.inf
        for k in range(2 * FILL_SIDE):
            i = end + k // 2 if k % 2 else start - 1 - k // 2
            away = trace[i] - value if 0 <= i < n else 0.0
            if abs(away) > 0:
                low, high, nearest = min(low, away), max(high, away), min(nearest, abs(away))
                if nearest <= FILL_OVER_SWING * (high - low):
                    break
        else:
            if high > low:
                return True
    return False


def _outlying(trace: np.ndarray) -> list[tuple[int, int]]:
    """Three or more samples of one value far from the signal around them, such as −999."""
    same = trace[1:] == trace[:-1]
    thrice = same[1:] & same[:-1]
    if not thrice.any():
        return []
    starts, ends = np.flatnonzero(np.diff(thrice, prepend=False, append=False)).reshape(-1, 2).T
    ends = ends + 2
    # Coarse counts repeat all the time, but hardly ever after a jump.
    beside = np.where(starts > 4, starts - np.arange(1, 6)[:, None], ends + np.arange(5)[:, None])
    near = trace.take(beside, mode="clip")
    jumps = ~(np.abs(near[0] - trace[starts]) <= FILL_OVER_SWING * np.ptp(near, axis=0))
    spans = []
    for start, end in zip(starts[jumps].tolist(), ends[jumps].tolist(), strict=True):
        sides = np.append(trace[max(start - FILL_SIDE, 0) : start], trace[end : end + FILL_SIDE])
        away = sides - trace[start]
        away = away[np.abs(away) > 0]
        if len(away) > 8 and np.abs(away).min() > FILL_OVER_SWING * np.ptp(away) > 0:
            spans.append((start, end))
    return spans


def _held(trace: np.ndarray, least: int) -> list[tuple[int, int]]:
    """`least` samples or more of one value amid a lively signal."""
    spans = []
    half = least // 2
    same = trace[1:] == trace[:-1]
    if same[: len(same) // half * half].reshape(-1, half).all(axis=1).any():
        for start, end in runs(same):
            if end - start >= least and start >= least and end + least < len(trace):
                sides = trace[start - least : start], trace[end + 1 : end + 1 + least]
                if all(len(np.unique(side)) > 8 for side in sides):
                    spans.append((start, end + 1))
    return spans


@screen("f8[::1]")
def _may_be_bridged(steps: np.ndarray) -> bool:
    """Whether two blocks running are far quieter than one before them."""
    for k in range(2, len(steps) - 1):
        if LIVELY_OVER_BRIDGE * steps[k] < steps[k - 2] and not steps[k + 1] > 2 * steps[k]:
            return True
    return False


def _bridged(trace: np.ndarray, steps: np.ndarray, block: int) -> list[tuple[int, int]]:
    """Half a second or more on one slope amid a lively signal, as a gap that was interpolated leaves."""
    spans, end = [], 0
    for first in (np.flatnonzero(LIVELY_OVER_BRIDGE * steps[2:] < steps[:-2]) + 2).tolist():
        if first < end:
            continue
        lively = LIVELY_OVER_BRIDGE * steps[first]
        end = first + int(np.argmax(steps[first:] > 2 * steps[first]))
        if end - first >= 2 and steps[end : end + 2].max() > lively > 0:
            slopes = np.diff(trace[first * block : end * block + 1])
            if slopes.min() >= 0 or slopes.max() <= 0:
                spans.append(((first - 2) * block, (end + 1) * block))
                continue
        end = 0
    return spans


def _largest_steps_loops(trace: np.ndarray, block: int) -> np.ndarray:
    largest = np.empty((len(trace) + block - 2) // block)
    for k in range(len(largest)):
        samples, most, total = trace[k * block : (k + 1) * block + 1], 0.0, 0.0
        for i in range(len(samples) - 1):
            step = abs(samples[i + 1] - samples[i])
            most, total = max(most, step), total + step
        largest[k] = np.nan if np.isnan(total) else most
    return largest


@compiled_as(_largest_steps_loops, "f8[::1], i8")
def _largest_steps(trace: np.ndarray, block: int) -> np.ndarray:
    """The largest step between samples in each block. It ignores offset, drift and microseisms."""
    steps = trace[1:] - trace[:-1]
    np.abs(steps, out=steps)
    return np.asarray(np.maximum.reduceat(steps, np.arange(0, len(steps), block)))


@screen("f8[:, ::1]")
def _may_be_spiked(steps: np.ndarray) -> bool:
    """Whether any block stands far above those three blocks away, or above the other components.

    A NaN always may be.
    """
    n_rows, n = steps.shape
    for row in range(n_rows):
        own, left, right = steps[row], steps[row - 1], steps[(row + 1) % n_rows]
        for k in range(n):
            apart = max(own[k - 3] if k >= 3 else 0.0, own[k + 3] if k + 3 < n else 0.0)
            if own[k] > GLITCH_OVER_NEIGHBOURS * apart:
                return True
            if not own[k] <= SPIKE_OVER_OTHERS * max(left[k], right[k]):
                return True
    return False


def _spiked_blocks(steps: np.ndarray) -> np.ndarray:
    """Bursts that the other components do not share, and glitches with no coda at all."""
    n = steps.shape[1]
    padded = np.zeros((len(steps), n + 8))
    padded[:, 4:-4] = steps
    threes = np.maximum(np.maximum(padded[:, :-2], padded[:, 1:-1]), padded[:, 2:])
    apart = np.maximum(threes[:, :n], threes[:, 6:])  # two to four blocks away
    spiked = (steps > GLITCH_OVER_NEIGHBOURS * apart) & (apart > 0)
    # Filtering and differencing leave a small jump at a processed record's very ends.
    ends = np.zeros(n, bool)
    ends[[0, -min(n, 2), -1]] = True
    harmless = ends & (steps < 0.1 * np.fmax.reduce(steps, axis=1, keepdims=True))
    nearby = np.maximum(apart, threes[:, 3:-3])
    for i in range(len(steps) if len(steps) > 1 else 0):
        others = np.fmax(nearby[i - 1], nearby[(i + 1) % len(steps)])
        suspects = (steps[i] > SPIKE_OVER_OTHERS * others) & (others > 0)
        if not suspects.any():
            continue
        around = np.lib.stride_tricks.sliding_window_view(np.pad(steps[i], 12, "reflect"), 25)
        before, after = around[suspects, :12], around[suspects, 13:]
        usual = np.maximum(np.median(before, axis=1), np.median(after, axis=1))
        spiked[i, suspects] |= steps[i, suspects] > SPIKE_OVER_OWN * usual
    return np.asarray(spiked & ~harmless)


def _dead(steps: np.ndarray, earthquake: bool) -> list[bool]:
    """Constant, far quieter than another component, or unmoved by an earthquake that moves one."""
    levels, peaks = steps.sum(axis=1).tolist(), steps.max(axis=1).tolist()
    middle = sorted(levels)[1] if len(levels) == 3 else 0
    dead = [
        level == 0
        or level * DEAD_RATIO < middle
        or (level * DEAD_RATIO < max(levels) and peak * DEAD_RATIO < max(peaks))
        for level, peak in zip(levels, peaks, strict=True)
    ]
    if earthquake and min(peaks) * 10 < max(peaks):
        peak = np.array(peaks)
        lift = peak / np.maximum(np.sort(steps, axis=1)[:, steps.shape[1] // 2], 1e-300)
        unmoved = (lift < 3) & (peak * 10 < peak[lift.argmax()]) & (lift.max() > 30)
        return list(unmoved | dead)
    return dead


def _clipped(
    trace: np.ndarray, component: Component, low: float, centre: float, high: float
) -> list[tuple[int, int]]:
    spans = []
    if _may_have_tops(trace, low, centre, high):
        spans = _flat_top(trace, high, high - low) + _flat_top(trace, low, high - low)
        spans = spans or _rippled_tops(trace, low, centre, high)
    share = max(high, -low) / FULL_SCALE
    response = component.response
    gentle = response and max(high, -low) / abs(response.sensitivity) < LEAST_SATURATION_M_S
    if not _in_counts(component) or (share > WIDE_DIGITISER and gentle):
        return sorted(spans)
    if response.unit == ACCELERATION if response else component.channel[1:2] in ("N", "G", "L"):
        limit = ACCELEROMETER_CLIP_SHARES[0]
        near_limit = limit <= share <= ACCELEROMETER_CLIP_SHARES[1]
    else:
        limit = SEISMOMETER_CLIP_SHARE
        # An offset alone, as from an uncentred mass, is not clipping.
        near_limit = share >= limit and high - low > FULL_SCALE / 2 and high == round(high)
    if near_limit:
        spans += runs(np.abs(trace) >= limit * FULL_SCALE)
    return sorted(spans)


@screen("f8[::1], f8, f8, f8")
def _may_have_tops(trace: np.ndarray, low: float, centre: float, high: float) -> bool:
    """Whether enough samples lie at or near an extreme for `_flat_top` or `_rippled_tops`."""
    for sign, extreme in ((1.0, high), (-1.0, low)):
        crest = sign * (centre + CREST * (extreme - centre))
        shoulder = sign * (centre + (2 * CREST - 1) * (extreme - centre))
        n_extreme = n_top = n_shoulder = 0
        for i in range(len(trace)):
            n_extreme += trace[i] == extreme
            n_top += sign * trace[i] > crest
            n_shoulder += sign * trace[i] > shoulder
        if n_extreme >= LEAST_FLAT or (n_top >= LEAST_RIPPLED and 2 * n_top >= n_shoulder):
            return True
    return False


def _flat_top(trace: np.ndarray, extreme: float, swing: float) -> list[tuple[int, int]]:
    """Samples that run into one extreme value and stay there."""
    at_extreme = trace == extreme
    if np.count_nonzero(at_extreme) < LEAST_FLAT:
        return []
    # A smooth peak can round to equal counts too, but only after a small step.
    steps = np.abs(np.diff(trace))
    count = 1 if extreme == round(extreme) else steps.min(initial=swing, where=steps > 0)
    least_step = max(0.005 * swing, 50 * count)
    spans = [(a, b) for a, b in runs(at_extreme) if a > 0 and b < len(trace)]
    lengths = {b - a for a, b in spans}
    abrupt = any(abs(trace[a - 1] - extreme) > least_step for a, _ in spans)
    held = max(lengths, default=0) >= 3 or (len(spans) >= 3 and len(lengths) > 1)
    return spans if abrupt and held else []


def _rippled_tops(
    trace: np.ndarray, low: float, centre: float, high: float
) -> list[tuple[int, int]]:
    """Clipping ahead of a digitiser's filter: many crests stop at one height, and are square."""
    spans: list[tuple[int, int]] = []
    n_square = 0
    for reach, beyond in ((high - centre, np.greater), (low - centre, np.less)):
        top = beyond(trace, centre + CREST * reach)
        n_top = np.count_nonzero(top)
        # Sound motion thins out towards its extreme. Coarse counts are square of themselves.
        if n_top < LEAST_RIPPLED or 2 * n_top < np.count_nonzero(
            beyond(trace, centre + (2 * CREST - 1) * reach)
        ):
            continue
        if len(np.unique(trace[top])) < 8:
            continue
        crests = np.array(runs(top))
        lobes = np.array(runs(beyond(trace, centre + FLANK * reach)))
        lobes = lobes[np.searchsorted(lobes[:, 0], crests[:, 0], "right") - 1]
        widths = np.diff(crests)
        square = np.count_nonzero((widths >= 4) & (widths >= SQUARE_SHARE * np.diff(lobes)))
        if square >= len(crests) / 10:
            spans, n_square = spans + runs(top), n_square + int(square)
    return spans if n_square >= LEAST_SQUARE_CRESTS else []
