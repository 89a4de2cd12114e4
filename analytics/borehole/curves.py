"""The transfer functions and what follows from them, a few stations at a time."""

import tempfile
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import IO

import polars as pl
import pyarrow as pa

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.borehole.options import BoreholeOptions
from sitelake.analytics.borehole.resolution import warn_of_band, warn_of_smoothing
from sitelake.analytics.borehole.resonance import first_resonances
from sitelake.analytics.borehole.results import TRANSFER_FUNCTIONS
from sitelake.analytics.script import step
from sitelake.etl.cluster.runner import batch_bounds
from sitelake.lake.files import to_arrow
from sitelake.lake.literals import literal

BATCH_ROWS = 100_000
"""Of `cross_spectra`. A station with more is a batch by itself."""


class Curves:
    """Gathers the small tables, and keeps the large one in a temporary file."""

    def __init__(
        self, analysis: Analysis, options: BoreholeOptions, unchecked: Collection[tuple[str, ...]]
    ) -> None:
        self._analysis, self._options, self._unchecked = analysis, options, unchecked
        self._file: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115  (`functions` closes it.)
        self._stream = pa.ipc.new_stream(self._file, TRANSFER_FUNCTIONS.schema)
        self._tables: dict[str, list[pl.DataFrame]] = defaultdict(list)
        self.used: set[str] = set()
        """The upper records that have a usable band."""

    def compute(self, pairs: pl.DataFrame, crossed: str, functions: str) -> None:
        """`crossed` reads the records of `batch`, and `functions` reads `crossed`."""
        script = self._analysis.script
        counts = pairs.group_by("station_id").len().sort("station_id")
        rows = counts["len"].cast(pl.Float64) * 120 * self._options["max_hz"]
        for first, last in batch_bounds(rows.to_list(), BATCH_ROWS, 1):
            stations = literal(counts["station_id"][first:last].to_list())
            script.view("batch", f"FROM selected WHERE station_id IN {stations}")
            script.table("crossed", crossed)
            self.used.update(script.ask("SELECT DISTINCT record_id FROM crossed")["record_id"])
            self._add(script.ask(f"{functions}\nORDER BY {', '.join(TRANSFER_FUNCTIONS.order)}"))
        self._stream.close()

    def tables(self) -> dict[str, pl.DataFrame]:
        return {name: pl.concat(parts) for name, parts in self._tables.items()}

    def functions(self) -> Iterator[pa.Table]:
        with self._file:
            self._file.seek(0)
            for batch in pa.ipc.open_stream(self._file):
                yield pa.table(batch).drop_columns("run_id")

    def _add(self, functions: pl.DataFrame) -> None:
        script, options = self._analysis.script, self._options
        self._stream.write_table(to_arrow(TRANSFER_FUNCTIONS.name, functions))
        weak, strong = options["weak_pga_m_s2"], options["strong_pga_m_s2"]
        motion = script.ask(step("borehole_motion", weak_pga_m_s2=weak, strong_pga_m_s2=strong))
        resonances = first_resonances(functions)
        warn_of_smoothing(self._analysis, functions, resonances, options["bandwidth_hz"])
        warn_of_band(self._analysis, functions, self._unchecked)
        found = {"motion_ratios": motion, "resonances": resonances}
        if len(motion):
            script.give("by_motion", motion)
            named = motion.with_columns(estimator="motion", component=pl.lit("h"))
            script.give("first_resonances", first_resonances(named))
            found["resonance_shifts"] = script.ask(step("borehole_shifts"))
        if options["profile"]:
            script.give("functions", functions)
            script.give("first_resonances", resonances)
            found["theory_scores"] = script.ask(step("borehole_scores"))
        for name, rows in found.items():
            self._tables[name].append(rows)
