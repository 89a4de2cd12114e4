"""Small horizontal arrays: velocity, direction, coherence and power (Lu, Yamazaki and Katayama)."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis, Results
from sitelake.analytics.array import beams
from sitelake.analytics.array.options import ArrayOptions
from sitelake.analytics.array.windows import Geometry, measure
from sitelake.analytics.numerics.connectivity import connected_groups
from sitelake.analytics.numerics.layers import rayleigh_velocity
from sitelake.analytics.script import step
from sitelake.analytics.selection.profiles import read_profiles
from sitelake.analytics.selection.records import select_records
from sitelake.etl.cluster.runner import Task
from sitelake.etl.geodesy import local_metres
from sitelake.etl.records.batches import RecordBatch, record_batches
from sitelake.etl.spans import SECOND, chained
from sitelake.etl.spectra.fourier import SharedWindow
from sitelake.lake.errors import AnalysisError, InputError, listing

N_FREQUENCIES = 64
WINDOWS_A_TASK = 40
MOST_STATIONS = 60
LEAST_SPREAD = 0.15
LONGEST_WAVE_IN_SIDES = 20
_WINDOWS_PER_S = 15


def array(analysis: Analysis, options: ArrayOptions) -> Results:
    records = _selected_records(analysis, options)
    geometry = _geometry(analysis, records, options)
    records = records.filter(pl.col("station_id").is_in(geometry.stations))
    analysis.script.give("in_array", records.select("record_id", "station_id"))
    analysis.script.show("FROM record_details SEMI JOIN in_array USING (record_id)")
    if not records["calibrated"].all():
        analysis.notes.append(
            "Some sensors have no response; their phases are assumed to be alike."
        )
    f = np.geomspace(*options["band_hz"], N_FREQUENCIES).round(5)
    tasks = [
        Task((analysis.writer.root, batch, windows, geometry, f, options), len(windows))
        for batch, windows in _runs_of_windows(analysis, records, options["window_s"])
    ]
    estimate_s = sum(task.units for task in tasks) / _WINDOWS_PER_S
    measured = [result for _, result in analysis.runner.map("windows", measure, tasks, estimate_s)]
    picks = [frame for result in measured for frame in result.picks]
    if not picks:
        raise AnalysisError(
            f"no {options['window_s']:g} s window is sound at three of {listing(geometry.stations)} at once"
        )

    limits = _limits(geometry)
    x, y = geometry.positions.T
    analysis.script.give("picks_found", pl.concat(picks))
    analysis.script.give("sums", pl.concat(frame for result in measured for frame in result.sums))
    analysis.script.give("limits", limits)
    analysis.script.give(
        "places",
        pl.DataFrame({"station_id": geometry.stations, "x": x, "y": y}).with_row_index("i"),
    )
    analysis.script.table("window_velocities", step("array_windows"))
    analysis.script.table("summed", step("array_sums"))
    windows = analysis.script.ask("FROM window_velocities")
    velocity = analysis.script.ask(step("array_velocity", surface_vs_m_s=options["surface_vs_m_s"]))
    if "tripartite" not in velocity["method"]:
        analysis.notes.append(
            "No window is one plane wave across the triangle, as tripartite needs."
        )
    if options["profile"]:
        velocity = pl.concat(
            [velocity, _rayleigh(analysis, options["profile"], geometry, f)], how="diagonal_relaxed"
        )
    return {
        "array": {
            "array_velocity": velocity,
            "array_windows": windows,
            "array_limits": limits,
            "spatial_coherence": analysis.script.ask(step("array_coherence")),
            "power_spectra": analysis.script.ask(step("array_power")),
        }
    }


def _selected_records(analysis: Analysis, options: ArrayOptions) -> pl.DataFrame:
    parts, problems = [], []
    for source in ("noise", "earthquake") if options["source"] == "both" else [options["source"]]:
        try:
            parts.append(
                select_records(
                    analysis,
                    options,
                    noise=source == "noise",
                    needs_units=False,
                    component=options["component"],
                )
            )
        except AnalysisError as error:
            problems.append(str(error))
    if not parts:
        raise AnalysisError("; ".join(problems))
    snapshot = analysis.snapshot
    records = snapshot.read("records").join(pl.concat(parts), on="record_id", how="semi")
    places = snapshot.read("stations").select(
        "station_id", "sensor", "latitude", "longitude", "x_m", "y_m"
    )
    return records.join(places, on=["station_id", "sensor"])


def _geometry(analysis: Analysis, records: pl.DataFrame, options: ArrayOptions) -> Geometry:
    """The largest huddle of stations, by local coordinates if three have them."""
    every = records.sort("station_id", "sensor").unique(
        "station_id", keep="first", maintain_order=True
    )
    places = every.drop_nulls(["x_m", "y_m"])
    positions = places.select("x_m", "y_m").to_numpy()
    if len(places) < 3:
        places = every.drop_nulls(["latitude", "longitude"])
        if len(places) < 3:
            raise AnalysisError(
                "an array needs three stations with positions; give x_m and y_m in a station table"
            )
        positions = local_metres(places["latitude"].to_numpy(), places["longitude"].to_numpy())
    near = np.linalg.norm(positions[:, None] - positions, axis=2) <= options["max_spacing_m"]
    first, second = np.nonzero(near)
    groups = connected_groups(first, second, len(near))
    chosen = groups == np.bincount(groups).argmax()
    stations, positions = places["station_id"].filter(chosen).to_list(), positions[chosen]
    if not 3 <= len(stations) <= MOST_STATIONS:
        raise AnalysisError(
            f"an array has 3 to {MOST_STATIONS} stations, each within {options['max_spacing_m']:g} m of "
            f"another, and the largest here has {len(stations)}; see --max-spacing-m and --station"
        )
    if beams.spread(positions) < LEAST_SPREAD:
        raise AnalysisError(
            f"{listing(stations)} lie on a line, which cannot tell direction from speed"
        )
    if len(stations) < len(every):
        analysis.notes.append(
            f"The array is {listing(stations, 12)}; other stations are too far or unplaced."
        )
    positions = positions - positions.mean(axis=0)
    triangle = _triangle(analysis.stations(options["tripartite"]), stations, positions)
    return Geometry(stations, positions, triangle, beams.wavenumber_limits(positions))


def _triangle(named: list[str], stations: list[str], positions: np.ndarray) -> list[int]:
    """The named three, or else the smallest well-shaped triangle, which aliases last."""
    if named:
        if len(set(named)) != 3 or not set(named) <= set(stations):
            raise InputError(f"--tripartite needs three of {listing(stations, 12)}")
        triangle = [stations.index(x) for x in named]
        if beams.spread(positions[triangle]) < LEAST_SPREAD:
            raise AnalysisError(f"{listing(named)} lie on a line; choose a triangle")
        return triangle
    triangles = [list(x) for x in combinations(range(len(stations)), 3)]
    return min(
        triangles,
        key=lambda x: (-min(beams.spread(positions[x]), 0.5), _longest_side(positions[x])),
    )


def _longest_side(corners: np.ndarray) -> float:
    return float(np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1).max())


def _limits(geometry: Geometry) -> pl.DataFrame:
    side, (least, most) = _longest_side(geometry.positions[geometry.triangle]), geometry.limits
    three = ", ".join(geometry.stations[i] for i in geometry.triangle)
    rows = [("tripartite", three, 2 * side, LONGEST_WAVE_IN_SIDES * side)]
    if len(geometry.stations) > 3:  # With several sources, aliases show from half that wavenumber.
        rows.append(("fk", ", ".join(geometry.stations), 4 * np.pi / most, 2 * np.pi / least))
    return pl.DataFrame(
        rows, ["method", "stations", "min_wavelength_m", "max_wavelength_m"], orient="row"
    )


def _runs_of_windows(
    analysis: Analysis, records: pl.DataFrame, window_s: float
) -> Iterator[tuple[RecordBatch, list[SharedWindow]]]:
    """Noise is cut into windows end to end. An earthquake has one, from just before S."""
    everything = record_batches(analysis.snapshot, records, most_samples=np.inf)[0]
    length = round(window_s * SECOND)
    end = pl.col("start_time") + (pl.col("n_samples") / pl.col("sampling_rate_hz") * SECOND).cast(
        pl.Int64
    )
    spans = chained(
        everything.records.with_columns(end=end), ["event_id"], "run", "start_time", pl.col("end")
    )
    for (event_id, _), group in spans.group_by("event_id", "run", maintain_order=True):
        starts, ends = group["start_time"].to_numpy(), group["end"].to_numpy()
        if event_id is None:
            first = int(starts[starts < starts.min() + length].max())
            windows = [
                SharedWindow(t, t + length)
                for t in range(first, ends.max() - length + 1000, length)
            ]
        else:
            arrivals = group["s_time"].drop_nulls().to_numpy()
            first = int(
                max(np.median(arrivals) - SECOND if len(arrivals) else 0, np.median(starts))
            )
            windows = [SharedWindow(first, min(first + length, int(np.median(ends))))]
        for i in range(0, len(windows), WINDOWS_A_TASK):
            run = windows[i : i + WINDOWS_A_TASK]
            yield (
                everything.subset(
                    group.filter(pl.col("start_time") < run[-1].end, pl.col("end") > run[0].start)
                ),
                run,
            )


def _rayleigh(analysis: Analysis, path: object, geometry: Geometry, f: np.ndarray) -> pl.DataFrame:
    profiles = read_profiles(path, analysis.snapshot)
    ours = {x for name, x in profiles.items() if len(profiles) == 1 or name in geometry.stations}
    if len(ours) != 1:
        raise InputError(f"{path} should hold one profile for the array, and holds {len(ours)}")
    profile = ours.pop()
    if any(layer.vp_m_s is None for layer in profile):
        analysis.notes.append("Where the profile has no Vp, twice Vs is assumed.")
    velocity = rayleigh_velocity(profile, f)
    return pl.DataFrame(
        {"method": "rayleigh_theory", "frequency_hz": f, "velocity_m_s": velocity}
    ).drop_nans()
