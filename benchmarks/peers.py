"""The scripts that sitelake is measured against. Run as `peers.py NAME ARGUMENT...`."""

import sys
import time


def group_by(lake):
    """A mean by station and frequency over the whole table. Prints its own time, less start-up."""
    import duckdb

    started = time.perf_counter()
    duckdb.execute(
        "CREATE TABLE means AS SELECT station_id, frequency_hz, avg(log10(amp_h)) "
        "FROM read_parquet(?) GROUP BY ALL",
        [f"{lake}/spectra/*.parquet"],
    )
    print(time.perf_counter() - started)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
