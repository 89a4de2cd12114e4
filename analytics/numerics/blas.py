"""The threads of NumPy's linear algebra."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_libraries = cache(ThreadpoolController)  # Finding them takes 20 ms.


@contextmanager
def without_blas_threads() -> Iterator[None]:
    """Between small products they spin, and take the cores from DuckDB's threads and ours."""
    with _libraries().limit(limits=1):
        yield
