"""The dispersion curve that is fitted: the array's, or a user's."""

import json

import polars as pl

from sitelake.analytics.analysis import Analysis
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
ARRAY_METHODS = (("fk", "spac"), ("tripartite",))
"""Of Rayleigh waves. Three stations take noise from all sides for one wave, so they come last."""
MOST_DISAGREEMENT = 1.25


def measured_points(analysis: Analysis, given: object) -> tuple[pl.DataFrame, str]:
    """Rows of method, frequency_hz, velocity_m_s and sigma_m_s, and where they are from."""
    which = "array" if given is None else str(given)
    rows = analysis.earlier_result("array_velocity", which)
    if len(rows):
        return _of_array(analysis, rows, which)
    if given in (None, "array"):
        raise AnalysisError("the lake has no dispersion curve; run `array`, or give --curve FILE")
    return _of_table(analysis, given), which


def _of_array(analysis: Analysis, rows: pl.DataFrame, which: str) -> tuple[pl.DataFrame, str]:
    run = analysis.snapshot.read("runs").filter(run_id=rows["run_id"][0])
    if (component := json.loads(run["settings"].item())["component"]) in ("ns", "ew"):
        raise AnalysisError(
            f"{which} is of component {component}, which mixes Love and Rayleigh waves; "
            "run `array` on the vertical"
        )
    sound = rows.filter("within_limits", source="noise")
    for methods in ARRAY_METHODS:
        if len(chosen := sound.filter(pl.col("method").is_in(methods))):
            points = chosen.select(
                "method", "frequency_hz", "velocity_m_s", sigma_m_s=pl.lit(None, pl.Float64)
            )
            return points, f"{which} ({', '.join(sorted(set(chosen['method'])))})"
    raise AnalysisError(
        f"{which} has no Rayleigh velocity of noise within the array's limits; "
        "those of earthquakes are of body waves, and cannot serve"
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
    return rows.drop_nulls("velocity_m_s").with_columns(method=pl.lit("given"))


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
