"""The options of the commands that are not analyses."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any

from pydantic import BeforeValidator, Field
from typing_extensions import TypedDict

from sitelake.analytics.options import (
    Compute,
    Instant,
    Names,
    Paths,
    RecipeOption,
    Repeatable,
    Text,
    as_names,
    as_numbers,
    as_paths,
    option,
    strict,
)

_Tables = Annotated[Any, BeforeValidator(as_paths), Repeatable]
"""Paths, for which `Lake.ingest` also takes frames and ObsPy's objects."""


@strict
class IngestOptions(Compute, total=False):
    events: Annotated[_Tables, option(None, "A catalogue, or a folder of them.", "FILE")]
    picks: Annotated[_Tables, option(None, "P and S arrivals.", "FILE")]
    stations: Annotated[
        _Tables, option(None, "StationXML or a station table, or a folder.", "FILE")
    ]
    overrides: Annotated[
        _Tables, option(None, "A table of corrections, which have the last word.", "FILE")
    ]
    noise: Annotated[bool, option(False, "The recordings are ambient noise.")]
    unit: Annotated[
        str | None, option(None, "Of files with no response, and no unit but SAC's.", "UNIT")
    ]
    station_code: Annotated[
        str | None, option(None, "The station of these files, whatever they say.", "STA")
    ]
    channels: Annotated[
        str | Sequence[str] | None,
        BeforeValidator(lambda x: ",".join(x) if isinstance(x, list | tuple) else x),
        option(None, "The axes of channels that are only numbered, in order.", "Z,N,E"),
    ]
    timezone: Annotated[
        str | None, option(None, "Of these files' clocks: +09:00, JST or Europe/Rome.", "ZONE")
    ]
    columns: Annotated[
        str | Sequence[str] | None,
        BeforeValidator(lambda x: ",".join(x) if isinstance(x, list | tuple) else x),
        option(None, "Read plain columns of numbers, which hold these; or `header`.", "time,N,E,Z"),
    ]
    rate_hz: Annotated[
        float | None, Field(gt=0), option(None, "Of plain columns with no times.", "HZ")
    ]
    start_time: Annotated[
        str | datetime | None, option(None, "Of the first sample of plain columns.", "TIME")
    ]
    asdf_tag: Annotated[str | None, option(None, "The traces of ASDF files to read.", "TAG")]
    recipe: Annotated[
        RecipeOption,
        option(None, "Compute its spectra too, in the same pass over the samples.", "NAME|FILE"),
    ]
    strict: Annotated[bool, option(False, "Fail if anything is left out.")]


@strict
class StudyIngest(IngestOptions, total=False):
    paths: Annotated[Paths, option(None, "Files, folders and archives.", "FILE")]


def _stated(value: Any) -> Any:
    if value is None:
        raise ValueError("is required")
    return value


_Limit = Annotated[Instant, BeforeValidator(_stated)]
_Codes = Annotated[str | Sequence[str] | None, BeforeValidator(as_names), Repeatable]


@strict
class DownloadOptions(Compute, total=False):
    provider: Annotated[str, option(..., "An FDSN data centre, such as GEOFON.", "NAME|URL")]
    since: Annotated[_Limit, option(..., "From this time on, in UTC.", "DATE")]
    until: Annotated[_Limit, option(..., "Before this time, in UTC.", "DATE")]
    centre: Annotated[
        tuple[float, float] | None,
        BeforeValidator(as_numbers),
        option(None, "Of the region of the earthquakes and the stations.", "LAT,LON"),
    ]
    radius_km: Annotated[
        float | None, option(None, "From the centre or, with none, from each station.", "R", gt=0)
    ]
    stations: Annotated[
        _Codes, option(None, "Only these, such as CI.CLC or CI.*.", "NET.STA", flag="station")
    ]
    sensors: Annotated[
        _Codes,
        option(
            None, "Such as BH or 00.HN; by default all of 80 Hz or more.", "SENSOR", flag="sensor"
        ),
    ]
    min_magnitude: Annotated[float | None, option(None, "Smallest magnitude.", "M")]
    max_magnitude: Annotated[float | None, option(None, "Largest magnitude.", "M")]
    max_distance_km: Annotated[float | None, option(None, "Most epicentral distance.", "KM", gt=0)]
    event_provider: Annotated[
        str | None, option(None, "Take the catalogue from this centre instead.", "NAME|URL")
    ]
    noise: Annotated[bool, option(False, "Fetch the whole span, as ambient noise.")]
    folder: Annotated[
        Text | None, option(None, "For the fetched files; by default LAKE-downloads.", "DIR")
    ]
    connections: Annotated[int, option(3, "Requests at a time, at most 5.", "N", ge=1, le=5)]
    refresh: Annotated[
        bool, option(False, "Ask again for metadata, and for what the centre did not have.")
    ]
    dry_run: Annotated[bool, option(False, "Say how much would be fetched, and stop.")]
    recipe: Annotated[RecipeOption, option(None, "Compute its spectra too.", "NAME|FILE")]
    strict: Annotated[bool, option(False, "Fail if a request fails, or ingest rejects anything.")]


@strict
class ReportOptions(TypedDict, total=False):
    output: Annotated[Text, option("report.html", "Where to write it.", "FILE")]
    title: Annotated[str | None, option(None, "By default the lake's name.", "TITLE")]


@strict
class SpectraOptions(Compute, total=False):
    recipe: Annotated[
        RecipeOption,
        option(None, "By default s-wave for earthquakes and noise for noise.", "NAME|FILE"),
    ]
    replace: Annotated[bool, option(False, "Drop spectra of this name that have other settings.")]


@strict
class RemoveOptions(TypedDict, total=False):
    records: Annotated[Names, option(None, "A record_id, or EVENT/STATION.", "ID", flag="record")]
    events: Annotated[Names, option(None, "Every record of this event.", "ID", flag="event")]
    stations: Annotated[Names, option(None, "Every record of this station.", "STA", flag="station")]
    files: Annotated[
        Paths, option(None, "All that was ingested from this file or folder.", "FILE", flag="file")
    ]
    recipes: Annotated[Names, option(None, "This recipe's spectra.", "NAME", flag="recipe")]
    runs: Annotated[
        Sequence[int] | None,
        BeforeValidator(as_names),
        Repeatable,
        option(None, "This run's results.", "N", flag="run"),
    ]
