"""Whether the smoothing and the usable band let a borehole's first resonance be seen."""

from collections.abc import Collection

import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.borehole.instruments import PAIR
from sitelake.analytics.borehole.resonance import LEAST_GAIN, first_resonances
from sitelake.analytics.borehole.warnings import RESONANCE_BELOW_BAND, RESONANCE_SMOOTHED

LEAST_BANDWIDTHS = 1.5
"""A first resonance under this many bandwidths is smoothed into its neighbours."""
HIDDEN_GAIN = 4.0
_HORIZONTAL = pl.col("component") != "ud"
_RANK = pl.col("component").replace_strict({"h": 0, "rotary": 1}, default=2)


def warn_of_smoothing(
    analysis: Analysis, functions: pl.DataFrame, resonances: pl.DataFrame, bandwidth_hz: float
) -> None:
    """The ensemble's powers are smoothed only lightly, so they show a peak that has been lost."""
    fine = functions.filter(_HORIZONTAL, estimator="ensemble").with_columns(
        gain=pl.col("gain") / pl.col("coherence").sqrt(), estimator=pl.lit("powers")
    )
    peaks = pl.concat(
        [
            first_resonances(fine).filter(pl.col("gain") > HIDDEN_GAIN),
            resonances.filter(_HORIZONTAL, estimator="amplitude_ratio"),
        ]
    )
    # Each kind of curve has its say by its most complete component.
    best = peaks.sort(_RANK, "component").unique([*PAIR, "estimator"], keep="first")
    low = best.filter(pl.col("f0_hz") < LEAST_BANDWIDTHS * bandwidth_hz)
    for station_id, sensor, base, f0_hz in (
        low.group_by(PAIR).agg(pl.min("f0_hz")).sort(PAIR).rows()
    ):
        narrower = max(0.05, round(f0_hz / 4, 2))
        remedy = (
            f"run it with --bandwidth-hz {narrower:g}"
            if narrower < bandwidth_hz
            else "take its gain as a lower bound"
        )
        analysis.warn(
            RESONANCE_SMOOTHED,
            f"{sensor} over {base} resonates near {f0_hz:.2f} Hz, where smoothing over "
            f"{bandwidth_hz:g} Hz lowers the peak, and may move or hide it; the curves "
            f"were left as they are; {remedy}",
            station_id=station_id,
        )


def warn_of_band(
    analysis: Analysis, functions: pl.DataFrame, unchecked: Collection[tuple[str, ...]]
) -> None:
    """Of the `unchecked` pairs, which are never seen to move as one."""
    ratios = functions.filter(pl.col("station_id").is_in([pair[0] for pair in unchecked])).filter(
        _HORIZONTAL, pl.col("frequency_hz") > 0, estimator="amplitude_ratio"
    )
    low_hz, gain = pl.col("frequency_hz"), pl.col("gain")
    lowest = (
        ratios.sort(_RANK, "component", "frequency_hz")
        .group_by(*PAIR, "component", maintain_order=True)
        .agg(low_hz.first(), gain.first(), near=gain.filter(low_hz < 2.5 * low_hz.first()).max())
        .unique(PAIR, keep="first")
        .filter(
            gain > LEAST_GAIN, pl.col("near") < 2 * gain
        )  # Else it starts on that peak's flank.
    )
    for station_id, sensor, base, hz, first in (
        lowest[*PAIR, "frequency_hz", "gain"].sort(PAIR).rows()
    ):
        if (station_id, sensor, base) in unchecked:
            analysis.warn(
                RESONANCE_BELOW_BAND,
                f"{sensor} over {base} already has a gain of {first:.1f} at {hz:g} Hz, its lowest "
                "usable frequency, so its first resonance may lie lower than any that is given; the "
                "curves were left as they are; add a larger earthquake, or compare with --profile",
                station_id=station_id,
            )
