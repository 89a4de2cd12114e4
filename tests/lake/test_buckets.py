"""What only a bucket has: leases, conditional writes, a network that fails, and a cache."""

import json
import shutil
import signal
import subprocess
import sys
import threading
import zipfile
from contextlib import ExitStack
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from werkzeug.wrappers import Response

import sitelake
from buckets import KEY, SECRET, download, error, keys, opened, upload
from sitelake.lake.buckets import client, lease
from sitelake.lake.snapshot import Snapshot
from sitelake.lake.writer import Delete, writing
from support import contents, nied, write


@pytest.fixture
def remote(s3):
    return opened(f"{s3.bucket()}/team/lake")


@pytest.fixture
def copied(s3, planted_folder):
    return opened(upload(planted_folder / "lake", f"{s3.bucket()}/lake"))


def add(root, name, instead_of=""):
    with writing(root, "test", {}, create=True, landing=True) as writer:
        file = writer.staging.write("events", [{"event_id": name}])
        writer.commit([file], delete=[Delete("events", pl.col("event_id") == instead_of)])


def events(lake):
    return sorted(Snapshot.latest(lake.path).read("events")["event_id"])


def assert_tidy(lake):
    named = {x.path for x in Snapshot.latest(lake.path).manifest.files}
    assert {x for x in keys(lake.path) if x.endswith(".parquet")} == named
    assert lake.verify().is_empty()


def test_an_archive_in_a_bucket_is_followed_as_a_folder_is(
    s3, remote, inbox, tmp_path, monkeypatch
):
    monkeypatch.setattr(client, "PAGE", 5)
    files = nied(n_events=2)
    write(inbox, files | {".hidden/x": "?", "地震 #1/notes.pdf": "%PDF-1.4"})
    archive = upload(inbox, f"{s3.bucket()}/archive")
    upload(write(tmp_path / "other", {"x.NS": "?"}), archive + "-2")
    local, table = opened(tmp_path / "lake"), pl.DataFrame({"station": ["SYN001"], "vs30": [700]})
    for lake, place in ((local, inbox), (remote, archive)):
        lake.ingest(place, stations=table, strict=True)
    assert contents(remote) == contents(local) and remote.ingest(archive).unchanged == 13
    assert remote.sql("SELECT bool_and(starts_with(path, 's3://')) FROM sources").item()

    first = min(files)
    bucket = client.Client(archive.split("/")[2])
    bucket.delete([f"archive/{first}"])
    assert "Gone from disk" in str(remote.ingest(archive)) and contents(remote) == contents(local)
    bucket.put(f"archive/{first}", files[first].replace(b"synthetic", b"corrected"))
    assert remote.ingest(archive).updated_records == 1
    assert remote.remove(files=f"{archive}/{first}").startswith("Removed 1 file")
    assert_tidy(remote)

    back = opened(download(str(remote.path), tmp_path / "back"))
    back.ingest()
    assert back.verify().is_empty() and contents(back) == contents(remote)
    with pytest.raises(sitelake.InputError, match="does not exist"):
        remote.ingest(f"{archive}/nothing")


def test_a_lake_of_format_1_opens_in_a_bucket_and_migrates(s3, tmp_path):
    zipfile.ZipFile(Path(__file__).with_name("format-1.zip")).extractall(tmp_path / "old")
    [folder] = (x.parent for x in (tmp_path / "old").rglob("lake.json"))
    local, lake = opened(folder), opened(upload(folder, f"{s3.bucket()}/old"))
    before = keys(lake.path)
    tables = "records", "spectra", "site_amplification"
    assert contents(lake, *tables) == contents(local, *tables) and keys(lake.path) == before
    for x in (local, lake):
        x.ingest()
    assert_frame_equal(lake.ssr(reference="SYN001").table, local.ssr(reference="SYN001").table)
    assert_tidy(lake)


