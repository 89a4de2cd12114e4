"""`lake.json`: the format version, and the list of files that make up the last commit."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from sitelake.lake.errors import LakeError
from sitelake.lake.store import Root, store_of

FORMAT_VERSION = 2
MANIFEST = "lake.json"
SPARE = "lake.json.spare"
HISTORY = "history"
_UNREADABLE = (
    FileNotFoundError,
    NotADirectoryError,
    ValueError,
    KeyError,
    TypeError,
    AttributeError,
)


@dataclass(frozen=True)
class DataFile:
    """An immutable Parquet file."""

    table: str
    name: str
    rows: int
    size: int
    checksum: str
    tag: str | None = None
    """The recipe or the method that all its rows belong to."""
    run_id: int | None = None
    """The run whose result it holds."""
    historic: bool = False
    """A result that a later run of its method has replaced."""

    @property
    def path(self) -> str:
        """Relative to the lake, so that a lake can be moved."""
        return f"{HISTORY + '/' if self.historic else ''}{self.table}/{self.name}"


@dataclass(frozen=True)
class Manifest:
    commit: int = 0
    last_run: int = 0
    data_version: int = 0
    """Rises whenever the data under the results change."""
    files: tuple[DataFile, ...] = ()
    format_version: int = FORMAT_VERSION
    changed: Mapping[str, int] = field(default_factory=dict)
    """For each part of the data, the `data_version` at which it last changed."""
    ingest_due: bool = False
    """Whether the records have yet to be brought into line with the inputs and today's rules."""
    home: str | None = None
    """Where the lake was at its last ingest, by which inputs that move with it are known again."""
    names: Mapping[str, int] = field(default_factory=dict)
    """The run that each of the user's names for a result stands for."""

    def files_of(self, table: str, tag: str | None = None) -> list[DataFile]:
        """The current files of a table, or those with one tag."""
        return [
            file
            for file in self.files
            if file.table == table and not file.historic and tag in (None, file.tag)
        ]


def read_manifest(root: Root) -> Manifest:
    try:
        return _read(root, MANIFEST)
    except _UNREADABLE as error:
        check_manifest(root)
        if isinstance(error, OSError):
            raise LakeError(f"there is no lake at {root}; `sitelake ingest` makes one") from None
        raise LakeError(
            f"{root}/{MANIFEST} is damaged ({error}); restore the whole lake from a copy"
        ) from error


def is_lake(root: Root) -> bool:
    return store_of(root).exists(MANIFEST)


def manifest_bytes(manifest: Manifest) -> bytes:
    return json.dumps({"format_version": None} | vars(manifest), default=vars).encode()


def write_manifest(root: Root, manifest: Manifest) -> None:
    """Replace the manifest in one step. This is the moment at which a commit happens."""
    store_of(root).replace(MANIFEST, manifest_bytes(manifest))


def manifest_fault(root: Root) -> str | None:
    """What is wrong with the manifest, if the spare can put it right."""
    try:
        spare = _read(root, SPARE)  # First, since a writer may advance both in the meantime.
    except _UNREADABLE:
        return None
    try:
        return "older than the lake" if _read(root, MANIFEST).commit < spare.commit else None
    except _UNREADABLE as error:
        return "missing" if isinstance(error, OSError) else "damaged"


def check_manifest(root: Root) -> None:
    if fault := manifest_fault(root):
        raise LakeError(f"{root}/{MANIFEST} is {fault}; `sitelake verify --repair` restores it")


def renew_spare(root: Root) -> None:
    """Call it before deleting any file, so that every file which the spare names exists."""
    store, spare = store_of(root), None
    current = store.read(MANIFEST)
    with suppress(FileNotFoundError):
        spare = store.read(SPARE)
    if spare != current:
        check_manifest(root)
        store.replace(SPARE, current)


def restore_manifest(root: Root) -> None:
    if manifest_fault(root):
        store_of(root).replace(MANIFEST, store_of(root).read(SPARE))


def _read(root: Root, key: str) -> Manifest:
    fields = json.loads(store_of(root).read(key))
    if (version := fields["format_version"]) not in range(1, FORMAT_VERSION + 1):
        raise LakeError(
            f"{root} has lake format {version}, and this sitelake reads format "
            f"{FORMAT_VERSION} and earlier; upgrade sitelake"
        )
    files = tuple(DataFile(**file) for file in fields["files"])
    return Manifest(**{"ingest_due": version < FORMAT_VERSION} | fields | {"files": files})
