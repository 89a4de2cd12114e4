"""The lock of a lake in a bucket: an object that its holder keeps renewing.

Its expiry only lets others go on. Safety rests on the manifest's tag: a writer commits only over the tag
that it last saw, and whoever takes over a lease that was not given back first changes that tag.
"""

import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

import psutil

from sitelake.lake import lock
from sitelake.lake.buckets.client import Changed, Client, Entry, Refused
from sitelake.lake.errors import LakeError
from sitelake.lake.manifest import MANIFEST

LEASE, PROBE = ".lease", ".probe-"
LEASE_S, POLL_S = 60.0, 0.1


def probe(client: Client, key_of: Callable[[str], str]) -> timedelta:
    """Refuse a store that would let two writers overwrite each other. Returns its clock's lead on ours."""
    key = key_of(PROBE + uuid.uuid4().hex)

    def heeded(content: bytes, tag: str | None) -> bool:
        with suppress(Changed):
            client.swap(key, content, tag)
            return False
        return True

    client.delete(
        [key]
    )  # Keys that may not delete could not tidy up after a commit, nor after this.
    first = client.put(key, b"1")
    try:
        sound = heeded(b"2", None) and not heeded(b"3", first) and heeded(b"4", first)
        lead = client.head(key).modified - datetime.now(UTC)
    finally:
        with suppress(LakeError, OSError):
            client.delete([key])
    if not sound:
        raise Refused(
            f"the store of bucket {client.bucket} does not heed conditional writes (If-Match and "
            "If-None-Match), so two writers could destroy a lake in it; it can only be read"
        )
    return lead


class Lease:
    def __init__(self, client: Client, key_of: Callable[[str], str], lake: str) -> None:
        self._client, self._lake = client, lake
        self._key, self._manifest = key_of(LEASE), key_of(MANIFEST)
        self._tag: str | None = None
        self._manifest_tag: str | None = None
        self._holder = ""
        self._mutex = threading.Lock()
        self.settled = True
        """False once a commit may still be on its way to the store."""

    @contextmanager
    def held(self, command: str, *, landing: bool, lead: timedelta) -> Iterator[None]:
        self._holder, ended = lock.holder(command, landing=landing), threading.Event()
        self._acquire(landing, lead)
        keeper = threading.Thread(target=self._keep, args=[ended], daemon=True)
        keeper.start()
        try:
            # Seen, and only then confirmed, so that any later holder has yet to change it.
            self._manifest_tag = self._manifest_now()
            self.renew()
            yield
        finally:
            ended.set()
            with suppress(LakeError, OSError):
                self._write("free" if self.settled else "abandoned")

    def renew(self) -> None:
        self._write("held")

    def confirm(self) -> None:
        """That nobody has taken over, or committed, up to now."""
        if self._manifest_now() != self._manifest_tag:
            raise self._lost()
        self.renew()

    def commit(self, manifest: bytes) -> None:
        was_settled, self.settled = self.settled, False
        try:
            self._manifest_tag = self._client.swap(self._manifest, manifest, self._manifest_tag)
        except Changed:
            raise self._lost() from None
        self.settled = was_settled

    def _acquire(self, landing: bool, lead: timedelta) -> None:
        deadline = time.monotonic() + lock.LANDING_WAIT_S
        while True:
            state, other, left_s, self._tag = "free", "", 0.0, None
            with suppress(FileNotFoundError):
                content, entry = self._client.get(self._key)
                self._tag, (state, other, left_s) = entry.tag, _judged(content, entry, lead)
            if state == "held":
                if time.monotonic() > deadline or not lock.worth_waiting(other, landing=landing):
                    raise LakeError(
                        f"{self._lake} is being written by {other}; try again when it ends or, if "
                        f"it has died, in {left_s:.0f} s"
                    )
                time.sleep(POLL_S)
                continue
            with suppress(Changed):
                self._tag = self._client.swap(self._key, self._content("held"), self._tag)
                if state != "free":
                    self._fence()
                return

    def _fence(self) -> None:
        """A space at the manifest's end changes its tag, and nothing else."""
        while True:
            with suppress(Changed):
                with suppress(FileNotFoundError):
                    content, entry = self._client.get(self._manifest)
                    self._client.swap(self._manifest, content + b" ", entry.tag)
                return

    def _manifest_now(self) -> str | None:
        with suppress(FileNotFoundError):
            return self._client.head(self._manifest).tag
        return None

    def _keep(self, ended: threading.Event) -> None:
        while not ended.wait(LEASE_S / 6):
            with suppress(LakeError, OSError):
                self._write("held", unless=ended)

    def _write(self, state: str, unless: threading.Event | None = None) -> None:
        with self._mutex:
            if not (unless and unless.is_set()):
                try:
                    self._tag = self._client.swap(self._key, self._content(state), self._tag)
                except Changed:
                    raise self._lost() from None

    def _content(self, state: str) -> bytes:
        facts = {
            "state": state,
            "holder": self._holder,
            "machine": _machine(),
            "process": os.getpid(),
        }
        return json.dumps(facts | {"once": uuid.uuid4().hex}).encode()

    def _lost(self) -> LakeError:
        return LakeError(
            f"another writer has taken over {self._lake}, after this one was silent for {LEASE_S:g} s; "
            "what was committed stays, so run this again"
        )


def _judged(content: bytes, entry: Entry, lead: timedelta) -> tuple[str, str, float]:
    """Its state, its holder, and the seconds until it expires."""
    left_s = LEASE_S - (datetime.now(UTC) + lead - entry.modified).total_seconds()
    try:
        facts = json.loads(content)
        state, holder = facts["state"], facts["holder"]
        dead = facts["machine"] == _machine() and not psutil.pid_exists(facts["process"])
    except (ValueError, KeyError, TypeError):
        return "abandoned", "", 0
    return "abandoned" if state == "held" and (dead or left_s <= 0) else state, holder, left_s


@cache
def _machine() -> str:
    """Containers can share a host's name, but not then its processes."""
    with suppress(OSError):
        return f"{socket.gethostname()} {psutil.boot_time():.0f} {Path('/proc/self/ns/pid').readlink()}"
    return socket.gethostname()
