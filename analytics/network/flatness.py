"""Zhang and Matsunami's two checks of a reference: its H/V, and the sources as it sees them."""

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.network.probes import Probes
from sitelake.analytics.numerics import source_fit
from sitelake.analytics.selection.observations import Observations
from sitelake.analytics.selection.spectra import of_stations
from sitelake.etl.spectra.recipes import Recipe
from sitelake.lake.literals import literal
from sitelake.queries.library import call

MOST_HV = 2.5
MOST_DEPARTURE = 1.25
BAND_HZ = (0.5, 15.0)
_MOST_RECORDS, _MOST_FREQUENCIES = 40, 40


def hv_peaks(
    analysis: Analysis, recipe: Recipe, min_snr: float | None, stations: list[str] | None
) -> pl.DataFrame:
    """Of these stations, or of all."""
    source = "selected" if stations is None else f"selected WHERE station_id IN {literal(stations)}"
    rows = call("hv_observations", recipe.name, min_snr, source)
    rows = of_stations(rows, stations) if stations else rows
    peaks = analysis.script.ask(f"FROM {call('_hv_peak', rows)}")
    analysis.script.database.make_room()
    return peaks


def departures(
    data: Observations,
    probes: Probes,
    decay: np.ndarray,
    stations: list[str] | None,
    known: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """The largest common departure of each station's records from ω² sources with one kappa.

    `decay` is the path's at the probes. `known` (station_id, frequency_hz, log_site) is divided out.
    """
    ks = data.nearest(np.geomspace(BAND_HZ[0] / 2, BAND_HZ[1] * 4 / 3, _MOST_FREQUENCIES))
    f, best = data.frequency_hz[ks], _best_records(data, stations)
    records = best["record_no"].to_numpy()
    spectra = np.column_stack([data.log_amp[k][records] for k in ks]).astype(float)
    if known is not None:
        cells = best.with_row_index("place").join(known, on="station_id")
        cells = cells.filter(pl.col("frequency_hz").is_in(f.tolist()))
        sites = np.full_like(spectra, np.nan)
        sites[cells["place"], f.searchsorted(cells["frequency_hz"])] = cells["log_site"]
        spectra -= sites
    heard = ~np.isnan(spectra).all(axis=1)
    records, spectra = records[heard], spectra[heard]
    schema = {"station_id": pl.String} | dict.fromkeys(
        ("departure", "departure_hz", "departure_sigmas"), pl.Float64
    )
    if not len(records) or len(f) < 8:
        return pl.DataFrame(schema=schema)
    # A smooth decay, since noise in it would pass for the station's.
    log_probes = np.log(probes.frequency_hz)
    smooth = np.polyval(np.polyfit(log_probes, decay, min(2, len(decay) - 1)), np.log(f))
    spectra -= 2 * np.log10(f) + probes["r_km"][records, None] * smooth
    names, station = np.unique(
        probes.records["station_id"][records].to_numpy(), return_inverse=True
    )
    mean, sigmas = _mean_by_station(source_fit.departures(f, spectra, station), station)
    judged = np.where((f >= BAND_HZ[0]) & (f <= BAND_HZ[1]), np.abs(np.nan_to_num(mean)), 0)
    worst = np.arange(len(names)), judged.argmax(axis=1)
    columns = names.tolist(), 10 ** mean[worst], f[worst[1]], sigmas[worst]
    return pl.DataFrame(dict(zip(schema, columns, strict=True)), schema).filter(judged[worst] > 0)


def _best_records(data: Observations, stations: list[str] | None) -> pl.DataFrame:
    """Those of each station with the widest bands, in order."""
    records = data.records.select("record_no", "station_id", "r_km", width=data.widths)
    if stations is not None:
        records = records.filter(pl.col("station_id").is_in(stations))
    records = records.sort(-pl.col("width"), "r_km", "record_no")
    return records.group_by("station_id").head(_MOST_RECORDS).sort("record_no")


def _mean_by_station(values: np.ndarray, station: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At each frequency that enough records have; and that mean in standard errors."""
    n, sums, squares = (
        np.column_stack([np.bincount(station, column) for column in x.T])
        for x in (~np.isnan(values), np.nan_to_num(values), np.nan_to_num(values) ** 2)
    )
    n = np.where(n >= np.maximum(n.max(axis=1, keepdims=True) / 4, 3), n, np.nan)
    pooled = np.nansum(squares - sums**2 / n, axis=1) / np.maximum(np.nansum(n - 1, axis=1), 1)
    return sums / n, np.abs(sums) / np.sqrt(n * np.maximum(pooled[:, None], 1e-4))
