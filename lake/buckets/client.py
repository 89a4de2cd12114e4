"""Requests to one bucket, by obstore: who signs them, when they are tried again, and what a failure means."""

import configparser
import os
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

import obstore
from obstore import exceptions
from obstore.store import S3Store

from sitelake.lake.errors import InputError, LakeError
from sitelake.lake.store import SCHEME

RETRIES, FIRST_PAUSE_S, LONGEST_PAUSE_S = 6, 0.2, 15.0
PAGE = 1000
LARGEST_SINGLE_PUT = 256 << 20
_SIGNERS = (
    "AWS_ACCESS_KEY_ID",
    "AWS_WEB_IDENTITY_TOKEN_FILE",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
)
_OF_PROFILE = {
    "aws_access_key_id": "access_key_id",
    "aws_secret_access_key": "secret_access_key",
    "aws_session_token": "session_token",
}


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
        with self._asking(key) as store:
            answer = obstore.get(store, key, options={"range": span} if span else {})
            entry = _entry(answer.meta)
            return answer.bytes().to_bytes(), entry

    def download(self, key: str, file: IO[bytes], seen: Callable[[Any], object] = len) -> None:
        with self._asking(key) as store:
            for block in obstore.get(store, key).stream(1 << 22):
                seen(memoryview(block))
                file.write(memoryview(block))

    def head(self, key: str) -> Entry:
        with self._asking(key) as store:
            return _entry(obstore.head(store, key))

    def put(self, key: str, content: bytes | Path, mode: Any = "overwrite") -> str:
        """`mode` may be "create", or {"e_tag": TAG}. Returns the new tag."""
        large = isinstance(content, Path) and content.stat().st_size > LARGEST_SINGLE_PUT
        with self._asking(key, "writing") as store:
            return str(obstore.put(store, key, content, mode=mode, use_multipart=large)["e_tag"])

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
        with self._asking(source, "copying") as store:
            obstore.copy(store, source, target)

    def delete(self, keys: Collection[str]) -> None:
        if keys:
            with self._asking(min(keys), "deleting") as store:
                obstore.delete(store, list(keys))

    def entries(self, folder: str) -> Iterator[Entry]:
        """All below a folder, a page at a time."""
        with self._asking(folder, "listing") as store:
            for page in obstore.list(store, folder or None, chunk_size=PAGE):
                yield from map(_entry, page)

    def names(self, folder: str) -> list[str]:
        with self._asking(folder, "listing") as store:
            found = obstore.list_with_delimiter(store, folder or None)
        keys = (*found["common_prefixes"], *(x["path"] for x in found["objects"]))
        return [key.rpartition("/")[2] for key in keys if key != folder]

    @contextmanager
    def _asking(self, key: str, doing: str = "reading") -> Iterator[S3Store]:
        """The library's own message is never passed on: it can quote a request, keys and all."""
        address = f"{SCHEME}{self.bucket}/{key}"
        variables = tuple(sorted(x for x in os.environ.items() if x[0].startswith("AWS_")))
        settings = _settings(variables, self.anonymous)
        try:
            yield _connected(self.bucket, variables, self.anonymous, RETRIES, FIRST_PAUSE_S)
        except (exceptions.PreconditionError, exceptions.AlreadyExistsError):
            raise Changed from None
        except (FileNotFoundError, exceptions.BaseError) as error:
            if isinstance(error, FileNotFoundError) and error.filename:  # A local one.
                raise
            raise _explained(error, self.bucket, address, doing, settings) from None
        except ValueError:
            raise InputError(f"{address} cannot be the name of an object") from None


def _entry(meta: Any) -> Entry:
    return Entry(meta["path"], meta["size"], meta["e_tag"] or "", meta["last_modified"])


