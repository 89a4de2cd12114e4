"""The results of spectral ratios."""

from sitelake.lake.schema import INTEGER, REAL, SINGLE, TEXT, Column, Table
from sitelake.lake.tables import common as c

METHOD = Column("method", TEXT, "The method, such as ssr; a suffix such as _ud names a component.")
N_EVENTS = Column("n_events", INTEGER, "Number of events used.")
SIGMA = Column("sigma_log10", REAL, "Standard deviation of log10 over events, with n − 1.")
ERROR = Column("error_log10", REAL, "Standard error of the value's log10.")
TARGET = Column("target_id", TEXT, "The station in the numerator.")
REFERENCE = Column("reference_id", TEXT, "The station in the denominator.")
SELECTION = Column("selection", TEXT, "all events, or the equidistant ones.")

SITE_AMPLIFICATION = Table(
    "site_amplification",
    "method, station and frequency",
    (
        METHOD,
        c.STATION_ID,
        c.FREQUENCY,
        Column("amplification", REAL, "Geometric mean over events."),
        SIGMA,
        N_EVENTS,
        ERROR,
        Column("amplification_low", REAL, "Lower end of an inversion's 95% interval."),
        Column("amplification_high", REAL, "Its upper end."),
        c.SENSOR,
        Column("reference", TEXT, "What the amplification is relative to."),
        c.RUN_ID,
    ),
    order=("method", "station_id", "frequency_hz"),
)

PSR_PAIRS = Table(
    "psr_pairs",
    "ordered pair of stations and selection",
    (
        TARGET,
        REFERENCE,
        SELECTION,
        Column("separation_km", REAL, "Distance between the two stations."),
        N_EVENTS.described("Events usable at both stations somewhere in the band."),
        SIGMA.described("The curve's sigma averaged over the band, weighted by Hz."),
        Column("coverage", REAL, "Share of the band, in Hz, at which the curve has a sigma."),
        c.RUN_ID,
    ),
    order=("selection", "target_id", "reference_id"),
)

PSR_CURVES = Table(
    "psr_curves",
    "ordered pair of stations, selection and frequency",
    (
        TARGET,
        REFERENCE,
        SELECTION,
        c.FREQUENCY,
        Column("psr", SINGLE, "Geometric mean over events of the path-and-site ratio."),
        Column(SIGMA.name, SINGLE, SIGMA.description),
        N_EVENTS,
        c.RUN_ID,
    ),
    order=("selection", "target_id", "reference_id", "frequency_hz"),
)

PSR_DISTANCE = Table(
    "psr_distance",
    "target and selection",
    (
        TARGET.described("The target; NULL for all pairs pooled, each counted once."),
        SELECTION,
        Column("n_pairs", INTEGER, "Pairs with a sigma and a separation."),
        Column("slope_per_km", REAL, "Least-squares slope of sigma on separation."),
        Column("intercept", REAL, "That line at zero separation."),
        Column("pearson_r", REAL, "Correlation of sigma with separation; needs three pairs."),
        Column("spearman_r", REAL, "The same, of their ranks."),
        Column("p_value", REAL, "Two-sided Mantel test of pearson_r; pooled rows only."),
        c.RUN_ID,
    ),
    order=("selection", "target_id"),
)

TABLES = (SITE_AMPLIFICATION, PSR_PAIRS, PSR_CURVES, PSR_DISTANCE)
