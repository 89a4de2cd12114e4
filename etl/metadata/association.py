"""Which pieces make up which record: by the header's event, by the catalogue, or as noise.

A member is a piece with the record's `event_id`, and the times to cut at.
"""

from dataclasses import dataclass

import polars as pl

from sitelake.etl import warnings
from sitelake.etl.geodesy import kilometres
from sitelake.etl.metadata import events as quakes
from sitelake.etl.metadata.events import HYPOCENTRE, MINUTE, SAME_TIME, latest_origin
from sitelake.etl.metadata.findings import Findings, doubted, shown
from sitelake.etl.metadata.sensors import SENSOR
from sitelake.etl.metadata.versions import VOLUME
from sitelake.etl.spans import SECOND, as_text, chained, pairs_between

PLACE = ("event_latitude", "event_longitude", "event_depth_km")

SEGMENT_GAP = 30 * SECOND
KEPT_BEFORE_ORIGIN = 120 * SECOND
KEPT_AFTER_S = 360 * SECOND
FARTHEST_KM = 1000.0
SLOWEST_S_KM_S, FASTEST_S_KM_S = 2.8, 4.8
LONGEST_UNNAMED = 3700 * SECOND
NOISE_PAUSE = 60 * SECOND
"""Long enough to carry an instrument to another site."""
NOISE_RECORD = 6 * 3600 * SECOND
_HOUR = 60 * MINUTE


@dataclass(frozen=True)
class Association:
    members: pl.DataFrame
    events: pl.DataFrame
    """Every earthquake that is known, recorded or not."""
    accounts: pl.DataFrame
    """What each catalogue and header says, as `events.merged` gives it."""


def associate(
    pieces: pl.DataFrame, catalogue: pl.DataFrame, has_catalogue: bool, findings: Findings
) -> Association:
    catalogue = quakes.with_plausible_hypocentres(catalogue).rename({"event_id": "given_id"})
    shaking = _with_believed_origins(pieces.filter(~pl.col("noise")), catalogue)
    timed = pl.col("event_origin_time").is_not_null() | pl.col("event_name").is_not_null()

    # Files whose origin is only their own start agree on none, and are joined by overlapping.
    reach = (
        pl.when("origin_unsure").then("end_time").otherwise(pl.col("event_origin_time") + SAME_TIME)
    )
    runs = chained(
        shaking.filter(timed).with_columns(size=pl.when("origin_unsure").then("event_magnitude")),
        ["event_name", *PLACE, "size"],
        "run",
        "event_origin_time",
        reach,
    )
    accounts = quakes.merged(
        pl.concat(
            [catalogue.with_columns(witnesses=pl.concat_list("source_hash")), _accounts(runs)],
            how="diagonal_relaxed",
        )
    )
    events = quakes.earthquakes(accounts)
    by_header = _whole(runs.join(accounts.select("run", "event_id"), on="run"))

    segments = chained(
        shaking.filter(~timed), SENSOR, "segment", "start_time", pl.col("end_time") + SEGMENT_GAP
    )
    by_catalogue = _cut_by_catalogue(segments, events.filter("catalogued"))
    # In one download of an agency, some files name the earthquake and others leave it open.
    triggered = segments.filter(VOLUME.is_not_null(), "has_clock").join(
        by_catalogue, on="segment", how="anti"
    )
    if len(triggered):
        of_headers = events.filter(~pl.col("catalogued")).drop_nulls("latitude")
        by_catalogue = pl.concat([by_catalogue, _cut_by_catalogue(triggered, of_headers)])
    findings.leave_pieces(
        segments.join(by_catalogue, on="segment", how="semi"),
        "no catalogue's event falls within it",
    )
    rest = segments.join(by_catalogue, on="segment", how="anti")
    parted = _parted_by_a_gap(rest, by_catalogue)
    findings.leave_pieces(parted, "a gap of over 30 s parts it from its earthquake's S wave")
    rest = rest.join(parted, on="segment", how="anti").with_columns(
        begins=pl.col("start_time").min().over("segment"),
        ends=pl.col("end_time").max().over("segment"),
        name=pl.concat_str(SENSOR, separator="/"),
    )
    too_long = pl.col("ends") - pl.col("begins") > LONGEST_UNNAMED
    findings.leave_pieces(
        rest.filter(too_long),
        "over an hour of data with no known event in it; give --events, or --noise",
        "name",
    )
    runs = chained(rest.filter(~too_long), PLACE, "run", "begins", pl.col("ends"))
    unnamed = _accounts(runs).with_columns(event_id="given_id", catalogued=False)
    findings.warn(
        warnings.IMPLAUSIBLE_EVENT,
        unnamed.drop_nulls("implausible"),
        pl.format("it has {}, which is not used; give it in a catalogue", "implausible"),
    )
    events = pl.concat([events, unnamed.select(events.columns)]).unique("event_id", keep="first")
    parts = [
        by_header,
        by_catalogue,
        _whole(runs.join(unnamed.select("run", "event_id"), on="run")),
    ]
    members = pl.concat([*parts, _noise_members(pieces.filter("noise"))], how="diagonal")
    if has_catalogue:
        _doubt_unknown_events(members, events, findings)
    occasion = pl.from_epoch("cut_start", "us").dt.strftime("noise-%Y%m%dT%H%M%S")
    record_id = pl.concat_str(pl.coalesce("event_id", occasion), *SENSOR, separator="/")
    return Association(members.with_columns(record_id=record_id), events, accounts)


