"""P and S arrivals for all the records of one earthquake.

NIED origin times have no seconds, so no arrival can be predicted from one. Instead the records
vote: the origin time, and a stretch of the travel times, are those at which the most onsets line
up. Each record's own onsets are then sought near their expected times, which keeps a burst of
noise or another earthquake from being taken for them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sitelake.etl.kernels import compiled_as
from sitelake.etl.records.onsets import STEP_S, Envelope, change_point, steps
from sitelake.etl.records.quality import runs
from sitelake.etl.traveltimes import travel_times

STRETCHES = np.linspace(0.92, 1.12, 11)
ORIGIN_STEP_S = 0.1
MOST_VOTERS = 60
CLEAR_P_RISE, CLEAR_S_RISE = 0.6, 0.2
"""log10 of the rise in energy under which an onset is not believed."""
FAINTEST_P = 4.0
"""log10 of the peak's energy over that of P, which is a hundredth of its amplitude."""
SHARP_P_RISE = 1.0
"""The same as `CLEAR_P_RISE`, for an onset that no distance predicts."""
LAG_SHARES = (0.55, 1.25)
"""The least and the most that S − P can be of P's travel time."""
LATEST_P_S = 150.0
"""P has gone over 1,000 km by then."""
LATEST_GIVEN_S = 5.0
"""A given S can be late by this and S − P. Shaking that began earlier still is another earthquake's."""


@dataclass(frozen=True)
class Arrival:
    time_s: float
    source: str


@dataclass(frozen=True)
class Observation:
    """One record. Its times are seconds on a clock that the event's records share."""

    start_s: float
    envelope: Envelope
    epicentral_km: float | None
    p: Arrival | None = None
    s: Arrival | None = None
    has_clock: bool = True

    def step_at(self, time_s: float) -> int:
        return min(max(steps(time_s - self.start_s), 0), len(self.envelope.vertical))

    def time_at(self, step: int) -> float:
        return self.start_s + step * STEP_S


Arrivals = tuple[Arrival | None, Arrival | None]


def pick_event(
    observations: Sequence[Observation], depth_km: float, origin_s: tuple[float, float] | None
) -> tuple[float | None, list[Arrivals]]:
    """The best origin time within `origin_s`, and each record's P and S. Given ones are kept."""
    located = [o for o in observations if o.epicentral_km is not None]
    if not located:
        return None, [_pick_unplaced(o, origin_s) for o in observations]
    p_times, s_times = travel_times(np.array([o.epicentral_km for o in located]), depth_km)
    nearest = np.argsort(s_times, kind="stable")[:MOST_VOTERS]
    origin, stretch = _vote(
        [located[i] for i in nearest], p_times[nearest], s_times[nearest], origin_s
    )
    expected = zip((stretch * p_times).tolist(), (stretch * s_times).tolist(), strict=True)
    return origin, [
        _pick_unplaced(o, origin_s)
        if o.epicentral_km is None
        else _pick_near(o, origin, *next(expected))
        for o in observations
    ]


def fit_origin(p: Arrival, s: Arrival, origin_s: tuple[float, float]) -> bool:
    """Whether there is a distance at which waves from this origin arrive so."""
    earliest, latest = _s_span(p, origin_s)
    return earliest <= s.time_s <= latest and p.time_s <= origin_s[1] + LATEST_P_S


def _s_span(p: Arrival, origin_s: tuple[float, float]) -> tuple[float, float]:
    least, most = LAG_SHARES
    return (
        p.time_s + least * max(p.time_s - origin_s[1], 0),
        p.time_s + most * (p.time_s - origin_s[0]),
    )


