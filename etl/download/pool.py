"""A few requests at a time, which Ctrl-C ends at once."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from threading import Thread
from typing import TypeVar

from sitelake.etl.cluster.runner import Progress
from sitelake.etl.download.centre import Centre

T = TypeVar("T")
R = TypeVar("R")
_GLANCE_S = 0.2
"""Once Polars is loaded, Ctrl-C does not end a wait that has no limit."""


@dataclass(frozen=True)
class Pool:
    """An executor would wait, even at exit, for a connection that has stalled."""

    centre: Centre
    connections: int
    progress: Progress

    def run(self, stage: str, work: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """The results, in no order."""
        waiting = deque(items)
        results: list[R] = []
        errors: list[Exception] = []

        def serve() -> None:
            while True:
                try:
                    item = waiting.popleft()
                except IndexError:
                    return
                try:
                    results.append(work(item))
                except Exception as error:  # such as a full disk
                    errors.append(error)
                    give_up()

        def give_up() -> None:
            waiting.clear()
            self.centre.stop("interrupted")

        threads = [Thread(target=serve, name=stage, daemon=True) for _ in items[: self.connections]]
        try:
            for thread in threads:
                thread.start()
            for thread in threads:
                while thread.is_alive():
                    thread.join(_GLANCE_S)
                    self.progress(stage, len(results), len(items))
        except BaseException:
            give_up()
            raise
        if errors:
            raise errors[0]
        return results
