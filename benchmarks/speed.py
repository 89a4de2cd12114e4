"""sitelake against the scripts that it replaces, as whole processes. Name cases to run only those."""

import shutil
import time

from common import DATA, LAKE, WORK, fastest, ours, peer, peer_query_s, run_cases, size_mb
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
    archive, [(name, files)] = knet_archive(15_000), knet_events([100])
    (WORK / "wider.toml").write_text('extends = "whole-record"\nsmoothing.bandwidth = 0.4\n')

    def trial():
        costs = ours("ingest", archive), ours("spectra", "--recipe", "whole-record")
        lake_mb, again = size_mb(LAKE), ours("spectra", "--recipe", WORK / "wider.toml")
        try:
            write_files(archive / name, files)
            one_more = ours("ingest", archive)
        finally:
            shutil.rmtree(archive / name)
        return *costs, lake_mb, again, one_more, peer("knet", archive).seconds

    ingest, spectra, lake_mb, again, one_more, script_s = fastest(trial)
    for stage, cost in (("ingest", ingest), ("spectra", spectra)):
        print(f"{stage}: {cost}; {15_000 / cost.seconds:,.0f} files/s")
    print(f"the lake takes {lake_mb:,.0f} MB, the text {size_mb(archive):,.0f} MB")
    share = one_more.seconds / ingest.seconds
    print(f"one more event: {one_more}; {share:.0%} of the first (target 20%)")
    report("15,000 K-NET files", ingest + spectra, script_s, 6)
    report("a new recipe", again, script_s, 15)


def noise():
    archive = noise_archive("noise-300h", stations=300, hours_a_file=1, files_a_station=1)

    def trial():
        return ours("ingest", archive, "--noise") + ours("hvsr"), peer("hvsr", archive).seconds

    report("300 hours of noise", *fastest(trial), 3)


def ridgecrest():
    data = DATA / "ridgecrest"

    def trial():
        return ours("ingest", data) + ours("spectra"), peer("ridgecrest", data).seconds

    report("Ridgecrest", *fastest(trial), 5)


def psr():
    def trial():
        lake = sitelake.open(shutil.copytree(network_lake(), LAKE), progress=False)
        cost = ours("psr", "--recipe", RECIPE, "--max-pairs", 10_000, "-o", WORK / "answer.parquet")
        pairs = "FROM psr_pairs WHERE target_id < reference_id AND selection = 'all'"
        lake.sql(f"SELECT target_id, reference_id {pairs}").write_parquet(WORK / "pairs.parquet")
        self_join_s = peer_query_s("self_join", LAKE, WORK / "pairs.parquet")

        six = ["STA500", *lake.query("references", target="STA500")["reference_id"][:5]]
        lake.psr(stations=six, recipe=RECIPE)  # This one moves the large result to the history.
        started = time.perf_counter()
        lake.psr(stations=six, recipe=RECIPE)
        return cost, self_join_s, time.perf_counter() - started, peer_query_s("group_by", LAKE)

    cost, self_join_s, six_s, group_by_s = fastest(trial)
    report("psr of 10,000 pairs", cost, self_join_s, 8)
    print(
        f"psr of six stations: {six_s:.2f} s; the group-by {group_by_s:.2f} s (target: no slower)"
    )


if __name__ == "__main__":
    run_cases(knet, noise, ridgecrest, psr)
