"""Telling an earthquake's own motion from other motion that its record turns out to hold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sitelake.etl.kernels import compiled_as
from sitelake.etl.metadata.neighbours import LEAST_SHAKING_S, NOISE_KEPT_S
from sitelake.etl.records.onsets import steps
from sitelake.etl.records.picking import LATEST_P_S, Arrival, Arrivals, Observation, fit_origin

# These are log10 of ratios of energy.
RIVAL = 0.6
"""Other motion counts if it is within this of the event's own: half its amplitude."""
LULL = 1.4
"""It is other motion if a lull this deep parts the two: a fifth of its amplitude."""
VISIBLE = 0.6
CODA = 1.0
"""Another's coda matters if it is within this of the event's own when P comes."""

LEAST_OWN_S = 2.0
SPREAD_S_PER_KM, KM_PER_LAG_S = 0.1, 8.0
NEXT_S_WITHIN_S = 20.0
"""How long after another earthquake's P its S is looked for."""


@dataclass(frozen=True)
class Expected:
    """What the catalogue says of a record."""

    origin_s: tuple[float, float] | None
    rupture_s: float
    listed: Sequence[tuple[float, float]]
    """When other known events shake the station."""
    follows: bool
    """The record may begin in the coda of one."""


@dataclass(frozen=True)
class Isolation:
    start_s: float | None = None
    end_s: float | None = None
    """Where to cut the record, if other motion must be cut from it."""
    flags: frozenset[str] = frozenset()


_MISTIMED = frozenset({"mistimed"})
_OVERLAPPED = frozenset({"overlapped"})
_BURIED = _OVERLAPPED | {"buried"}


def isolate(record: Observation, picks: Arrivals, expected: Expected) -> Isolation:
    (p, s), origin_s = picks, expected.origin_s
    if p and s:
        placed = record.epicentral_km is not None or s.source != "picker"
        if placed or (origin_s and fit_origin(p, s, origin_s)):
            return _around(record, p, s, expected)
    if not origin_s or record.s:
        return Isolation()
    # Picked alone, it is whatever motion is strongest, which may come at an impossible time.
    level = record.envelope.level
    early = record.time_at(int(level.argmax())) < origin_s[0]
    if early and level.max() > _quiet_level(level) + LULL:
        return Isolation(flags=_BURIED if expected.follows else _MISTIMED)
    late = p and p.source == "picker" and p.time_s > origin_s[1] + LATEST_P_S
    return Isolation(flags=_MISTIMED) if late else Isolation()


def _around(record: Observation, p: Arrival, s: Arrival, expected: Expected) -> Isolation:
    """Cut in the nearest lulls that part other motion from what comes with these arrivals."""
    level = record.envelope.level  # of the two seconds from each step on
    first, last = record.step_at(p.time_s - 1), _own_end(record, p, s, expected.rupture_s)
    if last <= first:
        return Isolation()
    peak = first + int(level[first:last].argmax())
    own, latest_start_s = level[peak], p.time_s - NOISE_KEPT_S[0]
    after = _lull(level[peak:], last - peak, own)
    before = _lull(level[: peak + 1][::-1], peak - first + steps(4.0), own)
    start_s = end_s = None
    start, end, other_peaks = 0, len(level), []
    if before is not None:
        start_s = min(record.time_at(peak - before), latest_start_s)
        start, earlier = record.step_at(start_s), level[: peak - before]
        if not expected.follows or _rise(earlier) > LULL:
            other_peaks.append(record.time_at(int(earlier.argmax())))
    if after is not None:
        end = peak + after
        end_s = max(record.time_at(end) + 1, s.time_s + 3)
        other_peaks.append(record.time_at(end + int(level[end:].argmax())))

    noise = _quiet_level(level[start : end + 1])
    lead = level[start : record.step_at(p.time_s - 2.3)]
    coda = lead.max(initial=-np.inf)
    has_coda = coda > noise + VISIBLE
    only_fades = _rise(level[record.step_at(latest_start_s) : last]) < VISIBLE
    drowned = has_coda and (coda > own or (only_fades and lead[-1] > noise + VISIBLE))
    if drowned and expected.follows:
        flags = _BURIED
    elif (drowned and before is not None) or (other_peaks and own < noise + VISIBLE):
        return Isolation(flags=_MISTIMED)
    elif expected.follows and has_coda and (coda > own - RIVAL or lead[-1] > own - CODA):
        flags = _OVERLAPPED
    else:
        flags = frozenset()
    if not all(any(a <= time <= b for a, b in expected.listed) for time in other_peaks):
        flags |= {"trimmed"}
    return Isolation(start_s, end_s, flags)


def _own_end(record: Observation, p: Arrival, s: Arrival, rupture_s: float) -> int:
    """The step up to which all motion is the event's own.

    That is the end of its strong motion, or of its S wave if what comes after is plainly another's.
    """
    level, km = record.envelope.level, record.epicentral_km
    spread_s = SPREAD_S_PER_KM * (KM_PER_LAG_S * (s.time_s - p.time_s) if km is None else km)
    first = record.step_at(p.time_s - 1)
    soonest, sure, last = (
        record.step_at(s.time_s + spread_s + x)
        for x in (LEAST_OWN_S, max(rupture_s, LEAST_OWN_S), max(rupture_s, LEAST_SHAKING_S))
    )
    if soonest <= first:
        return last
    if "predicted" not in (p.source, s.source):
        died = _trough(-level[first:last]) + level[first:last] < -LULL
        if died[sure - first :].any():
            return sure + int(died[sure - first :].argmax())
    # The P wave of motion that peaks too late to be the event's is not the event's either.
    strongest = level[first:last].max()
    if level[last : last + steps(NEXT_S_WITHIN_S)].max(initial=strongest) > strongest:
        silent = first > 0 and _rise(level[max(first - steps(2.0), 0) : soonest]) < VISIBLE
        end = soonest if silent else sure
        if _rise(level[end - 1 : last]) > LULL:
            return end
    return last


def _quiet_level(level: np.ndarray) -> float:
    """The lowest decile, as by `np.quantile`, which takes several times as long."""
    k, share = divmod(0.1 * (len(level) - 1), 1)
    parted = np.partition(level, int(k))[int(k) :]
    return float(parted[0] + share * (parted[1:].min() - parted[0]) if share else parted[0])


def _trough_loops(level: np.ndarray) -> np.ndarray:
    trough, lowest = np.empty(len(level)), np.inf
    for i in range(len(level)):
        trough[i] = lowest = level[i] if level[i] < lowest or np.isnan(level[i]) else lowest
    return trough


@compiled_as(_trough_loops, "f8[:]")
def _trough(level: np.ndarray) -> np.ndarray:
    """The lowest level so far."""
    return np.minimum.accumulate(level)


def _rise(level: np.ndarray) -> float:
    """The most by which the level exceeds an earlier one."""
    return float((level - _trough(level)).max(initial=0))


def _lull(level: np.ndarray, least_steps: int, own: float) -> int | None:
    """Going away from the event's peak: the last quiet step before other motion, if there is any."""
    trough = _trough(level)
    rival = (level > own - RIVAL) & (level > trough + LULL)
    rival[:least_steps] = False
    if not rival.any():
        return None
    step = int(rival.argmax())
    return int(np.flatnonzero(level[:step] < trough[step] + 0.5)[-1])
