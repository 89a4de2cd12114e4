"""Which of a centre's channels are wanted."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any
from urllib.parse import quote

from sitelake.etl.download.centre import Query
from sitelake.etl.download.intervals import Interval
from sitelake.etl.readers.waveforms.trace import sensor_name, station_name

GROUND_MOTION = "?H?,?L?,?N?,?G?,?P?"
FAST_SENSORS = ("H?", "E?", "D?", "C?")
"""SEED's bands of 80 to 1,000 Hz. The recipes reach 30 Hz, which slower copies do not."""
_NAMES_A_QUERY = 50
_FOREVER = 1 << 62


@dataclass(frozen=True, order=True)
class Sensor:
    network: str
    station: str
    location: str
    instrument: str
    """A channel's code, without its component."""

    def __str__(self) -> str:
        """`CI.CLC..HH`, safe as a file's name."""
        return ".".join(quote(x, safe="") for x in vars(self).values())

    @property
    def station_id(self) -> str:
        return station_name(self.network, self.station)

    @property
    def name(self) -> str:
        return sensor_name(self.location, self.instrument + "Z")

    def query(self, components: str) -> Query:
        return {
            "network": self.network,
            "station": self.station,
            "location": self.location or "--",
            "channel": ",".join(self.instrument + x for x in components),
        }

    def fits(self, pattern: str) -> bool:
        """`HN` at any location, `00.HN` at one, or `.HN` at the blank one."""
        located = f"{self.location}.{self.instrument}"
        return fnmatchcase(located if "." in pattern else self.instrument, pattern)

    def is_at(self, name: str) -> bool:
        return fnmatchcase(f"{self.network}.{self.station}", name if "." in name else f"*.{name}")


@dataclass(frozen=True)
class Epoch:
    """A channel, while it stayed as it was."""

    sensor: Sensor
    component: str
    interval: Interval
    latitude: float
    longitude: float
    rate_hz: float
    restricted: bool


def epochs_of(inventory: Any) -> Iterator[Epoch]:
    for network in inventory:
        for station in network:
            for x in station:
                start = x.start_date.ns // 1000 if x.start_date else -_FOREVER
                end = x.end_date.ns // 1000 if x.end_date else _FOREVER
                yield Epoch(
                    Sensor(network.code, station.code, x.location_code.strip("- "), x.code[:-1]),
                    x.code[-1:],
                    (start, end),
                    float(x.latitude),
                    float(x.longitude),
                    float(x.sample_rate or 100),
                    (x.restricted_status or station.restricted_status or network.restricted_status)
                    == "closed",
                )


def station_queries(names: Sequence[str], circle: Query) -> Iterator[Query]:
    """A station that is named in full is wanted wherever it is; a wildcard keeps to the circle."""
    groups = defaultdict(list)
    for name in sorted(names or ["*"]):
        network, _, station = name.rpartition(".")
        groups[network or "*", bool(re.search(r"[*?]", station))].append(station)
    for (network, wild), codes in groups.items():
        for first in range(0, len(codes), _NAMES_A_QUERY):
            stations = ",".join(codes[first : first + _NAMES_A_QUERY])
            query = {"network": network, "station": stations, "channel": GROUND_MOTION}
            yield {**query, **(circle if wild else {})}
