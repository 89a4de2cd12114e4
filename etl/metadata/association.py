"""Which stretches make up which record: by the header's event, by the catalogue, or as noise.

Each function gives rows of `MEMBERS`: a stretch, the record's event, and the times to cut at.
"""

from dataclasses import dataclass

import polars as pl

from sitelake.etl.geodesy import distance_and_azimuth
from sitelake.etl.metadata.events import (
    HYPOCENTRE,
    SAME_TIME,
    latest_origin,
    made_event_id,
    same_earthquakes,
)
from sitelake.etl.metadata.stations import SENSOR
from sitelake.etl.spans import SECOND, chained, pairs_between

MEMBERS = ("waveform_id", "event_id", "cut_start", "cut_end")
PLACE = ("event_latitude", "event_longitude", "event_depth_km")

SEGMENT_GAP = 30 * SECOND
KEPT_BEFORE_ORIGIN = 120 * SECOND
KEPT_AFTER_S = 360 * SECOND
FARTHEST_KM = 1000.0
SLOWEST_S_KM_S, FASTEST_S_KM_S = 2.8, 4.8
LONGEST_UNNAMED = 3700 * SECOND
NOISE_PAUSE = 600 * SECOND
NOISE_RECORD = 6 * 3600 * SECOND


@dataclass(frozen=True)
class Association:
    members: pl.DataFrame
    events: pl.DataFrame
    aliases: dict[str, str]
    """The catalogue's identifier for each header event that it also lists."""
    left_out: pl.DataFrame
    """Rows for `rejects`."""


def associate(waveforms: pl.DataFrame, catalogue: pl.DataFrame) -> Association:
    noise = waveforms.filter("noise")
    quakes = waveforms.filter(~pl.col("noise"))
    timed = pl.col("event_origin_time").is_not_null() | pl.col("event_name").is_not_null()

    runs = chained(
        quakes.filter(timed),
        ["event_name", *PLACE],
        "run",
        "event_origin_time",
        pl.col("event_origin_time") + SAME_TIME,
    )
    by_header, header_events = _named_by_headers(runs)
    aliases = same_earthquakes(header_events.drop_nulls("origin_time"), catalogue)

    segments = chained(
        quakes.filter(~timed), SENSOR, "segment", "start_time", pl.col("end_time") + SEGMENT_GAP
    )
    by_catalogue = _cut_by_catalogue(segments, catalogue)
    rest = segments.join(by_catalogue, on="segment", how="anti").with_columns(
        first=pl.col("start_time").min().over("segment"),
        last=pl.col("end_time").max().over("segment"),
    )
    too_long = pl.col("last") - pl.col("first") > LONGEST_UNNAMED
    unnamed, unnamed_events = _named_by_headers(
        chained(rest.filter(~too_long), PLACE, "run", "first", pl.col("last"))
    )

    members = pl.concat(
        [
            by_header.with_columns(pl.col("event_id").replace(aliases)),
            by_catalogue.select(MEMBERS),
            unnamed,
            _noise_members(noise),
        ]
    )
    events = pl.concat([catalogue, header_events.sort(HYPOCENTRE), unnamed_events]).unique(
        "event_id", keep="first"
    )
    left_out = rest.filter(too_long).select(
        path=pl.concat_str(SENSOR, separator="/"),
        reason=pl.lit("over an hour of data with no known event in it; give --events, or --noise"),
    )
    return Association(
        members, events.join(members, on="event_id", how="semi"), aliases, left_out.unique()
    )


def _named_by_headers(runs: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """An event for each run of stretches, from as much as their headers say."""
    events = runs.group_by("run").agg(
        pl.col("start_time", "event_name").min(),
        *(pl.col(f"event_{x}").min().alias(x) for x in HYPOCENTRE),
    )
    dated = events.with_columns(pl.coalesce("origin_time", "start_time"))
    names = [event["event_name"] or made_event_id(event) for event in dated.iter_rows(named=True)]
    events = events.with_columns(event_id=pl.Series(names, dtype=pl.String))
    members = runs.join(events.select("run", "event_id"), on="run").select(
        "waveform_id", "event_id", cut_start="start_time", cut_end="end_time"
    )
    return members, events.select("event_id", *HYPOCENTRE)


def _cut_by_catalogue(segments: pl.DataFrame, catalogue: pl.DataFrame) -> pl.DataFrame:
    """A record for each event whose S wave can fall within a sensor's unbroken data."""
    spans = segments.group_by("segment").agg(
        pl.col("start_time").min(),
        pl.col("end_time").max(),
        here_latitude=pl.col("latitude").max(),
        here_longitude=pl.col("longitude").max(),
    )
    earliest = spans["start_time"].to_numpy() - int(FARTHEST_KM / SLOWEST_S_KM_S + 120) * SECOND
    i, j = pairs_between(
        catalogue["origin_time"].to_numpy(), earliest, spans["end_time"].to_numpy()
    )
    pairs = spans[i].hstack(catalogue[j])
    epicentral_km, _ = distance_and_azimuth(
        pairs["here_latitude"], pairs["here_longitude"], pairs["latitude"], pairs["longitude"]
    )
    km = (pl.col("km") ** 2 + pl.col("depth_km").fill_null(0) ** 2).sqrt()
    origin = pl.col("origin_time")
    earliest_s = origin + (km.fill_null(0) / FASTEST_S_KM_S * SECOND).cast(pl.Int64)
    latest_s = latest_origin(origin) + ((km.fill_null(150) / SLOWEST_S_KM_S + 5) * SECOND).cast(
        pl.Int64
    )
    matches = (
        pairs.with_columns(km=pl.Series(epicentral_km, nan_to_null=True))
        .filter(
            km.fill_null(0) <= FARTHEST_KM,
            pl.col("start_time") < latest_s,
            pl.col("end_time") > earliest_s,
        )
        .select(
            "segment",
            "event_id",
            cut_start=origin - KEPT_BEFORE_ORIGIN,
            cut_end=latest_s + KEPT_AFTER_S,
        )
    )
    return (
        segments.lazy()
        .join(matches.lazy(), on="segment")
        .filter(pl.col("start_time") < pl.col("cut_end"), pl.col("end_time") > pl.col("cut_start"))
        .select("segment", *MEMBERS)
        .collect()
    )


def _noise_members(noise: pl.DataFrame) -> pl.DataFrame:
    """A measurement ends at a long pause, and a long one is cut into records of a few hours."""
    sittings = chained(noise, SENSOR, "sitting", "start_time", pl.col("end_time") + NOISE_PAUSE)
    first = pl.col("first")
    return (
        sittings.with_columns(first=pl.col("start_time").min().over("sitting"))
        .with_columns(
            piece=pl.int_ranges(
                (pl.col("start_time") - first) // NOISE_RECORD,
                (pl.col("end_time") - first - SECOND).clip(0) // NOISE_RECORD + 1,
            )
        )
        .explode("piece")
        .drop_nulls("piece")
        .with_columns(cut_start=first + pl.col("piece") * NOISE_RECORD)
        .select(
            "waveform_id",
            pl.lit(None, pl.String).alias("event_id"),
            "cut_start",
            cut_end=pl.col("cut_start") + NOISE_RECORD,
        )
    )
