"""What `invert` stores and returns."""

from typing import Any

from sitelake.analytics.result import Result, Stored
from sitelake.analytics.tables import (
    ERROR,
    METHOD,
    N_EVENTS,
    N_STATIONS,
    SITE_AMPLIFICATION,
    SOURCE_PARAMETERS,
    path_in_words,
    sources_summary,
)
from sitelake.lake.schema import INTEGER, REAL, SINGLE, TEXT, TIME, Column, Table
from sitelake.lake.tables import common as c

LOW = Column("low_hz", REAL, "Bottom of the band.")
HIGH = Column("high_hz", REAL, "Top of the band.")


GROUP = Column("path_group", TEXT, "The value of --path-by; NULL without it.", since=2)


def _interval(name: str) -> tuple[Column, Column]:
    return (
        Column(f"{name}_low", REAL, f"Lower end of the 95% interval of {name}."),
        Column(f"{name}_high", REAL, "Its upper end; NULL if it has none."),
    )


PATH_Q = Table(
    "path_q",
    "method, group of paths and frequency",
    (
        METHOD,
        c.FREQUENCY,
        Column("q", REAL, "The quality factor; NULL unless resolved or fixed."),
        *_interval("q"),
        Column("status", TEXT, "resolved, fixed, unresolved or negative."),
        Column("inverse_q", REAL, "1/Q as used, whatever its sign."),
        Column("inverse_q_error", REAL, "Its standard error."),
        c.RUN_ID,
        GROUP,
    ),
    order=("method", "path_group", "frequency_hz"),
)


PATH_Q_FIT = Table(
    "path_q_fit",
    "method and group of paths whose Q follows a power law",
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
        GROUP,
        Column(
            "hinge_1_km", REAL, "Spreading is 1/R up to here; NULL if it is so throughout.", since=2
        ),
        Column(
            "spreading_1", REAL, "From there, amplitude falls as R to minus this power.", since=2
        ),
        Column("hinge_2_km", REAL, "A second hinge, if the data need one.", since=2),
        Column("spreading_2", REAL, "The power beyond it.", since=2),
    ),
    order=("method", "path_group"),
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
        GROUP,
    ),
    order=("method", "path_group", "frequency_hz", "distance_km"),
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


RECORD_RESIDUALS = Table(
    "record_residuals",
    "method and record of an inversion",
    (
        METHOD,
        c.RECORD_ID,
        c.EVENT_ID,
        c.STATION_ID,
        Column("origin_time", TIME, "That of the event."),
        Column("distance_km", REAL, "The distance R that was used."),
        Column("residual_log10", REAL, "Observed less predicted: the mean over 0.5–16 Hz."),
        Column("weight", REAL, "1, or what --robust gave it."),
        c.RUN_ID,
    ),
    order=("method", "station_id", "origin_time"),
)


REFERENCE_CANDIDATES = Table(
    "reference_candidates",
    "method and station of an inversion",
    (
        METHOD,
        Column("rank", INTEGER, "By the sum of its ranks in coverage and in the two checks."),
        c.STATION_ID,
        N_EVENTS,
        Column("hv_peak", REAL, "The top of its mean H/V over 0.5–15 Hz; near 1 on rock."),
        Column("hv_peak_hz", REAL, "Where that is."),
        Column(
            "departure", REAL, "The factor by which its records together miss ω² most; 1 is best."
        ),
        Column("departure_hz", REAL, "Where they do."),
        c.RUN_ID,
    ),
    order=("method", "rank"),
)


class InvertResult(Result):
    amplification = Stored(SITE_AMPLIFICATION)
    q = Stored(PATH_Q)
    q_fit = Stored(PATH_Q_FIT)
    attenuation = Stored(PATH_ATTENUATION)
    source_spectra = Stored(SOURCE_SPECTRA)
    sources = Stored(SOURCE_PARAMETERS)
    residuals = Stored(RESIDUALS)
    record_residuals = Stored(RECORD_RESIDUALS)
    dropped = Stored(INVERSION_DROPPED)
    candidates = Stored(REFERENCE_CANDIDATES)

    def summary(self) -> str:
        laws = self.q_fit.drop_nulls("low_hz").iter_rows(named=True)
        ground = (
            ""
            if self.settings["reference"]
            else "; it holds the average site's response, so give --reference"
        )
        sources = (x + ground for x in sources_summary(self.sources))
        return "\n".join([*map(_law_with_intervals, laws), *sources])


def _law_with_intervals(x: dict[str, Any]) -> str:
    law = f"{path_in_words(x)} over {x['low_hz']:.2g}–{x['high_hz']:.2g} Hz"
    if x["q0_low"] is None:
        return law
    return (
        f"{law} (95%: Q0 {x['q0_low']:.0f}–{x['q0_high'] or float('inf'):.0f}, "
        f"exponent {x['exponent_low']:.2f}–{x['exponent_high']:.2f})"
    )
