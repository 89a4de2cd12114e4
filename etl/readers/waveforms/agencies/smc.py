"""The USGS's SMC: one channel a file, in cm/s²."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta

from sitelake.etl.readers.content import SPECTRA, Content, PassedOver, Remark, Row
from sitelake.etl.readers.waveforms.agencies import mounting
from sitelake.etl.readers.waveforms.agencies.cards import Cards, numbered
from sitelake.etl.readers.waveforms.agencies.pairs import evenly_sampled
from sitelake.etl.readers.waveforms.agencies.wording import instant, stated
from sitelake.etl.readers.waveforms.headers import check_peak
from sitelake.etl.readers.waveforms.trace import Trace, timing
from sitelake.etl.units import ACCELERATION
from sitelake.lake.errors import InputError

SIGNATURE = re.compile(
    r"(?i)(?:[12] (?:UN)?CORRECTED ACCELEROGRAM|3 VELOCITY|4 DISPLACEMENT|[56] .*SPECTR).*\n"
    r"(?:.*\n){10}[ \d-]{80}"
)

Values = Mapping[int, float]
_UNKNOWN = -32768
_STRUCTURES = (1, 2, 3)
_HIGHEST_LOW_CUT_HZ = 5
_MIRRORED_DEG = 15


def read(data: bytes) -> Content:
    cards = Cards(data)
    cards.more()
    text = cards.lines(11)
    if (volume := int(text[0].lstrip()[0])) > 2:
        raise PassedOver(SPECTRA if volume > 4 else "the integral of an accelerogram")
    ints = numbered(cards.numbers(48, 10, "integers"), _UNKNOWN)
    reals = numbered(cards.numbers(50, 15, "reals"))
    cards.lines(int(ints.get(16, 0)))
    values = even = cards.numbers(int(ints.get(17, 0)), 10)
    beyond = cards.surplus(most_lines=1)  # Some files end in a stray line.
    origin = _origin(text[3])
    fields = timing(_start(ints, origin), origin, text[3])
    if not (rate := reals.get(2)):
        if len(values) % 2:
            raise InputError(
                "the header has no rate, and the samples are not pairs of time and value"
            )
        times, values = values.reshape(-1, 2).T
        even, rate = evenly_sampled(times, values)
        fields["start_time"] += timedelta(seconds=float(times[0]))
    check_peak(values, max(abs(reals.get(x, 0)) for x in (30, 32)), 1e-4)
    name = re.sub(r"(?i)^\s*station *= *|component *=.*", "", text[5]).strip()
    low_cut = reals.get(33, 0) if volume == 2 else 0
    places, remarks = _places(reals)
    trace = Trace(
        f"{ints[30]:.0f}" if ints.get(30, 0) > 0 else " ".join(re.findall(r"\w+", name)) or None,
        sampling_rate_hz=rate,
        data=even,
        scale=0.01,
        unit=ACCELERATION,
        band_low_hz=low_cut if 0 < low_cut < _HIGHEST_LOW_CUT_HZ else None,
        event_depth_km=reals.get(5),
        event_magnitude=next((reals[x] for x in (6, 8, 7) if reals.get(x)), None),
        elevation_m=reals.get(13),
        **fields,
        **places,
        **_direction(ints, text[5]),
        **mounting.sensor_at(name, int(ints.get(9, 0)), ints.get(19) in _STRUCTURES),
    )
    return Content(f"SMC V{volume}", "waveforms", [trace], remarks=remarks + beyond)


def _origin(line: str) -> datetime | None:
    found = re.match(r"\s*(\d{4}) +(\d\d?) +(\d\d?) +(\d\d):?(\d\d)\b", line)
    return instant(*found.groups()) if found else None


def _start(ints: Values, origin: datetime | None) -> datetime | None:
    """Film has no clock, and is given the earthquake's minute."""
    if not {2, 3, 4, 5} <= ints.keys():
        return None
    seconds = ints.get(6, 0) + ints.get(7, 0) / 1000
    start = instant(ints[2], 1, 1, ints[4], ints[5], seconds) + timedelta(ints[3] - 1)
    return None if start == origin and 7 not in ints else start


def _direction(ints: Values, line: str) -> Row:
    from_up = ints.get(13)
    if from_up in (0, 180):
        return mounting.direction("DOWN" if from_up else "UP")
    if from_up is not None and 14 in ints:
        return mounting.level(ints[14]) | {"dip_deg": from_up - 90}
    said = re.search(r"(?i)component *= *(\w+)", line)
    if not said and 14 in ints:
        return mounting.level(ints[14])
    return mounting.direction(stated(r"component *= *(\w+)", line, "the component")[1])


def _places(reals: Values) -> tuple[Row, list[Remark]]:
    """A west longitude that lost its sign shows if the other one, of site or event, kept its own."""
    site, event = reals.get(12), reals.get(4)
    remarks = []
    if site and event and abs(site + event) < _MIRRORED_DEG < abs(site) < 180 - _MIRRORED_DEG:
        reason = f"those of site and event are {site:g} and {event:g}; both are taken as west"
        remarks.append(Remark("doubted", "part", "longitude", reason))
        site, event = -abs(site), -abs(event)
    places = {"latitude": reals.get(11), "longitude": site}
    return places | {"event_latitude": reals.get(3), "event_longitude": event}, remarks
