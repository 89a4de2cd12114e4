"""What is planted: earthquakes, a path, and layered sites."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np

from sitelake.analytics.numerics import layers
from sitelake.analytics.numerics.layers import Layer, Profile
from sitelake.etl import brune
from sitelake.etl.geodesy import distance_and_azimuth

CENTRE = (36.6, 140.4)
ROCK = Layer(0, 1500, 2300, 0.0, 3000)
_KM_PER_DEGREE = 111.0

# East and north in km, then each soil layer's thickness in m and Vs in m/s.
_SITES: tuple[tuple[str, float, float, tuple[tuple[float, float], ...]], ...] = (
    ("SYN001", 0, 0, ()),
    ("SYN002", 1.5, 1, ((25, 300),)),
    ("SYNH03", -3, 2, ((15, 220), (45, 420))),
    ("SYN004", 6, -4, ((100, 400),)),
    ("SYN005", -9, -7, ((12, 330),)),
    ("SYN006", 12, 11, ((60, 350), (120, 700))),
    ("SYN007", -18, 14, ()),
    ("SYNH08", 22, -15, ((40, 320),)),
    ("SYN009", -24, -22, ((30, 520),)),
    ("SYN010", 28, 27, ((20, 250), (60, 550))),
)


@dataclass(frozen=True)
class Site:
    code: str
    latitude: float
    longitude: float
    profile: Profile
    borehole_m: float | None = None

    @property
    def soil_m(self) -> float:
        return sum(layer.thickness_m for layer in self.profile[:-1])

    @property
    def landform(self) -> str:
        return "mountain" if not self.soil_m else "terrace" if self.soil_m <= 30 else "lowland"

    def amplification(self, frequency_hz: np.ndarray) -> np.ndarray:
        return np.asarray(np.abs(layers.amplification(self.profile, frequency_hz)))


@dataclass(frozen=True)
class Earthquake:
    origin_time: datetime
    latitude: float
    longitude: float
    depth_km: float
    mw: float
    stress_drop_pa: float

    @property
    def moment_nm(self) -> float:
        return float(brune.moment_nm(self.mw))

    @property
    def corner_hz(self) -> float:
        return float(brune.corner_hz(self.moment_nm, self.stress_drop_pa))

    def epicentral_km(self, site: Site) -> float:
        km, _ = distance_and_azimuth(self.latitude, self.longitude, site.latitude, site.longitude)
        return float(km)

    def hypocentral_km(self, site: Site) -> float:
        return float(np.hypot(self.epicentral_km(site), self.depth_km))


@dataclass(frozen=True)
class World:
    seed: int
    sites: tuple[Site, ...]
    earthquakes: tuple[Earthquake, ...]
    missing: float = 0.0
    """The share of the recordings that never happened."""
    q: tuple[float, float] = (114.0, 0.92)
    vs_km_s: float = 3.5
    scatter_log10: float = 0.15
    """Each event's motion departs from the model by a random field of this deviation."""
    scatter_range_km: float = 40.0
    """The field's correlation falls as exp(−d / range), so near stations depart alike."""
    noise_m_s2: float = 2e-5

    def separations_km(self) -> np.ndarray:
        latitudes, longitudes = np.array([(x.latitude, x.longitude) for x in self.sites]).T
        return distance_and_azimuth(latitudes[:, None], longitudes[:, None], latitudes, longitudes)[
            0
        ]

    def site(self, code: str) -> Site:
        return next(site for site in self.sites if site.code == code)


def make_world(
    seed: int = 1, n_events: int = 32, n_sites: int = len(_SITES), **changes: float
) -> World:
    """SYN001 and SYN007 are on rock, and the SYNH stations have a borehole into it."""
    random = np.random.default_rng(seed)
    sites = []
    for code, east, north, soils in _SITES[:n_sites]:
        profile = (*(Layer(h, vs, 1900, 0.04, max(1500, 2 * vs)) for h, vs in soils), ROCK)
        site = Site(code, *_place(east, north, 4), profile)
        sites.append(replace(site, borehole_m=site.soil_m + 10) if code[3] == "H" else site)
    earthquakes = []
    for i in range(n_events):
        km, angle = random.uniform(5, 90), random.uniform(0, 2 * np.pi)
        earthquakes.append(
            Earthquake(
                datetime(2024, 1, 1, tzinfo=UTC)
                + timedelta(days=9 * i, seconds=random.uniform(0, 8e4)),
                *_place(km * np.sin(angle), km * np.cos(angle), 3),
                depth_km=float(random.integers(8, 31)),
                mw=round(random.uniform(4.0, 5.4), 1),
                stress_drop_pa=brune.USUAL_STRESS_DROP_PA * 10 ** random.normal(0.1, 0.2),
            )
        )
    return World(seed, tuple(sites), tuple(earthquakes), **changes)  # type: ignore[arg-type]


def _place(east_km: float, north_km: float, decimals: int) -> tuple[float, float]:
    """Rounded as NIED's headers round them, so that the files tell the whole truth."""
    east_degrees = east_km / (_KM_PER_DEGREE * np.cos(np.radians(CENTRE[0])))
    return (
        round(CENTRE[0] + north_km / _KM_PER_DEGREE, decimals),
        round(float(CENTRE[1] + east_degrees), decimals),
    )
