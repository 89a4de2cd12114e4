"""sitelake against the scripts that it replaces, as whole processes. Name cases to run only those."""

import shutil
import time

from common import DATA, LAKE, WORK, ours, peer, peer_query_s, run_cases, size_mb
from inputs import knet_archive, knet_events, noise_archive
from network_lake import RECIPE, network_lake

import sitelake
from sitelake.synthetic.archive import write_files


def report(work, cost, theirs_s, target):
    print(
        f"{work}: {cost}; the peer {theirs_s:.1f} s; {theirs_s / cost.seconds:.1f}× (target {target}×)",
        flush=True,
    )


def knet():
    archive = knet_archive(15_000)
    ingest, spectra = ours("ingest", archive), ours("spectra", "--recipe", "whole-record")
    print(
        f"ingest {15_000 / ingest.seconds:,.0f} files/s; spectra {15_000 / spectra.seconds:,.0f} files/s"
    )
    print(f"the lake takes {size_mb(LAKE):,.0f} MB, the text {size_mb(archive):,.0f} MB")
    (WORK / "wider.toml").write_text('extends = "whole-record"\nsmoothing.bandwidth = 0.4\n')
    again = ours("spectra", "--recipe", WORK / "wider.toml")
    [(name, files)] = knet_events([100])
    try:
        write_files(archive / name, files)
        one_more = ours("ingest", archive)
    finally:
        shutil.rmtree(archive / name)
    print(
        f"one more event: {one_more}; {one_more.seconds / ingest.seconds:.0%} of the first (target 20%)"
    )
    script_s = peer("knet", archive).seconds
    report("15,000 K-NET files", ingest + spectra, script_s, 6)
    report("a new recipe", again, script_s, 15)


def noise():
    archive = noise_archive("noise-300h", stations=300, hours_a_file=1, files_a_station=1)
    ingest, hvsr = ours("ingest", archive, "--noise"), ours("hvsr")
    report(
        f"300 hours of noise (ingest {ingest.seconds:.1f} s)",
        ingest + hvsr,
        peer("hvsr", archive).seconds,
        3,
    )


def ridgecrest():
    data = DATA / "ridgecrest"
    report(
        "Ridgecrest", ours("ingest", data) + ours("spectra"), peer("ridgecrest", data).seconds, 5
    )


def psr():
    lake = sitelake.open(shutil.copytree(network_lake(), LAKE), progress=False)
    cost = ours("psr", "--recipe", RECIPE, "--max-pairs", 10_000, "-o", WORK / "answer.parquet")
    pairs = lake.sql(
        "SELECT target_id, reference_id FROM psr_pairs WHERE target_id < reference_id AND selection = 'all'"
    )
    pairs.write_parquet(WORK / "pairs.parquet")
    report(
        f"psr of {len(pairs):,} pairs",
        cost,
        peer_query_s("self_join", LAKE, WORK / "pairs.parquet"),
        5,
    )

    six = ["STA500", *lake.query("references", target="STA500")["reference_id"][:5]]
    times = []
    for _ in range(3):
        started = time.perf_counter()
        lake.psr(stations=six, recipe=RECIPE)
        times.append(time.perf_counter() - started)
    group_by_s = min(peer_query_s("group_by", LAKE) for _ in range(3))
    print(
        f"psr of six stations: {min(times):.2f} s; the group-by {group_by_s:.2f} s (target: no slower)"
    )


if __name__ == "__main__":
    run_cases(knet, noise, ridgecrest, psr)