def test_six_racing_writers_lose_nothing(remote):
    script = (
        "import sys, sitelake\nfrom sitelake.lake.writer import writing\n"
        "for i in range(2):\n"
        "    with writing(sitelake.open(sys.argv[1]).path, 'race', {}, create=True, landing=True) as w:\n"
        "        w.commit([w.staging.write('events', [{'event_id': f'{sys.argv[2]}{i}'}])])"
    )
    racers = [
        subprocess.Popen([sys.executable, "-c", script, str(remote.path), x]) for x in "abcdef"
    ]
    assert [x.wait() for x in racers] == [0] * 6
    assert events(remote) == [f"{x}{i}" for x in "abcdef" for i in range(2)]
    assert remote.sql("SELECT count(DISTINCT run_id) FROM runs").item() == 12
    assert_tidy(remote)


@pytest.mark.parametrize("fault", ["killed before", "killed after", "503 once", "answer lost once"])
def test_a_fault_at_every_request_of_a_commit(s3, remote, monkeypatch, fault):
    """To the store, a killed writer is one none of whose later requests arrive."""
    monkeypatch.setattr(client, "RETRIES", 0 if "killed" in fault else 2)
    monkeypatch.setattr(lease, "LEASE_S", 0 if "killed" in fault else 60)
    monkeypatch.setattr(lease.Lease, "_keep", lambda *_: None)
    add(remote.path, "0")
    step, n_requests, before = -1, 1, "0"
    while (step := step + 1) < n_requests:
        count, turn = iter(range(10**6)), threading.Lock()

        def meddle(request, answer, step=step, count=count, turn=turn):
            with turn:
                number = next(count)
            if number < step or (number > step and "once" in fault):
                return answer()
            if number == step and fault in ("killed after", "answer lost once"):
                answer()
            return error(503, "SlowDown")

        new, done = f"{step + 1}", True
        with s3.meddling(meddle):
            try:
                add(opened(str(remote.path)).path, new, instead_of=before)
            except sitelake.LakeError as failure:
                done = False
                assert "killed" in fault and SECRET not in str(failure)
        n_requests = max(n_requests, next(count)) if done else step + 2
        [before] = found = events(remote)
        assert found == [new] or not done
        assert not remote.path.missing(Snapshot.latest(remote.path).manifest.files)
    assert step > 20
    add(remote.path, "last", instead_of=before)
    assert events(remote) == ["last"]
    assert_tidy(remote)


def test_a_writer_that_has_lost_its_lease_neither_commits_nor_deletes(remote, monkeypatch):
    add(remote.path, "a")
    monkeypatch.setattr(lease.Lease, "_keep", lambda *_: None)
    monkeypatch.setattr("sitelake.lake.buckets.bucket.SMALL_BYTES", 0)
    with ExitStack() as stack:
        sleeper = stack.enter_context(writing(remote.path, "slow", {}))
        late = sleeper.staging.write("events", [{"event_id": "late"}])
        monkeypatch.setattr(lease, "LEASE_S", -5)
        with writing(remote.path, "quick", {}) as heir:
            theirs = heir.staging.write("events", [{"event_id": "b"}])
            for attempt in (sleeper.sweep, lambda: sleeper.commit([late])):
                with pytest.raises(sitelake.LakeError, match="taken over"):
                    attempt()
            stack.close()
            heir.commit([theirs])
    assert events(remote) == ["a", "b"]
    assert_tidy(remote)


