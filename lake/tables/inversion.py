"""The results of separating source, path and site, and of comparing methods."""

from sitelake.lake.schema import INTEGER, REAL, SINGLE, TEXT, Column, Table
from sitelake.lake.tables import common as c
from sitelake.lake.tables.ratios import ERROR, METHOD

N_STATIONS = Column("n_stations", INTEGER, "Number of stations used.")
LOW = Column("low_hz", REAL, "Bottom of the band.")
HIGH = Column("high_hz", REAL, "Top of the band.")


def _interval(name: str) -> tuple[Column, Column]:
    return (
        Column(f"{name}_low", REAL, f"Lower end of the 95% interval of {name}."),
        Column(f"{name}_high", REAL, "Its upper end; NULL if it has none."),
    )


PATH_Q = Table(
    "path_q",
    "method and frequency",
    (
        METHOD,
        c.FREQUENCY,
        Column("q", REAL, "The quality factor; NULL unless resolved or fixed."),
        *_interval("q"),
        Column("status", TEXT, "resolved, fixed, unresolved or negative."),
        Column("inverse_q", REAL, "1/Q as solved, whatever its sign."),
        Column("inverse_q_error", REAL, "Its standard error."),
        c.RUN_ID,
    ),
    order=("method", "frequency_hz"),
)

PATH_Q_FIT = Table(
    "path_q_fit",
    "method whose Q follows a power law",
    (
        METHOD,
        Column("q0", REAL, "Q at 1 Hz in Q = q0 f^exponent."),
        Column("exponent", REAL, "The power of frequency."),
        *_interval("q0"),
        *_interval("exponent"),
        Column("vs_km_s", REAL, "The velocity assumed; the data fix only Q × Vs."),
        LOW,
        HIGH,
        c.RUN_ID,
    ),
)

PATH_ATTENUATION = Table(
    "path_attenuation",
    "method, frequency and distance of a non-parametric inversion",
    (
        METHOD,
        c.FREQUENCY,
        Column("distance_km", REAL, "Hypocentral distance."),
        Column(
            "attenuation", REAL, "Spreading and absorption together; 1/R at the least distance."
        ),
        ERROR,
        c.RUN_ID,
    ),
    order=("method", "frequency_hz", "distance_km"),
)

SOURCE_SPECTRA = Table(
    "source_spectra",
    "method, event and frequency",
    (
        METHOD,
        c.EVENT_ID,
        c.FREQUENCY,
        Column("amplitude_m_s", REAL, "Fourier acceleration at 1 km, on the reference's ground."),
        Column("moment_nm", REAL, "The same as a moment-rate spectrum; NULL for the vertical."),
        ERROR,
        N_STATIONS,
        c.RUN_ID,
    ),
    order=("method", "event_id", "frequency_hz"),
)

SOURCE_PARAMETERS = Table(
    "source_parameters",
    "method and event",
    (
        METHOD,
        c.EVENT_ID,
        Column("moment_nm", REAL, "Seismic moment; NULL if the corner lies below the usable band."),
        Column("mw", REAL, "(log10 moment − 9.1) / 1.5."),
        Column("corner_hz", REAL, "Corner frequency; NULL if it lies outside the usable band."),
        Column("stress_drop_pa", REAL, "Brune's stress drop."),
        Column("misfit_log10", REAL, "Root mean square departure from the ω² model."),
        N_STATIONS,
        Column("basis", TEXT, "fit, andrews, or what was given."),
        c.RUN_ID,
    ),
    order=("method", "event_id"),
)

RESIDUALS = Table(
    "residuals",
    "method, record and frequency of an inversion",
    (
        METHOD,
        c.RECORD_ID,
        c.FREQUENCY,
        Column("residual_log10", SINGLE, "Observed less predicted."),
        c.RUN_ID,
    ),
    row_group_rows=1_000_000,
)

INVERSION_DROPPED = Table(
    "inversion_dropped",
    "station or event that an inversion left out, and reason",
    (
        METHOD,
        Column("kind", TEXT, "station or event."),
        Column("id", TEXT, "Its identifier."),
        Column("reason", TEXT, "too few records, not connected, or poorly determined."),
        Column("n_frequencies", INTEGER, "At how many frequencies."),
        LOW.described("The lowest of them."),
        HIGH.described("The highest of them."),
        c.RUN_ID,
    ),
    order=("method", "kind", "id", "reason"),
)

METHOD_AGREEMENT = Table(
    "method_agreement",
    "pair of methods, station and band",
    (
        Column("method_a", TEXT, "The method in the numerator."),
        Column("method_b", TEXT, "The method in the denominator."),
        c.STATION_ID.described("NULL for all stations pooled."),
        Column("band", TEXT, "all, peak (around method_b's peak), or a range in Hz."),
        Column("n_values", INTEGER, "Stations × frequencies compared."),
        Column("within_2", REAL, "Share of them that agree within a factor of 2."),
        Column("within_3", REAL, "Share within a factor of 3."),
        Column("pearson_r", REAL, "Correlation of the two log amplifications."),
        Column("median_ratio", REAL, "Median of a over b."),
        Column("peak_a_hz", REAL, "The station's peak frequency by method_a."),
        Column("peak_b_hz", REAL, "The same by method_b."),
        c.RUN_ID,
    ),
)

METHOD_CURVES = Table(
    "method_curves",
    "method, station and frequency of a comparison",
    (
        METHOD,
        c.STATION_ID,
        c.FREQUENCY.described("Frequency, on the comparison's own grid."),
        Column("amplification", REAL, "Relative to the reference; H/V is left as it is."),
        Column("reference", TEXT, "The reference station."),
        c.RUN_ID,
    ),
    order=("method", "station_id", "frequency_hz"),
)

TABLES = (
    PATH_Q,
    PATH_Q_FIT,
    PATH_ATTENUATION,
    SOURCE_SPECTRA,
    SOURCE_PARAMETERS,
    RESIDUALS,
    INVERSION_DROPPED,
    METHOD_AGREEMENT,
    METHOD_CURVES,
)
