"""A lake of a large network's spectra, written directly. Each event has 50 records."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
from common import made_once

from sitelake.etl.spectra.recipes import find_recipe
from sitelake.lake.writer import writing

STATIONS_AN_EVENT = 50
RECIPE = "s-wave"


def network_lake(n_events=2000, n_stations=1000):
    name = f"network-{n_events}x{n_stations}"
    return made_once(name, lambda root: write_network(root, n_events, n_stations))


def write_network(root, n_events, n_stations):
    random = np.random.default_rng(0)
    places = random.uniform(0, 600, (n_stations, 2))
    epicentres, depths = random.uniform(0, 600, (n_events, 2)), random.uniform(5, 60, n_events)
    distances = np.linalg.norm(epicentres[:, None] - places, axis=2)
    # Mostly the nearest stations record, but not all of them.
    station = (
        (distances * random.uniform(1, 2, distances.shape)).argsort()[:, :STATIONS_AN_EVENT].ravel()
    )
    event = np.repeat(np.arange(n_events), STATIONS_AN_EVENT)

    def located(km):
        return {"latitude": 33 + km[:, 1] / 111, "longitude": 135 + km[:, 0] / 90}

    stations = pl.DataFrame(
        {"station_id": [f"STA{i:03}" for i in range(n_stations)], "sensor": "surface"}
        | located(places)
    )
    times = [datetime(2010, 1, 1, tzinfo=UTC) + timedelta(days=i) for i in range(n_events)]
    names = [f"{time:%Y%m%dT%H%M%S}-0000" for time in times]
    events = pl.DataFrame(
        {"event_id": names, "origin_time": times, "depth_km": depths} | located(epicentres)
    )
    records = pl.DataFrame(
        {
            "event_id": events["event_id"].gather(event),
            "station_id": stations["station_id"].gather(station),
            "sensor": "surface",
            "epicentral_km": distances[event, station],
            "hypocentral_km": np.hypot(distances[event, station], depths[event]),
            "calibrated": True,
        }
    ).with_columns(record_id=pl.concat_str("event_id", "station_id", "sensor", separator="/"))

    with writing(root, "benchmark", {}, create=True) as writer:
        stage, recipe = writer.staging.write, find_recipe(RECIPE, writer.snapshot)
        f = recipe.grid.frequencies()
        sites, sources = (
            random.normal(0, 0.3, (n_stations, len(f))),
            random.normal(0, 0.5, (n_events, 1)),
        )
        files = [stage("stations", stations), stage("events", events), stage("records", records)]
        files.append(stage("recipes", [{"recipe": RECIPE, "settings": recipe.model_dump_json()}]))
        files.append(
            stage(
                "windows",
                records.select("record_id", recipe=pl.lit(RECIPE), window_index=0, duration_s=20.0),
                RECIPE,
            )
        )
        for rows in np.array_split(np.arange(len(records)), len(records) // 3000):
            rows = rows[station[rows].argsort(kind="stable")]
            r = records["hypocentral_km"].to_numpy()[rows, None]
            path = np.exp(-np.pi * f * r / (114 * f**0.92 * 3.5)) / r
            level = sources[event[rows]] + sites[station[rows]] + random.normal(0, 0.2, path.shape)
            amplitude = (10**level * path * f**2 / (1 + f**2)).ravel()
            usable = (f > random.uniform(0.05, 0.3, r.shape)) & (
                f < random.uniform(15, 60, r.shape)
            )
            spectra = records[np.repeat(rows, len(f))].select(
                "record_id",
                "event_id",
                "station_id",
                "sensor",
                recipe=pl.lit(RECIPE),
                window_index=0,
                frequency_hz=np.tile(f, len(rows)),
                **dict.fromkeys(("amp_ns", "amp_ew", "amp_ud", "amp_h"), amplitude),
                snr_h=10 ** random.uniform(0.5, 3, len(amplitude)),
                in_band=True,
                **dict.fromkeys(("usable", "usable_ud"), usable.ravel()),
            )
            files.append(stage("spectra", spectra, RECIPE))
        writer.commit(files)