def _with_believed_origins(pieces: pl.DataFrame, catalogue: pl.DataFrame) -> pl.DataFrame:
    """SAC's numbers are often left at 0, which puts the origin, or a pick, at the first sample."""
    pieces = quakes.with_plausible_hypocentres(pieces, "event_")
    origin, start, p, s = (
        pl.col(x) for x in ("event_origin_time", "file_start", "p_time", "s_time")
    )
    unsure = (pl.col("format").str.starts_with("SAC") & ((origin - start).abs() < 1000)).fill_null(
        False
    )
    unset = pl.col("implausible").is_not_null() & pl.col("event_latitude").is_null()
    pieces = pieces.with_columns(
        pl.when(p.ne_missing(s), (time - start).abs() >= 1000).then(time).name.keep()
        for time in (p, s)
    ).with_columns(
        event_origin_time=pl.when(~(unsure & unset)).then(origin), origin_unsure=unsure & ~unset
    )

    files = (
        pieces.filter("origin_unsure")
        .group_by("source_hash")
        .agg(pl.col("end_time").max(), *(pl.col(f"event_{x}").first().alias(x) for x in HYPOCENTRE))
    )
    listed = catalogue.sort("origin_time").select(pl.col(HYPOCENTRE).name.prefix("other_"))
    i, j = pairs_between(
        listed["other_origin_time"].to_numpy(),
        files["origin_time"].to_numpy() - MINUTE,
        files["end_time"].to_numpy(),
    )
    pairs = quakes.compared(files[i].hstack(listed[j]))
    alike = quakes.Tolerance(float("inf"), quakes.RETIMED.km, quakes.RETIMED.magnitude)
    better = (
        pairs.filter(~quakes.SAME.holds().any().over("source_hash"), alike.holds())
        .sort("other_magnitude", "other_origin_time")
        .unique("source_hash", keep="last")
        .select("source_hash", better="other_origin_time")
    )
    pieces = pieces.join(better, on="source_hash", how="left", maintain_order="left")
    message = pl.format(
        "header and catalogue disagree: the header's origin is its first sample, and the catalogue's, "
        "which is used, is {} s later",
        shown((pl.col("better") - origin) / SECOND, 3),
    )
    found = pl.col("better").is_not_null()
    return doubted(pieces, warnings.EVENT_CONFLICT, found, message).with_columns(
        event_origin_time=pl.coalesce("better", origin),
        origin_unsure=pl.col("origin_unsure") & ~found,
    )


