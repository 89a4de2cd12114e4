"""Layered profiles from a user's table, top layer first and the half-space last."""

from collections import defaultdict

from sitelake.analytics.numerics.layers import Layer, Profile
from sitelake.etl.metadata.names import Stations
from sitelake.etl.readers.tables.named import named_table
from sitelake.etl.readers.tables.table import STATION, Layout
from sitelake.lake.errors import InputError
from sitelake.lake.snapshot import Snapshot

USUAL_DENSITY_KG_M3, USUAL_DAMPING = 1900.0, 0.02
LAYOUT = Layout(
    "a profile",
    {
        **STATION,
        "thickness_m": ("thickness", "hm", "h"),
        "vs_m_s": ("vs",),
        "vp_m_s": ("vp",),
        "density_kg_m3": ("density", "rho"),
        "density_g_cm3": ("densitytm3",),
        "damping": ("dampingratio",),
        "damping_percent": ("dampingratiopercent", "dampingpct"),
    },
    [("thickness_m", "vs_m_s")],
)


def read_profiles(path: object, snapshot: Snapshot) -> dict[str | None, Profile]:
    """By station, or under None if the table names no station."""
    with named_table(path, LAYOUT) as table:
        stations = table.station_ids() if "station_id" in table else [None] * len(table.rows)
        names = Stations(snapshot.read("stations")["station_id"]).listed(filter(None, stations))
        densities = table.numbers("density_kg_m3", 500, 6000)
        if "density_kg_m3" not in table:
            densities = [x and 1000 * x for x in table.numbers("density_g_cm3", 0.5, 6)]
        dampings = table.numbers("damping", 0, 0.4)
        if "damping" not in table:
            dampings = [x and x / 100 for x in table.numbers("damping_percent", 0, 40)]
        layers = defaultdict(list)
        for station, thickness, vs, density, damping, vp in zip(
            stations,
            table.numbers("thickness_m", 0, 1e5),
            table.required("vs_m_s", table.numbers("vs_m_s", 10, 6000)),
            densities,
            dampings,
            table.numbers("vp_m_s", 20, 12_000),
            strict=True,
        ):
            damping = USUAL_DAMPING if damping is None else damping
            layer = Layer(thickness or 0, vs, density or USUAL_DENSITY_KG_M3, damping, vp)
            layers[station and names.get(station, station)].append(layer)
        if any(not layer.thickness_m for profile in layers.values() for layer in profile[:-1]):
            raise InputError("only the last layer, the half-space, may lack a thickness")
    return {station: tuple(profile) for station, profile in layers.items()}
