"""How an option is declared, and how values typed on a command line or in TOML become its type.

The Python API takes options as keyword arguments, and the command line's flags are made from them.
"""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, PositiveFloat, with_config
from typing_extensions import TypedDict

from sitelake.lake.memory import in_bytes

F = TypeVar("F", bound=Callable[..., Any])
StrPath = str | os.PathLike[str]


def option(default: Any, description: str, metavar: str | None = None, **rules: Any) -> Any:
    """`...` as the default makes the option required. A `flag` overrides the command line's name."""
    extra = {"metavar": metavar, "flag": rules.pop("flag", None)}
    return Field(default, description=description, json_schema_extra=dict(extra), **rules)


def split_names(lists: Iterable[str] | None, known: Iterable[str] = ()) -> list[str]:
    """Split at commas, except within a `known` name, which may be a part of `A/B` or `A=B`.

    >>> split_names(["A, B", "Ito, east,C"], known=["Ito, east"])
    ['A', 'B', 'Ito, east', 'C']
    """
    whole = sorted((x for x in known if "," in x), key=len, reverse=True)
    kept = "".join(rf"(?<![^,/=])\s*{re.escape(x)}\s*(?![^,/=])|" for x in whole)
    names = (x.strip() for text in lists or () for x in re.findall(f"(?:{kept}[^,])+", text))
    return [name for name in names if name]


def _as_lists(value: Any) -> Any:
    if isinstance(value, str | int):
        value = [value]
    if value is None or not hasattr(value, "__iter__"):
        return value
    lists = [str(item).strip() for item in value]
    if not all(split_names([text]) for text in lists):
        raise ValueError("has an empty name")
    return lists


def as_names(value: Any) -> Any:
    """For names that never hold a comma."""
    lists = _as_lists(value)
    return split_names(lists) if isinstance(lists, list) else lists


def as_paths(value: Any) -> Any:
    items = [value] if isinstance(value, str | os.PathLike) else value or []
    return [os.fspath(item) if isinstance(item, os.PathLike) else item for item in items]


def as_numbers(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


def _typed_time(text: str) -> datetime:
    """As in a table, but a date alone is its midnight."""
    from sitelake.etl.readers.tables.values import at_midnight, day_first_in, parse_time

    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return parse_time(at_midnight(text), day_first_in(text))


def _instant(value: Any) -> Any:
    if isinstance(value, str):
        value = _typed_time(value.strip())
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


def _as_text(value: Any, others: str) -> str | None:
    if isinstance(value, str | os.PathLike) and os.fspath(value):
        return str(os.fspath(value))
    if value is not None:
        raise ValueError(f"should be a name, a path or {others}")
    return None


def _as_table(value: Any) -> Any:
    from sitelake.etl.readers.tables.frames import Frame, as_csv, is_frame

    if is_frame(value):
        return Frame(as_csv(value))
    return _as_text(str(value) if type(value) is int else value, "a frame")


def _as_recipe(value: Any) -> Any:
    return dict(value) if isinstance(value, Mapping) else _as_text(value, "a dictionary")


Repeatable = "may be given several times"
Names = Annotated[str | Sequence[str] | None, BeforeValidator(_as_lists), Repeatable]
"""Still joined by commas, since only the lake knows which are part of a name: see `split_names`."""
Paths = Annotated[StrPath | Sequence[StrPath] | None, BeforeValidator(as_paths), Repeatable]
Text = Annotated[
    StrPath, BeforeValidator(lambda x: os.fspath(x) if hasattr(x, "__fspath__") else x)
]
TableOption = Annotated[Any, BeforeValidator(_as_table)]
"""A path, a frame or, where the option allows it, a result's name or number."""
RecipeOption = Annotated[Any, BeforeValidator(_as_recipe)]
"""A name, a path or a dictionary."""
Instant = Annotated[date | datetime | str | None, BeforeValidator(_instant)]
QLaw = Annotated[
    tuple[float, float] | None, BeforeValidator(as_numbers), AfterValidator(_positive_q)
]
Band = Annotated[tuple[float, float], BeforeValidator(as_numbers), AfterValidator(_rising)]
Series = Annotated[tuple[PositiveFloat, ...] | None, BeforeValidator(as_numbers)]
strict = with_config(
    ConfigDict(extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True, str_min_length=1)
)


def _size(size: Any) -> Any:
    if size is not None:
        in_bytes(size)
    return size


@strict
class Memory(TypedDict, total=False):
    memory: Annotated[
        str | int | None,
        BeforeValidator(_size),
        option(None, "The most to use, such as 2GB; by default what the process may.", "SIZE"),
    ]


@strict
class Compute(Memory, total=False):
    workers: Annotated[
        int | None,
        option(None, "Local workers; by default every core, for a large job.", "N", ge=1),
    ]
    scheduler: Annotated[str | None, option(None, "Run on this Dask cluster.", "ADDRESS")]


def _name(name: str | None) -> str | None:
    if name is not None and not re.fullmatch(r"[^\W\d][\w.+-]*", name):
        raise ValueError("should start with a letter, and hold only letters, digits and _ . + -")
    return name


@strict
class Keeping(TypedDict, total=False):
    name: Annotated[
        str | None,
        AfterValidator(_name),
        option(None, "Keep the result under this name, beside the others.", "NAME"),
    ]
    no_store: Annotated[bool, option(False, "Write nothing to the lake.")]


@dataclass(frozen=True)
class Option:
    """An option as the command line and the docs show it."""

    name: str
    flag: str
    help: str
    default: Any
    metavar: str | None
    choices: tuple[str, ...]
    repeatable: bool

    @property
    def is_path(self) -> bool:
        return "FILE" in (self.metavar or "")

    @property
    def shown_default(self) -> str:
        if self.default is ...:
            return "required"
        parts = self.default if isinstance(self.default, tuple) else [self.default]
        return ",".join(f"{x:g}" if type(x) is float else str(x) for x in parts if x is not None)


def describe(kind: type) -> list[Option]:
    """The options of a command, its own before those that it shares."""
    options = []
    for name, hint in kind.__annotations__.items():
        base, *marks = get_args(hint)
        info = marks[-1]
        extra = info.json_schema_extra
        options.append(
            Option(
                name,
                "--" + (extra["flag"] or name).replace("_", "-"),
                info.description,
                ... if info.is_required() else info.default,
                extra["metavar"],
                get_args(base) if get_origin(base) is Literal else (),
                Repeatable in marks,
            )
        )
    # An option of the command's own takes over a shared one's flag.
    options = list({x.flag: x for x in options}.values())
    names = list(kind.__annotations__)
    shared = names[: names.index("where") + 1] if "where" in names else []
    return sorted(
        options,
        key=lambda x: (
            x.name in Compute.__annotations__,
            x.name in Keeping.__annotations__,
            x.name in shared,
        ),
    )


def taking(kind: type, summary: str | None = None) -> Callable[[F], F]:
    """List a function's options in its docstring."""

    def document(function: F) -> F:
        lines = [f"{x.name} = {x.shown_default or 'None'}: {x.help}" for x in describe(kind)]
        head = f"{summary or function.__doc__}\n\n        Options:"
        function.__doc__ = "\n            ".join([head, *lines])
        return function

    return document
