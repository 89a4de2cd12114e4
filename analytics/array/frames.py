"""What was measured on the layouts, as the rows that the queries read."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from sitelake.analytics.array import spac
from sitelake.analytics.array.lines import ruling_lines
from sitelake.analytics.array.options import ArrayOptions
from sitelake.analytics.array.screening import TOGETHER
from sitelake.analytics.array.survey import Surveyed
from sitelake.analytics.array.windows import EDGE, SUMS, Measured

_LIMITS: dict[str, pl.DataType | type[pl.DataType]] = {
    "layout": pl.Int32,
    "method": pl.String,
    "stations": pl.List(pl.String),
    "min_wavelength_m": pl.Float64,
    "max_wavelength_m": pl.Float64,
    "suspect": pl.Boolean,
}
_SPAC = {
    "layout": pl.Int32,
    **dict.fromkeys(("frequency_hz", "velocity_m_s", "beam_power", "error"), pl.Float64),
    **{"over_chance": pl.Float64, "at_edge": pl.Boolean, "n_windows": pl.Int64},
}
_LINES = {"frequency_hz": pl.Float64, "line_hz": pl.Float64, "layout": pl.Int32}


def for_sql(
    surveyed: Sequence[Surveyed], f: np.ndarray, options: ArrayOptions
) -> dict[str, pl.DataFrame]:
    picks, sums, lines = [], [], [pl.DataFrame(schema=_LINES)]
    for x in surveyed:
        layout = pl.lit(x.number, pl.Int32)
        for event_id, measured in x.by_event.items():
            event = pl.lit(event_id, pl.String)
            picks.append(measured.picks.with_columns(layout=layout, event_id=event))
            sums.append(_sums(x, measured, f).with_columns(event_id=event))
            if event_id is None and len(measured.levels):
                found = ruling_lines(measured.levels, f, options["bandwidth"])
                lines.append(found.with_columns(layout=layout))
    limits = [
        (x.number, method, *y, x.suspect) for x in surveyed for method, y in x.layout.limits.items()
    ]
    fits = [row for x in surveyed for row in _spac_rows(x, f, options)]
    return {
        "picks_found": pl.concat(picks),
        "sums": pl.concat(sums),
        "lines": pl.concat(lines),
        "limits": pl.DataFrame(limits, _LIMITS, orient="row"),
        "spac_fits": pl.DataFrame(fits, _SPAC, orient="row"),
    }


def _sums(surveyed: Surveyed, measured: Measured, f: np.ndarray) -> pl.DataFrame:
    k, a, b = np.nonzero(measured.sums["n_windows"])
    stations, positions = pl.Series(surveyed.layout.stations), surveyed.layout.positions
    keys = {
        "frequency_hz": f[k],
        "a": stations[a],
        "b": stations[b],
        "separation_m": np.linalg.norm(positions[a] - positions[b], axis=1).round(6),
    }
    return pl.DataFrame(keys | {name: measured.sums[name][k, a, b] for name in SUMS})


def _spac_rows(
    surveyed: Surveyed, f: np.ndarray, options: ArrayOptions
) -> Iterator[tuple[object, ...]]:
    if "spac" not in surveyed.layout.limits:
        return
    measured, positions = surveyed.by_event[None], surveyed.layout.positions
    coherency, centres = measured.mean("coherency"), measured.mean("omega")
    pairs, slowest = np.triu_indices(len(positions), 1), options["min_velocity_m_s"]
    # A few pairs fit several branches of J0, so theirs must be followed up from where it is near 1.
    followed = len(positions) > 4
    for i in range(len(f)):
        counts = measured.sums["n_windows"][i][pairs]
        if np.count_nonzero(counts) < 3:
            continue
        omega = float(np.nanmean(centres[i]))
        bins, seen = measured.sums["n_bins"][i][pairs], coherency[i][pairs].real
        k, amplitude, error = spac.fit(
            coherency[i], positions, omega / slowest, bins[counts > 0].mean(), options["bandwidth"]
        )
        # Unrelated motions have a real coherency of variance 1 / (2 bins).
        over_chance = np.sqrt(np.nansum(2 * bins * seen**2) / np.count_nonzero(counts))
        followed |= bool(np.nanmean(seen) >= TOGETHER)
        error = error if followed else np.inf
        if np.isfinite(k):
            at_edge, n_windows = (
                bool(k > EDGE * omega / slowest),
                int(np.median(counts[counts > 0])),
            )
            yield (
                surveyed.number,
                f[i],
                omega / k,
                amplitude,
                error,
                over_chance,
                at_edge,
                n_windows,
            )


def layouts(surveyed: Sequence[Surveyed]) -> list[dict[str, object]]:
    """Table `array_layouts`."""
    rows: list[dict[str, object]] = []
    for each in surveyed:
        windows = [window for x in each.laid_out.sittings for window in x.windows]
        shared = {
            "layout": each.number,
            "source": "noise" if each.layout.is_noise else "earthquake",
            "start_time": min(x.start for x in windows),
            "end_time": max(x.end for x in windows),
        }
        rows += [
            shared | {"station_id": name, "x_m": x, "y_m": y, "used": name in each.layout.stations}
            for name, x, y in each.laid_out.points
        ]
    return rows
