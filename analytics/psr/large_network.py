"""The macros `_psr_ratios` and `_psr_statistics` in NumPy, for a large network.

In SQL every ratio is a row through a join and a hash table. Here each record's curve is a row of
one matrix, and a pair's ratios are the difference of two slices. The tests hold the two equal.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl
import pyarrow as pa

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.numerics.attenuation import decay_per_km
from sitelake.analytics.psr.options import PsrOptions
from sitelake.analytics.script import step
from sitelake.analytics.selection.spectra import Observations
from sitelake.etl.cluster.threads import in_threads
from sitelake.etl.spectra.recipes import Recipe

SELECTIONS = ("all", "equidistant")
_RATIOS_AT_ONCE = 200_000
_PAIRS_A_PART = 2_500


def pair_statistics(analysis: Analysis, recipe: Recipe, options: PsrOptions) -> Iterator[pa.Table]:
    """Make `counts` and `sigmas` for `_dispersion`, and return the rows of `psr_curves` in parts."""
    data = Observations.fetch(analysis, recipe)
    f, levels = data.frequency_hz, _levels(analysis, data, options)
    in_band = slice(
        f.searchsorted(options["band_hz"][0]), f.searchsorted(options["band_hz"][1], "right")
    )
    events = analysis.script.ask(step("pair_events", equidistance=options["equidistance"]))
    events, names = events.sort("target_no", "reference_no", "target_record"), data.names("station")
    counts: list[pl.DataFrame] = []
    curves, parts = [], []
    for selection, rows in zip(SELECTIONS, (events, events.filter("equidistant")), strict=True):
        pairs = rows.group_by("target_no", "reference_no", maintain_order=True).len()
        if pairs.is_empty():
            continue
        n, mean, sigma, n_events = _moments(levels, rows, pairs["len"].to_numpy(), in_band)
        n[n < options["min_events"]] = 0
        numbers = np.arange(len(pairs)) + sum(map(len, counts))
        ends = {f"{x}_id": names.gather(pairs[f"{x}_no"]) for x in ("target", "reference")}
        counts.append(
            pl.DataFrame({"pair_no": numbers, "selection": selection, "n_events": n_events} | ends)
        )
        i, k = np.nonzero(n[:, in_band])
        band = {"frequency_hz": f[in_band][k], "sigma_log10": sigma[:, in_band][i, k]}
        curves.append(pl.DataFrame({"pair_no": numbers[i]} | band))
        parts.append(_both_ways(pairs, data, selection, n, mean, sigma))
    analysis.script.give("sigmas", pl.concat(curves))
    analysis.script.give("counts", pl.concat(counts))
    return (table for part in parts for table in part)


def _levels(analysis: Analysis, data: Observations, options: PsrOptions) -> np.ndarray:
    """log10 of O / (P · G), shape (records, frequencies). It overwrites `data.log_amp`."""
    f, r_km = data.frequency_hz, data.records["r_km"].to_numpy()[:, None].astype(np.float32)
    levels = data.log_amp.T
    if options["site_terms"]:
        terms = analysis.script.ask(
            "FROM _site_terms('site_terms', 'grid') "
            "JOIN (SELECT DISTINCT station_id, station_no FROM selected) USING (station_id)"
        )
        sites = np.full((len(data.names("station")), len(f)), np.nan, np.float32)
        sites[terms["station_no"], f.searchsorted(terms["frequency_hz"])] = terms["log_site"]
        levels -= sites[data.records["station_no"]]
    levels += np.log10(r_km)
    if q := options["q"]:
        levels -= r_km * decay_per_km(f, q, options["vs_km_s"]).astype(np.float32)
    return np.asarray(levels)


def _moments(
    levels: np.ndarray, rows: pl.DataFrame, sizes: np.ndarray, in_band: slice
) -> list[np.ndarray]:
    """For each pair and frequency the count, mean and deviation; and each pair's events in the band.

    Pairs with equally many events are stacked, so that every operation is on a whole block.
    """
    target, reference = (rows[f"{x}_record"].to_numpy() for x in ("target", "reference"))
    starts = sizes.cumsum().astype(int) - sizes
    n, mean, sigma = (
        np.empty((len(sizes), levels.shape[1]), kind) for kind in (np.int32, "f4", "f4")
    )
    n_events = np.empty(len(sizes), np.int32)

    def block(pairs: np.ndarray) -> None:
        index = starts[pairs] + np.arange(sizes[pairs[0]])[:, None]
        ratios = levels[target[index]] - levels[reference[index]]
        unknown = np.isnan(ratios)
        count = len(index) - unknown.sum(axis=0, dtype=np.int32)
        np.copyto(ratios, 0, where=unknown)
        centre = ratios.sum(axis=0) / np.maximum(count, 1).astype(np.float32)
        ratios -= centre
        np.copyto(ratios, 0, where=unknown)
        squares = np.einsum("epf,epf->pf", ratios, ratios)
        n[pairs], mean[pairs], sigma[pairs] = (
            count,
            centre,
            np.sqrt(squares / np.maximum(count - 1, 1)),
        )
        n_events[pairs] = (~unknown[:, :, in_band].all(axis=2)).sum(axis=0)

    alike = [np.flatnonzero(sizes == size) for size in np.unique(sizes)]
    counts = [
        min(len(x), len(x) * int(sizes[x[0]]) * levels.shape[1] // _RATIOS_AT_ONCE + 1)
        for x in alike
    ]
    in_threads(
        block,
        [part for x, count in zip(alike, counts, strict=True) for part in np.array_split(x, count)],
    )
    return [n, mean, sigma, n_events]


def _both_ways(
    pairs: pl.DataFrame,
    data: Observations,
    selection: str,
    n: np.ndarray,
    mean: np.ndarray,
    sigma: np.ndarray,
) -> Iterator[pa.Table]:
    names = pa.array(data.names("station").to_list()).dictionary_encode()
    label = pa.array([selection]).dictionary_encode()
    ends = pairs["target_no"].to_numpy(), pairs["reference_no"].to_numpy()
    target, reference = np.concatenate(ends), np.concatenate(ends[::-1])
    order = np.lexsort([reference, target])
    for first in range(0, len(order), _PAIRS_A_PART):
        directed = order[first : first + _PAIRS_A_PART]
        pair, sign = (
            directed % len(pairs),
            np.where(directed < len(pairs), 1, -1).astype(np.float32),
        )
        known = n[pair] > 0
        repeats = known.sum(axis=1)
        yield pa.table(
            {
                "target_id": names.take(target[directed].repeat(repeats)),
                "reference_id": names.take(reference[directed].repeat(repeats)),
                "selection": label.take(np.zeros(repeats.sum(), np.int32)),
                "frequency_hz": np.broadcast_to(data.frequency_hz, known.shape)[known],
                "psr": np.exp(mean[pair] * (sign[:, None] * np.float32(np.log(10))))[known],
                "sigma_log10": sigma[pair][known],
                "n_events": n[pair][known],
            }
        )
