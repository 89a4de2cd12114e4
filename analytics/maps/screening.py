"""Observations that would spoil a map: repeated ones, stray positions and outlying values.

The tests use neighbours and medians, not the kriging model, which such observations distort.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from scipy import special
from scipy.spatial import KDTree

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.maps.warnings import MAP_OUTLIER, REPEATED_OBSERVATION, STRAY_POSITION
from sitelake.analytics.numerics.trend import Trend, spreading
from sitelake.etl.geodesy import earth_centred_km
from sitelake.lake.errors import counted
from sitelake.lake.warnings import Code

ROUNDING_KM = 1.5
"""The most that a position moves when it is written to a minute of arc."""
REMOTE_RADII, LEAST_REMOTE_KM = 4.0, 50.0
NEIGHBOURS, LEAST_TO_JUDGE = 10, 6
OUTLIER_SIGMAS, LEAST_SIGMA = 4.5, 0.4
"""In units of intensity. The ground alone makes neighbours differ by that much."""
PLAUSIBLE_C1 = (0.002, 0.02)


def screened(
    analysis: Analysis, rows: pl.DataFrame, r_km: np.ndarray, share: float, keep: bool
) -> pl.DataFrame:
    """The rows, with the doubtful `left_out` unless `keep`. `share` is 0 for a quantity of the ground.

    Column `site` is alike for the rows that may be one observation.
    """
    points = earth_centred_km(rows["latitude"].to_numpy(), rows["longitude"].to_numpy())
    site, proven = repeats(points, rows["observed"].to_numpy(), is_intensity=share == 1)
    rows, first = rows.with_columns(site=site), site == np.arange(len(site))
    if proven:
        example = rows.row(int(first.argmin()), named=True)
        analysis.warn(
            REPEATED_OBSERVATION,
            f"the value of a row at or beside the same position recurs in "
            f"{counted(int((~first).sum()), 'row')}, such as {_named(example)}; each was counted "
            "once. Were two lists joined?",
        )
        rows, points, r_km = rows.filter(first), points[first], r_km[first]

    def warn(code: Code, i: int, seen: str, remedy: str) -> None:
        row = rows.row(i, named=True)
        done = "it was kept" if keep else "it was left out (--keep-outliers keeps it)"
        subject = {"station_id": row["station_id"]} if row["station_id"] else {}
        analysis.warn(code, f"{_named(row)} {seen}; {done}. {remedy}", **subject)

    base, remote = rows["base"].to_numpy(), remote_positions(points)
    doubtful = remote & (rows["latitude"] == 0).to_numpy() & (rows["longitude"] == 0).to_numpy()
    if remote.any():
        doubtful |= _unlike_the_rest(r_km, base, remote, share) if share else _alone(points, remote)
    for i in np.flatnonzero(doubtful).tolist():
        km = np.linalg.norm(points[~remote] - points[i], axis=1).min()
        seen = f"is {km:,.0f} km from the network" + ", and does not suit that distance" * bool(
            share
        )
        warn(STRAY_POSITION, i, seen, "Check its latitude and longitude")
    if share:
        near = np.flatnonzero(~remote)
        excess = outliers(points[near], r_km[near], base[near], share)
        for i, off in zip(near[excess != 0].tolist(), excess[excess != 0], strict=True):
            expected = base[i] - off + rows["site_term"][i]
            seen = (
                f"is far from the {expected if share == 1 else 10**expected:.2g} of its neighbours"
            )
            warn(MAP_OUTLIER, i, seen, "Check its value and position; leave an unknown value empty")
            doubtful[i] = True
    return rows.with_columns(left_out=doubtful & (not keep))


def _named(row: Mapping[str, Any]) -> str:
    return f"{row['observed']:.3g} at {row['latitude']:.7g},{row['longitude']:.7g}"


def repeats(points: np.ndarray, values: np.ndarray, is_intensity: bool) -> tuple[np.ndarray, bool]:
    """For each row, the first that has its value and nearly its position.

    And whether there are too many for chance: close stations can report one value, and how often
    is seen from the neighbours that are farther apart.
    """
    n = len(points)
    km, others = KDTree(points).query(points, range(1, min(n, NEIGHBOURS) + 1))
    a, b = values[:, None], values[others]
    alike = np.isclose(a, b, rtol=1e-6, atol=0)
    if is_intensity:  # One list may have them as reported, to one decimal.
        reported = np.abs(values - values.round(1)) < 1e-6
        alike |= (np.abs(a - b) < 0.0999) & (reported[:, None] != reported[others])
    close = km <= min(ROUNDING_KM, 0.1 * np.median(km[:, -1]))
    first = np.where(close & alike, others, np.arange(n)[:, None]).min(axis=1)
    while (first != first[first]).any():
        first = first[first]
    by_chance = 1 - (1 - (alike[~close].sum() + 1) / ((~close).sum() + 2)) ** 2
    trials = (close & (others < np.arange(n)[:, None])).any(axis=1) | (first != np.arange(n))
    found = int((first != np.arange(n)).sum())
    return first, bool(found and special.bdtrc(found - 1, int(trials.sum()), by_chance) < 0.005)


def remote_positions(points: np.ndarray) -> np.ndarray:
    """Those at several times the radius that holds three quarters of the positions."""
    distinct = np.unique(points, axis=0)
    centre = np.median(distinct, axis=0)
    radius_km = np.quantile(np.linalg.norm(distinct - centre, axis=1), 0.75, method="lower")
    limit_km = max(REMOTE_RADII * radius_km, LEAST_REMOTE_KM) if len(distinct) > 3 else np.inf
    return np.asarray(np.linalg.norm(points - centre, axis=1) > limit_km)


def _alone(points: np.ndarray, remote: np.ndarray) -> np.ndarray:
    """Remote, and not part of a second survey."""
    tree = KDTree(np.unique(points, axis=0))
    return np.asarray(remote & (tree.query(points, [3])[0][:, 0] > LEAST_REMOTE_KM / 2))


def _unlike_the_rest(
    r_km: np.ndarray, values: np.ndarray, remote: np.ndarray, share: float
) -> np.ndarray:
    """Remote, with a value that no plausible attenuation leads to from the network's."""
    level = values / share + spreading(r_km)
    off, farther_km = level - np.median(level[~remote]), r_km - np.median(r_km[~remote])
    least = min(PLAUSIBLE_C1[0], Trend.fit(r_km[~remote], values[~remote], share).c1 / share)
    expected = -np.outer((least, PLAUSIBLE_C1[1]), farther_km)
    beyond = np.abs(off - off.clip(expected.min(axis=0), expected.max(axis=0)))
    return np.asarray(remote & (beyond > 3 * max(_deviation(off[~remote]), LEAST_SIGMA)))


