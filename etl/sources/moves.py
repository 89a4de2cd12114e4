"""Inputs that have moved, or are gone from disk.

The lake keeps a recording that is merely deleted, since it may be the only copy. It lets one go
when another file has taken its place.
"""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import islice
from pathlib import Path, PurePath

import polars as pl
import xxhash

from sitelake.etl.readers.archives import MEMBER_MARK
from sitelake.etl.sources.files import MARKS, Inputs, Marks, within
from sitelake.etl.spans import in_microseconds, with_end_time
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.writer import Writer

LEAST_COVER = 0.9
"""A file replaces one that is gone if it covers this share of each of its channels."""
_FILES_COMPARED = 20


def follow_lake(writer: Writer) -> None:
    """If the lake has been moved or copied with its inputs, know them by their new paths."""
    old, new = writer.snapshot.manifest.home, str(writer.root)
    if old in (None, new):
        writer.commit(home=new)
        return
    sources, rejects = writer.snapshot.read("sources"), writer.snapshot.read("rejects")
    files = _with_file(sources)
    witnesses = files.filter(kind="waveforms") if "waveforms" in files["kind"] else files
    sizes = dict(sources.select("path", "size_bytes").rows())
    names: dict[str, str] = {}
    for before, after in zip(PurePath(str(old)).parents, PurePath(new).parents, strict=False):
        paths = {*files["file"], *rejects.filter(stage="read")["path"]} - names.keys()
        moved = _moved(paths, str(before), str(after))
        arrived = (
            _has_content(Path(moved[file]), sizes[file], digest if path == file else None)
            for file, path, digest in witnesses.select("file", "path", "source_hash").iter_rows()
            if file in moved and Path(moved[file]).is_file()
        )
        if before != after and any(islice(arrived, _FILES_COMPARED)):
            names |= {a: b for a, b in moved.items() if Path(b).parent.is_dir() and b not in sizes}
    tables = {"sources": _renamed(sources, names), "rejects": _renamed(rejects, names)}
    writer.replace_tables(tables, home=new, ingest_due=True)


def follow_files(writer: Writer, inputs: Inputs) -> list[str]:
    """Forget the files whose place others have taken. Returns the tables that it takes back.

    Those are the tables deleted from a folder that is ingested again with its recordings all there.
    """
    snapshot, here = writer.snapshot, set(inputs.paths)
    sources, rejects = _with_file(snapshot.read("sources")), snapshot.read("rejects")
    refused = {path.partition(MEMBER_MARK)[0] for path in rejects.filter(stage="read")["path"]}
    missing = {x for x in {*sources["file"], *refused} - here if not os.path.lexists(x)}
    sources = sources.with_columns(gone=pl.col("file").is_in(list(missing)))
    heirs = _heirs(snapshot, sources) if missing else {}
    names = _moves_shown(sources, heirs, missing)
    present = set(sources.filter(~pl.col("gone"))["path"])
    renamed = dict(zip(sources["path"], _renamed(sources, names)["path"], strict=True))
    heirs |= {old: new for old, new in renamed.items() if old != new and new in present}

    sources = _with_marks_of(sources, heirs).filter(~pl.col("path").is_in(list(heirs)))
    superseded = within(names[x] for x in names if names[x] in present or names[x] in refused)
    rejects = pl.concat(
        [
            rejects.filter(~within(names)),
            _renamed(rejects.filter(within(names)), names).filter(~superseded),
        ]
    )
    sources = _with_file(_renamed(sources.filter(~_of_replaced_archive(names, present)), names))
    kept = sources.filter("gone", kind="waveforms")["file"]
    whole = [x + os.sep for x in inputs.folders if not kept.str.starts_with(x + os.sep).any()]
    deleted = [x for x in (names.get(x, x) for x in missing) if x.startswith(tuple(whole))]
    deleted = [x for x in deleted if x not in here]
    empty = pl.col("gone") & pl.col("source_hash").is_null().all().over("file")
    taken_back = sources.filter(within(deleted)).drop_nulls("source_hash")["path"]
    sources = sources.filter(~within(deleted), ~empty).drop("file")
    if missing or not sources.sort("path").equals(snapshot.read("sources").sort("path")):
        writer.replace_tables({"sources": sources, "rejects": rejects.filter(~within(deleted))})
    return taken_back.to_list()


def _of_replaced_archive(names: Mapping[str, str], present: set[str]) -> pl.Expr:
    return pl.col("file").is_in([old for old, new in names.items() if new in present])


def _with_file(sources: pl.DataFrame) -> pl.DataFrame:
    """Add `file`, the path on disk. A file's own name may hold the mark of a member."""
    head = pl.col("path").str.split(MEMBER_MARK).list.first()
    odd = sources.filter(pl.col("stamp").is_not_null(), pl.col("path") != head)["path"]
    for path in sorted(odd, key=len):
        head = pl.when(within([path])).then(pl.lit(path)).otherwise(head)
    return sources.with_columns(file=head)


