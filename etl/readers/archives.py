"""Walking nested archives in memory. No member ever reaches the disk."""

import bz2
import gzip
import io
import lzma
import os
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath
from typing import IO, Any

from sitelake.etl.readers import HEAD_BYTES, JUDGED_BYTES, UNKNOWN, bystanders, is_input, unforeseen
from sitelake.etl.readers.content import PassedOver
from sitelake.etl.readers.member_names import tar_name, zip_names
from sitelake.etl.readers.tables.workbooks import ZIP, is_xlsx
from sitelake.etl.readers.waveforms.rows import could_be_rows
from sitelake.lake.errors import InputError

MEMBER_MARK = "!"
MOST_FILE_BYTES = 2 << 30
MOST_UNJUDGED_BYTES = 16 << 20
"""A larger file is loaded only if its first bytes are those of an input."""
MOST_NESTING = 8
MOST_EXPANSION = 2_000
EXPANSION_ALLOWANCE_BYTES = 256 << 20

_TOO_LARGE = f"larger than {MOST_FILE_BYTES >> 30} GiB; split it by day"
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_OTHER_ZIP_METHODS = {9: "Deflate64", 93: "Zstandard", 95: "xz", 98: "PPMd"}
_DAMAGE = (OSError, EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


@dataclass(frozen=True)
class Member:
    """A plain file, loose or from inside an archive."""

    path: str
    data: bytes | None = None
    """None if there is an error, or a reason to pass it over."""
    error: str | None = None
    passed_over: str | None = None
    """What it is, if it is no input: `a video`."""


class _TooLarge(Exception):
    """Stops the whole walk, where an InputError stops one member."""


def is_hidden(name: str) -> bool:
    return name.startswith((".", "~$")) or name in ("__MACOSX", "Thumbs.db", "desktop.ini")


def printable(name: str) -> str:
    """A name in some legacy encoding has bytes that are not text; they are shown as escapes."""
    return (
        name
        if name.isascii()
        else name.encode(errors="surrogateescape").decode(errors="backslashreplace")
    )


def members(path: str, columns: bool = False, name: str | None = None) -> Iterator[Member]:
    """The file itself or, for an archive, everything in it at any depth.

    With `columns`, a large file or a log is loaded if it begins with rows of numbers.
    """
    name = name or printable(path)
    try:
        with open(path, "rb", buffering=0) as file:  # noqa: PTH123
            size = os.fstat(file.fileno()).st_size
            walk = _Walk(EXPANSION_ALLOWANCE_BYTES + MOST_EXPANSION * size, columns)
            yield from _contained(name, walk.visit(name, file, size, 0))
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
    def __init__(self, budget_bytes: int, columns: bool) -> None:
        self._budget, self._columns = budget_bytes, columns

    def visit(self, path: str, stream: IO[bytes], size: int | None, depth: int) -> Iterator[Member]:
        """Only a compressed stream has no size."""
        if depth > MOST_NESTING:
            raise InputError(f"archives are nested more than {MOST_NESTING} deep")
        head = stream.read(HEAD_BYTES)
        decompress = next(
            (f for magic, f in _DECOMPRESSORS.items() if head.startswith(magic)), None
        )
        if decompress:
            yield from self.visit(path, decompress(self._rewound(head, stream)), None, depth + 1)
        elif head[257:262] == b"ustar":
            yield from self._tar(path, self._rewound(head, stream), depth)
        elif head.startswith(ZIP):
            yield from self._zip(
                path, io.BytesIO(self._whole(head, stream)) if depth else stream, depth
            )
        elif depth:
            yield Member(
                path, self._whole(_judged(path, head, stream, size, self._columns), stream)
            )
        else:
            _judged(path, head, stream, size, self._columns)
            stream.seek(0)
            yield Member(path, stream.read())

    def _tar(self, path: str, stream: IO[bytes], depth: int) -> Iterator[Member]:
        with tarfile.open(fileobj=stream, mode="r|", tarinfo=_StrictTarInfo) as archive:
            for entry in archive:
                if not entry.isdir():
                    visit = partial(self._tar_entry, archive, entry, depth + 1)
                    yield from _member(path, tar_name(entry.name), visit)
        while stream.read(1 << 20):  # A compressed stream's checksum comes last.
            pass

    def _tar_entry(
        self, archive: tarfile.TarFile, entry: tarfile.TarInfo, depth: int, path: str
    ) -> Iterator[Member]:
        if entry.issym() or entry.islnk():
            raise PassedOver(f"a link to {printable(tar_name(entry.linkname))}")
        if not (stream := archive.extractfile(entry)):
            raise PassedOver("a device or a pipe")
        yield from self.visit(path, stream, entry.size, depth)

    def _zip(self, path: str, stream: IO[bytes], depth: int) -> Iterator[Member]:
        with zipfile.ZipFile(stream) as archive:
            entries = archive.infolist()
            if is_xlsx(archive.namelist()):  # Its parts are one file, which the table reader opens.
                self._spend(sum(x.file_size for x in entries))
                stream.seek(0)
                yield Member(path, self._whole(b"", stream))
                return
            bystanders.check_not_office(archive)
            for entry, name in zip(entries, zip_names(entries), strict=True):
                if not name.endswith(("/", "\\")):
                    yield from _member(
                        path, name, partial(self._zip_entry, archive, entry, depth + 1)
                    )

    def _zip_entry(
        self, archive: zipfile.ZipFile, entry: zipfile.ZipInfo, depth: int, path: str
    ) -> Iterator[Member]:
        if entry.flag_bits & 1:
            raise InputError("it is encrypted; unpack it with its password")
        if (method := entry.compress_type) not in _ZIP_METHODS:
            name = _OTHER_ZIP_METHODS.get(method, f"method {method}")
            raise InputError(f"it is compressed with {name}, which is not read; unpack it first")
        with archive.open(entry) as stream:
            if stat.S_ISLNK(entry.external_attr >> 16):
                raise PassedOver(f"a link to {stream.read(HEAD_BYTES).decode(errors='replace')}")
            yield from self.visit(path, stream, entry.file_size, depth)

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


def _member(archive: str, name: str, visit: Callable[[str], Iterator[Member]]) -> Iterator[Member]:
    if not any(is_hidden(part) for part in PurePosixPath(name).parts if part != ".."):
        path = archive + MEMBER_MARK + printable(name)
        yield from _contained(path, visit(path))


def _contained(path: str, found: Iterator[Member]) -> Iterator[Member]:
    """What is found in one file, which answers alone for whatever goes wrong in it."""
    try:
        yield next(found, Member(path, passed_over="an archive with no files"))
        yield from found
    except _TooLarge:
        raise
    except PassedOver as reason:
        yield Member(path, passed_over=str(reason))
    except InputError as error:
        yield Member(path, error=str(error))
    except _DAMAGE as error:
        yield Member(path, error=f"damaged archive: {error}; download it again")
    except Exception as error:
        yield Member(path, error=unforeseen(error))


def _judged(path: str, head: bytes, stream: IO[bytes], size: int | None, columns: bool) -> bytes:
    """The bytes read so far, if they show that the rest is worth loading."""
    if kind := bystanders.by_signature(head):
        raise PassedOver(kind)
    if kind := bystanders.by_look(head) or bystanders.by_name(path):
        head += stream.read(JUDGED_BYTES - len(head))
        asked = columns and kind == "a log" and could_be_rows(head)
        if not asked and not is_input(head, size or len(head), suspect=True):
            raise PassedOver(kind)
    if size and size > MOST_FILE_BYTES:
        raise InputError(_TOO_LARGE)
    if size and size > MOST_UNJUDGED_BYTES and not kind:
        head += stream.read(JUDGED_BYTES - len(head))
        if not (columns and could_be_rows(head)) and not is_input(head, size):
            raise InputError(UNKNOWN)
    return head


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
