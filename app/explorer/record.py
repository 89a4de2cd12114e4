"""A record's page: its waveforms at any zoom, its picks and windows, and its spectra."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from sitelake.etl.spans import SECOND, in_microseconds
from sitelake.etl.spectra.recipes import find_recipe, stored_recipes
from sitelake.explorer.views import warnings
from sitelake.lake.snapshot import Snapshot
from sitelake.record_figure import thinned
from sitelake.records import Loaded
from sitelake.report.blocks import plain, rounded
from sitelake.report.sections import Pages

MOST_POINTS, MOST_SAMPLES_TO_WARM_UP = 2_400, 1_000_000
_USUAL_RECIPES = {False: "s-wave", True: "noise"}
_TOUCHING = (
    "record_id = $record OR (record_id IS NULL AND "
    "(station_id = $station OR (station_id IS NULL AND event_id = $event)))"
)


@dataclass(frozen=True)
class Motion:
    loaded: Loaded
    whole: np.ndarray
    """By axis, faults and all."""

    @classmethod
    def of(cls, pages: Pages, name: str) -> "Motion":
        loaded = Loaded.of(pages.snapshot, name)
        return cls(loaded, loaded.recording.unmasked().acceleration(loaded.reader))

    def traces(self, from_s: float = 0, to_s: float = np.inf) -> list[dict[str, Any]]:
        """Every sample if there are few, else the least and the greatest of each few."""
        recording, found = self.loaded.recording, []
        rate = recording.rate_hz
        first, last = np.clip([from_s * rate - 1, to_s * rate + 2], 0, recording.n_samples).astype(
            int
        )
        for x in recording.components:
            t, y = thinned(
                np.arange(first, last) / rate, self.whole[x.axis, first:last], MOST_POINTS
            )
            found.append(
                {
                    "channel": x.channel,
                    "t": t.round(5).tolist(),
                    "y": rounded(pl.DataFrame({"y": y}), 5 if recording.calibrated else 9)[
                        "y"
                    ].to_list(),
                    "faults": [[a / rate, b / rate] for a, b in x.bad_spans],
                }
            )
        return found


def warm_up(snapshot: Snapshot) -> None:
    """Work through a record of each kind, so that the first to be opened waits for no library or filter."""
    records = snapshot.scan("records").filter(pl.col("n_samples") <= MOST_SAMPLES_TO_WARM_UP)
    examples = records.group_by(noise=pl.col("event_id").is_null()).agg(pl.col("record_id").min())
    for noise, name in examples.sort("noise").collect().rows():
        loaded = Loaded.of(snapshot, name)
        loaded.samples(raw=False)
        loaded.spectra(find_recipe(_USUAL_RECIPES[noise], snapshot))


def record(pages: Pages, motion: Motion, recipe_name: str | None) -> dict[str, Any]:
    loaded, run = motion.loaded, pages.shown.database.run
    row, recording = loaded.row, loaded.recording
    noise = row["event_id"] is None
    usual = _USUAL_RECIPES[noise]
    held = [x.name for x in stored_recipes(pages.snapshot).values() if x.for_noise == noise]
    recipe = find_recipe(recipe_name if recipe_name in held else usual, pages.snapshot)
    windows, spectra = loaded.spectra(recipe)
    names = {"record": row["record_id"], "station": row["station_id"], "event": row["event_id"]}
    edits = run("FROM edits WHERE record_id = $record AND kind != 'accepted'", names)

    def seconds(*columns: str) -> pl.Expr:
        return (pl.col(columns) - recording.start_time) / SECOND

    edits = in_microseconds(edits).select("kind", "reason", seconds("time", "until"))
    facts = run("FROM _records WHERE record_id = $record", names)
    columns = ["amp_h", "amp_ud", "snr_h", "snr_ud", "usable", "usable_ud"]
    curves = rounded(spectra.select("window_index", *columns)).group_by(
        "window_index", maintain_order=True
    )
    return plain(facts).row(0, named=True) | {
        "flags": row["flags"],
        "duration_s": recording.n_samples / recording.rate_hz,
        "picks": {
            phase: None
            if row[time] is None
            else {"time_s": (row[time] - recording.start_time) / SECOND, "source": row[source]}
            for phase, time, source in (
                ("P", "p_time", "p_pick_source"),
                ("S", "s_time", "pick_source"),
            )
        },
        "traces": motion.traces(),
        "recipe": recipe.name,
        "recipes": sorted({usual, *held}),
        "windows": in_microseconds(windows)
        .select(
            "window_index",
            "duration_s",
            "noise_duration_s",
            "skipped",
            seconds("start_time", "noise_start_time"),
        )
        .to_dicts(),
        "frequencies": recipe.grid.frequencies().round(5).tolist(),
        "spectra": curves.agg(pl.col(columns[:2] + columns[4:] if noise else columns)).to_dicts(),
        "edits": edits.to_dicts(),
        "warnings": warnings(pages, _TOUCHING, **names),
        "steps": _steps(pages, row),
    }


def _steps(pages: Pages, row: dict[str, Any]) -> dict[str, list[str]]:
    """The records of its station by time, and those of its earthquake by distance."""
    records = pages.snapshot.scan("records")
    orders = {
        "station": records.filter(station_id=row["station_id"]).sort("start_time", "record_id"),
        "event": records.filter(pl.col("event_id") == pl.lit(row["event_id"], pl.String)).sort(
            "hypocentral_km", "record_id", nulls_last=True
        ),
    }
    return {by: x.select("record_id").collect().to_series().to_list() for by, x in orders.items()}
