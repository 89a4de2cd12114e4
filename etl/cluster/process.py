"""Settings for a process that is sitelake's alone. Run as a module, it is a Dask worker."""

import atexit
import ctypes
import gc
import os
import sys
from contextlib import suppress
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Any

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


class _WithoutPandas:
    """Arrow and Dask import pandas if they can, which takes as long as all else and serves nothing."""

    @staticmethod
    def find_spec(name: str, *_: Any) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("sitelake does not load pandas", name=name)


class _BareObspySignal:
    """A response needs two small modules of `obspy.signal`, whose `__init__` takes a second."""

    @staticmethod
    def find_spec(name: str, path: Any = None, *_: Any) -> ModuleSpec | None:
        if name != "obspy.signal":
            return None
        spec = ModuleSpec(name, None, is_package=True)
        spec.submodule_search_locations = [str(Path(path[0]) / "signal")]
        return spec


def claim_process() -> None:
    """Never for a user's script or notebook."""
    sys.meta_path[:0] = _WithoutPandas, _BareObspySignal
    gc.set_threshold(100_000)  # The default spends a tenth of the time looking for cycles.
    atexit.register(gc.freeze)  # Nor need they be sought on the way out.
    if sys.platform == "linux":
        # Handing each batch's memory back, only to fault it in again, costs a quarter of the time.
        with suppress(AttributeError):  # Only glibc has it.
            ctypes.CDLL(None).mallopt(_M_TRIM_THRESHOLD, 256 << 20)
            ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 32 << 20)
            os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


if __name__ == "__main__":
    claim_process()
    from distributed.cli.dask_worker import main

    main()
