"""The rows of the input tables that are in force, each with the rank of its file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from sitelake.etl.readers.archives import MEMBER_MARK
from sitelake.etl.spans import in_microseconds, with_end_time
from sitelake.lake.snapshot import Snapshot

READER_VERSION = 3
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
ON_DISK = pl.col("path").str.split_exact(MEMBER_MARK, 0).struct[0].alias("path")
"""A source's own file, or its archive."""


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


@dataclass(frozen=True)
class Claims:
    """What the inputs say of one period, or of all time.

    Where two files disagree, the one of higher `rank` prevails. A file given by an option outranks
    one found among the recordings, and the last given is on top. Among the others the newest on disk
    is, so that the order of ingests does not matter.
    """

    sources: pl.DataFrame
    """Those of all that follows, with their archives."""
    waveforms: pl.DataFrame
    """Headers, with times in microseconds. Those not `own` only show other periods' sensors."""
    tables: Mapping[str, pl.DataFrame]
    """Of the catalogue and the picks, only the period's rows."""
    whole: bool = True
    has_catalogue: bool = False
    """In any period."""

    @cached_property
    def files(self) -> pl.DataFrame:
        """A row for each content: its rank, a path, its format, and the marks of all its paths."""
        modified = pl.col("stamp").str.split(":").list.get(1, null_on_oob=True).cast(pl.Int64)
        return (
            self.sources.with_columns(modified=modified.max().over(ON_DISK))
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
        """With `rank` and `path`."""
        files = self.files.select("source_hash", "rank", "path")
        return self.tables[table].join(files, on="source_hash", maintain_order="left")

    @cached_property
    def stretches(self) -> pl.DataFrame:
        """With all that `files` has."""
        rows = self.waveforms.join(self.files, on="source_hash", maintain_order="left")
        return with_end_time(rows)


def table_claims(snapshot: Snapshot, tables: Sequence[str]) -> Claims:
    """The rows in force of some tables other than `waveforms`, with times in microseconds."""
    held = {}
    for table in tables:
        rows = snapshot.scan(table)
        if table == "responses":
            rows = rows.with_columns(tabulated=pl.col("frequencies_hz").is_not_null())
            rows = rows.drop("frequencies_hz", "gains", "phases_rad")
        held[table] = in_microseconds(rows.collect())
    sources = sources_of(
        snapshot.scan("sources"), pl.concat(x["source_hash"] for x in held.values())
    )
    current = {name: rows.filter(~superseded(name, sources)) for name, rows in held.items()}
    return Claims(sources, pl.DataFrame(), current)


def sources_of(sources: pl.LazyFrame, hashes: pl.Series) -> pl.DataFrame:
    """The rows of these contents, and of the archives that hold them."""
    rows = sources.filter(pl.col("source_hash").is_in(hashes.unique().implode())).collect()
    members = rows.filter(pl.col("path").str.contains(MEMBER_MARK, literal=True))
    if members.is_empty():
        return rows
    files = members.select(ON_DISK.unique()).to_series()
    theirs = path_bounds(files) & ON_DISK.is_in(files.implode())
    return pl.concat([rows, sources.filter(theirs, kind="archive").collect()])


def path_bounds(files: pl.Series) -> pl.Expr:
    """Bounds on the `path` of these files and their members, by which a scan skips most others."""
    if files.is_empty():
        return pl.col("path").is_in([])
    beyond = files + chr(ord(MEMBER_MARK) + 1)
    return pl.col("path").is_between(pl.lit(files.min()), pl.lit(beyond.max()))
