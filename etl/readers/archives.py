"""Walking nested archives in memory. No member ever reaches the disk."""

import bz2
import gzip
import io
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import IO, Any

from sitelake.etl.readers import HEAD_BYTES, is_bystander
from sitelake.lake.errors import InputError

MEMBER_MARK = "!"
MOST_FILE_BYTES = 2 << 30
MOST_NESTING = 8
MOST_EXPANSION = 2_000
EXPANSION_ALLOWANCE_BYTES = 256 << 20

_TOO_LARGE = f"larger than {MOST_FILE_BYTES >> 30} GiB; split it by day"
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE = (OSError, EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


@dataclass(frozen=True)
class Member:
    """A plain file, loose or from inside an archive."""

    path: str
    data: bytes | None = None
    """None for a plot or a document, and after an error."""
    error: str | None = None


class _TooLarge(Exception):
    """Stops the whole walk, where an InputError stops one member."""


def is_hidden(name: str) -> bool:
    return name.startswith(".") or name in ("__MACOSX", "Thumbs.db", "desktop.ini")


def printable(name: str) -> str:
    """A name in some legacy encoding has bytes that are not text; they are shown as escapes."""
    return (
        name
        if name.isascii()
        else name.encode(errors="surrogateescape").decode(errors="backslashreplace")
    )


def members(path: str) -> Iterator[Member]:
    """The file itself or, for an archive, everything in it at any depth."""
    name = printable(path)
    try:
        with open(path, "rb", buffering=0) as file:  # noqa: PTH123
            budget = EXPANSION_ALLOWANCE_BYTES + MOST_EXPANSION * os.fstat(file.fileno()).st_size
            yield from _Walk(budget).visit(name, file, 0)
    except OSError as error:
        yield Member(name, error=f"cannot be opened: {error.strerror}")
    except _TooLarge:
        yield Member(name, error=f"expands over {MOST_EXPANSION:,}-fold, which data never do")


class _Rewound(io.RawIOBase):
    """A stream with its first bytes put back."""

    def __init__(self, head: bytes, rest: IO[bytes], spend: Callable[[int], None]) -> None:
        self._head, self._rest, self._spend = head, rest, spend

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        block = self._head[: len(buffer)] or self._rest.read(len(buffer))
        self._head = self._head[len(block) :]
        self._spend(len(block))
        buffer[: len(block)] = block
        return len(block)


class _Walk:
    def __init__(self, budget_bytes: int) -> None:
        self._budget = budget_bytes

    def visit(self, path: str, stream: IO[bytes], depth: int) -> Iterator[Member]:
        try:
            yield from self._visit(path, stream, depth)
        except InputError as error:
            yield Member(path, error=str(error))
        except (*_DAMAGE, RuntimeError, NotImplementedError) as error:
            yield Member(path, error=f"damaged archive: {error}; download it again")

    def _visit(self, path: str, stream: IO[bytes], depth: int) -> Iterator[Member]:
        if depth > MOST_NESTING:
            raise InputError(f"archives are nested more than {MOST_NESTING} deep")
        head = stream.read(HEAD_BYTES)
        decompress = next(
            (f for magic, f in _DECOMPRESSORS.items() if head.startswith(magic)), None
        )
        if is_bystander(path.rpartition(MEMBER_MARK)[2], head):
            yield Member(path)
        elif decompress:
            yield from self._visit(path, decompress(self._rewound(head, stream)), depth + 1)
        elif head[257:262] == b"ustar":
            yield from self._tar(path, self._rewound(head, stream), depth)
        elif head.startswith(b"PK\x03\x04"):
            yield from self._zip(
                path, io.BytesIO(self._whole(head, stream)) if depth else stream, depth
            )
        elif depth:
            yield Member(path, self._whole(head, stream))
        elif os.fstat(stream.fileno()).st_size > MOST_FILE_BYTES:
            raise InputError(_TOO_LARGE)
        else:
            stream.seek(0)
            yield Member(path, stream.read())

    def _tar(self, path: str, stream: IO[bytes], depth: int) -> Iterator[Member]:
        with tarfile.open(fileobj=stream, mode="r|", tarinfo=_StrictTarInfo) as archive:
            for entry in archive:
                if entry.isfile() and (inner := archive.extractfile(entry)):
                    yield from self._member(path, entry.name, inner, depth)
        while stream.read(1 << 20):  # A compressed stream's checksum comes last.
            pass

    def _zip(self, path: str, stream: IO[bytes], depth: int) -> Iterator[Member]:
        with zipfile.ZipFile(stream) as archive:
            if "[Content_Types].xml" in archive.namelist():
                raise InputError("this is a workbook; save the sheet as CSV")
            for entry in archive.infolist():
                if not entry.is_dir():
                    with archive.open(entry) as inner:
                        yield from self._member(path, entry.filename, inner, depth)

    def _member(self, path: str, name: str, stream: IO[bytes], depth: int) -> Iterator[Member]:
        if not any(is_hidden(part) for part in PurePosixPath(name).parts if part != ".."):
            yield from self.visit(path + MEMBER_MARK + printable(name), stream, depth + 1)

    def _rewound(self, head: bytes, stream: IO[bytes]) -> IO[bytes]:
        return io.BufferedReader(_Rewound(head, stream, self._spend), 1 << 18)

    def _whole(self, head: bytes, stream: IO[bytes]) -> bytes:
        blocks, size = [head], len(head)
        while block := stream.read(1 << 20):
            blocks.append(block)
            size += len(block)
            self._spend(len(block))
            if size > MOST_FILE_BYTES:
                raise InputError(_TOO_LARGE)
        return b"".join(blocks)

    def _spend(self, size: int) -> None:
        self._budget -= size
        if self._budget < 0:
            raise _TooLarge


class _StrictTarInfo(tarfile.TarInfo):
    """`tarfile` takes a cut or garbled header for the archive's end, and says nothing."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> "_StrictTarInfo":
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if type(error).__name__ == "EOFHeaderError":
                raise
            raise tarfile.ReadError(f"it ends early ({error})") from error
