"""Which files are new to a lake, and committing what the workers read from them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl

from sitelake.etl.cluster.runner import Runner, Task, batch_bounds
from sitelake.etl.metadata.claims import (
    CONTENT_TABLES,
    NUMBERED,
    READER_VERSION,
    sources_of,
    superseded,
)
from sitelake.etl.readers.archives import MEMBER_MARK
from sitelake.etl.readers.content import NO_ROWS
from sitelake.etl.sources.files import (
    GIVEN_KINDS,
    IS_EARLIER,
    MARKS,
    InputFile,
    Inputs,
    Marks,
    as_earlier,
    within,
)
from sitelake.etl.sources.places import file_at
from sitelake.etl.sources.reading import read_files
from sitelake.lake.errors import InputError
from sitelake.lake.manifest import DataFile
from sitelake.lake.snapshot import among
from sitelake.lake.writer import Delete, Writer

BATCH_BYTES = 120 << 20
_READ_BYTES_PER_S = 80e6
_LEAST_BYTES = 30_000
"""What a file counts for in a batch, however small it is."""
_TABLES = [x for x in CONTENT_TABLES if x != "waveforms"]


def read_new_files(writer: Writer, runner: Runner, inputs: Inputs) -> set[str]:
    """Read the files that are new, changed or were refused before. Returns their paths.

    Tables that have changed, and files that earlier readers read, are read again wherever they are.
    """
    is_table = (
        pl.col("kind").is_in(GIVEN_KINDS)
        | pl.col("precedence").is_not_null()
        | (pl.col("passed_over") == NO_ROWS)
    )
    is_outdated = pl.col("reader_version").ne_missing(READER_VERSION)
    concerned = within(inputs.paths) | is_table | is_outdated
    sources = writer.snapshot.scan("sources").filter(concerned).collect(engine="streaming")
    sources = _with_given_as(sources)
    refused = writer.snapshot.read("rejects").filter(pl.col("stage") == "read")["path"]
    outdated = sources.filter(pl.col("stamp").is_not_null(), is_outdated)["path"]
    retry = {path.partition(MEMBER_MARK)[0] for path in refused} | set(outdated)
    rows = sources.select("path", "stamp", "size_bytes", *MARKS).iter_rows()
    known = {path: (stamp, size, marks) for path, stamp, size, *marks in rows}

    def if_new(file: InputFile) -> InputFile | None:
        if file.path not in known:
            return file
        stamp, size, values = known[file.path]
        earlier = Marks(*values)
        if not (stamp == file.stamp if stamp else size == file.size):
            # It may hold another recording now. If not, `follow_files` hands the marks on.
            earlier = Marks(given_as=earlier.given_as, precedence=earlier.precedence)
        marks = earlier if file.marks in (earlier, Marks()) else file.marks.over(earlier)
        unchanged = stamp == file.stamp and file.path not in retry and marks == earlier
        if not unchanged and not file.marks.given_as and marks.told().start_time:
            held = sources.filter(within([file.path]), ~IS_EARLIER)["source_hash"]
            file = replace(file, timed=frozenset(held.drop_nulls()))
        return None if unchanged else replace(file, marks=marks)

    commit = _Committer(writer, sources)
    given: list[InputFile] = []
    if any(map(if_new, inputs.given)) or _outranked(inputs.given, sources):
        given = [if_new(file) or file for file in _ranked(inputs.given, sources)]
        staged = read_files(writer.staging, writer.run_id, given)
        _refuse_unreadable(writer, staged, inputs.named)
        commit(given, staged)

    tables = sources.filter(pl.col("stamp").is_not_null(), is_table)["path"]
    elsewhere = _still_there(sorted({*outdated, *tables} - set(inputs.paths)))
    found = [new for file in (*inputs.found, *elsewhere) if (new := if_new(file))]
    sizes = [max(file.size, _LEAST_BYTES) for file in found]
    tasks = [
        Task((writer.staging, writer.run_id, found[start:end]), end - start)
        for start, end in batch_bounds(sizes, BATCH_BYTES, runner.width)
    ]
    for task, staged in runner.map("files", read_files, tasks, sum(sizes) / _READ_BYTES_PER_S):
        commit(task.arguments[2], staged)
    return {file.path for file in (*given, *found)}


def _with_given_as(sources: pl.DataFrame) -> pl.DataFrame:
    """Format 1 tells only that an option gave a file, and what kind it turned out to be."""
    kind = pl.col("kind").filter(pl.col("kind").is_in(GIVEN_KINDS)).first().over("precedence")
    given = pl.when(pl.col("precedence").is_not_null()).then(kind)
    return sources.with_columns(given_as=pl.coalesce("given_as", given))


def _still_there(paths: Sequence[str]) -> Iterator[InputFile]:
    return (InputFile(*found) for path in paths if (found := file_at(path)))


def _ranked(given: Sequence[InputFile], sources: pl.DataFrame) -> list[InputFile]:
    top = max(sources["precedence"].drop_nulls(), default=0)
    return [
        replace(file, marks=replace(file.marks, precedence=top + rank))
        for rank, file in enumerate(given, 1)
    ]


def _outranked(given: Sequence[InputFile], sources: pl.DataFrame) -> bool:
    """Whether giving these files again would change which of the lake's tables prevails."""
    ranked = sources.filter(pl.col("precedence").is_not_null(), pl.col("stamp").is_not_null())
    paths = ranked.sort("precedence")["path"].to_list()
    return paths[max(0, len(paths) - len(given)) :] != [file.path for file in given]


