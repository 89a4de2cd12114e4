"""The `.sql` files, and their loader.

`shipped/` holds the questions that `sitelake query` offers, `steps/` those of the analyses, and
`report/` one for each of the report's figures and tables.
A file opens with a comment that says what it answers, then a line for each parameter:

    -- $name = default: what it means
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from sitelake.lake.errors import InputError, suggestion

_PARAMETER = re.compile(r"^-- \$(\w+)(?: = (\S+))?: (.*)$", re.MULTILINE)


@dataclass(frozen=True)
class Query:
    name: str
    sql: str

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
def _folder(name: str) -> dict[str, Query]:
    entries = sorted((files(__name__) / name).iterdir(), key=lambda entry: entry.name)
    queries = (Query(x.name.removesuffix(".sql"), x.read_text("utf-8")) for x in entries)
    return {query.name: query for query in queries}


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
