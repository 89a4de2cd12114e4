"""JMA intensity, station coefficients and maps."""

from sitelake.lake.schema import BOOLEAN, INTEGER, REAL, TEXT, Column, Table
from sitelake.lake.tables import common as c
from sitelake.lake.tables.inversion import N_STATIONS
from sitelake.lake.tables.ratios import N_EVENTS

INTENSITY = Column("intensity", REAL, "JMA instrumental intensity, unrounded.")
PGV = Column("pgv_m_s", REAL, "The largest component's peak velocity, above 0.1 Hz.")
COMPLETE = Column(
    "complete", BOOLEAN, "False if some of the strong motion is lost, or is another earthquake's."
)
_PLACE = (c.LATITUDE, c.LONGITUDE)

GROUND_MOTION = Table(
    "ground_motion",
    "record whose intensity has been computed",
    (c.RECORD_ID, INTENSITY, PGV, COMPLETE),
    order=("record_id",),
)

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

_TREND = (
    Column("c0", REAL, "The trend of intensity is c0 − c1 r − 1.89 log10(r + 5), with r in km."),
    Column("c1", REAL, "Its loss per km."),
)
EVENT_TERMS = Table(
    "event_terms",
    "event in the regression for station coefficients",
    (c.EVENT_ID, *_TREND, N_STATIONS, c.RUN_ID),
    order=("event_id",),
)

INTENSITY_GRID = Table(
    "intensity_grid",
    "cell of the latest intensity map",
    (
        *_PLACE,
        INTENSITY,
        Column("sigma", REAL, "The kriging deviation, nugget included."),
        c.RUN_ID,
    ),
)

_VALIDATION = (
    *_PLACE,
    Column("observed", REAL, "The value at the surface."),
    Column("trend", REAL, "The trend alone, with the site term."),
    Column("predicted", REAL, "The map's value; for leave_one_out, without this position's."),
    Column("sigma", REAL, "The kriging deviation of that; in log10 unless it is intensity."),
    Column("site_term", REAL, "What the ground adds here; 0 with no site terms."),
    Column("distance_km", REAL, "To the fault, or else to the hypocentre."),
    c.STATION_ID,
    Column("kind", TEXT, "leave_one_out, or independent for the second set of stations."),
    c.RUN_ID,
)
INTENSITY_VALIDATION = Table(
    "intensity_validation", "observation of the latest intensity map", _VALIDATION
)

QUANTITY = Column("quantity", TEXT, "intensity, pga, pgv, f0 or amplification.")
QUANTITY_GRID = Table(
    "quantity_grid",
    "other quantity and cell of its latest map",
    (
        QUANTITY,
        *_PLACE,
        Column("value", REAL, "In m/s², m/s, Hz, or as a factor."),
        Column("sigma_log10", REAL, "The kriging deviation, nugget included."),
        c.RUN_ID,
    ),
)
QUANTITY_VALIDATION = Table(
    "quantity_validation", "other quantity and observation", (QUANTITY, *_VALIDATION)
)

MAP_MODELS = Table(
    "map_models",
    "quantity mapped",
    (
        QUANTITY,
        c.EVENT_ID.described("The earthquake, if it is one of the lake's."),
        *(x.described(f"The epicentre's {x.name}.") for x in _PLACE),
        *_TREND,
        Column("correlation_km", REAL, "The residuals' covariance is sill · exp(−d / this)."),
        Column("sill", REAL, "Their correlated variance."),
        Column("nugget", REAL, "Their uncorrelated variance."),
        Column("site_terms", TEXT, "Where the site terms came from, or none."),
        Column("level", TEXT, "surface, or base if the grid has no site terms to add back."),
        Column("cell_km", REAL, "The grid's spacing."),
        Column("n_observations", INTEGER, "Observations used."),
        Column("trend_rms", REAL, "Root mean square error of the trend alone."),
        Column("leave_one_out_rms", REAL, "The same of the map, each position left out in turn."),
        Column("independent_rms", REAL, "The same at the second set of stations."),
        c.RUN_ID,
    ),
)

TABLES = (
    RECORD_INTENSITY,
    STATION_COEFFICIENTS,
    CLASS_COEFFICIENTS,
    EVENT_TERMS,
    INTENSITY_GRID,
    INTENSITY_VALIDATION,
    QUANTITY_GRID,
    QUANTITY_VALIDATION,
    MAP_MODELS,
)
