"""Reading anyone's flatfile, or a model's predictions in the same names."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from sitelake.analytics.terms.measures import Measure, measure_named
from sitelake.etl.readers.tables.cells import is_unknown
from sitelake.etl.readers.tables.frames import Frame, as_csv
from sitelake.etl.readers.tables.headings import key
from sitelake.etl.readers.tables.named import named_table
from sitelake.etl.readers.tables.table import Layout, UserTable
from sitelake.etl.response_spectra.filtering import PERIOD_SHARE
from sitelake.lake.errors import InputError, listing, suggestion
from sitelake.lake.memory import budget

DISTANCES = {
    "rrup": ("rupturedistance", "clstd"),
    "rhypo": ("hypocentraldistance", "hypocentralkm", "hypd", "rkm"),
    "rjb": ("joynerbooredistance",),
    "repi": ("epicentraldistance", "epicentralkm", "epid"),
}
FLATFILE = Layout(
    "a flatfile",
    {
        "event_id": ("evtid", "earthquakeid", "eqid", "event"),
        "station_id": ("staid", "station", "stationcode"),
        "network": ("networkcode", "net"),
        "record_id": ("gmid",),
        "magnitude": ("mag", "earthquakemagnitude", "mw"),
        "station_latitude": ("stalat", "lat"),
        "station_longitude": ("stalon", "lon"),
        "shortest_period": (),
        "longest_period": (),
        "highpass_hz": ("highpass",),
    },
    [("event_id", "station_id"), ("event_id", "station_latitude", "station_longitude")],
)
FILLERS = (-999.0, -9999.0, -99.0, -888.0)
MOST_FILLERS = 2
"""Other negative values than those may be a table's own fillers, if they are this few."""
_BYTES_HELD = 9
"""For each byte of a table's text, while it is read."""


@dataclass(frozen=True)
class Flatfile:
    records: pl.DataFrame
    """record_id, event_id, station_id, magnitude, r_km, latitude and longitude."""
    values: dict[Measure, pl.Series]
    """Each under its own heading; NULL outside the record's usable periods."""
    distance: str | None
    """The heading of r_km."""

    def filtered(self, keep: pl.Series) -> "Flatfile":
        values = {measure: x.filter(keep) for measure, x in self.values.items()}
        return replace(self, records=self.records.filter(keep), values=values)


def read_flatfile(
    given: object, wanted: Sequence[Measure], distance: str | None = None
) -> Flatfile:
    """With none `wanted`, all of its amplitudes."""
    with _opened(given, distance) as table:

        def numbers(column: str, low: float, high: float) -> pl.Series:
            if column not in table:
                return pl.repeat(None, len(table.rows), dtype=pl.Float64, eager=True)
            return _numbers(table, table.places[column].place, low, high)

        place = _distance_place(table, distance)
        records = pl.DataFrame(
            {
                "record_id": pl.Series(table.texts("record_id"), dtype=pl.String),
                "event_id": table.required("event_id", table.texts("event_id")),
                "magnitude": numbers("magnitude", -5, 10),
                "r_km": numbers("", 0, 0) if place is None else _numbers(table, place, 0, 20_100),
                "latitude": numbers("station_latitude", -90, 90),
                "longitude": numbers("station_longitude", -180, 360),
            }
        )
        places = records.select(pl.format("{} {}", "latitude", "longitude")).to_series().to_list()
        stations = (
            table.station_ids() if "station_id" in table else table.required("station_id", places)
        )
        longest = numbers("longest_period", 0, 1e9)
        if "longest_period" not in table:
            longest = PERIOD_SHARE / numbers("highpass_hz", 0, 100)
        shortest, values = numbers("shortest_period", 0, 1e3), {}
        for measure, place_of in _measure_places(table.header, wanted).items():
            column = _numbers(table, place_of, -np.inf, np.inf)
            if column.filter(column < 0).n_unique() > MOST_FILLERS:
                raise InputError(
                    f"{column.name} has negative values; give amplitudes, not their logarithms or signs"
                )
            if period_s := measure.period_s:
                beyond = (longest < period_s * (1 - 1e-6)) | (shortest > period_s * (1 + 1e-6))
                column = column.set(beyond.fill_null(False), None)
            values[measure] = column
        heading = None if place is None else table.header[place]
        return Flatfile(records.with_columns(station_id=pl.Series(stations)), values, heading)


