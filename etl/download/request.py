"""What a download is asked for, checked before anything is connected to."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sitelake.etl.download.intervals import Interval, microseconds, now
from sitelake.etl.download.providers import Provider, find_provider
from sitelake.lake.errors import InputError

_FOR_EVENTS = ("min_magnitude", "max_magnitude", "max_distance_km", "event_provider")
_STATION = re.compile(r"([\w*?-]+\.)?[\w*?-]+", re.ASCII)
_SENSOR = re.compile(r"([\w*?]*\.)?([A-Z?]{2}|[A-Z]?\*[A-Z]?)", re.ASCII)


@dataclass(frozen=True)
class Request:
    provider: Provider
    event_provider: Provider
    span: Interval
    centre: tuple[float, float] | None
    radius_km: float | None
    stations: Sequence[str]
    sensors: Sequence[str]
    min_magnitude: float | None
    max_magnitude: float | None
    max_distance_km: float | None
    noise: bool
    connections: int
    refresh: bool
    dry_run: bool

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Request":
        made: dict[str, Any] = {
            "provider": find_provider(settings["provider"]),
            "event_provider": find_provider(
                settings["event_provider"] or settings["provider"], for_events=True
            ),
            "span": (microseconds(settings["since"]), microseconds(settings["until"])),
            "stations": [x.upper() for x in settings["stations"] or ()],
            "sensors": [x.upper() for x in settings["sensors"] or ()],
        }
        request = cls(**{x: made[x] if x in made else settings[x] for x in cls.__annotations__})
        request._check_choice()
        if request.noise and (given := [x for x in _FOR_EVENTS if settings[x] is not None]):
            raise InputError(f"--{given[0].replace('_', '-')} is for earthquakes, not for --noise")
        if request.span[0] >= request.span[1]:
            raise InputError(
                f"--since {settings['since']} is not before --until {settings['until']}"
            )
        if request.span[0] >= now():
            raise InputError(f"--since {settings['since']} is in the future")
        return request

    def _check_choice(self) -> None:
        for name in self.stations:
            if not _STATION.fullmatch(name):
                raise InputError(f"--station {name} should be as CI.CLC, CLC or CI.*")
        for name in self.sensors:
            if not _SENSOR.fullmatch(name):
                raise InputError(f"--sensor {name} should be as HN, 00.HH or ?H, with no component")
        if not self.centre and not self.stations:
            raise InputError("say where: give --centre and --radius-km, or --station")
        if self.centre and not (abs(self.centre[0]) <= 90 and abs(self.centre[1]) <= 360):
            raise InputError(
                "--centre {:g},{:g} is not on the globe; give LAT,LON".format(*self.centre)
            )
        if self.radius_km is None and (self.centre or not self.noise):
            raise InputError(
                f"give --radius-km, from {'the centre' if self.centre else 'a station to its earthquakes'}"
            )
        if self.radius_km and self.noise and not self.centre:
            raise InputError("with --noise, --radius-km needs --centre")
        least, most = self.min_magnitude, self.max_magnitude
        if least is not None and most is not None and least > most:
            raise InputError(f"--min-magnitude {least:g} is above --max-magnitude {most:g}")
