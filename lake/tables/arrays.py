"""Vertical and horizontal arrays: cross-spectra, and the results of `borehole` and `array`."""

from sitelake.lake.schema import BOOLEAN, INTEGER, REAL, SINGLE, TEXT, TIME, Column, Table
from sitelake.lake.tables import common as c
from sitelake.lake.tables.hv import N_WINDOWS, SOURCE
from sitelake.lake.tables.ratios import N_EVENTS, SIGMA

PAIR = (
    c.STATION_ID,
    c.SENSOR,
    Column("base_sensor", TEXT, "The deeper sensor, taken as the input."),
)
COMPONENT = Column("component", TEXT, "ns, ew, ud, h, or rotary (EW + i·NS).")
ESTIMATOR = Column("estimator", TEXT, "amplitude_ratio, ensemble, smoothed, two_step or theory.")
SIGNED_FREQUENCY = c.FREQUENCY.described("Negative for the rotary component's clockwise sense.")
GAIN = Column("gain", REAL, "The transfer function's modulus.")
_ORDER = ("station_id", "sensor", "base_sensor")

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
    ),
)

TRANSFER_FUNCTIONS = Table(
    "transfer_functions",
    "pair of sensors, estimator, component and frequency",
    (
        *PAIR,
        ESTIMATOR,
        COMPONENT,
        SIGNED_FREQUENCY,
        GAIN,
        Column("phase_rad", REAL, "Its phase, negative where the upper sensor lags."),
        Column("coherence", REAL, "|Sxy|² / (Sxx Syy)."),
        SIGMA,
        N_EVENTS,
        c.RUN_ID,
    ),
    order=(*_ORDER, "estimator", "component", "frequency_hz"),
)

RESONANCES = Table(
    "resonances",
    "pair of sensors, estimator and component",
    (*PAIR, ESTIMATOR, COMPONENT, Column("f0_hz", REAL, "The first resonance."), GAIN, c.RUN_ID),
    order=(*_ORDER, "estimator", "component"),
)

MOTION_RATIOS = Table(
    "motion_ratios",
    "pair of sensors, strength of motion and frequency",
    (
        *PAIR,
        Column("motion", TEXT, "weak or strong, by the upper sensor's peak acceleration."),
        c.FREQUENCY,
        GAIN.described("Geometric mean of the horizontal amplitude ratio."),
        N_EVENTS,
        c.RUN_ID,
    ),
    order=(*_ORDER, "motion", "frequency_hz"),
)

RESONANCE_SHIFTS = Table(
    "resonance_shifts",
    "pair of sensors that has both weak and strong records",
    (
        *PAIR,
        Column("weak_hz", REAL, "The first resonance in weak motion."),
        Column("strong_hz", REAL, "The same in strong motion."),
        Column("shift", REAL, "strong_hz / weak_hz − 1; negative where the soil softens."),
        Column("n_weak", INTEGER, "Number of weak events."),
        Column("n_strong", INTEGER, "Number of strong events."),
        c.RUN_ID,
    ),
    order=_ORDER,
)

PEAK_RATIOS = Table(
    "peak_ratios",
    "event, pair of sensors and component",
    (
        c.EVENT_ID,
        *PAIR,
        Column("depth_m", REAL, "The upper sensor's depth."),
        Column("base_depth_m", REAL, "The deeper sensor's depth."),
        COMPONENT.described("ns, ew or ud, as recorded; h is the larger horizontal."),
        Column("ratio", REAL, "Peak acceleration over the deeper sensor's."),
        c.RUN_ID,
    ),
    order=(*_ORDER, "component", "event_id"),
)

SENSOR_AZIMUTHS = Table(
    "sensor_azimuths",
    "pair of sensors",
    (
        *PAIR,
        c.AZIMUTH.described("Where the deeper sensor's north points, clockwise from the upper's."),
        Column("sigma_deg", REAL, "Circular deviation over events."),
        N_EVENTS,
        c.RUN_ID,
    ),
    order=_ORDER,
)

_EVENT = c.EVENT_ID.described("The earthquake; NULL for noise.")
_VELOCITY = (
    Column("method", TEXT, "tripartite, fk, or rayleigh_theory."),
    c.FREQUENCY,
    Column("velocity_m_s", REAL, "Apparent velocity."),
    Column("back_azimuth_deg", REAL, "Where the waves come from, clockwise from north."),
)

ARRAY_VELOCITY = Table(
    "array_velocity",
    "method and frequency, for the noise and for each earthquake",
    (
        *_VELOCITY,
        Column(
            "velocity_low_m_s", REAL, "Lower quartile over windows; velocity_m_s is the median."
        ),
        Column("velocity_high_m_s", REAL, "Upper quartile."),
        Column("directivity", REAL, "1 if every window has one direction, 0 if none prevails."),
        Column("incidence_deg", REAL, "From the vertical, given the near-surface velocity."),
        Column("within_limits", BOOLEAN, "The wavelength is one that the array resolves."),
        N_WINDOWS,
        SOURCE,
        _EVENT,
        c.RUN_ID,
    ),
    order=("source", "event_id", "method", "frequency_hz"),
)

ARRAY_WINDOWS = Table(
    "array_windows",
    "window, method and frequency",
    (*_VELOCITY, Column("start_time", TIME, "Start of the window."), _EVENT, c.RUN_ID),
    order=("method", "start_time", "frequency_hz"),
)

ARRAY_LIMITS = Table(
    "array_limits",
    "method",
    (
        _VELOCITY[0],
        Column("stations", TEXT, "The stations used."),
        Column("min_wavelength_m", REAL, "Shorter waves alias."),
        Column("max_wavelength_m", REAL, "Longer waves are not resolved."),
        c.RUN_ID,
    ),
)

SPATIAL_COHERENCE = Table(
    "spatial_coherence",
    "source, pair of stations and frequency",
    (
        SOURCE,
        Column("station_a", TEXT, "One station."),
        Column("station_b", TEXT, "The other."),
        Column("separation_m", REAL, "Distance between them."),
        c.FREQUENCY,
        Column("coherence", REAL, "|Sab|² / (Saa Sbb); for earthquakes, the mean over events."),
        N_WINDOWS,
        c.RUN_ID,
    ),
    order=("source", "station_a", "station_b", "frequency_hz"),
)

POWER_SPECTRA = Table(
    "power_spectra",
    "station and frequency, for the noise and for each earthquake",
    (
        SOURCE,
        _EVENT,
        c.STATION_ID,
        c.FREQUENCY,
        Column(
            "by_area", REAL, "Power of velocity, or of counts if uncalibrated, over its integral."
        ),
        Column("by_peak", REAL, "The same over its largest value."),
        c.RUN_ID,
    ),
    order=("source", "event_id", "station_id", "frequency_hz"),
)

TABLES = (
    TRANSFER_FUNCTIONS,
    RESONANCES,
    MOTION_RATIOS,
    RESONANCE_SHIFTS,
    PEAK_RATIOS,
    SENSOR_AZIMUTHS,
    ARRAY_VELOCITY,
    ARRAY_WINDOWS,
    ARRAY_LIMITS,
    SPATIAL_COHERENCE,
    POWER_SPECTRA,
)
