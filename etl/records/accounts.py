"""What became of each input of a period, and what is implausible in its records."""

from dataclasses import dataclass

import polars as pl

from sitelake.etl import warnings
from sitelake.etl.metadata.findings import shown
from sitelake.etl.metadata.neighbours import log_pga
from sitelake.etl.metadata.plan import Plan
from sitelake.etl.spans import as_text
from sitelake.lake.snapshot import Snapshot, among

LEAST_PGA_M_S2, MOST_PGA_M_S2 = 1e-8, 50.0
MOST_LOG_MISFIT, FELT_M_S2 = 2.5, 0.05
_TRACE = ["source_hash", "station_id", "sensor", "channel"]


@dataclass(frozen=True)
class Accounts:
    """A period's rows for the tables of these names."""

    stations: pl.DataFrame
    rejects: pl.DataFrame
    unused: pl.DataFrame
    warnings: pl.DataFrame


def period_accounts(snapshot: Snapshot, plan: Plan, failures: pl.DataFrame) -> Accounts:
    """`failures` are the planned records that could not be made."""
    findings, claims = plan.findings, plan.claims
    records, components = (
        snapshot.scan(table).filter(among("record_id", plan.records["record_id"]))
        for table in ("records", "components")
    )
    components = components.select("record_id", "axis", "channel", "waveform_ids", "calibration")
    made, parts = pl.collect_all([records, components])
    events = snapshot.scan("events").filter(among("event_id", made["event_id"])).collect()
    findings.reject("record", failures)
    _doubt_records(made, events, plan)
    _doubt_partly_calibrated(made, parts, plan)
    _account_for_traces(parts, plan, failures)
    findings.leave(
        "channel",
        claims.rows("responses").filter(~pl.col("response_id").is_in(plan.epochs.implode())),
        pl.concat_str(*_TRACE[1:], as_text("start_time"), separator=" ", ignore_nulls=True),
        "no recording is of this channel and epoch",
    )
    unused = findings.unused.join(claims.files.select("source_hash", "path"), on="source_hash")
    return Accounts(
        plan.stations, findings.rejects, unused.drop("source_hash"), findings.warnings.unique()
    )


def _account_for_traces(components: pl.DataFrame, plan: Plan, failures: pl.DataFrame) -> None:
    """A trace is one channel of one file. It is used if a record has any of its samples."""
    findings, paths = plan.findings, plan.claims.files.select("source_hash", "path")
    used = components.select("record_id", "axis", waveform_id="waveform_ids").explode("waveform_id")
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
    stretches = plan.claims.stretches.filter("own").with_columns(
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


def _doubt_partly_calibrated(records: pl.DataFrame, components: pl.DataFrame, plan: Plan) -> None:
    """Such a record stays in counts, where a ratio of its components holds only if they have one gain."""
    known = pl.col("calibration").struct.field("sensitivity").is_not_null()
    channel = pl.col("channel")
    records = (
        records.filter(~pl.col("calibrated"))
        .select("record_id", "event_id", "station_id")
        .join(components, on="record_id")
        .group_by("record_id", "event_id", "station_id")
        .agg(having=channel.filter(known).sort(), lacking=channel.filter(~known).sort())
        .filter(pl.col("having").list.len() > 0)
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


def _doubt_records(records: pl.DataFrame, events: pl.DataFrame, plan: Plan) -> None:
    planned = plan.records.select(
        "record_id",
        "event_magnitude",
        "event_origin_time",
        "origin_unsure",
        other=pl.coalesce("overlaps", "follows"),
    )
    records = records.join(planned, on="record_id")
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
    events = events.join(records.filter("origin_unsure"), on="event_id", how="semi")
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
