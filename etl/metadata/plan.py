"""The records that a lake's inputs call for, worked out from headers alone.

The plan depends on what the inputs are and not on when each came, so it is the same after any
order of ingests. Each record's `inputs_hash` then shows whether the lake has it as planned.
"""

from dataclasses import dataclass

import polars as pl
import xxhash

from sitelake.etl.geodesy import distance_and_azimuth
from sitelake.etl.metadata import stations
from sitelake.etl.metadata.association import associate
from sitelake.etl.metadata.events import HYPOCENTRE, merge_catalogues
from sitelake.etl.metadata.marks import marked_waveforms
from sitelake.etl.metadata.stations import SENSOR
from sitelake.etl.sources.update import ranked_rows
from sitelake.etl.spans import SECOND, in_microseconds
from sitelake.lake.snapshot import Snapshot

PICK_REACH = 600 * SECOND
_CALIBRATION = ("scale", "unit", "band_low_hz", "band_high_hz", "azimuth_deg", "dip_deg")
STRETCH_FIELDS = ("waveform_id", "channel", "start_time", "n_samples", "response_id", *_CALIBRATION)


@dataclass(frozen=True)
class Plan:
    records: pl.DataFrame
    """With times in microseconds, the event's columns, and a `group` that is picked together."""
    stretches: pl.DataFrame
    """`record_id`, `STRETCH_FIELDS`, and the `file` and `row` of the samples."""
    stations: pl.DataFrame
    left_out: pl.DataFrame
    unused_picks: int


def make_plan(snapshot: Snapshot) -> Plan:
    sources = snapshot.read("sources")

    def given(rows: pl.LazyFrame) -> pl.DataFrame:
        return ranked_rows(sources, in_microseconds(rows.collect()))

    length = (pl.col("n_samples") / pl.col("sampling_rate_hz") * SECOND).round().cast(pl.Int64)
    waveforms = given(marked_waveforms(snapshot)).with_columns(
        end_time=pl.col("start_time") + length
    )
    nameless = sources.join(
        waveforms.filter(pl.col("station_id").is_null()), on="source_hash", how="semi"
    )
    nameless = nameless.select(
        "path", reason=pl.lit("the file names no station; give --station-code")
    )
    waveforms = waveforms.drop_nulls("station_id")
    responses = given(snapshot.scan("responses").drop("frequencies_hz", "gains", "phases_rad"))
    table_values = stations.table_values(waveforms, given(snapshot.scan("station_entries")))
    waveforms = stations.with_responses(stations.with_borehole_depths(waveforms), responses)
    waveforms = stations.with_table_values(waveforms, table_values)

    catalogue, aliases = merge_catalogues(given(snapshot.scan("catalogue")))
    association = associate(waveforms, catalogue)
    members = association.members.join(waveforms, on="waveform_id").with_columns(
        record_id=pl.concat_str(_occasion(), *SENSOR, separator="/")
    )
    members, other_rates = _at_one_rate(members)
    records = _with_events(_records(members), association.events)
    picks = given(snapshot.scan("picks")).with_columns(
        pl.col("event_id").replace(aliases | association.aliases),
        pl.col("station_id").replace(stations.full_names(records["station_id"])),
    )
    records, unused_picks = _with_picks(records, picks, catalogue["event_id"])
    # Of one channel given as acceleration, velocity and displacement, the first is used.
    stretches = members.select("record_id", *STRETCH_FIELDS, "file", "row").sort(
        "record_id",
        "channel",
        -pl.col("unit").fill_null("").str.len_bytes().cast(pl.Int32),
        "start_time",
        "waveform_id",
    )
    return Plan(
        _with_hashes(records, stretches).sort("group", "record_id"),
        stretches,
        stations.station_rows(waveforms, table_values),
        pl.concat([nameless, association.left_out, other_rates]),
        unused_picks,
    )


def _occasion() -> pl.Expr:
    start = pl.from_epoch("cut_start", "us").dt.strftime("noise-%Y%m%dT%H%M%S")
    return pl.coalesce("event_id", start)


