"""Requests to one bucket, by obstore: when they are tried again and what a failure means."""

import re
import threading
from collections.abc import Callable, Collection
from concurrent.futures import Future, InvalidStateError, wait
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import obstore
import xxhash
from obstore import exceptions
from obstore.store import S3Store

from sitelake.lake.buckets.access import aws_variables, connected, settings
from sitelake.lake.errors import InputError, LakeError
from sitelake.lake.store import SCHEME

RETRIES, FIRST_PAUSE_S = 6, 0.2
PAGE = 1000
LARGEST_SINGLE_PUT = 256 << 20
T = TypeVar("T")
_PASSING = re.compile("<Code>(RequestTimeout|IncompleteBody)<")
"""Errors of status 400 that are worth another try. The library retries the others."""
_OF_KEYS = ("AccessDenied", "ExpiredToken", "InvalidToken", "TokenRefreshRequired")
_awaited: set[Future[Any]] = set()


class Refused(LakeError, PermissionError):
    """The store does not allow it, with these keys or at all."""


class Changed(Exception):
    """A conditional write found the object otherwise than it expected."""


@dataclass(frozen=True)
class Entry:
    key: str
    size: int
    tag: str
    """Its ETag, which changes with its content."""
    modified: datetime
    """By the store's clock."""


def split(address: str) -> tuple[str, str]:
    """
    >>> split("s3://quakes/japan/lake/")
    ('quakes', 'japan/lake')
    """
    bucket, _, key = address[len(SCHEME) :].partition("/")
    if "@" in address.partition("://")[2].partition("/")[0] or ":" in bucket:
        raise InputError("an s3:// address holds no keys; give them in the AWS_* variables")
    if not re.fullmatch(r"[\w.-]+", bucket, re.ASCII):
        raise InputError(f"{address} names no bucket; write s3://BUCKET/PREFIX")
    return bucket, "/".join(filter(None, key.split("/")))


@dataclass(frozen=True)
class Client:
    """It holds no secret, so it can go to a worker, which signs with its own keys."""

    bucket: str
    anonymous: bool = False

    def get(self, key: str, span: tuple[int, int] | None = None) -> tuple[bytes, Entry]:
        def ask(store: S3Store) -> tuple[bytes, Entry]:
            answer = obstore.get(store, key, options={"range": span} if span else {})
            entry = _entry(answer.meta)
            return answer.bytes().to_bytes(), entry

        return self._asked(ask, key)

    def download(self, key: str, path: Path) -> tuple[int, str]:
        """Returns its size and its checksum."""

        def ask(store: S3Store) -> tuple[int, str]:
            digest, size = xxhash.xxh3_64(), 0
            with path.open("wb") as file:
                for block in obstore.get(store, key).stream(1 << 22):
                    digest.update(memoryview(block))
                    size += file.write(memoryview(block))
            return size, digest.hexdigest()

        return self._asked(ask, key)

    def head(self, key: str) -> Entry:
        return _entry(self._asked(lambda store: obstore.head(store, key), key))

    def put(self, key: str, content: bytes | Path, mode: Any = "overwrite") -> str:
        """`mode` may be "create", or {"e_tag": TAG}. Returns the new tag."""
        large = isinstance(content, Path) and content.stat().st_size > LARGEST_SINGLE_PUT
        ask = partial(obstore.put, path=key, file=content, mode=mode, use_multipart=large)
        return str(self._asked(ask, key, "writing")["e_tag"])

    def swap(self, key: str, content: bytes, tag: str | None) -> str:
        """Write only over that tag, or with None only where there is nothing.

        If an answer was lost, the write's own retry meets what it wrote, and that is success.
        """
        try:
            return self.put(key, content, {"e_tag": tag} if tag else "create")
        except (Changed, FileNotFoundError, LakeError) as error:
            if isinstance(error, Refused):
                raise
            try:
                found, entry = self.get(key)
            except FileNotFoundError:
                raise (error if isinstance(error, LakeError) else Changed()) from None
            if found == content:
                return entry.tag
            raise (
                error if entry.tag == tag and isinstance(error, LakeError) else Changed()
            ) from None

    def copy(self, source: str, target: str) -> None:
        self._asked(lambda store: obstore.copy(store, source, target), source, "copying")

    def delete(self, keys: Collection[str]) -> None:
        if keys:
            self._asked(lambda store: obstore.delete(store, list(keys)), min(keys), "deleting")

    def entries(self, folder: str) -> list[Entry]:
        """All below a folder, a page at a time."""

        def ask(store: S3Store) -> list[Entry]:
            pages = obstore.list(store, folder or None, chunk_size=PAGE)
            return [_entry(x) for page in pages for x in page]

        return self._asked(ask, folder, "listing")

    def names(self, folder: str) -> list[str]:
        ask = partial(obstore.list_with_delimiter, prefix=folder or None)
        found: Any = self._asked(ask, folder, "listing")
        keys = (*found["common_prefixes"], *(x["path"] for x in found["objects"]))
        return [key.rpartition("/")[2] for key in keys if key != folder]

    def _asked(self, ask: Callable[[S3Store], T], key: str, doing: str = "reading") -> T:
        """The library's own message is never passed on: it can quote a request, keys and all."""
        address, variables = f"{SCHEME}{self.bucket}/{key}", aws_variables()
        store = connected(self.bucket, variables, self.anonymous, RETRIES, FIRST_PAUSE_S)
        for tries_left in range(RETRIES, -1, -1):
            try:
                return _heeding_ctrl_c(partial(ask, store))
            except (exceptions.PreconditionError, exceptions.AlreadyExistsError):
                raise Changed from None
            except (FileNotFoundError, exceptions.BaseError, ValueError) as error:
                if isinstance(error, FileNotFoundError) and error.filename:  # A local one.
                    raise
                if not (tries_left and _PASSING.search(str(error))):
                    known = settings(variables, self.anonymous)
                    raise _explained(error, self.bucket, address, doing, known) from None
        raise AssertionError


