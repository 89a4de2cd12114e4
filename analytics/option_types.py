"""How an option is declared, and how values typed on a command line or in TOML become its type."""

import os
from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, PositiveFloat, with_config

StrPath = str | os.PathLike[str]


def option(default: Any, description: str, metavar: str | None = None, **rules: Any) -> Any:
    """`...` as the default makes the option required. A `flag` overrides the command line's name."""
    extra = {"metavar": metavar, "flag": rules.pop("flag", None)}
    return Field(default, description=description, json_schema_extra=dict(extra), **rules)


def as_names(value: Any) -> Any:
    if isinstance(value, str | int):
        value = [value]
    if value is None or not hasattr(value, "__iter__"):
        return value
    return [name.strip() for item in value for name in str(item).split(",") if name.strip()]


def as_paths(value: Any) -> Any:
    items = [value] if isinstance(value, str | os.PathLike) else value or []
    return [os.fspath(item) if isinstance(item, os.PathLike) else item for item in items]


def as_numbers(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


def _instant(value: Any) -> Any:
    if isinstance(value, str):
        value = datetime.fromisoformat(value)
    elif isinstance(value, date) and not isinstance(value, datetime):
        value = datetime(value.year, value.month, value.day)
    return value.replace(tzinfo=UTC) if isinstance(value, datetime) and not value.tzinfo else value


def _positive_q(q: tuple[float, float] | None) -> tuple[float, float] | None:
    if q and not (q[0] > 0 and -1 <= q[1] <= 2):
        raise ValueError("should be Q0,N with Q0 above 0 and N from -1 to 2")
    return q


def _rising(band: tuple[float, float] | None) -> tuple[float, float] | None:
    if band and not 0 < band[0] < band[1]:
        raise ValueError("should be LOW,HIGH with 0 < LOW < HIGH")
    return band


Repeatable = "may be given several times"
Names = Annotated[str | Sequence[str] | None, BeforeValidator(as_names), Repeatable]
Paths = Annotated[StrPath | Sequence[StrPath] | None, BeforeValidator(as_paths), Repeatable]
Text = Annotated[
    StrPath, BeforeValidator(lambda x: os.fspath(x) if hasattr(x, "__fspath__") else x)
]
Instant = Annotated[date | datetime | str | None, BeforeValidator(_instant)]
QLaw = Annotated[
    tuple[float, float] | None, BeforeValidator(as_numbers), AfterValidator(_positive_q)
]
Band = Annotated[tuple[float, float], BeforeValidator(as_numbers), AfterValidator(_rising)]
Series = Annotated[tuple[PositiveFloat, ...] | None, BeforeValidator(as_numbers)]
strict = with_config(ConfigDict(extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True))
