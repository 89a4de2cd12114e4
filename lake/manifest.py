"""`lake.json`: the format version, and the list of files that make up the last commit."""

import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path

from sitelake.lake.errors import LakeError

FORMAT_VERSION = 1
MANIFEST = "lake.json"
HISTORY = "history"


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

    def files_of(self, table: str, tag: str | None = None) -> list[DataFile]:
        """The current files of a table, or those with one tag."""
        return [
            file
            for file in self.files
            if file.table == table and not file.historic and tag in (None, file.tag)
        ]


def read_manifest(root: Path) -> Manifest:
    path = root / MANIFEST
    try:
        fields = json.loads(path.read_bytes())
        version = fields.pop("format_version")
        if version != FORMAT_VERSION:
            raise LakeError(
                f"{root} has lake format {version}, and this sitelake reads format "
                f"{FORMAT_VERSION}; upgrade sitelake"
            )
        return Manifest(**fields | {"files": tuple(DataFile(**file) for file in fields["files"])})
    except (FileNotFoundError, NotADirectoryError):
        raise LakeError(f"there is no lake at {root}; `sitelake ingest` makes one") from None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise LakeError(f"{path} is damaged ({error}); restore it from a copy") from error


def write_manifest(root: Path, manifest: Manifest) -> None:
    """Replace the manifest in one step. This is the moment at which a commit happens."""
    draft = root / f".{MANIFEST}.draft"
    draft.write_text(json.dumps({"format_version": FORMAT_VERSION} | asdict(manifest), indent=1))
    flush(draft)
    draft.replace(root / MANIFEST)
    flush(root)


def flush(path: Path) -> None:
    """Force a file, or a folder's entries, to disk."""
    if path.is_dir() and os.name == "nt":
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
