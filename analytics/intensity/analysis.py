"""JMA intensity of every record, and the station coefficients that Saita and others map with."""

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis, Results
from sitelake.analytics.intensity.options import IntensityOptions
from sitelake.analytics.intensity.results import RECORD_INTENSITY
from sitelake.analytics.intensity.warnings import INCOMPLETE_MOTION
from sitelake.analytics.numerics import connectivity
from sitelake.analytics.numerics.least_squares import System
from sitelake.analytics.numerics.trend import spreading
from sitelake.analytics.script import step
from sitelake.analytics.selection.names import station_column
from sitelake.analytics.selection.options import Filters
from sitelake.analytics.selection.records import select_records
from sitelake.etl.records.ground_motion import ensure_ground_motion
from sitelake.etl.records.velocity import OF_PGV_ALONE
from sitelake.lake.errors import AnalysisError, InputError, counted, listing, suggestion
from sitelake.lake.staleness import STATION_COLUMNS

MOST_ERROR = 1.0
LEAST_SIGMA = 0.1
_LACKS = {
    "samples": ("has a gap, a spike or a component missing", "ingest the missing samples"),
    "isolation": ("holds another earthquake's motion too", "check the catalogue"),
    "start": ("starts after the strong motion has begun", "ingest a longer record"),
    "end": ("stops before the strong motion is over", "ingest a longer record"),
    "band": ("lacks part of 0.5–8 Hz, by its sensor or its rate", "use a channel of wider band"),
    "long_periods": (
        "is too short to tell long periods beyond its sensor's band from noise",
        "ingest a longer record",
    ),
    "baseline": ("has a step in its baseline that changes its PGV", "ingest a corrected record"),
}
"""What was seen, and the remedy."""


def intensity(analysis: Analysis, options: IntensityOptions) -> Results:
    if options["reference_class"] and not options["class_column"]:
        raise InputError("--reference-class needs --class-column")
    records = record_intensities(analysis, options, one_sensor=False)
    analysis.script.show(step("record_intensity"), RECORD_INTENSITY)
    if clipped := records["intensity"].null_count():
        analysis.notes.append(
            f"No intensity for {counted(clipped, 'record')}: see `records.flags`."
        )
    _warn_of_incomplete(analysis, records)
    notes, inputs = analysis.notes[:], dict(analysis.writer.inputs)
    usable = record_intensities(analysis, options, one_sensor=True).drop_nulls()
    usable = usable.filter(pl.col("lacks").list.set_difference(list(OF_PGV_ALONE)).list.len() == 0)
    analysis.notes[:], analysis.writer.inputs = notes, inputs
    tables = _coefficients(analysis, usable, options)
    return {"intensity": {"record_intensity": records.drop("r_km"), **tables}}


def record_intensities(analysis: Analysis, options: Filters, *, one_sensor: bool) -> pl.DataFrame:
    selected = select_records(analysis, options, one_sensor=one_sensor)
    ensure_ground_motion(analysis.writer, analysis.runner, selected)
    analysis.script.database.advance(analysis.snapshot)
    return analysis.script.ask(step("record_intensity"))


def _warn_of_incomplete(analysis: Analysis, records: pl.DataFrame) -> None:
    for row in records.drop_nulls("intensity").filter(~pl.col("complete")).to_dicts():
        seen, remedies = zip(*(_LACKS[x] for x in row["lacks"]), strict=True)
        if set(row["lacks"]) <= set(OF_PGV_ALONE):
            done = "its intensity holds but its PGV does not, and maps leave it out"
        else:
            error = "high" if "isolation" in row["lacks"] else "low"
            done = f"its intensity and peaks may be too {error}, and coefficients and maps leave it out"
        analysis.warn(
            INCOMPLETE_MOTION,
            f"it {', and '.join(seen)}; {done}; {', and '.join(dict.fromkeys(remedies))}",
            **{name: row[name] for name in ("record_id", "event_id", "station_id")},
        )


def _coefficients(
    analysis: Analysis, rows: pl.DataFrame, options: IntensityOptions
) -> dict[str, pl.DataFrame]:
    """I + 1.89 log10(r + 5) = event term + station term − c1 r, over the largest connected group."""

    def numbered(name: str) -> np.ndarray:
        return np.asarray(rows[name].rank("dense").cast(pl.Int64) - 1)

    every = set(rows["station_id"])
    fate = connectivity.triage(
        numbered("event_id"), numbered("station_id"), np.zeros(0, int), options["min_events"], 2
    )
    rows = rows.filter(pl.Series(fate == connectivity.KEPT))
    event, station, r_km = numbered("event_id"), numbered("station_id"), rows["r_km"].to_numpy()
    problem = f"too few stations share {counted(options['min_events'], 'located event')}"
    if len(rows):
        system = System(event, station, np.ones(len(rows)), -r_km[:, None], np.unique(station))
        solution = system.solve(rows["intensity"].to_numpy() + spreading(r_km))
        spread = np.sqrt(system.term_variances[:-1])
        if system.freedom > 0 and np.median(spread) * max(solution.sigma, LEAST_SIGMA) > MOST_ERROR:
            problem = "the distances cannot be told from the stations; add events at other places"
        elif system.freedom > 0:
            problem = ""
    if problem:
        if options["class_column"]:
            raise AnalysisError(f"no station coefficients: {problem}")
        analysis.notes.append(f"No station coefficients: {problem}.")
        return {}

    stations = rows.group_by("station_id", "sensor").agg(n_events=pl.len()).sort("station_id")
    stations = stations.with_columns(coefficient=solution.terms[:-1], error=solution.sigma * spread)
    if left_out := sorted(every - set(stations["station_id"])):
        analysis.notes.append(f"No coefficient, for lack of common events, at {listing(left_out)}.")
    level, tables = 0.0, {}
    if options["class_column"]:
        classes = _by_class(analysis, stations, options)
        if reference := options["reference_class"]:
            if reference not in classes["class"]:
                raise InputError(
                    f"no solved station is of class {reference}; {suggestion(reference, classes['class'])}"
                )
            level = classes.filter(pl.col("class") == reference)["coefficient"].item()
        tables["class_coefficients"] = classes.with_columns(pl.col("coefficient") - level)
    events = rows.group_by("event_id").agg(n_stations=pl.len()).sort("event_id")
    return tables | {
        "station_coefficients": stations.with_columns(pl.col("coefficient") - level),
        "event_terms": events.with_columns(c0=solution.events + level, c1=solution.terms[-1]),
    }


def _by_class(
    analysis: Analysis, stations: pl.DataFrame, options: IntensityOptions
) -> pl.DataFrame:
    analysis.reads.add(STATION_COLUMNS)
    column = station_column(analysis.snapshot, str(options["class_column"]))
    analysis.script.give("coefficients", stations)
    return analysis.script.ask(step("class_coefficients", column=column))
