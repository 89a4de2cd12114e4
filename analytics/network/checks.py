"""The checks of a network, as warnings that say what was seen and what to do about it."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import cached_property, partial
from typing import Any

import numpy as np
import polars as pl
from scipy.special import stdtr

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.network import flatness, missing, path, zones
from sitelake.analytics.network import warnings as codes
from sitelake.analytics.network.faults import Faults, find_faults
from sitelake.analytics.network.probes import FALSE_ALARMS, Fit, Probes
from sitelake.analytics.numerics.attenuation import decay_per_km
from sitelake.analytics.numerics.spilling import Shelf
from sitelake.analytics.selection.observations import Observations
from sitelake.etl.spectra.recipes import Recipe
from sitelake.lake.errors import AnalysisError, counted, listing
from sitelake.lake.memory import budget

MOST_UNCORRECTED_LOG10 = np.log10(1.5)
LEAST_LEAK_LOG10 = np.log10(2)
FIT_A_PATH = "fit one with `invert --attenuation curve`, and give --path inversion"
_BYTES_A_RECORD = 600
_LEAK_BANDS_HZ = ((0.5, 2), (2, 6), (6, 20))


class Network:
    """The observed records. Each method raises the checks that apply to it."""

    def __init__(
        self, analysis: Analysis, options: Mapping[str, Any], recipe: Recipe, data: Observations
    ) -> None:
        self._analysis, self._options, self._recipe, self._data = analysis, options, recipe, data
        least_snr = recipe.noise.min_snr if options["min_snr"] is None else options["min_snr"]
        self.probes = Probes.fetch(analysis, data, least_snr)

    @property
    def leaves_room(self) -> bool:
        """Whether the command's memory allows other work beside the checks."""
        return budget().threads(_BYTES_A_RECORD * len(self.probes.records)) > 1

    @cached_property
    def _examined(self) -> tuple[Faults, Shelf[Fit]]:
        return find_faults(self.probes)

    @property
    def faults(self) -> Faults:
        return self._examined[0]

    @property
    def _fits(self) -> Shelf[Fit]:
        return self._examined[1]

    @cached_property
    def zones(self) -> zones.Zones | None:
        return zones.find_zones(self.probes, self._fits)

    @cached_property
    def decay(self) -> np.ndarray:
        return path.likely_decay(self.probes, self._fits, self._options["vs_km_s"])

    @cached_property
    def _every_hv_peak(self) -> pl.DataFrame:
        return self._hv_peaks(None)

    def _hv_peaks(self, stations: list[str] | None) -> pl.DataFrame:
        return flatness.hv_peaks(self._analysis, self._recipe, self._options["min_snr"], stations)

    def look_ahead(self) -> None:
        """Find the zones, which keep one core busy, while DuckDB finds every station's H/V peak."""
        if self.leaves_room:
            with ThreadPoolExecutor(1) as beside:
                found = beside.submit(copy_context().run, lambda: self.zones)
                _ = self._every_hv_peak, found.result()

    def _heard(self, *columns: str) -> pl.DataFrame:
        return self.probes.records.select(columns).filter(~np.isnan(self.probes.level).all(axis=0))

    def allow_for_trigger(self, trigger_m_s2: float) -> missing.Trigger:
        """What it did to each record. Later checks see the amplitudes without that."""
        level = self.faults.mended(missing.log_pga(self.probes))
        if not (design := self.probes.design(~np.isnan(level))):
            raise AnalysisError("too few records reach --trigger-m-s2 for it to be corrected for")
        effect = missing.trigger_effect(self.probes, design, level, np.log10(trigger_m_s2))
        self._examined = (
            self.faults,
            Shelf(map(effect.corrected, self._fits), large=self._fits.large),
        )
        return effect

    def check_records(self, references: list[str] | None = None, *, robust: bool = False) -> None:
        """Gain steps, outlying events and outlying records."""
        records, warn = self.probes.records, self._analysis.warn
        for step in self.faults.steps:
            first = records.row(int(step.changed[0]), named=True)
            span = f"from about {first['origin_time']:%Y-%m-%d} (event {first['event_id']})"
            if step.next_record is not None:
                span += f" until before {records[step.next_record, 'origin_time']:%Y-%m-%d}"
            whose = (
                "every site term" if first["station_id"] in (references or ()) else "its own result"
            )
            low, high = (10 ** (step.size_log10 + x * step.error_log10) for x in (-2, 2))
            alone = records["station_no"].n_unique() == 2
            others = "the other station, whose fault it may be" if alone else "the other stations"
            warn(
                codes.GAIN_STEP,
                f"{span} its amplitudes are {10**step.size_log10:.2g} times ({low:.2g} to {high:.2g}) "
                f"what they otherwise are, against {others}, and {whose} mixes the two; "
                "correct `gain` for those "
                "dates with `ingest --overrides`, or keep one side with --since or --until",
                station_id=first["station_id"],
            )
        names = self.probes.one_of_each("event")["event_id"]
        for event, seen in self.faults.events.items():
            remedy = (
                "it has next to no weight"
                if robust
                else f"leave it out with --where \"event_id != '{names[event]}'\""
            )
            warn(
                codes.EVENT_OUTLIER,
                f"{seen}; check its place and time in the catalogue, and meanwhile {remedy}",
                event_id=names[event],
            )
        remedy = "it has next to no weight" if robust else "`exclude` it, or use `invert --robust`"
        for number in self.faults.outliers.tolist():
            record = records.row(number, named=True)
            warn(
                codes.RECORD_OUTLIERS,
                f"it is {10 ** self.faults.residual[number]:.2g} times what its event and its station "
                f"imply; `plot` shows it, and {remedy}",
                **{name: record[name] for name in ("record_id", "event_id", "station_id")},
            )

    def check_sample(self, effect: str) -> bool:
        """Whether weak records are missing; `effect` says what that does to this method."""
        level, found = missing.log_pga(self.probes), []
        edge = missing.apparent_trigger(self.probes, level, self.faults.mended(level))
        allowed_for = self._options.get("trigger_m_s2")
        if edge and not (
            allowed_for and np.nanquantile(level, 0.02) < np.log10(1.25 * allowed_for)
        ):
            found.append(
                f"records under about {edge[0]:.2g} m/s² are missing, as from a trigger, so the "
                f"farthest are {10 ** edge[1]:.2g} times too strong against the nearest and {effect}; "
                f"use `invert --trigger-m-s2 {edge[0]:.2g}`"
            )
        if biases := missing.biased_by_noise(self.probes, self._fits):
            found.append(
                f"at {min(biases):.2g}–{max(biases):.2g} Hz only the stronger of the far records stand "
                f"above the noise, so they are at least {10 ** max(biases.values()):.2g} times too "
                f"strong against the near ones and {effect}; raise --min-magnitude, or take Q from "
                "larger events"
            )
            if lost := int((self.probes.margin < -np.log10(2)).any(axis=0).sum()):
                found[-1] += (
                    f"; and {counted(lost, 'record')} with no noise window may hold only noise, so "
                    "leave them out with --where \"NOT list_contains(flags, 'short_noise')\""
                )
        for message in found:
            self._analysis.warn(codes.TRUNCATED_SAMPLE, message)
        return bool(found)

    def check_zones(self, effect: str) -> None:
        """`effect` says what becomes of this method's errors."""
        if self.zones and self.zones.certain:
            events = self.probes.one_of_each("event")["event_id"]
            sizes = np.bincount(self.zones.of_event)
            largest = [
                f"{sizes[x]} events with {events[int((self.zones.of_event == x).argmax())]}"
                for x in np.argsort(-sizes, kind="stable")
                if sizes[x]
            ]
            self._analysis.warn(
                codes.CLUSTERED_SOURCES,
                f"each of {len(largest)} zones of events ({listing(largest, 3)}) reaches the stations "
                f"by paths of its own, which makes errors about {np.sqrt(self.zones.ratio):.1f} times "
                f"those of independent events; {effect}, and only events from other places will help",
            )
        elif (spread_km := zones.one_zone_km(self.probes)) is not None:
            self._analysis.warn(
                codes.CLUSTERED_SOURCES,
                f"the events lie within about {spread_km:.0f} km of one place, so each site term holds "
                "the path from there, and its error or interval cannot cover that; add events from "
                "other places",
            )

    def check_depths(self, effect: str) -> bool:
        """Whether deep and shallow events contradict a common path, whatever its shape."""
        if (
            depth_km := path.parting_depth_km(self.probes, self._fits, 1)
        ) is not None and self.zones:
            depth_km = path.parting_depth_km(self.probes, self._fits, min(self.zones.ratio, 2))
        if depth_km is not None:
            self._analysis.warn(
                codes.PATH_MODEL,
                f"events below {depth_km:g} km decay otherwise than those above, so {effect}; give each "
                f'its own path with `invert --path-by "depth_km > {depth_km:g}"`',
            )
        return depth_km is not None

    def check_path(
        self,
        q: tuple[float, float] | None,
        remedy: str,
        *,
        solved: bool = False,
        groups: np.ndarray | None = None,
        band_hz: tuple[float, float] = (0, np.inf),
    ) -> bool:
        """Whether the data contradict 1/R with this Q, with none, or with any if it is `solved` for."""
        if not solved and self.check_depths("one path cannot serve both"):
            return True
        f = self.probes.frequency_hz
        given = decay_per_km(f, q, self._options["vs_km_s"]) if q else 0 * f
        groups = np.zeros(len(self.probes.records), int) if groups is None else groups
        test = partial(
            path.path_misfit, self.probes, self._fits, band_hz, None if solved else given, groups
        )
        if (misfit := test(1)) and self.zones:
            misfit = test(self.zones.ratio)
        if misfit:
            model = (
                "1/R and any Q"
                if solved
                else f"1/R and Q = {q[0]:.0f} f^{q[1]:.2f}"
                if q
                else "the given path"
            )
            at = f" and {misfit.frequency_hz:.2g} Hz" if misfit.frequency_hz else ""
            self._analysis.warn(
                codes.PATH_MODEL,
                f"the data contradict {model}: near {misfit.distance_km:.0f} km{at}, records are "
                f"{10**misfit.size_log10:.2f} times what the best terms with that path predict; {remedy}",
            )
        return bool(misfit)

    def check_uncorrected(self, reference: str) -> bool:
        """Whether ratios to this station, with no Q, are wrong anywhere."""
        k = np.abs(
            self.decay[: max((x.k for x in self._fits), default=len(self.decay)) + 1]
        ).argmax()
        records = self._heard("station_id", "event_no", "r_km")
        base = records.filter(station_id=reference).select("event_no", base_km="r_km")
        farther = (
            records.join(base, on="event_no")
            .group_by("station_id")
            .agg(km=(pl.col("r_km") - pl.col("base_km")).mean())
            .filter((pl.col("km") * self.decay[k]).abs() > MOST_UNCORRECTED_LOG10)
        )
        for station, km in farther.sort("station_id").rows():
            self._analysis.warn(
                codes.NO_ATTENUATION,
                f"it is {abs(km):.0f} km {'farther from' if km > 0 else 'nearer to'} the events than "
                f"{reference}, so with no Q its ratio is about {10 ** (km * self.decay[k]):.2g} times "
                f"the truth at {self.probes.frequency_hz[k]:.2g} Hz; give --q Q0,N, or run `invert` "
                "and give --path inversion",
                station_id=station,
            )
        return not farther.is_empty()

    def check_leak(self, curves: pl.DataFrame, remedy: str) -> None:
        """Whether the site terms in `curves` follow the stations' mean distance."""
        distances = self.probes.records.group_by("station_id").agg(pl.mean("r_km"))
        for low, high in reversed(_LEAK_BANDS_HZ):
            r_km, level = (
                curves.filter(pl.col("frequency_hz").is_between(low, high))
                .group_by("station_id")
                .agg(pl.col("amplification").log10().mean(), pl.len())
                .filter(pl.col("len") >= 0.5 * pl.max("len"))
                .join(distances, on="station_id")
                .select("r_km", "amplification")
                .to_numpy()
                .T
            )
            if len(level) < 6 or not np.ptp(r_km) * np.ptp(level):
                continue
            r = np.clip(np.corrcoef(r_km, level)[0, 1], -0.9999, 0.9999)
            p_value = 2 * stdtr(len(level) - 2, -abs(r) * np.sqrt((len(level) - 2) / (1 - r * r)))
            near, far = np.quantile(r_km, [0.05, 0.95])
            change = r * level.std() / r_km.std() * (far - near)
            if p_value < 2 * FALSE_ALARMS and abs(change) > LEAST_LEAK_LOG10 and far > 1.2 * near:
                self._analysis.warn(
                    codes.SITES_FOLLOW_DISTANCE,
                    f"at {low:g}–{high:g} Hz, sites {far:.0f} km from the events come out {10**change:.2g} "
                    f"times those at {near:.0f} km (r = {r:.2f}); unless the ground changes so, the path "
                    f"has leaked into them; {remedy}",
                )
                return

    def flatness(
        self, stations: list[str] | None, known: pl.DataFrame | None = None
    ) -> pl.DataFrame:
        """Both checks of these stations, or of all. `known` amplifications are divided out."""
        rows = self._heard("station_id").group_by("station_id").agg(n_events=pl.len())
        for part in (
            self._every_hv_peak if stations is None else self._hv_peaks(stations),
            flatness.departures(self._data, self.probes, self.decay, stations, known),
        ):
            rows = rows.join(part, on="station_id", how="left")
        return rows if stations is None else rows.filter(pl.col("station_id").is_in(stations))

    def check_references(self, checks: pl.DataFrame, effect: str) -> None:
        """`checks` are the rows of `flatness` of all the references, which share the blame."""
        # H/V says nothing of the vertical, nor against a curve that is known.
        has_curve = any(map(self._options.get, ("reference_amplification", "reference_profile")))
        with_hv = not has_curve and self._options.get("component") != "ud"
        for x in checks.sort("station_id").iter_rows(named=True):
            seen = []
            if with_hv and x["hv_peak"] and x["hv_peak"] ** (1 / len(checks)) > 1.1:
                surely = x["hv_peak"] / 1000 ** x["hv_error_log10"]
                if x["hv_peak"] > flatness.MOST_HV and surely > min(1.3 * x["hv_usual"], 3):
                    seen.append(f"its H/V peaks at {x['hv_peak']:.1f} at {x['hv_peak_hz']:.2g} Hz")
            size = max(x["departure"], 1 / x["departure"]) if x["departure"] else 1
            if (
                size > max(flatness.MOST_DEPARTURE, 1.05 ** len(checks))
                and x["departure_sigmas"] > 4.5 + 12 / x["n_events"]
            ):
                seen.append(
                    f"the sources that it sees are all {x['departure']:.2f} times ω² "
                    f"at {x['departure_hz']:.2g} Hz"
                )
            if seen:
                self._analysis.warn(
                    codes.REFERENCE_NOT_FLAT,
                    f"{', and '.join(seen)}; {effect}; `invert` ranks other stations in table "
                    "`reference_candidates`",
                    station_id=x["station_id"],
                )
