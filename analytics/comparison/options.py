"""The options of `compare`."""

from typing import Annotated

from sitelake.analytics.options import (
    Keeping,
    Names,
    Series,
    option,
    strict,
)


@strict
class CompareOptions(Keeping, total=False):
    reference: Annotated[str | None, option(None, "The station to put all relative to.", "STA")]
    methods: Annotated[
        Names, option(None, "Only these methods, names or runs.", "NAME", flag="method")
    ]
    stations: Annotated[Names, option(None, "Only these stations.", "STA", flag="station")]
    bands_hz: Annotated[Series, option((0.5, 1.0, 2.0, 4.0, 8.0, 16.0), "Band edges.", "F,F,...")]
