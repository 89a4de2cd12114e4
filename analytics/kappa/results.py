"""What `kappa` stores and returns."""

from sitelake.analytics.result import Result, Stored
from sitelake.analytics.tables import METHOD, N_EVENTS
from sitelake.lake.schema import REAL, Column, Table
from sitelake.lake.tables import common as c

SITE_KAPPA = Table(
    "site_kappa",
    "method and station",
    (
        METHOD,
        c.STATION_ID,
        c.SENSOR,
        Column("kappa0_s", REAL, "κ at no distance."),
        Column("error_s", REAL, "Its standard error, with that of the path's share."),
        Column("sigma_s", REAL, "The deviation of the station's records about the line."),
        N_EVENTS,
        Column("kappa_s_per_km", REAL, "The path's share, common to the network."),
        Column("error_s_per_km", REAL, "Its standard error; NULL if it was given."),
        c.RUN_ID,
    ),
    order=("method", "station_id"),
)

RECORD_KAPPA = Table(
    "record_kappa",
    "method and record",
    (
        METHOD,
        c.RECORD_ID,
        c.EVENT_ID,
        c.STATION_ID,
        c.SENSOR,
        Column("r_km", REAL, "The distance R that was used."),
        Column("kappa_s", REAL, "The slope of ln amplitude against frequency, over −π."),
        Column("error_s", REAL, "Its standard error, from the spectrum's roughness alone."),
        Column("from_hz", REAL, "The lowest frequency fitted."),
        Column("to_hz", REAL, "The highest."),
        c.RUN_ID,
    ),
    order=("method", "station_id", "record_id"),
)


class KappaResult(Result):
    sites = Stored(SITE_KAPPA)
    records = Stored(RECORD_KAPPA)

    def summary(self) -> str:
        slope, error = self.sites.select("kappa_s_per_km", "error_s_per_km").row(0)
        known = "as given" if error is None else f"± {100 * error:.4f}"
        return f"The path adds {100 * slope:.4f} s per 100 km {known}"
