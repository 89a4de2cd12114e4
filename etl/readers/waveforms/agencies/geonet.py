"""New Zealand's GeoNet: three components, raw (V1A) or corrected (V2A), in mm/s²."""

import re
from collections.abc import Mapping
from datetime import timedelta

from sitelake.etl.readers.content import SPECTRA, Content, PassedOver, Row
from sitelake.etl.readers.waveforms.agencies import mounting
from sitelake.etl.readers.waveforms.agencies.cards import Cards, numbered
from sitelake.etl.readers.waveforms.agencies.wording import NUMBER, instant, stated
from sitelake.etl.readers.waveforms.headers import check_peak
from sitelake.etl.readers.waveforms.trace import Trace, timing
from sitelake.etl.units import ACCELERATION
from sitelake.lake.errors import InputError

SIGNATURE = re.compile(r"(?i).*(?:accelerogram|spectr).*GNS Science\s*\n\s*Site ")

_WIDTH = 8
_PLACE = r"\d *([NS]) +\d[\d ]*([EW])"


def read(data: bytes) -> Content:
    cards = Cards(data)
    cards.more()
    title = cards.peek().lower()
    if "spectr" in title:
        raise PassedOver(SPECTRA)
    traces = []
    while cards.more():
        traces.append(_component(cards))
    if len(traces) % 3:
        raise InputError(f"it holds {len(traces)} of 3 components; download it again")
    return Content("GeoNet V1A" if "uncorrected" in title else "GeoNet V2A", "waveforms", traces)


def _component(cards: Cards) -> Trace:
    title = cards.expect(r"\s*(?:un)?corrected accelerogram +(\S*)", "a component's first")
    text = "\n".join(cards.lines(15))
    ints = numbered(cards.numbers(40, _WIDTH, "integers"))
    reals = numbered(cards.numbers(60, _WIDTH, "reals"))
    values = cards.numbers(int(ints[34]), _WIDTH)
    for count in filter(None, (ints[35], ints[36])):  # velocity and displacement
        cards.numbers(int(count), _WIDTH)
    if peak := re.search(rf"(?i)Acceleration: +peak +({NUMBER}) *mm", text):
        check_peak(values, peak[1])
    if (step_s := reals[26] or reals[25]) <= 0:
        raise InputError("the header lacks its step (real 26)")
    origin = instant(*(ints[x] for x in range(1, 6)), ints[6] / 10) if ints[1] else None
    start = None
    if ints[9]:  # Padding was put before the stated start.
        start = instant(*(ints[x] for x in (9, 10, 19, 20, 39)), ints[40] / 1000)
        start -= timedelta(seconds=ints[32] * step_s)
    word = stated(r"^\s*Component +(\w+)", text, "the component")[1]
    upright = word.upper() in ("UP", "DOWN")
    # A site's sensors, such as a building's, differ in the code that ends the record's name.
    location = re.fullmatch(r"\d+_\d+_\w+?_(\w\w)", title[1])
    return Trace(
        stated(r"^\s*Site +(\w+)", text, "the site")[1],
        f"location-{location[1]}" if location else "surface",
        sampling_rate_hz=1 / step_s,
        data=values,
        scale=1e-3,
        unit=ACCELERATION,
        band_low_hz=reals[53] or None,
        band_high_hz=reals[56] or None,
        event_depth_km=ints[17] if ints[11] else None,
        event_magnitude=reals[15] or None,
        **timing(start, origin, title[1][:15]),
        **(mounting.direction(word) if upright else mounting.level(ints[28])),
        **_place(ints, 21, "Site", text, ""),
        **_place(ints, 11, "Epicentre", text, "event_"),
    )


def _place(ints: Mapping[int, float], first: int, label: str, text: str, prefix: str) -> Row:
    """The numbers have no sign. Unless the text says otherwise they are south and east."""
    south, east = (
        round(abs(ints[i]) + ints[i + 1] / 60 + ints[i + 2] / 3600, 5) for i in (first, first + 3)
    )
    sides = re.search(rf"(?m)^\s*{label} .*?{_PLACE}", text)
    place = {
        f"{prefix}latitude": south if sides and sides[1] == "N" else -south,
        f"{prefix}longitude": -east if sides and sides[2] == "W" else east,
    }
    return place if south or east else {}
