"""Frames for tables, dictionaries for recipes, and Ctrl-C."""

import signal
import subprocess
import sys
import time

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sitelake
from support import write


@pytest.mark.parametrize("kind", [lambda x: x, pl.DataFrame.to_pandas], ids=["polars", "pandas"])
def test_a_frame_serves_as_a_table(planted, kind):
    rock = pl.DataFrame({"Frequency (Hz)": [0.1, 50], "amplification": [3.0, 3.0]})
    plain, absolute = (
        planted.ssr(reference="SYN001", reference_amplification=x).table["amplification"]
        for x in (None, kind(rock))
    )
    assert (absolute / plain).to_numpy() == pytest.approx(3)
    with pytest.raises(sitelake.InputError, match=r"<frame \w+>: .*amplification"):
        planted.ssr(reference="SYN001", reference_amplification=kind(rock.drop("amplification")))


def test_a_frame_can_be_all_that_a_map_needs(lake):
    felt = pl.DataFrame(
        {"lat": [35.0, 35.1, 35.3], "lon": [135.0, 135.2, 135.0], "intensity": [5.0, 4.5, 4.0]}
    )
    result = lake.map(observations=felt, hypocentre=(35, 135, 10), cell_km=5, no_store=True)
    assert sorted(result.validation["observed"]) == [4, 4.5, 5] and not lake.path.exists()


def test_a_dictionary_serves_as_a_recipe(planted, inbox):
    file = write(inbox, {"few.toml": "grid.count = 12"}) / "few.toml"
    chosen = {"reference": "SYN001", "stations": "SYN002"}
    few, more = (planted.ssr(**chosen, recipe={"grid": {"count": n}}) for n in (12, 13))
    assert_frame_equal(few.table, planted.ssr(**chosen, recipe=file).table)
    assert few.recipe != more.recipe and few.recipe in planted.status().recipes


def test_ctrl_c_in_a_query_is_clean(demo, tmp_path):
    mark = tmp_path / "started.csv"
    endless = f"COPY (SELECT 1) TO '{mark}'; SELECT sum(hash(range)) FROM range(1e15::BIGINT)"
    process = subprocess.Popen(
        [sys.executable, "-m", "sitelake", "sql", demo.lake.path, endless],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        while not mark.exists() and process.poll() is None:
            time.sleep(0.05)
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1].startswith("\nInterrupted.")
        assert process.returncode == 130
    finally:
        process.kill()


def test_help_groups_the_commands_by_stage(run):
    text = run("--help")[1]
    places = [
        text.index(x) for x in ("Fill a lake:", "  ingest ", "Analyse:", "  ssr ", "Ask:", "  sql ")
    ]
    assert places == sorted(places)