def test_a_dead_process_of_this_machine_frees_the_lake_at_once(remote):
    script = (
        "import os, sys, sitelake\nfrom sitelake.lake.writer import writing\n"
        "with writing(sitelake.open(sys.argv[1]).path, 'doomed', {}, create=True):\n    os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, str(remote.path)]).returncode == 9
    assert json.loads(remote.path.read(".lease"))["state"] == "held"
    remote.compact()


@pytest.mark.parametrize("ignored", ["HTTP_IF_MATCH", "HTTP_IF_NONE_MATCH"])
def test_a_store_that_ignores_a_condition_is_refused_before_anything_is_written(
    s3, remote, inbox, ignored
):
    def careless(request, answer):
        request.environ.pop(ignored, None)
        return answer()

    with s3.meddling(careless), pytest.raises(sitelake.LakeError, match="conditional writes"):
        remote.ingest(
            write(inbox, nied()), stations=pl.DataFrame({"station": ["SYN001"], "vs30": [1]})
        )
    assert not keys(remote.path)


def test_refusals_are_one_line_with_no_secret(s3, remote, monkeypatch):
    def said(lake):
        with pytest.raises(sitelake.SitelakeError) as caught:
            lake().status()
        assert caught.value.__cause__ is None
        [line] = str(caught.value).splitlines()
        assert SECRET not in line and KEY not in line
        return line

    assert "no bucket absent" in said(lambda: opened("s3://absent/lake"))
    assert "no lake at s3://" in said(lambda: remote)
    assert "holds no keys" in said(lambda: opened(f"s3://{KEY}:{SECRET}@bucket/lake"))
    assert "not as a Path" in said(lambda: opened(Path("s3://bucket/lake")))
    with s3.meddling(lambda *_: error(403, "InvalidAccessKeyId")):
        assert "(InvalidAccessKeyId); check the AWS_* keys" in said(lambda: remote)
    with s3.meddling(lambda *_: error(400, "ExpiredToken")):
        assert "(ExpiredToken); check the AWS_* keys" in said(lambda: remote)
    monkeypatch.setenv("AWS_SESSION_TOKEN", "from-a-windows-file\r")
    assert "no lake at s3://" in said(lambda: remote)
    with s3.meddling(lambda *_: error(500, "InternalError")):
        assert "fails (InternalError)" in said(lambda: remote)


def test_an_open_bucket_is_read_with_no_keys_and_its_results_are_not_stored(
    s3, copied, monkeypatch
):
    def open_to_read(request, answer):
        assert "Authorization" not in request.headers
        return answer() if request.method in ("GET", "HEAD") else error(403, "AccessDenied")

    monkeypatch.delenv("AWS_ACCESS_KEY_ID"), monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    with s3.meddling(open_to_read):
        result = copied.ssr(reference="SYN001", stations="SYN002", recipe="s-wave-5s")
        assert "not stored" in result.notes[-1] and len(result.table) > 100
        with pytest.raises(sitelake.LakeError, match="no keys were given"):
            copied.compact()


QUERIES = (
    "SELECT count(*), sum(amp_h::DOUBLE) FROM spectra WHERE station_id = 'SYN002' AND recipe = 's-wave'",
    "SELECT count(*) FROM spectra WHERE station_id IN ('SYN001', 'SYNH03', 'it''s optional: x')",
    "SELECT count(*) FROM spectra WHERE station_id = 'SYN001' OR frequency_hz > 29",
    "SELECT count(*) FROM spectra WHERE station_id NOT IN ('SYN001') AND station_id <= 'SYN005'",
    "SELECT count(*) FROM spectra WHERE station_id COLLATE NOCASE = 'synh03'",
    "SELECT count(*) FROM spectra WHERE station_id = 'nowhere'",
    "SELECT count(*) FROM spectra AS a JOIN spectra AS b USING (recipe, event_id, frequency_hz)"
    " WHERE a.station_id = 'SYN001' AND b.station_id = 'SYN010'",
    "SET VARIABLE n = (SELECT count(*) FROM spectra WHERE station_id > 'SYN008'); SELECT getvariable('n')",
    "PIVOT (SELECT recipe FROM spectra WHERE station_id = 'SYN007') ON recipe",
    "CREATE VIEW mine AS FROM spectra; SELECT count(*) FROM mine WHERE station_id LIKE 'SYNH%'",
    "SELECT count(*), min(start_time) FROM waveforms WHERE station_id = 'SYN004'",
    "SELECT count FROM (SUMMARIZE spectra) LIMIT 1",
)


def test_a_query_of_parts_gives_what_the_folder_does(copied, planted_folder, tmp_path):
    for sql in QUERIES:
        shutil.rmtree(tmp_path / "cache", ignore_errors=True)
        assert_frame_equal(copied.sql(sql), opened(planted_folder / "lake").sql(sql))


def test_a_few_stations_fetch_no_samples_and_part_of_the_spectra_and_only_once(s3, copied):
    whole = sum(x.size for x in Snapshot.latest(copied.path).manifest.files_of("spectra"))
    copied.sql("SHOW TABLES")
    with pytest.raises(sitelake.QueryError, match="amp_x"):
        copied.sql("SELECT amp_x FROM spectra")
    assert not s3.fetched("spectra")
    copied.ssr(reference="SYN001", stations="SYN002")
    assert 0 < s3.fetched("spectra") < whole / 3 and not s3.fetched("waveforms")
    copied.sql(QUERIES[0])
    s3.seen.clear()
    copied.sql(QUERIES[0])
    assert [x.path.rpartition("/")[2] for x in s3.seen] == ["lake.json"]


def test_the_cache_is_bounded_and_checked(s3, copied, tmp_path, monkeypatch):
    query, cache = "SELECT count(*), max(amp_h) FROM spectra", tmp_path / "cache" / "files"
    expected = copied.sql(query).rows()
    for path in cache.iterdir():
        path.write_bytes(path.read_bytes()[::-1])
    assert copied.sql(query).rows() == expected

    monkeypatch.setenv("SITELAKE_CACHE_SIZE", "100kB")
    with copied.path.in_use():  # As another process would be.
        lazy = copied.scan("spectra")
        assert copied.sql(query).rows() == expected
        assert len(copied.sql("FROM spectra JOIN waveforms USING (station_id) LIMIT 1")) == 1
        assert lazy.select(pl.len()).collect().item() == expected[0][0]
    assert sum(x.stat().st_size for x in cache.iterdir()) <= 100_000

    for file in Snapshot.latest(copied.path).manifest.files_of("spectra"):
        content = bytearray(copied.path.read(file.path))
        content[100_000:100_004] = b"oops"
        copied.path.client.put(copied.path.key(file.path), bytes(content))
    for sql in (query, f"{query} WHERE station_id = 'SYN001'"):
        with pytest.raises(sitelake.LakeError, match="not as it was committed"):
            copied.sql(sql)
    assert len(copied.verify(repair=True)) == 2 and copied.verify().is_empty()


def test_damage_on_the_way_is_not_taken_for_damage_in_the_store(s3, remote):
    add(remote.path, "a")
    spoiled = set()

    def meddle(request, answer):
        if request.path.endswith(".parquet") and request.path not in spoiled:
            spoiled.add(request.path)
            return Response(answer().get_data()[::-1], headers=answer().headers)
        if request.path not in spoiled:
            spoiled.add(request.path)
            return error(400, "RequestTimeout")
        return answer()

    with s3.meddling(meddle):
        assert remote.verify(repair=True).is_empty()
    assert len(spoiled) > 10 and events(remote) == ["a"]


def test_keys_that_may_not_delete_write_nothing(s3, copied):
    before = keys(copied.path)
    with s3.meddling(
        lambda x, answer: error(403, "AccessDenied") if "delete" in x.args else answer()
    ):
        assert "not stored" in copied.ssr(reference="SYN001", stations="SYN002").notes[-1]
    assert keys(copied.path) == before


def test_an_odd_key_is_named(s3, remote):
    address = s3.bucket()
    s3.put(f"{address[5:]}/a/notes//readme.txt", b"?")
    with pytest.raises(sitelake.InputError, match=r"a/notes//readme\.txt has an empty part"):
        remote.ingest(f"{address}/a")


def test_ctrl_c_ends_a_query_that_waits_for_the_store(s3, copied):
    released = threading.Event()

    def stall(request, answer):
        if "/spectra/" in request.path and not released.is_set():
            process.send_signal(signal.SIGINT) if next(first, False) else None
            released.wait(60)
        return answer()

    first = iter([True])
    with s3.meddling(stall):
        command = [sys.executable, "-m", "sitelake", "sql", str(copied.path), "FROM spectra"]
        process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        try:
            assert process.wait(50) == 130
        finally:
            released.set()


def test_a_connection_and_a_shown_script_read_the_cache(copied):
    connection = copied.connect()
    assert connection.sql("SELECT count(*) FROM ssr('SYN001')").fetchall()[0][0] > 1000
    with pytest.raises(Exception, match="waveforms has not been fetched"):
        connection.sql("FROM waveforms").fetchall()


def test_a_folders_user_imports_nothing_of_this(planted_folder):
    script = (
        "import sys, sitelake; sitelake.open(sys.argv[1]).sql('FROM runs'); print(*sys.modules)"
    )
    loaded = subprocess.check_output(
        [sys.executable, "-c", script, planted_folder / "lake"], text=True
    )
    assert "duckdb" in loaded and "obstore" not in loaded and "buckets" not in loaded