def _at_one_rate(members: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Keep each record's rate that has the most components, and of those the highest."""
    rate = pl.col("sampling_rate_hz")
    members = members.with_columns(
        channels=pl.col("channel").n_unique().over("record_id", "sampling_rate_hz")
    )
    best = rate.filter(pl.col("channels") == pl.col("channels").max()).max().over("record_id")
    members = members.with_columns(best=best)
    reason = pl.format("{} is at {} Hz, and the record at {} Hz", "channel", rate, "best")
    left_out = members.filter(rate != pl.col("best")).select(path="record_id", reason=reason)
    return members.filter(rate == pl.col("best")), left_out.unique()


def _records(members: pl.DataFrame) -> pl.DataFrame:
    return (
        members.with_columns(group=pl.coalesce("event_id", "record_id"))
        .group_by("record_id")
        .agg(
            pl.col("group", "event_id", *SENSOR, "sampling_rate_hz").first(),
            pl.col("latitude", "longitude").max(),
            cut_start=pl.max_horizontal("cut_start", "start_time").min(),
            cut_end=pl.min_horizontal("cut_end", "end_time").max(),
            has_clock=pl.col("has_clock").all(),
            header_p=pl.col("p_time").min(),
            header_s=pl.col("s_time").min(),
        )
    )


def _with_events(records: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    events = events.rename({name: f"event_{name}" for name in HYPOCENTRE})
    records = records.join(events, on="event_id", how="left")
    km, azimuth = distance_and_azimuth(
        *(records[name] for name in ("latitude", "longitude", "event_latitude", "event_longitude"))
    )
    return records.with_columns(
        epicentral_km=pl.Series(km, nan_to_null=True).round(6),
        back_azimuth_deg=pl.Series(azimuth, nan_to_null=True).round(4),
    ).with_columns(
        hypocentral_km=(pl.col("epicentral_km") ** 2 + pl.col("event_depth_km") ** 2).sqrt()
    )


def _with_picks(
    records: pl.DataFrame, picks: pl.DataFrame, catalogued: pl.Series
) -> tuple[pl.DataFrame, int]:
    """A pick belongs to the event that it names; failing that, to the record that it falls in."""
    picks = picks.with_row_index("pick").rename({"sensor": "its_sensor", "event_id": "its_event"})
    spans = records.drop_nulls("event_id").select(
        "record_id", "event_id", *SENSOR, "cut_start", "cut_end", "event_origin_time"
    )
    time, start, end = pl.col("time"), pl.col("cut_start"), pl.col("cut_end")
    named = spans.join(
        picks, left_on=["event_id", "station_id"], right_on=["its_event", "station_id"]
    ).filter(time.is_between(start - PICK_REACH, end + PICK_REACH))
    known = pl.concat([catalogued, spans["event_id"]]).implode()
    strays = picks.filter(~pl.col("its_event").is_in(known).fill_null(False))
    # Of the records that hold a pick, it goes to the one whose event came last before it.
    by_time = (
        spans.join(strays, on="station_id")
        .filter(
            time.is_between(start, end),
            (time > pl.col("event_origin_time")).fill_null(True),
            pl.col("its_event").is_null() | ~pl.col("event_id").is_in(catalogued.implode()),
        )
        .filter(
            pl.col("event_origin_time").eq_missing(pl.col("event_origin_time").max().over("pick"))
        )
    )
    used = pl.concat([named, by_time], how="diagonal").filter(
        (pl.col("its_sensor") == pl.col("sensor")).fill_null(True)
    )
    best = used.sort("rank", pl.col("its_sensor").is_not_null(), -time).group_by("record_id")
    times = best.agg(
        time.filter(pl.col("phase") == phase).last().alias(f"user_{phase.lower()}")
        for phase in "PS"
    )
    return records.join(times, on="record_id", how="left"), len(picks) - used["pick"].n_unique()


def _with_hashes(records: pl.DataFrame, stretches: pl.DataFrame) -> pl.DataFrame:
    described = stretches.group_by("record_id").agg(
        text=pl.struct(STRETCH_FIELDS).struct.json_encode().str.join()
    )
    texts = records.join(described, on="record_id", maintain_order="left").select(
        pl.struct(records.columns).struct.json_encode() + pl.col("text")
    )
    hashes = [xxhash.xxh3_64_hexdigest(text.encode()) for text in texts.to_series()]
    return records.with_columns(inputs_hash=pl.Series(hashes, dtype=pl.String))
