"""Which stations stood where, and when: the array's layouts, each with its windows."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np
import polars as pl

from sitelake.analytics.array import beams, spac
from sitelake.analytics.numerics.connectivity import connected_groups
from sitelake.etl.geodesy import local_metres
from sitelake.etl.spans import SECOND, chained, with_end_time
from sitelake.etl.spectra.fourier import SharedWindow
from sitelake.lake.errors import AnalysisError, listing

MOST_STATIONS = 60
LEAST_SPREAD = 0.15
LONGEST_WAVE_IN_SIDES = 20
LEAST_SHARE = 0.8
"""With fewer of a layout's stations than this, its limits no longer hold."""
OWN_LAYOUT_WINDOWS = 10
"""Fewer stations than that are a layout of their own if they record for so many windows."""
BREAK_S = 60
"""After so long a break in the noise, the stations may have been moved."""
MOST_SITTINGS = 8
SLACK = 1000
"""Microseconds by which a record may fall short of a window."""

Point = tuple[str, float, float]
"""A station, and where it stood, in metres east and north."""


@dataclass(frozen=True)
class Sitting:
    """The windows of one earthquake, or of noise."""

    event_id: str | None
    windows: list[SharedWindow]


@dataclass(frozen=True)
class Layout:
    points: tuple[Point, ...]
    sittings: tuple[Sitting, ...]
    named_triangle: tuple[str, ...]
    component: str

    @property
    def is_noise(self) -> bool:
        return self.sittings[0].event_id is None

    @property
    def stations(self) -> list[str]:
        return [station for station, _, _ in self.points]

    @cached_property
    def positions(self) -> np.ndarray:
        """About their centre."""
        positions = np.array([point[1:] for point in self.points])
        return np.asarray(positions - positions.mean(axis=0))

    @cached_property
    def wavenumbers(self) -> tuple[float, float]:
        return beams.wavenumber_limits(self.positions)

    @cached_property
    def triangle(self) -> list[int]:
        """The named three, or else the smallest well-shaped triangle, which aliases last."""
        named = [i for i, x in enumerate(self.stations) if x in self.named_triangle]
        candidates = combinations(named if self.named_triangle else range(len(self.points)), 3)
        shapes = ((list(x), self.positions[list(x)]) for x in candidates)
        ranked = ((-min(beams.spread(xy), 0.5), _longest_side(xy), x) for x, xy in shapes)
        spread, _, best = min(ranked, default=(0.0, 0.0, []))
        return best if -spread >= LEAST_SPREAD else []

    @cached_property
    def limits(self) -> dict[str, tuple[list[str], float, float]]:
        """The methods that it allows, each with its stations, and shortest and longest wavelength."""
        found, love = {}, self.component == "transverse"
        if self.triangle and not love:
            side = _longest_side(self.positions[self.triangle])
            three = [self.stations[i] for i in self.triangle]
            found["tripartite"] = (three, 2 * side, LONGEST_WAVE_IN_SIDES * side)
        if beams.spread(self.positions) < LEAST_SPREAD:
            return found
        if len(self.points) > 3:  # With several sources, aliases show from half that wavenumber.
            least, most = self.wavenumbers
            found["love_fk" if love else "fk"] = (
                self.stations,
                4 * np.pi / most,
                2 * np.pi / least,
            )
        if self.is_noise and self.component == "ud":
            found["spac"] = (self.stations, *spac.wavelength_limits(self.positions))
        return found

    def without(self, stations: Sequence[str]) -> "Layout":
        return replace(self, points=tuple(x for x in self.points if x[0] not in stations))


def _longest_side(corners: np.ndarray) -> float:
    return float(np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1).max())


def in_one_array(records: pl.DataFrame, max_spacing_m: float) -> pl.DataFrame:
    """The records of the largest huddle, with `x` and `y`: local coordinates if three have them."""
    local, on_globe = records.drop_nulls(["x_m", "y_m"]), records.drop_nulls("latitude")
    if local["station_id"].n_unique() >= min(3, on_globe["station_id"].n_unique()):
        placed = local.with_columns(x="x_m", y="y_m")
    else:
        on_globe = on_globe.sort("station_id", "start_time")
        x, y = local_metres(on_globe["latitude"].to_numpy(), on_globe["longitude"].to_numpy()).T
        placed = on_globe.with_columns(x=x, y=y)
    points = placed.select("station_id", "x", "y").unique().sort(pl.all())
    if points["station_id"].n_unique() < 2:
        raise AnalysisError(
            "an array needs two stations with positions; give x_m and y_m in a station table"
        )
    xy = points.select("x", "y").to_numpy()
    first, second = np.nonzero(np.linalg.norm(xy[:, None] - xy, axis=2) <= max_spacing_m)
    points = points.with_columns(group=connected_groups(first, second, len(xy)))
    size = pl.col("station_id").n_unique().over("group")
    points = points.filter(pl.col("group") == pl.col("group").get(size.arg_max()))
    stations = points["station_id"].unique().sort()
    if not 2 <= len(stations) <= MOST_STATIONS:
        raise AnalysisError(
            f"an array has 2 to {MOST_STATIONS} stations, each within {max_spacing_m:g} m of "
            f"another, and the largest here has {len(stations)}; see --max-spacing-m and --station"
        )
    if len(stations) > 2 and beams.spread(points.select("x", "y").to_numpy()) < LEAST_SPREAD:
        raise AnalysisError(
            f"{listing(stations)} lie on a line, which cannot tell direction from speed; "
            + _remedy_for_line(points)
        )
    return placed.join(points, on=["station_id", "x", "y"], how="semi")


