"""Each of the user's edits, as a commit."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import polars as pl

from sitelake.etl.records import exclusions
from sitelake.etl.records.corrections import PHASES, WINDOW, correction_rows
from sitelake.lake.errors import InputError
from sitelake.lake.schema import TIME
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.staleness import NOISE, record_parts
from sitelake.lake.tables.core import ACCEPTED_WARNINGS
from sitelake.lake.writer import Writer
from sitelake.records import find_record

Time = datetime | str | float
"""In UTC unless it says otherwise; a number counts seconds from the record's first sample."""
WARNING_KEY = [x for x in ACCEPTED_WARNINGS.schema.names if x != "reason"]
_EDGE = timedelta(milliseconds=10)


def set_excluded(writer: Writer, names: tuple[str, ...], reason: str | None, *, undo: bool) -> None:
    snapshot = writer.snapshot
    held = exclusions.described(snapshot)
    waiting = set(held["record_id"]) - set(snapshot.read("records")["record_id"]) if undo else set()
    records = [find_record(snapshot, name) for name in names if name not in waiting]
    ids = [*(x["record_id"].item() for x in records), *waiting.intersection(names)]
    rows = held.filter(~pl.col("record_id").is_in(ids).fill_null(False))
    if not undo:
        reasons = pl.DataFrame({"record_id": ids}).with_columns(reason=pl.lit(reason, pl.String))
        rows = pl.concat([rows, exclusions.exclusion_rows(snapshot, reasons)])
    turned = (x for x in records if (x["record_id"].item() in held["record_id"]) == undo)
    parts = record_parts(x["event_id"].item() for x in turned)
    writer.replace_tables({"exclusions": rows}, outdates=parts)


def set_pick(writer: Writer, name: str, phase: str, time: Time | None) -> None:
    """Records follow only with the next ingest, which is left due."""
    if phase not in PHASES:
        raise InputError(f"the phase should be P or S, not {phase}")
    held = writer.snapshot.read("corrections")
    record = _record(writer.snapshot, held, name, undo=time is None)
    own = pl.col("record_id") == record["record_id"]
    rows = held.filter(~(own & (pl.col("kind") == phase)))
    if time is not None:
        if record["event_id"] is None:
            raise InputError(f"{record['record_id']} is ambient noise, which has no picks")
        moment, (start, end) = _moment(time, record), _span(record)
        # P can precede a triggered record's start.
        if not start - timedelta(seconds=60 * (phase == "P")) <= moment <= end:
            raise InputError(f"{moment} is outside {record['record_id']}, from {start} to {end}")
        for other in rows.filter(own)["time"]:
            if moment >= other if phase == "P" else moment <= other:
                raise InputError(
                    f"P should come before S, and the other pick was moved to {other}; move that first"
                )
        rows = pl.concat([rows, _rows(writer.snapshot, record, phase, [(moment, None)])])
    writer.replace_tables({"corrections": rows}, ingest_due=True)


def set_rejected(
    writer: Writer, name: str, spans: Sequence[tuple[Time, Time]], *, undo: bool
) -> None:
    held = writer.snapshot.read("corrections")
    record = _record(writer.snapshot, held, name, undo=undo)
    if record["event_id"]:
        raise InputError(f"{record['record_id']} is an earthquake's one window; `exclude` it")
    own = (pl.col("record_id") == record["record_id"]) & (pl.col("kind") == WINDOW)
    kept = held.filter(own).select("time", "until").rows()
    for start, end in ((_moment(a, record), _moment(b, record)) for a, b in spans):
        if end <= start:
            raise InputError(f"a span should end after it starts, not {start} to {end}")
        if not undo and (end <= _span(record)[0] or start >= _span(record)[1]):
            raise InputError(f"{start} to {end} is outside {record['record_id']}")
        rests = (x for a, b in kept for x in ((a, min(b, start)), (max(a, end), b)))
        kept = [(a, b) for a, b in rests if b - a > _EDGE] + [(start, end)] * (not undo)
    if "n_samples" in record:
        rows = _rows(writer.snapshot, record, WINDOW, kept)
    else:
        rows = held.filter(own, pl.col("time").is_in([a for a, _ in kept]))
    writer.replace_tables({"corrections": pl.concat([held.filter(~own), rows])}, outdates=[NOISE])


def set_accepted(
    writer: Writer, wanted: Mapping[str, str | None], reason: str | None, *, undo: bool
) -> None:
    held = writer.snapshot.read("accepted_warnings")
    chosen = (held if undo else writer.snapshot.read("warnings")).filter(
        pl.col(name).eq_missing(pl.lit(x, pl.String)) for name, x in wanted.items()
    )
    if chosen.is_empty():
        stated = ", ".join(f"{name} {x}" for name, x in wanted.items() if x is not None)
        table = "accepted_warnings" if undo else "warnings"
        raise InputError(f"table `{table}` has no row with {stated}")
    new = chosen.select(WARNING_KEY).unique().with_columns(reason=pl.lit(reason, pl.String))
    rows = held.join(new, on=WARNING_KEY, how="anti", nulls_equal=True)
    writer.replace_tables({"accepted_warnings": rows if undo else pl.concat([rows, new])})


def _record(snapshot: Snapshot, held: pl.DataFrame, name: str, *, undo: bool) -> dict[str, Any]:
    """An edit can be undone while its record is away."""
    own, records = held.filter(record_id=name), snapshot.scan("records").filter(record_id=name)
    if undo and len(own) and records.collect().is_empty():
        return {"record_id": name, "event_id": None, "start_time": own[0, "start_time"]}
    return find_record(snapshot, name).row(0, named=True)


def _span(record: Mapping[str, Any]) -> tuple[datetime, datetime]:
    length = timedelta(seconds=record["n_samples"] / record["sampling_rate_hz"])
    return record["start_time"], record["start_time"] + length


def _moment(time: Time, record: Mapping[str, Any]) -> datetime:
    try:
        if isinstance(time, int | float):
            moment: datetime = record["start_time"] + timedelta(seconds=time)
        else:
            moment = datetime.fromisoformat(str(time))
    except (ValueError, OverflowError):
        raise InputError(
            f"{time} should be a time such as 2024-03-25T12:00:07.25, or a number of seconds"
        ) from None
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _rows(
    snapshot: Snapshot, record: Mapping[str, Any], kind: str, times: Sequence[tuple[Any, Any]]
) -> pl.DataFrame:
    schema = dict.fromkeys(("time", "until"), pl.Datetime("us", TIME.tz))
    rows = pl.DataFrame(times, schema, orient="row")
    return correction_rows(
        snapshot, rows.with_columns(record_id=pl.lit(record["record_id"]), kind=pl.lit(kind))
    )
