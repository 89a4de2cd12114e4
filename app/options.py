"""The options of the commands that are not analyses."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator
from typing_extensions import TypedDict

from sitelake.analytics.options import (
    Compute,
    Names,
    Paths,
    RecipeOption,
    Repeatable,
    Text,
    as_names,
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
    recipe: Annotated[
        RecipeOption,
        option(None, "Compute its spectra too, in the same pass over the samples.", "NAME|FILE"),
    ]
    strict: Annotated[bool, option(False, "Fail if anything is left out.")]


@strict
class StudyIngest(IngestOptions, total=False):
    paths: Annotated[Paths, option(None, "Files, folders and archives.", "FILE")]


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
