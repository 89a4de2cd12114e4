"""The network at a few frequencies, fitted with event and station terms and a free decay."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.numerics.connectivity import compact
from sitelake.analytics.numerics.least_squares import System
from sitelake.analytics.numerics.spilling import Shelf
from sitelake.analytics.script import step
from sitelake.analytics.selection.observations import PROBES_HZ, Observations
from sitelake.etl.traveltimes import VP_OVER_VS
from sitelake.lake.memory import budget

FALSE_ALARMS = 0.002
"""The share of sound networks that may fail a test somewhere. Each also asks for an effect that matters."""
MAD = 1.4826
"""σ over the median absolute deviation, for a normal distribution."""
LEAST_FREEDOM = 8
LEAST_SIGMA_LOG10 = 0.02
_FIT_BYTES = 150
"""For each record."""
_BENDS = (0.2, 0.4, 0.6, 0.8)
"""The quantiles of distance at which the decay may bend."""


@dataclass(frozen=True)
class Probes:
    records: pl.DataFrame
    """Table `selected` and step `network_records`, in the order of `record_no`."""
    frequency_hz: np.ndarray
    level: np.ndarray
    """log10 of amplitude times distance, shape (frequencies, records); NaN where not usable."""
    margin: np.ndarray
    """log10 of the SNR over its threshold. With no noise window, by the station's usual noise."""

    @classmethod
    def fetch(cls, analysis: Analysis, data: Observations, least_snr: float) -> "Probes":
        ks = data.nearest(PROBES_HZ)
        details = analysis.script.ask(step("network_records", vp_over_vs=VP_OVER_VS))
        records = data.records.with_columns(details.sort("record_no"))
        del details
        analysis.script.database.make_room()
        level, snr = data.log_amp.read(ks).astype(float), np.array([*map(data.snr, ks)], float)
        margin = np.log10(np.maximum(snr, 1e-9) / max(least_snr, 1e-9))
        for k in np.flatnonzero((np.isnan(margin) > np.isnan(level)).any(axis=1)):
            usual = medians(level[k] - margin[k], records["station_no"].to_numpy())
            margin[k] = np.where(np.isnan(margin[k]), level[k] - usual, margin[k])
        level += np.log10(records["r_km"].to_numpy())
        return cls(records, data.frequency_hz[ks], level, margin)

    def one_of_each(self, kind: str) -> pl.DataFrame:
        """A record of each `event` or `station`, by number."""
        return self.records[np.unique(self[f"{kind}_no"], return_index=True)[1]]

    def __getitem__(self, column: str) -> np.ndarray:
        return self.records[column].to_numpy()

    @cached_property
    def decays(self) -> np.ndarray:
        """The columns of a free decay: R in hundreds of km, log R, and bends of log R."""
        r_km = self["r_km"]
        bends = np.maximum(r_km[:, None] / np.quantile(r_km, _BENDS), 1)
        return np.column_stack([r_km / 100, np.log10(r_km), np.log10(bends)])

    def fitted(self, level: np.ndarray) -> Shelf["Fit"]:
        """At each frequency that has enough records."""

        def fits() -> Iterator[Fit]:
            pattern, design = None, None
            for k, values in enumerate(level):
                known = ~np.isnan(values)
                if pattern is None or (known != pattern).any():
                    design = None  # The last makes room for the next.
                    pattern, design = known, self.design(known)
                if design:
                    yield Fit(k, design, design.system.split(values[design.rows, None])[2][:, 0])

        return Shelf(fits(), large=_FIT_BYTES * level.size > 2 * budget().block)

    def design(self, known: np.ndarray) -> "Design | None":
        """Of these records, less those alone in their event or station, which any terms fit."""
        rows = np.flatnonzero(known)
        for numbers in (self["event_no"], self["station_no"]) * 2:
            rows = rows[np.bincount(numbers[rows])[numbers[rows]] > 1]
        if not len(rows):
            return None
        event, station = (compact(self[x][rows])[1] for x in ("event_no", "station_no"))
        system = System(
            event, station, np.ones(len(rows)), np.zeros((len(rows), 0)), np.zeros(0, int)
        )
        if system.freedom < LEAST_FREEDOM:
            return None
        return Design(rows, system, system.split(self.decays[rows])[2])


@dataclass(frozen=True)
class Design:
    rows: np.ndarray
    system: System
    decays: np.ndarray
    """What event and station terms leave of `Probes.decays`."""

    def without_decay(self, rest: np.ndarray, n_columns: int = 2) -> np.ndarray:
        """By default the decay is one of spreading and absorption, which no far event can bend."""
        return without(self.decays[:, :n_columns], rest)


@dataclass(frozen=True)
class Fit:
    k: int
    """Which frequency."""
    design: Design
    rest: np.ndarray
    """What event and station terms leave of the level."""

    @cached_property
    def residuals(self) -> np.ndarray:
        return self.design.without_decay(self.rest)

    @cached_property
    def sigma(self) -> float:
        variance = self.residuals @ self.residuals / (self.design.system.freedom - 2)
        return max(float(np.sqrt(variance)), LEAST_SIGMA_LOG10)

    def slope(self, rest: np.ndarray) -> tuple[float, float]:
        """Of some other `rest` or its own against R alone, per km, and its standard error."""
        r_km = 100 * self.design.decays[:, 0]
        leverage = r_km @ r_km + 1e-6
        return float(r_km @ rest / leverage), self.sigma / float(np.sqrt(leverage))


def coefficients(columns: np.ndarray, y: np.ndarray) -> np.ndarray:
    """By least squares. A column that the geometry cannot resolve takes nothing."""
    return np.linalg.solve(columns.T @ columns + 1e-9 * np.eye(columns.shape[1]), columns.T @ y)


def without(columns: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.asarray(y - columns @ coefficients(columns, y))


def medians(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    """For each value, the median of those in its group that are not NaN."""
    frame = pl.DataFrame({"value": values, "group": group}, nan_to_null=True)
    return frame.select(pl.median("value").over("group")).to_series().to_numpy()
