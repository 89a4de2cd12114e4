"""The `.sql` files, shared or in a folder for each method, and their loader.

At the top of a folder are views and macros, which `library` makes. Below it, `shipped/` holds the
questions that `sitelake query` offers, `steps/` the analysis's other queries, and `report/` one for
each of the report's figures and tables.
A file opens with a comment that says what it answers, then a line for each parameter:

    -- $name = default: what it means
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from sitelake.lake.errors import InputError, suggestion

FOLDER, KINDS = Path(__file__).parent, ("shipped", "steps", "report")
_PARAMETER = re.compile(r"^-- \$(\w+)(?: = (\S+))?: (.*)$", re.MULTILINE)


@dataclass(frozen=True)
class Query:
    name: str
    sql: str
    folder: str
    """That of its method; empty if it is shared."""

    @property
    def question(self) -> str:
        return self.sql.partition("\n")[0].removeprefix("-- ")

    @property
    def defaults(self) -> dict[str, str]:
        """Each parameter's default as written: empty if it is required."""
        return {name: default for name, default, _ in _PARAMETER.findall(self.sql)}

    @property
    def usage(self) -> str:
        return ", ".join(f"{name}={x}" if x else name for name, x in self.defaults.items())

    def bind(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """A value for every parameter."""
        for name in given.keys() - self.defaults.keys():
            raise InputError(
                f"{self.name} has no parameter {name}; {suggestion(name, self.defaults)}"
            )
        for name, default, meaning in _PARAMETER.findall(self.sql):
            if not default and name not in given:
                raise InputError(f"{self.name} needs --param {name}=VALUE: {meaning}")
        return {name: None if x == "NULL" else x for name, x in self.defaults.items()} | dict(given)


@cache
def _folder(kind: str) -> dict[str, Query]:
    paths = sorted(FOLDER.glob(f"**/{kind}/*.sql"), key=lambda path: path.stem)
    return {
        x.stem: Query(x.stem, x.read_text("utf-8"), "".join(x.relative_to(FOLDER).parts[:-2]))
        for x in paths
    }


def shipped_queries() -> dict[str, Query]:
    return _folder("shipped")


def shipped(name: str) -> Query:
    queries = shipped_queries()
    if (key := name.replace("-", "_")) not in queries:
        raise InputError(f"there is no query {name}; {suggestion(name, queries)}")
    return queries[key]


def for_report(name: str) -> Query:
    return _folder("report")[name]


def step(name: str) -> Query:
    return _folder("steps")[name]
