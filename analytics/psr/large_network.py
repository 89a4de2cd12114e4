"""The macros `_psr_ratios` and `_psr_statistics` in NumPy, for a large network.

In SQL every ratio is a row through a join and a hash table. Here each record's curve is a row of
one matrix, and a pair's ratios are the difference of two slices. The tests hold the two equal.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
import pyarrow as pa
from scipy import sparse

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.numerics.attenuation import decay_per_km
from sitelake.analytics.numerics.spilling import blocks
from sitelake.analytics.psr.options import PsrOptions
from sitelake.analytics.selection.observations import Observations
from sitelake.etl.cluster.threads import MOST_THREADS, in_threads

_RATIOS_AT_ONCE = 400_000
_RECORDS_AT_ONCE = 2_000
_PAIRS_A_PART = 2_500


@dataclass(frozen=True)
class _Pairs:
    """Pairs of stations by number, and the two records of each of their events, pair after pair."""

    target: np.ndarray
    reference: np.ndarray
    sizes: np.ndarray
    target_record: np.ndarray
    reference_record: np.ndarray

    @property
    def starts(self) -> np.ndarray:
        return np.asarray(self.sizes.cumsum() - self.sizes)

    def of_events(self, kept: np.ndarray) -> "_Pairs":
        sizes = np.add.reduceat(kept, self.starts, dtype=np.int32)
        left = sizes > 0
        records = self.target_record[kept], self.reference_record[kept]
        return _Pairs(self.target[left], self.reference[left], sizes[left], *records)


def pair_statistics(
    analysis: Analysis, data: Observations, options: PsrOptions
) -> Iterator[pa.Table]:
    """Make `counts` and `sigmas` for `_dispersion`, and return the rows of `psr_curves` in parts."""
    f, names, (low_hz, high_hz) = data.frequency_hz, data.names("station"), options["band_hz"]
    in_band = (f >= low_hz) & (f <= high_hz)
    every, alike = _candidates(analysis, data, options["equidistance"])
    equidistant = every.of_events(alike)
    selections = {"all": every, "equidistant": equidistant}
    moments = {name: _Moments.empty(x, len(f)) for name, x in selections.items() if len(x.sizes)}
    for ks, levels in _levels(analysis, data, options):
        for name, found in moments.items():
            found.add(selections[name], ks, levels, in_band[ks])
        del levels  # before the next is made
    counts: list[pl.DataFrame] = []
    sigmas = []
    for name, found in moments.items():
        pairs = selections[name]
        found.n[found.n < options["min_events"]] = 0
        numbers = np.arange(len(pairs.sizes)) + sum(map(len, counts))
        counts.append(
            pl.DataFrame(
                {
                    "pair_no": numbers,
                    "selection": name,
                    "n_events": np.add.reduceat(found.heard, pairs.starts, dtype=np.int32),
                    "target_id": names.gather(pairs.target),
                    "reference_id": names.gather(pairs.reference),
                }
            )
        )
        known = (found.n > 0) & in_band
        band = {
            "frequency_hz": np.broadcast_to(f, known.shape)[known],
            "sigma_log10": found.sigma[known],
        }
        sigmas.append(pl.DataFrame({"pair_no": numbers.repeat(known.sum(axis=1))} | band))
    analysis.script.give("sigmas", pl.concat(sigmas))
    analysis.script.give("counts", pl.concat(counts))
    return (
        part
        for name, x in moments.items()
        for part in _both_ways(selections[name], x, names, f, name)
    )


def _candidates(
    analysis: Analysis, data: Observations, equidistance: float
) -> tuple[_Pairs, np.ndarray]:
    """Those of the table of that name with all their common events, and which are equidistant."""
    ids = analysis.script.ask("SELECT target_id, reference_id FROM candidates ORDER BY ALL")
    analysis.script.database.make_room()
    target, reference = (data.names("station").search_sorted(x).to_numpy() for x in ids)
    record, *cells = (data.records[f"{x}_no"].to_numpy() for x in ("record", "station", "event"))
    records = sparse.csr_array((record + 1, tuple(cells)))
    r_km, parts = data.records["r_km"].to_numpy(), []
    for some in blocks(len(target), 100 * int(np.diff(records.indptr).max())):
        ours, theirs = records[target[some]], records[reference[some]]
        ours, theirs = ours * (theirs > 0), theirs * (ours > 0)
        t, r = ours.data - 1, theirs.data - 1
        alike = np.abs(r_km[t] - r_km[r]) <= equidistance * (r_km[t] + r_km[r]) / 2
        parts.append((np.diff(ours.indptr), t, r, alike))
    sizes, t, r, alike = map(np.concatenate, zip(*parts, strict=True))
    return _Pairs(target, reference, sizes, t, r), alike


def _levels(
    analysis: Analysis, data: Observations, options: PsrOptions
) -> Iterator[tuple[slice, np.ndarray]]:
    """log10 of O / (P · G), of shape (records, frequencies), for each block of frequencies."""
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
    for ks in blocks(len(f), 4 * len(r_km)):
        levels = np.empty((len(r_km), ks.stop - ks.start), np.float32)
        for first in range(0, len(r_km), _RECORDS_AT_ONCE):
            some = slice(first, first + _RECORDS_AT_ONCE)
            level = data.log_amp.read(range(ks.start, ks.stop), some)
            if sites is not None:
                level -= sites[ks, station[some]]
            level += np.log10(r_km[some])
            level -= r_km[some] * decay[ks, None].astype(np.float32)
            levels[some] = level.T
        yield ks, levels
        del levels


@dataclass(frozen=True)
class _Moments:
    """Of the ratios of each pair and frequency."""

    n: np.ndarray
    mean: np.ndarray
    sigma: np.ndarray
    heard: np.ndarray
    """Whether each event of each pair has a ratio somewhere in the band."""

    @classmethod
    def empty(cls, pairs: _Pairs, n_frequencies: int) -> "_Moments":
        shape = len(pairs.sizes), n_frequencies
        n, mean, sigma = (np.empty(shape, kind) for kind in (np.int32, np.float32, np.float32))
        return cls(n, mean, sigma, np.zeros(len(pairs.target_record), bool))

    def add(self, pairs: _Pairs, ks: slice, levels: np.ndarray, in_band: np.ndarray) -> None:
        """Pairs with equally many events are stacked, so that every operation is on a whole block."""
        sizes, starts = pairs.sizes, pairs.starts
        band = slice(in_band.argmax(), in_band.argmax() + in_band.sum())

        def add_stack(stack: np.ndarray) -> None:
            index = starts[stack] + np.arange(size := sizes[stack[0]])[:, None]
            ratios = levels.take(pairs.target_record[index], axis=0)
            ratios -= levels.take(pairs.reference_record[index], axis=0)
            unknown = np.isnan(ratios)
            lacking = unknown.view(np.uint8).sum(axis=0, dtype=np.min_scalar_type(size))
            n = np.float32(size) - lacking
            np.copyto(ratios, 0, where=unknown)
            mean = ratios.sum(axis=0) / np.maximum(n, 1)
            ratios -= mean
            np.copyto(ratios, 0, where=unknown)
            squares = np.einsum("epf,epf->pf", ratios, ratios)
            self.n[stack, ks], self.mean[stack, ks] = n, mean
            self.sigma[stack, ks] = np.sqrt(squares / np.maximum(n - 1, 1))
            self.heard[index] |= ~unknown[:, :, band].all(axis=2)

        stacks = []
        for size in np.unique(sizes).tolist():
            alike = np.flatnonzero(sizes == size)
            at_once = max(1, _RATIOS_AT_ONCE // (size * levels.shape[1]))
            stacks += [alike[i : i + at_once] for i in range(0, len(alike), at_once)]
        shares = [stacks[i::MOST_THREADS] for i in range(MOST_THREADS)]
        in_threads(lambda share: [*map(add_stack, share)], shares)


def _both_ways(
    pairs: _Pairs, moments: _Moments, names: pl.Series, f: np.ndarray, selection: str
) -> Iterator[pa.Table]:
    def text(numbers: np.ndarray, repeats: np.ndarray, words: pa.Array) -> pa.Array:
        indices = numbers.astype(np.int32).repeat(repeats)
        return pa.DictionaryArray.from_arrays(indices, words, safe=False)

    stations, ends = pa.array(names.to_list()), (pairs.target, pairs.reference)
    target, reference = np.concatenate(ends), np.concatenate(ends[::-1])
    order = np.lexsort([reference, target])
    for first in range(0, len(order), _PAIRS_A_PART):
        directed = order[first : first + _PAIRS_A_PART]
        swapped, pair = np.divmod(directed, len(pairs.sizes))
        ln_10 = (np.where(swapped, -1, 1) * np.log(10)).astype(np.float32)
        known = (n := moments.n[pair]) > 0
        repeats = known.sum(axis=1)
        yield pa.table(
            {
                "target_id": text(target[directed], repeats, stations),
                "reference_id": text(reference[directed], repeats, stations),
                "selection": text(0 * pair, repeats, pa.array([selection])),
                "frequency_hz": np.tile(f, (len(pair), 1))[known],
                "psr": np.exp(moments.mean[pair] * ln_10[:, None])[known],
                "sigma_log10": moments.sigma[pair][known],
                "n_events": n[known],
            }
        )