def _has_content(file: Path, size: int, digest: str | None) -> bool:
    """An archive has no hash of its own, so its size must do."""
    if file.stat().st_size != size and digest is None:
        return False
    return digest in (None, xxhash.xxh3_128_hexdigest(file.read_bytes()) if digest else None)


def _moved(paths: Iterable[str], before: str, after: str) -> dict[str, str]:
    before, after = (x.rstrip(os.sep) + os.sep for x in (before, after))
    return {x: after + x.removeprefix(before) for x in paths if x.startswith(before)}


def _renamed(rows: pl.DataFrame, names: Mapping[str, str]) -> pl.DataFrame:
    def renamed(path: str) -> str:
        file = path if path in names else path.partition(MEMBER_MARK)[0]
        return names.get(file, file) + path.removeprefix(file)

    if not names:
        return rows
    return rows.with_columns(path=pl.Series([renamed(x) for x in rows["path"]], dtype=pl.String))


def _heirs(snapshot: Snapshot, sources: pl.DataFrame) -> dict[str, str]:
    """For a path that is gone, one with the same content, or else a recording that replaces it."""
    path = pl.col("path")
    sources = sources.drop_nulls("source_hash").select(
        *("path", "source_hash", "gone", "format", "station_code"),
        name=path.str.extract(r"([^/\\!]*)$"),
        folder=path.str.replace(r"[^/\\!]*$", ""),
    )
    gone, present = sources.filter("gone"), sources.filter(~pl.col("gone"))
    pairs = gone.join(present, on="source_hash", suffix="_new")
    heirs = _best(pairs)
    gone = gone.join(pairs, on="path", how="anti")
    if gone.is_empty() or present.is_empty():
        return heirs

    same = ["station_id", "sensor", "channel", "unit", "format"]
    headers = with_end_time(in_microseconds(snapshot.waveform_headers().collect()))
    spans = headers.group_by("source_hash", *same[:-1], "has_clock").agg(
        pl.col("start_time").min(), pl.col("end_time").max(), pl.col("event_origin_time").min()
    )
    old, new = (spans.join(x, on="source_hash") for x in (gone, present))
    old = old.with_columns(channels=pl.len().over("path"))
    shared = pl.min_horizontal("end_time", "end_time_new") - pl.max_horizontal(
        "start_time", "start_time_new"
    )
    day = (pl.col("start_time") // 86_400_000_000).alias("day")
    covering = (
        old.filter("has_clock", pl.col("station_id") != "")
        .with_columns(day)
        .join(new.with_columns(day), on=[*same, "day"], suffix="_new", nulls_equal=True)
        .filter(
            shared >= LEAST_COVER * (pl.col("end_time") - pl.col("start_time")),
            (pl.col("name") == pl.col("name_new")) | (pl.col("folder") == pl.col("folder_new")),
            (pl.col("station_code") == pl.col("station_code_new")).fill_null(True),
            (
                (pl.col("event_origin_time") - pl.col("event_origin_time_new")).abs() < 60e6
            ).fill_null(True),
        )
    )
    whole = pl.struct(same).n_unique().over("path") == pl.col("channels")
    return heirs | _best(covering.filter(whole))


def _best(pairs: pl.DataFrame) -> dict[str, str]:
    pairs = pairs.sort(pl.col("name") == pl.col("name_new"), "path_new")
    return dict(pairs.select("path", "path_new").iter_rows())


def _moves_shown(
    sources: pl.DataFrame, heirs: Mapping[str, str], missing: set[str]
) -> dict[str, str]:
    """The new paths of missing files, where half or more of a folder's recordings turned up."""
    recordings = sources.filter("gone", kind="waveforms")["path"]
    votes: Counter[tuple[str, str]] = Counter()
    for path in recordings:
        if path in heirs:
            old, new = (PurePath(x.partition(MEMBER_MARK)[0]).parts for x in (path, heirs[path]))
            shared = len(os.path.commonprefix([old[:0:-1], new[:0:-1]]))  # noqa: RUF071
            if shared:
                votes[str(PurePath(*old[:-shared])), str(PurePath(*new[:-shared]))] += 1
    names: dict[str, str] = {}
    for (before, after), count in votes.most_common():
        if 2 * count >= recordings.str.starts_with(before.rstrip(os.sep) + os.sep).sum():
            names = _moved(missing, before, after) | names
    return names


def _with_marks_of(sources: pl.DataFrame, heirs: Mapping[str, str]) -> pl.DataFrame:
    """Each heir takes the marks that it lacks."""
    if not heirs:
        return sources
    marks = {path: Marks(*x) for path, *x in sources.select("path", *MARKS).iter_rows()}
    files = dict(sources.select("path", "file").iter_rows())
    for old, new in sorted(heirs.items()):
        for heir in {new, files[new]} & marks.keys():
            marks[heir] = marks[heir].over(marks[old])
    return sources.with_columns(
        pl.Series(name, [getattr(marks[x], name) for x in sources["path"]], sources.schema[name])
        for name in MARKS
    )
