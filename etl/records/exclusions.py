"""The user's exclusions, which follow their records from one identifier to the next."""

import polars as pl

from sitelake.etl.metadata.plan import Plan
from sitelake.etl.spans import SECOND, in_microseconds, with_end_time
from sitelake.lake.files import to_arrow
from sitelake.lake.snapshot import Snapshot

SAME_EVENT = 65 * SECOND
_SENSOR = ["station_id", "sensor"]


def exclusion_rows(snapshot: Snapshot, reasons: pl.DataFrame) -> pl.DataFrame:
    """Rows of table `exclusions` for the lake's records, from their `record_id` and `reason`."""
    wanted = pl.col("record_id").is_in(reasons["record_id"].implode())
    samples = (
        snapshot.scan("components")
        .filter(wanted)
        .group_by("record_id")
        .agg(pl.col("waveform_ids").list.explode().unique().sort())
    )
    records = (
        snapshot.scan("records")
        .filter(wanted)
        .join(snapshot.scan("events").select("event_id", "origin_time"), on="event_id", how="left")
        .join(samples, on="record_id")
    )
    rows = with_end_time(in_microseconds(records.collect())).join(
        reasons.unique("record_id", keep="last"), on="record_id"
    )
    known_by = pl.struct("end_time", "origin_time", "waveform_ids")
    rows = rows.select("record_id", *_SENSOR, "start_time", "reason", known_by=known_by)
    return pl.DataFrame(to_arrow("exclusions", rows))


def described(snapshot: Snapshot) -> pl.DataFrame:
    """The exclusions, each with `known_by`. In format 1 they had only their record's start."""
    rows = snapshot.read("exclusions")
    bare = rows.filter(pl.col("known_by").is_null())
    if bare.is_empty():
        return rows
    records = snapshot.read("records").select("record_id", *_SENSOR, "start_time")
    by_name = bare.join(records, on="record_id", how="semi")
    renamed = bare.join(by_name, on="record_id", how="anti")
    by_start = renamed.drop("record_id").join(records, on=[*_SENSOR, "start_time"])
    found = pl.concat(x.select("record_id", "reason") for x in (by_name, by_start))
    lost = renamed.join(records, on=[*_SENSOR, "start_time"], how="anti")
    return pl.concat([rows.drop_nulls("known_by"), exclusion_rows(snapshot, found), lost])


def followed(exclusions: pl.DataFrame, stored: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """The exclusions, each under the identifier that its record is about to have, and `found`.

    A record is known again by its samples, or by its sensor and time. One that was in the lake beside
    the excluded one is its neighbour, and never inherits.
    """
    rows = exclusions.with_row_index("exclusion")
    old = in_microseconds(rows.unnest("known_by")).with_columns(
        pl.coalesce("end_time", "start_time")
    )
    by_samples = old.explode("waveform_ids").join(
        plan.offered, left_on="waveform_ids", right_on="waveform_id"
    )
    by_time = old.join(plan.records, on=_SENSOR).filter(
        pl.col("start_time") < pl.col("cut_end"), pl.col("end_time") >= pl.col("cut_start")
    )
    pairs = (
        pl.concat(x.select("exclusion", new="record_id_right") for x in (by_samples, by_time))
        .unique()
        .join(old.drop(_SENSOR), on="exclusion")
        .join(plan.records, left_on="new", right_on="record_id")
    )
    same_name = pl.col("new") == pl.col("record_id")
    neighbour = pl.col("new").is_in(stored["record_id"].implode()) & ~same_name
    apart = (pl.col("event_origin_time") - pl.col("origin_time")).abs()
    length, new_length = (
        pl.col("end_time") - pl.col("start_time"),
        pl.col("cut_end") - pl.col("cut_start"),
    )
    shared = pl.min_horizontal("end_time", "cut_end") - pl.max_horizontal("start_time", "cut_start")
    retimed = (pl.len().over("exclusion") == 1) & (shared <= 0)
    pairs = pairs.filter(
        ~neighbour,
        same_name | ~same_name.any().over("exclusion"),
        same_name
        | retimed
        | (apart <= SAME_EVENT).fill_null(2 * shared > pl.min_horizontal(length, new_length)),
    ).filter(apart.eq_missing(apart.min().over("exclusion")))
    rows = rows.join(pairs.select("exclusion", "new"), on="exclusion", how="left")
    # An identifier that has gone to another earthquake must not exclude that one.
    taken = pl.col("record_id").is_in(plan.records["record_id"].implode())
    return rows.with_columns(
        record_id=pl.coalesce("new", pl.when(~taken).then("record_id")),
        found=pl.col("new").is_not_null(),
    ).drop("exclusion", "new")
