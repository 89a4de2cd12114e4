"""What an array's user is told of the velocities that are not within limits."""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.array import screening, warnings
from sitelake.analytics.array.survey import Surveyed
from sitelake.etl.spans import SECOND
from sitelake.lake.errors import listing

_REMEDIES = {
    "unresolved": "the waves are too long for it; raise --band-hz, or widen the array",
    "aliased": "the waves are too short for it; lower --band-hz, or set the stations closer",
    "few_windows": "too few windows give one; record for longer, or shorten --window-s",
    "weak": "no one wave stands out; check the clocks and positions, or add stations",
    "poor_fit": "the coherencies fit no one velocity; check the positions, or add stations",
}


def tell_of_layout(
    analysis: Analysis, surveyed: Surveyed, rows: pl.DataFrame, f: np.ndarray, slowest: float
) -> None:
    """`rows` are its own of `array_layout_velocity`, those below the band included."""
    if surveyed.suspect:  # That has been said, and explains whatever else is seen.
        return
    layout = surveyed.layout
    name = f"layout {surveyed.number} ({listing(layout.stations, 4)})"
    shown = rows.filter("in_band")
    any_good = shown["within_limits"].any()
    if not layout.limits:
        analysis.notes.append(f"Only coherence and power come of {name}.")
    elif len(slow := rows.filter(pl.col("too_slow"))):
        analysis.warn(
            warnings.SLOWER_THAN_SEARCH,
            f"from {slow['frequency_hz'].to_numpy().min():.3g} Hz the waves across {name} reach the "
            f"search's edge, {slowest:g} m/s, so nothing there or above is within limits; lower "
            "--min-velocity-m-s",
        )
    elif not any_good and _is_incoherent(surveyed, f):
        analysis.warn(
            warnings.INCOHERENT_ARRAY,
            f"the stations of {name} move together at no frequency, so no velocity is within "
            "limits; check that their clocks were locked, and give each offset by an override",
        )
    elif not any_good and layout.is_noise:
        reasons = shown.filter(pl.col("limited_by").is_in(list(_REMEDIES)))["limited_by"]
        why = _REMEDIES[min(reasons.mode(), default="few_windows")]
        if _lacks_love_waves(surveyed):
            why = (
                "in most windows the horizontal motion is radial, so this noise has no Love waves "
                "to measure; check the azimuths, or use the vertical"
            )
        analysis.warn(warnings.NO_VELOCITY, f"no velocity of {name} is within limits: {why}")
    for (line_hz,), ruled in shown.filter(limited_by="line").group_by("line_hz"):
        spoilt = ruled["frequency_hz"].to_numpy()
        analysis.warn(
            warnings.LINE_IN_BAND,
            f"a line at {line_hz:.3g} Hz rules the bands of {spoilt.min():.3g}–{spoilt.max():.3g} Hz "
            f"in {name}, which are not within limits; a smaller --bandwidth loses fewer",
        )


def _lacks_love_waves(surveyed: Surveyed) -> bool:
    picks = surveyed.by_event[None].picks.filter(method="love_fk")["east"]
    return picks.is_nan().sum() > len(picks) / 2


def _is_incoherent(surveyed: Surveyed, f: np.ndarray) -> bool:
    coherency = surveyed.coherency
    return bool(np.isfinite(coherency).any()) and not len(screening.long_waves(f, coherency))


def tell_of_conflicts(
    analysis: Analysis, conflicts: pl.DataFrame, surveyed: Sequence[Surveyed]
) -> None:
    """A few frequencies at which layouts differ are only marked."""
    starts = {
        x.number: datetime.fromtimestamp(x.layout.sittings[0].windows[0].start / SECOND, UTC)
        for x in surveyed
    }
    for first, second, twins, ratio, low_hz, high_hz in conflicts.rows():
        remedy = (
            "both have the same positions, so if the stations were moved, give the new ones in the "
            "station table, with `since`"
            if twins
            else "check each one's positions in array_layouts"
        )
        analysis.warn(
            warnings.LAYOUTS_DISAGREE,
            f"at {low_hz:.3g}–{high_hz:.3g} Hz layout {second}, from {starts[second]:%F %T}, gives "
            f"{ratio:.2f} times the velocity of layout {first}, from {starts[first]:%F %T}, so "
            f"neither is within limits; {remedy}; or choose one by --since and --until",
        )
