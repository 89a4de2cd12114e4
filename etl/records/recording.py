"""A record's samples, put together from its stretches, and the directions of its components."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sitelake.etl.metadata.axes import VERTICAL
from sitelake.etl.records.response import Response, top_frequency
from sitelake.etl.spans import SECOND
from sitelake.lake.files import SampleReader

UNROTATED = np.eye(3)
SAME_CORNER = 1.15
Stretch = Mapping[str, Any]
"""An entry of `components.placement`, with the `file` and `row` of its samples."""


@dataclass(frozen=True)
class Component:
    channel: str
    axis: int
    azimuth_deg: float | None
    dip_deg: float | None
    response: Response | None
    stretches: Sequence[Stretch]
    bad_spans: Sequence[Sequence[int]] = ()
    gain: float = 1.0
    """An override's. A response includes it."""

    @property
    def sensitivity(self) -> float:
        return self.response.sensitivity if self.response else self.gain


@dataclass(frozen=True)
class Recording:
    start_time: int
    rate_hz: float
    n_samples: int
    components: Sequence[Component]

    @property
    def end_time(self) -> int:
        return self.time_at(self.n_samples)

    def time_at(self, sample: int) -> int:
        return self.start_time + round(sample / self.rate_hz * SECOND)

    @property
    def calibrated(self) -> bool:
        return all(component.response for component in self.components)

    @cached_property
    def band(self) -> tuple[float, float]:
        """The frequencies at which every component can be trusted."""
        bands = [c.response.band(self.rate_hz) for c in self.components if c.response]
        lows, highs = zip((0.0, top_frequency(self.rate_hz)), *bands, strict=True)
        return max(lows), min(highs)

    @property
    def shares_corner(self) -> bool:
        """Whether the components fall off alike below the band, so that their ratio holds there."""
        curves = [x.response for x in self.components if x.response]
        lows = [x.band_low_hz or 0 for x in curves if x.frequencies_hz is not None]
        return len(lows) == 3 and max(lows) <= SAME_CORNER * min(lows)

    def counts(
        self, reader: SampleReader, first: int = 0, n_samples: int | None = None
    ) -> np.ndarray:
        """The samples by axis, shape (3, n). NaN marks a gap, a bad span or a missing component."""
        counts = np.empty((3, self.n_samples if n_samples is None else n_samples))
        for axis in {0, 1, 2} - {component.axis for component in self.components}:
            counts[axis] = np.nan
        for component in self.components:
            self._fill(counts[component.axis], first, component, reader)
            for start, end in component.bad_spans:
                counts[component.axis, max(start - first, 0) : max(end - first, 0)] = np.nan
        return counts

    def unmasked(self) -> "Recording":
        return replace(self, components=[replace(x, bad_spans=()) for x in self.components])

    def acceleration(self, reader: SampleReader) -> np.ndarray:
        """The same in m/s², mean removed, as far as the responses are known."""
        motion = self.counts(reader)
        for component in self.components:
            if component.response and not np.isnan(trace := motion[component.axis]).all():
                trace[:] = component.response.acceleration(trace, self.rate_hz)
        return motion

    def rotation(self) -> tuple[np.ndarray, bool]:
        """The matrix from the axes to north, east and up, and whether north and east are known.

        Horizontals of unknown direction are taken to be at right angles, and left as they are.
        """
        azimuths: list[float | None] = [None, None, 0.0]
        dips = np.array([0.0, 0.0, -90.0])
        for component in self.components:
            if component.azimuth_deg is not None:
                azimuths[component.axis] = component.azimuth_deg
            if component.dip_deg is not None:
                dips[component.axis] = component.dip_deg
        present = {component.axis for component in self.components}
        for axis, turn in ((0, -90), (1, 90)):
            if axis not in present and (other := azimuths[1 - axis]) is not None:
                azimuths[axis] = other + turn
        if azimuths == [0, 90, 0] and dips.tolist() == [0, 0, -90]:
            return UNROTATED, True
        if None not in azimuths:
            a, d = np.radians(np.array(azimuths)), np.radians(dips)
            directions = np.column_stack([np.cos(a) * np.cos(d), np.sin(a) * np.cos(d), -np.sin(d)])
            if abs(np.linalg.det(directions)) > 0.5:
                return np.linalg.inv(directions), True
        return np.diag([1.0, 1.0, -np.sign(dips[VERTICAL])]), False

    def _fill(
        self, out: np.ndarray, first: int, component: Component, reader: SampleReader
    ) -> None:
        """Stretches come in order of time, and may overlap. Where they then disagree, neither is believed."""
        disputed, filled = [], 0
        for stretch in component.stretches:
            offset = stretch["place"] - first
            start, end = max(offset, 0), min(offset + stretch["count"], len(out))
            if start >= end:
                continue
            samples = reader.samples(stretch["file"], stretch["row"])[stretch["from_sample"] :]
            samples = samples[start - offset : end - offset]
            if stretch["factor"] != 1:
                samples = samples * stretch["factor"]
            if start < filled:
                both = samples[: filled - start]
                differs = np.abs(out[start : start + len(both)] - both) > 1e-6 * np.abs(
                    both.astype(float)
                )
                if len(where := np.flatnonzero(differs)):
                    disputed.append(slice(start + where[0], start + where[-1] + 1))
            out[filled:start], out[start:end], filled = np.nan, samples, max(filled, end)
        out[filled:] = np.nan
        for span in disputed:
            out[span] = np.nan
