"""Small things done to files on this machine."""

import os
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import xxhash


def link(source: Path, target: Path, ways: Sequence[Callable[[Path, Path], None]]) -> None:
    """In the first way that the file system allows, or else by copying."""
    target.parent.mkdir(parents=True, exist_ok=True)
    for way in ways:
        with suppress(OSError):
            way(source, target)
            return
    shutil.copyfile(source, target)


def flush(path: Path) -> None:
    """Force a file, or a folder's entries, to disk."""
    if path.is_dir() and os.name == "nt":
        return
    descriptor = os.open(
        path, os.O_RDWR if os.name == "nt" else os.O_RDONLY
    )  # It may be another's.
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
