"""Distances and directions on the WGS84 ellipsoid."""

import numpy as np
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
