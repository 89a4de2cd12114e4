"""What `response` stores and returns."""

from functools import cached_property
from pathlib import Path

import polars as pl

from sitelake.analytics.options import StrPath
from sitelake.analytics.result import Result, Stored
from sitelake.analytics.tables import ERROR, N_EVENTS, SIGMA
from sitelake.lake.errors import InputError, counted
from sitelake.lake.schema import REAL, TEXT, Column, Table, list_of
from sitelake.lake.snapshot import Snapshot, read_consistently
from sitelake.lake.tables import common as c
from sitelake.lake.tables.derived import DAMPING, DIRECTION, LONGEST, PERIOD, SHORTEST

RESPONSE_RECORDS = Table(
    "response_records",
    "record that `response` was asked for",
    (
        c.RECORD_ID,
        c.EVENT_ID,
        c.STATION_ID,
        c.SENSOR,
        DIRECTION,
        Column("pga_m_s2", REAL, "As in `ground_motions`, but NULL if it is not usable."),
        Column("pgv_m_s", REAL, "Likewise."),
        Column("peak_psa_m_s2", REAL, "The largest usable PSA, at the first of the dampings."),
        Column("peak_period_s", REAL, "Its period, among those that were asked for."),
        SHORTEST,
        LONGEST,
        Column("lacks", list_of(TEXT), "As in `ground_motions`."),
        c.RUN_ID,
    ),
    order=("event_id", "station_id", "sensor"),
)

RESPONSE_AMPLIFICATION = Table(
    "response_amplification",
    "kind of ratio, sensor, damping and period",
    (
        Column("ratio", TEXT, "borehole, over a deeper sensor; or ssr, over another station."),
        c.STATION_ID,
        c.SENSOR,
        Column("reference", TEXT, "That sensor or station."),
        DIRECTION,
        DAMPING,
        PERIOD,
        Column("amplification", REAL, "Geometric mean over events."),
        SIGMA,
        N_EVENTS,
        ERROR,
        c.RUN_ID,
    ),
    order=("ratio", "station_id", "sensor", "damping", "period_s"),
)


class ResponseResult(Result):
    _data_tables = ("response_spectra", "ground_motions")
    records = Stored(RESPONSE_RECORDS)
    amplification = Stored(RESPONSE_AMPLIFICATION)

    @cached_property
    def spectra(self) -> pl.DataFrame:
        """The rows that table `response_spectra` now has of its records, periods and dampings."""
        return read_consistently(self._root, lambda snapshot: self._spectra(snapshot).collect())

    @cached_property
    def ground_motions(self) -> pl.DataFrame:
        """The rows that this table now has of its records."""
        rows = read_consistently(self._root, lambda x: self._own(x, "ground_motions").collect())
        return rows.sort("record_id", "component")

    def to_spectra(self, path: StrPath) -> None:
        """Write `spectra` as CSV or Parquet."""
        sinks = {".csv": pl.LazyFrame.sink_csv, ".parquet": pl.LazyFrame.sink_parquet}
        if (sink := sinks.get(Path(path).suffix.lower())) is None:
            raise InputError(f"{path} should end in {' or '.join(sinks)}")
        read_consistently(self._root, lambda x: sink(self._spectra(x), Path(path)))  # type: ignore[operator]

    def summary(self) -> str:
        usable = self.records["longest_period_s"].drop_nulls()
        line = f"{len(usable):,} of {counted(len(self.records), 'record')} have usable periods"
        lines = [line + (f", half of them up to {usable.median():.2g} s" if len(usable) else "")]  # type: ignore[str-bytes-safe]
        ratios = self.amplification.filter(pl.col("station_id") != pl.col("reference"))
        for (ratio,), rows in ratios.group_by("ratio", maintain_order=True):
            over = "a borehole sensor" if ratio == "borehole" else rows["reference"][0]
            stations = counted(rows["station_id"].n_unique(), "station")
            lines.append(f"Table response_amplification has {stations} over {over}")
        return "\n".join(lines)

    def _own(self, snapshot: Snapshot, table: str) -> pl.LazyFrame:
        return snapshot.scan(table).filter(
            pl.col("record_id").is_in(self.records["record_id"].implode())
        )

    def _spectra(self, snapshot: Snapshot) -> pl.LazyFrame:
        asked = (
            pl.col("period_s").is_in(self.settings["periods_s"]),
            pl.col("damping").is_in(self.settings["damping"]),
        )
        rows = self._own(snapshot, "response_spectra").filter(*asked)
        return rows.sort("record_id", "component", "damping", "period_s")
