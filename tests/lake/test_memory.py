"""`--memory`: what it refuses, and that it changes no result."""

import subprocess
import sys

import numpy as np
import obspy
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sitelake
from networks import REFERENCE, TRIGGER_M_S2, Network
from sitelake.analytics.psr import analysis as psr
from sitelake.cli import printing
from sitelake.etl.cluster import runner
from sitelake.lake import memory
from sitelake.lake.database import Database
from sitelake.lake.snapshot import Snapshot
from support import nied, write

WIDE = "SELECT len(list(i::TEXT || 'of some length')) AS n FROM range(4000000) AS t (i)"

pytestmark = pytest.mark.folder


@pytest.mark.parametrize(
    ("trap", "method", "options"),
    [
        ("zones", "invert", {"reference": REFERENCE, "weights": "snr"}),
        ("outliers", "invert", {"robust": True, "attenuation": "curve"}),
        ("trigger", "invert", {"trigger_m_s2": TRIGGER_M_S2}),
        ("slab", "invert", {}),
        ("moho", "psr", {"recipe": "s-wave"}),
    ],
)
def test_in_blocks_and_files_the_tables_are_the_same(trap, method, options, tmp_path, monkeypatch):
    analyse = getattr(Network(1, trap).spectra_lake(tmp_path / "lake"), method)
    monkeypatch.setattr(psr, "MOST_RATIOS_IN_SQL", 0)
    roomy = analyse(**options)
    monkeypatch.setattr(memory.Budget, "block", 100_000)
    cramped = analyse(**options, memory="400MB")
    assert cramped.notes == roomy.notes
    assert cramped.warnings["message"].equals(roomy.warnings["message"])
    for table in roomy._table_names():
        assert_frame_equal(getattr(cramped, table), getattr(roomy, table), abs_tol=1e-6)


@pytest.mark.parametrize("size", ["2", "plenty", "-1GB", "10MB", 2, True, 2.5e9])
def test_a_size_needs_a_unit_and_room_for_python(lake, size):
    with pytest.raises(sitelake.InputError, match=r"memory is .* such as 2GB, and at least 400 MB"):
        lake.invert(memory=size)


def test_too_many_workers_are_refused_before_there_is_a_lake(lake, inbox):
    write(inbox, nied())
    with pytest.raises(sitelake.InputError, match=r"--memory allows 2.0 GB; lower --workers to 4"):
        lake.ingest(inbox, workers=16, memory="2GB")
    assert not lake.path.exists()


def test_by_default_as_many_workers_run_as_fit(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "cores", lambda: 64)
    with memory.limited("2GB"):
        assert runner.Runner(tmp_path).width == 4


def test_a_recipe_too_large_is_refused_before_it_is_frozen(planted):
    before, recipe = (
        planted.sql("FROM runs"),
        {"extends": "whole-record", "grid": {"count": 10_000}},
    )
    for command in (planted.spectra, planted.invert):
        with pytest.raises(sitelake.InputError, match=r"--memory allows 500 MB; lower grid.count"):
            command(recipe=recipe, memory="500MB")
    assert planted.sql("FROM runs").equals(before)


def test_a_study_is_refused_before_its_ingest(inbox):
    write(inbox, nied())
    (study := inbox.parent / "study.toml").write_text(
        '[ingest]\npaths = ["in"]\n[recipes.long]\nextends = "noise"\nwindow.length_s = 3600\n'
    )
    with pytest.raises(sitelake.InputError, match="windows of 3600 s at 20 Hz"):
        sitelake.run(study, memory="500MB")
    assert not (inbox.parent / "lake").exists()


def test_an_ingest_judges_its_recipe_by_the_records_own_rate(lake):
    counts = np.random.default_rng(0).integers(-500, 500, (3, 310_000), dtype=np.int32)
    header = {"station": "A", "sampling_rate": 1000}
    traces = [
        obspy.Trace(x, header | {"channel": f"FH{c}"}) for x, c in zip(counts, "ZNE", strict=True)
    ]
    recipe = {"extends": "noise", "window": {"length_s": 300}}
    with pytest.raises(sitelake.InputError, match="windows of 300 s at 1000 Hz"):
        lake.ingest(obspy.Stream(traces), noise=True, recipe=recipe, memory="700MB")
    assert [len(lake.sql(f"FROM {x}")) for x in ("records", "recipes", "spectra")] == [1, 0, 0]


def test_a_grid_too_large_is_refused_before_there_is_a_lake(lake):
    rows = pl.DataFrame(
        {"latitude": [35.0, 35.5, 36.0], "longitude": [139, 140, 139], "f0": [1, 2, 3]}
    )
    with pytest.raises(sitelake.InputError, match="--memory allows 500 MB; raise --cell-km"):
        lake.map(observations=rows, quantity="f0", cell_km=0.05, memory="500MB")
    assert not lake.path.exists()


def test_a_query_too_large_says_so_in_a_line(planted):
    with pytest.raises(sitelake.QueryError, match=r"\A.*400 MB that --memory allows.*\Z"):
        planted.sql(WIDE, memory="400MB")


def test_by_default_what_cannot_spill_gets_more(planted, monkeypatch):

    monkeypatch.setattr(memory, "USUAL", memory.LEAST)
    with Database(Snapshot.latest(planted.path)) as database:
        assert database.run(WIDE).item() == 4_000_000


def test_a_study_is_up_to_date_with_other_memory(planted):
    study = planted.path.parent / "study.toml"
    study.write_text('lake = "planted"\nmemory = "1GB"\n[ssr]\nreference = "SYN001"\n')
    sitelake.run(study, progress=False)
    assert sitelake.run(study, progress=False, memory="2GB").steps == ["ssr: up to date"]


def test_the_limits_of_control_groups_are_found(tmp_path):
    for path, text in {
        "proc/self/cgroup": "0::/jobs/one\n4:memory:/old\n",
        "sys/fs/cgroup/jobs/one/memory.max": "max\n",
        "sys/fs/cgroup/jobs/memory.max": "3000\n",
        "sys/fs/cgroup/memory/old/memory.limit_in_bytes": "5000\n",
    }.items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(text)
    assert memory.cgroup_limits(tmp_path) == [3000, 5000]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
def test_the_default_is_within_the_address_space():
    code = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))\n"
        "from sitelake.lake.memory import budget; print(budget().limit)"
    )
    assert memory.LEAST < int(subprocess.check_output([sys.executable, "-c", code])) < 10**9


@pytest.mark.parametrize("style", ["table", "csv", "json"])
def test_a_table_printed_in_parts_reads_as_one(style, monkeypatch):
    frame = pl.DataFrame(
        {"name": ["a", None, "a long one"], "n": [1, 20_000, None], "x": [0.5, 135.123456, 2.0]}
    ).with_columns(flags=pl.Series([["dead"], [], None]), kept=True)
    whole = "".join(printing.as_text(frame, style))
    monkeypatch.setattr(printing, "ROWS_AT_ONCE", 2)
    assert "".join(printing.as_text(frame, style)) == whole
