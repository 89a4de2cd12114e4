"""Units of length and speed, as headings and cells name them."""

import re

_LENGTHS_M = {
    **dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), 1000),
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    **dict.fromkeys(("mi", "mile", "miles"), 1609.344),
    "cm": 0.01,
    "yd": 0.9144,
}
"""No mm, which is what `depth_m (m)` would spell without its punctuation."""
_SPEEDS_M_S = {x + per: size for x, size in _LENGTHS_M.items() for per in ("s", "sec")}
_OWN_UNITS = {"_km": ("km", _LENGTHS_M), "_m": ("m", _LENGTHS_M), "_m_s": ("ms", _SPEEDS_M_S)}


def units_of(column: str) -> tuple[str, dict[str, float]]:
    """The unit that ends a column's name, and the sizes of all that convert to it."""
    return next((x for end, x in _OWN_UNITS.items() if column.endswith(end)), ("", {}))


def split_unit(text: str) -> tuple[str, str]:
    """
    >>> split_unit("1.5 km/s")
    ('1.5', 'kms')
    """
    parts = re.fullmatch(r"(.*[\d.])\s*([A-Za-z][A-Za-z/]*)", text)
    return (parts[1], parts[2].lower().replace("/", "")) if parts else (text, "")


def convert(value: float, unit: str, column: str) -> float:
    own, sizes = units_of(column)
    if unit in ("", own):
        return value
    if unit not in sizes:
        raise ValueError("is not a number in a known unit" if sizes else "is not a number")
    return value * sizes[unit] / sizes[own]
