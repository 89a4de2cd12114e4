"""Mantel's test, for a correlation between two quantities that belong to pairs of stations."""

import numpy as np

from sitelake.analytics.graph import connected_groups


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
    centred = values - values.mean()

    def strength(places: np.ndarray) -> float:
        x = separations[places[first], places[second]]
        return float(abs(x @ centred) / x.std()) if x.std() else 0.0

    observed, places = strength(np.arange(len(groups))), np.empty_like(by_group)
    random, as_strong = np.random.default_rng(0), 0
    for _ in range(permutations):
        places[by_group] = np.lexsort([random.random(len(groups)), groups])
        as_strong += strength(places) >= observed * (1 - 1e-12)
    return (as_strong + 1) / (permutations + 1)
