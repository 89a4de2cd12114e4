"""The threads of NumPy's linear algebra."""

from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits


@contextmanager
def without_blas_threads() -> Iterator[None]:
    """For a method with threads of its own: BLAS's spin while idle, and take the cores from them."""
    with threadpool_limits(1):
        yield
