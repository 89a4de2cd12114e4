"""Flatfiles with a known trend, terms and spatial correlation."""

import numpy as np
import polars as pl

TAU, PHI_S2S, PHI_SS = 0.35, 0.5, 0.45
TREND = {"constant": -6.0, "magnitude": 1.3, "ln_r": -1.2, "r_km": -0.004}


def planted(
    seed=0,
    n_events=60,
    n_stations=80,
    each=(10, 50),
    range_km=0.0,
    nugget=0.0,
    width_km=150,
    measures=("SA(0.2)",),
    tau=TAU,
):
    """Each event reaches its nearest few stations. Columns `true_…` are those of the last measure."""
    random = np.random.default_rng(seed)
    sites, sources = (random.uniform(0, width_km, (n, 2)) for n in (n_stations, n_events))
    magnitude = random.uniform(3.5, 6.5, n_events).round(1)
    of_event = random.normal(0, tau, (n_events, len(measures)))
    of_station = random.normal(0, PHI_S2S, (n_stations, len(measures)))
    events, stations, distances, rests = [], [], [], []
    for event, source in enumerate(sources):
        km = np.hypot(np.linalg.norm(sites - source, axis=1), 10)
        near = np.argsort(km * random.uniform(0.6, 1.6, n_stations))[: random.integers(*each)]
        rest = random.normal(0, PHI_SS, (len(near), len(measures)))
        if range_km:
            apart = np.linalg.norm(sites[near, None] - sites[near], axis=2)
            alike = (1 - nugget) * np.exp(-3 * apart / range_km) + nugget * np.eye(len(near))
            rest = np.linalg.cholesky(alike) @ rest
        events.append(np.full(len(near), event))
        stations.append(near), distances.append(km[near]), rests.append(rest)
    event, station, r_km, rest = map(np.concatenate, (events, stations, distances, rests))
    trend = np.array([*TREND.values()]) @ [r_km**0, magnitude[event], np.log(r_km), r_km]
    values = np.exp(trend[:, None] + of_event[event] + of_station[station] + rest)
    return pl.DataFrame(
        {
            "event_id": [f"E{x}" for x in event],
            "station_id": [f"S{x}" for x in station],
            "magnitude": magnitude[event],
            "rhypo": r_km,
            "station_latitude": sites[station, 1] / 110.57,
            "station_longitude": sites[station, 0] / 111.32,
            **dict(zip(measures, values.T, strict=True)),
            "true_median": np.exp(trend),
            "true_event": of_event[event, -1],
            "true_station": of_station[station, -1],
        }
    )