def _accounts(runs: pl.DataFrame) -> pl.DataFrame:
    """An account of an earthquake for each run of pieces, from as much as their headers say."""
    events = runs.group_by("run").agg(
        pl.col("start_time", "event_name", "path", "implausible").min(),
        *(pl.col(f"event_{x}").min().alias(x) for x in HYPOCENTRE),
        # An agency's raw and corrected copies may differ on the hypocentre, as do AFAD's revisions.
        witnesses=pl.concat_str(*SENSOR, "channel", VOLUME.fill_null(0), separator="/")
        .filter(~pl.col("format").str.starts_with("AFAD"))
        .unique(),
    )
    dated = events.with_columns(pl.coalesce("origin_time", "start_time"))
    names = [x["event_name"] or quakes.made_event_id(x) for x in dated.iter_rows(named=True)]
    return events.with_columns(given_id=pl.Series(names, dtype=pl.String), rank=-1).drop(
        "start_time", "event_name"
    )


def _whole(pieces: pl.DataFrame) -> pl.DataFrame:
    return pieces.with_columns(cut_start="start_time", cut_end="end_time")


def latest_s_time(origin: pl.Expr, hypocentral_km: pl.Expr) -> pl.Expr:
    return latest_origin(origin) + ((hypocentral_km / SLOWEST_S_KM_S + 5) * SECOND).cast(pl.Int64)


def _cut_by_catalogue(segments: pl.DataFrame, catalogue: pl.DataFrame) -> pl.DataFrame:
    """A record for each event whose S wave can fall within a sensor's unbroken data."""
    spans = segments.group_by("segment").agg(
        pl.col("start_time").min(),
        pl.col("end_time").max(),
        pl.col("latitude", "longitude").max().name.prefix("here_"),
    )
    earliest = spans["start_time"].to_numpy() - int(FARTHEST_KM / SLOWEST_S_KM_S + 120) * SECOND
    catalogue = catalogue.drop_nulls("origin_time")
    i, j = pairs_between(
        catalogue["origin_time"].to_numpy(), earliest, spans["end_time"].to_numpy()
    )
    pairs = spans[i].hstack(catalogue[j])
    km = (pl.col("km") ** 2 + pl.col("depth_km").fill_null(0) ** 2).sqrt()
    origin = pl.col("origin_time")
    earliest_s = origin + (km.fill_null(0) / FASTEST_S_KM_S * SECOND).cast(pl.Int64)
    latest_s = latest_s_time(origin, km.fill_null(150))
    matches = (
        pairs.with_columns(km=kilometres(pairs, "here_", ""))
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
        .collect()
    )


