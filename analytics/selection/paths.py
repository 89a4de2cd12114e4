"""Groups of paths, and the spreading and Q that an inversion has fitted to them."""

import json

import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.script import step
from sitelake.analytics.selection.observations import Observations
from sitelake.analytics.tables import path_in_words
from sitelake.lake.errors import AnalysisError, InputError, counted, listing
from sitelake.lake.results import result_files
from sitelake.lake.staleness import STATION_COLUMNS

MOST_GROUPS = 12
_LAW = (
    "path_group",
    "q0",
    "exponent",
    "vs_km_s",
    "hinge_1_km",
    "spreading_1",
    "hinge_2_km",
    "spreading_2",
)


def path_groups(analysis: Analysis, by: str | None) -> pl.Series:
    """Make table `path_groups`, and give each selected record's group in order; all NULL with no `by`."""
    rows = "SELECT record_no, NULL::TEXT AS path_group FROM selected"
    if by:
        analysis.reads.add(STATION_COLUMNS)
        values = f"SELECT record_id, (\n{by}\n)::TEXT AS path_group FROM record_details"
        rows = f"SELECT record_no, path_group FROM selected JOIN ({values}) USING (record_id)"
    analysis.script.table("path_groups", rows)
    groups = analysis.script.ask("FROM path_groups ORDER BY record_no")["path_group"]
    if by and groups.null_count():
        raise InputError(
            f"--path-by {by} is NULL for {counted(groups.null_count(), 'record')}; give those a "
            "value with coalesce, or leave them out with --where"
        )
    if groups.n_unique() > MOST_GROUPS:
        raise InputError(
            f"--path-by {by} has {groups.n_unique():,} values, but at most {MOST_GROUPS} can each have "
            "a path; make it a condition, such as depth_km > 40"
        )
    return groups


def fitted_laws(analysis: Analysis, which: str) -> pl.DataFrame:
    """An inversion's rows of `path_q_fit`, or an error that says why it has none."""
    if len(laws := analysis.earlier_result("path_q_fit", which)):
        return laws
    if not result_files(analysis.snapshot.manifest, "source_spectra", which):
        raise AnalysisError(
            f"the path needs Q, and {which} is no result of `invert` here: give --q Q0,N, or run "
            "`invert` first so that it finds one"
        )
    raise AnalysisError(
        f"the path needs Q, but the lake's {which} found no law that its data resolve and bear out; "
        "see its notes and warnings, try `invert --attenuation curve`, or give --q Q0,N"
    )


def take_out_path(
    analysis: Analysis, data: Observations, which: str, vs_km_s: float
) -> tuple[float, float] | None:
    """Give an inversion's Q if that is all its path; otherwise leave only 1/R in table `usable`."""
    laws = fitted_laws(analysis, which)
    words = "; ".join(map(path_in_words, laws.iter_rows(named=True)))
    analysis.notes.append(f"{words}, from the lake's {which}.")
    law = laws.row(0, named=True)
    if law["path_group"] is None and law["hinge_1_km"] is None:
        q = analysis.writer.settings["q"] = law["q0"] * law["vs_km_s"] / vs_km_s, law["exponent"]
        return q
    analysis.writer.settings["q"] = None
    by = json.loads(analysis.snapshot.staleness.runs[law["run_id"]]["settings"]).get("path_by")
    if lacking := set(path_groups(analysis, by)) - set(laws["path_group"]):
        raise AnalysisError(
            f"{which} has no path for the records whose {by} is {listing(sorted(lacking))}; "
            "leave them out with --where, or give --q Q0,N"
        )
    data.tabulate()
    analysis.script.give("paths", laws.select(_LAW))
    analysis.script.table("usable", step("less_path"))
    return None
