"""Inputs that have moved, or are gone from disk.

The lake keeps a recording that is merely deleted, since it may be the only copy. It lets one go
when another version of it has taken its place.
"""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice, product
from pathlib import Path, PurePath

import polars as pl
import xxhash

from sitelake.etl.metadata.claims import ON_DISK
from sitelake.etl.readers.archives import MEMBER_MARK
from sitelake.etl.sources.files import IS_EARLIER, MARKS, OF_BYTES, Inputs, Marks, within
from sitelake.etl.sources.heirs import copies, corrections, left_out, replacements
from sitelake.etl.sources.news import concerned, mark_followed
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.store import SCHEME, is_address
from sitelake.lake.writer import Writer

_FILES_COMPARED = 20


def follow_lake(writer: Writer) -> None:
    """If the lake has been moved or copied with its inputs, know them by their new paths."""
    names, snapshot = moved_with_lake(writer.snapshot), writer.snapshot
    if names:
        tables = {x: renamed(snapshot.read(x), names) for x in ("sources", "rejects")}
        writer.replace_tables(tables, home=str(writer.root), ingest_due=True)
    else:
        writer.commit(home=str(writer.root))


def moved_with_lake(snapshot: Snapshot) -> dict[str, str]:
    """The new paths of the inputs that have come along since the last ingest."""
    root, home = snapshot.root, snapshot.manifest.home
    if home == str(root) or is_address(home) or not isinstance(root, Path):
        return {}
    sources = _with_file(snapshot.scan("sources")).collect()
    refused = snapshot.read("rejects").filter(stage="read")["path"]
    witnesses = _witnesses(sources.filter(~IS_EARLIER))
    known, names = set(sources["path"]), dict[str, str]()
    for before, after in zip(
        PurePath(home or _likely_home(root, witnesses)).parents, root.parents, strict=False
    ):
        moved = _moved({*sources["file"], *refused} - names.keys(), str(before), str(after))
        arrived = (
            _has_content(Path(moved[file]), *content)
            for file, content in witnesses.items()
            if file in moved and Path(moved[file]).is_file()
        )
        if before != after and any(islice(arrived, _FILES_COMPARED)):
            names |= {a: b for a, b in moved.items() if Path(b).parent.is_dir() and b not in known}
    return names


def _witnesses(sources: pl.DataFrame) -> dict[str, tuple[int, str | None]]:
    """Size and hash of the files that hold recordings, or of all if none does."""
    recordings = sources.filter(kind="waveforms")["file"]
    files = sources.filter(pl.col("path") == pl.col("file"))
    if len(recordings):
        files = files.filter(pl.col("file").is_in(recordings.implode()))
    rows = files.select("file", "size_bytes", "source_hash").iter_rows()
    return {file: (size, digest) for file, size, digest in rows}