def _explained(
    error: Exception, bucket: str, address: str, doing: str, settings: dict[str, Any]
) -> Exception:
    text = str(error)
    code = next(iter(re.findall(r"<Code>(\w+)</Code>", text)), "")
    status = next(iter(re.findall(r"status code: (\d{3})", text)), "")
    host = re.sub(r"//.*@", "//", settings.get("endpoint", "AWS"))
    said = f" ({code or f'HTTP {status}'})" if code or status else ""
    if code == "NoSuchBucket":
        return LakeError(
            f"there is no bucket {bucket} at {host}; make it, or check AWS_ENDPOINT_URL"
        )
    if isinstance(error, FileNotFoundError | exceptions.NotFoundError):
        return FileNotFoundError(f"{address} does not exist")
    if status in ("401", "403") or isinstance(
        error, exceptions.PermissionDeniedError | exceptions.UnauthenticatedError
    ):
        remedy = (
            "no keys were given; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            if settings.get("skip_signature")
            else "check the AWS_* keys, and what they are allowed"
        )
        return Refused(f"{host} refuses {doing} {address}{said}; {remedy}")
    if "redirect" in text.lower() or code == "AuthorizationHeaderMalformed":
        return LakeError(f"bucket {bucket} is in another region; set AWS_REGION to it")
    if isinstance(error, exceptions.InvalidPathError):
        return InputError(f"{address} cannot be the name of an object")
    what = f"fails{said}" if said else "does not answer"
    return LakeError(f"{host} {what} on {doing} {address}; what was committed stays, so try again")


@lru_cache(maxsize=8)
def _settings(variables: tuple[tuple[str, str], ...], anonymous: bool) -> dict[str, Any]:
    """With no keys, requests go unsigned. Only AWS_SKIP_SIGNATURE=false seeks an instance's role."""
    given, settings = {name: x for name, x in variables if x}, dict[str, Any]()
    endpoints = (given.get(x) for x in ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"))
    if endpoint := next(filter(None, endpoints), None):
        if not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w./-]*)?", endpoint):
            raise InputError(
                "AWS_ENDPOINT_URL should be http://HOST[:PORT] or https://…, with no keys"
            )
        settings["endpoint"] = endpoint.rstrip("/")
    if ("AWS_ACCESS_KEY_ID" in given) != ("AWS_SECRET_ACCESS_KEY" in given):
        raise InputError("set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or neither")
    signed = any(x in given for x in _SIGNERS)
    if not signed:
        settings |= (profile := _profile(given))
        signed = bool(profile)
    skip = given.get("AWS_SKIP_SIGNATURE", "").lower()
    unsigned = skip not in ("false", "0", "no") if skip else not signed
    return settings | {"skip_signature": anonymous or unsigned}


def _profile(given: dict[str, str]) -> dict[str, str]:
    path = Path(given.get("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials")).expanduser()
    profiles, name = configparser.RawConfigParser(), given.get("AWS_PROFILE", "default")
    try:
        profiles.read(path)
    except (configparser.Error, UnicodeError):
        raise InputError(f"{path} is not a file of AWS profiles") from None
    keys = {x: profiles.get(name, y, fallback="") for y, x in _OF_PROFILE.items()}
    if keys["access_key_id"] and keys["secret_access_key"]:
        return {name: x for name, x in keys.items() if x}
    if "AWS_PROFILE" in given:
        raise InputError(
            f"{path} has no keys of profile {name}; `aws configure export-credentials --format env` sets them"
        )
    return {}


@lru_cache(maxsize=8)
def _connected(
    bucket: str,
    variables: tuple[tuple[str, str], ...],
    anonymous: bool,
    retries: int,
    pause_s: float,
) -> S3Store:
    settings = _settings(variables, anonymous)
    return S3Store(
        bucket,
        **settings,
        client_options={
            "allow_http": settings.get("endpoint", "").startswith("http:"),
            "connect_timeout": timedelta(seconds=5),
            "read_timeout": timedelta(seconds=60),
            "timeout": timedelta(hours=1),
        },
        retry_config={
            "max_retries": retries,
            "retry_timeout": timedelta(minutes=3),
            "backoff": {
                "init_backoff": timedelta(seconds=pause_s),
                "max_backoff": timedelta(seconds=LONGEST_PAUSE_S),
                "base": 3,
            },
        },
    )
