"""What a lake opens with: what was found, what not to believe, and the map."""

import json
from typing import Any

import polars as pl

from sitelake.analytics import warnings as _codes  # noqa: F401  (They say how grave each is.)
from sitelake.analytics.declaration import Finding, Layers
from sitelake.analytics.options import Compute
from sitelake.lake.errors import counted, listing
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.warnings import CODES, Gravity
from sitelake.report import contents
from sitelake.report.blocks import rounded
from sitelake.report.coast import coast, unwrapped
from sitelake.report.sections import Pages


def about(snapshot: Snapshot) -> dict[str, Any]:
    """What every page needs to know of the lake."""
    events, stations, records = (
        snapshot.scan(table).select(count).collect().item()
        for table, count in (
            ("events", pl.len()),
            ("stations", pl.col("station_id").n_unique()),
            ("records", pl.len()),
        )
    )
    results, runs = snapshot.all_results(), snapshot.staleness.runs
    return {
        "summary": f"{counted(events, 'event')}, {counted(stations, 'station')} and "
        f"{counted(records, 'record')}.",
        "settings": {
            name: {
                key: x
                for key, x in json.loads(runs[run_id]["settings"]).items()
                if x is not None and key not in Compute.__annotations__
            }
            for name, run_id in results.select("name", "run_id").rows()
        },
        "stale": stale_names(snapshot),
    }


def stale_names(snapshot: Snapshot) -> list[str]:
    return snapshot.all_results().filter("stale")["name"].to_list()


def warning_counts(pages: Pages) -> list[dict[str, Any]]:
    """A row a code, the gravest first. One of a later sitelake is taken to be grave."""
    rows = []
    for row in pages.shown.rows("warning_counts").iter_rows(named=True):
        code = CODES.get(row["code"])
        gravity, meaning = (code.gravity, code.meaning) if code else (Gravity.WRONG, "")
        own = {"subjects": listing(row["subjects"] or (), 6), "methods": row["methods"] or []}
        rows.append(row | own | {"gravity": gravity.name.lower(), "meaning": meaning})
    return sorted(rows, key=lambda x: (Gravity[x["gravity"].upper()], x["code"]))


def overview(pages: Pages) -> dict[str, Any]:
    parts = contents.overview(pages.methods)
    said: dict[bool, list[str]] = {False: [], True: []}
    for finding in sorted((x for x in parts if isinstance(x, Finding)), key=lambda x: x.place):
        said[finding.is_doubt] += pages.shown.rows(finding.query)["sentence"].drop_nulls().to_list()
    if pages.snapshot.manifest.ingest_due:
        said[True].insert(
            0, "An ingest is due: `sitelake ingest LAKE` brings the records up to date."
        )
    if rejected := sum(x.rows for x in pages.snapshot.manifest.files_of("rejects")):
        said[True].append(f"{counted(rejected, 'input')} could not be used; Data lists why.")
    return {
        "findings": said[False],
        "doubts": said[True],
        "warnings": warning_counts(pages),
        "map": _map(pages, [x for x in parts if isinstance(x, Layers)]),
    }


def _map(pages: Pages, declared: list[Layers]) -> dict[str, Any] | None:
    every = {x: pages.shown.rows(f"{x}_places") for x in ("station", "event")}
    places = {kind: x.drop_nulls(["latitude", "longitude"]) for kind, x in every.items()}
    points = pl.concat(x.select("longitude", "latitude") for x in places.values()).to_numpy()
    if not len(points):
        return None
    turned = unwrapped(points[:, 0])
    east = pl.col("longitude").replace(dict(zip(points[:, 0], turned, strict=True)))
    layers = []
    for view in declared:
        rows = rounded(pages.shown.rows(view.query)).drop_nulls("value")
        for own in rows.partition_by("layer"):
            kind = next(x for x in places if f"{x}_id" in own.columns and own[f"{x}_id"].count())
            values = dict(own.select(f"{kind}_id", "value").rows())
            layer = {"name": own[0, "layer"], "of": kind, "scale": view.scale}
            layer |= {"values": [values.get(x) for x in places[kind]["id"]]}
            layers.append(pages.shown.source(view.query) | layer)
    return {
        **{k: x.with_columns(east.round(6)).to_dict(as_series=False) for k, x in places.items()},
        "layers": layers,
        "unplaced": len(every["station"]) - len(places["station"]),
        **coast(turned.min(), turned.max(), points[:, 1].min(), points[:, 1].max()),
    }
