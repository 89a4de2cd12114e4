"""Zones of events that reach each station by a path of their own.

Such a path adds the same to all of a zone's records at a station, so more events do not average it
away. It shows as a variance between the zones at a station, above that within them.
"""

from dataclasses import dataclass

import numpy as np

from sitelake.analytics.network.probes import Fit, Probes
from sitelake.analytics.numerics.connectivity import compact
from sitelake.analytics.numerics.spilling import Shelf

COUNTS = (2, 3, 4, 6, 9, 14, 20, 30, 50, 80)
LIKELY, CERTAIN = 2.0, 3.5
"""Deviations above what shuffling the events gives: to widen intervals, and to warn. Where the events
plainly lie in a few tight zones, the first is enough for both."""
LEAST_RATIO = 1.5
MOST_TIGHT_ZONES = 4
ONE_ZONE = 0.2
"""The events' spread, as a share of the usual distance, under which all paths to a station are one."""
_MOST_PLACES = 1200


@dataclass(frozen=True)
class Zones:
    of_event: np.ndarray
    ratio: float
    """Of the mean squares between and within zones: about what site terms' variances are too small by."""
    share: float
    """The deviation of a zone's path, as a share of that of the residuals."""
    certain: bool


def find_zones(probes: Probes, fits: Shelf[Fit]) -> Zones | None:
    """The grouping of the hypocentres that explains most, if any explains something."""
    places = hypocentres_km(probes)
    located = np.flatnonzero(~np.isnan(places).any(axis=1))
    if not fits or len(located) < 6:
        return None
    zonings = []
    groupings = _groupings(places[located])
    reach_km = ONE_ZONE * np.median(probes["r_km"])
    tight = [
        x
        for x in groupings
        if x.max() < MOST_TIGHT_ZONES and _within_km(places[located], x) < reach_km
    ][:1]
    for labels in tight or groupings:
        of_event = np.full(len(places), labels.max() + 1)
        of_event[located] = labels
        zonings.append(of_event)
    candidates = [(*x, y) for x, y in zip(_variances(probes, fits, zonings), zonings, strict=True)]
    if not (candidates := [x for x in candidates if x[0] > LEAST_RATIO]):
        return None
    # By the likelihood ratio.
    ratio, share, _, of_event = max(candidates, key=lambda x: x[2] * (x[0] - 1 - np.log(x[0])))
    random, n_shuffles = np.random.default_rng(0), np.clip(100_000 // len(probes.records), 10, 100)
    shuffles = [random.permutation(of_event) for _ in range(n_shuffles)]
    shuffled = np.cbrt([x[0] for x in _variances(probes, fits, shuffles)])
    significance = (np.cbrt(ratio) - shuffled.mean()) / max(shuffled.std(), 1e-3)
    certain = bool(tight) or significance > CERTAIN
    return Zones(of_event, ratio, share, certain) if significance > LIKELY else None


def one_zone_km(probes: Probes) -> float | None:
    """The spread of the events, if they are so close together that their paths cannot be tested."""
    places, r_km = hypocentres_km(probes), np.median(probes["r_km"])
    stations = probes.one_of_each("station").select("latitude", "longitude").drop_nulls()
    if len(places := places[~np.isnan(places).any(axis=1)]) < 3 or stations.is_empty():
        return None
    spread_km = _spread_km(places)
    latitude, longitude = stations.to_numpy().T
    apart = _spread_km(_cartesian_km(latitude, longitude, 0 * latitude)) > ONE_ZONE * r_km
    return spread_km if apart and spread_km < ONE_ZONE * r_km else None


def hypocentres_km(probes: Probes) -> np.ndarray:
    events = probes.one_of_each("event")
    latitude, longitude = events["event_latitude"].to_numpy(), events["event_longitude"].to_numpy()
    return _cartesian_km(latitude, longitude, events["depth_km"].fill_null(0).to_numpy())


def _cartesian_km(latitude: np.ndarray, longitude: np.ndarray, depth_km: np.ndarray) -> np.ndarray:
    north, east = np.radians(latitude), np.radians(longitude)
    directions = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    return np.asarray(np.column_stack(directions) * (6371 - depth_km[:, None]))


def _spread_km(places: np.ndarray) -> float:
    return float(np.sqrt(places.var(axis=0).sum()))


def _within_km(places: np.ndarray, labels: np.ndarray) -> float:
    return max(_spread_km(places[labels == x]) for x in np.unique(labels))


def _groupings(places: np.ndarray) -> list[np.ndarray]:
    """Ward's clusters, at each of `COUNTS`."""
    from scipy.cluster.hierarchy import fcluster, linkage

    cell_km = 0.01
    while True:
        cells, of_place = np.unique(np.round(places / cell_km), axis=0, return_inverse=True)
        if len(cells) <= _MOST_PLACES:
            break
        cell_km = max(1.5 * cell_km, 2)
    if len(cells) < 2:
        return []
    tree = linkage(cells, "ward")
    return [fcluster(tree, n, "maxclust")[of_place] - 1 for n in COUNTS if n <= len(places) / 3]


def _variances(
    probes: Probes, fits: Shelf[Fit], zonings: list[np.ndarray]
) -> list[tuple[float, float, float]]:
    """Each zoning's analysis of variance over all frequencies: `ratio`, `share`, and its freedom."""
    sums = np.zeros((len(zonings), 5))
    for fit in fits:
        system, residual = fit.design.system, fit.residuals / fit.sigma
        event, of_stations = probes["event_no"][fit.design.rows], np.bincount(system.station)
        for total, of_event in zip(sums, zonings, strict=True):
            n_zones, n_stations = of_event.max() + 1, len(of_stations)
            cells, cell = compact(system.station * n_zones + of_event[event])
            n = np.bincount(cell)
            of_cells = np.square(np.bincount(cell, residual)) @ (1 / n)
            freedom = len(cells) - n_stations - len(np.unique(cells % n_zones)) + 1
            evenness = len(cell) - np.square(n) @ (1 / of_stations[cells // n_zones])
            usual = evenness / max(len(cells) - n_stations, 1)
            if 0 < freedom < system.freedom - 4:
                within = residual @ residual - of_cells
                total += np.array(
                    [of_cells, freedom, within, system.freedom - freedom, usual * freedom]
                )
    return list(map(_between_and_within, sums))


def _between_and_within(sums: np.ndarray) -> tuple[float, float, float]:
    between, freedom, within, rest, per_cell = sums.tolist()
    if not freedom or within <= 0:
        return 1, 0, 0
    variance = max(between / freedom - within / rest, 0) / (per_cell / freedom)
    total = (between + within) / (freedom + rest)
    return between / freedom / (within / rest), float(np.sqrt(variance / total)), freedom
