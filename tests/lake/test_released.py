"""A lake of each released format opens whole. Never rewrite these archives: add one for a new format.

`format-1.zip` holds simulated records, with a pick, an exclusion, a reject, noise, and results.
`format-2.zip` is that lake brought up to date, with a named result too.
"""

import json
import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sitelake
from sitelake.lake.manifest import FORMAT_VERSION
from support import contents, nied, write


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


def test_migration_keeps_every_row_and_result_and_globs_still_work(old):
    kept = ("events", "stations", "records", "components", "waveforms", "spectra", "exclusions")
    before, stream = (
        contents(old, *kept, "rejects", "site_amplification_history"),
        old.record("q1/AAA"),
    )
    old.compact()
    assert contents(old, *before) == before
    assert old.record("q1/AAA") == stream
    assert old.status().format_version == FORMAT_VERSION and not old.status().results["stale"].any()
    for table in kept:
        assert (
            pl.read_parquet(old.path / table / "*.parquet").columns
            == old.scan(table).collect_schema().names()
        )


def test_an_ingest_without_its_files_keeps_its_records(old):
    sql = "SELECT record_id, n_samples, round(pga_m_s2, 9), record_id IN (SELECT record_id FROM exclusions) "
    before = old.sql(sql + "FROM records ORDER BY 1")
    old.ingest()
    assert_frame_equal(old.sql(sql + "FROM records ORDER BY 1"), before)
    assert not old.status().ingest_due


def test_what_format_1_got_wrong_is_due_and_the_next_ingest_corrects_it(tmp_path):
    """Its SAC files are in nanometres at 128 Hz with a marker sP, or have a vertical named U."""
    shutil.unpack_archive(Path(__file__).with_name("wrong-in-format-1.zip"), tmp_path)
    lake = sitelake.open(tmp_path / "lake", progress=False)
    sql = "SELECT round(pga_m_s2, 2), sampling_rate_hz = 128, second(s_time), flags FROM records ORDER BY 1"
    assert lake.sql(sql).row(1) == (0.27, False, 14, ["gappy"])
    assert "An ingest is due" in repr(lake.status())
    assert "ingest_due" in lake.intensity(no_store=True).warnings["code"]
    away = (tmp_path / "data").rename(tmp_path / "away")
    assert set(lake.ingest().warnings["code"]) >= {"input_outdated"}
    lake.ingest(away)
    assert lake.sql(sql).rows() == [(0.11, False, 16, []), (3, True, 16, [])]
    assert lake.sql(
        "SELECT station_id, reason FROM exclusions SEMI JOIN records USING (record_id)"
    ).rows() == [("XX.BBB", "a lorry")]
    assert lake.sql(
        "SELECT count(*), (SELECT count(DISTINCT record_id) FROM spectra) FROM waveforms"
    ).row(0) == (6, 2)
    assert "due" not in repr(lake.status()) and "input_outdated" not in lake.status().warnings


def test_format_1s_spectra_of_noise_are_computed_again_with_their_trend_removed(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path)
    lake = sitelake.open(tmp_path, progress=False)
    [recipe] = lake.sql("SELECT DISTINCT recipe FROM spectra WHERE event_id IS NULL")["recipe"]
    sql = "SELECT amp_h FROM spectra WHERE event_id IS NULL ORDER BY record_id, window_index, frequency_hz"
    before = lake.sql(sql)
    with pytest.raises(sitelake.QueryError, match="an earlier version"):
        lake.sql(f"FROM hvsr_peaks(source := 'hv_observations(''{recipe}'')')")
    lake.hvsr(source="noise", recipe=recipe)
    again = lake.sql(sql)
    assert len(again) == len(before) and not again.equals(before)
    assert [x.computed for x in lake.spectra(recipe=recipe)] == [0]
    assert len(lake.sql(f"FROM hvsr_peaks(source := 'hv_observations(''{recipe}'')')")) == 1
