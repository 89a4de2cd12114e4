"""Iran's BHRC: three components in tenths of g, with no clock and no station code."""

import re

from sitelake.etl.readers.content import Content
from sitelake.etl.readers.waveforms.agencies import mounting
from sitelake.etl.readers.waveforms.agencies.cards import Cards
from sitelake.etl.readers.waveforms.agencies.wording import (
    NUMBER,
    magnitude_in,
    number_in,
    place_in,
    stated,
    time_in,
)
from sitelake.etl.readers.waveforms.trace import Trace, timing
from sitelake.etl.units import ACCELERATION, GRAVITY_M_S2
from sitelake.lake.errors import InputError

SIGNATURE = re.compile(r"(?i)\* *VOL1DS +FILE *:(.*)")

_NAME_COLUMNS = 26


def read(data: bytes) -> Content:
    cards, traces = Cards(data), []
    while cards.more():
        traces.append(_component(cards))
    if len(traces) != 3:
        raise InputError(f"it holds {len(traces)} of 3 components; download it again")
    return Content("BHRC V1", "waveforms", traces)


def _component(cards: Cards) -> Trace:
    record = cards.expect(r"\s*\* *VOL1DS +FILE *:(.*)", "a component's first")[1]
    lines = cards.lines(12)
    origin, component, site, event, size, unit = (lines[x - 2] for x in (3, 7, 8, 9, 11, 12))
    cards.lines(14)  # Integers and reals, of which the reals are cut off.
    count, duration = stated(
        rf"POINTS *= *(\d+).*DURATION *= *({NUMBER})", size, "the count"
    ).groups()
    stated("G/10", unit, "the unit, G/10,")
    values = cards.numbers(int(count), 13)
    cards.expect("/&", "the component's end, /&")
    if float(duration) <= 0:
        raise InputError(f"a duration of {duration} s is impossible")
    letter = stated(r"COMP +([LVT])", component, "the component")[1].upper()
    azimuth = None if letter == "V" else number_in(site, rf"Azimuth.*\b{letter}")
    return Trace(
        " ".join(re.findall(r"[\w'-]+", site[:_NAME_COLUMNS])) or None,
        "surface",
        sampling_rate_hz=round(int(count) / float(duration), 6),
        data=values / 10,
        scale=GRAVITY_M_S2,
        unit=ACCELERATION,
        elevation_m=number_in(site, "Altitude"),
        event_depth_km=number_in(event, r"\bFD"),
        event_magnitude=magnitude_in(event),
        **timing(None, time_in(origin), f"BHRC {record}"),
        **(mounting.direction(letter) if azimuth is None else mounting.level(azimuth)),
        **place_in(site[_NAME_COLUMNS:]),
        **place_in(event, "event_"),
    )
