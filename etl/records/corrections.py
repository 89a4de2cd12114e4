"""The user's moved picks and rejected spans of noise. They follow their records as exclusions do."""

from dataclasses import replace

import polars as pl
import xxhash

from sitelake.etl import warnings
from sitelake.etl.metadata.findings import Findings
from sitelake.etl.metadata.plan import Plan
from sitelake.etl.records.exclusions import exclusion_rows, followed
from sitelake.etl.spans import SECOND
from sitelake.lake.files import to_arrow
from sitelake.lake.snapshot import Snapshot, among
from sitelake.lake.writer import Writer

PHASES, WINDOW = ("P", "S"), "window"
_OWN = ("record_id", "kind", "time", "until")
_LEAST_SHIFT = SECOND // 100
"""Less than this comes of laying samples out on their record's clock."""


def correction_rows(snapshot: Snapshot, rows: pl.DataFrame) -> pl.DataFrame:
    """Rows of table `corrections` for the lake's records, from record_id, kind, time and until."""
    known = exclusion_rows(snapshot, rows.select("record_id", reason=pl.lit(None, pl.String)))
    wanted, first = among("record_id", rows["record_id"]), pl.col("placement").list.first().struct
    offset = (first["place"] - first["from_sample"]) / pl.col("sampling_rate_hz") * SECOND
    anchors = (
        snapshot.scan("components")
        .filter(wanted)
        .join(snapshot.scan("records").filter(wanted), on="record_id")
        .sort("axis")
        .group_by("record_id")
        .agg(
            anchor=pl.struct(
                waveform_id=pl.col("waveform_ids").list.first(),
                start_time=pl.col("start_time")
                + pl.duration(microseconds=offset.round().cast(pl.Int64)),
            ).first()
        )
    )
    found = rows.select(_OWN).join(known.drop("reason"), on="record_id")
    return pl.DataFrame(to_arrow("corrections", found.join(anchors.collect(), on="record_id")))


def corrected(writer: Writer, plan: Plan, leaving: pl.Series) -> Plan:
    """The plan with the moved picks. The table is first brought to the plan's names and clocks."""
    if (rows := writer.snapshot.read("corrections")).is_empty():
        return plan
    rows = followed(writer.snapshot, rows.with_row_index("exclusion"), plan, leaving)
    rows = _on_new_clocks(rows, plan)
    writer.replace_tables({"corrections": rows.drop("exclusion", "found").unique(_OWN)})

    time = pl.col("time").dt.epoch("us")
    picks = rows.filter("found", pl.col("kind") != WINDOW).group_by("record_id")
    moved = picks.agg(time.filter(pl.col("kind") == x).max().alias(x) for x in PHASES)
    records = plan.records.join(moved, on="record_id", how="left", maintain_order="left")
    hashes = [
        held if p is None and s is None else xxhash.xxh3_64_hexdigest(f"{held} {p} {s}".encode())
        for held, p, s in records.select("inputs_hash", *PHASES).iter_rows()
    ]
    # A file's pick of the other phase gives way, where the two would be out of order.
    p, s, given_p, given_s = (pl.col(x) for x in (*PHASES, "user_p", "user_s"))
    records = records.with_columns(
        user_p=pl.coalesce(p, pl.when((given_p < s).fill_null(True)).then(given_p)),
        user_s=pl.coalesce(s, pl.when((given_s > p).fill_null(True)).then(given_s)),
        inputs_hash=pl.Series(hashes, dtype=pl.String),
    )
    return replace(plan, records=records.drop(PHASES))


def _on_new_clocks(rows: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """A pick was placed on the samples, so it moves with them."""
    lead = (pl.col("from_sample") / pl.col("sampling_rate_hz") * SECOND).round().cast(pl.Int64)
    starts = (
        plan.pieces.join(plan.records.select("record_id", "sampling_rate_hz"), on="record_id")
        .group_by("record_id", "waveform_id")
        .agg(now=(pl.col("start_time") - lead).min())
    )
    apart = pl.col("now") - pl.col("anchor").struct["start_time"].dt.epoch("us")
    shift = pl.duration(microseconds=pl.when(apart.abs() > _LEAST_SHIFT).then(apart).otherwise(0))
    return (
        rows.with_columns(pl.col("anchor").struct["waveform_id"])
        .join(starts, on=["record_id", "waveform_id"], how="left")
        .with_columns(
            pl.col("time", "until") + shift,
            anchor=pl.struct(
                "waveform_id", start_time=pl.col("anchor").struct["start_time"] + shift
            ),
        )
        .drop("waveform_id", "now")
    )


def settle(writer: Writer) -> None:
    """Describe each one's record as it now is. One whose record has left stays as it was."""
    if len(rows := writer.snapshot.read("corrections")):
        found = correction_rows(writer.snapshot, rows)
        waiting = rows.join(found, on="record_id", how="anti")
        writer.replace_tables({"corrections": pl.concat([found, waiting])})


def warn_of_waiting(snapshot: Snapshot, findings: Findings) -> None:
    if (held := snapshot.read("corrections")).is_empty():
        return
    rows = held.lazy().join(snapshot.scan("records"), on="record_id", how="anti")
    message = pl.format(
        "the correction of {} fits no record, and waits for it; the explorer's Edits can undo it",
        "record_id",
    )
    findings.warn(
        warnings.OVERRIDE_UNUSED, rows.select(message=message).collect(), pl.col("message")
    )
