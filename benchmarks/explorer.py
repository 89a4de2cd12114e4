"""How long each view of the explorer takes to open, on 100,000 records at 1,700 stations.

The network's spectra are written directly. One earthquake and an hour of noise are ingested beside
them, for the views that read samples. A view is open when all that is in sight has been drawn.
"""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import obspy
import polars as pl
import psutil
from common import SITELAKE, TRIALS, made_once
from network_lake import write_network
from playwright.sync_api import sync_playwright

import sitelake
from sitelake.lake.writer import writing
from sitelake.synthetic.archive import write_archive
from sitelake.synthetic.world import make_world

DRAWN = """() => document.body.ariaBusy === "false" && [...document.querySelectorAll(".plot, .map")].every(
    (x) => x.matches(".drawn") || x.getBoundingClientRect().top > innerHeight)"""
GO = "(to) => { history.pushState(null, '', '#' + to); show(); }"


def make_lake(root):
    lake = sitelake.open(root, progress=False)
    with tempfile.TemporaryDirectory() as folder:
        write_archive(make_world(n_events=1), Path(folder, "quake"))
        samples = np.random.default_rng(0).normal(0, 1000, (3, 360_000)).astype(np.int32)
        header = {"station": "HOUR", "sampling_rate": 100}
        traces = [
            obspy.Trace(x, header | {"channel": f"HH{c}"})
            for x, c in zip(samples, "NEZ", strict=True)
        ]
        obspy.Stream(traces).write(f"{folder}/hour.mseed", "MSEED")
        lake.ingest(Path(folder, "quake"))
        lake.ingest(Path(folder, "hour.mseed"), noise=True, unit="nm/s")
    write_network(root, 2000, 1700)
    with writing(root, "benchmark", {}) as writer:
        records = writer.snapshot.read("records").filter(pl.col("start_time").is_null())
        doubted = records.gather_every(20).select(
            "record_id",
            "event_id",
            "station_id",
            code=pl.lit("mistimed"),
            message=pl.lit("planted"),
        )
        axes = records.select("record_id").join(pl.DataFrame({"axis": [0, 1, 2]}), how="cross")
        axes = axes.with_columns(flags=pl.lit([], pl.List(pl.String)))
        stage = writer.staging.write
        writer.commit([stage("warnings", doubted), stage("components", axes)])
    lake.invert(reference="STA000", bootstrap=0)
    lake.ssr(reference="STA000")
    lake.hvsr(source="noise")


def views(lake):
    """Each as several addresses, since the server keeps a view's last answer."""
    busiest = "SELECT station_id FROM site_amplification WHERE method = 'ssr' GROUP BY ALL "
    stations = lake.sql(busiest + "ORDER BY max(n_events) DESC, 1 OFFSET 1")[:TRIALS, 0]
    sampled = lake.sql("SELECT record_id, event_id FROM records WHERE n_samples > 0 ORDER BY 1")
    curves = {x: f"{x} over STA000" for x in ("inversion", "ssr")}
    doubted = lake.sql("SELECT DISTINCT code FROM warnings ORDER BY 1")["code"]
    return {
        "stations": [{"section": "Stations"}],
        "a station": [{"station": x} for x in stations],
        **{
            f"the records behind {name}": [
                {"station": x, "result": name, "curve": curve, "at": 2} for x in stations
            ]
            for name, curve in curves.items()
        },
        "an earthquake": [{"event": x} for x in lake.sql("FROM events")["event_id"][-TRIALS:]],
        "a record": [{"record": x} for x in sampled.drop_nulls()[:TRIALS, 0]],
        "an hour of noise": [{"record": sampled.filter(pl.col("event_id").is_null())[0, 0]}],
        "review": [{"review": x} for x in doubted],
        "edits": [{"edits": ""}],
        "console": [{"sql": ""}] * TRIALS,
        **{x: [{"section": x}] for x in ("Q and sources", "H/V", "Data")},
        "the map, again": [{}],
    }


def main():
    lake = sitelake.open(made_once("explorer-2000x1700", make_lake), progress=False)
    wanted, command = views(lake), [*SITELAKE, "explore", lake.path, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            measure(server.stdout.readline().strip(), wanted)
        finally:
            server.terminate()


def measure(address, wanted):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=[
                "--disable-background-networking",
                "--disable-gpu",
                "--disable-software-rasterizer",
            ],
        )
        page = browser.new_page(viewport={"width": 1400, "height": 900})

        def cost(go, *arguments, **options):
            started, before = time.perf_counter(), cpu_s()
            go(*arguments, **options)
            page.wait_for_function(DRAWN, polling=20)
            spent = time.perf_counter() - started, cpu_s() - before
            assert not page.locator(".failed").count(), page.inner_text(".failed")
            time.sleep(1)
            return "{:.2f} s ({:.2f} of CPU)".format(*spent)

        time.sleep(5)
        print("the map, with the page itself:", cost(page.goto, address, wait_until="commit"))
        page.wait_for_function("() => Boolean(window.Plotly)")
        for name, places in wanted.items():
            costs = []
            for place in places:
                if "curve" in place:  # It is reached by a click on the station's page.
                    cost(page.evaluate, GO, urlencode({"station": place["station"]}))
                costs.append(cost(page.evaluate, GO, urlencode(place)))
            print(f"{name}:", ", ".join(costs))


def cpu_s():
    """Of the server and the browser together."""
    return sum(sum(x.cpu_times()[:4]) for x in psutil.Process().children(recursive=True))


if __name__ == "__main__":
    main()
