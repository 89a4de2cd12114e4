"""What `intensity` stores and returns."""

from sitelake.analytics.result import Result, Stored
from sitelake.analytics.tables import N_EVENTS, N_STATIONS, TREND
from sitelake.lake.schema import REAL, TEXT, Column, Table
from sitelake.lake.tables import common as c
from sitelake.lake.tables.derived import COMPLETE, INTENSITY, LACKS, PGV

RECORD_INTENSITY = Table(
    "record_intensity",
    "record",
    (
        c.RECORD_ID,
        c.EVENT_ID,
        c.STATION_ID,
        INTENSITY.described("JMA instrumental intensity, unrounded; NULL if clipped."),
        Column("reported", REAL, "Rounded to two decimals, with the second then dropped."),
        Column("scale", TEXT, "0, 1, 2, 3, 4, 5-, 5+, 6-, 6+ or 7."),
        Column("pga_m_s2", REAL, "The largest component's peak acceleration."),
        PGV,
        COMPLETE,
        c.SENSOR,
        c.RUN_ID,
        LACKS,
    ),
    order=("event_id", "station_id", "sensor"),
)


_COEFFICIENT = Column(
    "coefficient", REAL, "Added intensity, against the reference class or the mean."
)


STATION_COEFFICIENTS = Table(
    "station_coefficients",
    "station",
    (
        c.STATION_ID,
        c.SENSOR,
        _COEFFICIENT,
        Column(
            "error", REAL, "Its standard error against the mean station, whatever the reference."
        ),
        N_EVENTS,
        c.RUN_ID,
    ),
    order=("station_id",),
)


CLASS_COEFFICIENTS = Table(
    "class_coefficients",
    "land class",
    (
        Column("class", TEXT, "A value of the station table's column that was chosen."),
        _COEFFICIENT,
        Column("sigma", REAL, "Standard deviation over the class's stations."),
        N_STATIONS,
        c.RUN_ID,
    ),
    order=("coefficient",),
)


EVENT_TERMS = Table(
    "event_terms",
    "event in the regression for station coefficients",
    (c.EVENT_ID, *TREND, N_STATIONS, c.RUN_ID),
    order=("event_id",),
)


class IntensityResult(Result):
    records = Stored(RECORD_INTENSITY)
    station_coefficients = Stored(STATION_COEFFICIENTS)
    class_coefficients = Stored(CLASS_COEFFICIENTS)
    event_terms = Stored(EVENT_TERMS)
