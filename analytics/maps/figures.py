"""A map with its validation (Saita and others, figures 2–4)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap, LogNorm
from matplotlib.figure import Figure

from sitelake.analytics.figures.coast import map_axes
from sitelake.analytics.figures.style import BLUE, GREY, ORANGE, log_axes, new_figure, to_draw
from sitelake.analytics.maps import gis
from sitelake.analytics.maps.observations import SHAKING
from sitelake.analytics.maps.results import MapResult
from sitelake.analytics.numerics.trend import Trend

LABELS = {
    "intensity": "JMA intensity",
    "pga": "PGA (m/s²)",
    "pgv": "PGV (m/s)",
    "f0": "Fundamental frequency (Hz)",
    "amplification": "Amplification",
}
NO_VALUE = "#d9d9d9"
KINDS = {"leave_one_out": (BLUE, "Each left out"), "independent": (ORANGE, "Second set")}


def map(result: MapResult, asked: Sequence[str]) -> Figure:
    model, raster, checks = result.model.row(0, named=True), result._raster(), result._used()
    quantity = model["quantity"]
    figure = new_figure(11.5, 8)
    axes = figure.subplot_mosaic("mms;mmd;mmv", width_ratios=(1.1, 1.1, 1))
    sites = result.validation
    _values(axes["m"], raster, sites, model, to_draw(sites, asked) if asked else [])
    _draw(axes["s"], raster, raster.sigma, cmap="Oranges")
    figure.colorbar(axes["s"].images[0], shrink=0.8)
    axes["s"].set(
        title="Kriging deviation" + " (log10)" * (quantity != "intensity"), xlabel="", ylabel=""
    )

    for kind, (colour, label) in KINDS.items():
        if len(rows := checks.filter(kind=kind)):
            style: Any = {
                "ms": 2.5 if len(rows) > 100 else 5,
                "color": colour,
                "alpha": 0.6,
                "mew": 0,
            }
            axes["d"].plot(
                rows["distance_km"].to_numpy(), rows["observed"] - rows["site_term"], "o", **style
            )
            axes["v"].plot(
                rows["observed"],
                rows["predicted"],
                "o",
                **style,
                label=f"{label}: RMS {model[f'{kind}_rms']:.2f}",
            )
    ends = [checks["observed"].min(), checks["observed"].max()]
    axes["v"].plot(np.array(ends), np.array(ends), color=GREY, lw=0.8)
    axes["v"].set(xlabel="Observed", ylabel="Predicted")
    axes["v"].legend(loc="upper left")
    if quantity != "intensity":
        log_axes(axes["v"])
    if quantity not in SHAKING:
        axes["d"].remove()
        return figure
    r_km = checks["distance_km"].sort().to_numpy()
    trend = Trend(model["c0"], model["c1"], SHAKING[quantity])(r_km)
    axes["d"].plot(
        r_km, trend if quantity == "intensity" else 10**trend, color="black", label="Trend"
    )
    level = "" if model["site_terms"] == "none" else ", at base"
    axes["d"].set(xlabel="Distance to the source (km)", ylabel=LABELS[quantity] + level)
    log_axes(axes["d"], "x" if quantity == "intensity" else "xy")
    axes["d"].legend()
    return figure


def _values(
    axes: Axes,
    raster: gis.Raster,
    sites: pl.DataFrame,
    model: dict[str, Any],
    labelled: Sequence[str],
) -> None:
    colours: dict[str, Any] = {"cmap": "viridis", "norm": LogNorm(*raster.edges()[[0, -1]])}
    bar: dict[str, Any] = {
        "format": ticker.FormatStrFormatter("%.2g"),
        "ticks": raster.edges()[::2],
    }
    if raster.quantity == "intensity":
        colours = {
            "cmap": ListedColormap(gis.JMA_COLOURS),
            "norm": BoundaryNorm(gis.JMA_EDGES, len(gis.JMA_COLOURS)),
        }
        bar = {
            "format": ticker.FixedFormatter(gis.JMA_SCALE),
            "ticks": np.convolve(gis.JMA_EDGES, [0.5, 0.5], "valid"),
        }
    _draw(axes, raster, raster.values, **colours)
    axes.figure.colorbar(
        axes.images[0], ax=axes, shrink=0.6, label=LABELS[raster.quantity], **bar
    ).minorticks_off()

    def east(longitude: Any) -> Any:
        return longitude % 360 if raster.longitude[-1] > 180 else longitude

    checks, left_out = sites.filter(pl.col("kind") != "left_out"), sites.filter(kind="left_out")
    if len(left_out):
        places = east(left_out["longitude"]), left_out["latitude"]
        label = f"Not used ({len(left_out)})"
        axes.autoscale(False)
        axes.plot(*places, "X", color="black", mec="white", ms=8, label=label, zorder=4)
        axes.legend(loc="upper right", frameon=True)
    size, values = (
        12 if len(checks) > 300 else 36,
        checks["observed"] - checks["site_term"] * (model["level"] == "base"),
    )
    axes.scatter(
        east(checks["longitude"]),
        checks["latitude"],
        size,
        values,
        edgecolors="black",
        lw=0.3,
        zorder=3,
        **colours,
    )
    for row in sites.filter(pl.col("station_id").is_in(labelled)).iter_rows(named=True):
        axes.annotate(
            row["station_id"],
            (east(row["longitude"]), row["latitude"]),
            (12, 12),
            textcoords="offset points",
            bbox={"facecolor": "white", "lw": 0, "pad": 1.5},
            arrowprops={"arrowstyle": "-", "lw": 0.8},
            zorder=5,
        )
    if model["latitude"] is not None:
        axes.plot(
            east(model["longitude"]),
            model["latitude"],
            "*",
            color="black",
            mec="white",
            ms=16,
            zorder=4,
        )
    terms = "no site terms" if model["site_terms"] == "none" else f"at {model['level']} level"
    parts = [LABELS[raster.quantity], model["event_id"], terms * (raster.quantity == "intensity")]
    axes.set_title(", ".join(filter(None, parts)))


def _draw(axes: Axes, raster: gis.Raster, values: np.ndarray, **style: Any) -> None:
    dx, dy = (float(x[1] - x[0]) / 2 for x in (raster.longitude, raster.latitude))
    box = (
        raster.longitude[0] - dx,
        raster.longitude[-1] + dx,
        raster.latitude[0] - dy,
        raster.latitude[-1] + dy,
    )
    axes.set_facecolor(NO_VALUE)
    axes.imshow(values, origin="lower", extent=box, interpolation="nearest", **style)
    map_axes(axes, *box)