def _refuse_unreadable(writer: Writer, staged: Sequence[DataFile], named: frozenset[str]) -> None:
    """A table that the lake knows may have lost its last row."""
    sources = writer.snapshot.scan("sources").filter(pl.col("path").is_in(list(named)))
    known = sources.collect()["path"].implode()
    emptied = pl.col("passed_over").eq_missing(NO_ROWS) & pl.col("path").is_in(known)
    passed_over = pl.when(~emptied).then("it is " + pl.col("passed_over"))
    for file in staged:
        if file.table in ("sources", "rejects"):
            why = pl.col("reason") if file.table == "rejects" else passed_over
            rows = writer.read_staged(file).filter(pl.col("path").is_in(list(named)))
            for path, reason in rows.select("path", why.alias("why")).drop_nulls().iter_rows():
                raise InputError(f"{path}: {reason}")


class _Committer:
    """Commits batches so that each content is held once, however many paths lead to it."""

    def __init__(self, writer: Writer, sources: pl.DataFrame) -> None:
        """`sources` are all those that may be read again."""
        self._writer = writer
        self._paths = set(sources["path"])
        old = sources.filter(pl.col("reader_version").ne_missing(READER_VERSION))["source_hash"]
        renewed = writer.snapshot.scan("sources").filter(
            among("source_hash", old), reader_version=READER_VERSION
        )
        self._read_long_ago = set(old.drop_nulls()) - set(renewed.collect()["source_hash"])
        self._held = {x: _keys(writer.snapshot.scan(x), _key(x)) for x in _TABLES}

    @cached_property
    def _stretches(self) -> np.ndarray:
        """The hashes of the lake's `waveform_id`, sorted. The texts would take ten times the memory."""
        ids = self._writer.snapshot.waveform_headers().select(pl.col("waveform_id").hash().sort())
        return ids.collect(engine="streaming").to_series().to_numpy()

    def __call__(self, files: Sequence[InputFile], staged: Sequence[DataFile]) -> None:
        writer = self._writer
        listed = {x.table: writer.read_staged(x) for x in staged if x.table not in CONTENT_TABLES}
        reread = within(file.path for file in files)
        refusals = reread & (pl.col("stage") == "read")
        old_rejects = writer.snapshot.read("rejects").filter(refusals)
        new_rejects = listed.get("rejects", old_rejects.clear())
        add, delete = [x for x in staged if x.table == "sources"], []
        if set(new_rejects.iter_rows()) != set(old_rejects.iter_rows()):
            delete.append(Delete("rejects", refusals))
            add.append(writer.staging.write("rejects", new_rejects))
        if "sources" in listed:
            paths = listed["sources"]["path"]
            if self._paths & {*paths, *(file.path for file in files)}:
                # What has become unreadable keeps its earlier content.
                replaced = reread & ~within(new_rejects["path"])
                replaced = (replaced | pl.col("path").is_in(paths.implode())) & ~IS_EARLIER
                delete.append(Delete("sources", replaced))
                add.append(self._set_aside(replaced))
            delete += self._earlier_readings(listed["sources"])
        add += [self._without_repeats(x) for x in staged if x.table in CONTENT_TABLES]
        if add:
            writer.commit(add, delete=delete, ingest_due=True)

    def _set_aside(self, replaced: pl.Expr) -> DataFile:
        """Overwritten recordings stay until `follow_files` has seen whether they were corrected."""
        recordings = (
            self._writer.snapshot.scan("sources").filter(replaced, kind="waveforms").collect()
        )
        return self._writer.staging.write(
            "sources", as_earlier(recordings).with_columns(gone=False)
        )

    def _earlier_readings(self, arriving: pl.DataFrame) -> list[Delete]:
        """Numbered rows stay until no record needs them; the others can be replaced at once."""
        given = arriving.drop_nulls("given_as")["source_hash"].drop_nulls()
        renewed = self._read_long_ago & set(arriving["source_hash"]) | set(given)
        self._read_long_ago -= renewed
        deletions = []
        for table in set(_TABLES) - NUMBERED.keys():
            if hashes := self._held[table] & renewed:
                deletions.append(Delete(table, pl.col("source_hash").is_in(list(hashes))))
                self._held[table] -= hashes
        return deletions

    def _without_repeats(self, file: DataFile) -> DataFile:
        key = _key(file.table)
        if file.table == "waveforms":
            keys = _keys(self._writer.staged_headers(file), key)
            repeated = self._stretches_held(pl.Series(list(keys), dtype=pl.String))
        else:
            keys = _keys(self._writer.scan_staged(file), key)
            repeated = keys & self._held[file.table]
            self._held[file.table] |= keys
        if repeated:
            file = self._writer.filter_staged(file, pl.col(key).is_in(list(repeated)))
        return file

    def _stretches_held(self, arriving: pl.Series) -> set[str]:
        """Those that the lake has. The others are counted as held from now on."""
        hashes, held = arriving.hash().to_numpy(), self._stretches
        suspects = arriving.filter(held.searchsorted(hashes) < held.searchsorted(hashes, "right"))
        self._stretches = np.insert(held, held.searchsorted(new := np.sort(hashes)), new)
        if suspects.is_empty():
            return set()
        self._writer.snapshot.index_headers(prune=False)
        headers = self._writer.snapshot.waveform_headers().filter(among("waveform_id", suspects))
        return _keys(headers, "waveform_id")


def _key(table: str) -> str:
    return NUMBERED.get(table, "source_hash")


def _keys(rows: pl.LazyFrame, column: str) -> set[str]:
    return set(rows.select(pl.col(column).unique()).collect().to_series())


def drop_replaced_content(writer: Writer, leaving: pl.Series) -> None:
    """Remove content that no path leads to any more. Call it once no record needs that content.

    `leaving` are such stretches.
    """
    snapshot = writer.snapshot
    held = {
        x: snapshot.scan(x).select(*{"source_hash", _key(x)}).unique().collect() for x in _TABLES
    }
    sources = sources_of(
        snapshot.scan("sources"), pl.concat(x["source_hash"] for x in held.values())
    )
    old = {x: rows.filter(superseded(x, sources))[_key(x)] for x, rows in held.items()}
    old["waveforms"] = leaving
    writer.commit(delete=[Delete(x, among(_key(x), keys)) for x, keys in old.items() if len(keys)])