def _likely_home(root: Path, witnesses: Mapping[str, tuple[int, str | None]]) -> PurePath:
    """Format 1 does not say where the lake was. A lost file that turns up near it does."""
    lost = [x for x in witnesses if not os.path.lexists(x)]
    for file in lost[:: len(lost) // _FILES_COMPARED + 1]:
        for after, before in product(root.parents, PurePath(file).parents):
            there = after / PurePath(file).relative_to(before)
            if os.path.isfile(there) and _has_content(there, *witnesses[file]):  # noqa: PTH113
                return before / root.relative_to(after)
    return root


def follow_files(writer: Writer, inputs: Inputs) -> list[str]:
    """Forget the files whose place others have taken. Returns the tables that it takes back.

    Those are the tables deleted from a folder that is ingested again with its recordings all there.
    """
    snapshot, here = writer.snapshot, set(inputs.paths)
    file, rejects = _file(snapshot.scan("sources")), snapshot.read("rejects")
    everything = snapshot.scan("sources").with_columns(file=file)
    refused = {path.partition(MEMBER_MARK)[0] for path in rejects.filter(stage="read")["path"]}
    # A folder that has moved takes along all that was ever in it.
    for chosen in (concerned(snapshot, file, inputs), pl.lit(True)):
        before = everything.filter(chosen).collect(engine="streaming")
        files = {*before["file"], *refused} - here
        missing = {x for x in files if not (is_address(x) or os.path.lexists(x))}
        unread = pl.DataFrame({"file": [*refused]}, {"file": pl.String})
        known = pl.concat(
            [before.filter(~IS_EARLIER).select("file", "gone"), unread], how="diagonal"
        )
        missing.update(filter(is_address, known.filter(inputs.no_longer_in_bucket("file"))["file"]))
        absent = (
            pl.col("file").is_in(pl.Series(list(missing), dtype=pl.String).implode()) | IS_EARLIER
        )
        sources = before.unique("path", keep="last", maintain_order=True).with_columns(
            gone=absent, just_gone=absent & ~(IS_EARLIER & pl.col("gone"))
        )
        present, names = set(sources.filter(~pl.col("gone"))["path"]), dict[str, str]()
        if sources["gone"].any():
            sources, names = _succeeded(snapshot, sources, missing)
        if not names or len(before) == sum(x.rows for x in snapshot.manifest.files_of("sources")):
            break
    rest = everything.filter(~chosen)

    superseded = within(names[x] for x in names if names[x] in present or names[x] in refused)
    rejects = pl.concat(
        [
            rejects.filter(~within(names)),
            renamed(rejects.filter(within(names)), names).filter(~superseded),
        ]
    )
    sources = renamed(sources.filter(~_of_replaced_archive(names, present)), names)
    sources = _with_file(sources.lazy()).collect()
    kept = pl.concat(
        x.filter("gone", kind="waveforms").select("file") for x in (sources.lazy(), rest)
    )
    whole = [
        x + os.sep
        for x in inputs.folders
        if missing
        and kept.filter(pl.col("file").str.starts_with(x + os.sep)).head(1).collect().is_empty()
    ]
    deleted = [x for x in (names.get(x, x) for x in missing) if x.startswith(tuple(whole))]
    deleted = [x for x in deleted if x not in here]
    empty = pl.col("gone") & pl.col("source_hash").is_null().all().over("file")
    taken_back = sources.filter(within(deleted)).drop_nulls("source_hash")["path"]
    sources = sources.filter(~within(deleted), ~empty).drop("file", "just_gone")
    if missing or not sources.sort("path").equals(before.drop("file").sort("path")):
        tables = {
            "sources": pl.concat([rest.drop("file"), sources.lazy()]),
            "rejects": rejects.filter(~within(deleted)).lazy(),
        }
        writer.replace_tables(tables, ingest_due=True)
    mark_followed(writer.snapshot)
    return taken_back.to_list()


def _succeeded(
    snapshot: Snapshot, sources: pl.DataFrame, missing: set[str]
) -> tuple[pl.DataFrame, dict[str, str]]:
    """The sources without those that have an heir, and the new paths of files that have moved."""
    heirs = copies(sources)
    heirs = pl.concat([heirs, replacements(snapshot, sources.join(heirs, on="path", how="anti"))])
    moves = _moves_shown(sources, dict(heirs.iter_rows()))

    moved = sources.with_columns(pl.col("file").replace(_new_paths(missing, moves)))
    present = sources.filter(~pl.col("gone"))
    overwritten = pl.col("gone") & pl.col("file").is_in(present["file"].implode())
    # A recording whose copy is elsewhere may also have been corrected where it was.
    unchanged = pl.struct("file", "source_hash").is_in(
        present.select(pl.struct("file", "source_hash")).to_series().implode()
    )
    in_place = moved.filter(~pl.col("gone") | (overwritten & ~unchanged))
    heirs = pl.concat([heirs, corrections(snapshot, in_place)])
    done = pl.col("path").is_in([*heirs["path"], *left_out(snapshot, moved, heirs)])

    # Other recordings under the same names make it another folder.
    clashes = moved.filter(overwritten, ~done, ~IS_EARLIER, kind="waveforms")["path"]
    names = _new_paths(missing, [x for x in moves if not _moved(clashes, *x)])
    others = sources.filter("gone", pl.col("kind") != "waveforms", ~IS_EARLIER)
    namesakes = renamed(others.select("path", old="path"), names).join(present, on="path")
    heirs = pl.concat([heirs, namesakes.select(path="old", path_new="path")])
    sources = _with_marks_of(sources, heirs).filter(~done)
    return sources.join(heirs, on="path", how="anti"), names


def _of_replaced_archive(names: Mapping[str, str], present: set[str]) -> pl.Expr:
    return pl.col("file").is_in([old for old, new in names.items() if new in present]) & ~IS_EARLIER


def _with_file(sources: pl.LazyFrame) -> pl.LazyFrame:
    return sources.with_columns(file=_file(sources))


def _file(sources: pl.LazyFrame) -> pl.Expr:
    """The path on disk. A file's own name may hold the mark of a member."""
    head, marked = ON_DISK, pl.col("path").str.contains(MEMBER_MARK, literal=True)
    odd = sources.filter(pl.col("stamp").is_not_null(), marked).select("path").collect().to_series()
    for path in sorted(odd, key=lambda x: (len(x), x)):
        head = pl.when(within([path])).then(pl.lit(path)).otherwise(head)
    return head


def _has_content(file: Path, size: int, digest: str | None) -> bool:
    """An archive has no hash of its own, so its size must do."""
    if file.stat().st_size != size and digest is None:
        return False
    return not digest or digest[OF_BYTES] == xxhash.xxh3_128_hexdigest(file.read_bytes())[OF_BYTES]


def _moved(paths: Iterable[str], before: str, after: str) -> dict[str, str]:
    before, after = (x.rstrip(os.sep) + os.sep for x in (before, after))
    return {x: after + x.removeprefix(before) for x in paths if x.startswith(before)}


def _new_paths(files: set[str], moves: Sequence[tuple[str, str]]) -> dict[str, str]:
    """The first move that fits a file holds."""
    return {old: new for move in reversed(moves) for old, new in _moved(files, *move).items()}


def renamed(rows: pl.DataFrame, names: Mapping[str, str]) -> pl.DataFrame:
    def new(path: str) -> str:
        file = path
        while file not in names and MEMBER_MARK in file:
            file = file.rpartition(MEMBER_MARK)[0]
        return names.get(file, file) + path.removeprefix(file)

    if not names:
        return rows
    return rows.with_columns(path=pl.Series([new(x) for x in rows["path"]], dtype=pl.String))


def _moves_shown(sources: pl.DataFrame, heirs: Mapping[str, str]) -> list[tuple[str, str]]:
    """Folders, before and after, half or more of whose recordings turned up; the surest first."""
    recordings = sources.filter("gone", ~IS_EARLIER, kind="waveforms")["path"]
    votes: Counter[tuple[str, str]] = Counter()
    for path in recordings:
        if path in heirs:
            old, new = (PurePath(x.partition(MEMBER_MARK)[0]).parts for x in (path, heirs[path]))
            shared = len(os.path.commonprefix([old[:0:-1], new[:0:-1]]))  # noqa: RUF071
            if shared:
                votes[_joined(old[:-shared]), _joined(new[:-shared])] += 1
    return [
        (before, after)
        for (before, after), count in votes.most_common()
        if 2 * count >= recordings.str.starts_with(before.rstrip(os.sep) + os.sep).sum()
    ]


def _joined(parts: Sequence[str]) -> str:
    return SCHEME + "/".join(parts[1:]) if is_address(f"{parts[0]}//") else str(PurePath(*parts))


def _with_marks_of(sources: pl.DataFrame, heirs: pl.DataFrame) -> pl.DataFrame:
    """Each heir takes the marks that it lacks. So does its archive, if that has no new recording."""
    if heirs.is_empty():
        return sources
    marks = {path: Marks(*x) for path, *x in sources.select("path", *MARKS).iter_rows()}
    files = dict(sources.select("path", "file").iter_rows())
    newcomers = sources.filter(~pl.col("gone"), kind="waveforms").join(
        heirs, left_on="path", right_on="path_new", how="anti"
    )
    mixed = set(newcomers["file"])
    for old, new in sorted(heirs.iter_rows()):
        for heir in ({new, files[new]} - mixed) & marks.keys():
            marks[heir] = marks[heir].over(marks[old])
    return sources.with_columns(
        pl.Series(name, [getattr(marks[x], name) for x in sources["path"]], sources.schema[name])
        for name in MARKS
    )
