"""The latest commit, with what has been worked out from it kept until there is another."""

import threading
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, TypeVar

from sitelake.lake.snapshot import Snapshot, read_consistently
from sitelake.report.sections import Pages

if TYPE_CHECKING:
    from sitelake.api import Lake

T = TypeVar("T")
MOST_KEPT = 6


class Reader:
    def __init__(self, lake: "Lake") -> None:
        self._lake, self._turn = lake, threading.RLock()
        self._pages: Pages | None = None
        self._kept: dict[Hashable, Any] = {}

    def ask(self, view: Callable[..., T], *arguments: Hashable, keep: bool = False) -> T:
        """`view(pages, *arguments)`. One at a time, since they share a connection."""

        def read(snapshot: Snapshot) -> T:
            if self._pages is None or self._pages.snapshot.manifest != snapshot.manifest:
                self.close()
                self._pages = Pages(snapshot)
            key = view, arguments
            answer: T = self._kept.pop(key, None) or view(self._pages, *arguments)
            if keep:
                self._kept = dict([*self._kept.items(), (key, answer)][-MOST_KEPT:])
            return answer

        with self._turn:
            return read_consistently(self._lake.path, read)

    def close(self) -> None:
        with self._turn:
            if self._pages:
                self._pages.close()
            self._pages, self._kept = None, {}
