"""The macros `_psr_ratios` and `_psr_statistics` in NumPy, for a large network.

In SQL every ratio is a row through a join and a hash table. Here each record's curve is a row of
one matrix, and a pair's ratios are the difference of two slices. The tests hold the two equal.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl
import pyarrow as pa

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.numerics.attenuation import decay_per_km
from sitelake.analytics.numerics.spilling import Matrix, blocks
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
    numbered = "SELECT station_id, station_no, r_km FROM selected ORDER BY record_no"
    data = Observations.fetch(analysis, recipe, analysis.script.ask(numbered))
    f = data.frequency_hz
    _take_out_path_and_sites(analysis, data, options)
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
        n, mean, sigma, n_events = _moments(data.log_amp, rows, pairs["len"].to_numpy(), in_band)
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


def _take_out_path_and_sites(analysis: Analysis, data: Observations, options: PsrOptions) -> None:
    """Make `data.log_amp` log10 of O / (P · G)."""
    f, r_km = data.frequency_hz, data.records["r_km"].to_numpy().astype(np.float32)
    station, sites = data.records["station_no"].to_numpy(), None
    if options["site_terms"]:
        terms = analysis.script.ask(
            "FROM _site_terms('site_terms', 'grid') "
            "JOIN (SELECT DISTINCT station_id, station_no FROM selected) USING (station_id)"
        )
        sites = np.full((len(f), station.max() + 1), np.nan, np.float32)
        sites[f.searchsorted(terms["frequency_hz"]), terms["station_no"]] = terms["log_site"]
    decay = decay_per_km(f, q, options["vs_km_s"]) if (q := options["q"]) else 0 * f
    log_r = np.log10(r_km)
    for k, level in enumerate(data.log_amp):
        if sites is not None:
            level -= sites[k, station]
        data.log_amp[k] = level + log_r - r_km * np.float32(decay[k])


def _moments(
    matrix: Matrix, rows: pl.DataFrame, sizes: np.ndarray, in_band: slice
) -> list[np.ndarray]:
    """For each pair and frequency the count, mean and deviation; and each pair's events in the band.

    Pairs with equally many events are stacked, so that every operation is on a whole block.
    """
    target, reference = (rows[f"{x}_record"].to_numpy() for x in ("target", "reference"))
    starts = sizes.cumsum().astype(int) - sizes
    n, mean, sigma = (
        np.empty((len(sizes), matrix.shape[0]), kind) for kind in (np.int32, "f4", "f4")
    )
    banded, heard = np.zeros(matrix.shape[0], bool), np.zeros(len(rows), bool)
    banded[in_band] = True

    def block(levels: np.ndarray, ks: slice, pairs: np.ndarray) -> None:
        index = starts[pairs] + np.arange(sizes[pairs[0]])[:, None]
        ratios = levels[target[index]] - levels[reference[index]]
        unknown = np.isnan(ratios)
        count = len(index) - unknown.sum(axis=0, dtype=np.int32)
        np.copyto(ratios, 0, where=unknown)
        centre = ratios.sum(axis=0) / np.maximum(count, 1).astype(np.float32)
        ratios -= centre
        np.copyto(ratios, 0, where=unknown)
        squares = np.einsum("epf,epf->pf", ratios, ratios)
        n[pairs, ks], mean[pairs, ks], sigma[pairs, ks] = (
            count,
            centre,
            np.sqrt(squares / np.maximum(count - 1, 1)),
        )
        heard[index] |= ~unknown[:, :, banded[ks]].all(axis=2)

    alike = [np.flatnonzero(sizes == size) for size in np.unique(sizes)]
    for ks in blocks(matrix.shape[0], 4 * matrix.shape[1]):
        width = ks.stop - ks.start
        counts = (
            min(len(x), len(x) * int(sizes[x[0]]) * width // _RATIOS_AT_ONCE + 1) for x in alike
        )
        stacks = [part for x, n in zip(alike, counts, strict=True) for part in np.array_split(x, n)]
        in_threads(
            partial(block, np.ascontiguousarray(matrix.read(range(ks.start, ks.stop)).T), ks),
            stacks,
        )
    return [n, mean, sigma, np.add.reduceat(heard, starts, dtype=np.int32)]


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
