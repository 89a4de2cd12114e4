"""Asking a data centre one question, politely, until the answer is sound.

ObsPy's client hides a reply's headers, Retry-After among them, and needs the service's WADL.
"""

import logging
import random
import re
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from typing import Any, TypeVar

import requests
from requests.auth import HTTPDigestAuth

from sitelake.etl.download.intervals import Interval, instant
from sitelake.etl.download.providers import LOGIN_NAMES, PASSWORD, USER, Provider
from sitelake.etl.readers import bystanders
from sitelake.lake.errors import InputError

T = TypeVar("T")
Query = Mapping[str, str]

ATTEMPTS = 5
FIRST_WAIT_S = 1.0
LONGEST_WAIT_S = 600.0
TIMEOUTS_S = (15.0, 120.0)
"""To connect, and between two bytes."""
MOST_UNANSWERED = 6
"""After so many questions in a row that found the centre down or busy, no more are asked."""
_BUSY = {429, 502, 503, 504}
_OVER_A_LIMIT = re.compile("(?i)exceed|too (many|much|large|long)")
_NOTICEABLE_S = 30
log = logging.getLogger("sitelake")


class Failed(InputError):
    """A question got no sound answer. A later run asks it again."""


class TooLarge(Failed):
    """The centre wants a smaller question."""


class Forbidden(Failed):
    """The centre keeps these data from us."""


class _Passing(InputError):
    """A fault that asking again may cure. When the centre is `busy`, every connection waits."""

    def __init__(self, reason: str, busy: bool = False, wait_s: float = 0) -> None:
        super().__init__(reason)
        self.busy, self.wait_s = busy, wait_s


class _Session(requests.Session):
    """Left alone, it would send any password in `.netrc` in the clear, also after a redirect."""

    def __init__(self, provider: Provider) -> None:
        super().__init__()
        self.headers["User-Agent"] = f"sitelake/{version('sitelake')}"
        self.auth = lambda request: request
        self.digest = HTTPDigestAuth(*provider.credentials) if provider.credentials else None

    def rebuild_auth(self, prepared_request: Any, response: Any) -> None:
        prepared_request.headers.pop("Authorization", None)


