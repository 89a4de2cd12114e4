"""The deviations, the stations' terms and own φSS, and the rests' semivariogram beside the PSR."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sitelake.analytics.declaration import PERIOD
from sitelake.analytics.figures.style import (
    BLUE,
    COLOURS,
    GREY,
    ORANGE,
    log_axes,
    new_figure,
    to_draw,
)
from sitelake.analytics.terms.results import TermsResult

DEVIATIONS = {"tau": "τ", "phi_s2s": "φS2S", "phi_ss": "φSS"}
MOST_IN_GREY = 150


def terms(result: TermsResult, asked: Sequence[str]) -> Figure:
    figure = new_figure(11, 7.5)
    (deviations, sites), (own, pairs) = figure.subplots(2, 2)
    rows = result.components
    spectral = rows["period_s"].count() > 1
    names = rows["measure"].to_list()
    x = (
        pl.col("period_s")
        if spectral
        else pl.col("measure").replace_strict(names, range(len(names)))
    )
    line, rows = "o-" if spectral else "o", rows.with_columns(x=x).drop_nulls("x")
    for name, symbol in DEVIATIONS.items():
        error = rows[f"{name}_error_ln"].fill_null(0)
        deviations.errorbar(rows["x"], rows[f"{name}_ln"], error, fmt=line, ms=3, label=symbol)
    deviations.plot(rows["x"], rows["sigma_ln"], line, color="black", ms=3, lw=0.8, label="σ")
    deviations.set(title="Deviations, ± their errors", ylabel="Deviation (ln)", ylim=(0, None))
    deviations.legend(ncols=4)

    stations = result.stations.with_columns(x=x).drop_nulls("x").sort("x")
    best = to_draw(result.stations, [], "n_records")[:MOST_IN_GREY]
    for rest in stations.filter(pl.col("station_id").is_in(best)).partition_by("station_id"):
        sites.plot(
            rest["x"], rest["term_ln"], line, color=GREY, lw=0.5, ms=0 if spectral else 2, alpha=0.3
        )
    for station in to_draw(result.stations, asked, "n_records")[: len(asked) or len(COLOURS) - 2]:
        one = stations.filter(station_id=station)
        sites.errorbar(one["x"], one["term_ln"], one["sigma_ln"], fmt=line, ms=3, label=station)
    sites.set(title="Station terms, ± their errors", ylabel="Term (ln)")
    sites.legend(fontsize=7, loc="upper left", bbox_to_anchor=(1, 1))
    for axes in (deviations, sites):
        if spectral:
            axes.set_xlabel(PERIOD)
            log_axes(axes, "x")
        else:
            axes.set_xticks(range(len(names)), names)
            axes.margins(x=0.3)

    shown = result.components.row(result._shown(), named=True)
    _own_phi(own, result.stations.filter(measure=shown["measure"]), shown, asked)
    _semivariogram(pairs, result.correlation.filter(measure=shown["measure"]), shown)
    return figure


def _own_phi(axes: Axes, rows: pl.DataFrame, shown: dict[str, float], asked: Sequence[str]) -> None:
    n = np.geomspace(3, max(13, rows["n_records"].to_numpy().max()), 50)
    spread = 2 / np.sqrt(2 * (n - 1))
    low, high = shown["phi_ss_ln"] * (1 - spread).clip(0), shown["phi_ss_ln"] * (1 + spread)
    axes.fill_between(n, low, high, color=GREY, alpha=0.2, lw=0, label="95% by chance alone")
    for part, colour in ((rows, BLUE), (rows.filter(pl.col("station_id").is_in(asked)), ORANGE)):
        axes.plot(
            part["n_records"],
            part["phi_ss_ln"].to_numpy(),
            "o",
            color=colour,
            ms=4,
            mew=0,
            alpha=0.7,
        )
    axes.set(
        title=f"Each station's own φSS, {shown['measure']}", xlabel="Records", ylabel="φSS (ln)"
    )
    axes.legend()
    log_axes(axes, "x")


def _semivariogram(axes: Axes, rows: pl.DataFrame, shown: dict[str, float]) -> None:
    if rows.is_empty():
        axes.remove()
        return
    h = rows["separation_km"].to_numpy().clip(0.03)
    axes.plot(h, rows["pair_sigma_log10"], "o", color=BLUE, label="from the rests")
    if rows["psr_sigma_log10"].count():
        axes.plot(
            h,
            rows["psr_sigma_log10"].to_numpy(),
            "s",
            color=ORANGE,
            ms=4,
            label="the PSR's dispersion",
        )
    if range_km := shown["range_km"]:
        sill, x = (
            rows["semivariance"][0] / (1 - rows["correlation"][0]),
            np.geomspace(h[0], h[-1], 100),
        )
        model = sill * (1 - (1 - shown["nugget"]) * np.exp(-3 * x / range_km))
        axes.plot(
            x, np.sqrt(2 * model) / np.log(10), color=BLUE, lw=1, label=f"range {range_km:.3g} km"
        )
    axes.axhline(0, lw=0)
    title = f"Scatter of two stations' ratio, {shown['measure']}"
    axes.set(title=title, xlabel="Separation (km)", ylabel="Deviation (log10)", ylim=(0, None))
    axes.legend()
    log_axes(axes, "x")
