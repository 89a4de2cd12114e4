"""The selected records' measures of ground motion, with their events and stations."""

from sitelake.analytics.analysis import Analysis, Results
from sitelake.analytics.flatfile.options import FlatfileOptions
from sitelake.analytics.flatfile.results import FLATFILE
from sitelake.analytics.selection.motions import flat_rows, sa_name
from sitelake.analytics.selection.records import select_records
from sitelake.lake.errors import AnalysisError, counted, listing
from sitelake.lake.literals import identifier
from sitelake.lake.staleness import STATION_COLUMNS
from sitelake.lake.tables.core import STATIONS

RENAMED = {
    "vs30_m_s": "vs30",
    "fpeak_hz": "fpeak",
    **dict.fromkeys(("z1pt0_m", "z1_0_m", "z1_m"), "z1pt0"),
    **dict.fromkeys(("z2pt5_km", "z2_5_km"), "z2pt5"),
}
"""The user's columns whose unit is eGSIM's."""
OF_EGSIM = (
    *("evt_id", "sta_id", "evt_time", "evt_lat", "evt_lon", "evt_depth", "sta_lat", "sta_lon"),
    *("hypo_lat", "hypo_lon", "hypo_depth", "mag", "rrup", "rjb", "rx", "ry0", "azimuth"),
    *("dip", "rake", "width", "ztor", "pgd"),
)
"""It would take a station's column of such a name for the event's or the record's."""
CATEGORIES = {
    "region": {"0", "1", "2", "3", "4", "5"},
    "geology": {
        *("HOLOCENE", "PLEISTOCENE", "CENOZOIC", "CRETACEOUS", "JURASSIC-TRIASSIC"),
        *("PALEOZOIC", "PRECAMBRIAN", "UNKNOWN"),
    },
}
"""It refuses a file in which such a column holds anything else."""


def flatfile(analysis: Analysis, options: FlatfileOptions) -> Results:
    periods_s = sorted(options["periods_s"])
    selected = select_records(analysis, options, component=options["component"])
    analysis.reads.add(STATION_COLUMNS)
    theirs = "".join(
        f", {identifier(x)} AS {identifier(name)}" for name, x in _own_columns(analysis).items()
    )
    query = (
        f"{flat_rows(analysis, selected, options, periods_s)}\n"
        f"LEFT JOIN (SELECT station_id, sensor{theirs} FROM stations) USING (station_id, sensor)"
    )
    analysis.script.show(query, FLATFILE)
    rows = analysis.script.ask(query)
    if rows.is_empty():
        raise AnalysisError(f"the flatfile would be empty. {' '.join(analysis.notes)}")
    if empty := [name for name in map(sa_name, periods_s) if not rows[name].count()]:
        analysis.notes.append(f"No record is usable at {listing(empty)}.")
    for column, what in (("magnitude", "magnitude"), ("rhypo", "distance")):
        if lacking := rows[column].null_count():
            analysis.notes.append(f"No {what} for {counted(lacking, 'record')}.")
    return {"flatfile": {"flatfile": rows}}


def _own_columns(analysis: Analysis) -> dict[str, str]:
    """The user's columns of `stations`, by their names here. One that is taken becomes `station_NAME`."""
    stations = analysis.snapshot.read("stations")
    columns = stations.columns
    taken, names = {x.lower() for x in (*FLATFILE.schema.names, *OF_EGSIM)}, {}
    for column in CATEGORIES.keys() & columns:
        if {str(x).removesuffix(".0") for x in stations[column].drop_nulls()} - CATEGORIES[column]:
            taken.add(column)
    for column in (x for x in columns if x not in STATIONS.schema.names):
        name = column if RENAMED.get(column) in columns else RENAMED.get(column, column)
        while name.lower() in taken or (name != column and name in columns):
            name = f"station_{name}"
        names[name] = column
        taken.add(name.lower())
    return names
