"""`invert` on 100,000 records, against a DuckDB mean over the same spectra."""

import shutil

from common import SITELAKE, WORK, measure, peer_query_s
from network_lake import network_lake

import sitelake

lake = shutil.copytree(network_lake(), WORK / "inverted")
try:
    baseline = min(peer_query_s("group_by", lake) for _ in range(3))
    print(f"group-by: {baseline:.2f} s. Target: 50 times that, in 4 GB.")
    # A raised threshold knocks out a random 4% of the values, so that no two frequencies share a system.
    for case, flags in (
        ("each record its own band", ()),
        ("and scattered holes", ("--min-snr", 4)),
    ):
        cost = measure(
            *SITELAKE, "invert", lake, "--reference", "STA500", *flags, "-o", WORK / "sites.parquet"
        )
        print(f"invert, {case}: {cost}, {cost.seconds / baseline:.0f} times")
    print(
        "Planted Q is 114 f^0.92; found",
        sitelake.open(lake).sql("SELECT q0, exponent FROM path_q_fit").row(0),
    )
finally:
    shutil.rmtree(lake)
