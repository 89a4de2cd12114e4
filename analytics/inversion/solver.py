"""The generalized inversion of Zhang and Matsunami, frequency by frequency.

log10(O · R) = log10 S + log10 G + path, where the path is −π f R / (Q Vs ln 10) or a free curve.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from sitelake.analytics.inversion.options import InvertOptions
from sitelake.analytics.numerics import attenuation, connectivity
from sitelake.analytics.numerics.bootstrap import interval, resample_events
from sitelake.analytics.numerics.least_squares import Solution, System
from sitelake.analytics.selection.spectra import Observations
from sitelake.etl.cluster.threads import in_threads

POORLY_DETERMINED = 3
"""A fate, beside those of `graph`."""
MOST_ERROR_LOG10 = 0.5
LEAST_SIGMA_LOG10 = 0.05
"""Whether a term is determined is judged with at least this scatter, however well the data fit."""
HALF_WEIGHT_SNR = 3.0


@dataclass(frozen=True)
class Terms:
    """One kind of term, each array of shape (frequencies, terms) and NaN where unsolved."""

    value: np.ndarray
    error: np.ndarray
    low: np.ndarray
    high: np.ndarray
    scatter: np.ndarray
    count: np.ndarray
    fate: np.ndarray

    @classmethod
    def empty(cls, *shape: int) -> "Terms":
        value, error, low, high, scatter = np.full((5, *shape), np.nan)
        return cls(value, error, low, high, scatter, np.zeros(shape, int), np.zeros(shape, np.int8))


class Inversion:
    """Solves on construction. `levels` is the anchors' mean log amplification by frequency."""

    def __init__(
        self, data: Observations, anchors: np.ndarray, levels: np.ndarray, options: InvertOptions
    ) -> None:
        self.data, self._anchors, self._levels, self._options = data, anchors, levels, options
        self._event, self._station, self._r_km = (
            data.records[name].to_numpy() for name in ("event_no", "station_no", "r_km")
        )
        self._log_r = np.log10(self._r_km)
        self.nodes_km, self._roughness = np.zeros(0), None
        if options["attenuation"] == "curve":
            self.nodes_km, self._path, bends = attenuation.curve_basis(self._r_km, options["nodes"])
            self._roughness = bends * options["smoothness"]
        else:
            self._path = self._r_km[:, None][:, : 0 if options["q"] else 1]

        n = len(data.frequency_hz)
        self.sites = Terms.empty(n, self._station.max() + 1)
        self.sources = Terms.empty(n, self._event.max() + 1)
        self.path = Terms.empty(n, self._path.shape[1])
        self.residuals = np.full(data.log_amp.shape, np.nan, np.float32)
        self._resampled = resample_events(self._event.max() + 1, options["bootstrap"])
        self._path_shifts = np.full((n, options["bootstrap"]), np.nan)
        in_threads(self._solve, self._sharing_a_system())

    def inverse_q(self) -> attenuation.InverseQ:
        f, path = self.data.frequency_hz, self.path
        scale = 1 / attenuation.per_inverse_q(f, self._options["vs_km_s"])
        value, error, low, high = (
            x[:, 0] * scale for x in (path.value, -path.error, path.high, path.low)
        )
        n_events = int((self.sources.count > 0).any(axis=0).sum())
        return attenuation.InverseQ(
            f, value, error, low, high, self._path_shifts * scale[:, None], n_events
        )

    def _sharing_a_system(self) -> list[list[int]]:
        """Frequencies at which the same records are usable, and weigh the same, in short runs."""
        alike = defaultdict(list)
        for k in np.flatnonzero(~np.isnan(self._levels)).tolist():
            pattern = np.packbits(np.isnan(self.data.log_amp[k])).tobytes()
            alike[pattern if self.data.snr is None else k].append(k)
        return [ks[i : i + 24] for ks in alike.values() for i in range(0, len(ks), 24)]

    def _solve(self, ks: list[int]) -> None:
        rows = self._connected_rows(ks)
        if not len(rows):
            return
        (events, e), (stations, s) = (
            connectivity.compact(x[rows]) for x in (self._event, self._station)
        )
        weight = np.ones(len(rows))
        if self.data.snr is not None:
            snr = self.data.snr[ks[0], rows]
            if not np.isnan(snr).all():
                weight /= 1 + (HALF_WEIGHT_SNR / np.nan_to_num(snr, nan=np.nanmedian(snr))) ** 2
        anchors = stations.searchsorted(self._anchors if len(self._anchors) else stations)
        system = System(e, s, weight, self._path[rows], anchors, self._roughness)
        if system.freedom < 1:
            for k in ks:
                self.sites.fate[k, stations] = self.sources.fate[k, events] = connectivity.TOO_FEW
            return
        resampled = None if self._resampled is None else self._resampled[events]
        for k in ks:
            y = self.data.log_amp[k, rows] + self._log_r[rows]
            if q := self._options["q"]:
                f = self.data.frequency_hz[k]
                per_km = attenuation.per_inverse_q(f, self._options["vs_km_s"]) / (q[0] * f ** q[1])
                y -= per_km * self._r_km[rows]
            solution = system.solve(y, self._levels[k], resampled)
            self.residuals[k, rows] = solution.residuals
            self._keep(k, system, solution, events, stations)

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

    def _keep(
        self, k: int, system: System, solution: Solution, events: np.ndarray, stations: np.ndarray
    ) -> None:
        n, counts = len(stations), np.bincount(system.station)
        errors = solution.sigma * np.sqrt(system.term_variances)
        effective = np.full(len(errors), len(events))
        effective[:n] = np.minimum(counts, counts[system.anchors].sum())
        low, high = interval(solution.terms, errors, solution.shifts, effective, system.freedom)
        squares = np.bincount(system.station, solution.residuals**2)
        scatter = np.sqrt(squares / np.where(counts > 1, counts - 1, np.nan))

        def determined(terms: Terms, numbers: np.ndarray, variances: np.ndarray) -> np.ndarray:
            good = max(solution.sigma, LEAST_SIGMA_LOG10) * np.sqrt(variances) <= MOST_ERROR_LOG10
            terms.fate[k, numbers[~good]] = POORLY_DETERMINED
            return np.where(good, 1, np.nan)

        sites, sources, path = self.sites, self.sources, self.path
        sites.value[k, stations] = solution.terms[:n] * determined(
            sites, stations, system.term_variances[:n]
        )
        sites.error[k, stations], sites.scatter[k, stations] = errors[:n], scatter
        sites.low[k, stations], sites.high[k, stations], sites.count[k, stations] = (
            low[:n],
            high[:n],
            counts,
        )
        sources.value[k, events] = solution.events * determined(
            sources, events, system.event_variances
        )
        sources.error[k, events] = solution.sigma * np.sqrt(system.event_variances)
        sources.count[k, events] = np.bincount(system.event)
        path.value[k], path.error[k], path.low[k], path.high[k] = (
            solution.terms[n:],
            errors[n:],
            low[n:],
            high[n:],
        )
        if len(errors) == n + 1:
            self._path_shifts[k] = solution.shifts[n]
