"""The dispersion curve that is fitted: the array's, or a user's."""

import json
from typing import NamedTuple

import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.vs30.ensemble import LEAST_SCATTER
from sitelake.etl.readers.tables.named import named_table
from sitelake.etl.readers.tables.table import STATION, Layout
from sitelake.lake.errors import AnalysisError, InputError, counted, listing

LAYOUT = Layout(
    "a dispersion curve",
    {
        "station_id": STATION["station_id"],
        "mode": ("modenumber",),
        "frequency_hz": ("frequency", "freq", "freqhz", "fhz", "f"),
        "velocity_m_s": ("velocity", "phasevelocityms", "phasevelocity", "vrms", "vr", "vel"),
        "sigma_m_s": ("sigma", "stdms", "std", "velstd", "velocitystandarddeviationms"),
    },
    [("frequency_hz", "velocity_m_s")],
)
MOST_DISAGREEMENT = 1.25
_TRIPARTITE_DOUBT = "reads high if the noise has more than one source"


class Candidate(NamedTuple):
    points: pl.DataFrame
    """method, frequency_hz, velocity_m_s, sigma_m_s and weight."""
    origin: str
    note: str | None = None


def candidate_points(analysis: Analysis, given: object) -> list[Candidate]:
    """The curves that could serve, the surest first."""
    which = "array" if given is None else str(given)
    rows = analysis.earlier_result("array_velocity", which)
    if len(rows):
        return _of_array(analysis, rows, which)
    if given in (None, "array"):
        raise AnalysisError(
            "the lake has no dispersion curve; run `array` on three stations or more, or give "
            "--curve FILE"
        )
    return [Candidate(_of_table(analysis, given), which)]


def _of_array(analysis: Analysis, rows: pl.DataFrame, which: str) -> list[Candidate]:
    """Each method weighs by its own spread: noise from all sides scatters f-k, and lifts it.

    Three stations can take such noise for one wave, so tripartite joins only the second choice.
    """
    run = analysis.snapshot.read("runs").filter(run_id=rows["run_id"][0])
    if (component := json.loads(run["settings"].item())["component"]) != "ud":
        waves = "gives Love waves" if component == "transverse" else "mixes Love and Rayleigh waves"
        raise AnalysisError(
            f"{which} is of component {component}, which {waves}, and Vs30 needs Rayleigh waves "
            "alone; run `array` on the vertical, or name such a result by --curve"
        )
    noise = rows.filter(source="noise")
    spread = (pl.col("velocity_high_m_s") / pl.col("velocity_low_m_s")).log() / 2
    points = noise.filter("within_limits").select(
        "method",
        "frequency_hz",
        "velocity_m_s",
        sigma_m_s=pl.lit(None, pl.Float64),
        weight=pl.max_horizontal(spread, LEAST_SCATTER) ** -2,
    )
    if points.is_empty():
        raise AnalysisError(_why_none(noise, which))
    surer = points.filter(pl.col("method") != "tripartite")
    choices: list[tuple[pl.DataFrame, str | None]] = [(points, None)]
    if len(surer) < len(points):
        choices = [
            (surer, f"Left out tripartite, which {_TRIPARTITE_DOUBT}; the other methods suffice."),
            (
                points,
                f"The curve rests on tripartite, which {_TRIPARTITE_DOUBT}; Vs30 then does too.",
            ),
        ]
    return [
        Candidate(x, f"{which} ({', '.join(sorted(set(x['method'])))})", note)
        for x, note in choices
        if len(x)
    ]


def _why_none(noise: pl.DataFrame, which: str) -> str:
    if noise.is_empty():
        return (
            f"{which} has no velocity of noise, and those of earthquakes are of body waves; "
            "ingest noise with --noise, and run `array` again"
        )
    return (
        f"{which} has no velocity of noise within the array's limits; its warnings and "
        "array_velocity.limited_by say why"
    )


def _of_table(analysis: Analysis, given: object) -> pl.DataFrame:
    with named_table(given, LAYOUT) as table:
        for column, kind in (("station_id", "sites"), ("mode", "modes")):
            if len(names := sorted(set(filter(None, table.texts(column))))) > 1:
                raise InputError(
                    f"it has several {kind} ({listing(names)}); keep one site's fundamental mode"
                )
        columns = {
            "frequency_hz": table.required(
                "frequency_hz", table.numbers("frequency_hz", 0.05, 500)
            ),
            "velocity_m_s": table.numbers("velocity_m_s", 20, 5000),
            "sigma_m_s": table.numbers("sigma_m_s", 0, 5000),
        }
        rows = pl.DataFrame(columns, dict.fromkeys(columns, pl.Float64))
        _check_one_curve(rows.drop_nulls("velocity_m_s"))
    if empty := rows["velocity_m_s"].null_count():
        analysis.notes.append(f"Left out {counted(empty, 'row')} with no velocity.")
    return rows.drop_nulls("velocity_m_s").with_columns(method=pl.lit("given"), weight=1.0)


def _check_one_curve(rows: pl.DataFrame) -> None:
    """Two modes that share their frequencies would be averaged into a curve that is neither."""
    f, velocity = pl.col("frequency_hz"), pl.col("velocity_m_s")
    ratio = (velocity / velocity.shift()).log().abs().exp()
    twins = rows.sort(f, velocity).filter(f < 1.01 * f.shift(), ratio > MOST_DISAGREEMENT)
    if len(twins) > 1:
        raise InputError(
            f"it has very different velocities at {twins['frequency_hz'][0]:g} Hz and elsewhere, as "
            "if it held two curves; keep the fundamental Rayleigh mode, one velocity a frequency"
        )
