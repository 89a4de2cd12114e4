"""How well `terms` recovers planted flatfiles, and how often it warns of sound ones.

Argument: the first seed.
"""

import logging
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import sitelake

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from flatfiles import PHI_S2S, PHI_SS, TAU, planted

DESIGNS = {
    "small": {"n_events": 20, "n_stations": 30, "each": (5, 25)},
    "medium": {"n_events": 40, "n_stations": 100, "each": (30, 90)},
    "dense": {"n_events": 120, "n_stations": 200, "each": (60, 140)},
}
CASES = [
    ("small", 0, 0),
    ("small", 25, 0),
    *(("medium", *x) for x in ((0, 0), (20, 0), (20, 0.3))),
    *(("dense", *x) for x in ((0, 0), (10, 0), (25, 0), (60, 0), (30, 0.4))),
]
TRUTH = {"tau": TAU, "phi_s2s": PHI_S2S, "phi_ss": PHI_SS}
TRIALS = 40

logging.getLogger("sitelake").setLevel(logging.ERROR)
lake = sitelake.open(Path(tempfile.gettempdir(), "no-lake"), progress=False)
for design, range_km, nugget in CASES:
    rows, warned = [], Counter()
    for seed in range(int(sys.argv[1]), int(sys.argv[1]) + TRIALS):
        flatfile = planted(seed, range_km=range_km, nugget=nugget, **DESIGNS[design])
        result = lake.terms(flatfile=flatfile, no_store=True)
        rows.append(result.components.row(0, named=True))
        warned.update(set(result.warnings["code"]))
    print(f"{design}, range {range_km} km, nugget {nugget}: warnings {dict(warned)}")
    for name, truth in TRUTH.items():
        found, error = np.array([[x[f"{name}_ln"], x[f"{name}_error_ln"]] for x in rows], float).T
        covered = np.sum(abs(found - truth) < 2 * error)
        print(f"  {name}: mean {found.mean():.3f} of {truth}; {covered} within two errors")
    ranges = (
        np.array([[x["range_km"], x["range_error_km"]] for x in rows if x["range_km"]])
        .reshape(-1, 2)
        .T
    )
    ends = np.sort(ranges[0])[[0, -1] if ranges.size else []]
    off = np.abs(ranges[0] - range_km)
    print(
        f"  {len(off)} of {TRIALS} have a range; {np.sum(off < 0.2 * range_km)} within 20%, "
        f"{np.sum(off < 2 * ranges[1])} within two errors; {ends.round(1)}",
        flush=True,
    )
