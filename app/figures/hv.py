"""H/V curves, a panel for each station."""

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from sitelake.figures.style import BLUE, GREY, ORANGE, curve, log_axes, panels, shared_legend, strip
from sitelake.geopsy import MEASUREMENT
from sitelake.results import HvsrResult

SOURCE_COLOURS = {"noise": BLUE, "earthquake": ORANGE}
AZIMUTH_PANELS = 3


def hvsr(result: HvsrResult) -> Figure:
    stations = result.peaks["station_id"].unique().sort().to_list()
    turned = result.azimuths.partition_by(MEASUREMENT)[:AZIMUTH_PANELS]
    title = "H/V: geometric mean ± 1σ; a hollow peak is not a clear one"
    figure, grid = panels(title, stations, "Frequency (Hz)", "H/V", 3 * bool(turned))
    curves = result.curves.partition_by(MEASUREMENT, as_dict=True)
    for station, axes in grid.items():
        axes.axhline(1, color=GREY, lw=0.7)
        peaks = result.peaks.filter(station_id=station)
        for peak in peaks.iter_rows(named=True):
            rows, colour = (
                curves[tuple(peak[x] for x in MEASUREMENT)],
                SOURCE_COLOURS[peak["source"]],
            )
            curve(
                axes,
                rows,
                "hv",
                "sigma_log10" if len(peaks) < 4 else None,
                color=colour,
                label=peak["source"],
            )
            if len(result.peaks) == 1:
                for name, dashes in (("ns", "--"), ("ew", ":")):
                    curve(
                        axes,
                        rows,
                        f"hv_{name}",
                        color="black",
                        lw=0.8,
                        ls=dashes,
                        label=name.upper(),
                    )
            if peak["f0_hz"]:
                face = colour if peak["verdict"] == "clear peak" else "white"
                axes.plot(peak["f0_hz"], peak["amplitude"], "o", color=colour, mfc=face, ms=5)
        found = ", ".join(f"{x:.3g}" for x in peaks["f0_hz"].drop_nulls()[:3])
        axes.set_title(f"{station}: {found} Hz" if found else f"{station}: no clear peak")
        log_axes(axes)
    shared_legend(figure)
    for i, rows in enumerate(turned):
        axes = strip(figure).add_subplot(1, len(turned), i + 1)
        table = (
            rows.sort("azimuth_deg")
            .pivot("azimuth_deg", index="frequency_hz", values="hv")
            .sort("frequency_hz")
        )
        azimuths = np.array(table.columns[1:], float)
        values = table.select(pl.exclude("frequency_hz")).to_numpy().T
        mesh = axes.pcolormesh(table["frequency_hz"], azimuths, values, rasterized=True)
        log_axes(axes, "x")
        axes.set(
            title=f"{rows[0, 'station_id']}, {rows[0, 'source']}",
            xlabel="Frequency (Hz)",
            ylabel="Azimuth (°)",
        )
        strip(figure).colorbar(mesh, label="H/V")
    return figure
