"""Known amplifications, from a user's table or from a method in the lake."""

from pathlib import Path

import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.etl.metadata.names import Stations
from sitelake.etl.readers.tables.named import named_table
from sitelake.etl.readers.tables.table import STATION, Layout
from sitelake.lake.errors import InputError, listing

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


def load_site_terms(analysis: Analysis, source: object, *, only: str | None = None) -> list[str]:
    """Make table `site_terms`, all 1 if there is no source. Returns the stations that lack terms.

    A table with no station column is taken to describe the station `only`.
    """
    if source is None:
        terms = analysis.database.run(
            "SELECT station_id, frequency_hz, 1.0::DOUBLE AS amplification FROM selected_stations, grid"
        )
    else:
        terms = _from_method(analysis, str(source))
        if terms.is_empty():
            terms = _from_table(analysis, Path(str(source)), only)
    analysis.database.attach("given_terms", terms)
    return analysis.step("site_terms")["station_id"].to_list()


def _from_method(analysis: Analysis, method: str) -> pl.DataFrame:
    terms = analysis.earlier_result("site_amplification", method).drop_nulls("amplification")
    if len(terms):
        ours = analysis.database.run("SELECT station_id, sensor FROM selected_stations")
        terms = terms.join(ours, on=["station_id", "sensor"], how="semi")
        if terms.is_empty():
            raise InputError(f"{method} has site terms for none of the selected sensors")
    return terms.select(COLUMNS)


def _from_table(analysis: Analysis, path: Path, only: str | None) -> pl.DataFrame:
    snapshot = analysis.writer.snapshot
    if not path.is_file():
        methods = sorted(
            {str(file.tag) for file in snapshot.manifest.files_of("site_amplification")}
        )
        raise InputError(
            f"{path} is neither a file nor a method that has run here ({listing(methods) or 'none has'})"
        )
    with named_table(path, LAYOUT) as table:
        if "station_id" not in table and only is None:
            raise InputError("it needs a station_id column")
        terms = pl.DataFrame(
            {
                "station_id": table.station_ids() if "station_id" in table else only,
                "frequency_hz": table.required(
                    "frequency_hz", table.numbers("frequency_hz", 0, 1e4)
                ),
                "amplification": pl.Series(
                    table.numbers("amplification", 1e-6, 1e6), dtype=pl.Float64
                ),
            }
        )
        names = Stations(snapshot.read("stations")["station_id"]).listed(terms["station_id"])
        terms = terms.with_columns(pl.col("station_id").replace(names)).drop_nulls().unique()
        if len(twice := terms.filter(pl.struct(COLUMNS[:2]).is_duplicated())):
            station, frequency, _ = twice.sort(COLUMNS).row(0)
            raise InputError(f"{station} has two amplifications at {frequency:g} Hz")
    return terms.filter(pl.col("frequency_hz") > 0)
