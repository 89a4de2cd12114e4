"""The generalized inversion of Zhang and Matsunami.

log10(O · R) = log10 S + log10 G + path, where the path is −π f R / (Q Vs ln 10) or a free curve.

Each frequency is solved for sources and sites with no path, and so is each of the path's columns.
The path is then chosen over all frequencies at once, and its share taken out of both: the same
answer as a joint solution, with only one frequency's system in memory.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xxhash

from sitelake.analytics.inversion.options import InvertOptions
from sitelake.analytics.inversion.path import Path
from sitelake.analytics.network.missing import Trigger
from sitelake.analytics.network.probes import MAD
from sitelake.analytics.network.zones import Zones
from sitelake.analytics.numerics import bootstrap, connectivity
from sitelake.analytics.numerics.least_squares import System
from sitelake.analytics.numerics.spilling import Matrix, blocks
from sitelake.analytics.selection.observations import Observations
from sitelake.etl.cluster.threads import in_threads
from sitelake.lake.memory import budget

POORLY_DETERMINED = 3
"""A fate, beside those of `connectivity`."""
MOST_ERROR_LOG10 = 0.5
LEAST_SIGMA_LOG10 = 0.05
"""Whether a term is determined is judged with at least this scatter, however well the data fit."""
HALF_WEIGHT_SNR = 3.0
HUBER_SIGMAS = 2.0
DRAWS = 200


@dataclass(frozen=True)
class Terms:
    """One kind of term, each array of shape (frequencies, terms) and NaN where unsolved."""

    value: np.ndarray
    error: np.ndarray
    reach: np.ndarray
    """Half the width of the 95% interval."""
    scatter: np.ndarray
    count: np.ndarray
    fate: np.ndarray
    of_path: np.ndarray
    """What each takes of each of the path's columns."""

    @classmethod
    def empty(cls, n_frequencies: int, n_terms: int, n_columns: int) -> "Terms":
        shape = n_frequencies, n_terms
        value, error, reach, scatter = np.full((4, *shape), np.nan)
        count, fate = np.zeros(shape, np.int32), np.zeros(shape, np.int8)
        return cls(value, error, reach, scatter, count, fate, np.zeros((*shape, n_columns)))


@dataclass(frozen=True)
class Corrections:
    """What the checks of the network found, and the options ask to be allowed for."""

    weights: np.ndarray
    trigger: Trigger | None
    zones: Zones | None


