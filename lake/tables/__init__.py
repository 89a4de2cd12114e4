"""Every table of a lake, by name."""

from sitelake.lake.errors import InputError, suggestion
from sitelake.lake.schema import Table
from sitelake.lake.tables import arrays, core, hv, inputs, intensity, inversion, ratios

DATA_TABLES = {
    table.name: table
    for table in (*core.TABLES, arrays.CROSS_SPECTRA, intensity.GROUND_MOTION, *inputs.TABLES)
}
RESULT_TABLES = {
    table.name: table
    for table in (*ratios.TABLES, *inversion.TABLES, *hv.TABLES, *arrays.TABLES, *intensity.TABLES)
}
TABLES = DATA_TABLES | RESULT_TABLES
HISTORY_TABLES = (*RESULT_TABLES, "warnings")
"""Those in which runs of analyses replace each other's rows."""


def table_named(name: str) -> Table:
    if name not in TABLES:
        raise InputError(f"there is no table {name}; {suggestion(name, TABLES)}")
    return TABLES[name]
