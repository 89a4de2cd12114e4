"""The result tables and columns that methods share."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from sitelake.lake.errors import counted
from sitelake.lake.schema import INTEGER, REAL, TEXT, Column, Table
from sitelake.lake.tables import common as c

METHOD = Column("method", TEXT, "The method, such as ssr; a suffix such as _ud names a component.")
N_EVENTS = Column("n_events", INTEGER, "Number of events used.")
SIGMA = Column("sigma_log10", REAL, "Standard deviation of log10 over events, with n − 1.")
ERROR = Column("error_log10", REAL, "Standard error of the value's log10.")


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

N_STATIONS = Column("n_stations", INTEGER, "Number of stations used.")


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
        Column("moment_error_log10", REAL, "Standard error of the moment's log10.", since=2),
        Column("corner_error_log10", REAL, "The same of the corner.", since=2),
        Column("stress_drop_error_log10", REAL, "The same of the stress drop.", since=2),
        Column("kappa_s", REAL, "κ in exp(−πκf), common to all the sources.", since=2),
        Column("kappa_error_s", REAL, "Its standard error; NULL if it was given.", since=2),
    ),
    order=("method", "event_id"),
)

SOURCE = Column("source", TEXT, "noise or earthquake.")
N_WINDOWS = Column("n_windows", INTEGER, "Windows or events kept.")


TREND = (
    Column("c0", REAL, "The trend of intensity is c0 − c1 r − 1.89 log10(r + 5), with r in km."),
    Column("c1", REAL, "Its loss per km."),
)


def path_in_words(law: Mapping[str, Any]) -> str:
    """A row of `path_q_fit`."""
    group = "" if law.get("path_group") is None else f"For {law['path_group']}: "
    hinges = "".join(
        f", R^{-law[f'spreading_{i}']:.2f} from {law[f'hinge_{i}_km']:.0f} km"
        for i in (1, 2)
        if law.get(f"hinge_{i}_km")
    )
    return (
        f"{group}{f'1/R{hinges}, and ' * bool(hinges)}Q = {law['q0']:.0f} f^{law['exponent']:.2f}"
    )


def sources_summary(sources: pl.DataFrame) -> list[str]:
    """A line on the fitted rows of `source_parameters`, if there are any."""
    fitted = sources.drop_nulls(["stress_drop_pa", "kappa_s"])
    if fitted.is_empty():
        return []
    kappa, error, stress_drop = fitted.select(
        pl.median("kappa_s", "kappa_error_s", "stress_drop_pa")
    ).row(0)
    known = "as given" if error is None else f"± {error:.3f}"
    median = f"Median stress drop of {counted(len(fitted), 'event')}"
    return [
        f"{median}: {float(f'{stress_drop / 1e6:.2g}'):g} MPa, with kappa {kappa:.3f} s {known}"
    ]
