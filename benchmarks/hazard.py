"""`response` against pyrotd, and `terms` on a national flatfile. Name cases to run only those."""

import sys
from pathlib import Path

import numpy as np
import obspy
from common import DATA, LAKE, WORK, fastest, made_once, ours, peer, run_cases

import sitelake

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from flatfiles import planted

RECORDS, PEERS_SHARE = 2000, 20
PERIODS = ",".join(f"{x:.4g}" for x in np.geomspace(0.01, 20, 111))


def rotd():
    """PEER's RSN8883, 16,396 samples at 200 Hz, turned and scaled anew for each record."""

    def make(folder):
        files = sorted((DATA / "response-spectra" / "peer").glob("*.AT2"))
        east, north = (np.array(x.read_text().split("SEC")[1].split(), float) for x in files)
        for i in range(RECORDS):
            turned = (north + 1j * east) * np.exp(0.1j * i) * (1 + i / RECORDS)
            header = {
                "station": f"S{i % 100}",
                "delta": 0.005,
                "starttime": 86400 * (9000 + i // 100),
            }
            traces = [
                obspy.Trace(x.astype("f4"), header | {"channel": code})
                for x, code in ((turned.real, "HNN"), (turned.imag, "HNE"))
            ]
            obspy.Stream(traces).write(str(folder / f"{i:04}.mseed"), "MSEED")
        events = (
            f"q{i},{obspy.UTCDateTime(86400 * (9000 + i) + 20)},34,-118,15,5.4\n" for i in range(20)
        )
        (folder / "events.csv").write_text(
            "event_id,time,latitude,longitude,depth_km,magnitude\n" + "".join(events)
        )

    archive = made_once("rotd", make)

    def trial():
        ingest = ours("ingest", archive, "--unit", "g")
        response = ours("response", "--periods-s", PERIODS, "-o", WORK / "answer.parquet")
        return ingest, response, peer("rotd50", archive, PERIODS, PEERS_SHARE).seconds * PEERS_SHARE

    ingest, response, theirs_s = fastest(trial)
    [done] = (
        sitelake.open(LAKE)
        .sql("SELECT count(*) FROM response_spectra WHERE component = 'rotd50'")
        .row(0)
    )
    print(
        f"{done:,} values of RotD50: {response}; pyrotd, from a {PEERS_SHARE}th, {theirs_s:.0f} s; "
        f"{theirs_s / response.seconds:.0f}× (target 20×), "
        f"or {theirs_s / (ingest + response).seconds:.0f}× with ingest"
    )


def terms():
    def make(folder):
        measures = [f"SA({x:.3f})" for x in np.geomspace(0.02, 10, 20)]
        rows = planted(0, 3000, 1700, (10, 91), 25, width_km=600, measures=measures)
        rows.write_csv(folder / "flatfile.csv")

    flatfile = made_once("national-flatfile", make) / "flatfile.csv"
    [cost] = fastest(lambda: [ours("terms", "--flatfile", flatfile, "--memory", "2GB")])
    found = sitelake.open(LAKE).result("terms").components
    print(f"{found['n_records'][0]:,} records at {len(found)} periods: {cost} (target 120 s, 2 GB)")
    print(
        "Planted 0.35, 0.5, 0.45 and 25 km; found",
        found["tau_ln", "phi_s2s_ln", "phi_ss_ln", "range_km"].mean().row(0),
    )


if __name__ == "__main__":
    run_cases(rotd, terms)
