"""What `borehole` stores and returns."""

from sitelake.analytics.result import Result, Stored
from sitelake.analytics.tables import N_EVENTS, SIGMA
from sitelake.lake.errors import listing
from sitelake.lake.schema import INTEGER, REAL, TEXT, Column, Table
from sitelake.lake.tables import common as c
from sitelake.lake.tables.derived import COMPONENT, SIGNED_FREQUENCY

PAIR = (
    c.STATION_ID,
    c.SENSOR,
    Column("base_sensor", TEXT, "The deeper sensor, taken as the input."),
)
ESTIMATOR = Column("estimator", TEXT, "amplitude_ratio, ensemble, smoothed, two_step or theory.")
GAIN = Column("gain", REAL, "The transfer function's modulus.")
_ORDER = ("station_id", "sensor", "base_sensor")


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


class BoreholeResult(Result):
    transfer_functions = Stored(TRANSFER_FUNCTIONS)
    resonances = Stored(RESONANCES)
    peak_ratios = Stored(PEAK_RATIOS)
    motion_ratios = Stored(MOTION_RATIOS)
    shifts = Stored(RESONANCE_SHIFTS)
    azimuths = Stored(SENSOR_AZIMUTHS)

    def summary(self) -> str:
        rows = self.resonances.filter(estimator="amplitude_ratio", component="h").iter_rows(
            named=True
        )
        found = listing(f"{x['station_id']} {x['sensor']} {x['f0_hz']:.2f} Hz" for x in rows)
        return f"First resonances: {found}" if found else ""
