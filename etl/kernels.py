"""Hot functions in two forms: NumPy, and loops that numba compiles once a job proves large.

Loading numba takes longer than a small job does, so a process starts with the NumPy forms. Either
form may therefore make any record, and the two must agree to the last bit: the same arithmetic in
the same order, and no logarithm or sine in a loop. numba's cache watches only the loops' own file,
so they use no constant from another.
"""

import time
from collections.abc import Callable
from functools import wraps
from typing import Any, Generic, ParamSpec, TypeVar, cast

from sitelake.etl.locks import ONE_AT_A_TIME

P = ParamSpec("P")
R = TypeVar("R")


class Kernel(Generic[P, R]):
    """Its loops may take only the usual case, and return None to leave the rest to NumPy."""

    patience_s = 0.3
    """How much more CPU this process spends in plain forms, of all kernels together."""

    def __init__(
        self, plain: Callable[P, R], loops: Callable[..., Any], types: str, **options: object
    ) -> None:
        """`types` are those of the arguments, as numba writes them, and `options` are numba's."""
        self.plain, self._loops, self._types, self._options = plain, loops, types, options
        self._compiled: Callable[P, R | None] | None = None

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if Kernel.patience_s <= 0:
            found = self.compiled()(*args, **kwargs)
            return self.plain(*args, **kwargs) if found is None else found
        started = time.thread_time()
        result = self.plain(*args, **kwargs)
        spent = time.thread_time() - started
        Kernel.patience_s -= spent  # A race between threads can only delay the switch.
        return result

    def compiled(self) -> Callable[P, R | None]:
        if self._compiled is None:
            with ONE_AT_A_TIME:
                self._compiled = self._compiled or self._compile()
        return self._compiled

    def _compile(self) -> Callable[P, R | None]:
        try:
            import numba
        except ImportError:  # It refuses a NumPy that is newer than itself.
            return self.plain
        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            return self.plain
        jit: Any = numba.njit
        signature = f"({self._types},)"
        options = {"nogil": True, "error_model": "numpy", **self._options}
        try:
            compiled = jit(signature, cache=True, **options)(self._loops)
        except Exception:  # No folder can be written, or the cache is damaged.
            compiled = jit(signature, **options)(self._loops)
        return cast("Callable[P, R | None]", compiled)


def compiled_as(loops: Callable[..., Any], types: str) -> Callable[[Callable[P, R]], Kernel[P, R]]:
    """Decorates a NumPy function, of which `loops` is the other form."""
    return lambda plain: Kernel(plain, loops, types)


def screen(types: str) -> Callable[[Callable[P, bool]], Kernel[P, bool]]:
    """Decorates loops that say False only where a search in NumPy would find nothing.

    Until they are compiled, the answer is always True.
    """
    return lambda loops: Kernel(lambda *_, **__: True, loops, types)


def always_compiled(types: str) -> Callable[[Callable[P, None]], Callable[P, None]]:
    """Decorates loops that have no NumPy form, and so may fuse their arithmetic. They meet no NaN."""

    def decorate(loops: Callable[P, None]) -> Callable[P, None]:
        kernel = Kernel(loops, loops, types, fastmath={"nnan", "ninf", "nsz", "contract"})
        return wraps(loops)(lambda *args, **kwargs: kernel.compiled()(*args, **kwargs))

    return decorate
