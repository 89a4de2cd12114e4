"""What a channel's name says: its instrument, its direction, and whether it is ground motion."""

import re
from functools import cache

from sitelake.lake.errors import InputError

STRUCTURE = "structure-"
"""How the name of a sensor on a building, bridge or dam begins."""
WIN_MARK = "="
"""Parts a WIN channel's number from its component, in table `responses`."""
DIRECTIONS: dict[str, tuple[float | None, float]] = {
    "N": (0.0, 0.0),
    "E": (90.0, 0.0),
    "S": (180.0, 0.0),
    "W": (270.0, 0.0),
    "Z": (0.0, -90.0),
    "D": (0.0, 90.0),
    "1": (None, 0.0),
    "2": (None, 0.0),
}
"""Azimuth and dip of each axis that a user can name."""
_WORDS = {
    word: code
    for code, words in {
        "N": "N NS NORTH NORD",
        "E": "E EW EAST EST",
        "Z": "Z UD UP VER VRT VERT VERTICAL",
        "D": "DOWN DWN",
        "1": "H1",
        "2": "H2",
        "L": "LONG LONGITUDINAL",
        "R": "RAD RADIAL",
        "T": "TRAN TRANS TRANSVERSE",
    }.items()
    for word in words.split()
}
_AXIS_WORDS = _WORDS | {"U": "Z", "V": "Z", "SOUTH": "S", "WEST": "W"}
_OTHER_INSTRUMENTS = "ACDEFIJKMOQRSTUVW"
"""SEED's codes for tilt, pressure, mass position, temperature, rotation and the like."""


@cache
def parse_channel(channel: str) -> tuple[str, str]:
    """The part that names the instrument, and the direction's code.

    >>> [parse_channel(x) for x in ("HNE", "U-D", "S Z", "090", "acc_north")]
    [('HN', 'E'), ('', 'Z'), ('S', 'Z'), ('', '090'), ('acc', 'N')]
    """
    if word := _WORDS.get(re.sub(r"[\W_]", "", channel.upper())):
        return "", word
    if channel.isdecimal():
        return "", channel
    parts = re.fullmatch(r"(.*?)[\W_]+([^\W_]+)", channel)
    if parts and parts[1] and (word := _WORDS.get(parts[2].upper())):
        return parts[1], word
    return channel[:-1], channel[-1:].upper()


def is_ground_motion(channel: str) -> bool:
    """All are, but for the SEED codes of other instruments."""
    instrument, code = parse_channel(channel)
    if len(instrument) != 2 or not instrument.isalpha() or not instrument.isupper():
        return True
    return instrument[1] in "HLNGP" or (
        instrument[1] not in _OTHER_INSTRUMENTS and code in "NEZ123"
    )


def parse_axis(text: str) -> str:
    key = re.sub(r"[\W_]", "", text.upper())
    if (axis := _AXIS_WORDS.get(key, key)) not in DIRECTIONS:
        raise ValueError(f"is no axis; choose from {', '.join(DIRECTIONS)}")
    return axis


def parse_channels(text: str) -> list[str]:
    """The axes of --channels: `Z,N,E`, or `ZNE`."""
    try:
        axes = [parse_axis(x) for x in (text.split(",") if "," in text else text)]
    except ValueError:
        axes = []
    upright = [axis for axis in axes if DIRECTIONS[axis][1]]
    if len(axes) != 3 or len(set(axes)) != 3 or len(upright) != 1:
        raise InputError(f"--channels {text} should be one vertical and two horizontals, as Z,N,E")
    return axes
