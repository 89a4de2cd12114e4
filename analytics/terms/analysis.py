"""Residuals split into event terms, station terms and the rest, for each measure."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis, Results
from sitelake.analytics.numerics.connectivity import compact
from sitelake.analytics.script import step
from sitelake.analytics.terms import checks, reml
from sitelake.analytics.terms.correlation import Semivariogram, semivariogram
from sitelake.analytics.terms.design import Trend, beyond, refusal
from sitelake.analytics.terms.flatfiles import Flatfile
from sitelake.analytics.terms.inputs import from_flatfile, from_lake, over_prediction
from sitelake.analytics.terms.measures import in_brief
from sitelake.analytics.terms.options import TermsOptions
from sitelake.etl.geodesy import earth_centred_km
from sitelake.lake.errors import AnalysisError, InputError, counted
from sitelake.lake.memory import budget

LEAST_FOR_OWN_PHI, LEAST_KEPT = 3, 0.3
LEAST_PHI = 1e-3


@dataclass(frozen=True)
class _Split:
    """One measure's fit."""

    key: dict[str, pl.Expr]
    rows: np.ndarray
    """The places of its records."""
    total: np.ndarray
    rest: np.ndarray


def terms(analysis: Analysis, options: TermsOptions) -> Results:
    predicted = bool(options["prediction"])
    table = (from_flatfile if options["flatfile"] else from_lake)(analysis, options)
    if analysis.recipe is None:
        del analysis.writer.settings["recipe"]
    if predicted:
        table = over_prediction(analysis, table, options["prediction"])
    else:
        table = _located(analysis, table)
    records = table.records.with_columns(
        (pl.col(f"{x}_id").rank("dense").cast(pl.Int64) - 1).alias(x) for x in ("event", "station")
    )
    fewer = min(records["event"].n_unique(), records["station"].n_unique())
    budget().require(8 * fewer**2, f"the terms of {fewer:,} events and stations", "select fewer")
    points = np.full((len(records), 3), np.nan)
    placed = records.with_row_index().drop_nulls(["latitude", "longitude"])
    if len(placed):
        points[placed["index"]] = earth_centred_km(
            *placed.select("latitude", "longitude").to_numpy().T
        )

    parts: dict[str, list[pl.DataFrame]] = defaultdict(list)
    splits, refused, findings = [], defaultdict(list), checks.Findings()
    for measure, column in table.values.items():
        values = column.to_numpy()
        rows = np.flatnonzero((values > 0) & np.isfinite(values))
        findings.unfit[column.name] = column.count() - len(rows)
        key = {"measure": pl.lit(column.name), "period_s": pl.lit(measure.period_s, pl.Float64)}
        outcome = _split(
            records[rows], np.log(values[rows]), points[rows], predicted, findings, column.name
        )
        if isinstance(outcome, str):
            refused[outcome].append(column.name)
            continue
        tables, total, rest = outcome
        for name, frame in tables.items():
            parts[name].append(frame.with_columns(**key))
        splits.append(
            _Split(key, rows.astype(np.int32), total.astype(np.float32), rest.astype(np.float32))
        )
    if not splits:
        why, names = max(refused.items(), key=lambda x: len(x[1]))
        raise AnalysisError(" ".join([f"no terms for {in_brief(names)}: {why}.", *analysis.notes]))
    analysis.notes += [f"No terms for {in_brief(names)}: {why}." for why, names in refused.items()]
    findings.tell(analysis, predicted=predicted)

    found = {name: pl.concat(frames, how="vertical_relaxed") for name, frames in parts.items()}
    if "residual_correlation" in found and not options["flatfile"]:
        found["residual_correlation"] = _beside_psr(analysis, found["residual_correlation"])
    analysis.writer.inputs |= {"records": len(records), "distance": table.distance}
    return {"terms": {**found, "record_terms": _record_terms(records, splits)}}


def _located(analysis: Analysis, table: Flatfile) -> Flatfile:
    """The records that the fitted trend can take."""
    for column, what in (
        ("magnitude", "magnitude"),
        ("r_km", f"distance {table.distance or ''}".strip()),
    ):
        known = table.records[column]
        keep = known.is_not_null() if column == "magnitude" else (known > 0).fill_null(False)
        if not keep.any():
            remedy = "name its column with --distance-column" if column == "r_km" else "add it"
            raise InputError(
                f"no usable record has a {what}, which the trend needs; {remedy}, or give --prediction"
            )
        if lacking := len(keep) - int(keep.sum()):
            what += " above zero" * (column == "r_km")
            analysis.notes.append(f"Left out, for lack of a {what}: {counted(lacking, 'record')}.")
            table = table.filtered(keep)
    return table


