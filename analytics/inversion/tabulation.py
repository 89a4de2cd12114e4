"""A solved inversion as the lake's tables."""

from collections.abc import Iterator

import numpy as np
import polars as pl
import pyarrow as pa

from sitelake.analytics.inversion.options import InvertOptions
from sitelake.analytics.inversion.solver import MOST_ERROR_LOG10, POORLY_DETERMINED, Inversion
from sitelake.analytics.numerics import connectivity, source_fit

REASONS = {
    connectivity.TOO_FEW: "too few records",
    connectivity.NOT_CONNECTED: "not connected",
    POORLY_DETERMINED: "poorly determined",
}
_RECORDS_AT_ONCE = 5000


def _long(
    inversion: Inversion, known: np.ndarray, key: pl.Series, **columns: np.ndarray
) -> pl.DataFrame:
    """A row for each known entry of matrices of shape (frequencies, keys)."""
    k, i = np.nonzero(known)
    values = {name: matrix[k, i] for name, matrix in columns.items()}
    return pl.DataFrame(
        {key.name: key.gather(i), "frequency_hz": inversion.data.frequency_hz[k]} | values
    )


def site_table(inversion: Inversion) -> pl.DataFrame:
    sites, data = inversion.sites, inversion.data
    with np.errstate(over="ignore"):
        value, low, high = 10**sites.value, 10**sites.low, 10**sites.high
    return _long(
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


def source_tables(
    inversion: Inversion, options: InvertOptions, share: float | None
) -> dict[str, pl.DataFrame]:
    sources, f, events = (
        inversion.sources,
        inversion.data.frequency_hz,
        inversion.data.names("event"),
    )
    per_moment = source_fit.amplitude_per_moment(options, share or np.nan)
    log_moment = sources.value - np.log10(per_moment * (2 * np.pi * f[:, None]) ** 2)
    spectra = _long(
        inversion,
        ~np.isnan(sources.value),
        events,
        amplitude_m_s=10**sources.value,
        moment_nm=10**log_moment,
        error_log10=sources.error,
        n_stations=sources.count,
    )
    low, high = options["source_band_hz"]
    in_band = np.where((f >= low) & (f <= high), log_moment.T, np.nan)
    fit = source_fit.least_squares(f, in_band, 1 / np.maximum(sources.error.T, 1e-3) ** 2)
    parameters = pl.DataFrame(
        {
            "event_id": events,
            "moment_nm": fit.moment_nm,
            "corner_hz": np.where(fit.corner_in_band, fit.corner_hz, np.nan),
            "misfit_log10": fit.misfit_log10,
            "n_stations": sources.count.max(axis=0),
            "basis": "fit",
        }
    ).filter(~np.isnan(log_moment).all(axis=0))
    return {
        "source_spectra": spectra,
        "source_parameters": source_fit.parameter_table(parameters, options["vs_km_s"]),
    }


def attenuation_table(inversion: Inversion) -> pl.DataFrame:
    path, nodes = inversion.path, inversion.nodes_km
    at_first = 0 * path.value[:, :1]
    value, error = (np.hstack([at_first, x]) for x in (path.value, path.error))
    known = error <= MOST_ERROR_LOG10
    curve = 10 ** np.where(known, value, 0) / nodes
    return _long(
        inversion, known, pl.Series("distance_km", nodes), attenuation=curve, error_log10=error
    )


def dropped_table(inversion: Inversion) -> pl.DataFrame:
    f = pl.col("frequency_hz")
    return (
        pl.concat(
            _long(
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
    record_ids = pa.array(inversion.data.records["record_id"].to_list())
    for first in range(0, len(record_ids), _RECORDS_AT_ONCE):
        block = np.ascontiguousarray(inversion.residuals[:, first : first + _RECORDS_AT_ONCE].T)
        known = ~np.isnan(block)
        i, k = np.nonzero(known)
        yield pa.table(
            {
                "method": pa.repeat(method, len(i)),
                "record_id": record_ids.take(i + first),
                "frequency_hz": inversion.data.frequency_hz[k],
                "residual_log10": block[known],
            }
        )
