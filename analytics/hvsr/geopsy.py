"""H/V curves as Geopsy's `.hv` files."""

import re
from pathlib import Path

import polars as pl

MEASUREMENT = ["station_id", "source", "sensor", "record_id"]


def write_hv_files(peaks: pl.DataFrame, curves: pl.DataFrame, folder: Path) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    by_measurement = curves.partition_by(MEASUREMENT, as_dict=True)
    paths: dict[str, Path] = {}
    for peak in peaks.iter_rows(named=True):
        when = (peak["record_id"] or "earthquakes").partition("/")[0]
        name = re.sub(r"[^\w-]+", "_", f"{peak['station_id']}_{peak['sensor']}_{when}")
        while name.lower() in paths:
            name += "_"
        path = paths[name.lower()] = folder / f"{name}.hv"
        mean, factor = peak["f0_mean_hz"] or 0, 10 ** (peak["f0_sigma_log10"] or 0)
        header = [
            "GEOPSY output version 1.1",
            f"Number of windows = {peak['n_windows']}",
            f"f0 from average\t{peak['f0_hz'] or 0:g}",
            f"Number of windows for f0 = {peak['n_windows']}",
            f"f0 from windows\t{mean:g}\t{mean / factor:g}\t{mean * factor:g}",
            f"Peak amplitude\t{peak['amplitude'] or 0:g}",
            "Position\t0 0 0",
            "Category\tDefault",
            "Frequency\tAverage\tMin\tMax",
        ]
        hv, spread = pl.col("hv"), 10 ** pl.col("sigma_log10").fill_null(0)
        rows = by_measurement[tuple(peak[key] for key in MEASUREMENT)].select(
            "frequency_hz", hv, low=hv / spread, high=hv * spread
        )
        lines = [f"# {x}" for x in header] + [
            "\t".join(f"{x:g}" for x in row) for row in rows.rows()
        ]
        path.write_text("\n".join(lines) + "\n")
    return list(paths.values())