def _vote(
    voters: Sequence[Observation],
    p_times: np.ndarray,
    s_times: np.ndarray,
    origin_s: tuple[float, float] | None,
) -> tuple[float, float]:
    earliest, latest = origin_s or (
        min(o.start_s - t for o, t in zip(voters, s_times, strict=True)) - 5,
        max(o.start_s + o.envelope.duration_s for o in voters),
    )
    origins = np.arange(earliest, latest + ORIGIN_STEP_S / 2, ORIGIN_STEP_S)
    # Other things being equal, the travel times are right as they are.
    votes = np.tile(-len(voters) * 10 * (STRETCHES[:, None] - 1) ** 2, len(origins))
    for voter, p_time, s_time in zip(voters, p_times.tolist(), s_times.tolist(), strict=True):
        envelope, level = voter.envelope, voter.envelope.level
        span = level[voter.step_at(earliest + p_time) : voter.step_at(latest + 1.2 * s_time + 5)]
        loudness = 1 + (level - (span.max() if len(span) else level.min())) / 3
        loudness = loudness.clip(0, 1)
        p_score = _widened(np.minimum(envelope.p_rise, 2), steps(0.3 + 0.02 * p_time))
        s_score = np.asarray(np.minimum(envelope.s_rise, 1.5) * loudness, np.float32)
        s_score = _widened(s_score, steps(0.3 + 0.02 * s_time))
        for given, time, score in (
            (voter.p, p_time, p_score.astype(float)),
            (voter.s, s_time, s_score + loudness),
        ):
            if given:
                arrivals = origins + STRETCHES[:, None] * time
                votes += 4 * np.exp(-0.5 * ((arrivals - given.time_s) / (0.5 + 0.03 * time)) ** 2)
            else:
                firsts = np.rint((earliest + STRETCHES * time - voter.start_s) / STEP_S)
                _add_runs(votes, score, firsts.astype(np.int64), steps(ORIGIN_STEP_S))
    row, column = np.unravel_index(votes.argmax(), votes.shape)
    return float(origins[column]), float(STRETCHES[row])


