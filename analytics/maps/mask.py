"""Which cells of a map have a value: those on land, and within reach of a station."""

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.spatial import KDTree

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.maps.options import MapOptions
from sitelake.analytics.numerics import shores
from sitelake.etl.geodesy import earth_centred_km
from sitelake.lake.errors import AnalysisError

Places = tuple[np.ndarray, np.ndarray]
"""Latitudes and longitudes."""


def usual_reach_km(points: np.ndarray) -> float:
    """Half as much again as the distance within which nine positions in ten have four others."""
    distances = KDTree(points).query(points, [min(5, len(points))])[0]
    return float(f"{1.5 * np.quantile(distances, 0.9):.2g}")


def shown_cells(
    analysis: Analysis, stations: Places, cells: Places, cell_km: float, options: MapOptions
) -> tuple[np.ndarray, np.ndarray, float]:
    """Whether each cell has a value, the points in space of those that do, and the reach."""
    points = np.unique(earth_centred_km(*stations), axis=0)
    reach_km = max(options["reach_km"] or usual_reach_km(points), 0.75 * cell_km)
    targets = earth_centred_km(*cells)
    nearest_km = KDTree(points).query(targets, distance_upper_bound=reach_km)[0]
    shown = np.isfinite(nearest_km)
    if not shown.any():
        raise AnalysisError(
            f"no cell is within {reach_km:g} km of a station; see --bounds, or raise --reach-km"
        )
    if not (options["keep_sea"] or options["site_grid"]):  # A grid of the ground has its own coast.
        ashore = shown & _ashore(cells, cell_km, nearest_km)
        if ashore.any() and shores.on_land(*stations).mean() >= 0.25:
            shown = ashore
        else:
            analysis.notes.append("The stations or cells are mostly at sea, so it is mapped too.")
    return shown, targets[shown], reach_km


def _ashore(cells: Places, cell_km: float, nearest_km: np.ndarray) -> np.ndarray:
    """On or beside land, or beside a station: quays and islets are not all within the shoreline."""
    slack_km = shores.ACCURACY_KM
    land = shores.on_land(*cells)
    if land.any():
        sea = ~land.reshape(-1, np.count_nonzero(cells[0] == cells[0][0]))
        land = distance_transform_edt(sea).ravel() * cell_km <= slack_km
    return np.asarray(land | (nearest_km <= max(2 * slack_km, 0.75 * cell_km)))
