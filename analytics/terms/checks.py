"""What the fits of all measures show to be doubtful, told once."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from scipy.special import chdtrc

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.network.warnings import EVENT_OUTLIER, RECORD_OUTLIERS
from sitelake.analytics.terms.correlation import Semivariogram
from sitelake.analytics.terms.design import Trend, linked_groups
from sitelake.analytics.terms.measures import in_brief
from sitelake.analytics.terms.reml import Fit
from sitelake.analytics.terms.warnings import TREND_MISFIT, UNLINKED_GROUPS, WEAK_DEVIATION
from sitelake.lake.errors import counted

CHANCE, LEAST_MISFIT_LN = 1e-4, 0.1
OUTLIER_SIGMAS, OUTLIER_FACTOR = 6.0, 5.0
WRONG_UNIT_FACTOR = 8.0
"""The least by which one unit differs from another is 9.8."""
MOST_UNLINKED = 0.1
"""The share of the records that may lie outside the largest group."""


@dataclass
class Findings:
    unfit: dict[str, int] = field(default_factory=dict)
    """By measure, the values that have no logarithm."""
    _misfits: dict[str, float] = field(default_factory=dict)
    _groups: dict[str, int] = field(default_factory=dict)
    _measures: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """By what was found of them."""
    _biases: dict[str, float] = field(default_factory=dict)
    _terms: dict[tuple[str, str], tuple[str, float]] = field(default_factory=dict)
    """By the column and name of an event or a station: a measure, and how far out its term is."""
    _outliers: list[pl.DataFrame] = field(default_factory=list)

    def add(
        self,
        name: str,
        records: pl.DataFrame,
        fit: Fit,
        trend: Trend,
        numbers: tuple[np.ndarray, np.ndarray],
        variogram: Semivariogram | None,
    ) -> None:
        misfit = float((trend.further @ fit.further).std())
        if misfit > LEAST_MISFIT_LN and chdtrc(len(fit.further), fit.further_chi2) < CHANCE:
            self._misfits[name] = misfit
        sizes = np.bincount(linked_groups(*numbers))
        if sizes.max() < (1 - MOST_UNLINKED) * sizes.sum():
            self._groups[name] = len(sizes)
        for k, symbol in enumerate(("τ", "φS2S")):
            if not fit.deviations[k] > fit.errors[k]:
                self._measures[symbol].append(name)
            column, terms = ("event_id", "station_id")[k], fit.terms[k] - np.median(fit.terms[k])
            scale = 1.4826 * np.median(np.abs(terms))
            limit = max(OUTLIER_SIGMAS * scale, np.log(WRONG_UNIT_FACTOR))
            for i in np.flatnonzero(np.abs(terms) > limit):
                subject = records[column][int(np.argmax(numbers[k] == i))]
                self._terms.setdefault((column, subject), (name, terms[i]))
        if abs(fit.coefficients[0]) > np.log(WRONG_UNIT_FACTOR):
            self._biases[name] = fit.coefficients[0]
        if variogram is None or variogram.range_km is None:
            placed = records["latitude"].count() and records["longitude"].count()
            self._measures["range" if variogram else "pairs" if placed else "places"].append(name)
        # The scale is one that the outliers themselves do not swell.
        scaled = fit.rest / np.sqrt(fit.kept.clip(1e-6))
        scale, off = 1.4826 * np.median(np.abs(scaled)), fit.rest / fit.kept.clip(1e-6)
        odd = (np.abs(scaled) > OUTLIER_SIGMAS * scale) & (
            np.abs(fit.rest) > np.log(OUTLIER_FACTOR)
        )
        rows = records.select("record_id", "event_id", "station_id", off=off, measure=pl.lit(name))
        self._outliers.append(rows.filter(odd))

    def tell(self, analysis: Analysis, *, predicted: bool) -> None:
        if unfit := {name: n for name, n in self.unfit.items() if n}:
            values = counted(sum(unfit.values()), "value")
            analysis.notes.append(
                f"Left out, for being zero or less: {values} of {in_brief(unfit)}."
            )
        for finding, why in (
            ("places", "No correlation for {}: the stations have no coordinates."),
            ("pairs", "No correlation for {}: too few pairs of stations share events."),
            (
                "range",
                "No range for {}: within these separations, no correlation clearly falls away.",
            ),
        ):
            if names := self._measures.get(finding):
                analysis.notes.append(why.format(in_brief(names)))
        if self._misfits:
            names = sorted(self._misfits, key=lambda x: -self._misfits[x])
            what = (
                "your prediction leaves a trend with magnitude or distance"
                if predicted
                else "amplitudes curve with magnitude, or fall with distance differently by magnitude,"
            )
            analysis.warn(
                TREND_MISFIT,
                f"in {in_brief(names)}, {what} of up to {self._misfits[names[0]]:.2f} in ln (root mean "
                "square), which counts as scatter; narrow the magnitudes, or give a fuller --prediction",
            )
        if predicted and self._biases:
            analysis.warn(
                TREND_MISFIT,
                f"in {in_brief(self._biases)}, the records are {_times(next(iter(self._biases.values())))} "
                "for your prediction; the constant takes that up, but check that their units agree",
            )
        for (column, subject), (measure, off) in self._terms.items():
            code, symbol = (
                (EVENT_OUTLIER, "τ") if column == "event_id" else (RECORD_OUTLIERS, "φS2S")
            )
            analysis.warn(
                code,
                f"its records' {measure} is {_times(off)}, far beyond the others' terms; it is in the "
                f"fit, and swells {symbol}; check its unit, gain or magnitude, or leave it out",
                **{column: subject},
            )
        if self._groups:
            analysis.warn(
                UNLINKED_GROUPS,
                f"in {in_brief(self._groups)}, the records fall into as many as {max(self._groups.values())} "
                "groups with no station in common; compare terms only within a group, or link them",
            )
        for symbol, kind in (("τ", "events"), ("φS2S", "stations")):
            if names := self._measures.get(symbol):
                analysis.warn(
                    WEAK_DEVIATION,
                    f"in {in_brief(names)}, {symbol} is under its own error, so the {kind}' terms are drawn "
                    f"to zero and seem better known than they are; add {kind} or records",
                )
        worst = pl.concat(self._outliers).sort(pl.col("off").abs(), descending=True)
        for row in worst.unique(
            ["event_id", "station_id"], keep="first", maintain_order=True
        ).to_dicts():
            off, measure = row.pop("off"), row.pop("measure")
            analysis.warn(
                RECORD_OUTLIERS,
                f"in event {row['event_id']}, {measure} is {_times(off)} "
                "for its event and station; it is in the fit, and "
                "swells φSS; check its unit and its event, or leave it out",
                **{name: x for name, x in row.items() if x},
            )


def _times(off_ln: float) -> str:
    return f"{np.exp(abs(off_ln)):,.0f} times too {'strong' if off_ln > 0 else 'weak'}"
