"""What `flatfile` stores and returns."""

from sitelake.analytics.result import Result, Stored
from sitelake.lake.errors import counted
from sitelake.lake.schema import REAL, TIME, Column, Table
from sitelake.lake.tables import common as c
from sitelake.lake.tables.derived import DIRECTION, HIGHPASS, LOWPASS

FLATFILE = Table(
    "flatfile",
    "record with a usable period, followed by its PSA in g as `SA(T)`, and your station columns",
    (
        c.RECORD_ID,
        c.EVENT_ID,
        c.STATION_ID,
        c.SENSOR,
        Column("event_time", TIME, "The origin time."),
        Column("event_latitude", REAL, "Degrees north."),
        Column("event_longitude", REAL, "Degrees east."),
        Column("event_depth", REAL, "Depth of the hypocentre, in km."),
        Column("magnitude", REAL, "As given, on the catalogue's own scale."),
        Column("station_latitude", REAL, "Degrees north."),
        Column("station_longitude", REAL, "Degrees east."),
        Column("elevation_m", REAL, "The sensor's height above sea level."),
        Column("sensor_depth_m", REAL, "Its depth below the surface."),
        Column("repi", REAL, "Epicentral distance, in km."),
        Column("rhypo", REAL, "Hypocentral distance, in km."),
        Column("back_azimuth_deg", REAL, "Direction from the station to the epicentre."),
        DIRECTION,
        HIGHPASS,
        LOWPASS,
        Column("shortest_period", REAL, "The shortest usable period, in s."),
        Column("longest_period", REAL, "The longest."),
        Column(
            "PGA", REAL, "Peak acceleration, in g. This and what follows is NULL if not usable."
        ),
        Column("PGV", REAL, "Peak velocity, in cm/s."),
        Column("CAV", REAL, "Cumulative absolute velocity, in g·s."),
        Column("IA", REAL, "Arias intensity, in m/s."),
        Column("RSD575", REAL, "The 5–75% duration, in s."),
        Column("RSD595", REAL, "The 5–95% duration, in s."),
        c.RUN_ID,
    ),
    order=("event_id", "station_id"),
    open_ended=True,
)


class FlatfileResult(Result):
    records = Stored(FLATFILE)

    def summary(self) -> str:
        events, stations = (self.records[f"{x}_id"].n_unique() for x in ("event", "station"))
        records = counted(len(self.records), "record")
        return f"{records} of {counted(events, 'event')} at {counted(stations, 'station')}"
