"""Every option of every command, once: its type, its default and its help.

The Python API takes these as keyword arguments, and the command line's flags are made from them.
This module imports nothing heavy, so that `--help` is quick.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Required, get_args, get_origin

from pydantic import BeforeValidator, Field, PositiveFloat
from typing_extensions import TypedDict

from sitelake.analytics.option_types import (
    Band,
    Instant,
    Names,
    Paths,
    QLaw,
    Repeatable,
    Series,
    Text,
    as_names,
    as_numbers,
    option,
    strict,
)


@strict
class Compute(TypedDict, total=False):
    workers: Annotated[
        int | None,
        option(None, "Local workers; by default every core, for a large job.", "N", ge=1),
    ]
    scheduler: Annotated[str | None, option(None, "Run on this Dask cluster.", "ADDRESS")]


@strict
class IngestOptions(Compute, total=False):
    events: Annotated[Paths, option(None, "A catalogue, or a folder of them.", "FILE")]
    picks: Annotated[Paths, option(None, "P and S arrivals.", "FILE")]
    stations: Annotated[Paths, option(None, "StationXML or a station table, or a folder.", "FILE")]
    overrides: Annotated[
        Paths, option(None, "A table of corrections, which have the last word.", "FILE")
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
        Text | None,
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


@strict
class Filters(Compute, total=False):
    stations: Annotated[Names, option(None, "Only these stations.", "STA", flag="station")]
    events: Annotated[Names, option(None, "Only these events.", "ID", flag="event")]
    sensors: Annotated[
        Names,
        option(None, "This sensor, not each station's shallowest.", "[STA=]SENSOR", flag="sensor"),
    ]
    min_magnitude: Annotated[float | None, option(None, "Smallest magnitude.", "M")]
    max_magnitude: Annotated[float | None, option(None, "Largest magnitude.", "M")]
    min_distance_km: Annotated[float | None, option(None, "Least epicentral distance.", "KM", ge=0)]
    max_distance_km: Annotated[float | None, option(None, "Most epicentral distance.", "KM", ge=0)]
    min_pga_m_s2: Annotated[float | None, option(None, "Least peak acceleration.", "A", ge=0)]
    max_pga_m_s2: Annotated[float | None, option(None, "Most peak acceleration.", "A", ge=0)]
    since: Annotated[Instant, option(None, "From this time on, in UTC.", "DATE")]
    until: Annotated[Instant, option(None, "Before this time, in UTC.", "DATE")]
    where: Annotated[
        str | None, option(None, "A condition on a record, its event and its station.", "SQL")
    ]


@strict
class SpectralFilters(Filters, total=False):
    min_snr: Annotated[
        float | None,
        option(None, "Replaces the recipe's threshold, where the SNR is known.", "SNR", ge=0),
    ]


@strict
class PathOptions(SpectralFilters, total=False):
    vs_km_s: Annotated[float, option(3.5, "S-wave velocity along the path.", "V", gt=0, le=10)]
    distance: Annotated[
        Literal["hypocentral", "s-p"], option("hypocentral", "Where the distance R comes from.")
    ]


Component = Annotated[Literal["h", "ns", "ew", "ud"], option("h", "The component of motion.")]
_RECIPE = "The recipe of the spectra."


@strict
class SsrOptions(PathOptions, total=False):
    reference: Annotated[Required[str], option(..., "The reference station.", "STA")]
    q: Annotated[QLaw, option(None, "Also correct for attenuation, with Q = Q0 f^N.", "Q0,N")]
    reference_amplification: Annotated[
        Text | None,
        option(None, "The reference's own amplification, for absolute results.", "FILE|METHOD"),
    ]
    component: Component
    min_events: Annotated[int, option(1, "Fewest events for a value.", "N", ge=1)]
    recipe: Annotated[Text, option("s-wave", _RECIPE, "NAME|FILE")]


@strict
class PsrOptions(PathOptions, total=False):
    q: Annotated[QLaw, option((114.0, 0.92), "Q = Q0 f^N along the path.", "Q0,N")]
    site_terms: Annotated[
        Text | None, option(None, "Amplifications to divide out; by default none.", "FILE|METHOD")
    ]
    band_hz: Annotated[Band, option((0.2, 5.0), "The band of a pair's mean sigma.", "LOW,HIGH")]
    min_events: Annotated[int, option(3, "Fewest common events for a sigma.", "N", ge=2)]
    min_coverage: Annotated[
        float, option(0.5, "Least share of the band that a mean sigma needs.", "SHARE", ge=0, le=1)
    ]
    max_separation_km: Annotated[float | None, option(None, "Only pairs this close.", "KM", gt=0)]
    max_pairs: Annotated[int, option(20_000, "Of more pairs, keep the nearest.", "N", ge=1)]
    equidistance: Annotated[
        float, option(0.1, "How far equidistant paths may differ, of their mean.", "SHARE", gt=0)
    ]
    permutations: Annotated[int, option(999, "Shuffles in the Mantel test.", "N", ge=0, le=10**6)]
    recipe: Annotated[Text, option("whole-record", _RECIPE, "NAME|FILE")]


@strict
class SourceOptions(PathOptions, total=False):
    source_band_hz: Annotated[
        Band, option((0.2, 10.0), "Where sources are taken as ω².", "LOW,HIGH")
    ]
    density_kg_m3: Annotated[
        float, option(2700.0, "Density at the source.", "RHO", ge=1000, le=6000)
    ]
    radiation: Annotated[float, option(0.63, "Mean S-wave radiation coefficient.", "R", gt=0, le=1)]
    recipe: Annotated[Text, option("s-wave", _RECIPE, "NAME|FILE")]


@strict
class InvertOptions(SourceOptions, total=False):
    reference: Annotated[
        Names, option(None, "Stations whose geometric mean is 1; by default all.", "STA")
    ]
    reference_amplification: Annotated[
        Text | None,
        option(None, "The references' own amplification, in place of 1.", "FILE|METHOD"),
    ]
    q: Annotated[QLaw, option(None, "Fix Q = Q0 f^N instead of solving for it.", "Q0,N")]
    q_band_hz: Annotated[Band, option((0.5, 32.0), "Where Q's power law is fitted.", "LOW,HIGH")]
    q_windows_s: Annotated[Series, option(None, "Average Q over these window lengths.", "S,S,...")]
    attenuation: Annotated[
        Literal["q", "curve"], option("q", "1/R and Q, or a free smooth curve of distance.")
    ]
    nodes: Annotated[int, option(12, "Points of the free curve.", "N", ge=3, le=100)]
    smoothness: Annotated[float, option(3.0, "Weight against bends in the free curve.", "W", gt=0)]
    component: Component
    weights: Annotated[Literal["equal", "snr"], option("equal", "How records are weighted.")]
    min_events: Annotated[int, option(2, "Fewest events at a station.", "N", ge=1)]
    min_stations: Annotated[int, option(2, "Fewest stations for an event.", "N", ge=2)]
    bootstrap: Annotated[int, option(200, "Resamplings of the events.", "N", ge=0, le=10_000)]


@strict
class BedrockOptions(SourceOptions, total=False):
    rock: Annotated[Names, option(None, "Rock stations, at which sources are measured.", "STA")]
    sources: Annotated[
        Text | None,
        option(None, "Take moments from a table, or `magnitude` or `inversion`.", "FILE|NAME"),
    ]
    stress_drop_mpa: Annotated[float, option(3.0, "Gives a corner where none is.", "MPA", gt=0)]
    q: Annotated[QLaw, option(None, "Q = Q0 f^N; by default the lake's inversion's.", "Q0,N")]
    reference: Annotated[str | None, option(None, "Also give ratios to this station.", "STA")]
    min_events: Annotated[int, option(1, "Fewest events for a value.", "N", ge=1)]


@strict
class CompareOptions(TypedDict, total=False):
    reference: Annotated[str | None, option(None, "The station to put all relative to.", "STA")]
    methods: Annotated[Names, option(None, "Only these methods.", "NAME", flag="method")]
    stations: Annotated[Names, option(None, "Only these stations.", "STA", flag="station")]
    bands_hz: Annotated[Series, option((0.5, 1.0, 2.0, 4.0, 8.0, 16.0), "Band edges.", "F,F,...")]


Source = Annotated[Literal["both", "noise", "earthquake"], option("both", "Which recordings.")]
Profile = Annotated[
    Text | None, option(None, "A table of layers, for the theoretical curve.", "FILE")
]


@strict
class HvsrOptions(SpectralFilters, total=False):
    source: Source
    band_hz: Annotated[Band, option((0.3, 30.0), "Where peaks are sought.", "LOW,HIGH")]
    reject: Annotated[
        Literal["none", "sta-lta", "cox", "both"], option("none", "How windows are rejected.")
    ]
    sta_lta: Annotated[Band, option((0.2, 2.5), "The range that STA/LTA may take.", "LOW,HIGH")]
    cox_n: Annotated[float, option(2.0, "Deviations of ln f0 that Cox's rule allows.", "N", ge=1)]
    azimuth_step_deg: Annotated[
        float | None, option(None, "Also give H/V by azimuth.", "DEG", ge=5, le=90)
    ]
    recipe: Annotated[
        Text | None, option(None, "Replaces noise or s-wave, whichever it suits.", "NAME|FILE")
    ]


@strict
class BoreholeOptions(SpectralFilters, total=False):
    base_sensor: Annotated[str | None, option(None, "The input; by default the deepest.", "SENSOR")]
    profile: Profile
    bandwidth_hz: Annotated[
        float, option(0.4, "Parzen smoothing of each event.", "HZ", ge=0.05, le=5)
    ]
    ensemble_bandwidth_hz: Annotated[
        float, option(0.1, "The lighter smoothing under the ensemble average.", "HZ", ge=0.01, le=5)
    ]
    max_hz: Annotated[float, option(20.0, "The highest frequency.", "HZ", ge=1, le=200)]
    weak_pga_m_s2: Annotated[float, option(0.3, "Motion under this is weak.", "A", gt=0)]
    strong_pga_m_s2: Annotated[float, option(1.0, "Motion from this up is strong.", "A", gt=0)]
    recipe: Annotated[
        Text, option("whole-record", "Gives the window and the usable band.", "NAME|FILE")
    ]


@strict
class ArrayOptions(Filters, total=False):
    source: Source
    component: Annotated[Literal["ud", "ns", "ew"], option("ud", "The component of motion.")]
    band_hz: Annotated[Band, option((0.5, 20.0), "The frequencies to analyse.", "LOW,HIGH")]
    bandwidth: Annotated[
        float, option(0.1, "Each band's half-width, of its centre.", "SHARE", gt=0, le=0.5)
    ]
    window_s: Annotated[float, option(30.0, "The length of a window.", "S", ge=2, le=3600)]
    beamformer: Annotated[Literal["capon", "conventional"], option("capon", "The f-k estimator.")]
    min_velocity_m_s: Annotated[float, option(100.0, "The slowest wave to look for.", "V", ge=10)]
    tripartite: Annotated[
        Names, option(None, "Its three stations; by default a small triangle.", "STA")
    ]
    surface_vs_m_s: Annotated[
        float | None, option(None, "Near-surface velocity, for incidence.", "V", gt=0)
    ]
    max_spacing_m: Annotated[
        float, option(1000.0, "Stations this close form one array.", "M", gt=0)
    ]
    profile: Profile


ClassColumn = Annotated[
    str | None, option(None, "The station table's column of land classes.", "NAME")
]


@strict
class IntensityOptions(Filters, total=False):
    class_column: ClassColumn
    reference_class: Annotated[
        str | None, option(None, "The class whose coefficient is 0.", "CLASS")
    ]
    min_events: Annotated[int, option(2, "Fewest events for a station's coefficient.", "N", ge=1)]


_Latitude = Annotated[float, Field(ge=-90, le=90)]
_Depth = Annotated[float, Field(ge=-10, le=800)]
_Dip = Annotated[float, Field(gt=0, le=90)]
_Split = BeforeValidator(as_numbers)


@strict
class MapOptions(Filters, total=False):
    event: Annotated[str | None, option(None, "The lake's earthquake to map.", "ID")]
    observations: Annotated[
        Text | None, option(None, "Map this table instead of the lake.", "FILE")
    ]
    quantity: Annotated[
        Literal["intensity", "pga", "pgv", "f0", "amplification"],
        option("intensity", "What to map."),
    ]
    hypocentre: Annotated[
        tuple[_Latitude, float, _Depth] | None, _Split, option(None, "The source.", "LAT,LON,KM")
    ]
    fault: Annotated[
        tuple[_Latitude, float, _Depth, PositiveFloat, PositiveFloat, float, _Dip] | None,
        _Split,
        option(
            None,
            "A rectangle, from the start of its top edge.",
            "LAT,LON,KM,LENGTH,WIDTH,STRIKE,DIP",
        ),
    ]
    trend: Annotated[tuple[float, float] | None, _Split, option(None, "Fix the trend.", "C0,C1")]
    correlation_km: Annotated[
        float | None, option(None, "Fix the range; by default it is fitted.", "KM", gt=0)
    ]
    nugget: Annotated[
        float | None,
        option(
            None, "Its share of the variance; fitted, or 0 with a fixed range.", "SHARE", ge=0, le=1
        ),
    ]
    site_terms: Annotated[
        Text | None,
        option(None, "By station or by class, or the lake's `coefficients`.", "FILE|NAME"),
    ]
    site_grid: Annotated[
        Text | None, option(None, "The ground's class or term, point by point.", "FILE")
    ]
    class_column: ClassColumn
    validate: Annotated[
        Text | None, option(None, "A second set of observations to predict.", "FILE")
    ]
    cell_km: Annotated[
        float | None, option(None, "By default 1, scaled for a large or small region.", "KM", gt=0)
    ]
    bounds: Annotated[
        tuple[float, float, float, float] | None,
        _Split,
        option(None, "The region.", "SOUTH,NORTH,WEST,EAST"),
    ]
    method: Annotated[str, option("inversion", "Whose amplification to map.", "NAME")]
    band_hz: Annotated[Band, option((0.2, 1.0), "The band of that amplification.", "LOW,HIGH")]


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
    shared = Filters.__annotations__ if "where" in kind.__annotations__ else Compute.__annotations__
    return sorted(options, key=lambda x: (x.name in Compute.__annotations__, x.name in shared))
