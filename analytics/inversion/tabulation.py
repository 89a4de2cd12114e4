"""A solved inversion as the lake's tables."""

from collections.abc import Iterator

import numpy as np
import polars as pl
import pyarrow as pa

from sitelake.analytics.inversion.solver import MOST_ERROR_LOG10, POORLY_DETERMINED, Inversion
from sitelake.analytics.numerics import connectivity
from sitelake.analytics.numerics.spilling import blocks
from sitelake.analytics.selection.observations import PROBES_HZ

REASONS = {
    connectivity.TOO_FEW: "too few records",
    connectivity.NOT_CONNECTED: "not connected",
    POORLY_DETERMINED: "poorly determined",
}


def long_table(
    inversion: Inversion, known: np.ndarray, key: pl.Series, **columns: np.ndarray
) -> pl.DataFrame:
    """A row for each known entry of matrices of shape (frequencies, keys), key by key."""
    i, k = np.nonzero(known.T)
    values = {name: matrix[k, i] for name, matrix in columns.items()}
    return pl.DataFrame(
        {key.name: key.gather(i), "frequency_hz": inversion.data.frequency_hz[k]} | values
    )


def site_table(inversion: Inversion) -> pl.DataFrame:
    sites, data = inversion.sites, inversion.data
    with np.errstate(over="ignore"):
        value, low, high = (
            10**sites.value,
            10 ** (sites.value - sites.reach),
            10 ** (sites.value + sites.reach),
        )
    return long_table(
        inversion,
        ~np.isnan(value),
        data.names("station"),
        amplification=value,
        amplification_low=low,
        amplification_high=high,
        sigma_log10=sites.scatter,
        error_log10=sites.error,
        n_events=sites.count,
    ).join(data.records.select("station_id", "sensor").unique(), on="station_id")


def attenuation_table(inversion: Inversion, group: int) -> pl.DataFrame:
    path, nodes = inversion.path, inversion.path.nodes_km
    at_first = 0 * path.value[:, :1]
    value, error = (
        np.hstack([at_first, x[:, path.nodes_of(group)]]) for x in (path.value, path.errors())
    )
    known = error <= MOST_ERROR_LOG10
    curve = 10 ** np.where(known, value, 0) / nodes
    return long_table(
        inversion, known, pl.Series("distance_km", nodes), attenuation=curve, error_log10=error
    )


def record_residuals(inversion: Inversion) -> Iterator[pl.DataFrame]:
    f, records = inversion.data.frequency_hz, inversion.data.records
    sums, counts = np.zeros((2, len(records)))
    for k in np.flatnonzero((f >= PROBES_HZ[0]) & (f <= PROBES_HZ[-1])).tolist():
        residuals = inversion.residuals[k]
        sums += np.nan_to_num(residuals)
        counts += ~np.isnan(residuals)
    rows = records.select(
        *("record_id", "event_id", "station_id", "origin_time"),
        distance_km="r_km",
        residual_log10=sums / np.maximum(counts, 1),
        weight=inversion.corrections.weights,
    )
    keys = records.select("station_no", "origin_time", "record_no").filter(counts > 0)
    order = keys.sort(keys.columns, nulls_last=True)["record_no"]
    for block in blocks(len(order), 600):
        yield rows[order[block]]


def candidate_table(checks: pl.DataFrame, solved: pl.Series) -> pl.DataFrame:
    """A check that could not be made ranks last."""
    keys = -pl.col("n_events").cast(pl.Float64), pl.col("hv_peak"), pl.col("departure").log().abs()
    score = pl.sum_horizontal(x.fill_null(np.inf).rank("min") for x in keys)
    rows = checks.filter(pl.col("station_id").is_in(solved.implode()))
    rows = rows.sort(score, "hv_peak", "station_id", nulls_last=True)
    return rows.with_row_index("rank", 1).drop("hv_error_log10", "hv_usual", "departure_sigmas")


def dropped_table(inversion: Inversion) -> pl.DataFrame:
    f = pl.col("frequency_hz")
    return (
        pl.concat(
            long_table(
                inversion, terms.fate > 0, inversion.data.names(kind).alias("id"), fate=terms.fate
            ).with_columns(kind=pl.lit(kind))
            for kind, terms in (("station", inversion.sites), ("event", inversion.sources))
        )
        .group_by(
            "kind", "id", reason=pl.col("fate").replace_strict(REASONS, return_dtype=pl.String)
        )
        .agg(n_frequencies=pl.len(), low_hz=f.min(), high_hz=f.max())
    )


def residual_parts(inversion: Inversion, method: str) -> Iterator[pa.Table]:
    f, label = inversion.data.frequency_hz, pa.array([method]).dictionary_encode()
    for records in blocks(len(inversion.data.records), 100 * len(f)):
        block = np.ascontiguousarray(inversion.residuals.read(range(len(f)), records).T)
        known = ~np.isnan(block)
        i, k = np.nonzero(known)
        record_ids = pa.array(inversion.data.records["record_id"][records].to_list())
        yield pa.table(
            {
                "method": label.take(np.zeros(len(i), np.int32)),
                "record_id": pa.DictionaryArray.from_arrays(i.astype(np.int32), record_ids),
                "frequency_hz": f[k],
                "residual_log10": block[known],
            }
        )
