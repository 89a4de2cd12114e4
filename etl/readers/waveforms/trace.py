"""What every waveform reader returns."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from sitelake.lake.errors import InputError

STRETCH_SAMPLES = 1 << 18
MOST_CLOCK_ERROR = 2e-4
"""Twice the tolerance of a cheap crystal. A rate that is further from a round one was meant."""


@dataclass(frozen=True)
class Trace:
    """One component without gaps. The fields are those of table `waveforms`."""

    station_id: str | None
    sensor: str
    channel: str
    start_time: datetime
    sampling_rate_hz: float
    data: np.ndarray
    scale: float | None = None
    unit: str | None = None
    band_low_hz: float | None = None
    band_high_hz: float | None = None
    has_clock: bool = True
    event_name: str | None = None
    azimuth_deg: float | None = None
    dip_deg: float | None = None
    event_origin_time: datetime | None = None
    event_latitude: float | None = None
    event_longitude: float | None = None
    event_depth_km: float | None = None
    event_magnitude: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None
    depth_m: float | None = None
    p_time: datetime | None = None
    s_time: datetime | None = None
    instrument: str | None = None

    def __post_init__(self) -> None:
        if not 1900 <= self.start_time.year <= 2200:
            raise InputError(f"a recording in the year {self.start_time.year} is impossible")
        if not 1e-3 < self.sampling_rate_hz < 1e6:
            raise InputError(f"a sampling rate of {self.sampling_rate_hz:g} Hz is impossible")

    def stretches(self) -> Iterator["Trace"]:
        """The trace in pieces small enough to fetch one at a time, at its intended rate."""
        rate = snapped_rate(self.sampling_rate_hz, len(self.data))
        if rate == self.sampling_rate_hz and 0 < len(self.data) <= STRETCH_SAMPLES:
            yield self
            return
        for first in range(0, len(self.data), STRETCH_SAMPLES):
            yield replace(
                self,
                start_time=self.start_time + timedelta(seconds=first / rate),
                sampling_rate_hz=rate,
                data=self.data[first : first + STRETCH_SAMPLES],
            )


def snapped_rate(rate_hz: float, n_samples: int) -> float:
    """The round rate that was meant, if it drifts less than a sample over the trace.

    >>> snapped_rate(49.9986, 15_000), snapped_rate(49.9986, 180_000), snapped_rate(99.9, 100)
    (50.0, 49.9986, 99.9)
    """
    if rate_hz == round(rate_hz):
        return float(rate_hz)
    usual = (round(rate_hz), significant(rate_hz, 3), 1 / significant(1 / rate_hz, 2))
    nearest = min(usual, key=lambda candidate: abs(candidate - rate_hz))
    # Any rate is near some number of two decimals, so that must be nearer.
    for candidate, bound in ((nearest, MOST_CLOCK_ERROR), (round(rate_hz, 2), 1e-5)):
        error = abs(candidate / rate_hz - 1)
        if error < bound and error * n_samples < 1:
            return float(candidate)
    return rate_hz


def significant(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def timing(
    start: datetime | None, origin: datetime | None = None, title: str = ""
) -> dict[str, Any]:
    """A trace with no clock is put at its origin, or else in 1970, where its `title` names its event."""
    name = None if start or origin else "-".join(re.findall(r"\w+", title))
    return {
        "start_time": start or origin or datetime(1970, 1, 1, tzinfo=UTC),
        "has_clock": start is not None,
        "event_origin_time": origin,
        "event_name": name or None,
    }


def station_name(network: str, station: str) -> str:
    return f"{network}.{station}" if network and station else station


def sensor_name(location: str, channel: str) -> str:
    """`D6.HN` for location D6 and channel HNE; `HH` for HHZ with no location."""
    return ".".join(filter(None, [location.strip("- "), channel[:-1]])) or "surface"
