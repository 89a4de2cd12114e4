"""What `array` stores and returns."""

from sitelake.analytics.result import Result, Stored
from sitelake.analytics.tables import N_WINDOWS, SOURCE
from sitelake.lake.schema import BOOLEAN, REAL, TEXT, TIME, Column, Table
from sitelake.lake.tables import common as c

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


class ArrayResult(Result):
    velocity = Stored(ARRAY_VELOCITY)
    windows = Stored(ARRAY_WINDOWS)
    limits = Stored(ARRAY_LIMITS)
    coherence = Stored(SPATIAL_COHERENCE)
    power = Stored(POWER_SPECTRA)

    def summary(self) -> str:
        return "\n".join(
            f"{method} resolves wavelengths of {shortest:.0f}–{longest:.0f} m ({stations})"
            for method, stations, shortest, longest in self.limits.rows()
        )
