"""The selected spectra as a matrix of records by frequencies."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.etl.spectra.recipes import Recipe


@dataclass(frozen=True)
class Observations:
    records: pl.DataFrame
    """Table `selected`, in the order of `record_no`."""
    frequency_hz: np.ndarray
    log_amp: np.ndarray
    """Shape (frequencies, records); NaN where not usable."""
    snr: np.ndarray | None

    @classmethod
    def fetch(cls, analysis: Analysis, recipe: Recipe, *, with_snr: bool = False) -> "Observations":
        records, grid = (
            analysis.database.run("FROM selected ORDER BY record_no"),
            recipe.grid.frequencies(),
        )
        log_amp = np.full((len(records), len(grid)), np.nan, np.float32)
        snr = log_amp.copy() if with_snr else None
        for part in analysis.streamed_step("observation_matrix"):
            cell = part["cell"].to_numpy()
            log_amp.ravel()[cell] = np.log10(part["amplitude"].to_numpy())
            if snr is not None:
                snr.ravel()[cell] = part["snr"].to_numpy()
        return cls(records, grid, log_amp.T, None if snr is None else snr.T)

    def names(self, kind: str) -> pl.Series:
        """The identifiers of each `station` or `event`, by number."""
        return self.records.unique(f"{kind}_no").sort(f"{kind}_no")[f"{kind}_id"]
