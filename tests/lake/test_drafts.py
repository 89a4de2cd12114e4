"""An analysis works on the commit at which it began, and locks only to store its result."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from polars.testing import assert_frame_equal

import sitelake
from sitelake.analytics.ssr import analysis
from sitelake.lake import lock
from sitelake.lake.store import store_of
from sitelake.lake.writer import writing
from support import files_of

UNCOMPUTED = {"recipe": "s-wave-5s", "stations": "SYN002"}


@pytest.fixture
def meanwhile(monkeypatch):
    """Have something happen once, after `ssr` has computed its spectra and before its ratios."""

    def arrange(action):
        def interrupted(q):
            monkeypatch.setattr(analysis, "q_parameters", usual)
            action()
            return usual(q)

        usual = analysis.q_parameters
        monkeypatch.setattr(analysis, "q_parameters", interrupted)

    return arrange


def a_record(lake):
    return lake.sql("SELECT min(record_id) FROM records WHERE station_id = 'SYN002'").item()


def duplicates(lake):
    return lake.sql("SELECT count(*) - count(DISTINCT (recipe, record_id)) FROM windows").item()


def test_two_inversions_started_together_both_land(planted):
    command = [
        sys.executable,
        "-m",
        "sitelake",
        "invert",
        str(planted.path),
        "--recipe",
        "s-wave-5s",
    ]
    runs = [
        subprocess.Popen(
            [*command, "--reference", x, "--name", x, "--bootstrap", "0"], stdout=subprocess.DEVNULL
        )
        for x in ("SYN001", "SYN007")
    ]
    assert [x.wait() for x in runs] == [0, 0]
    stored = (
        "SELECT DISTINCT name, reference, stale FROM amplifications JOIN all_results USING (run_id)"
    )
    assert sorted(planted.sql(stored).rows()) == [(x, x, False) for x in ("SYN001", "SYN007")]
    assert duplicates(planted) == 0 and planted.verify().is_empty()
    assert not store_of(planted.path).names(".drafts")


def test_a_run_that_another_overtakes_takes_the_next_number_and_adds_no_second_spectra(
    planted, meanwhile
):
    meanwhile(lambda: planted.ssr(reference="SYN007", name="other", **UNCOMPUTED))
    result = planted.ssr(reference="SYN001", **UNCOMPUTED)
    assert result.run_id == planted.result("other").run_id + 1 and not result.stale
    assert planted.sql("SELECT DISTINCT run_id, reference FROM site_amplification").rows() == [
        (result.run_id, "SYN001")
    ]
    assert duplicates(planted) == 0


def test_if_the_data_change_meanwhile_the_result_is_of_the_old_data_and_stale(
    planted, meanwhile, caplog
):
    expected = planted.ssr(reference="SYN001", **UNCOMPUTED, no_store=True)
    meanwhile(lambda: (planted.remove(records=a_record(planted)), planted.compact()))
    result = planted.ssr(reference="SYN001", **UNCOMPUTED)
    assert_frame_equal(result.table, expected.table)
    assert result.stale and expected.stale and "stale already" in caplog.text
    assert planted.sql("FROM windows ANTI JOIN records USING (record_id)").is_empty()


@pytest.mark.folder
def test_without_hard_links_it_starts_again_on_the_new_data(planted, meanwhile):
    meanwhile(lambda: (planted.remove(records=a_record(planted)), planted.compact()))
    result = planted.ssr(reference="SYN001", no_store=True)
    assert_frame_equal(result.table, planted.ssr(reference="SYN001").table)
    assert not result.stale


def test_a_locked_lake_serves_an_unstored_run_and_refuses_a_stored_one_in_the_end(
    planted, monkeypatch
):
    monkeypatch.setattr(lock, "LANDING_WAIT_S", 0.1)
    with writing(planted.path, "ingest", {}):
        assert len(planted.ssr(reference="SYN001", no_store=True).table)
        with pytest.raises(sitelake.LakeError, match="being written by `ingest`"):
            planted.ssr(reference="SYN001")


@pytest.mark.folder
def test_a_read_only_lake_gives_an_unstored_result(planted, monkeypatch):
    def mkdir(path, *arguments, usual=Path.mkdir, **named):
        if path.is_relative_to(planted.path):
            raise OSError(errno.EROFS, "Read-only file system")
        usual(path, *arguments, **named)

    def opened(path, flags, *others, usual=os.open, **named):
        if flags & os.O_RDWR and Path(path).resolve().is_relative_to(planted.path):
            raise OSError(errno.EROFS, "Read-only file system")
        return usual(path, flags, *others, **named)

    planted.ssr(reference="SYN001", stations="SYN002")  # for the next to displace
    monkeypatch.setattr(Path, "mkdir", mkdir)
    monkeypatch.setattr(os, "open", opened)
    before = files_of(planted.path)
    result = planted.ssr(reference="SYN001", **UNCOMPUTED)
    assert (
        "not stored" in result.notes[-1] and len(result.table) and files_of(planted.path) == before
    )
    with pytest.raises(sitelake.LakeError, match="spectra that the lake lacks"):
        planted.show_sql("ssr", reference="SYN001", **UNCOMPUTED)


@pytest.mark.folder
def test_spectra_outlive_a_failure_and_a_dead_draft_is_swept(planted):
    dead = shutil.copytree(planted.path / "events", planted.path / ".drafts" / "0123456789abcdef")
    with pytest.raises(sitelake.AnalysisError):
        planted.ssr(reference="SYN001", **UNCOMPUTED, min_events=999)
    assert planted.status().recipes["s-wave-5s"] > 40 and not dead.exists()


@pytest.mark.parametrize("rival", ["ssr", "intensity"])
def test_a_slow_run_takes_no_name_from_newer_data_or_another_command(planted, meanwhile, rival):
    def overtake():
        if rival == "ssr":
            planted.exclude(a_record(planted))
        getattr(planted, rival)(
            name="y", stations="SYN002", **{"reference": "SYN001"} if rival == "ssr" else {}
        )

    meanwhile(overtake)
    slow = planted.ssr(reference="SYN001", name="y")
    assert planted.result("y").run_id == slow.run_id - 1 and not planted.result("y").stale
    assert "kept only as run" in slow.notes[-1] and len(slow.table)
