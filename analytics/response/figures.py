"""Each station's response spectra, and below them the ratios."""

from collections.abc import Sequence

import polars as pl
from matplotlib.figure import Figure

from sitelake.analytics.declaration import PERIOD
from sitelake.analytics.figures.style import (
    COLOURS,
    GREY,
    curve,
    log_axes,
    panels,
    shared_legend,
    strip,
    to_draw,
)
from sitelake.analytics.response.results import ResponseResult
from sitelake.lake.snapshot import read_consistently

MOST_RECORDS = 30


def response(result: ResponseResult, asked: Sequence[str]) -> Figure:
    component, damping = result.settings["component"], result.settings["damping"][0]
    ratios = result.amplification.filter(
        pl.col("station_id") != pl.col("reference"), damping=damping
    )
    title = f"PSA of {component} at {100 * damping:g}% damping; dotted where not usable"
    stations = to_draw(result.records, asked)
    figure, grid = panels(title, stations, PERIOD, "PSA (m/s²)", 3.2 * bool(len(ratios)))
    wanted = pl.col("station_id").is_in(list(grid)) & pl.col("component").eq(component)
    spectra = read_consistently(
        result._root, lambda x: result._spectra(x).filter(wanted, damping=damping).collect()
    )
    sensors = spectra["sensor"].unique().sort(descending=True).to_list()
    marker = "o" if len(result.settings["periods_s"]) < 6 else ""
    for station, axes in grid.items():
        records = spectra.filter(station_id=station).partition_by("record_id")
        records.sort(key=lambda x: -x.select(pl.max("psa_m_s2")).item())
        for rows in records[:MOST_RECORDS]:
            colour, usable = f"C{sensors.index(rows['sensor'][0])}", rows.filter("usable")
            axes.plot(rows["period_s"], rows["psa_m_s2"], ":", color=colour, lw=0.5, alpha=0.6)
            style = {
                "color": colour,
                "lw": 0.8,
                "marker": marker,
                "ms": 2,
                "label": rows["sensor"][0],
            }
            curve(axes, usable, "psa_m_s2", None, "period_s", **style)
        if len(records) > MOST_RECORDS:
            axes.set_title(f"{station} ({MOST_RECORDS} strongest)")
        log_axes(axes)
    if len(sensors) > 1:
        shared_legend(figure)
    if len(ratios):
        _ratios(figure, ratios, stations, marker)
    return figure


def _ratios(figure: Figure, ratios: pl.DataFrame, stations: Sequence[str], marker: str) -> None:
    kinds = ratios.partition_by("ratio")
    for axes, rows in zip(
        strip(figure).subplots(1, len(kinds), squeeze=False)[0], kinds, strict=True
    ):
        known = set(rows["station_id"])
        shown = [x for x in stations if x in known][: 2 * len(COLOURS)]
        chosen = rows.filter(pl.col("station_id").is_in(shown))
        curves = chosen.partition_by("station_id", "sensor")
        for i, own in enumerate(curves):
            name = own["station_id"][0] + f" {own['sensor'][0]}" * (rows["sensor"].n_unique() > 1)
            spread = "sigma_log10" if len(curves) <= 3 else None
            line = ("-", "--", ":")[i // len(COLOURS) % 3]
            curve(
                axes, own, "amplification", spread, "period_s", label=name, ls=line, marker=marker
            )
        over = "the borehole sensor" if rows["ratio"][0] == "borehole" else rows["reference"][0]
        axes.axhline(1, color=GREY, lw=0.7)
        some = f" ({len(shown)} of {len(known)})" * (len(shown) < len(known))
        axes.set(title=f"Over {over}{some}", xlabel=PERIOD, ylabel="Amplification")
        if curves:
            axes.legend(fontsize=7, loc="upper left", bbox_to_anchor=(1, 1))
        log_axes(axes)
