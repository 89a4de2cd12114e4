"""A Parquet data lake for seismic site response.

    lake = sitelake.open("kanto")
    lake.ingest("downloads/")
    lake.psr(stations=["FKS011", "FKS012", "IBR003"]).pairs

The public interface is the names in `__all__`, with the objects that they return. The
subpackages are the inside, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sitelake.lake import extensions
from sitelake.lake.errors import AnalysisError, InputError, LakeError, QueryError, SitelakeError

if TYPE_CHECKING:
    from sitelake.api import Lake, open
    from sitelake.study import init, run
    from sitelake.synthetic.demo import demo

__all__ = [
    "AnalysisError",
    "InputError",
    "Lake",
    "LakeError",
    "QueryError",
    "SitelakeError",
    "demo",
    "init",
    "open",
    "run",
]
_HOMES = {"Lake": "api", "open": "api", "demo": "synthetic.demo", "init": "study", "run": "study"}
extensions.result_tables = lambda: import_module("sitelake.analytics.methods").result_tables()


def __getattr__(name: str) -> Any:
    """Import late, so that `sitelake --help` need not load Polars and DuckDB."""
    if name == "__version__":
        return import_module("importlib.metadata").version("sitelake")
    if name not in _HOMES:
        raise AttributeError(f"module 'sitelake' has no attribute {name!r}")
    return getattr(import_module(f"sitelake.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
