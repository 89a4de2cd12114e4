"""Land and lakes around a map, thinned to what a screen shows."""

from functools import lru_cache
from typing import Any

import numpy as np

from sitelake.analytics.numerics.shores import LAKES, LAND, shorelines

CELLS = 4000
LEAST_MARGIN_DEG = 3.0


def unwrapped(longitudes: np.ndarray) -> np.ndarray:
    """In one piece, even across the date line."""
    middle = np.degrees(np.angle(np.exp(1j * np.radians(longitudes)).mean()))
    return np.asarray(longitudes + 360 * np.round((middle - longitudes) / 360))


@lru_cache(1)
def coast(west: float, east: float, south: float, north: float) -> dict[str, Any]:
    """`frame`, and the rings of `land` and `lakes` within it, as latitudes and longitudes."""
    margin = max(LEAST_MARGIN_DEG, 0.8 * (east - west), 0.8 * (north - south))
    low = np.array([west - min(1.5 * margin, 90), max(south - margin, -85)])
    high = np.array([east + min(1.5 * margin, 90), min(north + margin, 85)])
    step = (high - low).max() / CELLS

    def rings(levels: tuple[str, ...]) -> list[Any]:
        found = []
        for ring in shorelines(low[0], high[0], low[1], high[1], levels):
            ring = ring.clip(low, high)
            if np.ptp(ring, axis=0).min() > 2 * step:
                cells = np.rint(ring / step)
                ring = ring[(cells != np.roll(cells, 1, axis=0)).any(axis=1)]
                edges = np.hstack([ring == low, ring == high])
                along = edges & np.roll(edges, 1, axis=0) & np.roll(edges, -1, axis=0)
                found.append(ring[~along.any(axis=1), ::-1].round(3).tolist())
        return [x for x in found if len(x) > 2]

    frame = [low[::-1].tolist(), high[::-1].tolist()]
    return {"frame": frame, "land": rings(LAND), "lakes": rings(LAKES)}
