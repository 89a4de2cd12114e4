"""`lake.json`: the format version, and the list of files that make up the last commit."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import xxhash

from sitelake.lake.errors import LakeError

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


def read_manifest(root: Path) -> Manifest:
    try:
        return _read(root / MANIFEST)
    except _UNREADABLE as error:
        check_manifest(root)
        if isinstance(error, OSError):
            raise LakeError(f"there is no lake at {root}; `sitelake ingest` makes one") from None
        raise LakeError(
            f"{root / MANIFEST} is damaged ({error}); restore the whole lake from a copy"
        ) from error


def manifest_bytes(manifest: Manifest) -> bytes:
    return json.dumps({"format_version": None} | vars(manifest), default=vars).encode()


def write_manifest(root: Path, manifest: Manifest) -> None:
    """Replace the manifest in one step. This is the moment at which a commit happens."""
    _replace(root / MANIFEST, manifest_bytes(manifest))


def manifest_fault(root: Path) -> str | None:
    """What is wrong with the manifest, if the spare can put it right."""
    try:
        spare = _read(root / SPARE)  # First, since a writer may advance both in the meantime.
    except _UNREADABLE:
        return None
    try:
        return "older than the lake" if _read(root / MANIFEST).commit < spare.commit else None
    except _UNREADABLE as error:
        return "missing" if isinstance(error, OSError) else "damaged"


def check_manifest(root: Path) -> None:
    if fault := manifest_fault(root):
        raise LakeError(f"{root / MANIFEST} is {fault}; `sitelake verify --repair` restores it")


def renew_spare(root: Path) -> None:
    """Call it before deleting any file, so that every file which the spare names exists."""
    current, spare = (root / MANIFEST).read_bytes(), root / SPARE
    if not spare.exists() or spare.read_bytes() != current:
        check_manifest(root)
        _replace(spare, current)


def restore_manifest(root: Path) -> None:
    if manifest_fault(root):
        _replace(root / MANIFEST, (root / SPARE).read_bytes())


def _read(path: Path) -> Manifest:
    fields = json.loads(path.read_bytes())
    if (version := fields["format_version"]) not in range(1, FORMAT_VERSION + 1):
        raise LakeError(
            f"{path.parent} has lake format {version}, and this sitelake reads format "
            f"{FORMAT_VERSION} and earlier; upgrade sitelake"
        )
    files = tuple(DataFile(**file) for file in fields["files"])
    return Manifest(**{"ingest_due": version < FORMAT_VERSION} | fields | {"files": files})


def _replace(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name}.draft")
    draft.write_bytes(content)
    flush(draft)
    draft.replace(path)
    flush(path.parent)


def flush(path: Path) -> None:
    """Force a file, or a folder's entries, to disk."""
    if path.is_dir() and os.name == "nt":
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def checksum(path: Path) -> str:
    digest = xxhash.xxh3_64()
    with path.open("rb") as file:
        while block := file.read(1 << 22):
            digest.update(block)
    return digest.hexdigest()
