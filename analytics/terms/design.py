"""The fixed part of the model, and whether the records can tell events from stations."""

from dataclasses import dataclass

import numpy as np

from sitelake.analytics.numerics.connectivity import connected_groups
from sitelake.lake.errors import counted

LEAST_FREE, LEAST_LOOPS = 2, 5
"""Events or stations beyond those that the fixed part takes up, and records beyond all the terms."""


@dataclass(frozen=True)
class Trend:
    """Columns of X, and others that a better model might have. All but the constant are centred."""

    names: list[str]
    columns: np.ndarray
    means: np.ndarray
    further: np.ndarray

    @classmethod
    def of(cls, magnitude: np.ndarray, r_km: np.ndarray, *, predicted: bool) -> "Trend":
        """A column that the others account for is left out, as is magnitude where all are alike."""
        log_r = np.log(np.where(r_km > 0, r_km, np.nan))
        ours = {"magnitude": magnitude, "ln_r": log_r, "r_km": r_km}
        m = magnitude - magnitude.mean()
        further = [*ours.values()] if predicted else [m * m, m * (log_r - log_r.mean())]
        columns, means = {"constant": np.ones(len(r_km))}, [0.0]
        for name, x in () if predicted else ours.items():
            if beyond(np.column_stack([*columns.values()]), x).std() > 1e-6 * np.abs(x).max():
                columns[name] = x - x.mean()
                means.append(x.mean())
        fixed = np.column_stack([*columns.values()])
        others = [beyond(fixed, x) for x in further if np.isfinite(x).all()]
        others = [x / x.std() for x in others if x.std() > 1e-6] or [0 * fixed[:, 0]]
        return cls([*columns], fixed, np.array(means), np.column_stack(others))

    def uncentred(
        self, values: np.ndarray, covariance: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Coefficients of the columns as they were given, and their errors."""
        change = np.eye(len(values))
        change[0] -= self.means
        return change @ values, np.sqrt(np.diag(change @ covariance @ change.T))


def beyond(columns: np.ndarray, x: np.ndarray) -> np.ndarray:
    """What least squares on the columns leaves of x."""
    return np.asarray(x - columns @ np.linalg.lstsq(columns, x)[0])


def linked_groups(event: np.ndarray, station: np.ndarray) -> np.ndarray:
    """For each record, a label shared by all that common events and stations join."""
    n_events = event.max() + 1
    return np.asarray(
        connected_groups(event, n_events + station, n_events + station.max() + 1)[event]
    )


def refusal(event: np.ndarray, station: np.ndarray, trend: Trend) -> str | None:
    """Why these records cannot separate the terms, if they cannot."""
    n_events, n_stations = event.max() + 1, station.max() + 1
    n_pairs = len(np.unique(event * n_stations + station))
    for n, group, kind in ((n_events, event, "event"), (n_stations, station, "station")):
        means = np.array([np.bincount(group, x) / np.bincount(group) for x in trend.columns.T]).T
        taken = np.isclose(means[group], trend.columns, atol=1e-9).all(axis=0).sum()
        if n < taken + LEAST_FREE:
            return (
                f"the scatter between {kind}s needs at least {taken + LEAST_FREE} of them, not {n}"
            )
    if n_pairs == n_stations:
        return "no station recorded two events, so a station's term cannot be told from the rest"
    if n_pairs == n_events:
        return (
            "no event was recorded at two stations, so an event's term cannot be told from the rest"
        )
    if (
        loops := n_pairs - n_events - n_stations + linked_groups(event, station).max() + 1
    ) < LEAST_LOOPS:
        return (
            f"the terms alone would fit all but {counted(loops, 'record')}, too few to tell them from the "
            "rest; add events that share two stations or more"
        )
    return None
