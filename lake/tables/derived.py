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

TABLES = (CROSS_SPECTRA, GROUND_MOTION)
