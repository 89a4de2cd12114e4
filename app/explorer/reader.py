"""The latest commit, with what has been worked out from it kept until there is another."""

import threading
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, TypeVar

from sitelake.lake.snapshot import Snapshot, read_consistently
from sitelake.report.sections import Pages

if TYPE_CHECKING:
    from sitelake.api import Lake

T = TypeVar("T")


class Reader:
    def __init__(self, lake: "Lake") -> None:
        self._lake, self._turn = lake, threading.RLock()
        self._pages: Pages | None = None
        self._last: dict[Callable[..., Any], tuple[Hashable, Any]] = {}

    def ask(self, view: Callable[..., T], *arguments: Hashable) -> T:
        """`view(pages, *arguments)`, whose last answer is kept. Views take turns at one connection."""

        def read(snapshot: Snapshot) -> T:
            if self._pages is None or self._pages.snapshot.manifest != snapshot.manifest:
                self.close()
                self._pages = Pages(snapshot)
            if view not in self._last or self._last[view][0] != arguments:
                self._last[view] = arguments, view(self._pages, *arguments)
            answer: T = self._last[view][1]
            return answer

        with self._turn:
            return read_consistently(self._lake.path, read)

    def shown(self, view: Callable[..., dict[str, Any]], *arguments: Hashable) -> dict[str, Any]:
        """With the SQL behind its blocks."""
        with self._turn:
            answer = self.ask(view, *arguments)
            return answer | {"sql": dict(self._pages.sql) if self._pages else {}}

    def close(self) -> None:
        with self._turn:
            if self._pages:
                self._pages.close()
            self._pages, self._last = None, {}
