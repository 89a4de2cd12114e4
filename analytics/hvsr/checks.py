"""What the curves and their peaks give reason to doubt."""

from collections.abc import Iterable, Mapping
from typing import Any

import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.hvsr import warnings
from sitelake.analytics.hvsr.geopsy import MEASUREMENT
from sitelake.analytics.script import step
from sitelake.lake.errors import listing

ANOTHER_SITE = 1.5
"""The ratio of two frequencies that one site's peak does not span."""


def check_peaks(analysis: Analysis, peaks: pl.DataFrame, all_peaks: pl.DataFrame) -> None:
    for row in _by_measurement(all_peaks.filter(verdict="machine line")):
        analysis.warn(
            warnings.MACHINE_LINE,
            f"a machine shapes H/V at {_hz(row['f0_hz'])}, so that is no clear peak; to see the "
            "ground there, measure again with the machine off or farther away",
            **_subject(row),
        )
    for row in _by_measurement(all_peaks.filter(verdict="one direction")):
        analysis.warn(
            warnings.ONE_DIRECTION,
            f"H/V peaks at {_hz(row['f0_hz'])} on one horizontal only, as with a building or a "
            "loose foot, so that is no clear peak; see --azimuth-step-deg, and measure again nearby",
            **_subject(row),
        )
    for row in analysis.script.ask(step("hv_lower_peaks")).to_dicts():
        at, unknown = f"{row['lower_hz']:.3g} Hz", "so no fundamental or depth is given"
        if row["fundamental_hz"]:
            other = f"also peaks at {at}, which is `fundamental_hz`; --band-hz chooses"
        elif row["verdict"] in (None, "machine line"):
            other = f"may have a peak under the machine at {at}, {unknown}; measure with it off"
        elif row["verdict"] == "unreliable":
            other = (
                f"also peaks at {at}, with too little data, {unknown}; take more, or longer windows"
            )
        else:
            other = f"also peaks at {at}, though not clearly, {unknown}; look at --plot"
        message = f"f0_hz is {row['f0_hz']:.3g} Hz, but H/V {other}"
        analysis.warn(warnings.LOWER_PEAK, message, **_subject(row))
    _check_sittings(analysis, peaks, all_peaks)


def check_levels(analysis: Analysis) -> None:
    for row in analysis.script.ask(step("hv_levels")).to_dicts():
        analysis.warn(
            warnings.HV_LEVEL,
            f"H/V is about {row['level']:.2g} throughout, where it should come back to 1, so its "
            "amplitudes are doubtful; check the components' gains, and give `gain` in --overrides",
            **_subject(row),
        )


def _check_sittings(analysis: Analysis, peaks: pl.DataFrame, all_peaks: pl.DataFrame) -> None:
    """Of two peaks, now one may be the higher and now the other; so every peak counts as a match."""
    sensor = ["station_id", "sensor"]
    chosen = peaks.filter(verdict="clear peak", source="noise").select(
        *sensor, "record_id", "f0_hz"
    )
    f0 = pl.col("f0_hz")
    ends = chosen.filter((f0 == f0.min().over(sensor)) | (f0 == f0.max().over(sensor)))
    ends = ends.unique([*sensor, "f0_hz"]).filter(pl.len().over(sensor) > 1)
    apart = (
        ends.join(all_peaks.join(chosen, on="record_id", how="semi"), on=sensor)
        .group_by(*sensor, "f0_hz", "record_id_right")
        .agg(gap=(f0 / pl.col("f0_hz_right")).log().abs().min().exp())
        .filter(pl.col("gap") > ANOTHER_SITE)
        .filter(f0.n_unique().over(sensor) > 1)
    )
    moved = chosen.join(apart, on=sensor, how="semi").sort("station_id", "record_id")
    for station, found in moved.group_by("station_id", maintain_order=True).agg(f0).rows():
        analysis.warn(
            warnings.SITTINGS_DIFFER,
            f"its sittings peak at {_hz(found)}, and each has its own row; if the instrument was "
            "moved, name and place the sites with `ingest --overrides`",
            station_id=station,
        )


def _by_measurement(peaks: pl.DataFrame) -> list[dict[str, Any]]:
    return peaks.group_by(MEASUREMENT, maintain_order=True).agg("f0_hz").to_dicts()


def _subject(row: Mapping[str, Any]) -> dict[str, str]:
    return {name: row[name] for name in ("station_id", "record_id") if row[name]}


def _hz(frequencies: Iterable[float]) -> str:
    return f"{listing([f'{x:.3g}' for x in frequencies])} Hz"
