"""`map` of 2,000 stations onto a million cells."""

import shutil

import numpy as np
from common import SITELAKE, WORK, measure

import sitelake

random = np.random.default_rng(0)
latitude, longitude = random.uniform(33, 42, 2000), random.uniform(132, 143, 2000)
r_km = np.hypot(111 * np.hypot(latitude - 37, 0.8 * (longitude - 138)), 10)
intensity = (
    7.5
    - 0.004 * r_km
    - 1.89 * np.log10(r_km + 5)
    + np.sin(3 * latitude) * np.cos(3 * longitude) / 2
)
WORK.mkdir(parents=True, exist_ok=True)
table = np.column_stack([latitude, longitude, intensity + random.normal(0, 0.2, 2000)])
np.savetxt(
    WORK / "observed.csv", table, delimiter=",", header="latitude,longitude,intensity", comments=""
)

lake = WORK / "mapped"
flags = (
    "--hypocentre",
    "37,138,10",
    "--bounds",
    "33,42,132,143.4",
    "--cell-km",
    1,
    "-o",
    WORK / "grid.parquet",
)
cost = measure(*SITELAKE, "map", lake, "--observations", WORK / "observed.csv", *flags)
print(
    f"{sitelake.open(lake).sql('SELECT count(*) FROM intensity_grid').item():,} cells: {cost} (target: 2 GB)"
)
shutil.rmtree(lake)