def _add_runs_loops(
    votes: np.ndarray, score: np.ndarray, firsts: np.ndarray, stride: int
) -> np.ndarray:
    for i in range(len(votes)):
        skipped = max(0, -(firsts[i] // stride))
        row, run = votes[i, skipped:], score[firsts[i] + skipped * stride :: stride]
        for k in range(min(len(row), len(run))):
            row[k] += run[k]
    return votes


@compiled_as(_add_runs_loops, "f8[:, ::1], f8[::1], i8[::1], i8")
def _add_runs(votes: np.ndarray, score: np.ndarray, firsts: np.ndarray, stride: int) -> np.ndarray:
    """To each row, add the score at each origin's step, where the record has that step."""
    for row, first in zip(votes, firsts.tolist(), strict=True):
        skipped = max(0, -(first // stride))
        run = score[first + skipped * stride :: stride][: max(0, len(row) - skipped)]
        row[skipped : skipped + len(run)] += run
    return votes


def _widened_loops(score: np.ndarray, reach: int) -> np.ndarray:
    widest, less, width = score.copy(), np.empty_like(score), 1
    while width <= reach / 2 + 1:
        for i in range(len(score)):
            less[i] = np.float32(0.95) * widest[i]
        for ours, theirs in ((widest[width:], less), (widest, less[width:])):
            for i in range(len(score) - width):
                ours[i] = max(ours[i], theirs[i])
        width *= 2
    return widest


@compiled_as(_widened_loops, "f4[::1], i8")
def _widened(score: np.ndarray, reach: int) -> np.ndarray:
    """Let a peak count, a little less, for times within `reach` steps of it."""
    widest, width = score.copy(), 1
    while width <= reach / 2 + 1:
        less = 0.95 * widest
        np.maximum(widest[width:], less[:-width], out=widest[width:])
        np.maximum(widest[:-width], less[width:], out=widest[:-width])
        width *= 2
    return widest


def _pick_near(o: Observation, origin: float, p_time: float, s_time: float) -> Arrivals:
    lag = s_time - p_time
    p = o.p
    if p is None:
        expected = o.s.time_s - lag if o.s else origin + p_time
        reach = 1.0 + 0.05 * p_time
        p = _p_onset(o, expected - reach, expected + min(reach, 0.6 * lag))
        # An S that is given late must not draw P into the shaking.
        first = _pick_alone(o)[0] if o.s else None
        if first and 0 < expected - reach - first.time_s < LATEST_GIVEN_S + lag:
            p = first
        p = p or Arrival(expected, "predicted")
    # What delays P at a station, soft ground or a clock's error, delays S too.
    expected = p.time_s + lag
    reach = 0.8 + 0.15 * lag
    s = o.s or _s_onset(o, p.time_s, expected, reach) or Arrival(expected, "predicted")
    return (p if p.time_s < s.time_s else Arrival(s.time_s - lag, "predicted")), s


def _p_onset(o: Observation, earliest: float, latest: float) -> Arrival | None:
    first, last = o.step_at(earliest), o.step_at(latest)
    rise = o.envelope.p_rise[first:last]
    if rise.max(initial=0) < CLEAR_P_RISE:
        return None
    peak = first + int(rise.argmax())
    start = max(peak - steps(2.0), 0)
    gain = change_point(o.envelope.p_energy[start : peak + steps(0.7)])
    return Arrival(o.time_at(start + int(gain.argmax())), "picker")


def _s_onset(o: Observation, p_time: float, expected: float, reach: float) -> Arrival | None:
    """The change of horizontal energy on the way up to its peak, favouring the expected time."""
    energy = o.envelope.horizontal
    first = o.step_at(max(expected - 2 * reach, p_time + 0.4 * (expected - p_time)))
    soonest, last = o.step_at(expected - reach / 2), o.step_at(expected + 2 * reach)
    soonest = max(soonest, first)
    if last - soonest < 4:
        return None
    smooth = np.convolve(energy[soonest:last], np.ones(5), "same")
    end = min(soonest + int(smooth.argmax()) + 4, len(energy))
    if end - first < 4:
        return None
    times = o.start_s + np.arange(first, end) * STEP_S
    score = change_point(energy[first:end]) * np.exp(-0.25 * ((times - expected) / reach) ** 2)
    step = first + int(score.argmax())
    return Arrival(o.time_at(step), "picker") if o.envelope.s_rise[step] >= CLEAR_S_RISE else None


def _pick_unplaced(o: Observation, origin_s: tuple[float, float] | None) -> Arrivals:
    """The strongest motion, unless it does not fit the origin and other motion does."""
    p, s = _pick_alone(o)
    if not origin_s or not o.has_clock or o.s or (p and s and fit_origin(p, s, origin_s)):
        return p, s
    strongest_s = o.time_at(int(o.envelope.level.argmax())) + 1
    for onset in [o.p] if o.p else _sharp_onsets(o, origin_s[0], origin_s[1] + LATEST_P_S):
        if next_onset := _s_after(o, onset, *_s_span(onset, origin_s)):
            same = s and onset.time_s <= strongest_s <= next_onset.time_s + 3
            return (p, s) if same else (onset, next_onset)
    return p, s


def _sharp_onsets(o: Observation, earliest: float, latest: float) -> list[Arrival]:
    first = o.step_at(earliest)
    sharp = runs(o.envelope.p_rise[first : o.step_at(latest)] > SHARP_P_RISE)
    times = (o.time_at(first + step) for step, _ in sharp)
    return [onset for time in times if (onset := _p_onset(o, time, time + 1.0))]


def _s_after(o: Observation, p: Arrival, earliest: float, latest: float) -> Arrival | None:
    """The first clear horizontal onset between two times, if the motion lasts from P until then."""
    onset, first = o.step_at(p.time_s), o.step_at(max(earliest, p.time_s + 1.0))
    clear = np.flatnonzero(o.envelope.s_rise[first : o.step_at(latest)] >= CLEAR_P_RISE)
    if not len(clear) or not onset:
        return None
    step, energy = first + int(clear[0]), o.envelope.p_energy
    if np.median(energy[onset:step]) < 2 * np.median(energy[o.step_at(p.time_s - 3) : onset]):
        return None
    return _s_onset(o, p.time_s, o.time_at(step) + 0.5, 1.0)


def _pick_alone(o: Observation) -> Arrivals:
    """With no distance: P is the first clear onset of the shaking, S the last rise to its peak."""
    envelope = o.envelope
    peak = min(int(envelope.level.argmax()) + steps(2.0), len(envelope.level))
    p = o.p
    if p is None:
        rise = envelope.p_rise[: o.step_at(o.s.time_s - 0.5) if o.s else peak]
        # An onset counts only if the motion stays above what came before it, up to the peak.
        lowest_after = np.minimum.accumulate(envelope.level[: len(rise)][::-1])[::-1]
        level_before = np.roll(envelope.level[: len(rise)], steps(2.5))
        clear = np.flatnonzero((rise > SHARP_P_RISE) & (lowest_after > level_before + 0.2))
        # Where a processed record leaves its taper or its padding, the noise has an onset too.
        loud = clear[envelope.level[clear] > envelope.level.max() - FAINTEST_P]
        if len(clear := loud if len(loud) else clear):
            p = _p_onset(o, o.time_at(clear[0]), o.time_at(clear[0]) + 1.0)
    first = o.step_at(p.time_s + 0.3 if p else o.start_s + 1.0)
    if o.s or peak - first < 4:
        return p, o.s
    end = first + int(envelope.horizontal[first:peak].argmax()) + 4
    step = first + int(change_point(envelope.horizontal[first:end]).argmax())
    believed = p or envelope.s_rise[step] >= CLEAR_P_RISE
    return p, Arrival(o.time_at(step), "picker") if believed else None
