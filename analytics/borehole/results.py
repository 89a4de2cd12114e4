"""What `borehole` stores and returns."""

import polars as pl

from sitelake.analytics.result import Result, Stored
from sitelake.analytics.tables import N_EVENTS, SIGMA
from sitelake.lake.errors import listing
from sitelake.lake.schema import BOOLEAN, INTEGER, REAL, TEXT, Column, Table
from sitelake.lake.tables import common as c
from sitelake.lake.tables.derived import COMPONENT, SIGNED_FREQUENCY

PAIR = (
    c.STATION_ID,
    c.SENSOR,
    Column("base_sensor", TEXT, "The deeper sensor, taken as the input."),
)
ESTIMATOR = Column(
    "estimator", TEXT, "amplitude_ratio, ensemble, smoothed, two_step, theory or theory_smoothed."
)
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
        COMPONENT.described("ns, ew or ud; h is the larger horizontal."),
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
        N_EVENTS.described("Number of events that show it, since it last changed."),
        c.RUN_ID,
        Column(
            "mirrored",
            BOOLEAN,
            "One sensor has a horizontal reversed, or the two exchanged.",
            since=2,
        ),
    ),
    order=_ORDER,
)


THEORY_SCORES = Table(
    "theory_scores",
    "pair of sensors that has a profile",
    (
        *PAIR,
        Column("low_hz", REAL, "The lowest frequency compared."),
        Column("high_hz", REAL, "The highest."),
        Column(
            "correlation", REAL, "Pearson's, of the observed and the smoothed theoretical log gain."
        ),
        Column("bias_log10", REAL, "The mean of log10 (observed / theory)."),
        Column("misfit_log10", REAL, "Its root mean square."),
        Column("f0_ratio", REAL, "The observed first resonance over the theory's."),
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
    theory_scores = Stored(THEORY_SCORES)

    def summary(self) -> str:
        # By `h`, or else by the one horizontal that there is.
        rows = self.resonances.filter(pl.col("component") != "ud", estimator="amplitude_ratio")
        rows = rows.sort(*_ORDER, pl.col("component") != "h").unique(
            _ORDER, keep="first", maintain_order=True
        )
        lines = {
            "First resonances": listing(
                f"{x['station_id']} {x['sensor']} {x['f0_hz']:.2f} Hz" for x in rows.to_dicts()
            ),
            "Correlation with theory": listing(
                f"{x['station_id']} {x['sensor']} {x['correlation']:.2f}"
                for x in self.theory_scores.drop_nulls("correlation").to_dicts()
            ),
        }
        return "\n".join(f"{title}: {found}" for title, found in lines.items() if found)
