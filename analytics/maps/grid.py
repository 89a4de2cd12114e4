"""The cells of a map: a regular grid of latitude and longitude, square at its middle."""

import numpy as np

from sitelake.analytics.maps.options import MapOptions
from sitelake.analytics.numerics.trend import Source
from sitelake.lake.errors import InputError
from sitelake.lake.memory import budget

USUAL_CELLS, MOST_CELLS = 250_000, 10_000_000
_CELL_BYTES = 200
KM_PER_DEGREE = 111.2


def make_grid(
    latitude: np.ndarray, longitude: np.ndarray, source: Source | None, options: MapOptions
) -> tuple[np.ndarray, np.ndarray, float]:
    """Cell centres, row by row from the south-west, and their spacing at the middle latitude."""
    if source:
        latitude, longitude = (
            np.append(latitude, source.latitude),
            np.append(longitude, source.longitude),
        )
    if np.ptp(longitude) > 180:  # across the date line
        longitude = longitude % 360
    margin = 0.05 * max(np.ptp(latitude), np.ptp(longitude), 0.01)
    around = (
        latitude.min() - margin,
        latitude.max() + margin,
        longitude.min() - margin,
        longitude.max() + margin,
    )
    south, north, west, east = options["bounds"] or around
    if not (-90 <= south < north <= 90 and west < east):
        raise InputError("--bounds should be SOUTH,NORTH,WEST,EAST")
    narrowing = np.cos(np.radians((south + north) / 2))
    area = (north - south) * (east - west) * narrowing * KM_PER_DEGREE**2
    steps = [x * 10.0**power for power in range(-2, 3) for x in (1, 2, 5)]
    usual = 1.0 if area > 2500 else max(x for x in steps if x == steps[0] or area / x**2 >= 2500)
    cell_km = options["cell_km"] or next(
        x for x in steps if x >= usual and area / x**2 <= USUAL_CELLS
    )
    if area / cell_km**2 > MOST_CELLS:
        raise InputError(
            f"{area / cell_km**2:,.0f} cells exceed the limit of {MOST_CELLS:,}; "
            "raise --cell-km, or narrow --bounds"
        )
    cells, remedy = area / cell_km**2, "raise --cell-km, or narrow --bounds"
    budget().require(_CELL_BYTES * cells, f"a map of {cells:,.0f} cells", remedy)
    step = cell_km / KM_PER_DEGREE
    rows, columns = (
        a + x * np.arange(max(2, np.ceil((b - a) / x) + 1))
        for a, b, x in ((south, north, step), (west, east, step / narrowing))
    )
    return np.repeat(rows, len(columns)), np.tile(columns, len(rows)), cell_km
