"""Independent pieces of linear algebra, one to a core."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import threadpool_limits

from sitelake.etl.cluster import cores

T = TypeVar("T")
R = TypeVar("R")
MOST_THREADS = 8
"""Each holds its own matrices, so memory grows with their number."""


def in_threads(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """NumPy and SciPy each bring a BLAS with its own threads. Left on, those fight for the cores."""
    pool = ThreadPoolExecutor(min(cores(), MOST_THREADS))
    try:
        with threadpool_limits(1):
            return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)
