"""Small horizontal arrays: velocity, direction, coherence and power (Lu, Yamazaki and Katayama)."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis, Results
from sitelake.analytics.array import beams, frames, spac, verdicts
from sitelake.analytics.array.layouts import LEAST_SPREAD, Layout, find_layouts, in_one_array
from sitelake.analytics.array.options import ArrayOptions
from sitelake.analytics.array.results import ARRAY_LAYOUT_VELOCITY
from sitelake.analytics.array.survey import survey
from sitelake.analytics.array.windows import LEAST_BINS
from sitelake.analytics.numerics.layers import rayleigh_velocity
from sitelake.analytics.script import step
from sitelake.analytics.selection.profiles import read_profiles
from sitelake.analytics.selection.records import select_records
from sitelake.etl.records.batches import record_batches
from sitelake.etl.warnings import STATION_MOVED
from sitelake.lake.errors import AnalysisError, InputError, listing

N_FREQUENCIES = 64
GUARDS_AN_OCTAVE = 6
MOST_GUARDS = 48


def array(analysis: Analysis, options: ArrayOptions) -> Results:
    script, selected = analysis.script, _selected_records(analysis, options)
    records = in_one_array(selected, options["max_spacing_m"])
    stations = records["station_id"].unique().sort().to_list()
    if len(records) < len(selected):
        analysis.notes.append(
            f"The array is {listing(stations, 12)}; other records are too far or unplaced."
        )
    script.give("in_array", records.select("record_id", "station_id"))
    script.show("FROM record_details SEMI JOIN in_array USING (record_id)")
    if not records["calibrated"].all():
        analysis.notes.append(
            "Some sensors have no response; their phases are assumed to be alike."
        )
    batch = record_batches(analysis.snapshot, records, most_samples=np.inf)[0]
    f = np.geomspace(*options["band_hz"], N_FREQUENCIES).round(5)
    guarded = np.concatenate([_guards(options), f])
    surveyed = survey(analysis, batch, _layouts(analysis, batch.records, options), guarded, options)
    for name, frame in frames.for_sql(surveyed, guarded, options).items():
        script.give(name, frame)
    script.table("summed", step("array_sums", low_hz=float(f[0])))
    coherence = script.ask(step("array_coherence"))
    if not script.ask("SELECT count(*) FROM summed").item():
        raise AnalysisError(_no_window(stations, options))

    script.table("window_velocities", step("array_windows"))
    script.table("measured_velocities", step("array_measured"))
    script.table(
        "layout_velocities",
        step("array_layout_velocity", low_hz=float(f[0]), most_error=spac.MOST_ERROR),
    )
    own = script.ask("FROM layout_velocities")
    script.table("conflicts", step("array_conflicts"))
    velocity = script.ask(step("array_velocity", surface_vs_m_s=options["surface_vs_m_s"]))
    for x in surveyed:
        rows = own.filter(layout=x.number)
        verdicts.tell_of_layout(analysis, x, rows, guarded, options["min_velocity_m_s"])
    limits = script.ask(step("array_limits_of_all"))
    verdicts.tell_of_conflicts(analysis, script.ask("FROM conflicts"), surveyed)
    if "tripartite" in limits["method"] and "tripartite" not in velocity["method"]:
        analysis.notes.append(
            "No window is one plane wave across the triangle, as tripartite needs."
        )
    if options["profile"]:
        velocity = pl.concat(
            [velocity, _rayleigh(analysis, options["profile"], stations, f)], how="diagonal_relaxed"
        )
    return {
        "array": {
            "array_velocity": velocity,
            "array_layout_velocity": own.filter("in_band").select(
                x for x in ARRAY_LAYOUT_VELOCITY.schema.names if x != "run_id"
            ),
            "array_layouts": frames.layouts(surveyed),
            "array_windows": script.ask(
                "SELECT * EXCLUDE (at_edge, over_chance) FROM window_velocities "
                f"WHERE velocity_m_s IS NOT NULL AND frequency_hz >= {f[0]}::DOUBLE"
            ),
            "array_limits": limits,
            "spatial_coherence": coherence,
            "power_spectra": script.ask(step("array_power")),
        }
    }


def _guards(options: ArrayOptions) -> np.ndarray:
    """Frequencies below the band, which show a faulty station, and where aliases begin."""
    guards = options["band_hz"][0] * 2 ** (np.arange(-MOST_GUARDS, 0) / GUARDS_AN_OCTAVE)
    return np.asarray(guards[2 * options["bandwidth"] * guards * options["window_s"] >= LEAST_BINS])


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
    # A move is no fault here, since each record has its own position.
    analysis.warned = [x for x in analysis.warned if x[0] != STATION_MOVED.name]
    places = analysis.script.ask("SELECT record_id, latitude, longitude, x_m, y_m FROM _records")
    chosen = places.join(pl.concat(parts), on="record_id", how="semi")
    return analysis.snapshot.read("records").join(chosen, on="record_id")


def _layouts(analysis: Analysis, records: pl.DataFrame, options: ArrayOptions) -> list[Layout]:
    stations, named = sorted(set(records["station_id"])), analysis.stations(options["tripartite"])
    layouts = find_layouts(records, options["window_s"], named, options["component"])
    if not layouts:
        raise AnalysisError(_no_window(stations, options))
    if named:
        _check_triangle(named, layouts, stations)
    if alone := set(stations).difference(*(x.stations for x in layouts)):
        analysis.notes.append(f"No other station shares a window with {listing(sorted(alone))}.")
    return layouts


def _check_triangle(named: list[str], layouts: Sequence[Layout], stations: list[str]) -> None:
    if len(set(named)) != 3 or not set(named) <= set(stations):
        raise InputError(f"--tripartite needs three of {listing(stations, 12)}")
    corners = [x.positions[np.isin(x.stations, named)] for x in layouts]
    if not (spreads := [beams.spread(x) for x in corners if len(x) == 3]):
        raise AnalysisError(f"{listing(named)} never record at once; choose another triangle")
    if max(spreads) < LEAST_SPREAD:
        raise AnalysisError(f"{listing(named)} lie on a line; choose a triangle")


def _no_window(stations: list[str], options: ArrayOptions) -> str:
    needs = "" if options["component"] == "ud" else ", with horizontals of known azimuth"
    return (
        f"no {options['window_s']:g} s window is sound at two of {listing(stations)} at once{needs}; "
        "see --window-s and --band-hz"
    )


def _rayleigh(analysis: Analysis, path: object, stations: list[str], f: np.ndarray) -> pl.DataFrame:
    profiles = read_profiles(path, analysis.snapshot)
    ours = {x for name, x in profiles.items() if len(profiles) == 1 or name in stations}
    if len(ours) != 1:
        raise InputError(f"{path} should hold one profile for the array, and holds {len(ours)}")
    profile = ours.pop()
    if any(layer.vp_m_s is None for layer in profile):
        analysis.notes.append("Where the profile has no Vp, twice Vs is assumed.")
    velocity = rayleigh_velocity(profile, f)
    return pl.DataFrame(
        {"method": "rayleigh_theory", "frequency_hz": f, "velocity_m_s": velocity}
    ).drop_nans()
