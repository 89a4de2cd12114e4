"""What `array` stores and returns."""

from dataclasses import replace

from sitelake.analytics.result import Result, Stored
from sitelake.analytics.tables import N_WINDOWS, SOURCE
from sitelake.lake.schema import BOOLEAN, INTEGER, REAL, TEXT, TIME, Column, Table
from sitelake.lake.tables import common as c

_EVENT = c.EVENT_ID.described("The earthquake; NULL for noise.")


_LAYOUT = Column("layout", INTEGER, "Counts the layouts, in order of time.")
_POWER = Column(
    "beam_power", REAL, "1 for one plane wave, 0 for none; for spac, the fitted scale of J0."
)
_LIMITED_BY = Column("limited_by", TEXT, "Why it is not within limits; NULL if it is.")
_WITHIN_LIMITS = Column(
    "within_limits", BOOLEAN, "The array resolves it, and the data bear it out."
)
_VELOCITY = (
    Column("method", TEXT, "tripartite, fk, spac, love_fk, or rayleigh_theory."),
    c.FREQUENCY,
    Column("velocity_m_s", REAL, "Apparent velocity."),
    Column("back_azimuth_deg", REAL, "Where most waves come from, clockwise from north."),
)
_SPREAD = (
    Column(
        "velocity_low_m_s",
        REAL,
        "Lower quartile over windows, velocity_m_s being the median; for spac, less its error.",
    ),
    Column("velocity_high_m_s", REAL, "Upper quartile; for spac, plus its error."),
    Column("directivity", REAL, "1 if every window has one direction, 0 if none prevails."),
)
_WAVELENGTHS = (
    Column("min_wavelength_m", REAL, "Shorter waves alias."),
    Column("max_wavelength_m", REAL, "Longer waves are not resolved."),
)


ARRAY_VELOCITY = Table(
    "array_velocity",
    "method and frequency, for the noise and for each earthquake, with the layouts merged",
    (
        *_VELOCITY,
        *_SPREAD,
        Column("incidence_deg", REAL, "From the vertical, given the near-surface velocity."),
        _WITHIN_LIMITS,
        N_WINDOWS,
        SOURCE,
        _EVENT,
        c.RUN_ID,
        replace(_POWER, since=2),
        replace(_LIMITED_BY, since=2),
        Column("n_layouts", INTEGER, "The layouts merged in it.", since=2),
    ),
    order=("source", "event_id", "method", "frequency_hz"),
)


ARRAY_LAYOUT_VELOCITY = Table(
    "array_layout_velocity",
    "layout, method and frequency, for the noise or for each earthquake",
    (
        *(_LAYOUT, *_VELOCITY, *_SPREAD, _POWER, _WITHIN_LIMITS, _LIMITED_BY, *_WAVELENGTHS),
        *(N_WINDOWS, SOURCE, _EVENT, c.RUN_ID),
    ),
    order=("layout", "event_id", "method", "frequency_hz"),
)


ARRAY_LAYOUTS = Table(
    "array_layouts",
    "layout and station",
    (
        _LAYOUT,
        c.STATION_ID,
        *c.LOCAL_POSITION,
        Column("used", BOOLEAN, "False if it was left out as incoherent."),
        SOURCE,
        c.START_TIME.described("Start of the layout's first window."),
        Column("end_time", TIME, "End of its last."),
        c.RUN_ID,
    ),
    order=("layout", "station_id"),
)


ARRAY_WINDOWS = Table(
    "array_windows",
    "window, method and frequency",
    (
        *_VELOCITY,
        Column("start_time", TIME, "Start of the window."),
        _EVENT,
        c.RUN_ID,
        replace(_LAYOUT, since=2),
        replace(_POWER, since=2),
    ),
    order=("method", "start_time", "frequency_hz"),
)


ARRAY_LIMITS = Table(
    "array_limits",
    "method, over all the layouts",
    (
        _VELOCITY[0],
        Column("stations", TEXT, "The stations used."),
        *_WAVELENGTHS,
        c.RUN_ID,
    ),
)


SPATIAL_COHERENCE = Table(
    "spatial_coherence",
    "source, pair of stations, separation and frequency",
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
    order=("source", "station_a", "station_b", "separation_m", "frequency_hz"),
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


class ArrayResult(Result):
    velocity = Stored(ARRAY_VELOCITY)
    windows = Stored(ARRAY_WINDOWS)
    limits = Stored(ARRAY_LIMITS)
    coherence = Stored(SPATIAL_COHERENCE)
    power = Stored(POWER_SPECTRA)
    layouts = Stored(ARRAY_LAYOUTS)
    layout_velocity = Stored(ARRAY_LAYOUT_VELOCITY)

    def summary(self) -> str:
        return "\n".join(
            f"{method} resolves wavelengths of {shortest:.0f}–{longest:.0f} m ({stations})"
            for method, stations, shortest, longest in self.limits.rows()
        )