def outliers(points: np.ndarray, r_km: np.ndarray, values: np.ndarray, share: float) -> np.ndarray:
    """By how much each outlier's residual exceeds the median of its neighbours'; 0 for the others.

    The nearest and the farthest can bend the trend to suit themselves, so each in turn starts outside it.
    """
    sound, off = np.ones(len(points), bool), np.zeros(len(points))
    for end in (r_km.argmin(), r_km.argmax()) if len(points) >= LEAST_TO_JUDGE else ():
        sound[end] = False
        for _ in range(4):
            if sound.sum() < LEAST_TO_JUDGE - 1:
                break
            off = _excess(points, r_km, values, share, sound)
            before, sound = sound, off == 0
            if (before == sound).all():
                break
    return off


def _excess(
    points: np.ndarray, r_km: np.ndarray, values: np.ndarray, share: float, sound: np.ndarray
) -> np.ndarray:
    """The same, by the trend and the neighbours of the `sound` ones alone."""
    n, members = len(points), np.flatnonzero(sound)
    trend = Trend.fit(r_km[sound], values[sound], share)
    residuals = values - trend(r_km)
    km, nearest = KDTree(points[sound]).query(points, min(NEIGHBOURS + 1, len(members)))
    itself = members[nearest] == np.arange(n)[:, None]
    off = residuals - np.nanmedian(np.where(itself, np.nan, residuals[sound][nearest]), axis=1)
    sigma = np.full(n, _deviation(off[sound]))
    # Where stations are sparse, neighbours differ more.
    for alike in np.array_split(km.mean(axis=1).argsort(), np.clip(n // 40, 1, 5)):
        sigma[alike] = sigma[alike].clip(_deviation(off[alike]))
    # Beyond the others' distances, the trend is in doubt too.
    beyond_km = np.abs(r_km - r_km.clip(r_km[sound].min(), r_km[sound].max()))
    doubt = trend.c1_error(r_km[sound], values[sound]) * beyond_km
    sigma = np.hypot(sigma.clip(LEAST_SIGMA * share), doubt)
    return np.where(np.abs(off) > max(OUTLIER_SIGMAS, -special.ndtri(0.001 / n)) * sigma, off, 0)


def _deviation(values: np.ndarray) -> float:
    return float(1.4826 * np.median(np.abs(values - np.median(values))))
