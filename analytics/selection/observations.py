"""The usable spectra as a matrix of frequencies by records.

They come from table `usable`, or straight from the lake's files, where a record's name is looked up
once and not for each row. That is the macro `observations` again, and the tests hold the two equal.
"""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.numerics.spilling import Cells, Matrix
from sitelake.etl.cluster.threads import in_threads
from sitelake.etl.spectra.recipes import Recipe
from sitelake.lake.errors import QueryError
from sitelake.lake.memory import budget
from sitelake.queries.library import call

PROBES_HZ = np.geomspace(0.5, 16, 8)
"""Where the checks of a network look."""
_ROWS_AT_ONCE, _BYTES_A_ROW = 131_072, 150


class Observations:
    """Made by `observe`. The matrices are filled at first need."""

    def __init__(
        self,
        analysis: Analysis,
        recipe: Recipe,
        records: pl.DataFrame,
        component: str,
        rows: str,
        whole_snr: bool,
    ) -> None:
        """`rows` is the call of `observations` that gives the same."""
        self._analysis, self._recipe, self._component = analysis, recipe, component
        self._rows, self.from_files = rows, True
        self.records = records
        """In the order of `record_no`, with at least the columns of table `selected`."""
        self.frequency_hz = recipe.grid.frequencies()
        self._snr_rows = np.arange(len(self.frequency_hz)) if whole_snr else self.nearest(PROBES_HZ)

    def tabulate(self) -> None:
        """Make table `usable` and view `observed`. The matrices then follow that table."""
        if self.from_files:
            script, self.from_files = self._analysis.script, False
            # Numbers take less room than names, and join faster.
            script.table(
                "usable", f"SELECT record_no, frequency_hz, log_amp, snr\nFROM {self._rows}"
            )
            script.view("observed", "FROM selected JOIN usable USING (record_no)")
            vars(self).pop("_matrices", None)

    @property
    def log_amp(self) -> Matrix:
        """NaN where not usable."""
        return self._matrices[0]

    def snr(self, k: int) -> np.ndarray:
        """At a frequency nearest to one of `PROBES_HZ`, or at any if the whole was asked for."""
        return self._matrices[1][self._snr_rows.tolist().index(k)]

    @cached_property
    def widths(self) -> np.ndarray:
        """At how many frequencies each record is usable."""
        widths = np.zeros(len(self.records), np.int32)
        for row in self.log_amp:
            widths += ~np.isnan(row)
        return widths

    @cached_property
    def heard(self) -> pl.Series:
        """The station of each record that is usable somewhere."""
        if self.from_files:
            return self.records["station_id"].filter(self.widths > 0)
        usable = "SELECT DISTINCT record_no FROM usable"
        return self._analysis.script.ask(
            f"SELECT station_id FROM selected WHERE record_no IN ({usable})"
        ).to_series()

    @property
    def stations(self) -> list[str]:
        """Those that have a usable spectrum."""
        return sorted(self.heard.unique())

    def where(self, condition: str) -> str:
        """The query of the rows of view `observed`, for the selected records that meet a condition."""
        if not self.from_files:
            return f"FROM observed WHERE {condition}"
        source = f"selected WHERE {condition}"
        return f"FROM {call('observations', self._recipe.name, self._component, source=source)}"

    def nearest(self, frequencies_hz: np.ndarray) -> np.ndarray:
        """The numbers of the grid's frequencies that are nearest to these, each once."""
        apart = np.abs(np.log(self.frequency_hz / frequencies_hz[:, None]))
        return np.unique(apart.argmin(axis=1))

    def names(self, kind: str) -> pl.Series:
        """The identifiers of each `station` or `event`, by number."""
        numbered = self.records.select(f"{kind}_no", f"{kind}_id")
        return numbered.unique(f"{kind}_no").sort(f"{kind}_no")[f"{kind}_id"]

    @cached_property
    def _matrices(self) -> tuple[Matrix, Matrix]:
        grid, n = pa.array(self.frequency_hz), len(self.records)
        log_amps, snrs = Cells(len(grid), n), Cells(len(self._snr_rows), n)
        snr_row = np.full(len(grid), -1)
        snr_row[self._snr_rows] = np.arange(len(self._snr_rows))
        has_snr = snr_row >= 0

        def put(record: np.ndarray, f: pa.Array, log_amp: np.ndarray, snr: np.ndarray) -> None:
            k = pc.index_in(f, grid).fill_null(-1).to_numpy().astype(np.intp)
            if k.min(initial=0) < 0:
                k, record, log_amp, snr = (x[k >= 0] for x in (k, record, log_amp, snr))
            log_amps.put(k, record, log_amp)
            i = np.flatnonzero(has_snr.take(k))
            i = i[~np.isnan(log_amp[i])]
            snrs.put(snr_row[k[i]], record[i], snr[i])

        if self.from_files:
            numbers = dict(zip(self.records["record_id"].to_list(), range(n), strict=True))

            def read(path: Path) -> None:
                for part in _observations_in(path, numbers, self._component):
                    put(*part)

            snapshot = self._analysis.snapshot
            paths = snapshot.paths(snapshot.manifest.files_of("spectra", self._recipe.name))
            in_threads(read, paths, budget().threads(_ROWS_AT_ONCE * _BYTES_A_ROW))
        else:
            rows = "SELECT record_no, frequency_hz, log_amp::FLOAT, snr FROM usable"
            for part in self._analysis.script.stream(rows, _ROWS_AT_ONCE):
                record, f, log_amp, snr = part.columns
                put(record.to_numpy(), f, log_amp.to_numpy(), snr.to_numpy())
        return log_amps.matrix(), snrs.matrix()


def _observations_in(
    path: Path, numbers: dict[str, int], component: str
) -> Iterator[tuple[np.ndarray, pa.Array, np.ndarray, np.ndarray]]:
    """The number, frequency, log amplitude and SNR of these records' rows, by the recipe's verdict."""
    judged = ("snr_ud", "usable_ud") if component == "ud" else ("snr_h", "usable")
    columns = ["record_id", "frequency_hz", f"amp_{component}", *judged, "in_band"]
    for batch in _batches(path, columns):
        names = batch["record_id"]
        known = np.array([numbers.get(x, -1) for x in names.dictionary.to_pylist()])
        record = known.take(names.indices.to_numpy())
        if known.min() < 0:
            batch, record = batch.filter(record >= 0), record[record >= 0]
        _, f, amplitude, snr, usable, in_band = (batch[x] for x in columns)
        sound = pc.and_(pc.and_(usable, in_band), pc.greater(amplitude, np.float32(0)))
        amplitude = pc.if_else(sound, amplitude, np.float32("nan")).to_numpy(zero_copy_only=False)
        log_amp = np.log(amplitude, dtype=float)  # Twice as quick as log10.
        log_amp *= 1 / np.log(10)
        yield record, f, log_amp.astype(np.float32), snr.to_numpy(zero_copy_only=False)


def _batches(path: Path, columns: list[str]) -> Iterator[pa.RecordBatch]:
    try:
        with pq.ParquetFile(path, read_dictionary=["record_id"], pre_buffer=False) as file:
            yield from file.iter_batches(_ROWS_AT_ONCE, columns=columns, use_threads=False)
    except (OSError, pa.ArrowInvalid) as error:
        raise QueryError(f"cannot read the Parquet file {path}: {error}") from error
