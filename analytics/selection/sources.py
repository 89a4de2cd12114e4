"""Seismic moments that are known beforehand: from a table, a result, or the catalogue's magnitudes."""

from pathlib import Path

import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.selection.names import full_event_id
from sitelake.etl import brune
from sitelake.etl.readers.tables.named import named_table
from sitelake.etl.readers.tables.table import Layout
from sitelake.lake.errors import InputError, listing

SOURCES = Layout(
    "a table of sources",
    {
        "event_id": ("evid", "id", "event"),
        "moment_nm": ("m0nm", "seismicmomentnm"),
        "moment_dyne_cm": ("m0dynecm", "momentdyncm"),
        "mw": ("momentmagnitude",),
        "corner_hz": ("fc", "fchz", "corner", "cornerfrequency", "cornerfrequencyhz"),
    },
    [("event_id", size) for size in ("moment_nm", "moment_dyne_cm", "mw")],
)


def known_sources(analysis: Analysis, given: object) -> pl.DataFrame:
    """event_id, moment_nm, corner_hz where it is known, and their `basis`."""
    basis = str(given)
    if basis == "magnitude":
        events = analysis.snapshot.read("events")
        moments = brune.moment_nm(events["magnitude"].to_numpy())
        rows = events.select("event_id", moment_nm=moments, corner_hz=pl.lit(None, pl.Float64))
    elif not (fits := analysis.earlier_result("source_parameters", basis)).is_empty():
        rows = fits.select("event_id", "moment_nm", "corner_hz")
    else:
        rows, basis = _read_sources(analysis, given), "table"
    return rows.filter(pl.col("moment_nm").is_finite()).with_columns(basis=pl.lit(basis))


def _read_sources(analysis: Analysis, path: object) -> pl.DataFrame:
    known = set(analysis.snapshot.read("events")["event_id"])
    with named_table(path, SOURCES) as table:
        numbers = {
            "moment_nm": table.numbers("moment_nm", 1e5, 1e24),
            "dyne_cm": table.numbers("moment_dyne_cm", 1e12, 1e31),
            "mw": table.numbers("mw", -3, 10),
            "corner_hz": table.numbers("corner_hz", 1e-4, 1e3),
        }
        rows = pl.DataFrame(numbers, dict.fromkeys(numbers, pl.Float64))
        names = table.required("event_id", table.texts("event_id"))
        rows = rows.with_columns(
            event_id=pl.Series([full_event_id(x, known) or x for x in names])
        ).unique()
        if len(twice := rows.filter(pl.col("event_id").is_duplicated())):
            raise InputError(f"event {twice['event_id'][0]} is listed twice, with different values")
        if len(strange := sorted(set(rows["event_id"]) - known)) == len(rows):
            raise InputError(f"none of its events is in the lake: {listing(strange)}")
    if strange:
        analysis.notes.append(
            f"The lake has no event {listing(strange)} of {Path(str(path)).name}."
        )
    from_mw = pl.Series(brune.moment_nm(rows["mw"].to_numpy()))
    return rows.select(
        "event_id", pl.coalesce("moment_nm", pl.col("dyne_cm") * 1e-7, from_mw), "corner_hz"
    )
