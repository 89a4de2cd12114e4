"""What `psr` stores and returns."""

import polars as pl

from sitelake.analytics.result import Result, Stored
from sitelake.analytics.tables import N_EVENTS, SIGMA
from sitelake.lake.schema import INTEGER, REAL, SINGLE, TEXT, Column, Table
from sitelake.lake.tables import common as c

TARGET = Column("target_id", TEXT, "The station in the numerator.")
REFERENCE = Column("reference_id", TEXT, "The station in the denominator.")
SELECTION = Column("selection", TEXT, "all events, or the equidistant ones.")


PSR_PAIRS = Table(
    "psr_pairs",
    "ordered pair of stations and selection",
    (
        TARGET,
        REFERENCE,
        SELECTION,
        Column("separation_km", REAL, "Distance between the two stations."),
        N_EVENTS.described("Events usable at both stations somewhere in the band."),
        SIGMA.described("The curve's sigma averaged over the band, weighted by Hz."),
        Column("coverage", REAL, "Share of the band, in Hz, at which the curve has a sigma."),
        c.RUN_ID,
    ),
    order=("selection", "target_id", "reference_id"),
)


PSR_CURVES = Table(
    "psr_curves",
    "ordered pair of stations, selection and frequency",
    (
        TARGET,
        REFERENCE,
        SELECTION,
        c.FREQUENCY,
        Column("psr", SINGLE, "Geometric mean over events of the path-and-site ratio."),
        Column(SIGMA.name, SINGLE, SIGMA.description),
        N_EVENTS,
        c.RUN_ID,
    ),
    order=("selection", "target_id", "reference_id", "frequency_hz"),
)


PSR_DISTANCE = Table(
    "psr_distance",
    "target and selection",
    (
        TARGET.described("The target; NULL for all pairs pooled, each counted once."),
        SELECTION,
        Column("n_pairs", INTEGER, "Pairs with a sigma and a separation."),
        Column("slope_per_km", REAL, "Least-squares slope of sigma on separation."),
        Column("intercept", REAL, "That line at zero separation."),
        Column("pearson_r", REAL, "Correlation of sigma with separation; needs three pairs."),
        Column("spearman_r", REAL, "The same, of their ranks."),
        Column("p_value", REAL, "Two-sided Mantel test of pearson_r; pooled rows only."),
        c.RUN_ID,
    ),
    order=("selection", "target_id"),
)


class PsrResult(Result):
    pairs = Stored(PSR_PAIRS)
    curves = Stored(PSR_CURVES)
    distance = Stored(PSR_DISTANCE)

    def summary(self) -> str:
        pooled = self.distance.filter(pl.col("target_id").is_null()).drop_nulls("pearson_r")
        return "\n".join(
            f"Over {x['n_pairs']:,} pairs ({x['selection']} events), sigma changes by "
            f"{x['slope_per_km']:+.2g} per km: r = {x['pearson_r']:.2f}"
            + ("" if x["p_value"] is None else f", Mantel p = {x['p_value']:.2g}")
            for x in pooled.iter_rows(named=True)
        )
