"""The rows of the input tables that are in force, each with the rank of its file."""

from functools import cached_property

import polars as pl

from sitelake.etl.readers.archives import MEMBER_MARK
from sitelake.etl.spans import in_microseconds, with_end_time
from sitelake.lake.snapshot import Snapshot

READER_VERSION = 2
"""Raise it when a reader comes to read some file otherwise. Every lake then reads its files again."""
CONTENT_TABLES = (
    "waveforms",
    "catalogue",
    "picks",
    "station_entries",
    "responses",
    "overrides",
    "remarks",
)
NUMBERED = {"waveforms": "waveform_id", "responses": "response_id"}
"""The tables whose rows records refer to, by these identifiers."""


def row_id(source_hash: str, number: int) -> str:
    return f"{source_hash}-{number}.{READER_VERSION}"


def superseded(table: str, sources: pl.DataFrame) -> pl.Expr:
    """Whether no path leads to a row any more, or a later reader has read its file."""
    orphaned = ~pl.col("source_hash").is_in(sources["source_hash"].drop_nulls().implode())
    if table not in NUMBERED:
        return orphaned
    renewed = sources.filter(reader_version=READER_VERSION)["source_hash"].drop_nulls()
    earlier = ~pl.col(NUMBERED[table]).str.ends_with(f".{READER_VERSION}")
    return orphaned | (earlier & pl.col("source_hash").is_in(renewed.implode()))


class Claims:
    """Where two files disagree, the one of higher `rank` prevails.

    A file given by an option outranks one found among the recordings, and the last given is on top.
    Among the others the newest on disk is, so that the order of ingests does not matter.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self.sources = snapshot.read("sources")

    @cached_property
    def files(self) -> pl.DataFrame:
        """A row for each content: its rank, a path, its format, and the marks of all its paths."""
        modified = pl.col("stamp").str.split(":").list.get(1, null_on_oob=True).cast(pl.Int64)
        on_disk = pl.col("path").str.split(MEMBER_MARK).list.first()
        return (
            self.sources.with_columns(modified=modified.max().over(on_disk))
            .drop_nulls("source_hash")
            .sort("precedence", ~pl.col("gone").fill_null(False), "modified", "path")
            .with_row_index("rank")
            .group_by("source_hash")
            .agg(
                pl.col("rank").max().cast(pl.Int64),
                pl.col("path", "format").min(),
                pl.col("noise").any(),
                pl.col("unit", "station_code", "channels", "timezone")
                .drop_nulls()
                .last()
                .name.prefix("given_"),
            )
        )

    def rows(self, table: str) -> pl.DataFrame:
        """With `rank` and `path`, and times in microseconds."""
        rows = self._snapshot.scan(table)
        if table == "responses":
            rows = rows.with_columns(tabulated=pl.col("frequencies_hz").is_not_null())
            rows = rows.drop("frequencies_hz", "gains", "phases_rad")
        current = in_microseconds(rows.collect().filter(~superseded(table, self.sources)))
        files = self.files.select("source_hash", "rank", "path")
        return current.join(files, on="source_hash", maintain_order="left")

    @cached_property
    def headers(self) -> pl.DataFrame:
        """Those of table `waveforms`, in force or not, with all that `files` has."""
        rows = in_microseconds(self._snapshot.waveform_headers().collect())
        return rows.join(self.files, on="source_hash", how="left", maintain_order="left")

    @cached_property
    def stretches(self) -> pl.DataFrame:
        return with_end_time(self.headers.filter(~superseded("waveforms", self.sources)))
