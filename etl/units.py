"""Units of ground motion, as files spell them."""

import re

from sitelake.lake.errors import InputError

GRAVITY_M_S2 = 9.80665
DISPLACEMENT, VELOCITY, ACCELERATION = "m", "m/s", "m/s2"
DERIVATIVES_TO_ACCELERATION = {DISPLACEMENT: 2, VELOCITY: 1, ACCELERATION: 0}

_LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "μm": 1e-6, "nm": 1e-9}
_PER_TIME = {
    "": DISPLACEMENT,
    "/s": VELOCITY,
    "s-1": VELOCITY,
    "/s2": ACCELERATION,
    "/s/s": ACCELERATION,
    "s-2": ACCELERATION,
}
_UNITS = {
    length + per_time: (unit, factor)
    for length, factor in _LENGTHS.items()
    for per_time, unit in _PER_TIME.items()
} | {"gal": (ACCELERATION, 1e-2), "g": (ACCELERATION, GRAVITY_M_S2)}
_UNITS["mg"] = (ACCELERATION, round(GRAVITY_M_S2 / 1000, 8))
UNIT_FACTORS = sorted({factor for _, factor in _UNITS.values()})


def parse_unit(text: str) -> tuple[str, float]:
    """The SI unit of the same quantity, and the factor that converts to it.

    >>> parse_unit("NM/SEC**2")
    ('m/s2', 1e-09)
    """
    key = re.sub(r"[\s*^()]", "", text.casefold()).replace("sec", "s").replace("²", "2")
    if key not in _UNITS:
        raise InputError(f"'{text}' is not a known unit of ground motion, such as m/s, gal or g")
    return _UNITS[key]
