"""Telling an earthquake's own motion from other motion that no catalogue lists."""

from dataclasses import dataclass

import numpy as np

from sitelake.etl.records.onsets import steps
from sitelake.etl.records.picking import Observation

# These are log10 of ratios of energy.
RIVAL = 0.6
"""Other motion counts if it is within this of the event's own: half its amplitude."""
LULL = 1.4
"""It is other motion if a lull this deep parts the two: a fifth of its amplitude."""
VISIBLE = 0.6
CODA = 1.0


@dataclass(frozen=True)
class Isolation:
    start_s: float | None = None
    end_s: float | None = None
    """Where to cut the record, if other motion must be cut from it."""
    mistimed: bool = False
    """There is other motion, and none of its own."""
    before_p: float = -np.inf
    """How strong the motion is that is left before P, against its own."""


def isolate(record: Observation, p_s: float, s_s: float, shaking_s: float) -> Isolation:
    level = record.envelope.level  # of the two seconds from each step on
    first, last = record.step_at(p_s - 1), record.step_at(s_s + shaking_s)
    if last <= first:
        return Isolation()
    peak = first + int(level[first:last].argmax())
    after = _lull(level[peak:], last - peak, level[peak])
    before = _lull(level[: peak + 1][::-1], peak - first + steps(4.0), level[peak])
    start, end = (
        0 if before is None else peak - before,
        len(level) if after is None else peak + after,
    )
    lead = level[start : max(record.step_at(p_s - 2.3), start)]
    before_p = float(lead.max(initial=-np.inf) - level[peak])
    if after is None and before is None:
        return Isolation(before_p=before_p)
    if level[peak] - np.quantile(level[start : end + 1], 0.1) < VISIBLE:
        return Isolation(mistimed=True)
    return Isolation(
        None if before is None else min(record.time_at(start), p_s - 3),
        None if after is None else max(record.time_at(end) + 1, s_s + 3),
        before_p=before_p,
    )


def _lull(level: np.ndarray, least_steps: int, own: float) -> int | None:
    """Going away from the event's peak: the last quiet step before other motion, if there is any."""
    trough = np.minimum.accumulate(level)
    rival = (level > own - RIVAL) & (level > trough + LULL)
    rival[:least_steps] = False
    if not rival.any():
        return None
    step = int(rival.argmax())
    return int(np.flatnonzero(level[:step] < trough[step] + 0.5)[-1])
