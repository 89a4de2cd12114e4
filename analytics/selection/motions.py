"""The response of the selected records: computed where the lake lacks it, and laid out a row a record."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.script import step
from sitelake.etl.response_spectra.update import ensure_response
from sitelake.etl.units import GRAVITY_M_S2
from sitelake.lake.errors import counted
from sitelake.lake.literals import identifier, literal

LACKS = {
    "clipped": "being clipped",
    "dead": "a dead channel",
    "component": "a missing component",
    "direction": "unknown azimuths",
    "samples": "a gap or a spike in the shaking",
    "isolation": "another earthquake's motion",
    "start": "starting after the shaking has begun",
    "end": "stopping before the shaking is over",
    "signal": "having under an octave above the noise",
}
"""Why a record can have no usable period, by the words of `ground_motions.lacks`."""


def sa_name(period_s: float) -> str:
    return f"SA({float(period_s)})"


def compute_response(
    analysis: Analysis, record_ids: pl.Series, periods_s: Sequence[float], dampings: Sequence[float]
) -> None:
    oscillators = [(damping, period_s) for damping in dampings for period_s in periods_s]
    ensure_response(analysis.writer, analysis.runner, record_ids, oscillators)
    analysis.script.database.advance(analysis.snapshot)


def tell_of_unusable(analysis: Analysis, source: str, component: str) -> None:
    """Of the records in table `source`."""
    rows = analysis.script.ask(
        f"""SELECT lacks[1] AS why, usable, usable_pgv
        FROM ground_motions SEMI JOIN {source} USING (record_id)
        WHERE component = {literal(component)} AND len(lacks) > 0"""
    )
    narrow = rows.filter(why="band")
    tally = rows.filter(pl.col("why") != "band")["why"].value_counts()
    counts = dict(tally.sort("count", "why", descending=[True, False]).rows())
    if counts:
        reasons = ", ".join(f"{n:,} for {LACKS[why]}" for why, n in counts.items())
        analysis.notes.append(
            f"No usable {component} in {counted(sum(counts.values()), 'record')}: {reasons}."
        )
    for column, what in (
        ("usable", "PGA, CAV, Arias intensity or duration"),
        ("usable_pgv", "PGV"),
    ):
        if n := (~narrow[column]).sum():
            analysis.notes.append(
                f"No usable {what} in {counted(int(n), 'record')} of too narrow a band."
            )


def flat_rows(
    analysis: Analysis,
    selected: pl.DataFrame,
    options: Mapping[str, Any],
    periods_s: Sequence[float],
) -> str:
    """The query of a flatfile, less the user's columns. It reads table `selected`."""
    component, damping = options["component"], options["damping"]
    compute_response(analysis, selected["record_id"], periods_s, [damping])
    tell_of_unusable(analysis, "selected", component)
    analysis.script.view("peaks", step("flatfile", component=component, g=GRAVITY_M_S2))
    ordinates = "".join(
        f",\n        max(psa_m_s2::DOUBLE) FILTER (period_s = {literal(x)}) / {GRAVITY_M_S2}"
        f" AS {identifier(sa_name(x))}"
        for x in periods_s
    )
    return f"""\
FROM peaks
LEFT JOIN (
    SELECT
        record_id{ordinates}
    FROM response_spectra
    SEMI JOIN selected USING (record_id)
    WHERE usable AND component = {literal(component)} AND damping = {literal(damping)}
    GROUP BY record_id
) USING (record_id)"""