def _parted_by_a_gap(rest: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """Segments that would be a record's noise or coda, were its file unbroken."""
    keys = [*SENSOR, "source_hash"]
    within = rest.join(members.select(*keys, "cut_start", "cut_end").unique(), on=keys).filter(
        pl.col("start_time") < pl.col("cut_end"), pl.col("end_time") > pl.col("cut_start")
    )
    return rest.join(within, on="segment", how="semi")


def _doubt_unknown_events(members: pl.DataFrame, events: pl.DataFrame, findings: Findings) -> None:
    """A clock on local time shows as a listed event that is a whole number of hours from its record."""
    idle = events.filter("catalogued").join(members, on="event_id", how="anti")
    lost = events.filter(~pl.col("catalogued"))
    if idle.is_empty():
        lost = lost.filter(pl.col("origin_time").is_null())
    spans = (
        members.filter("has_clock")
        .join(lost.select("event_id", timed=pl.col("origin_time").is_not_null()), on="event_id")
        .group_by("event_id", "timed")
        .agg(pl.col("start_time").min(), pl.col("end_time").max())
    )
    idle = (
        idle.drop_nulls("origin_time").sort("origin_time").select("origin_time", listed="event_id")
    )
    start, end = spans["start_time"].to_numpy(), spans["end_time"].to_numpy()
    i, j = pairs_between(idle["origin_time"].to_numpy(), start - 15 * _HOUR, end + 13 * _HOUR)
    hours = ((pl.col("end_time") - pl.col("origin_time")) // (_HOUR // 2)) / 2
    hints = (
        spans[i]
        .hstack(idle[j])
        .with_columns(hours=hours)
        .filter(
            pl.col("hours") != 0,
            pl.col("origin_time") + pl.col("hours") * _HOUR > pl.col("start_time") - MINUTE,
        )
        .filter(pl.len().over("event_id") == 1)
        .select("event_id", "listed", "hours")
    )
    ahead, lag = pl.col("hours") > 0, shown(pl.col("hours").abs())
    hint = pl.format(
        "; {} would be, were the clock {} h {} UTC (see --timezone), or the catalogue's times {} h {} "
        "it (put their zone in their heading)",
        "listed",
        lag,
        pl.when(ahead).then(pl.lit("ahead of")).otherwise(pl.lit("behind")),
        lag,
        pl.when(ahead).then(pl.lit("behind")).otherwise(pl.lit("ahead of")),
    )
    findings.warn(
        warnings.EVENT_UNKNOWN,
        spans.join(hints, on="event_id", how="left").filter(
            ~pl.col("timed") | pl.col("listed").is_not_null()
        ),
        pl.format(
            "no listed event within 1,000 km is in the recording of {}{}",
            as_text("start_time"),
            hint.fill_null("; check the clock, the stations' positions and the catalogue"),
        ),
    )


def _noise_members(noise: pl.DataFrame) -> pl.DataFrame:
    """A measurement ends at a pause or a new setup. A long one is cut into records of some hours."""
    sittings = chained(
        _with_eras(noise),
        [*SENSOR, "era"],
        "sitting",
        "start_time",
        pl.col("end_time") + NOISE_PAUSE,
    )
    begins = pl.col("begins")
    return (
        sittings.with_columns(begins=pl.col("start_time").min().over("sitting"))
        .with_columns(
            part=pl.int_ranges(
                (pl.col("start_time") - begins) // NOISE_RECORD,
                (pl.col("end_time") - begins - SECOND).clip(0) // NOISE_RECORD + 1,
            )
        )
        .explode("part")
        .drop_nulls("part")
        .with_columns(cut_start=begins + pl.col("part") * NOISE_RECORD)
        .with_columns(event_id=pl.lit(None, pl.String), cut_end=pl.col("cut_start") + NOISE_RECORD)
    )


def _with_eras(noise: pl.DataFrame) -> pl.DataFrame:
    """An era begins where a channel goes on with another rate, calibration, direction or place."""
    channel, setup = [*SENSOR, "channel"], ["setup", "placing"]
    placing = pl.struct("x_m", "y_m", "^(user|table|epoch)_(latitude|longitude)$").hash()
    runs = (
        chained(
            noise.with_columns(placing=placing),
            [*channel, *setup],
            "run",
            "start_time",
            pl.col("end_time") + SECOND,
        )
        .group_by(*channel, *setup, "run")
        .agg(pl.col("start_time").min(), pl.col("end_time").max())
        .sort(*channel, "start_time", *setup)
    )
    changed = pl.struct(setup).ne_missing(pl.struct(setup).shift().over(channel))
    after = pl.col("start_time") > pl.col("end_time").cum_max().shift().over(channel) - SECOND
    breaks = runs.filter(changed & after).select(*SENSOR, era=pl.col("start_time") - SECOND)
    return noise.sort("start_time").join_asof(
        breaks.unique().sort("era"),
        left_on="start_time",
        right_on="era",
        by=SENSOR,
        coalesce=False,
        check_sortedness=False,
    )
