"""Zhang and Matsunami's two checks of a reference: its H/V, and the sources as it sees them."""

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.network.probes import Probes
from sitelake.analytics.numerics import source_fit
from sitelake.analytics.script import step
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
    return analysis.script.ask(f"FROM {call('_hv_peak', rows)}")


def departures(
    analysis: Analysis,
    probes: Probes,
    recipe: Recipe,
    decay: np.ndarray,
    stations: list[str] | None,
    known: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """The largest common departure of each station's records from ω² sources with one kappa.

    `decay` is the path's at the probes. `known` (station_id, frequency_hz, log_site) is divided out.
    """
    grid = recipe.grid.frequencies()
    wanted = np.geomspace(BAND_HZ[0] / 2, BAND_HZ[1] * 4 / 3, _MOST_FREQUENCIES)
    f = np.unique(grid[np.abs(np.log(grid / wanted[:, None])).argmin(axis=1)])
    rows = analysis.script.ask(
        step("best_records", stations=stations, most=_MOST_RECORDS, frequencies=f.tolist())
    )
    if known is not None:
        rows = rows.join(probes.records.select("record_no", "station_id"), on="record_no")
        rows = rows.join(known, on=["station_id", "frequency_hz"])
        rows = rows.with_columns(pl.col("log_amp") - pl.col("log_site"))
    schema = {"station_id": pl.String} | dict.fromkeys(
        ("departure", "departure_hz", "departure_sigmas"), pl.Float64
    )
    if rows.is_empty() or len(f) < 8:
        return pl.DataFrame(schema=schema)
    records, place = np.unique(rows["record_no"].to_numpy(), return_inverse=True)
    spectra = np.full((len(records), len(f)), np.nan)
    spectra[place, f.searchsorted(rows["frequency_hz"])] = rows["log_amp"]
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


def _mean_by_station(values: np.ndarray, station: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At each frequency that enough records have; and that mean in standard errors."""
    n, sums, squares = (
        np.column_stack([np.bincount(station, column) for column in x.T])
        for x in (~np.isnan(values), np.nan_to_num(values), np.nan_to_num(values) ** 2)
    )
    n = np.where(n >= np.maximum(n.max(axis=1, keepdims=True) / 4, 3), n, np.nan)
    pooled = np.nansum(squares - sums**2 / n, axis=1) / np.maximum(np.nansum(n - 1, axis=1), 1)
    return sums / n, np.abs(sums) / np.sqrt(n * np.maximum(pooled[:, None], 1e-4))
