"""The transfer functions and what follows from them, a few stations at a time."""

from collections import defaultdict
from collections.abc import Collection, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import polars as pl
import pyarrow as pa

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.borehole.options import BoreholeOptions
from sitelake.analytics.borehole.resolution import warn_of_band, warn_of_smoothing
from sitelake.analytics.borehole.resonance import first_resonances
from sitelake.analytics.borehole.results import TRANSFER_FUNCTIONS
from sitelake.analytics.script import Script, step
from sitelake.etl.cluster.runner import batch_bounds
from sitelake.lake.files import to_arrow
from sitelake.lake.literals import literal
from sitelake.lake.manifest import DataFile
from sitelake.queries.library import call

BATCH_ROWS = 100_000
"""Of `cross_spectra`. A station with more is a batch by itself."""


class Curves:
    """Of view `crossed` and, with a profile, `theory`."""

    def __init__(
        self, analysis: Analysis, options: BoreholeOptions, unchecked: Collection[tuple[str, ...]]
    ) -> None:
        self._analysis, self._options, self._unchecked = analysis, options, unchecked
        self._tables: dict[str, list[pl.DataFrame]] = defaultdict(list)

    def query(self, where: str = "") -> str:
        functions = f"FROM {call('transfer_functions', source=f'crossed{where}')}"
        if self._options["profile"]:
            functions += f"\nUNION ALL BY NAME FROM theory{where}"
        return functions

    def tables(self, pairs: pl.DataFrame) -> dict[str, pl.DataFrame | DataFile]:
        """The large one is written as it is computed, and the small ones are gathered."""
        name = TRANSFER_FUNCTIONS.name
        with closing(_one_ahead(self._batches(pairs))) as batches:
            file = self._analysis.writer.stage_result("borehole", name, batches)
        return {name: file, **{name: pl.concat(parts) for name, parts in self._tables.items()}}

    def _batches(self, pairs: pl.DataFrame) -> Iterator[pa.Table]:
        counts = pairs.group_by("station_id").len().sort("station_id")
        rows = counts["len"].cast(pl.Float64) * 120 * self._options["max_hz"]
        for first, last in batch_bounds(rows.to_list(), BATCH_ROWS, 1):
            low, high = (literal(counts["station_id"][i]) for i in (first, last - 1))
            query = self.query(f" WHERE station_id BETWEEN {low} AND {high}")
            order = ", ".join(TRANSFER_FUNCTIONS.order)
            functions = self._analysis.script.ask(f"{query}\nORDER BY {order}")
            self._examine(functions)
            yield to_arrow(TRANSFER_FUNCTIONS.name, functions)

    def _examine(self, functions: pl.DataFrame) -> None:
        script, resonances = self._analysis.script, first_resonances(functions)
        warn_of_smoothing(self._analysis, functions, resonances, self._options["bandwidth_hz"])
        warn_of_band(self._analysis, functions, self._unchecked)
        self._tables["resonances"].append(resonances)
        if self._options["profile"]:
            script.give("functions", functions)
            script.give("first_resonances", resonances)
            self._tables["theory_scores"].append(script.ask(step("borehole_scores")))


def motion_tables(script: Script, options: BoreholeOptions) -> dict[str, pl.DataFrame]:
    weak, strong = options["weak_pga_m_s2"], options["strong_pga_m_s2"]
    motion = script.ask(step("borehole_motion", weak_pga_m_s2=weak, strong_pga_m_s2=strong))
    if motion.is_empty():
        return {"motion_ratios": motion}
    script.give("by_motion", motion)
    named = motion.with_columns(estimator="motion", component=pl.lit("h"))
    script.give("first_resonances", first_resonances(named))
    return {"motion_ratios": motion, "resonance_shifts": script.ask(step("borehole_shifts"))}


def _one_ahead(batches: Iterator[pa.Table]) -> Generator[pa.Table]:
    """Each is made, on another thread, while the one before it is used."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, batches, None)
        while (batch := coming.result()) is not None:
            coming = thread.submit(next, batches, None)
            yield batch
