"""Which files are new to a lake, and committing what the workers read from them."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from sitelake.etl.cluster.runner import Runner, Task, batch_bounds
from sitelake.etl.readers.archives import MEMBER_MARK, is_hidden
from sitelake.etl.sources.reading import CONTENT_TABLES, InputFile, Marks, read_files
from sitelake.lake.errors import InputError
from sitelake.lake.manifest import MANIFEST, DataFile
from sitelake.lake.writer import Delete, Writer

GIVEN_KINDS = ("events", "picks", "stations")
"""The options that name tables, the lowest in precedence first."""
BATCH_BYTES = 120 << 20
_KEYS = dict.fromkeys(CONTENT_TABLES, "source_hash") | {"waveforms": "waveform_id"}
_READ_BYTES_PER_S = 80e6


@dataclass(frozen=True)
class Inputs:
    """The files that one ingest was pointed at."""

    found: Sequence[InputFile]
    given: Sequence[InputFile]
    """Named by an option, the lowest in precedence first."""
    named: frozenset[str]
    """Those of `given` that were named one by one, and so must be readable."""

    @classmethod
    def find(
        cls, paths: Sequence[Path], options: Mapping[str, Sequence[Path]], marks: Marks
    ) -> "Inputs":
        given = {
            file.path: replace(file, given_as=kind)
            for kind in GIVEN_KINDS
            for file in _files(options[kind], Marks())
        }
        found = {file.path: file for file in _files(paths, marks)}
        named = {str(path.resolve()) for paths in options.values() for path in paths}
        others = [found[path] for path in sorted(found) if path not in given]
        return cls(others, list(given.values()), frozenset(named))

    @property
    def paths(self) -> list[str]:
        return [file.path for file in (*self.given, *self.found)]


def within(paths: Iterable[str]) -> pl.Expr:
    """Whether `path` is one of these files, or a member of one."""
    files = pl.Series(list(paths), dtype=pl.String).implode()
    parts = pl.col("path").str.split(MEMBER_MARK)
    marks = range(1, max((path.count(MEMBER_MARK) for path in files[0]), default=0) + 2)
    return pl.any_horizontal(parts.list.head(n).list.join(MEMBER_MARK).is_in(files) for n in marks)


def _files(paths: Iterable[Path], marks: Marks) -> Iterator[InputFile]:
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} does not exist")
        yield from _walk(str(path.resolve()), marks, set())


def _walk(path: str, marks: Marks, visited: set[tuple[int, int]]) -> Iterator[InputFile]:
    """Strings and `os` here: `pathlib` would double the time of an ingest that finds nothing new."""
    try:
        status = os.stat(path)  # noqa: PTH116
        names = sorted(os.listdir(path)) if os.path.isdir(path) else None  # noqa: PTH112, PTH208
    except OSError:  # A broken link or a closed folder: reading it will say so.
        yield InputFile(path, 0, "", marks=marks)
        return
    if names is None:
        if os.path.isfile(path):  # noqa: PTH113
            stamp = f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"
            yield InputFile(path, status.st_size, stamp, marks=marks)
    elif MANIFEST not in names and (status.st_dev, status.st_ino) not in visited:
        visited.add((status.st_dev, status.st_ino))
        for name in names:
            if not is_hidden(name):
                yield from _walk(path + os.sep + name, marks, visited)


def read_new_files(writer: Writer, runner: Runner, inputs: Inputs) -> int:
    """Read the files that are new, changed or were refused before. Returns how many there were."""
    sources = writer.snapshot.read("sources")
    refused = writer.snapshot.read("rejects").filter(pl.col("stage") == "read")["path"]
    retry = {path.partition(MEMBER_MARK)[0] for path in refused}
    rows = sources.select("path", "stamp", "noise", "unit", "station_code").iter_rows()
    known = {path: (stamp, Marks(*marks)) for path, stamp, *marks in rows}

    def marked(file: InputFile) -> InputFile:
        return (
            replace(file, marks=file.marks.over(known[file.path][1]))
            if file.path in known
            else file
        )

    def is_new(file: InputFile) -> bool:
        stamp, marks = known.get(file.path, (None, Marks()))
        return stamp != file.stamp or file.path in retry or file.marks.over(marks) != marks

    commit = _Committer(writer)
    given: list[InputFile] = []
    if any(map(is_new, inputs.given)) or _outranked(inputs.given, sources):
        given = _ranked(inputs.given, sources)
        staged = read_files(writer.staging, writer.run_id, given)
        _refuse_unreadable(writer, staged, inputs.named)
        commit(given, staged)

    found = [marked(file) for file in inputs.found if is_new(file)]
    sizes = [file.size for file in found]
    tasks = [
        Task((writer.staging, writer.run_id, found[start:end]), end - start)
        for start, end in batch_bounds(sizes, BATCH_BYTES, runner.width)
    ]
    for task, staged in runner.map("files", read_files, tasks, sum(sizes) / _READ_BYTES_PER_S):
        commit(task.arguments[2], staged)
    return len(given) + len(found)


def _ranked(given: Sequence[InputFile], sources: pl.DataFrame) -> list[InputFile]:
    top = max(sources["precedence"].drop_nulls(), default=0)
    return [replace(file, precedence=top + rank) for rank, file in enumerate(given, 1)]


def _outranked(given: Sequence[InputFile], sources: pl.DataFrame) -> bool:
    """Whether giving these files again would change which of the lake's tables prevails."""
    ranked = sources.filter(pl.col("precedence").is_not_null(), pl.col("stamp").is_not_null())
    paths = ranked.sort("precedence")["path"].to_list()
    return paths[max(0, len(paths) - len(given)) :] != [file.path for file in given]


