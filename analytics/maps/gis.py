"""A map as a raster, and as GeoTIFF and GeoJSON in WGS84."""

import json
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

JMA_STEPS = (0.5, 1.5, 2.5, 3.5, 4.5, 5.0, 5.5, 6.0, 6.5)
JMA_SCALE = ("0", "1", "2", "3", "4", "5-", "5+", "6-", "6+", "7")
JMA_COLOURS = (
    "#ffffff",
    "#f2f2ff",
    "#00aaff",
    "#0041ff",
    "#fae696",
    "#ffe600",
    "#ff9900",
    "#ff2800",
    "#a50021",
    "#b40068",
)
JMA_EDGES = (-99.0, *(x - 0.005 for x in JMA_STEPS), 99.0)
"""Between classes of the unrounded intensity, since 4.495 is reported as 4.5."""

# A pixel is an area, and coordinates are geographic, in EPSG:4326.
_GEO_KEYS = (1, 1, 0, 3, 1024, 0, 1, 2, 1025, 0, 1, 1, 2048, 0, 1, 4326)
_PIXEL_SCALE, _TIE_POINT, _KEY_DIRECTORY, _NO_DATA = 33550, 33922, 34735, 42113


@dataclass(frozen=True)
class Raster:
    """Rows run from south to north."""

    quantity: str
    latitude: np.ndarray
    longitude: np.ndarray
    values: np.ndarray
    sigma: np.ndarray

    @classmethod
    def of(cls, grid: pl.DataFrame, quantity: str) -> "Raster":
        latitude, longitude = (
            grid[x].unique().sort().to_numpy() for x in ("latitude", "longitude")
        )
        values, sigma = (x.to_numpy().reshape(len(latitude), -1) for x in grid.get_columns()[-2:])
        return cls(quantity, latitude, longitude, values, sigma)

    def edges(self) -> np.ndarray:
        """The limits of the bands in which the map is drawn."""
        if self.quantity == "intensity":
            return np.array(JMA_EDGES)
        return np.geomspace(np.nanmin(self.values) / 1.001, np.nanmax(self.values) * 1.001, 13)


def write_geotiff(raster: Raster, path: Path) -> list[Path]:
    """The values, and beside them their deviation as NAME_sigma.tif."""
    from PIL import Image, TiffImagePlugin, TiffTags

    dx, dy = (float(np.diff(x).mean()) for x in (raster.longitude, raster.latitude))
    corner = float(raster.longitude[0]) - dx / 2, float(raster.latitude[-1]) + dy / 2
    tags = TiffImagePlugin.ImageFileDirectory_v2()
    for tag, kind, value in (
        (_PIXEL_SCALE, TiffTags.DOUBLE, (dx, dy, 0.0)),
        (_TIE_POINT, TiffTags.DOUBLE, (0.0, 0.0, 0.0, *corner, 0.0)),
        (_KEY_DIRECTORY, TiffTags.SHORT, _GEO_KEYS),
        (_NO_DATA, TiffTags.ASCII, "nan"),
    ):
        tags.tagtype[tag] = kind
        tags[tag] = value
    paths = [path, path.with_stem(f"{path.stem}_sigma")]
    for target, band in zip(paths, (raster.values, raster.sigma), strict=True):
        Image.fromarray(band[::-1].astype(np.float32)).save(target, "TIFF", tiffinfo=tags)
    return paths


def write_geojson(raster: Raster, validation: pl.DataFrame, path: Path) -> None:
    """A polygon feature for each band of values, and a point for each observation."""
    from contourpy import contour_generator

    contours = contour_generator(
        raster.longitude,
        raster.latitude,
        np.ma.masked_invalid(raster.values),
        fill_type="OuterOffset",
    )
    features = []
    for i, (low, high) in enumerate(pairwise(raster.edges().tolist())):
        shapes: Any = contours.filled(low, high)
        polygons = [
            [points[a:b].round(5).tolist() for a, b in pairwise(offsets)]
            for points, offsets in zip(*shapes, strict=True)
        ]
        band = {"low": low, "high": high}
        if raster.quantity == "intensity":
            band = {"scale": JMA_SCALE[i], "fill": JMA_COLOURS[i]}
        if polygons:
            features.append(
                _feature("MultiPolygon", polygons, {"quantity": raster.quantity} | band)
            )
    for row in validation.iter_rows(named=True):
        features.append(_feature("Point", [row.pop("longitude"), row.pop("latitude")], row))
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def _feature(kind: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "Feature",
        "geometry": {"type": kind, "coordinates": coordinates},
        "properties": properties,
    }
