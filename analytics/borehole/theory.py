"""What a layered profile predicts for a pair of sensors."""

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.numerics.layers import Profile, amplification, motion_at
from sitelake.analytics.selection.profiles import read_profiles
from sitelake.etl.spectra.cross_spectra import CrossSettings, smoothed_one_sided
from sitelake.lake.errors import AnalysisError, InputError

_STEP_HZ = 0.005


def smoothed_ratio(
    profile: Profile, f: np.ndarray, depth_m: float, base_m: float, bandwidth_hz: float
) -> np.ndarray:
    """⟨|Y|⟩ / ⟨|X|⟩ for a wave of flat spectrum from the half-space: what `amplitude_ratio` would be.

    Smoothing the ratio itself would not do. Its peaks are notches of X, and smoothing fills those.
    """
    bins = _STEP_HZ * np.arange(round((f[-1] + 4 * bandwidth_hz) / _STEP_HZ))
    surface = amplification(profile, bins)
    both = np.abs([surface * motion_at(profile, bins, z) for z in (base_m, depth_m)])
    x, y = smoothed_one_sided(both, _STEP_HZ, bandwidth_hz)
    return np.asarray(np.interp(f, bins, y / x))


def theoretical_curves(
    analysis: Analysis, path: object, pairs: pl.DataFrame, settings: CrossSettings
) -> pl.DataFrame:
    """Rows of `transfer_functions`."""
    profiles, f = read_profiles(path, analysis.snapshot), settings.frequencies()
    if None in profiles and pairs["station_id"].n_unique() > 1:
        raise InputError(
            f"{path} names no station; add a station_id column, or choose one with --station"
        )
    curves = []
    depths = pairs.select("station_id", "sensor", "base_sensor", "depth_m", "base_depth_m")
    for labels in depths.unique().drop_nulls().to_dicts():
        depth_m, base_m = labels.pop("depth_m"), labels.pop("base_depth_m")
        if profile := profiles.get(labels["station_id"], profiles.get(None)):
            ratio = motion_at(profile, f, depth_m) / motion_at(profile, f, base_m)
            alike = smoothed_ratio(profile, f, depth_m, base_m, settings.bandwidth_hz)
            labels |= {"component": "h", "frequency_hz": f}
            curves += [
                labels | {"estimator": "theory", "gain": abs(ratio), "phase_rad": np.angle(ratio)},
                labels | {"estimator": "theory_smoothed", "gain": alike},
            ]
    if not curves:
        raise AnalysisError(
            f"{path} has no profile for a selected station whose sensors' depths are known"
        )
    return pl.concat(map(pl.DataFrame, curves), how="diagonal")
