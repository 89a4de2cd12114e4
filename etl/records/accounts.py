"""Closing an ingest's books: what became of every input, and what is implausible in its records.

Tables `rejects`, `unused` and `warnings` are made anew each time, so a row goes when its cause does.
"""

import polars as pl

from sitelake.etl import warnings
from sitelake.etl.metadata.claims import READER_VERSION
from sitelake.etl.metadata.findings import shown
from sitelake.etl.metadata.neighbours import log_pga
from sitelake.etl.metadata.plan import Plan
from sitelake.etl.sources.batches import deleted_alone
from sitelake.etl.spans import as_text
from sitelake.lake.snapshot import Snapshot

LEAST_PGA_M_S2, MOST_PGA_M_S2 = 1e-8, 50.0
MOST_LOG_MISFIT, FELT_M_S2 = 2.5, 0.05
_READ_ALIKE_BEFORE = ("NIED", "JMA", "ESM", "SAF", "MSEED")
_TRACE = ["source_hash", "station_id", "sensor", "channel"]
_COUNTED = {
    "event": "catalogue",
    "pick": "picks",
    "row": "station_entries",
    "override": "overrides",
}


def accounts(snapshot: Snapshot, plan: Plan, failures: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """`failures` are the planned records that could not be made."""
    findings, claims = plan.findings, plan.claims
    remarks = claims.rows("remarks").with_columns(
        text=pl.concat_str("name", "reason", separator=": ", ignore_nulls=True)
    )
    findings.warn(warnings.INPUT_DOUBTED, remarks.filter(fate="doubted"), pl.col("text"))
    unread = snapshot.read("rejects").filter(stage="read")
    _doubt_outdated(claims.sources, unread, plan)
    findings.reject("record", failures)
    _doubt_records(snapshot, plan)
    _doubt_partly_calibrated(snapshot, plan)
    _account_for_traces(snapshot, plan, failures)
    findings.leave(
        "channel",
        claims.rows("responses").filter(~pl.col("response_id").is_in(plan.epochs.implode())),
        pl.concat_str(
            "station_id",
            "sensor",
            "channel",
            as_text("start_time"),
            separator=" ",
            ignore_nulls=True,
        ),
        "no recording is of this channel and epoch",
    )
    parts = pl.concat(
        [
            findings.unused,
            remarks.filter(pl.col("fate") != "doubted").select(findings.unused.columns),
        ]
    )
    others = claims.sources.filter(kind="other").select(
        "path", kind=pl.lit("file"), reason=pl.col("passed_over").fill_null("a plot or a document")
    )
    unused = [
        parts.join(claims.files.select("source_hash", "path"), on="source_hash").drop(
            "source_hash"
        ),
        others,
        unread.select("path", "reason", kind=pl.lit("file")),
    ]
    rejects = [
        unread,
        remarks.filter(fate="rejected").select("path", stage=pl.lit("metadata"), reason="text"),
        findings.rejects,
    ]
    return {
        "rejects": pl.concat(rejects, how="diagonal"),
        "unused": pl.concat(unused, how="diagonal"),
        "warnings": findings.warnings.unique(),
    }


def tally(snapshot: Snapshot) -> pl.DataFrame:
    """For each `kind` of input, how many the lake has `read`, and how many of them are `used`."""
    left = dict(snapshot.read("unused")["kind"].value_counts().rows())
    unread = snapshot.read("remarks").filter(pl.col("fate") != "doubted")["kind"]
    held = {
        kind: sum(x.rows for x in snapshot.manifest.files_of(table))
        for kind, table in _COUNTED.items()
    }
    traces = snapshot.waveform_headers().select(pl.struct(_TRACE).n_unique()).collect().item()
    rows = [
        (kind, read, read - left.get(kind, 0))
        for kind, count in ({"trace": traces} | held).items()
        if (read := count + int((unread == kind).sum()))
    ]
    return pl.DataFrame(rows, {"kind": pl.String, "read": pl.Int64, "used": pl.Int64}, orient="row")


def _account_for_traces(snapshot: Snapshot, plan: Plan, failures: pl.DataFrame) -> None:
    """A trace is one channel of one file. It is used if a record has any of its samples."""
    findings, paths = plan.findings, plan.claims.files.select("source_hash", "path")
    components = snapshot.scan("components").select("record_id", "axis", waveform_id="waveform_ids")
    used = components.explode("waveform_id").collect()
    lost = plan.pieces.join(used, on=["record_id", "waveform_id"], how="anti")
    kept = used.join(plan.pieces.select("waveform_id", "source_hash").unique(), on="waveform_id")
    kept = kept.join(lost, on=["record_id", "axis"], how="semi").join(paths, on="source_hash")
    lost = (
        lost.join(
            kept.group_by("record_id", "axis").agg(other=pl.col("path").min()),
            on=["record_id", "axis"],
            how="left",
        )
        .join(failures.select("reason", record_id="path"), on="record_id", how="left")
        .join(paths, on="source_hash")
        .join(plan.records.select("record_id", "event_id", "station_id"), on="record_id")
    )
    differs = pl.format(
        "its {} has other samples than that of {}, which is used", "channel", "other"
    )
    copies = lost.drop_nulls("other")
    advice = "; remove one, or part them with an override's sensor"
    findings.warn(warnings.COPIES_DIFFER, copies, pl.format("{}: {}", "path", differs) + advice)
    findings.leave_pieces(copies, differs + advice, "path")
    short = pl.format("it is under half as long as the rest of {}", "record_id")
    findings.leave_pieces(lost, pl.coalesce("reason", short))

    # The latest reason is the most particular: the stretch had come furthest.
    reasons = findings.set_aside.with_row_index("order")
    stretches = plan.claims.stretches.with_columns(
        used=pl.col("waveform_id").is_in(used["waveform_id"].implode())
    )
    traces = (
        stretches.filter(~pl.col("used").any().over(_TRACE))
        .join(reasons, on="waveform_id", how="left")
        .group_by(_TRACE)
        .agg(
            pl.col("start_time").min(),
            pl.col("reason").sort_by(pl.col("order").is_not_null(), _generic(), "reason").last(),
        )
    )
    name = pl.concat_str(*_TRACE[1:], as_text("start_time"), separator=" ", ignore_nulls=True)
    findings.leave(
        "trace", traces, name, pl.col("reason").fill_null("it is too short for a record")
    )


def _generic() -> pl.Expr:
    return ~pl.col("reason").str.starts_with("no catalogue") & ~pl.col("reason").str.starts_with(
        "it is under half"
    )


def _doubt_outdated(sources: pl.DataFrame, unread: pl.DataFrame, plan: Plan) -> None:
    held = sources.drop_nulls("source_hash").select("path", "format", "reader_version")
    old = pl.col("reader_version").ne_missing(READER_VERSION) & ~pl.col("format").is_in(
        _READ_ALIKE_BEFORE
    )
    for rows, message in (
        (
            held.join(unread, on="path", how="semi"),
            "it has become unreadable, and what it held before is still used; mend it, or `remove --file` it",
        ),
        (
            deleted_alone(sources),
            "it is gone from disk, and what it said still applies; `remove --file` takes it back",
        ),
        (
            held.filter(old),
            "an earlier sitelake read it, which got some such files wrong, and it could not be read "
            "again; ingest it from where it is now",
        ),
    ):
        plan.findings.warn(warnings.INPUT_OUTDATED, rows, message)


def _doubt_partly_calibrated(snapshot: Snapshot, plan: Plan) -> None:
    """Such a record stays in counts, where a ratio of its components holds only if they have one gain."""
    known = pl.col("calibration").struct.field("sensitivity").is_not_null()
    channel = pl.col("channel")
    records = (
        snapshot.scan("records")
        .filter(~pl.col("calibrated"))
        .select("record_id", "event_id", "station_id")
        .join(snapshot.scan("components"), on="record_id")
        .group_by("record_id", "event_id", "station_id")
        .agg(having=channel.filter(known).sort(), lacking=channel.filter(~known).sort())
        .filter(pl.col("having").list.len() > 0)
        .collect()
    )
    plan.findings.warn(
        warnings.RESPONSE_GUESSED,
        records,
        pl.format(
            "there is a response or unit for {} and none for {}, so all stay in counts, and H/V is "
            "wrong unless their gains are equal; give the rest by --stations, or an override's unit and gain",
            *(pl.col(x).list.join(" and ") for x in ("having", "lacking")),
        ),
    )


def _doubt_records(snapshot: Snapshot, plan: Plan) -> None:
    planned = plan.records.select(
        "record_id",
        "event_magnitude",
        "event_origin_time",
        "origin_unsure",
        other=pl.coalesce("overlaps", "follows"),
    )
    records = snapshot.read("records").join(planned, on="record_id")
    pga, warn = pl.col("pga_m_s2"), plan.findings.warn

    def flagged(flag: str) -> pl.Expr:
        return pl.col("flags").list.contains(flag)

    expected = log_pga(pl.col("event_magnitude"), pl.col("hypocentral_km"))
    misfit = pga.log10() - expected
    partial = flagged("ends_early") | (pl.col("s_time") < pl.col("start_time"))
    odd = ~pga.is_between(LEAST_PGA_M_S2, MOST_PGA_M_S2)
    odd |= ((misfit < -MOST_LOG_MISFIT) & ~partial) | (
        (misfit > MOST_LOG_MISFIT) & (pga > FELT_M_S2)
    )
    usual = pl.format(", where {} is usual", shown(10**expected, 1))
    warn(
        warnings.IMPLAUSIBLE_PGA,
        records.filter(odd),
        pl.format(
            "its peak is {} m/s²{}; it is kept. Check unit and gain, which an override can set",
            shown(pga, 2),
            pl.when(expected.is_not_null()).then(usual).otherwise(pl.lit("")),
        ),
    )
    outcome = (
        pl.when(flagged("buried"))
        .then(pl.lit("and is the stronger, so the record has no peak and no window"))
        .otherwise(pl.lit("so its peak and spectra are not wholly its own"))
    )
    warn(
        warnings.EVENTS_OVERLAP,
        records.filter(flagged("overlapped")),
        pl.format(
            "{} shakes the station at the same time, {}; `exclude` it, or if the two are one, drop one "
            "from the catalogue",
            "other",
            outcome,
        ),
    )
    warn(
        warnings.MISTIMED,
        records.filter(flagged("mistimed")),
        "nothing arrives when its S should, and strong motion does at another time, so it has no peak; "
        "check the origin and the clock, or give a pick",
    )
    warn(
        warnings.UNLISTED_MOTION,
        records.filter(flagged("trimmed")),
        "it held other strong motion that no catalogue lists, and is cut short of that; `plot` shows it",
    )
    events = snapshot.read("events").join(
        records.filter("origin_unsure"), on="event_id", how="semi"
    )
    late = (pl.col("picked_origin_time") - pl.col("origin_time")).dt.total_seconds()
    warn(
        warnings.EVENT_CONFLICT,
        events.filter(late.abs() > 4),
        pl.format(
            "header and onsets disagree: the header's origin is its first sample, and the onsets put it "
            "{} s later, by which the windows go; give a catalogue",
            late,
        ),
    )
