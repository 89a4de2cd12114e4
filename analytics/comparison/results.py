"""What `compare` stores and returns."""

from sitelake.analytics.result import Result, Stored
from sitelake.analytics.tables import METHOD
from sitelake.lake.schema import INTEGER, REAL, TEXT, Column, Table
from sitelake.lake.tables import common as c

METHOD_AGREEMENT = Table(
    "method_agreement",
    "pair of methods, station and band",
    (
        Column("method_a", TEXT, "The method in the numerator."),
        Column("method_b", TEXT, "The method in the denominator."),
        c.STATION_ID.described("NULL for all stations pooled."),
        Column("band", TEXT, "all, peak (around method_b's peak), or a range in Hz."),
        Column("n_values", INTEGER, "Stations × frequencies compared."),
        Column("within_2", REAL, "Share of them that agree within a factor of 2."),
        Column("within_3", REAL, "Share within a factor of 3."),
        Column("pearson_r", REAL, "Correlation of the two log amplifications."),
        Column("median_ratio", REAL, "Median of a over b."),
        Column("peak_a_hz", REAL, "The station's peak frequency by method_a."),
        Column("peak_b_hz", REAL, "The same by method_b."),
        c.RUN_ID,
    ),
)


METHOD_CURVES = Table(
    "method_curves",
    "method, station and frequency of a comparison",
    (
        METHOD,
        c.STATION_ID,
        c.FREQUENCY.described("Frequency, on the comparison's own grid."),
        Column("amplification", REAL, "Relative to the reference; H/V is left as it is."),
        Column("reference", TEXT, "The reference station."),
        c.RUN_ID,
    ),
    order=("method", "station_id", "frequency_hz"),
)


class CompareResult(Result):
    agreement = Stored(METHOD_AGREEMENT)
    curves = Stored(METHOD_CURVES)
