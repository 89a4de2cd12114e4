"""A fault planted in a small archive of its own: ingest warns of it, and an override mends it."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from sitelake.api import Lake
from sitelake.synthetic.archive import nied_files, write_files
from sitelake.synthetic.checks import rounded
from sitelake.synthetic.waves import simulate
from sitelake.synthetic.world import World

STATION, GAIN = "SYN002", 10_000
TITLE = f"A warning found and mended: {STATION}'s headers give µm/s² as gal"
_SEEN = """
SELECT (SELECT coalesce(string_agg(code, ', '), 'none') FROM warnings) AS warning, pga_m_s2
FROM records WHERE station_id = $station
"""


def find_and_mend(world: World, folder: Path) -> pl.DataFrame:
    """What the lake in `folder` says before and after."""
    shutil.rmtree(folder / "lake", ignore_errors=True)
    largest = max(world.earthquakes, key=lambda x: x.mw)
    [records] = simulate(replace(world, earthquakes=(largest,), sites=world.sites[:2]))
    for record in records:
        files = nied_files(record, header_error=GAIN if record.site.code == STATION else 1)
        write_files(folder / "recordings", files)
    write_files(folder, {"overrides.csv": f"match,gain\n*{STATION}*.??,{GAIN}\n".encode()})

    lake, steps = Lake(folder / "lake", progress=False), {}
    lake.ingest(folder / "recordings")
    steps["ingest"] = lake.sql(_SEEN, {"station": STATION})
    lake.ingest(overrides=folder / "overrides.csv")
    steps["ingest --overrides"] = lake.sql(_SEEN, {"station": STATION})
    [motion] = (x.motion["surface"] for x in records if x.site.code == STATION)
    planted = np.abs(motion - motion.mean(axis=1, keepdims=True)).max()
    return rounded(
        pl.concat(
            x.select(pl.lit(step).alias("after"), pl.all(), planted_m_s2=planted)
            for step, x in steps.items()
        )
    )
