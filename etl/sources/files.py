"""The files that an ingest is pointed at, and what its options say of them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode

import polars as pl

from sitelake.etl.metadata.channels import parse_channels
from sitelake.etl.metadata.claims import ON_DISK, path_bounds
from sitelake.etl.metadata.clocks import check_zone
from sitelake.etl.readers.archives import MEMBER_MARK, printable
from sitelake.etl.readers.content import Told
from sitelake.etl.readers.tables.values import JST
from sitelake.etl.readers.waveforms.plain import parse_columns, parse_start
from sitelake.etl.sources.places import absolute, files_at
from sitelake.etl.units import parse_unit
from sitelake.lake.errors import InputError
from sitelake.lake.store import SCHEME, is_address

GIVEN_KINDS = ("events", "picks", "stations", "overrides")
"""The options that name tables, the lowest in precedence first."""
OF_BYTES = slice(8, None)
"""The part of a `source_hash` that depends on the bytes alone. The rest may on `Content.rests_on`."""
_EARLIER = MEMBER_MARK + "earlier-"
_EARLIER_END = _EARLIER + "[0-9a-f]{8}$"
IS_EARLIER = pl.col("path").str.contains(_EARLIER_END)
"""Whether a source is what its path held before it was overwritten."""
IN_BUCKET = pl.col("path").str.starts_with(SCHEME)
IS_TABLE = ~pl.col("kind").is_in(["waveforms", "archive", "other"])


@dataclass(frozen=True)
class Marks:
    """What options said of a file. The fields are those of table `sources`."""

    noise: bool = False
    unit: str | None = None
    station_code: str | None = None
    channels: str | None = None
    timezone: str | None = None
    given_as: str | None = None
    precedence: int | None = None

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Marks":
        for name, check in (
            ("unit", parse_unit),
            ("channels", parse_channels),
            ("timezone", check_zone),
        ):
            if settings[name]:
                check(settings[name])
        marks = {name: settings[name] for name in MARKS if name in settings}
        return cls(**marks, given_as=urlencode(_how_to_read(settings)) or None)

    @property
    def kinds(self) -> list[str]:
        """One table can be given as several kinds, such as events and picks."""
        return [kind for kind in GIVEN_KINDS if kind in (self.given_as or "").split(",")]

    def told(self, name: str = "") -> Told:
        """`given_as` holds either kinds of table, or the options that say how to read a recording."""
        return Told(name, **dict(parse_qsl(self.given_as))) if self.given_as else Told(name)

    def over(self, earlier: "Marks") -> "Marks":
        """A mark stays until another replaces it, so that ingesting a parent folder undoes nothing."""
        both = {name: getattr(self, name) or getattr(earlier, name) for name in MARKS}
        kinds = ",".join(sorted({*self.kinds, *earlier.kinds}))
        anew = self.given_as and not self.kinds
        return replace(Marks(**both), given_as=(not anew and kinds) or both["given_as"])


MARKS = tuple(field.name for field in fields(Marks))


def _how_to_read(settings: Mapping[str, Any]) -> dict[str, str]:
    """The fields of `Told` that options give, each spelled in one way."""
    told = {x.name: str(settings[x.name]) for x in fields(Told) if settings.get(x.name)}
    if "columns" in told:
        told["columns"] = " ".join(parse_columns(told["columns"]))
    elif lone := told.keys() & {"rate_hz", "start_time"}:
        raise InputError(
            f"--{min(lone).replace('_', '-')} is for plain columns; give --columns too"
        )
    if "start_time" in told:
        text = told["start_time"]
        if settings["timezone"] and parse_start(text) == parse_start(text, JST):
            raise InputError(
                f"--start-time {text} has a zone, and --timezone gives one too; drop one"
            )
        told["start_time"] = parse_start(text).isoformat()
    return told


@dataclass(frozen=True)
class InputFile:
    location: str
    size: int
    stamp: str
    marks: Marks = Marks()
    timed: frozenset[str] | None = None
    """If its --start-time is an earlier ingest's, the `source_hash` of what it then held."""

    def outlives_start(self, source_hash: str) -> bool:
        return self.timed is not None and source_hash[OF_BYTES] not in {
            x[OF_BYTES] for x in self.timed
        }

    @property
    def path(self) -> str:
        return printable(self.location)


@dataclass(frozen=True)
class Inputs:
    """The files that one ingest was pointed at."""

    found: Sequence[InputFile]
    given: Sequence[InputFile]
    """Named by an option, the lowest in precedence first."""
    named: frozenset[str]
    """Those of `given` that were named one by one, and so must be readable."""
    folders: Sequence[str]

    @classmethod
    def find(
        cls, paths: Sequence[Any], options: Mapping[str, Sequence[Any]], marks: Marks
    ) -> "Inputs":
        """Each is a path or an address."""
        given: dict[str, InputFile] = {}
        for kind in GIVEN_KINDS:
            for file in _files(options[kind], Marks(given_as=kind)):
                earlier = given.pop(file.path, file)
                given[file.path] = replace(file, marks=file.marks.over(earlier.marks))
        found = {file.path: file for file in _files(paths, marks)}
        named = [absolute(path) for paths in options.values() for path in paths]
        places = (printable(x) for x in (*map(absolute, paths), *named))
        return cls(
            [found[path] for path in sorted(found) if path not in given],
            list(given.values()),
            frozenset(named),
            [x for x in places if x not in found and x not in given],
        )

    def no_longer_in_bucket(self, column: str) -> pl.Expr:
        """For an address. Only what this ingest has listed is looked at, since that may need other keys."""
        listed = (pl.col(column).str.starts_with(f"{x}/") for x in self.folders if is_address(x))
        here = pl.Series([x for x in self.paths if is_address(x)], dtype=pl.String).implode()
        return pl.any_horizontal(pl.col("gone").fill_null(False), *listed) & ~pl.col(column).is_in(
            here
        )

    @cached_property
    def paths(self) -> list[str]:
        return [file.path for file in (*self.given, *self.found)]


def within(paths: Iterable[str]) -> pl.Expr:
    """Whether `path` is one of these files, or a member of one."""
    files = pl.Series(list(paths), dtype=pl.String).implode()
    most = max((path.count(MEMBER_MARK) for path in files[0]), default=0)
    heads = (
        rf"^((?:[^{MEMBER_MARK}]*{MEMBER_MARK}){{{n}}}[^{MEMBER_MARK}]*)"
        for n in range(1, most + 1)
    )
    tried = [ON_DISK, *(pl.col("path").str.extract(x) for x in heads)]
    return path_bounds(files[0]) & pl.any_horizontal(x.is_in(files).fill_null(False) for x in tried)


def as_earlier(sources: pl.DataFrame) -> pl.DataFrame:
    """Rows of `sources` under paths of their own, so that new content can have theirs."""
    return sources.with_columns(
        path=pl.col("path") + _EARLIER + pl.col("source_hash").str.head(8),
        stamp=pl.lit(None, pl.String),
    )


def original_path(column: str = "path") -> pl.Expr:
    return pl.col(column).str.replace(_EARLIER_END, "")


def _files(paths: Iterable[Any], marks: Marks) -> Iterator[InputFile]:
    for path in paths:
        if not (is_address(path) or Path(absolute(path)).exists()):
            raise InputError(f"{path} does not exist")
        yield from (InputFile(*x, marks) for x in files_at(absolute(path)))