class Inversion:
    """Solves on construction. `levels` is the anchors' mean log amplification by frequency."""

    def __init__(
        self,
        data: Observations,
        anchors: np.ndarray,
        levels: np.ndarray,
        groups: np.ndarray,
        corrections: Corrections,
        options: InvertOptions,
    ) -> None:
        self.data, self._anchors, self._levels, self._options = data, anchors, levels, options
        self.corrections = corrections
        self._event, self._station, r_km = (
            data.records[name].to_numpy() for name in ("event_no", "station_no", "r_km")
        )
        n, n_events = len(data.frequency_hz), self._event.max() + 1
        self._resampled = bootstrap.resample_events(n_events, options["bootstrap"])
        self.path = Path(data.frequency_hz, r_km, groups, options["bootstrap"] or DRAWS, options)
        self.sites = Terms.empty(n, self._station.max() + 1, self.path.width)
        self.sources = Terms.empty(n, n_events, self.path.width)
        self.residuals = Matrix(*data.log_amp.shape)
        self.sigma = np.full(n, np.nan)
        self._zone_variances = np.zeros(self._station.max() + 1)
        runs = self._sharing_a_system()
        self._fullest = max(
            runs, key=lambda ks: np.isfinite(data.log_amp[ks[0]]).sum(), default=None
        )
        n_stations = len(self._zone_variances)
        threads = budget().threads(len(r_km) * (150 + 30 * self.path.width) + 32 * n_stations**2)
        in_threads(self._solve, runs, threads)
        sample = np.array([bootstrap.sampled(row) for row in self.residuals])
        self.like = bootstrap.like_residuals(sample, self.path.n_draws)
        """Draws of unit variance that go together across frequencies as the residuals do."""
        self.path.choose(sample)
        solved = np.flatnonzero(~np.isnan(self.sigma))
        in_threads(self._take_out_path, np.array_split(solved, 8), threads)

    def _sharing_a_system(self) -> list[list[int]]:
        """Frequencies at which the same records are usable, and weigh the same, in short runs."""
        alike = defaultdict(list)
        for k in np.flatnonzero(~np.isnan(self._levels)).tolist():
            pattern = xxhash.xxh3_128_digest(np.packbits(np.isnan(self.data.log_amp[k])).tobytes())
            alike[k if self._options["weights"] == "snr" else pattern].append(k)
        return [ks[i : i + 24] for ks in alike.values() for i in range(0, len(ks), 24)]

    def _solve(self, ks: list[int]) -> None:
        rows = self._connected_rows(ks)
        if not len(rows):
            return
        (events, e), (stations, s) = (
            connectivity.compact(x[rows]) for x in (self._event, self._station)
        )
        weight = self._weights(ks[0], rows)
        anchors = stations.searchsorted(self._anchors if len(self._anchors) else stations)
        system = System(e, s, weight, np.zeros((len(rows), 0)), anchors)
        freedom = (
            system.freedom - self.path.width - int((self.corrections.weights[rows] < 0.5).sum())
        )
        if freedom < 1:
            for k in ks:
                self.sites.fate[k, stations] = self.sources.fate[k, events] = connectivity.TOO_FEW
            return
        columns = self.path.columns[rows]
        of_sites, of_sources, left = system.split(columns)
        normal = left.T @ (weight[:, None] * left)
        inverse = self.path.inverse(normal, weight @ columns**2)

        def fitted(y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
            """Sites and sources with no path, the path's right-hand side, and the residuals."""
            sites, sources, rest = (
                x[..., 0] if y.ndim == 1 else x for x in system.split(y.reshape(len(y), -1))
            )
            right = left.T @ (rest.T * weight).T
            return sites, sources, right, rest - left @ (inverse @ right)

        if ks is self._fullest and (zones := self.corrections.zones):
            cells = connectivity.compact(
                s * (zones.of_event.max() + 1) + zones.of_event[events][e]
            )[1]
            effects = np.random.default_rng(2).standard_normal((cells.max() + 1, self.path.n_draws))
            parts = [
                fitted((effects[:, x] * zones.share)[cells])[::2]
                for x in blocks(self.path.n_draws, 40 * len(rows))
            ]
            shifts, right = (np.hstack(x) for x in zip(*parts, strict=True))
            self.path.zone_shifts = inverse @ right
            shifts -= of_sites @ self.path.zone_shifts
            self._zone_variances[stations] = np.square(shifts).mean(axis=1)

        resampled = None if self._resampled is None else self._resampled[events]
        counts, event_counts, event_weights = np.bincount(s), np.bincount(e), np.bincount(e, weight)
        enough = np.minimum(counts, counts[anchors].sum())
        for k in ks:
            y = self.data.log_amp[k][rows] + self.path.known(k, rows)
            seen, inflation = y, 1.0
            if trigger := self.corrections.trigger:
                y, inflation = trigger.taken_out(y, fitted(y)[3], weight, rows)
            if self._options["robust"]:
                y = _huber(y, weight, freedom, lambda x: fitted(x)[3])
            sites, sources, right, residuals = fitted(y)
            sigma = self.sigma[k] = np.sqrt(inflation * (weight @ residuals**2) / freedom)
            residuals = residuals * np.sqrt(inflation)
            shifts, scores = np.zeros((len(stations), 0)), None
            if resampled is not None:
                shifts = system.shifts(residuals, resampled)
                scores = system.event_sums(left * residuals[:, None]).T @ (resampled - 1)
            self.path.add(
                k, normal, inverse, right, scores, sigma, len(events), freedom, weight.sum()
            )
            of_all = np.full(len(self._event), np.nan, np.float32)
            of_all[rows] = seen - sites[s] - sources[e] - left @ (inverse @ right)
            self.residuals[k] = of_all

            errors = sigma * np.sqrt(system.term_variances)
            self.sites.reach[k, stations] = bootstrap.moderated(errors, shifts, enough, freedom)
            self.sites.value[k, stations] = sites + self._levels[k]
            self.sites.error[k, stations], self.sites.count[k, stations] = errors, counts
            self.sites.of_path[k, stations], self.sources.of_path[k, events] = of_sites, of_sources
            self.sources.value[k, events] = sources - self._levels[k]
            self.sources.error[k, events] = sigma * np.sqrt(system.event_variances)
            self.sources.scatter[k, events] = sigma / np.sqrt(event_weights)
            self.sources.count[k, events] = event_counts

    def _weights(self, k: int, rows: np.ndarray) -> np.ndarray:
        weight = self.corrections.weights[rows]
        if self._options["weights"] != "snr" or np.isnan(snr := self.data.snr(k)[rows]).all():
            return np.asarray(weight)
        return np.asarray(
            weight / (1 + (HALF_WEIGHT_SNR / np.nan_to_num(snr, nan=np.nanmedian(snr))) ** 2)
        )

    def _connected_rows(self, ks: list[int]) -> np.ndarray:
        rows = np.flatnonzero(~np.isnan(self.data.log_amp[ks[0]]))
        event, station = self._event[rows], self._station[rows]
        least = self._options["min_events"], self._options["min_stations"]
        fate = connectivity.triage(event, station, self._anchors, *least)
        for terms, numbers in ((self.sites, station), (self.sources, event)):
            for why in (
                connectivity.TOO_FEW,
                connectivity.NOT_CONNECTED,
                connectivity.KEPT,
            ):  # The last to apply stands.
                terms.fate[ks[0], numbers[fate == why]] = why
            terms.fate[ks] = terms.fate[ks[0]]
        return np.asarray(rows[fate == connectivity.KEPT])

    def _take_out_path(self, ks: np.ndarray) -> None:
        path, sites, sources = self.path, self.sites, self.sources
        for k in ks:
            change = path.value[k] - path.own[k]
            residuals = self.residuals[k]
            residuals -= (
                path.columns @ change
                - (sites.of_path[k] @ change)[self._station]
                - (sources.of_path[k] @ change)[self._event]
            )
            self.residuals[k] = residuals
            zones = self.sigma[k] ** 2 * self._zone_variances
            by_path = np.square(sites.of_path[k] @ path.shifts[k]).mean(axis=1)
            sites.reach[k] = np.sqrt(
                sites.reach[k] ** 2 + bootstrap.Z_95**2 * (by_path + 1.2 * zones)
            )
            for terms in (sites, sources):
                terms.value[k] -= terms.of_path[k] @ path.value[k]
                by_path = (terms.of_path[k] @ path.covariance[k] * terms.of_path[k]).sum(axis=1)
                terms.error[k] = np.sqrt(terms.error[k] ** 2 + np.maximum(by_path, 0))
                poor = (
                    terms.error[k] * max(1, LEAST_SIGMA_LOG10 / max(self.sigma[k], 1e-300))
                    > MOST_ERROR_LOG10
                )
                terms.value[k, poor], terms.fate[k, poor] = np.nan, POORLY_DETERMINED
            sites.error[k] = np.sqrt(sites.error[k] ** 2 + zones)
            squares = np.bincount(self._station, np.nan_to_num(residuals) ** 2)
            sites.scatter[k] = np.sqrt(
                squares / np.where(sites.count[k] > 1, sites.count[k] - 1, np.nan)
            )


def _huber(
    y: np.ndarray,
    weight: np.ndarray,
    freedom: int,
    residuals_of: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """Pseudo-values, whose least-squares fit and its errors are those of Huber's loss."""
    residuals = residuals_of(y)
    scale = (
        np.sqrt(len(y) / freedom)
        * MAD
        * np.median(np.abs(residuals * np.sqrt(weight))[weight > 0.01])
    )
    limit, fit = HUBER_SIGMAS * max(scale, 1e-6), y - residuals
    for _ in range(5):
        pulled = fit + np.clip(y - fit, -limit, limit)
        fit = pulled - residuals_of(pulled)
    inside = np.average(np.abs(y - fit) < limit, weights=weight)
    return np.asarray(fit + np.clip(y - fit, -limit, limit) / max(inside, 0.5))
