"""SAC's pole-zero files: H(s) = CONSTANT × Π(s − zero) / Π(s − pole), in counts per metre."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from sitelake.etl.readers.content import Content, Remark, Row, Told
from sitelake.etl.readers.metadata.inventories import tabulated
from sitelake.etl.readers.tables.headings import key
from sitelake.etl.readers.text import decode
from sitelake.etl.readers.waveforms.agencies.wording import number_in, time_in
from sitelake.etl.readers.waveforms.headers import real
from sitelake.etl.readers.waveforms.trace import sensor_name, station_name
from sitelake.etl.units import ACCELERATION, DERIVATIVES_TO_ACCELERATION, DISPLACEMENT, parse_unit
from sitelake.lake.errors import InputError

SIGNATURE = re.compile(
    r"(?i)(?:\s*\*.*\n)*+\s*(?:CONSTANT\s+\S+\s+)?(?:ZEROS|POLES)[ \t]+\d+[ \t]*\n"
)

_COMMENT = re.compile(r"\*\s*([A-Z][A-Z\d-]*(?: [A-Z]+)?)\s*(\(\w+\))?\s*:?\s*(.*)")
_SEED_NAMES = (
    re.compile(
        r"SAC_?PZs?[_.](?P<net>\w\w?)_(?P<sta>[^\W_]+)_(?P<cha>[^\W_]{3})(?:_(?P<loc>[^\W_]{2}|--|__|)(?=_|$))?"
    ),
    re.compile(
        r"(?:SAC_?PZs?\.)?(?P<net>\w\w?)\.(?P<sta>\w+)\.(?P<loc>[\w-]{0,2})\.(?P<cha>\w{3})(?!\w)"
    ),
)
_NAMED_TIME = re.compile(r"(\d{4}\.\d{3}\.\d\d\.\d\d)\.\d\d")
_VERTICAL_DIPS = {-90.0: -90.0, 0.0: -90.0, 90.0: 90.0, 180.0: 90.0}
_MOST_ROOTS = 200
_JUDGED_HZ = np.geomspace(0.01, 40, 109)
_FLAT_SLOPE = 0.2
_ACCELEROMETERS_REACH_HZ = 10


@dataclass
class _Block:
    line: int
    said: dict[str, str] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)
    roots: dict[str, list[complex]] = field(default_factory=dict)
    constant: float | None = None

    def has(self, word: str) -> bool:
        return word in self.counts or (word == "CONSTANT" and self.constant is not None)


def read(data: bytes, told: Told) -> Content:
    """Without a header, only the file's name tells the channel."""
    rows, remarks, rests_on = [], list[Remark](), ""
    text = decode(data)
    if re.search(r"(?i)CONSTANT +[-+]?[\d.]+(E[-+]\d?)?\Z", text[-80:]):
        raise InputError("the file ends within its CONSTANT; if that is whole, end its line")
    for block in _blocks(text):
        said = block.said
        # Where both are given, CHANNEL holds all four codes.
        channel = said.get("component") or said.get("channel")
        if said.get("station") and channel:
            place = _names(
                said.get("network", ""), said["station"], said.get("location", ""), channel
            )
        else:
            place, rests_on = _by_name(told.name), told.name
        dip = {"dip_deg": _dip(said, place["channel"])}
        rows.append(_placement(said) | place | dip | _response(block, remarks))
    return Content(
        "SACPZ", "stations", tables={"responses": rows}, remarks=remarks, rests_on=rests_on
    )


def _blocks(text: str) -> Iterator[_Block]:
    """A block has ZEROS, POLES and CONSTANT in any order. Comments go with the one that follows."""
    block, said, part = None, {}, ""
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith("*"):
            if comment := _COMMENT.fullmatch(line):
                seeds = comment[2] == "(SEED)" and comment[1] == "DIP"
                said[key(comment[1] + "seed" * seeds)] = comment[3]
        elif line.strip("\x1a"):
            word, *rest = line.upper().split()
            if block is None or block.has(word) or "station" in said:
                if block:
                    yield block
                block, said, part = _Block(number, said), {}, ""
            try:
                [value] = map(real, rest)
                if word == "CONSTANT":
                    block.constant, part = value, ""
                elif word in ("ZEROS", "POLES") and 0 <= value <= _MOST_ROOTS:
                    part, block.counts[word], block.roots[word] = word, int(value), []
                else:
                    block.roots[part].append(complex(real(word), value))
            except (ValueError, KeyError):
                raise InputError(
                    f"line {number} is no pole, zero or CONSTANT: {line[:60]!r}"
                ) from None
    if "station" in said:
        raise InputError("the file ends before its last channel's poles; download it again")
    if block:
        yield block