def _split(
    records: pl.DataFrame,
    y: np.ndarray,
    points: np.ndarray,
    predicted: bool,
    findings: checks.Findings,
    name: str,
) -> tuple[dict[str, pl.DataFrame], np.ndarray, np.ndarray] | str:
    """Its tables, total residuals and rests; or why there are none."""
    if records.is_empty():
        return "no record has a usable value"
    event, station = (compact(records[x].to_numpy())[1] for x in ("event", "station"))
    trend = Trend.of(
        records["magnitude"].to_numpy(), records["r_km"].to_numpy(), predicted=predicted
    )
    if why := refusal(event, station, trend):
        return why
    scatters = beyond(trend.columns, y).std() > LEAST_PHI
    fit = reml.fit(y, trend.columns, event, station, trend.further) if scatters else None
    if fit is None or fit.deviations[2] < LEAST_PHI:
        return "the trend and the terms fit every value, which leaves no scatter to split"

    # A station's term takes much the same share of its rests in every pair; an event's cancels.
    tau, _, phi = fit.deviations
    kept = (fit.kept / (1 - tau**2 / (phi**2 + tau**2 * np.bincount(event)))[event]).clip(0, 1)
    paired = np.isfinite(points[:, 0]) & (kept > LEAST_KEPT)
    pairs = (x[paired] for x in (points, event, station, fit.rest, kept))
    variogram = semivariogram(*pairs) if paired.any() else None
    findings.add(name, records, fit, trend, (event, station), variogram)

    values, errors = trend.uncentred(fit.coefficients, fit.covariance)
    tables = {
        "variance_components": _components(fit, variogram),
        "fixed_effects": pl.DataFrame(
            {"predictor": trend.names, "coefficient": values, "error": errors}
        ),
    }
    for k, (kind, table) in enumerate(
        (("event", "earthquake_terms"), ("station", "station_terms"))
    ):
        group = (event, station)[k]
        firsts = np.unique(group, return_index=True)[1]
        tables[table] = records[firsts].select(
            f"{kind}_id",
            term_ln=fit.terms[k],
            sigma_ln=fit.term_errors[k][0],
            error_ln=fit.term_errors[k][1],
            n_records=np.bincount(group),
        )
    own = np.sqrt(np.bincount(station, fit.rest**2) / np.bincount(station, fit.kept))
    tables["station_terms"] = tables["station_terms"].with_columns(
        phi_ss_ln=pl.when(pl.col("n_records") >= LEAST_FOR_OWN_PHI).then(pl.Series(own))
    )
    if variogram:
        tables["residual_correlation"] = _correlation(variogram)
    return tables, y - trend.columns @ fit.coefficients, fit.rest


def _components(fit: reml.Fit, variogram: Semivariogram | None) -> pl.DataFrame:
    tau, between, within = fit.deviations
    row: dict[str, Any] = {
        "tau_ln": tau,
        "phi_s2s_ln": between,
        "phi_ss_ln": within,
        "phi_ln": np.hypot(between, within),
        "sigma_ss_ln": np.hypot(tau, within),
        "sigma_ln": np.linalg.norm(fit.deviations),
        **dict(
            zip(("tau_error_ln", "phi_s2s_error_ln", "phi_ss_error_ln"), fit.errors, strict=True)
        ),
        **{x: getattr(variogram, x, None) for x in ("range_km", "range_error_km", "nugget")},
        "n_records": len(fit.rest),
        "n_events": len(fit.terms[0]),
        "n_stations": len(fit.terms[1]),
        "reml_criterion": fit.criterion,
    }
    return pl.DataFrame([row])


def _correlation(variogram: Semivariogram) -> pl.DataFrame:
    names = ("from_km", "to_km", "separation_km", "n_pairs", "semivariance")
    return pl.DataFrame({name: getattr(variogram, name) for name in names}).with_columns(
        correlation=1 - pl.col("semivariance") / variogram.sill,
        pair_sigma_log10=(2 * pl.col("semivariance")).sqrt() / np.log(10),
    )


def _beside_psr(analysis: Analysis, bins: pl.DataFrame) -> pl.DataFrame:
    if not analysis.builds_on("psr_curves", "psr"):
        return bins
    analysis.script.give("bins", bins)
    return analysis.script.ask(step("beside_psr"))


def _record_terms(records: pl.DataFrame, splits: list[_Split]) -> Iterator[pl.DataFrame]:
    names = records.select("record_id", "event_id", "station_id", "magnitude", "r_km")
    for split in splits:
        yield names[split.rows].with_columns(**split.key, total_ln=split.total, rest_ln=split.rest)
