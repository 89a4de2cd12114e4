"""A command that dies, at any step, leaves a lake that opens; run again, it finishes the work."""

import errno
import itertools
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pyarrow.parquet as pq
import pytest

import sitelake
from sitelake.etl.records import update as records
from sitelake.etl.sources import update as sources
from sitelake.lake.index import INDEX
from sitelake.lake.writer import Writer
from support import contents, nied, write

TABLES = ("events", "stations", "records", "components", "windows")
COMMANDS = {
    "ingest": lambda lake, inbox: lake.ingest(inbox),
    "spectra": lambda lake, _: lake.spectra("s-wave-5s"),
    "ssr": lambda lake, _: lake.ssr(reference="SYN002"),
    "compact": lambda lake, _: lake.compact(),
}


class Killed(BaseException):
    pass


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    """A lake with spectra and a result, and a folder in which a file is corrected and an event added."""
    folder, files = tmp_path_factory.mktemp("start"), nied(n_events=3)
    lake = sitelake.open(folder / "lake", progress=False)
    for count in (6, 12):
        lake.ingest(write(folder / "in", dict(list(files.items())[:count])))
        lake.ssr(reference="SYN001")
    name = next(iter(files))
    write(folder / "in", files | {name: files[name].replace(b"synthetic", b"corrected")})
    return folder


def state(lake):
    """Spectra that a crash left to be recomputed are so first."""
    lake.spectra()
    rounded = "SELECT recipe, record_id, count(*), round(sum(log(amp_h)), 2) "
    rounded += "FROM spectra GROUP BY ALL ORDER BY ALL"
    result = "SELECT DISTINCT reference FROM site_amplification"
    return contents(lake, *TABLES), [
        lake.sql(x).rows() for x in (rounded, result, "SELECT count(*) FROM waveforms")
    ]


def assert_whole(lake):
    assert lake.verify().is_empty()
    dangling = lake.sql(
        """SELECT (SELECT count(*) FROM (SELECT unnest(waveform_ids) AS waveform_id FROM components)
                   ANTI JOIN waveforms USING (waveform_id))
                + (SELECT count(*) FROM spectra ANTI JOIN windows USING (recipe, record_id))
                + (SELECT count(*) FROM windows ANTI JOIN records USING (record_id))
                + (SELECT count(*) FROM records ANTI JOIN events USING (event_id))"""
    )
    assert dangling.item() == 0


def fail_at(patch, step, error):
    """Fail at one of a commit's steps: before each write, flush or move, and after each new manifest."""
    steps = itertools.count()

    def guard(owner, name, after=False):
        original = getattr(owner, name)

        def guarded(*arguments, **options):
            if next(steps) == step:
                patch.setattr(Writer, "sweep", lambda _: None)  # A killed process tidies nothing.
                raise error
            outcome = original(*arguments, **options)
            if after and str(arguments[-1]).endswith("lake.json") and next(steps) == step:
                patch.setattr(Writer, "sweep", lambda _: None)
                raise error
            return outcome

        patch.setattr(owner, name, guarded)

    guard(pq.ParquetWriter, "write_table")
    guard(Path, "replace", after=True)
    guard(os, "fsync")
    return steps


@pytest.mark.parametrize("command", COMMANDS)
def test_a_fault_at_each_step_of_a_commit(start, tmp_path, command):
    def attempt(name, step, error):
        lake = sitelake.open(shutil.copytree(start / "lake", tmp_path / name), progress=False)
        with pytest.MonkeyPatch.context() as patch:
            steps = fail_at(patch, step, error)
            if error:
                with pytest.raises(type(error)):
                    COMMANDS[command](lake, start / "in")
            else:
                COMMANDS[command](lake, start / "in")
        return lake, next(steps)

    clean, n_steps = attempt("clean", -1, None)
    expected = state(clean)
    # Every step of the last commit, and a spread of the others; SITELAKE_EVERY_STEP=1 tries them all.
    every = range(n_steps)
    for step in (
        every if os.environ.get("SITELAKE_EVERY_STEP") else {*every[:: n_steps // 5], *every[-5:]}
    ):
        lake, _ = attempt(
            str(step), step, Killed() if step % 2 else OSError(errno.ENOSPC, "No space left")
        )
        assert_whole(lake)
        COMMANDS[command](lake, start / "in")
        assert state(lake) == expected
        files = set(lake.path.rglob("*.parquet*")) - set((lake.path / INDEX).rglob("*"))
        assert len(files) == files_named(lake)


def files_named(lake):
    return (lake.path / "lake.json").read_text().count('"checksum"')


@pytest.mark.folder
def test_committed_work_is_not_repeated(lake, start, monkeypatch):
    monkeypatch.setattr(sources, "BATCH_BYTES", 1e5)
    monkeypatch.setattr(records, "BATCH_SAMPLES", 1e4)
    calls, assemble = [], records.assemble

    def dies_at_the_second(*arguments):
        calls.append(len(arguments[1]))
        if len(calls) == 2:
            raise Killed
        return assemble(*arguments)

    monkeypatch.setattr(records, "assemble", dies_at_the_second)
    with pytest.raises(Killed):
        lake.ingest(start / "in", workers=1)
    summary = lake.ingest(start / "in", workers=1)
    assert (summary.unchanged, summary.new_records, calls) == (18, 4, [2, 2, 2, 2])


def launch(*arguments):
    command = [sys.executable, "-m", "sitelake", *map(str, arguments)]
    return psutil.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.folder
def test_a_real_signal_leaves_no_process_and_no_lock(planted_folder, planted, tmp_path, how):
    lake = sitelake.open(tmp_path / "new", progress=False)
    process = launch("ingest", lake.path, planted_folder / "archive", "--workers", 2)
    wait_until(lambda: any((lake.path / ".staging").glob("*")))
    with pytest.raises(sitelake.LakeError, match=f"process {process.pid}"):
        lake.compact()
    assert_whole(lake)
    workers = process.children()
    process.send_signal(how)
    assert process.wait(60) == (130 if how == signal.SIGINT else -how)
    assert len(workers) == 2
    wait_until(lambda: not any(x.is_running() and x.status() != "zombie" for x in workers))
    assert "Traceback" not in process.stderr.read()

    assert_whole(lake)
    lake.ingest(planted_folder / "archive")
    assert contents(lake) == contents(planted)