@dataclass(frozen=True, repr=False)
class _Parquet(Frame):
    path: Path

    def __repr__(self) -> str:
        return str(self.path)


@contextmanager
def _opened(given: object, distance: str | None) -> Iterator[UserTable]:
    path = Path(str(given)).expanduser()
    if not isinstance(given, Frame) and path.is_file():
        if path.suffix.lower() == ".parquet":
            try:
                rows = pl.scan_parquet(path, glob=False)
                names = {
                    key(distance or ""),
                    *(x for y in FLATFILE.columns for x in FLATFILE.names(y)),
                }
                needed = (
                    x
                    for x in rows.collect_schema()
                    if key(x) in names or _distance_of(x) or measure_named(x)
                )
                given = _Parquet(as_csv(rows.select(map(pl.selectors.by_name, needed))), path)
            except pl.exceptions.PolarsError as error:
                raise InputError(f"{path} cannot be read as Parquet: {error}") from None
        size = len(given.csv) if isinstance(given, Frame) else path.stat().st_size
        budget().require(_BYTES_HELD * size, f"reading {path}", "keep fewer of its columns")
    with named_table(given, FLATFILE) as table:
        yield table


def _distance_of(heading: str) -> str | None:
    names = key(heading), key(heading).removesuffix("km")
    return next((x for x, others in DISTANCES.items() if {x, *others}.intersection(names)), None)


def _distance_place(table: UserTable, named: str | None) -> int | None:
    """Unless one is named, the first of `DISTANCES` with at least half as many values as any other."""
    header = table.header
    keys, kinds = [key(x) for x in header], [_distance_of(x) for x in header]
    if named is None:
        places = [kinds.index(x) for x in DISTANCES if x in kinds]
        counts = [_numbers(table, x, -np.inf, np.inf).count() for x in places]
        return next((x for x, n in zip(places, counts, strict=True) if 2 * n >= max(counts)), None)
    if key(named) not in (*keys, *kinds):
        raise InputError(f"there is no column {named}; {suggestion(named, header)}")
    return keys.index(key(named)) if key(named) in keys else kinds.index(key(named))


def _measure_places(header: Sequence[str], wanted: Sequence[Measure]) -> dict[Measure, int]:
    places: dict[Measure, int] = {}
    for place, name in enumerate(header):
        if (measure := measure_named(name)) and places.setdefault(measure, place) != place:
            raise InputError(f"{header[places[measure]]} and {name} are one measure; keep one")
    held = listing((header[x] for x in places.values()), 30)
    if not places:
        raise InputError("it has no column of ground motion, such as PGA, PGV or SA(0.2)")
    if lacking := [x.name for x in wanted if x not in places]:
        raise InputError(f"it has no {listing(lacking)}, only {held}")
    return {x: places[x] for x in wanted or places}


def _numbers(table: UserTable, place: int, low: float, high: float) -> pl.Series:
    """Plain numbers are parsed together, since a flatfile has millions."""
    name = table.header[place]
    texts = pl.Series(name, [cells[place] for _, cells in table.rows], pl.String)
    values = texts.cast(pl.Float64, strict=False)
    if not all(map(is_unknown, texts.filter(values.is_null()).unique())):
        parsed: list[float | None] = []
        for (line, _), text in zip(table.rows, table.cells(place), strict=True):
            try:
                parsed.append(None if is_unknown(text) else table.number(text))
            except ValueError as error:
                raise InputError(f"line {line}: {name} '{text}' {error}") from None
        values = pl.Series(name, parsed, pl.Float64)
    values = values.set((values.is_in(FILLERS) | ~values.is_finite()).fill_null(False), None)
    for row in (~values.is_between(low, high)).arg_true().head(1):
        raise InputError(
            f"line {table.rows[row][0]}: {name} {values[row]:g} is not from {low:g} to {high:g}"
        )
    return values
