"""One record: its waveforms with picks and windows, and its spectra against their noise."""

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sitelake.analytics.figures.style import BLUE, GREEN, GREY, ORANGE, curve, log_axes, new_figure
from sitelake.etl.spans import SECOND, in_microseconds
from sitelake.etl.spectra.recipes import Recipe
from sitelake.records import Loaded

MOST_POINTS = 20_000


def record_figure(loaded: Loaded, recipe: Recipe, exclusion: str | None) -> Figure:
    figure = new_figure(11, 6)
    axes = figure.subplot_mosaic("00h;00h;11h;11v;22v;22v", width_ratios=(1, 1, 1.1))
    windows, spectra = loaded.spectra(recipe)
    _waveforms([axes[x] for x in "012"], loaded, in_microseconds(windows))
    unit = "m/s" if loaded.recording.calibrated else "counts·s"
    for name, title, columns in (
        ("h", "Horizontal", ("amp_h", "snr_h", "usable")),
        ("v", "Vertical", ("amp_ud", "snr_ud", "usable_ud")),
    ):
        _spectrum(axes[name], spectra, *columns)
        axes[name].set(
            title=f"{title}, recipe {recipe.name}",
            xlabel="Frequency (Hz)",
            ylabel=f"Amplitude ({unit})",
        )

    row = loaded.row
    facts = [row["record_id"]]
    facts += [f"M {row['magnitude']:g}"] if row["magnitude"] is not None else []
    facts += [f"{row['hypocentral_km']:.0f} km"] if row["hypocentral_km"] is not None else []
    problems = [*row["flags"], *(f"skipped: {x}" for x in windows["skipped"].drop_nulls().unique())]
    problems += [] if exclusion is None else [f"excluded {exclusion}"]
    figure.suptitle(", ".join(facts) + "\n" + ("; ".join(problems) or "no flags"))
    return figure


def _waveforms(panels: list[Axes], loaded: Loaded, windows: pl.DataFrame) -> None:
    recording, row = loaded.recording, loaded.row
    whole = recording.unmasked().acceleration(loaded.reader)
    bad, t = np.isnan(loaded.samples(raw=False)), np.arange(recording.n_samples) / recording.rate_hz

    def seconds(time: int) -> float:
        return (time - recording.start_time) / SECOND

    for component in recording.components:
        axes, y = panels[component.axis], whole[component.axis]
        axes.plot(*thinned(t, y), color="black", lw=0.5)
        if bad[component.axis].any():
            axes.plot(
                *thinned(t, np.where(bad[component.axis], y, np.nan)),
                color="#CC79A7",
                lw=0.7,
                label="faulty",
            )
        axes.set_ylabel(f"{component.channel} ({'m/s²' if recording.calibrated else 'counts'})")
    shown = 0.0, t[-1]
    if row["event_id"] and (start := windows[0, "start_time"]):  # the windows, and as much again
        first, last = (
            seconds(windows[0, "noise_start_time"] or start),
            seconds(start) + windows[0, "duration_s"],
        )
        shown = max(0, first - 10), min(t[-1], 2 * last - first)
    for axes in panels:
        axes.set_xlim(shown)
        for i, window in enumerate(windows.iter_rows(named=True)):
            for prefix, colour, label in (
                ("noise_", GREY, "noise window"),
                ("", GREEN, "signal window"),
            ):
                if window[f"{prefix}start_time"] and not window["skipped"]:
                    start = seconds(window[f"{prefix}start_time"])
                    end = start + window[f"{prefix}duration_s"]
                    axes.axvspan(start, end, color=colour, alpha=0.15, label=None if i else label)
        for phase, source, colour in (("p", "p_pick_source", BLUE), ("s", "pick_source", ORANGE)):
            if time := row[f"{phase}_time"]:
                axes.axvline(
                    seconds(time),
                    color=colour,
                    label=f"{phase.upper()} at {seconds(time):.2f} s ({row[source]})",
                )
    entries = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    panels[0].legend(
        list(entries.values()), list(entries), loc="upper right", frameon=True, fontsize=8
    )
    panels[-1].set_xlabel(
        f"Seconds after {np.datetime64(recording.start_time, 'us').astype('M8[ms]')} UTC"
    )


def thinned(t: np.ndarray, y: np.ndarray, most: int = MOST_POINTS) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest of each few samples, so that hours of noise draw quickly and whole."""
    if len(t) <= 2 * most:
        return t, y
    starts = np.arange(0, len(t), len(t) // most * 2)
    return np.repeat(t[starts], 2), np.column_stack(
        [np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)]
    ).ravel()


def _spectrum(axes: Axes, spectra: pl.DataFrame, amplitude: str, snr: str, usable: str) -> None:
    if not spectra[amplitude].count():
        axes.text(0.5, 0.5, "No spectrum", ha="center", transform=axes.transAxes, color=GREY)
        return
    rows = spectra.group_by("frequency_hz").agg(
        signal=pl.col(amplitude).log().mean().exp(),
        noise=(pl.col(amplitude) / pl.col(snr)).log().mean().exp(),
        usable=pl.col(usable).any(),
    )
    curve(axes, rows, "signal", color=GREEN, lw=0.8, ls=":", label="not usable")
    curve(
        axes,
        rows.with_columns(signal=pl.when("usable").then("signal")),
        "signal",
        color=GREEN,
        lw=2,
        label="usable",
    )
    if rows["noise"].count():
        curve(axes, rows, "noise", color=GREY, label="noise")
    log_axes(axes)
    axes.legend(fontsize=8)
