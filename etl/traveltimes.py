"""Rough travel times in an average continental crust and mantle.

They only tell the picker where to look, and it stretches them to fit each event.
"""

from functools import lru_cache

import numpy as np

LAYER_TOPS_KM = np.array([0.0, 3.0, 16.0, 32.0, 120.0, 250.0, 410.0])
P_VELOCITIES_KM_S = np.array([5.2, 6.0, 6.6, 7.8, 8.1, 8.6, 9.5])
MANTLE = 3
VP_OVER_VS = 1.73


def travel_times(epicentral_km: np.ndarray, depth_km: float) -> tuple[np.ndarray, np.ndarray]:
    """Seconds to the first P, and to the strong S: the weak head wave Sn does not count."""
    depth_km = max(round(depth_km, 1), 0.1)
    distances, direct = _direct_rays(depth_km)
    crustal = first = np.interp(epicentral_km, distances, direct)
    for layer in np.flatnonzero(depth_km <= LAYER_TOPS_KM[: MANTLE + 1]):
        first = np.minimum(first, _head_wave(epicentral_km, depth_km, int(layer)))
        if layer < MANTLE - 1:
            crustal = first
    return first, crustal * VP_OVER_VS


def _thicknesses(top_km: float, bottom_km: float) -> np.ndarray:
    return np.asarray(np.diff(np.append(LAYER_TOPS_KM, np.inf).clip(top_km, bottom_km)))


def _rays(slowness: np.ndarray, thickness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distance and time of rays through the given thickness of each layer."""
    velocity, thickness = P_VELOCITIES_KM_S[thickness > 0], thickness[thickness > 0]
    sine = slowness[:, None] * velocity
    path = thickness / np.sqrt(1 - sine**2)
    return (path * sine).sum(axis=1), (path / velocity).sum(axis=1)


@lru_cache(maxsize=256)
def _direct_rays(depth_km: float) -> tuple[np.ndarray, np.ndarray]:
    thickness = _thicknesses(0, depth_km)
    sines = np.cos(np.geomspace(np.pi / 2, 1e-5, 300))
    return _rays(sines / P_VELOCITIES_KM_S[thickness > 0].max(), thickness)


def _head_wave(epicentral_km: np.ndarray, depth_km: float, layer: int) -> np.ndarray:
    top, velocity = LAYER_TOPS_KM[layer], P_VELOCITIES_KM_S[layer]
    legs = _thicknesses(0, top) + _thicknesses(depth_km, top)
    critical_km, time = _rays(np.array([1 / velocity]), legs)
    along = epicentral_km - critical_km
    return np.where(along >= 0, time + along / velocity, np.inf)
