"""The records that the inputs of a period call for, worked out from headers alone.

The plan depends on what the inputs are and not on when each came, so it is the same after any
order of ingests. Each record's `inputs_hash` then shows whether the lake has it as planned.

Decisions are made on pieces: stretches, cut wherever an epoch or an override begins or ends.
"""

from dataclasses import dataclass

import polars as pl
import xxhash

from sitelake.etl import warnings
from sitelake.etl.geodesy import distance_and_azimuth
from sitelake.etl.metadata import clocks, events, positions, sensors
from sitelake.etl.metadata.association import FARTHEST_KM, associate
from sitelake.etl.metadata.axes import with_axes
from sitelake.etl.metadata.calibration import CALIBRATION, with_calibration
from sitelake.etl.metadata.claims import Claims
from sitelake.etl.metadata.epochs import with_epochs
from sitelake.etl.metadata.events import HYPOCENTRE
from sitelake.etl.metadata.findings import Findings, doubted, shown
from sitelake.etl.metadata.neighbours import without_neighbours
from sitelake.etl.metadata.overrides import with_overrides
from sitelake.etl.metadata.picks import with_picks
from sitelake.etl.metadata.sensors import SENSOR
from sitelake.etl.metadata.versions import chosen_versions, with_setup
from sitelake.etl.metadata.win import with_win_names

PIECE_FIELDS = (
    *("waveform_id", "from_sample", "n_samples", "start_time", "preference"),
    *("channel", "axis", "azimuth_deg", "dip_deg", "response_id", "in_counts", *CALIBRATION),
)
_EVENT = [f"event_{name}" for name in HYPOCENTRE]
_DISTANCES = ("epicentral_km", "hypocentral_km", "back_azimuth_deg")


@dataclass(frozen=True)
class Plan:
    records: pl.DataFrame
    """With times in microseconds, the event's columns, and a `group` that is picked together."""
    pieces: pl.DataFrame
    """`record_id`, `PIECE_FIELDS`, and the `source_hash`, `file` and `row` of the samples."""
    offered: pl.DataFrame
    """`record_id` and `waveform_id` of those, and of the other versions."""
    epochs: pl.Series
    """The rows of `responses` that hold some piece."""
    stations: pl.DataFrame
    claims: Claims
    findings: Findings


def make_plan(claims: Claims) -> Plan:
    findings = Findings()
    pieces = claims.stretches.with_columns(
        from_sample=pl.lit(0, pl.Int32), file_start=pl.col("start_time").min().over("source_hash")
    )
    pieces, responses = with_win_names(pieces, claims.rows("responses"))
    pieces = clocks.in_utc(sensors.with_name_parts(pieces), findings)
    pieces = with_overrides(pieces, claims.rows("overrides"), claims.sources, findings)
    pieces = sensors.with_sensors(clocks.corrected(pieces), responses["station_id"], findings)
    pieces = with_calibration(with_epochs(pieces, responses), responses["unit"].count() > 0)
    pieces, table_values = positions.with_table_values(
        sensors.with_networks(pieces), claims.rows("station_entries"), claims.sources, findings
    )
    pieces = with_setup(sensors.joined_by_place(positions.with_positions(pieces, table_values)))
    epochs, pieces = pieces["epochs"].explode().drop_nulls().unique(), pieces.filter("own")

    association = associate(pieces, claims.rows("catalogue"), claims.has_catalogue, findings)
    offered = _with_events(association.members, association.events)
    members = with_axes(chosen_versions(offered, findings), findings)
    findings.warn_of_doubts(members)
    findings.reject("metadata", members.select(path="epoch_path", reason="refusal").drop_nulls())
    records = _records(members)
    events.account_for(association.accounts, offered["event_id"], records["event_id"], findings)
    records = with_picks(records, claims.rows("picks"), association, findings, whole=claims.whole)
    records = without_neighbours(records, association.events)
    findings.warn_of_doubts(_with_places_doubted(records))

    members = _within_cuts(members, records, findings)
    used = members.select("record_id", *PIECE_FIELDS, "source_hash", "file", "row").sort(
        "record_id", "axis", "start_time", "waveform_id"
    )
    return Plan(
        _with_hashes(records.drop("x_m", "y_m"), used).sort("group", "record_id"),
        used,
        offered.select("record_id", "waveform_id"),
        epochs,
        positions.station_rows(pieces, table_values),
        claims,
        findings,
    )


