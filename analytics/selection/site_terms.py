"""Known amplifications, from a user's table or from a method in the lake."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.warnings import OTHER_COMPONENT
from sitelake.etl.metadata.names import Stations
from sitelake.etl.readers.tables.named import named_table
from sitelake.etl.readers.tables.table import STATION, Layout
from sitelake.lake.errors import InputError, listing
from sitelake.lake.results import standing

LAYOUT = Layout(
    "a table of amplifications",
    {
        **STATION,
        "method": (),
        "frequency_hz": ("frequency", "freqhz", "freq", "fhz", "f"),
        "amplification": ("siteamplification", "amp", "factor", "g"),
    },
    [("frequency_hz", "amplification")],
)
COLUMNS = ("station_id", "frequency_hz", "amplification")


def load_site_terms(
    analysis: Analysis, given: object, component: str = "h", *, only: Sequence[str] = ()
) -> list[str]:
    """Make view `site_terms`. Returns the selected stations that have none on the recipe's grid.

    A table with no station column is taken to describe the stations `only`.
    """
    script = analysis.script
    terms = _from_result(analysis, str(given), component)
    script.give("site_terms", _from_table(analysis, given, only) if terms.is_empty() else terms)
    known = "SELECT station_id FROM _site_terms('site_terms', 'grid')"
    lacking = script.ask(f"SELECT station_id FROM selected EXCEPT {known} ORDER BY 1")
    return lacking["station_id"].to_list()


def _from_result(analysis: Analysis, which: str, component: str) -> pl.DataFrame:
    terms = analysis.earlier_result("site_amplification", which).drop_nulls("amplification")
    if len(terms):
        if (method := terms[0, "method"]).endswith("_ud") != (component == "ud"):
            analysis.warn(
                OTHER_COMPONENT,
                f"{which} is a result of {method}, and was applied to component {component}; "
                "take site terms of the same component",
            )
        ours = analysis.script.ask("SELECT DISTINCT station_id, sensor FROM selected")
        terms = terms.join(ours, on=["station_id", "sensor"], how="semi")
        if terms.is_empty():
            raise InputError(f"{which} has site terms for none of the selected sensors")
    return terms.select(COLUMNS)


def _from_table(analysis: Analysis, path: object, only: Sequence[str]) -> pl.DataFrame:
    snapshot = analysis.snapshot
    if isinstance(path, str) and not Path(path).expanduser().is_file():
        held = {x.run_id for x in snapshot.manifest.files if x.table == "site_amplification"}
        have = [x.name for x in standing(snapshot.manifest) if x.run_id in held]
        raise InputError(
            f"{path} is neither a file nor a method that has run here ({listing(have) or 'none has'})"
        )
    with named_table(path, LAYOUT) as table:
        if "station_id" not in table and not only:
            raise InputError("it needs a station_id column")
        terms = pl.DataFrame(
            {
                "station_id": table.station_ids() if "station_id" in table else "",
                "frequency_hz": table.required(
                    "frequency_hz", table.numbers("frequency_hz", 0, 1e4)
                ),
                "amplification": pl.Series(
                    table.numbers("amplification", 1e-6, 1e6), dtype=pl.Float64
                ),
            }
        )
        if "station_id" not in table:
            terms = pl.concat(terms.with_columns(station_id=pl.lit(x)) for x in only)
        names = Stations(snapshot.read("stations")["station_id"]).listed(terms["station_id"])
        terms = terms.with_columns(pl.col("station_id").replace(names)).drop_nulls().unique()
        if len(twice := terms.filter(pl.struct(COLUMNS[:2]).is_duplicated())):
            station, frequency, _ = twice.sort(COLUMNS).row(0)
            raise InputError(f"{station} has two amplifications at {frequency:g} Hz")
    return terms.filter(pl.col("frequency_hz") > 0)