class Centre:
    """Any number of threads may ask at once, each on a connection of its own."""

    def __init__(self, provider: Provider) -> None:
        self.provider = provider
        self.stopped: str | None = None
        """Why nothing more is asked."""
        self._woken, self._lock = threading.Event(), threading.Lock()
        self._sessions: dict[int, _Session] = {}
        self._not_before, self._unanswered = 0.0, 0

    def stop(self, why: str) -> None:
        self.stopped = self.stopped or why
        self._woken.set()

    def close(self) -> None:
        for session in self._sessions.values():
            session.close()

    def ask(self, service: str, query: Query, read: Callable[[bytes], T]) -> T | None:
        """What `read` makes of the answer, or None if the centre has no such data.

        `read` raises InputError for an answer that is not sound.
        """
        for attempt in range(1, ATTEMPTS + 1):
            self._take_turn()
            try:
                data = self._get(service, query)
                self._unanswered = 0
                return None if data is None else self._checked(data, read)
            except _Passing as error:
                fault = error
            wait_s = FIRST_WAIT_S * 2 ** (attempt - 1) * random.uniform(1, 1.5)
            wait_s = max(fault.wait_s, wait_s if attempt < ATTEMPTS else 0)
            if wait_s > LONGEST_WAIT_S:
                self.stop(f"{fault}, and the centre asks to be left alone for {wait_s:,.0f} s")
            elif fault.busy:
                if wait_s > _NOTICEABLE_S:
                    log.warning("Waiting %.0f s, as the centre asks: %s", wait_s, fault)
                with self._lock:
                    self._not_before = max(self._not_before, time.monotonic() + wait_s)
            else:
                self._wait(wait_s)
        with self._lock:
            self._unanswered += fault.busy
        if self._unanswered >= MOST_UNANSWERED:
            self.stop(f"{MOST_UNANSWERED} requests in a row went unanswered ({fault})")
        raise Failed(f"{fault}; tried {ATTEMPTS} times")

    def _wait(self, seconds: float) -> None:
        self._woken.wait(seconds)

    def _take_turn(self) -> None:
        waited_for = time.monotonic()
        while self._not_before > waited_for:  # Another thread may put it off meanwhile.
            waited_for = self._not_before
            self._wait(waited_for - time.monotonic())
        self._check_going()

    def _check_going(self) -> None:
        if self.stopped:
            raise Failed(f"given up: {self.stopped}")

    def _get(self, service: str, query: Query) -> bytes | None:
        if (thread := threading.get_ident()) not in self._sessions:
            self._sessions[thread] = _Session(self.provider)
        session = self._sessions[thread]
        digest = session.digest if service == "dataselect" else None
        url = f"{self.provider.address}/{service}/1/query{'auth' if digest else ''}"
        try:
            with session.get(
                url, params=query, auth=digest, timeout=TIMEOUTS_S, stream=True
            ) as reply:
                blocks = []
                for block in reply.iter_content(1 << 16):
                    self._check_going()
                    blocks.append(block)
        except requests.exceptions.SSLError:
            raise _Passing(f"no trusted TLS connection to {url}", busy=True) from None
        except (requests.ConnectionError, requests.Timeout):
            raise _Passing(f"no answer from {url}", busy=True) from None
        except requests.TooManyRedirects:
            raise Failed(f"{url} redirects without end") from None
        except requests.RequestException:
            raise _Passing("the answer was cut off or garbled") from None
        if reply.status_code == 204:
            return None
        if reply.status_code != 200:
            raise self._refusal(reply, b"".join(blocks), url, bool(digest))
        return b"".join(blocks)

    def _refusal(self, reply: requests.Response, body: bytes, url: str, named: bool) -> InputError:
        status = reply.status_code
        if status == 401 and named:  # To try on might get the account locked.
            self.stop(f"HTTP 401: the credentials were refused; check {USER} and {PASSWORD}")
            return Failed(self.stopped)
        if status in (401, 403):
            return Forbidden(f"HTTP {status}: the data are restricted; {way_in(named)}")
        if status == 404:  # It means "no data" only on request, so it is never remembered as that.
            return Failed(f"HTTP 404: there is no service at {url}")
        reason = f"HTTP {status}{self._quoted(body)}"
        if status in (413, 414) or (status == 400 and _OVER_A_LIMIT.search(reason)):
            return TooLarge(reason)
        if status in (408, 429) or status >= 500:
            wait_s = _retry_after_s(reply.headers)
            return _Passing(reason, status in _BUSY or wait_s > 0, wait_s)
        return Failed(reason)

    def _checked(self, data: bytes, read: Callable[[bytes], T]) -> T:
        if not data.strip():
            raise _Passing("the answer is empty")
        if bystanders.by_look(data[:1024]) == "a web page":
            raise _Passing(f"the answer is a web page{self._quoted(data)}")
        try:
            return read(data)
        except InputError as error:
            reason = str(error).removesuffix("; download it again")
            raise _Passing(f"the answer is not sound: {reason}") from None

    def _quoted(self, body: bytes) -> str:
        """The opening words of a centre's own message, which may repeat what it was sent."""
        text = body.decode("utf-8", "replace")
        for secret in sorted(filter(None, self.provider.credentials or ()), key=len, reverse=True):
            text = text.replace(secret, "***")
        text = re.sub(r"(?is)<(style|script).*?</\1>|<[^>]*>|digest .*", " ", text[:8192])
        words = "".join(filter(str.isprintable, " ".join(text.split())))[:160]
        return f" ({words})" if words else ""


def way_in(named: bool) -> str:
    return "your account has no access" if named else f"set {LOGIN_NAMES} for this centre"


def during(interval: Interval) -> Query:
    start, end = (f"{instant(x):%Y-%m-%dT%H:%M:%S.%f}".removesuffix(".000000") for x in interval)
    return {"starttime": start, "endtime": end}


def _retry_after_s(headers: Mapping[str, str]) -> float:
    """It is in seconds, or a date by the centre's own clock."""
    value = headers.get("Retry-After", "")
    if re.fullmatch(r"\d+(\.\d+)?", value):
        return float(value)
    with suppress(ValueError):
        sent = (
            parsedate_to_datetime(headers["Date"]).timestamp() if "Date" in headers else time.time()
        )
        return parsedate_to_datetime(value).timestamp() - sent
    return 0
