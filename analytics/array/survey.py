"""Each layout measured, and measured again without any station that is at fault."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.array import placement, screening
from sitelake.analytics.array.layouts import Layout
from sitelake.analytics.array.options import ArrayOptions
from sitelake.analytics.array.screening import Fault
from sitelake.analytics.array.warnings import INCOHERENT_STATION, STATIONS_DISAGREE
from sitelake.analytics.array.windows import Measured, measure
from sitelake.etl.cluster.runner import Task
from sitelake.etl.records.batches import RecordBatch
from sitelake.etl.spans import with_end_time
from sitelake.lake.errors import listing

WINDOWS_A_TASK = 40
LEAST_BINS_TO_SCREEN = 15
_WINDOWS_PER_S = 15


@dataclass(frozen=True)
class Surveyed:
    number: int
    laid_out: Layout
    layout: Layout
    """Less the stations that were left out."""
    by_event: dict[str | None, Measured]
    suspect: bool = False
    """Some station of it is at fault, and could not be named."""

    @property
    def coherency(self) -> np.ndarray:
        """The mean over all its windows; NaN where chance alone could give much of it."""
        total = Measured.total(list(self.by_event.values()))
        return np.where(
            total.sums["n_bins"] < LEAST_BINS_TO_SCREEN, np.nan, total.mean("coherency")
        )


def survey(
    analysis: Analysis,
    records: RecordBatch,
    layouts: Sequence[Layout],
    f: np.ndarray,
    options: ArrayOptions,
) -> list[Surveyed]:
    """`records` have their `x` and `y`."""
    done, todo = {}, dict(enumerate(layouts, 1))
    while todo:
        keys, tasks = {}, []
        for number, layout in todo.items():
            for i, (event_id, task) in enumerate(_tasks(analysis, records, layout, f, options)):
                keys[task] = number, i, event_id
                tasks.append(task)
        estimate_s = sum(task.units for task in tasks) / _WINDOWS_PER_S
        results = analysis.runner.map("windows", measure, tasks, estimate_s)
        parts: dict[int, dict[str | None, list[Measured]]] = {number: {} for number in todo}
        by_key = {keys[task]: result for task, result in results}
        for key in sorted(by_key):
            parts[key[0]].setdefault(key[2], []).append(by_key[key])
        for number, layout in list(todo.items()):
            by_event = {event: Measured.total(x) for event, x in parts[number].items()}
            done[number] = Surveyed(number, layouts[number - 1], layout, by_event)
            faults = _faults(done[number], f, options["bandwidth"])
            where = f" of layout {number}" if len(layouts) > 1 else ""
            if faulty := _name_stations(analysis, layout, faults, where):
                todo[number] = layout.without(faulty)
                continue
            del todo[number]
            if faults:
                done[number] = replace(done[number], suspect=True)
                analysis.warn(
                    STATIONS_DISAGREE,
                    f"{_band(faults[0][0])} the coherencies of {listing(layout.stations, 4)}{where} "
                    "fit no waves, and do not show which station is at fault, so none of their "
                    "velocities is within limits; check every position and clock",
                )
    return [done[number] for number in sorted(done)]


def _tasks(
    analysis: Analysis, records: RecordBatch, layout: Layout, f: np.ndarray, options: ArrayOptions
) -> Iterator[tuple[str | None, Task]]:
    points = pl.DataFrame(layout.points, ["station_id", "x", "y"], orient="row")
    ours = with_end_time(records.records.join(points, on=points.columns, how="semi"))
    for sitting in layout.sittings:
        group = ours.filter(pl.col("event_id").eq_missing(pl.lit(sitting.event_id, pl.String)))
        for i in range(0, len(sitting.windows), WINDOWS_A_TASK):
            run = sitting.windows[i : i + WINDOWS_A_TASK]
            batch = records.subset(
                group.filter(pl.col("start_time") < run[-1].end, pl.col("end_time") > run[0].start)
            )
            arguments = (analysis.writer.root, batch, run, layout, f, options)
            yield sitting.event_id, Task(arguments, len(run))


def _name_stations(
    analysis: Analysis, layout: Layout, faults: list[tuple[Fault, str, str]], where: str
) -> list[str]:
    named = []
    for fault, what, cause in faults:
        if fault.station is not None:
            named.append(layout.stations[fault.station])
            message = f"{_band(fault)} {what}, so it is left out{where}: {cause}"
            analysis.warn(INCOHERENT_STATION, message, station_id=named[-1])
    return named


def _band(fault: Fault) -> str:
    return "at {:.2g}–{:.2g} Hz".format(*fault.band_hz)


def _faults(surveyed: Surveyed, f: np.ndarray, bandwidth: float) -> list[tuple[Fault, str, str]]:
    """Those of the grossest kind, each with what was seen and its cause. They would hide the rest."""
    layout = surveyed.layout
    if len(layout.points) < 3:  # Of two stations alone, neither can be blamed.
        return []
    seen, found = (f, surveyed.coherency, layout.positions), []
    for fault in screening.incoherent(*seen):
        cause = "its clock is off, which an override's clock_offset_s corrects; or it is " + (
            "faulty" if fault.value > -screening.TOGETHER else "reversed, and needs a negative gain"
        )
        if layout.component != "ud":
            cause += "; or it is turned, and needs its azimuth"
        what = f"its coherency with the others is {fault.value:.2f}, where theirs is near 1"
        found.append((fault, what, cause))
    # Horizontals mix Love and Rayleigh waves, and an earthquake's few bins fit nothing well.
    if found or not layout.is_noise or layout.component != "ud":
        return found
    return [
        (
            x,
            f"it keeps in step with the others, though it is listed {x.value:.0f} m from their middle",
            "its position is wrong; check the station table for a mistyped coordinate",
        )
        for x in placement.nearer_than_stated(*seen, bandwidth)
    ] or [
        (
            x,
            f"its coherencies are {x.value:.2f} from those of the waves that the others share",
            "its position or its clock is wrong; check the station table for a swap or a typo",
        )
        for x in placement.out_of_place(*seen, bandwidth)
    ]
