"""Keeping other known earthquakes out of a record.

A neighbour counts if it should shake the station a tenth as hard as the record's own event.
"""

import numpy as np
import polars as pl

from sitelake.etl import brune
from sitelake.etl.geodesy import kilometres
from sitelake.etl.metadata.association import SLOWEST_S_KM_S
from sitelake.etl.metadata.events import HYPOCENTRE, latest_origin
from sitelake.etl.spans import SECOND, pairs_between

UNSEEN, FAINT, STRONGER = 0.001, 0.1, 2.0
"""Ratios of the neighbour's expected amplitude to the event's own."""
FASTEST_P_KM_S, USUAL_S_KM_S = 8.0, 3.4
LEAST_SHAKING_S, CODA_S = 10.0, 120.0
NOISE_KEPT_S = (3.0, 15.0)
"""After another earthquake, a record keeps at least and at most this much before P."""
_UNKNOWN_KM, _UNKNOWN_MAGNITUDE = 50.0, 5.0


def log_pga(magnitude: pl.Expr, km: pl.Expr) -> pl.Expr:
    """log10 of a typical peak in m/s². It is good to a factor of ten, and only ever compared."""
    size = 0.75 * magnitude - 0.45 * (magnitude - 6).clip(0)
    return size - 1.7 * (km + 5).log10() - 1.7


def rupture_s(magnitude: np.ndarray) -> np.ndarray:
    """How long the source can send out strong motion: twice its usual duration."""
    return np.asarray(2 / brune.corner_hz(brune.moment_nm(magnitude)))


def without_neighbours(records: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """Narrow `cut_start` and `cut_end`, and add what cannot be cut away.

    `follows` names an earlier event whose coda may remain, `overlaps` one that shakes the station at
    the same time, and `buried` says that this one is the stronger. `listed` has the times at which
    any other may shake it, since one can prove stronger than its magnitude says.
    """
    own = records.filter("has_clock").drop_nulls("event_origin_time")
    own = own.select(
        "record_id",
        "event_id",
        "^cut_.*$",
        "latitude",
        "longitude",
        *(f"event_{x}" for x in HYPOCENTRE),
    )
    others = events.drop_nulls("origin_time").sort("origin_time")
    others = others.select(pl.col("event_id", *HYPOCENTRE).name.prefix("other_"))
    i, j = pairs_between(
        others["other_origin_time"].to_numpy(),
        own["cut_start"].to_numpy() - 600 * SECOND,
        own["cut_end"].to_numpy(),
    )
    pairs = own[i].hstack(others[j]).filter(pl.col("event_id") != pl.col("other_event_id"))
    pairs = _with_arrivals(_with_arrivals(pairs, "event_"), "other_")
    p, s, end = (pl.col(f"event_{x}") for x in ("p", "s", "end"))
    its_p, its_s, its_end = (pl.col(f"other_{x}") for x in ("p", "s", "end"))
    ratio = (10 ** (pl.col("other_size") - pl.col("event_size"))).fill_null(1)
    exact = pl.col("event_exact") & pl.col("other_exact")
    later = pl.col("other_origin_time") > pl.col("event_origin_time")
    later = pl.when("both_placed").then(its_p > p).otherwise(later)

    # One that comes within the strong motion is cut off only if it matters more than what goes with it.
    parted = exact & ((ratio >= STRONGER) | ((ratio >= 1 / STRONGER) & (its_p > s + 2 * SECOND)))
    cut_end = pl.when(parted).then(its_p).otherwise(pl.max_horizontal(its_p, end))
    least, most = (p - round(x * SECOND) for x in NOISE_KEPT_S)
    cut_start = pl.min_horizontal(pl.max_horizontal(its_end, pl.when(ratio >= 1).then(most)), least)
    overlaps = pl.when(later).then(its_p < end).otherwise(its_end > s)
    swamps = (its_s > p) | ((ratio >= 1 / FAINT) & (its_end > p))
    buried = exact & (ratio >= STRONGER) & pl.when(later).then(its_p < s + SECOND).otherwise(swamps)
    overlaps |= buried
    other = pl.col("other_event_id")
    listed = (
        pairs.filter(ratio >= UNSEEN, its_p < pl.col("cut_end"), its_end > pl.col("cut_start"))
        .sort(its_p, its_end)
        .group_by("record_id")
        .agg(listed=pl.struct(start=its_p, end=its_end))
    )
    found = (
        pairs.with_columns(both_placed=pl.col("event_placed") & pl.col("other_placed"))
        .filter(
            ratio >= FAINT,
            its_p < pl.col("cut_end"),
            its_end + CODA_S * SECOND > pl.col("cut_start"),
        )
        .sort(ratio, "other_event_id")
        .group_by("record_id")
        .agg(
            latest=pl.when(later).then(pl.max_horizontal(cut_end, p + SECOND)).min(),
            earliest=pl.when(~later).then(cut_start).max(),
            follows=other.filter(~later).last(),
            overlaps=other.filter(overlaps).last(),
            buried=buried.any(),
        )
    )
    records = records.join(listed, on="record_id", how="left")
    records = records.join(found, on="record_id", how="left").with_columns(
        pl.col("buried").fill_null(False)
    )
    # What would leave nothing of a triggered record is no help.
    start, stop = pl.max_horizontal("cut_start", "earliest"), pl.min_horizontal("cut_end", "latest")
    enough = stop - start >= 2 * SECOND
    return records.with_columns(
        cut_start=pl.when(enough).then(start).otherwise("cut_start"),
        cut_end=pl.when(enough).then(stop).otherwise("cut_end"),
    ).drop("earliest", "latest")


def _with_arrivals(pairs: pl.DataFrame, who: str) -> pl.DataFrame:
    """The earliest P, a late S, the end of the strong motion, and its size."""
    origin, magnitude = pl.col(f"{who}origin_time"), pl.col(f"{who}magnitude")
    known = (pl.col("km") ** 2 + pl.col(f"{who}depth_km").fill_null(0) ** 2).sqrt()
    km = known.fill_null(_UNKNOWN_KM)
    sizes = pairs[f"{who}magnitude"].fill_null(_UNKNOWN_MAGNITUDE).to_numpy()
    lasting = np.maximum(rupture_s(sizes), LEAST_SHAKING_S)

    def after(time: pl.Expr, seconds: pl.Expr) -> pl.Expr:
        return time + (seconds * SECOND).cast(pl.Int64)

    columns = {
        "p": after(origin, known.fill_null(0) / FASTEST_P_KM_S - 1),
        "s": after(latest_origin(origin), km / USUAL_S_KM_S),
        "end": after(latest_origin(origin), km / SLOWEST_S_KM_S + pl.lit(pl.Series(lasting))),
        "size": log_pga(magnitude, km),
        "exact": latest_origin(origin) == origin,
        "placed": known.is_not_null(),
    }
    pairs = pairs.with_columns(km=kilometres(pairs, "", who))
    return pairs.with_columns(x.alias(who + name) for name, x in columns.items())
