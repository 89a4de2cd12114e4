"""A lake in a bucket on loopback, against one in a folder.

The server is moto, or else the one at argument 1.
"""

import os
import shutil
import sys
from pathlib import Path

from common import LAKE, SITELAKE, TRIALS, WORK, measure
from inputs import knet_archive

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from buckets import Server

QUERIES = {
    "whole": "SELECT station_id, frequency_hz, avg(log10(amp_h)) FROM spectra GROUP BY ALL",
    "three stations": "SELECT avg(log_amp) FROM observations() "
    "WHERE station_id IN ('S00001', 'S00002', 'S01001')",
}
CACHE = WORK / "cache"

server, archive = Server(), knet_archive(15_000)
server.endpoint = next(iter(sys.argv[1:]), server.endpoint)
assert server.endpoint.startswith("http://127.0.0.1:")
os.environ.update(server.environment(CACHE))
costs = {}
for _ in range(TRIALS):
    for kind, lake in (("folder", LAKE), ("bucket", f"{server.bucket()}/lake")):
        shutil.rmtree(LAKE, ignore_errors=True)
        trial = {"ingest": measure(*SITELAKE, "ingest", lake, archive, "--recipe", "s-wave")}
        for name, sql in QUERIES.items():
            shutil.rmtree(CACHE, ignore_errors=True)
            first, *again = (
                measure(*SITELAKE, "sql", lake, sql, "-o", WORK / "answer.parquet")
                for _ in range(4)
            )
            trial |= {f"{name}, first": first, f"{name}, again": min(again)}
        for work, cost in trial.items():
            costs[work, kind] = min(cost, costs.get((work, kind), cost))
        held_mb = sum(x.stat().st_size for x in CACHE.glob("files/*")) / 1e6
for work in dict.fromkeys(work for work, _ in costs):
    folder, bucket = costs[work, "folder"], costs[work, "bucket"]
    print(f"{work}: folder {folder}; bucket {bucket}; {bucket.seconds / folder.seconds:.2f}×")
print(f"Targets: 1.5× to ingest, 1.2× again. Three stations left {held_mb:.1f} MB in the cache.")