def _names(network: str, station: str, location: str, channel: str) -> Row:
    return {
        "station_id": station_name(network, station),
        "sensor": sensor_name(location.strip("_?"), channel),
        "channel": channel,
    }


def _by_name(name: str) -> Row:
    if not (found := next(filter(None, (x.match(name) for x in _SEED_NAMES)), None)):
        raise InputError(
            "this pole-zero file names no channel; call it SAC_PZs_NET_STA_CHA_LOC or NET.STA.LOC.CHA.pz"
        )
    times = (datetime.strptime(x + "Z", "%Y.%j.%H.%M%z") for x in _NAMED_TIME.findall(name))
    epoch = dict(zip(("start_time", "end_time"), times, strict=False))
    return _names(found["net"], found["sta"], found["loc"] or "", found["cha"]) | epoch


def _placement(said: dict[str, str]) -> Row:
    def number(*keys: str) -> float | None:
        return next((number_in(said[x]) for x in keys if x in said), None)

    return {
        "start_time": time_in(said.get("start") or said.get("effective", "")),
        "end_time": time_in(said.get("end") or said.get("enddate", "")),
        "latitude": number("latitude", "latseed"),
        "longitude": number("longitude", "longseed"),
        "elevation_m": number("elevation", "elevseed"),
        "depth_m": number("depth"),
        "azimuth_deg": number("azimuth"),
        "stated_rate_hz": number("samplerate", "rate") or None,
    }


def _dip(said: dict[str, str], channel: str) -> float | None:
    """A plain DIP is from the vertical or from the level, by writer. Only a vertical's shows which."""
    if "dipseed" in said:
        return number_in(said["dipseed"])
    plain = number_in(said.get("dip", ""))
    return _VERTICAL_DIPS.get(plain) if plain is not None and channel.endswith("Z") else None


def _response(block: _Block, remarks: list[Remark]) -> Row:
    """Put in the quantity in which the sensor is flat, so that its band can be told."""
    where = f"the response from line {block.line}"
    zeros, poles = (block.roots.get(x, []) for x in ("ZEROS", "POLES"))
    if not block.constant or "POLES" not in block.counts:
        raise InputError(f"{where} lacks its POLES or its CONSTANT; download it again")
    # Zeros at the origin may be left out. A pole there would be no sensor.
    unlisted = block.counts.get("ZEROS", 0) - len(zeros)
    if unlisted < 0 or len(poles) != block.counts["POLES"]:
        raise InputError(f"{where} lists other numbers of poles and zeros than it states")
    try:
        stated, to_si = parse_unit(block.said.get("inputunit") or DISPLACEMENT)
    except InputError as error:
        return {"response_fault": str(error)}
    constant = block.constant / to_si

    def per(unit: str, f: np.ndarray) -> np.ndarray:
        s = 2j * np.pi * f
        power = unlisted + DERIVATIVES_TO_ACCELERATION[unit] - DERIVATIVES_TO_ACCELERATION[stated]
        above, below = (np.prod(s[:, None] - np.array(x), axis=1) for x in (zeros, poles))
        return np.asarray(constant * s**power * above / below)

    flat = {}
    for unit in DERIVATIVES_TO_ACCELERATION:
        slopes = np.gradient(np.log(np.abs(per(unit, _JUDGED_HZ))), np.log(_JUDGED_HZ))
        flat[unit] = _JUDGED_HZ[np.abs(slopes) < _FLAT_SLOPE]
    own = max(flat, key=lambda x: len(flat[x]))
    odd = own == DISPLACEMENT or (own == ACCELERATION and flat[own][-1] < _ACCELEROMETERS_REACH_HZ)
    if odd and len(flat[own]) and not block.said.get("inputunit"):
        reason = (
            "it is taken per metre, as SAC has it, and so fits no usual sensor; if it is per m/s, "
            "put the line `* INPUT UNIT : M/S` on top"
        )
        remarks.append(Remark("doubted", "channel", where, reason))
    reference_hz = float(flat[own][len(flat[own]) // 2]) if len(flat[own]) else 1.0
    rate_hz = _placement(block.said)["stated_rate_hz"]
    row = tabulated(lambda f: per(own, f), reference_hz, rate_hz)
    sensitivity = row["stages_gain"] * np.sign(per(own, np.array([reference_hz]))[0].real or 1)
    return row | {"unit": own, "sensitivity": float(sensitivity), "reference_hz": reference_hz}
