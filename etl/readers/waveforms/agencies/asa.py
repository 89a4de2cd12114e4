"""Mexico's ASA 2.0 (UNAM, CICESE): up to twelve channels side by side, in gal."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime, timedelta

from sitelake.etl.readers.content import Content, Row
from sitelake.etl.readers.waveforms.agencies import mounting
from sitelake.etl.readers.waveforms.agencies.cards import Cards, fields
from sitelake.etl.readers.waveforms.agencies.wording import (
    instant,
    magnitude_in,
    number_in,
    place_in,
)
from sitelake.etl.readers.waveforms.headers import check_length, check_peak
from sitelake.etl.readers.waveforms.trace import Trace, timing
from sitelake.etl.units import parse_unit
from sitelake.lake.errors import InputError

SIGNATURE = re.compile(
    r"(?i)(?:.*\n){0,30}?\s*ARCHIVO EST.{1,2}NDAR DE ACELERACI.{1,2}N *:\s*VERSI.{1,2}N DEL FORMATO"
)

_WIDTH, _MOST_SURPLUS_ROWS = 10, 100
_MONTHS = ("ENE", "FEB", "MAR", "ABR", "MAY", "JUN", "JUL", "AGO", "SEP", "OCT", "NOV", "DIC")


class _Header:
    """Values by the start of their key, whose spaces, punctuation, accents and case vary."""

    def __init__(self, lines: Sequence[str]) -> None:
        self._entries: list[list[str]] = [["", ""]]
        for line in lines:
            key, _, value = line.partition(":")
            if key := re.sub("[^A-Z0-9]", "", unicodedata.normalize("NFKD", key).upper()):
                self._entries.append([key, value.strip()])
            else:
                self._entries[-1][1] += " " + value.strip()

    def text(self, key: str) -> str:
        return " ".join(self._all(key)[:1]).strip()

    def each(self, key: str) -> list[str]:
        """A value for each channel. Channels 7 to 12 have a line of their own."""
        return [x.strip() for line in self._all(key) for x in line.rstrip("/ ").split("/")[1:]]

    def numbers(self, key: str, count: int) -> list[float]:
        found = [number_in(x, "^", "$") or 0 for x in self.each(key)]
        if len(found) < count or min(found[:count]) <= 0:
            raise InputError(f"the header's {key} lacks a number for each of {count} channels")
        return found[:count]

    def _all(self, key: str) -> list[str]:
        return [value for name, value in self._entries if name.startswith(re.sub(r"\W", "", key))]


def read(data: bytes) -> Content:
    cards = Cards(data)
    header = _Header(cards.until(r"\s*DATOS DE ACELERACI.{1,2}N *:", "DATOS DE ACELERACION"))
    for _ in range(2):
        cards.until(r"\s*-{5}", "the ruler over the samples")
    if not (aims := [_direction(x) for x in header.each("ORIENTACION")]):
        raise InputError("the header lacks ORIENTACION")
    counts = [int(x) for x in header.numbers("NUM. TOTAL DE MUESTRAS", len(aims))]
    steps = header.numbers("INTERVALO DE MUESTREO", len(aims))
    before, rows = cards.taken, cards.at_most(max(counts))
    check_length(len(rows), max(counts))
    peaks = dict(enumerate(header.each("ACEL. MAX.(GAL)")))
    unit, scale = parse_unit(re.split(r"[\s(]", header.text("UNIDADES DE LOS DATOS") or "gal")[0])
    common: Row = _common(header) | {"unit": unit, "scale": scale}
    # Nothing says where the channels are, so several of one direction cannot be taken for the ground's.
    crowded = len({x["channel"] for x in aims}) < len(aims)
    traces = []
    for i, (aim, count, step) in enumerate(zip(aims, counts, steps, strict=True)):
        values = fields([x[i * _WIDTH : (i + 1) * _WIDTH] for x in rows[:count]], _WIDTH, before)
        if number_in(peaks.get(i, ""), "^", "$"):
            check_peak(values, peaks[i])
        sensor = mounting.sensor_at("", i + 1, crowded)
        traces.append(Trace(sampling_rate_hz=1 / step, data=values, **common, **aim, **sensor))
    return Content("ASA", "waveforms", traces, remarks=cards.surplus(_MOST_SURPLUS_ROWS))


def _direction(text: str) -> Row:
    """`N90E`, `V`, or either with its polarity: `V;+`."""
    aim = mounting.direction(text.strip("+-; "))
    if "-" not in (text[:1], text[-1:]):
        return aim
    return mounting.level(aim["azimuth_deg"] + 180) if "azimuth_deg" in aim else dict(mounting.DOWN)


def _common(header: _Header) -> Row:
    date = _date(header.text("FECHA DEL SISMO"))
    origin, start = (_on(date, header.text(x)) for x in ("HORA EPICENTRO", "HORA DE LA PRIMERA"))
    if start and origin:  # The first sample has no date, and may lie across midnight.
        start += timedelta(round((origin - start) / timedelta(1)))
    return {
        "station_id": header.text("CLAVE DE LA ESTACION") or None,
        "elevation_m": number_in(header.text("ALTITUD")),
        "event_depth_km": number_in(header.text("PROFUNDIDAD FOCAL")),
        "event_magnitude": magnitude_in(header.text("MAGNITUD")),
        **place_in(header.text("COORDENADAS DE LA ESTACION")),
        **place_in(header.text("COORDENADAS DEL EPICENTRO"), "event_"),
        **timing(start, origin, "-".join(date)),
    }


def _date(text: str) -> tuple[str, ...]:
    if found := re.search(r"(\d{4})[/-](\d\d?)[/-](\d\d?)", text):
        return found.groups()
    found = re.search(r"(\d\d?)\W+(?:DE\W+)?([A-Z]{3})\w*\W+(?:DEL?\W+)?(\d{4})", text.upper())
    if not found or found[2] not in _MONTHS:
        raise InputError(f"cannot read the header's FECHA DEL SISMO {text[:40]!r}")
    return found[3], str(_MONTHS.index(found[2]) + 1), found[1]


def _on(date: Sequence[str], text: str) -> datetime | None:
    clock = re.search(r"(\d\d?): ?(\d\d?)(?:: ?(\d+\.?\d*))?", text)
    return instant(*date, *clock.groups("0")) if clock else None
