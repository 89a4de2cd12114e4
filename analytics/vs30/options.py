"""The options of `vs30`."""

from typing import Annotated

from sitelake.analytics.options import Band, Keeping, TableOption, option, strict


@strict
class Vs30Options(Keeping, total=False):
    curve: Annotated[
        TableOption,
        option(
            None, "A Rayleigh curve, or a result of `array`; by default its latest.", "FILE|NAME"
        ),
    ]
    band_hz: Annotated[Band | None, option(None, "Use only this part of the curve.", "LOW,HIGH")]
    water_table_m: Annotated[
        float | None, option(None, "The water table's depth, if known.", "M", ge=0)
    ]
    starts: Annotated[int, option(60, "How many profiles to fit.", "N", ge=16, le=2000)]
