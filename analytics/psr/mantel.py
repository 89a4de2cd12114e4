"""Mantel's test, for a correlation between two quantities that belong to pairs of stations."""

import numpy as np

from sitelake.analytics.numerics.connectivity import connected_groups

_VALUES_AT_ONCE = 30_000


def mantel_p_value(
    first: np.ndarray,
    second: np.ndarray,
    values: np.ndarray,
    separations: np.ndarray,
    permutations: int,
) -> float | None:
    """The two-sided chance of so strong a correlation between `values` and separation.

    Pairs that share a station are not independent, so it is the stations' positions that are
    shuffled, not the pairs. `first` and `second` index the square matrix `separations`. Stations
    swap only within their connected group: no pair joins two groups, so none may after a shuffle.
    """
    if (
        len(values) < 3
        or not permutations
        or not values.std()
        or not separations[first, second].std()
    ):
        return None
    groups = connected_groups(first, second, len(separations))
    by_group = np.argsort(groups, kind="stable")
    centred, flat = values - values.mean(), separations.ravel()
    first, second = first.astype(np.intp), second.astype(np.intp)

    def strengths(places: np.ndarray) -> np.ndarray:
        x = flat.take((places * len(groups)).take(first, axis=1) + places.take(second, axis=1))
        x -= x.mean(axis=1, keepdims=True)
        return np.asarray(abs(x @ centred) / np.sqrt(np.einsum("ij,ij->i", x, x) + 1e-300))

    [observed] = strengths(np.arange(len(groups))[None])
    random, as_strong = np.random.default_rng(0), 0
    at_once = max(1, _VALUES_AT_ONCE // len(values))
    for done in range(0, permutations, at_once):
        places = np.empty((min(at_once, permutations - done), len(groups)), np.intp)
        places[:, by_group] = (groups + random.random(places.shape)).argsort(axis=1)
        as_strong += int((strengths(places) >= observed * (1 - 1e-12)).sum())
    return (as_strong + 1) / (permutations + 1)
