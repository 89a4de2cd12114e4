"""From a request to the intervals that are wanted of each channel."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import polars as pl

from sitelake.etl.download.centre import Centre, Failed, Query, TooLarge, way_in
from sitelake.etl.download.documents import Documents
from sitelake.etl.download.intervals import Interval, intersection, microseconds, now, union
from sitelake.etl.download.request import Request
from sitelake.etl.download.sensors import FAST_SENSORS, Epoch, Sensor, station_queries
from sitelake.etl.geodesy import distance_and_azimuth
from sitelake.etl.metadata.association import (
    FARTHEST_KM,
    KEPT_AFTER_S,
    KEPT_BEFORE_ORIGIN,
    latest_s_time,
)
from sitelake.etl.spans import SECOND
from sitelake.lake.errors import InputError, counted, listing

KM_A_DEGREE = 111.195
_STEP = 10 * SECOND
"""Windows end on multiples of it, so that a slightly revised origin seldom needs a request."""
_EVENTS = {
    "event_id": pl.String,
    "origin_time": pl.Int64,
    **dict.fromkeys(("latitude", "longitude", "depth_km"), pl.Float64),
}


@dataclass
class Plan:
    wanted: dict[tuple[Sensor, str], list[Interval]] = field(default_factory=dict)
    """By sensor and component."""
    rates_hz: dict[Sensor, float] = field(default_factory=dict)
    restricted: set[Sensor] = field(default_factory=set)
    """Those that the centre lists as closed. They are asked for even so: an embargo may be over."""
    event_ids: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)


def make_plan(request: Request, documents: Documents, centre: Centre, for_events: Centre) -> Plan:
    plan = Plan()
    epochs = _epochs(request, documents, centre, plan.notes)
    if not epochs:
        return plan
    events = None if request.noise else _events(request, documents, for_events, epochs, plan.notes)
    reach_km = min(
        request.max_distance_km or math.inf,
        math.inf if request.centre else request.radius_km or math.inf,
        FARTHEST_KM,
    )

    @cache
    def windows_at(latitude: float, longitude: float) -> pl.DataFrame:
        assert events is not None
        return earthquake_windows(events, latitude, longitude, reach_km)

    wanted: dict[tuple[Sensor, str], list[Interval]] = defaultdict(list)
    present = now() // _STEP * _STEP
    for epoch in epochs:
        start, end = epoch.interval[0], min(epoch.interval[1], present)
        intervals = [request.span]
        if events is not None:
            windows = windows_at(epoch.latitude, epoch.longitude)
            windows = windows.filter(pl.col("start") < end, pl.col("end") > start)
            plan.event_ids.update(windows["event_id"])
            intervals = list(zip(windows["start"], windows["end"], strict=True))
        intervals = intersection(intervals, [(start, end)])
        wanted[epoch.sensor, epoch.component] += intervals
        if intervals and epoch.restricted:
            plan.restricted.add(epoch.sensor)
        plan.rates_hz[epoch.sensor] = epoch.rate_hz
    plan.wanted = {channel: union(x) for channel, x in wanted.items() if x}
    if plan.restricted and not centre.provider.credentials:
        plan.notes.append(
            f"The centre lists as restricted {listing(sorted(plan.restricted))}; {way_in(False)}"
        )
    if events is not None and request.centre and (idle := len(events) - len(plan.event_ids)):
        plan.notes.append(
            f"No station was running within {reach_km:,g} km of {counted(idle, 'event')}"
        )
    return plan


def earthquake_windows(
    events: pl.DataFrame, latitude: float, longitude: float, reach_km: float
) -> pl.DataFrame:
    """All that `ingest` keeps of continuous data, so that every recipe finds what it would there."""
    km = distance_and_azimuth(latitude, longitude, events["latitude"], events["longitude"])[0]
    origin, deep = pl.col("origin_time"), pl.col("depth_km").fill_null(0)
    end = latest_s_time(origin, (pl.col("km") ** 2 + deep**2).sqrt()) + KEPT_AFTER_S
    return (
        events.with_columns(km=km)
        .filter(pl.col("km") <= reach_km)
        .select(
            "event_id",
            start=(origin - KEPT_BEFORE_ORIGIN) // _STEP * _STEP,
            end=-(-end // _STEP) * _STEP,
        )
    )


def _circle(latitude: float, longitude: float, radius_km: float) -> Query:
    degrees = (latitude, (longitude + 180) % 360 - 180, min(radius_km / KM_A_DEGREE, 180))
    return dict(
        zip(("latitude", "longitude", "maxradius"), (f"{x:.5f}" for x in degrees), strict=True)
    )


def _epochs(
    request: Request, documents: Documents, centre: Centre, notes: list[str]
) -> list[Epoch]:
    circle = _circle(*request.centre, request.radius_km or 0) if request.centre else {}
    try:
        queries = station_queries(request.stations, circle)
        listed = [x for query in queries for x in documents.epochs(centre, query, request.span)]
    except Failed as error:
        remedy = "; ask for less, with --radius-km or --station" * isinstance(error, TooLarge)
        raise InputError(
            f"no list of stations from {centre.provider.address}: {error}{remedy}"
        ) from None
    sensors = {x.sensor for x in listed}
    chosen = {x for x in sensors if any(map(x.fits, request.sensors or FAST_SENSORS))}
    if unknown := [name for name in request.stations if not any(x.is_at(name) for x in sensors)]:
        notes.append(f"The centre lists no station {listing(unknown)} for that time")
    elif not sensors:
        notes.append("The centre lists no station in that region for that time")
    served = {x.station_id for x in chosen}
    if others := sorted(x for x in sensors if x.station_id not in served):
        notes.append(
            f"Stations with only other sensors, which --sensor would fetch: {listing(others)}"
        )
    return [x for x in listed if x.sensor in chosen]


def _events(
    request: Request,
    documents: Documents,
    centre: Centre,
    epochs: Sequence[Epoch],
    notes: list[str],
) -> pl.DataFrame:
    point, radius_km = request.centre, request.radius_km or 0
    if (
        point is None
    ):  # One circle around those of all the stations; the centre's earth is a sphere.
        places = np.array(sorted({(x.latitude, x.longitude) for x in epochs}))
        point = tuple(places[len(places) // 2])
        radius_km = 1.01 * (radius_km + distance_and_azimuth(*point, *places.T)[0].max())
    limits = {"minmagnitude": request.min_magnitude, "maxmagnitude": request.max_magnitude}
    query = {
        **_circle(*point, radius_km),
        **{k: f"{x:g}" for k, x in limits.items() if x is not None},
    }
    try:
        catalogues = documents.catalogues(centre, query, request.span)
    except Failed as error:
        raise InputError(
            f"no catalogue from {centre.provider.address}: {error}; --event-provider names another"
        ) from None
    rows = {
        x["event_id"]: x | {"origin_time": microseconds(x["origin_time"])}
        for content in catalogues
        for x in content.tables["catalogue"]
    }
    events = pl.DataFrame(
        [[x[name] for name in _EVENTS] for x in rows.values()], _EVENTS, orient="row"
    )
    events = events.filter(pl.col("origin_time").is_between(*request.span, closed="left"))
    placed = events.drop_nulls(["latitude", "longitude"])
    lost = [
        f"{x} (it has no epicentre)" for x in events.join(placed, "event_id", "anti")["event_id"]
    ]
    remarks = (x for content in catalogues for x in content.remarks)
    lost += [f"{x.name} ({x.reason})" for x in remarks if x.kind == "event" and x.fate != "doubted"]
    if lost:
        notes.append(f"Events passed over: {listing(lost, 3)}")
    elif placed.is_empty():
        notes.append("The catalogue has no such earthquake")
    return placed