def _with_events(members: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    known = known.select("event_id", "catalogued", pl.col(HYPOCENTRE).name.prefix("event_"))
    members = members.drop(_EVENT).join(known, on="event_id", how="left")
    ends = ("latitude", "longitude", "event_latitude", "event_longitude")
    paths = members.select(ends).drop_nulls().unique()
    km, azimuth = distance_and_azimuth(*paths)
    paths = paths.with_columns(
        epicentral_km=pl.Series(km, nan_to_null=True).round(6),
        back_azimuth_deg=pl.Series(azimuth, nan_to_null=True).round(4),
    )
    return members.join(paths, on=ends, how="left").with_columns(
        hypocentral_km=(pl.col("epicentral_km") ** 2 + pl.col("event_depth_km") ** 2).sqrt()
    )


def _records(members: pl.DataFrame) -> pl.DataFrame:
    """A record is where its first placed component was as the earthquake began."""
    begun = (pl.col("start_time") <= pl.col("event_origin_time")).fill_null(False)
    return (
        members.with_columns(group=pl.coalesce("event_id", "record_id"))
        .sort(pl.col("latitude").is_not_null(), begun, "start_time", -pl.col("axis"), "waveform_id")
        .group_by("record_id")
        .agg(
            pl.col("group", "event_id", *SENSOR, "sampling_rate_hz", *_EVENT).last(),
            pl.col("latitude", "longitude", "x_m", "y_m", *_DISTANCES).last(),
            sensor_position=pl.struct(positions.POSITION).last(),
            cut_start=pl.max_horizontal("cut_start", "start_time").min(),
            cut_end=pl.min_horizontal("cut_end", "end_time").max(),
            has_clock=pl.col("has_clock").all(),
            origin_unsure=(pl.col("origin_unsure") & ~pl.col("catalogued")).any(),
            header_p=pl.col("p_time").min(),
            header_s=pl.col("s_time").min(),
        )
    )


def _with_places_doubted(records: pl.DataFrame) -> pl.DataFrame:
    message = pl.format(
        "the station, at {}, is {} km from the event, at {}; check both for a lost sign or a swap",
        positions.place(),
        shown("epicentral_km"),
        positions.place("event_"),
    )
    far = pl.col("epicentral_km") > 2 * FARTHEST_KM
    return doubted(records, warnings.IMPLAUSIBLE_POSITION, far, message)


def _within_cuts(members: pl.DataFrame, records: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    cuts = records.select("record_id", "cut_start", "cut_end")
    members = members.drop("cut_start", "cut_end").join(cuts, on="record_id")
    inside = (pl.col("start_time") < pl.col("cut_end")) & (pl.col("end_time") > pl.col("cut_start"))
    inside |= ~inside.any().over("record_id")
    findings.leave_pieces(members.filter(~inside), "it lies within another earthquake")
    return members.filter(inside)


def _with_hashes(records: pl.DataFrame, pieces: pl.DataFrame) -> pl.DataFrame:
    """`sensor_position` is left out, so that a sensor placed anew keeps its spectra."""
    described = pieces.group_by("record_id").agg(
        text=pl.struct(PIECE_FIELDS).struct.json_encode().str.join()
    )
    texts = records.join(described, on="record_id", maintain_order="left").select(
        pl.struct(records.drop("sensor_position").columns).struct.json_encode() + pl.col("text")
    )
    hashes = [xxhash.xxh3_64_hexdigest(text.encode()) for text in texts.to_series()]
    return records.with_columns(inputs_hash=pl.Series(hashes, dtype=pl.String))
