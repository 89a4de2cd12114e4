"""Which events and stations can be solved together."""

import numpy as np

KEPT, TOO_FEW, NOT_CONNECTED = 0, 1, 2


def connected_groups(first: np.ndarray, second: np.ndarray, n: int) -> np.ndarray:
    """A label for each of n nodes, shared by those that the edges join."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    edges = coo_array((np.ones(len(first), bool), (first, second)), shape=(n, n))
    return np.asarray(connected_components(edges, directed=False)[1])


def triage(
    event: np.ndarray, station: np.ndarray, anchors: np.ndarray, min_events: int, min_stations: int
) -> np.ndarray:
    """Each record's fate: KEPT, TOO_FEW or NOT_CONNECTED.

    Thin events and stations are pruned until none is left, since dropping one can thin another.
    Then only the group that holds every anchor station is kept, or with no anchors the largest.
    """
    fate = np.full(len(event), KEPT, np.int8)
    alive = np.arange(len(event))
    while len(alive):
        e, s = event[alive], station[alive]
        thin = (np.bincount(e)[e] < min_stations) | (np.bincount(s)[s] < min_events)
        if not thin.any():
            offset = max(s.max(), anchors.max(initial=0)) + 1
            groups = connected_groups(s, e + offset, offset + e.max() + 1)
            wanted = set(groups[anchors]) or {np.bincount(groups[s]).argmax()}
            fate[alive[groups[s] != (wanted.pop() if len(wanted) == 1 else -1)]] = NOT_CONNECTED
            break
        fate[alive[thin]] = TOO_FEW
        alive = alive[~thin]
    return fate


def compact(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct numbers, and each entry's place among them."""
    present = np.bincount(numbers) > 0
    return np.flatnonzero(present), (present.cumsum() - 1)[numbers]
