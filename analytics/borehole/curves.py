"""The transfer functions and what follows from them, a few stations at a time."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from typing import IO

import polars as pl
import pyarrow as pa

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.borehole.instruments import PAIR
from sitelake.analytics.borehole.options import BoreholeOptions
from sitelake.analytics.borehole.resonance import first_resonances
from sitelake.analytics.borehole.results import TRANSFER_FUNCTIONS
from sitelake.analytics.borehole.warnings import RESONANCE_SMOOTHED
from sitelake.analytics.script import step
from sitelake.etl.cluster.runner import batch_bounds
from sitelake.lake.files import to_arrow
from sitelake.lake.literals import literal

BATCH_ROWS = 100_000
"""Of `cross_spectra`. A station with more is a batch by itself."""
LEAST_BANDWIDTHS = 1.5
"""A first resonance under this many bandwidths is smoothed into its neighbours."""
HIDDEN_GAIN = 4.0


class Curves:
    """Gathers the small tables, and keeps the large one in a temporary file."""

    def __init__(self, analysis: Analysis, options: BoreholeOptions) -> None:
        self._analysis, self._options = analysis, options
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
        self._warn_of_smoothing(functions, resonances)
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

    def _warn_of_smoothing(self, functions: pl.DataFrame, resonances: pl.DataFrame) -> None:
        """The ensemble's powers are smoothed only lightly, so they show a peak that has been lost."""
        bandwidth_hz = self._options["bandwidth_hz"]
        horizontal = pl.col("component") != "ud"
        fine = functions.filter(horizontal, estimator="ensemble").with_columns(
            gain=pl.col("gain") / pl.col("coherence").sqrt(), estimator=pl.lit("powers")
        )
        peaks = pl.concat(
            [
                first_resonances(fine).filter(pl.col("gain") > HIDDEN_GAIN),
                resonances.filter(horizontal, estimator="amplitude_ratio"),
            ]
        )
        # Each kind of curve has its say by its most complete component.
        rank = pl.col("component").replace_strict({"h": 0, "rotary": 1}, default=2)
        best = peaks.sort(rank, "component").unique([*PAIR, "estimator"], keep="first")
        low = best.filter(pl.col("f0_hz") < LEAST_BANDWIDTHS * bandwidth_hz)
        for station_id, sensor, base, f0_hz in (
            low.group_by(PAIR).agg(pl.min("f0_hz")).sort(PAIR).rows()
        ):
            narrower = max(0.05, round(f0_hz / 4, 2))
            self._analysis.warn(
                RESONANCE_SMOOTHED,
                f"{sensor} over {base} resonates near {f0_hz:.2f} Hz, where smoothing over "
                f"{bandwidth_hz:g} Hz lowers the peak severalfold and may move or hide it; the curves "
                f"were left as they are; run it with --bandwidth-hz {narrower:g}",
                station_id=station_id,
            )
