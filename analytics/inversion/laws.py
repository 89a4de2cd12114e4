"""The path's tables: Q by frequency or the free curve, and the law that the data bear out."""

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.inversion import tabulation
from sitelake.analytics.inversion.options import InvertOptions
from sitelake.analytics.inversion.solver import Inversion
from sitelake.analytics.network.warnings import PATH_MODEL
from sitelake.analytics.numerics.attenuation import InverseQ, mean_inverse_q, per_inverse_q
from sitelake.analytics.numerics.hinged import hinged_law

FIX_Q = "fix it with --q Q0,N, or add events at other distances"
MOST_LAW_MISFIT_LOG10 = 0.15
"""From the nearest records to the farthest."""


def path_tables(
    analysis: Analysis,
    options: InvertOptions,
    inversions: list[Inversion],
    groups: list[str | None],
    *,
    withheld: bool,
) -> dict[str, pl.DataFrame]:
    """Q is the mean over the `inversions`. Its law is `withheld` if a check has contradicted it."""
    parts, laws, f = [], [], inversions[0].data.frequency_hz
    is_curve = options["attenuation"] == "curve"
    for number, group in enumerate(groups):
        whose, law = "" if group is None else f" for {group}", None
        if q := options["q"]:
            rows = pl.DataFrame({"frequency_hz": f, "q": q[0] * f ** q[1], "status": "fixed"})
            law = {"q0": q[0], "exponent": q[1]}
        elif is_curve:
            rows = tabulation.attenuation_table(inversions[0], number)
            equations = inversions[0].path.curve_equations(number)
            if not (law := hinged_law(equations, options["vs_km_s"]) if equations else None):
                analysis.notes.append(
                    f"No hinged spreading with a power law of Q fits the curve{whose}."
                )
        else:
            estimate = mean_inverse_q([x.path.inverse_q(number) for x in inversions])
            rows = estimate.table()
            _note_unresolved(analysis, rows, whose)
            negative = not withheld and _negative(analysis, estimate, whose, options)
            if not (law := estimate.power_law(options["q_band_hz"])):
                analysis.notes.append(
                    f"No power law for Q{whose}: too little of it is resolved; {FIX_Q}."
                )
            elif negative or (
                not withheld and _contradicted(analysis, estimate, law, inversions[0], options)
            ):
                law = None
        parts.append(rows.with_columns(path_group=pl.lit(group, pl.String)))
        if law and not withheld:
            laws.append({**law, "vs_km_s": options["vs_km_s"], "path_group": group})
    return {
        "path_attenuation" if is_curve else "path_q": pl.concat(parts),
        "path_q_fit": pl.DataFrame(laws or {"q0": []}),
    }


def _note_unresolved(analysis: Analysis, curve: pl.DataFrame, whose: str) -> None:
    for status, words in (
        ("unresolved", f"The distances cannot resolve Q{whose}"),
        ("negative", f"Q{whose} comes out negative"),
    ):
        if len(where := curve.filter(status=status)["frequency_hz"]):
            analysis.notes.append(
                f"{words} at {len(where)} of {len(curve)} frequencies, from {where[0]:.3g} to "
                f"{where[-1]:.3g} Hz, so it is NULL there."
            )


def _negative(analysis: Analysis, estimate: InverseQ, whose: str, options: InvertOptions) -> bool:
    """Whether amplitudes clearly fall more slowly than 1/R over a good part of the band."""
    (low, high), f = options["q_band_hz"], estimate.frequency_hz
    in_band = (f >= low) & (f <= high) & ~np.isnan(estimate.value)
    f = f[in_band & (estimate.value < -1.5 * estimate.reach)]
    if len(f) <= 0.1 * in_band.sum():
        return False
    analysis.warn(
        PATH_MODEL,
        f"at {f[0]:.2g}–{f[-1]:.2g} Hz amplitudes{whose} fall more slowly than 1/R, which no Q allows, "
        "so no law is given; use --attenuation curve",
    )
    return True


def _contradicted(
    analysis: Analysis,
    estimate: InverseQ,
    law: dict[str, float],
    inversion: Inversion,
    options: InvertOptions,
) -> bool:
    """Whether 1/Q is far from its power law, and by enough to matter, over a good part of the band."""
    f = estimate.frequency_hz
    span_km = np.ptp(np.quantile(inversion.data.records["r_km"].to_numpy(), [0.05, 0.95]))
    off = np.abs(estimate.value - 1 / (law["q0"] * f ** law["exponent"]))
    matters = -per_inverse_q(f, options["vs_km_s"]) * off * span_km > MOST_LAW_MISFIT_LOG10
    in_band = (f >= law["low_hz"]) & (f <= law["high_hz"])
    wrong = in_band & matters & (off > 1.5 * estimate.reach)
    if wrong.sum() <= 0.1 * in_band.sum():
        return False
    analysis.warn(
        PATH_MODEL,
        f"Q follows no power law: the best one is contradicted at {wrong.sum()} of {in_band.sum()} "
        f"frequencies, from {f[wrong][0]:.2g} to {f[wrong][-1]:.2g} Hz, so none is given; narrow "
        "--q-band-hz, or use --attenuation curve",
    )
    return True
