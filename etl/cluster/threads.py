"""Independent pieces of array work, one to a core."""

import os
import sys
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextvars import copy_context
from functools import partial
from itertools import islice
from typing import TypeVar

from threadpoolctl import threadpool_limits

T = TypeVar("T")
R = TypeVar("R")
MOST_THREADS = 8
"""Each holds its own arrays, so memory grows with their number."""


def cores() -> int:
    return (len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()) or 1


def as_they_finish(calls: Iterable[Callable[[], R]], width: int) -> Generator[tuple[int, R]]:
    """Each call's number and result. Calls are taken only a little ahead of need.

    NumPy and SciPy each bring a BLAS with its own threads. Left on, those fight for the cores.
    """
    with threadpool_limits(1):
        if width <= 1:
            yield from enumerate(call() for call in calls)
            return
        pool, waiting = ThreadPoolExecutor(min(width, MOST_THREADS)), enumerate(calls)
        running: dict[Future[R], int] = {}
        try:
            while True:
                ahead = islice(waiting, 2 * width - len(running))
                running |= {pool.submit(call): number for number, call in ahead}
                if not running:
                    return
                future = next(as_completed(running))
                yield running.pop(future), future.result()
        finally:
            pool.shutdown(cancel_futures=True)


def in_threads(function: Callable[[T], R], items: Iterable[T], most: int = MOST_THREADS) -> list[R]:
    """Each call sees its caller's context, and so the command's memory."""
    calls = [partial(copy_context().run, function, item) for item in items]
    results = dict(as_they_finish(calls, min(cores(), most, len(calls))))
    return [results[number] for number in sorted(results)]
