"""The options that methods share: filters on records, the path, and the source."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator
from typing_extensions import TypedDict

from sitelake.analytics.options import (
    Band,
    Compute,
    Instant,
    Names,
    RecipeOption,
    TableOption,
    as_numbers,
    option,
    strict,
)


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


@strict
class ReferenceOptions(TypedDict, total=False):
    reference_amplification: Annotated[
        TableOption,
        option(None, "The reference's own amplification, in place of 1.", "FILE|METHOD"),
    ]
    reference_profile: Annotated[
        TableOption, option(None, "Or its layers, for their crustal amplification.", "FILE")
    ]
    reference_kappa_s: Annotated[
        float | None, option(None, "Multiply that by exp(−π K f).", "K", ge=0, le=0.3)
    ]


FittedPath = Annotated[
    str | None,
    BeforeValidator(lambda x: str(x) if type(x) is int else x),
    option(None, "Take spreading and Q from this inversion.", "METHOD"),
]
Component = Annotated[Literal["h", "ns", "ew", "ud"], option("h", "The component of motion.")]
RECIPE_HELP = "The recipe of the spectra."


@strict
class SourceOptions(PathOptions, total=False):
    source_band_hz: Annotated[
        Band, option((0.2, 10.0), "Where sources are taken as ω².", "LOW,HIGH")
    ]
    density_kg_m3: Annotated[
        float, option(2700.0, "Density at the source.", "RHO", ge=1000, le=6000)
    ]
    kappa_s: Annotated[
        float | None,
        option(None, "Fix the sources' common kappa, instead of fitting it.", "K", ge=0, le=0.3),
    ]
    radiation: Annotated[float, option(0.63, "Mean S-wave radiation coefficient.", "R", gt=0, le=1)]
    recipe: Annotated[RecipeOption, option("s-wave", RECIPE_HELP, "NAME|FILE")]


Source = Annotated[Literal["both", "noise", "earthquake"], option("both", "Which recordings.")]


Profile = Annotated[
    TableOption, option(None, "A table of layers, for the theoretical curve.", "FILE")
]


ClassColumn = Annotated[
    str | None, option(None, "The station table's column of land classes.", "NAME")
]


USUAL_PERIODS_S = (
    *(0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75),
    *(1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 7.5, 10.0),
)
MOST_VALUES = 1000


def one_or_more(low: float, high: float, what: str) -> AfterValidator:
    """Numbers within a range, each kept once and to six figures, so that 0.1 + 0.2 is 0.3."""

    def checked(values: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if values is None:
            return None
        if not 0 < len(values) <= MOST_VALUES or not all(low <= x <= high for x in values):
            raise ValueError(f"should be {what}, and at most {MOST_VALUES:,} of them")
        return tuple(dict.fromkeys(float(f"{x:.6g}") for x in values))

    return AfterValidator(checked)


def _as_series(value: object) -> object:
    return [value] if isinstance(value, int | float) else as_numbers(value)


def checked_damping(damping: float) -> float:
    if not 0 <= damping <= 0.5:
        raise ValueError("should be a share of critical damping from 0 to 0.5, such as 0.05 for 5%")
    return float(f"{damping:.6g}")


SERIES = BeforeValidator(_as_series)
PERIODS = one_or_more(0.001, 100, "periods from 0.001 to 100 s")
Periods = Annotated[
    tuple[float, ...],
    SERIES,
    PERIODS,
    option(USUAL_PERIODS_S, "The oscillators' periods.", "T,..."),
]
Damping = Annotated[
    float, AfterValidator(checked_damping), option(0.05, "A share of critical damping.", "D")
]
Direction = Annotated[
    Literal["rotd50", "rotd100", "ns", "ew", "ud"], option("rotd50", "The component of motion.")
]