def abandon_requests() -> None:
    """Whichever threads are waiting for the store give up."""
    for answer in list(_awaited):
        with suppress(InvalidStateError):
            answer.set_exception(LakeError("a request to the store was interrupted"))


def _heeding_ctrl_c(ask: Callable[[], T]) -> T:
    """On a thread that can be left behind, since the library heeds no signal."""
    answer: Future[T] = Future()

    def work() -> None:
        with suppress(InvalidStateError):
            try:
                answer.set_result(ask())
            except BaseException as error:
                answer.set_exception(error)

    _awaited.add(answer)
    try:
        threading.Thread(target=work, daemon=True).start()
        while not answer.done():
            wait([answer], 0.05)
        return answer.result()
    finally:
        _awaited.discard(answer)


def _entry(meta: Any) -> Entry:
    return Entry(meta["path"], meta["size"], meta["e_tag"] or "", meta["last_modified"])


def _explained(
    error: Exception, bucket: str, address: str, doing: str, known: dict[str, Any]
) -> Exception:
    text = str(error)
    code = next(iter(re.findall(r"(?:<Code>|\(code: )(\w+)", text)), "")
    status = next(iter(re.findall(r"status code: (\d{3})", text)), "")
    host = re.sub(r"//.*@", "//", known.get("endpoint", "AWS"))
    said = f" ({code or f'HTTP {status}'})" if code or status else ""
    if code == "NoSuchBucket":
        return LakeError(
            f"there is no bucket {bucket} at {host}; make it, or check AWS_ENDPOINT_URL"
        )
    if isinstance(error, FileNotFoundError | exceptions.NotFoundError):
        return FileNotFoundError(f"{address} does not exist")
    if (
        status in ("401", "403")
        or code in _OF_KEYS
        or isinstance(error, exceptions.PermissionDeniedError | exceptions.UnauthenticatedError)
    ):
        remedy = (
            "no keys were given; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            if known.get("skip_signature")
            else "check the AWS_* keys, and what they are allowed"
        )
        return Refused(f"{host} refuses {doing} {address}{said}; {remedy}")
    if "redirect" in text.lower() or code == "AuthorizationHeaderMalformed":
        return LakeError(f"bucket {bucket} is in another region; set AWS_REGION to it")
    if odd := re.search(r'[Pp]ath "(.*?)"', text):
        return InputError(
            f"{SCHEME}{bucket}/{odd[1].encode('unicode_escape').decode()} has an empty part, a dot "
            "for a part or a control character in its key, which cannot be listed or read; rename it"
        )
    if isinstance(error, ValueError):
        return InputError(f"{address} cannot be the name of an object")
    what = f"fails{said}" if said else "does not answer"
    return LakeError(f"{host} {what} on {doing} {address}; what was committed stays, so try again")
