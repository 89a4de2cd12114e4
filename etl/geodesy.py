"""Distances and directions on the WGS84 ellipsoid."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike


def distance_and_azimuth(
    latitude1: ArrayLike, longitude1: ArrayLike, latitude2: ArrayLike, longitude2: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Kilometres and degrees from the first points to the second; NaN where one is unknown."""
    from pyproj import Geod

    points = np.broadcast_arrays(longitude1, latitude1, longitude2, latitude2)
    shape = points[0].shape
    azimuth, _, metres = Geod(ellps="WGS84").inv(
        *(x.astype(float).ravel().tolist() for x in points)
    )
    return np.reshape(metres, shape) / 1000, np.reshape(azimuth, shape) % 360


def local_metres(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Metres east and north of the first point, true in distance and direction from it."""
    km, azimuth = distance_and_azimuth(latitude[0], longitude[0], latitude, longitude)
    return np.column_stack(
        [1000 * km * np.sin(np.radians(azimuth)), 1000 * km * np.cos(np.radians(azimuth))]
    )


def earth_centred_km(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Points on the ellipsoid in three dimensions, where straight-line distance is a true metric."""
    from pyproj import Transformer

    to_xyz = Transformer.from_pipeline("+proj=cart +ellps=WGS84")
    metres = to_xyz.transform(longitude.tolist(), latitude.tolist(), [0.0] * len(latitude))
    return np.asarray(np.column_stack(metres) / 1000)


def kilometres(rows: pl.DataFrame, one: str, other: str) -> pl.Series:
    """Between two positions of each row, named by the prefixes of their columns; NULL if unknown."""
    names = [prefix + x for prefix in (one, other) for x in ("latitude", "longitude")]
    apart = (pl.col(names[0]) != pl.col(names[2])) | (pl.col(names[1]) != pl.col(names[3]))
    known = pl.all_horizontal(pl.col(names).is_not_null())
    km = rows.select(pl.when(known).then(0.0)).to_series()
    pairs = rows.select(names).with_row_index("row").filter(known, apart)
    if len(pairs):
        km = km.scatter(pairs["row"], distance_and_azimuth(*pairs.select(names))[0])
    return km.fill_nan(None)