def _remedy_for_line(points: pl.DataFrame) -> str:
    """One mistyped coordinate makes a line of any array."""
    xy = points.select("x", "y").to_numpy()
    radii = np.hypot(*(xy - np.median(xy, axis=0)).T)
    far = int(radii.argmax())
    if beams.spread(np.delete(xy, far, axis=0)) < LEAST_SPREAD:
        return "for the coherence of a pair, name it by --station"
    return (
        f"{points['station_id'][far]} makes it one, being listed {radii[far]:.0f} m from the middle: "
        "check its position, or name the others by --station"
    )


def find_layouts(
    records: pl.DataFrame, window_s: float, triangle: Sequence[str], component: str
) -> list[Layout]:
    """In order of time. Times are in microseconds.

    A layout is a set of points that record at once. A part of it, as while instruments are being
    switched on, belongs to it, unless it is much smaller and lasts long enough to stand alone.
    Noise after a break is another layout, since the table may not know of a move.
    """
    by_points: dict[tuple[bool, frozenset[Point]], list[tuple[str | None, SharedWindow]]]
    by_points = defaultdict(list)
    for event_id, window, points in _windows(records, window_s):
        if len(points) > 1:
            by_points[event_id is None, points].append((event_id, window))
    wholes: dict[tuple[bool, frozenset[Point]], list[tuple[str | None, SharedWindow]]] = {}
    for (noise, points), windows in sorted(by_points.items(), key=lambda x: -len(x[0][1])):
        home = (noise, points)
        for whole in wholes:
            brief = noise and len(windows) < min(OWN_LAYOUT_WINDOWS, len(wholes[whole]))
            most = len(points) >= max(4, LEAST_SHARE * len(whole[1]))
            if whole[0] == noise and points < whole[1] and (brief or most):
                home = whole
        wholes.setdefault(home, []).extend(windows)
    layouts = []
    for (noise, points), windows in wholes.items():
        by_event = defaultdict(list)
        for event_id, window in sorted(windows, key=lambda x: x[1].start):
            by_event[event_id].append(window)
        groups = [tuple(Sitting(*x) for x in by_event.items())]
        if noise:
            complete = [window for _, window in by_points[noise, points]]
            groups = [(Sitting(None, x),) for x in _between_breaks(by_event[None], complete)]
        layouts += [Layout(tuple(sorted(points)), x, tuple(triangle), component) for x in groups]
    return sorted(layouts, key=lambda x: (x.sittings[0].windows[0].start, x.points))


def _between_breaks(
    windows: list[SharedWindow], complete: list[SharedWindow]
) -> list[list[SharedWindow]]:
    """Cut amid each break in the `complete` windows, unless that leaves too small a part."""
    least, cuts = max(OWN_LAYOUT_WINDOWS, len(windows) / MOST_SITTINGS), [0]
    starts = [x.start for x in windows]
    for before, after in pairwise(sorted(complete, key=lambda x: x.start)):
        if after.start - before.end >= BREAK_S * SECOND:
            cut = bisect_left(starts, (before.end + after.start) // 2)
            if min(cut - cuts[-1], len(windows) - cut) >= least:
                cuts.append(cut)
    return [windows[a:b] for a, b in pairwise([*cuts, len(windows)])]


def _windows(
    records: pl.DataFrame, window_s: float
) -> Iterator[tuple[str | None, SharedWindow, frozenset[Point]]]:
    """Noise is cut into windows end to end. An earthquake has one, from just before S."""
    length = round(window_s * SECOND)
    spans = chained(with_end_time(records), ["event_id"], "run", "start_time", pl.col("end_time"))
    for (event_id, _), group in spans.group_by("event_id", "run", maintain_order=True):
        starts, ends = group["start_time"].to_numpy(), group["end_time"].to_numpy()
        if event_id is None:
            first = int(starts[starts < starts.min() + length].max())
            times = range(first, ends.max() - length + SLACK, length)
            windows = [SharedWindow(t, t + length) for t in times]
        else:
            arrivals = group["s_time"].drop_nulls().to_numpy()
            first = int(
                max(np.median(arrivals) - SECOND if len(arrivals) else 0, np.median(starts))
            )
            windows = [SharedWindow(first, min(first + length, int(np.median(ends))))]
        points = group.select("station_id", "x", "y").rows()
        for window in windows:
            present = (starts <= window.start + SLACK) & (window.end <= ends + SLACK)
            by_station = {points[i][0]: points[i] for i in np.flatnonzero(present)}
            yield event_id, window, frozenset(by_station.values())
