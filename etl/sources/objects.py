"""Objects given in place of paths. Each becomes a file in the lake, named by its content."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePath
from typing import Any

import polars as pl
import xxhash

from sitelake.etl.readers import UNKNOWN, read_any, read_metadata, unforeseen
from sitelake.etl.readers.metadata.objects import as_quakeml, as_stationxml
from sitelake.etl.readers.tables.frames import as_csv, is_frame
from sitelake.etl.readers.waveforms.in_memory import packed_stream
from sitelake.etl.sources.files import GIVEN_KINDS
from sitelake.etl.sources.moves import follow_lake
from sitelake.lake.errors import InputError, LakeError
from sitelake.lake.manifest import is_lake
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.store import Root, Store, store_of
from sitelake.lake.writer import Writer

FOLDER = ".given"
_OBSPY_CLASSES = {
    "Stream": "obspy.core.stream",
    "Trace": "obspy.core.trace",
    "Inventory": "obspy.core.inventory.inventory",
    "Network": "obspy.core.inventory.network",
    "Catalog": "obspy.core.event.catalog",
    "Event": "obspy.core.event.event",
}
_HOLDERS = {"Trace": "Stream", "Network": "Inventory", "Event": "Catalog"}
_OPTIONS = {"Stream": (), "Inventory": ("stations",), "Catalog": ("events", "picks")}


@contextmanager
def as_files(root: Root, paths: Any, options: Mapping[str, Any]) -> Iterator[tuple[Any, Any]]:
    """The same arguments with paths for objects. A file that the lake does not take is not left."""
    groups = {None: _items(paths)} | {x: _items(options[x]) for x in GIVEN_KINDS if x in options}
    inventories = [x for items in groups.values() for kind, x in items if kind == "Inventory"]
    files: dict[str, bytes] = {}
    named: dict[Any, list[Any]] = {option: [] for option in groups}
    for option, items in groups.items():
        for kind, value in items:
            made = _files(kind, value, option, inventories, options.get("unit")) if kind else {}
            files |= made
            named[option] += [_place(root, name) for name in made] if kind else [value]
    store = store_of(root)
    new = {name for name in files if not store.exists(f"{FOLDER}/{name}")}
    around = (root / FOLDER, root, *root.parents) if files and isinstance(root, Path) else ()
    folders = [x for x in around if not x.exists()]
    try:
        if files:
            store.check_writable()
        while files:
            _write(store, *files.popitem())
        yield named.pop(None), {**options, **named}
    except BaseException:
        with suppress(LakeError, OSError):
            _discard(root, new)
            for folder in folders:
                folder.rmdir()
        raise


def follow_objects(writer: Writer) -> None:
    """If the lake has been moved or copied, know its own files by their new paths."""
    follow_lake(writer)  # First, since they may be what shows it that other inputs came along.
    names = {path: PurePath(path).name for path in _paths(writer.snapshot)}
    moved = {
        path: new
        for path, name in names.items()
        if (new := _place(writer.root, name)) != path and writer.store.exists(f"{FOLDER}/{name}")
    }
    if moved:
        tables = {name: writer.snapshot.read(name) for name in ("sources", "rejects")}
        path = pl.col("path").replace(moved)
        writer.replace_tables({k: x.with_columns(path) for k, x in tables.items()}, ingest_due=True)


@contextmanager
def freeing_objects(writer: Writer) -> Iterator[None]:
    """Delete the files of those objects that leave table `sources` meanwhile."""
    before = {PurePath(path).name for path in _paths(writer.snapshot)}
    try:
        yield
    finally:
        _discard(writer.root, before)


def _items(value: Any) -> list[tuple[str | None, Any]]:
    """Each path or object with its kind: None for a path. A lone Trace is a Stream, and so on."""
    if value is None:
        return []
    if isinstance(value, str | os.PathLike):
        return [(None, value)]
    if is_frame(value):
        return [("frame", value)]
    for name, module in _OBSPY_CLASSES.items():  # Paths alone must not cost ObsPy's import.
        if module in sys.modules and isinstance(value, getattr(sys.modules[module], name)):
            return [(_HOLDERS[name], [value]) if name in _HOLDERS else (name, value)]
    listed = isinstance(value, Iterable) and not isinstance(value, bytes | Mapping)
    if not listed or type(value).__module__.startswith("obspy"):
        raise InputError(
            f"ingest: an object of type {type(value).__name__} cannot be read; give a path, "
            "a Stream, an Inventory, a Catalog or a frame"
        )
    return [item for part in value for item in _items(part)]


def _files(
    kind: str, value: Any, option: str | None, inventories: Sequence[Any], unit: Any
) -> dict[str, bytes]:
    what = f"the {kind}" + (f" given as {option}" if option else "")
    try:
        if option and option not in _OPTIONS.get(kind, GIVEN_KINDS):
            raise InputError(f"it holds no {option}; give it without a keyword")
        if kind == "Stream":
            suffix, contents = "bin", packed_stream(value, inventories, unit)
        elif kind == "frame":
            suffix, contents = "csv", [_table(value, option)]
        else:
            suffix, contents = "xml", [(as_quakeml if kind == "Catalog" else as_stationxml)(value)]
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
    except (ValueError, TypeError, AttributeError, pl.exceptions.PolarsError) as error:
        raise InputError(f"{what} {unforeseen(error)}") from error
    return {f"{kind.lower()}-{xxhash.xxh3_64_hexdigest(x)}.{suffix}": x for x in contents}


def _table(frame: Any, option: str | None) -> bytes:
    """Read here once, so that a fault is told of the frame and not of a file."""
    data = as_csv(frame)
    if b"\n" not in data.strip():
        raise InputError("it has no rows")
    try:
        read_metadata(data, option) if option else read_any(data)
    except InputError as error:
        if option:
            raise
        why = "its columns do not tell what it is" if str(error) == UNKNOWN else error
        raise InputError(f"{why}; give it as events=, picks=, stations= or overrides=") from None
    return data


def _place(root: Root, name: str) -> str:
    return str(root / FOLDER / name) if isinstance(root, Path) else f"{root}/{FOLDER}/{name}"


def _write(store: Store, name: str, data: bytes) -> None:
    """A file that is there already keeps its stamp, and so is not read again."""
    with suppress(OSError):
        if store.read(f"{FOLDER}/{name}") == data:
            return
    try:
        store.replace(f"{FOLDER}/{name}", data)
    except OSError as error:
        raise LakeError(f"cannot write to {store}: {error.strerror or error}") from error


def _paths(snapshot: Snapshot) -> set[str]:
    """Those that a lake knows objects by, which lead to where it was at its last ingest."""
    paths = pl.concat(snapshot.scan(table).select("path") for table in ("sources", "rejects"))
    ours = pl.col("path").str.contains(rf"[/\\]\{FOLDER}[/\\][^/\\]+$")
    return set(paths.filter(ours).collect(engine="streaming").to_series())


def _discard(root: Root, names: set[str]) -> None:
    """Delete those of the files that the lake does not know."""
    if names and is_lake(root):
        names = names - {PurePath(path).name for path in _paths(Snapshot.latest(root))}
    store_of(root).delete([f"{FOLDER}/{name}" for name in names])