def _refuse_unreadable(writer: Writer, staged: Sequence[DataFile], named: frozenset[str]) -> None:
    rows = {f.table: writer.read_staged(f) for f in staged if f.table in ("sources", "rejects")}
    read = set(rows["sources"]["path"]) if "sources" in rows else set()
    for path, _, reason in rows["rejects"].iter_rows() if "rejects" in rows else ():
        if path in named and path not in read:
            raise InputError(f"{path}: {reason}")


class _Committer:
    """Commits batches so that each content is held once, however many paths lead to it."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._paths = set(writer.snapshot.read("sources")["path"])
        self._held = {
            table: _keys(writer.snapshot.scan(table), _KEYS[table]) for table in CONTENT_TABLES
        }

    def __call__(self, files: Sequence[InputFile], staged: Sequence[DataFile]) -> None:
        writer, add, delete = self._writer, [], []
        arriving: dict[str, set[str]] = {table: set() for table in CONTENT_TABLES}
        reread = within(file.path for file in files) & (pl.col("stage") != "record")
        old_rejects = writer.snapshot.read("rejects").filter(reread)
        new_rejects = old_rejects.clear()
        for file in staged:
            if file.table in CONTENT_TABLES:
                hashes = _keys(writer.scan_staged(file), _KEYS[file.table])
                if repeated := hashes & self._held[file.table]:
                    file = writer.filter_staged(
                        file, pl.col(_KEYS[file.table]).is_in(list(repeated))
                    )
                arriving[file.table] |= hashes
            elif file.table == "rejects":
                new_rejects = writer.read_staged(file)
                continue
            else:
                paths = set(writer.read_staged(file)["path"])
                if replaced := paths & self._paths:
                    delete.append(Delete("sources", pl.col("path").is_in(list(replaced))))
                self._paths |= paths
            add.append(file)
        if set(new_rejects.iter_rows()) != set(old_rejects.iter_rows()):
            delete.append(Delete("rejects", reread))
            add.append(writer.staging.write("rejects", new_rejects))
        writer.commit(add, delete=delete)
        for table, hashes in arriving.items():
            self._held[table] |= hashes


def _keys(rows: pl.LazyFrame, column: str = "source_hash") -> set[str]:
    return set(rows.select(pl.col(column).unique()).collect().to_series())


def drop_replaced_content(writer: Writer) -> None:
    """Remove content that no path leads to any more. Call it once no record needs that content."""
    current = _keys(writer.snapshot.scan("sources"))
    orphans = {table: _keys(writer.snapshot.scan(table)) - current for table in CONTENT_TABLES}
    writer.commit(
        delete=[
            Delete(table, pl.col("source_hash").is_in(list(hashes)))
            for table, hashes in orphans.items()
            if hashes
        ]
    )


def ranked_rows(sources: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
    """Rows of current sources, with their source's `rank`; where two disagree the higher prevails.

    A table given by an option outranks one found among the waveforms, and a later an earlier.
    """
    ranks = (
        sources.drop_nulls("source_hash")
        .sort("precedence", "run_id", "path")
        .with_row_index("rank")
        .group_by("source_hash")
        .agg(pl.col("rank").max())
    )
    return rows.join(ranks, on="source_hash", maintain_order="left")
