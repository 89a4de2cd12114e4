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
) -> tuple[np.ndarray, float]:
    """Whether each cell has a value, and the reach. A cell that holds a station always has one."""
    points = np.unique(earth_centred_km(*stations), axis=0)
    reach_km = max(options["reach_km"] or usual_reach_km(points), 0.75 * cell_km)
    nearest_km = KDTree(points).query(earth_centred_km(*cells), distance_upper_bound=reach_km)[0]
    shown = np.isfinite(nearest_km)
    if not shown.any():
        raise AnalysisError(
            f"no cell is within {reach_km:g} km of a station; see --bounds, or raise --reach-km"
        )
    if options["keep_sea"] or options["site_grid"]:  # A grid of the ground has its own coast.
        return shown, reach_km
    # Quays, islets and reclaimed ground are not all within the shoreline.
    slack_km = shores.ACCURACY_KM
    land = shores.on_land(*cells)
    if land.any():
        sea = ~land.reshape(-1, np.count_nonzero(cells[0] == cells[0][0]))
        land = distance_transform_edt(sea).ravel() * cell_km <= slack_km
    land |= nearest_km <= max(2 * slack_km, 0.75 * cell_km)
    if not (shown & land).any() or shores.on_land(*stations).mean() < 0.25:
        analysis.notes.append(
            "The stations or the cells are mostly at sea, so the sea is mapped too."
        )
        return shown, reach_km
    return shown & land, reach_km
