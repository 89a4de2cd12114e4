"""The waveforms' headers, with what ingest's options said of their files."""

import polars as pl

from sitelake.etl.units import parse_unit
from sitelake.lake.snapshot import Snapshot


def marked_waveforms(snapshot: Snapshot) -> pl.LazyFrame:
    """Adds `noise`, applies --station-code, and gives --unit to files that state none.

    `unit_given` marks the latter: for them a response, if one comes, prevails.
    """
    marks = (
        snapshot.read("sources")
        .sort("run_id", "path")
        .group_by("source_hash")
        .agg(
            pl.col("noise").any(),
            pl.col("unit", "station_code").drop_nulls().last().name.prefix("given_"),
        )
    )
    units = {text: parse_unit(text) for text in marks["given_unit"].drop_nulls().unique()}
    unit, scale = (
        pl.col("given_unit").replace_strict(
            {text: x[i] for text, x in units.items()}, default=None, return_dtype=kind
        )
        for i, kind in enumerate((pl.String, pl.Float64))
    )
    return (
        snapshot.waveform_headers()
        .join(marks.lazy(), on="source_hash", how="left", maintain_order="left")
        .with_columns(
            pl.coalesce("unit", unit),
            pl.coalesce("scale", scale),
            unit_given=pl.col("unit").is_null(),
            station_id=pl.coalesce("given_station_code", pl.col("station_id").replace("", None)),
        )
    )
