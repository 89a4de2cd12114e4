"""Where a channel points, and whether it stands on the ground or on a structure."""

import re

from sitelake.etl.metadata.channels import STRUCTURE
from sitelake.etl.readers.content import Row
from sitelake.etl.readers.waveforms.agencies.wording import NUMBER
from sitelake.lake.errors import InputError

UP = {"channel": "UP", "dip_deg": -90.0}
DOWN = {"channel": "DOWN", "dip_deg": 90.0}
_AZIMUTHS = {"N": 0, "NS": 0, "NORTH": 0, "E": 90, "EW": 90, "EAST": 90}
_AZIMUTHS |= {"S": 180, "SOUTH": 180, "W": 270, "WEST": 270}
_UNAIMED = {"H1": "H1", "H2": "H2", "L": "L", "LONG": "L", "T": "T", "TRAN": "T", "TRANS": "T"}
_OPEN_GROUND = re.compile(r"(?i)free[ -]?field|ground surface|reference site|^surface$")
_ALOFT = re.compile(r"(?i)\b(?:roof|crest\b|deck\b|(?!1st)\d+(?:st|nd|rd|th) (?:floor|level))")
_DEPTH = re.compile(
    r"(?i)(?=.*(?:depth|deep|down-?hole|below))(?:.*?[^\d.])??(\d+\.?\d*)\s*(m\b|met|ft|feet|')"
)
_FOOT_M = 0.3048


def level(azimuth_deg: float) -> Row:
    """A horizontal, named by its azimuth so that every copy of it bears one name."""
    name = f"{round(azimuth_deg) % 360 or 360:03}"
    return {"channel": name, "azimuth_deg": azimuth_deg % 360, "dip_deg": 0.0}


def unaimed(name: str) -> Row:
    return {"channel": name, "dip_deg": 0.0}


def direction(text: str) -> Row:
    """`channel`, `dip_deg` and `azimuth_deg`, from `90 Deg`, `S16W`, `N-S`, `Up` or `H1`.

    >>> direction("S16W")["azimuth_deg"], direction("90 DegR")
    (196.0, {'channel': 'H2', 'dip_deg': 0.0})
    """
    word = re.sub(r"[\s-]", "", text.upper())
    if word in ("UP", "U", "UD", "V", "Z", "VER", "VERT", "VERTICAL"):
        return dict(UP)
    if word in ("DOWN", "DWN", "DN"):
        return dict(DOWN)
    if word in _UNAIMED:
        return unaimed(_UNAIMED[word])
    if word in _AZIMUTHS:
        return level(float(_AZIMUTHS[word]))
    if bearing := re.fullmatch(rf"([NS])({NUMBER})([EWO])", word):
        turn = float(bearing[2]) * (1 if (bearing[1] == "N") == (bearing[3] == "E") else -1)
        return level(_AZIMUTHS[bearing[1]] + turn)
    if (angle := re.fullmatch(rf"({NUMBER})(?:DEG(?:REES)?(R)?)?", word)) and float(
        angle[1]
    ) <= 360:
        if angle[2]:  # from a structure's own north
            return unaimed("H2" if 45 < float(angle[1]) % 180 < 135 else "H1")
        return level(float(angle[1]))
    raise InputError(f"cannot read the channel's direction {text.strip()[:30]!r}")


def is_aloft(location: str) -> bool:
    return bool(_ALOFT.search(location))


def sensor_at(location: str, number: int | str, on_structure: bool) -> Row:
    """`sensor`, and `depth_m` if the location tells it. On a structure each channel is its own."""
    words = re.findall(r"[a-z\d]+", location.lower())
    if depth := _DEPTH.match(location):
        depth_m = float(depth[1]) * (1 if depth[2][0] in "Mm" else _FOOT_M)
        return {"sensor": "-".join(words), "depth_m": round(depth_m, 2)}
    if on_structure and not _OPEN_GROUND.search(location):
        return {"sensor": STRUCTURE + "-".join([str(number), *words])}
    return {"sensor": "surface"}
