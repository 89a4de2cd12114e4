"""What the page asks of a commit, but for a record and the console."""

import json
from typing import Any

import polars as pl

from sitelake import queries
from sitelake.analytics.declaration import HZ, Chart, Listing
from sitelake.analytics.options import describe
from sitelake.analytics.selection.names import event_ids, station_ids
from sitelake.analytics.selection.records import selection_of
from sitelake.editing import WARNING_KEY
from sitelake.lake.errors import InputError, suggestion
from sitelake.report import contents
from sitelake.report.blocks import plain, strands_of
from sitelake.report.overview import about, warning_counts
from sitelake.report.sections import Pages

MOST_QUEUED = 300
_RECORDS = Listing("chosen_records")
_SPECTRA = Chart("record_spectra", HZ, "Fourier amplitude (m/s)")
_OF_EVENT = (
    Chart("event_peaks", "Hypocentral distance (km)", "PGA (m/s²)"),
    Chart("event_arrivals", "Hypocentral distance (km)", "Time after the origin (s)", log=""),
    _RECORDS,
)


def state(pages: Pages) -> dict[str, Any]:
    snapshot = pages.snapshot
    return about(snapshot) | {
        "sections": pages.section_names(),
        "stations": snapshot.read("stations")["station_id"].unique().sort().to_list(),
        "events": snapshot.read("events")["event_id"].to_list(),
        "warnings": warning_counts(pages),
    }


def section(pages: Pages, name: str) -> dict[str, Any]:
    if name not in (names := pages.section_names()):
        raise InputError(f"there is no section {name}; {suggestion(name, names)}")
    return {"blocks": pages.section(name)}


def station(pages: Pages, name: str) -> dict[str, Any]:
    [name] = station_ids(pages.snapshot, [name])
    blocks = pages.stations(name)[name]
    own = [x for x in blocks if x["query"] != "station_warnings"]
    about_it = pl.col("station_id") == name
    return {
        "station_id": name,
        "blocks": own,
        "records": pages.shown.of([_RECORDS], station=name),
        "warnings": warnings(pages, "station_id = $name", name=name),
        "n_records": pages.snapshot.scan("records").select(about_it.sum()).collect().item(),
    }


def behind(pages: Pages, station: str, result: str | None, part: str | None) -> dict[str, Any]:
    """The curves that went into a station's. For a method that declares none, its records' spectra."""
    view, known = _SPECTRA, dict[str, Any](station=station, part=part)
    for row in pages.snapshot.all_results().filter(pl.col("name") == (result or "")).to_dicts():
        [method] = contents.methods_with(row["method"])
        options = {x.name: x.default for x in describe(method.options)}
        options |= json.loads(pages.snapshot.staleness.runs[row["run_id"]]["settings"])
        view, known = method.behind or view, options | row | known
        if "records" in queries.for_report(view.query).defaults:
            [known["reference"]] = station_ids(pages.snapshot, [options["reference"]])
            known["records"] = selection_of(pages.snapshot, options, [station, known["reference"]])
    wanted = {x: known[x] for x in queries.for_report(view.query).defaults if x in known}
    block = strands_of(view, pages.shown.rows(view.query, **wanted))
    return block | pages.shown.source(view.query, **wanted) | {"is_own": view is not _SPECTRA}


def event(pages: Pages, name: str) -> dict[str, Any]:
    [name] = event_ids(pages.snapshot, [name])
    return plain(pages.snapshot.read("events").filter(event_id=name)).row(0, named=True) | {
        "blocks": pages.shown.of(_OF_EVENT, event=name),
        "warnings": warnings(pages, "event_id = $name", name=name),
    }


def review(pages: Pages, code: str | None, closed: str | None) -> dict[str, Any]:
    """One code's warnings: by default the gravest that has any open."""
    codes = warning_counts(pages)
    code = code or next((x["code"] for x in codes if x["n_closed" if closed else "n_open"]), None)
    condition = f"code = $code AND state {'!=' if closed else '='} 'open'"
    return {"code": code, "items": warnings(pages, condition, code=code)}


def edits(pages: Pages) -> dict[str, Any]:
    return {"edits": plain(pages.shown.database.run("FROM edits")).to_dicts()}


def warnings(pages: Pages, condition: str, **parameters: str | None) -> list[dict[str, Any]]:
    """Those of one code and subject are one item, since they are accepted together."""
    sql = (
        f"SELECT {', '.join(WARNING_KEY)}, state, list(DISTINCT message ORDER BY message) AS messages "
        f"FROM reviewed_warnings WHERE {condition} GROUP BY ALL "
        f"ORDER BY record_id NULLS FIRST, station_id, event_id, code, method, path LIMIT {MOST_QUEUED}"
    )
    return pages.shown.database.run(sql, parameters).to_dicts()
