"""The selected spectra as a matrix of records by frequencies."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.etl.recipes import Recipe


@dataclass(frozen=True)
class Observations:
    records: pl.DataFrame
    """Table `selected`, in the order of `record_no`."""
    frequency_hz: np.ndarray
    log_amp: np.ndarray
    """Shape (frequencies, records); NaN where not usable."""
    snr: np.ndarray

    @classmethod
    def fetch(cls, analysis: Analysis, recipe: Recipe) -> "Observations":
        records, grid = (
            analysis.database.run("FROM selected ORDER BY record_no"),
            recipe.grid.frequencies(),
        )
        log_amp, snr = np.full((2, len(grid), len(records)), np.nan, np.float32)
        for part in analysis.streamed_step("observation_matrix"):
            row, column, amplitude, ratio = (x.to_numpy() for x in part.columns)
            log_amp[row, column], snr[row, column] = np.log10(amplitude), ratio
        return cls(records, grid, log_amp, snr)

    def names(self, kind: str) -> pl.Series:
        """The identifiers of each `station` or `event`, by number."""
        return self.records.unique(f"{kind}_no").sort(f"{kind}_no")[f"{kind}_id"]
