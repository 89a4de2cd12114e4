"""What is computed from records when an analysis first needs it, beside their spectra."""

from sitelake.lake.schema import BOOLEAN, REAL, SINGLE, TEXT, Column, Table, list_of
from sitelake.lake.tables import common as c

COMPONENT = Column("component", TEXT, "ns, ew, ud, h, or rotary (EW + i·NS).")
SIGNED_FREQUENCY = c.FREQUENCY.described("Negative for the rotary component's clockwise sense.")


CROSS_SPECTRA = Table(
    "cross_spectra",
    "event, pair of sensors, component and frequency",
    (
        Column("settings", TEXT, "The window's recipe, the two bandwidths and the top frequency."),
        c.RECORD_ID.described("The upper sensor's record, y."),
        Column("base_record_id", TEXT, "The deeper sensor's record, x."),
        COMPONENT,
        SIGNED_FREQUENCY,
        Column("amplitude_ratio", SINGLE, "Smoothed |Y| over smoothed |X|."),
        Column("sxx", SINGLE, "Smoothed |X|². Every power here is divided by the area under it."),
        Column("syy", SINGLE, "Smoothed |Y|²."),
        Column("sxy_real", SINGLE, "Real part of smoothed conj(X) · Y."),
        Column("sxy_imag", SINGLE, "Its imaginary part."),
        Column("sxy_two_step", SINGLE, "Its modulus when smoothed with that phase taken out."),
        Column("fine_sxx", SINGLE, "sxx, smoothed only lightly, for the ensemble average."),
        Column("fine_syy", SINGLE, "The same of syy."),
        Column("fine_sxy_real", SINGLE, "The same of sxy_real."),
        Column("fine_sxy_imag", SINGLE, "The same of sxy_imag."),
        Column("correction", TEXT, "What was put right between the sensors first.", since=2),
    ),
)

INTENSITY = Column("intensity", REAL, "JMA instrumental intensity, unrounded.")
PGV = Column("pgv_m_s", REAL, "The largest component's peak velocity, above 0.1 Hz.")


COMPLETE = Column(
    "complete", BOOLEAN, "False if some of the strong motion is lost, or is another earthquake's."
)
LACKS = Column(
    "lacks",
    list_of(TEXT),
    "Why it is not complete: samples, isolation, start, end, band, long_periods or baseline.",
    since=2,
)


GROUND_MOTION = Table(
    "ground_motion",
    "record whose intensity has been computed",
    (c.RECORD_ID, INTENSITY, PGV, COMPLETE, LACKS),
    order=("record_id",),
)

DAMPING = Column("damping", REAL, "The oscillator's share of critical damping, such as 0.05.")
PERIOD = Column("period_s", REAL, "The oscillator's period.")
DIRECTION = COMPONENT.described(
    "ns, ew, ud, or over all azimuths rotd50 (median) or rotd100 (most)."
)
_RECORD = (c.RECORD_ID, c.EVENT_ID, c.STATION_ID, c.SENSOR)

RESPONSE_SPECTRA = Table(
    "response_spectra",
    "record, component, damping and period that have been asked for",
    (
        *_RECORD,
        DIRECTION,
        DAMPING,
        PERIOD,
        Column("psa_m_s2", SINGLE, "Pseudo-spectral acceleration: ω² times the peak displacement."),
        Column("sa_m_s2", SINGLE, "The peak of absolute acceleration."),
        Column("usable", BOOLEAN, "The period is within the range that `ground_motions` gives."),
    ),
)

HIGHPASS = Column("highpass_hz", REAL, "The corner of the high-pass filter, ours or the agency's.")
LOWPASS = Column("lowpass_hz", REAL, "The top of the record's band, or the corner of our low-pass.")
SHORTEST = Column("shortest_period_s", REAL, "The shortest usable period; NULL if there is none.")
LONGEST = Column("longest_period_s", REAL, "The longest: 0.8 of the high-pass corner's period.")

GROUND_MOTIONS = Table(
    "ground_motions",
    "component of a record whose response has been computed",
    (
        *_RECORD,
        DIRECTION,
        Column("pga_m_s2", REAL, "Peak acceleration, after the filter."),
        Column("pgv_m_s", REAL, "Peak velocity."),
        Column("arias_m_s", REAL, "Arias intensity, π / 2g · ∫ a² dt."),
        Column("cav_m_s", REAL, "Cumulative absolute velocity, ∫ |a| dt."),
        Column("duration_5_75_s", REAL, "The time from 5% to 75% of the Arias intensity."),
        Column("duration_5_95_s", REAL, "The same, to 95%."),
        HIGHPASS,
        LOWPASS,
        Column(
            "highpass_basis", TEXT, "snr, shape, sensor or length; if corrected, stated or seen."
        ),
        SHORTEST,
        LONGEST,
        Column("usable", BOOLEAN, "Whether the measures of acceleration can be trusted."),
        Column("usable_pgv", BOOLEAN, "The same of PGV."),
        Column(
            "lacks", list_of(TEXT), "Why not, or why there are no values; see the method's page."
        ),
    ),
    order=("record_id", "component"),
)

TABLES = (CROSS_SPECTRA, GROUND_MOTION, RESPONSE_SPECTRA, GROUND_MOTIONS)
