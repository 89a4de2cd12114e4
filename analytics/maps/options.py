"""The options of `map`."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat

from sitelake.analytics.options import (
    Band,
    Keeping,
    TableOption,
    as_numbers,
    option,
    strict,
)
from sitelake.analytics.selection.options import ClassColumn, Filters

_Latitude = Annotated[float, Field(ge=-90, le=90)]
_Depth = Annotated[float, Field(ge=-10, le=800)]
_Dip = Annotated[float, Field(gt=0, le=90)]
_Split = BeforeValidator(as_numbers)


@strict
class MapOptions(Filters, Keeping, total=False):
    event: Annotated[str | None, option(None, "The lake's earthquake to map.", "ID")]
    observations: Annotated[
        TableOption, option(None, "Map this table instead of the lake.", "FILE")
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
        TableOption,
        option(None, "By station or by class, or the lake's `coefficients`.", "FILE|NAME"),
    ]
    site_grid: Annotated[
        TableOption, option(None, "The ground's class or term, point by point.", "FILE")
    ]
    class_column: ClassColumn
    validate: Annotated[
        TableOption, option(None, "A second set of observations to predict.", "FILE")
    ]
    cell_km: Annotated[
        float | None, option(None, "By default 1, scaled for a large or small region.", "KM", gt=0)
    ]
    bounds: Annotated[
        tuple[float, float, float, float] | None,
        _Split,
        option(None, "The region.", "SOUTH,NORTH,WEST,EAST"),
    ]
    reach_km: Annotated[
        float | None,
        option(
            None, "Mask ground farther from a station; by default, from their spacing.", "KM", gt=0
        ),
    ]
    keep_sea: Annotated[bool, option(False, "Map the sea too.")]
    keep_outliers: Annotated[bool, option(False, "Name outliers and strays, but use them.")]
    method: Annotated[
        str | int,
        AfterValidator(str),
        option("inversion", "Whose amplification, or f0, to map.", "NAME"),
    ]
    band_hz: Annotated[Band, option((0.2, 1.0), "The band of that amplification.", "LOW,HIGH")]
