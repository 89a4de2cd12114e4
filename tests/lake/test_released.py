"""A lake of each released format opens whole. Never rewrite these archives: add one for a new format.

`format-1.zip` holds simulated records, with a pick, an exclusion, a reject, noise, and results.
"""

import json
import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sitelake
from support import nied, write


@pytest.fixture(params=sorted(Path(__file__).parent.glob("format-*.zip")), ids=lambda x: x.stem)
def old(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path / "old")
    return sitelake.open(tmp_path / "old", progress=False)


def test_every_row_and_column_is_still_there(old):
    files = pl.DataFrame(
        json.loads((old.path / "lake.json").read_text())["files"], infer_schema_length=None
    )
    stored = {
        table: pl.read_parquet([old.path / table / name for name in names])
        for table, names in files.filter(~pl.col("historic")).group_by("table").agg("name").rows()
    }
    assert len(stored) > 25
    assert old.verify().is_empty()
    for table, rows in stored.items():
        now = old.sql(f"FROM {table}").select(rows.columns)
        assert_frame_equal(now, rows, check_row_order=False, check_dtypes=False)
    assert old.sql("SELECT count(DISTINCT reference) FROM site_amplification_history").item() == 2
    assert not old.status().results["stale"].any()


def test_its_samples_give_its_results_again_and_it_takes_new_records(old, inbox, tmp_path):
    stored = old.result("ssr").amplification
    write(inbox, {"again.toml": "grid.count = 12"})
    again = old.ssr(reference="SYN001", recipe=inbox / "again.toml").amplification
    assert_frame_equal(again, stored, rel_tol=1e-4, abs_tol=1e-5)
    assert len(old.record("q1/AAA")) == 3
    assert old.report(tmp_path / "old.html").exists()
    assert old.ingest(write(inbox, nied(n_events=4, n_sites=3))).new_records > 0
