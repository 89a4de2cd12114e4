import shutil

import pytest

import sitelake
from support import contents, nied, one_record, write

EVERYTHING = (
    "events",
    "stations",
    "records",
    "components",
    "windows",
    "waveforms",
    "catalogue",
    "responses",
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A lake of three ingests, so that its tables have several files."""
    folder = tmp_path_factory.mktemp("upkeep")
    lake = sitelake.open(folder / "lake", progress=False)
    for inputs in (nied(1), nied(2), {}):
        lake.ingest(write(folder / "in", inputs) if inputs else one_record(folder / "in"))
        lake.spectra()
    lake.ssr(reference="SYN001")
    return folder


@pytest.fixture
def copy(folder, tmp_path):
    return sitelake.open(shutil.copytree(folder / "lake", tmp_path / "copy"), progress=False)


def files(lake, table):
    return sorted((lake.path / table).iterdir(), key=lambda path: path.stat().st_size)


def test_verify_finds_missing_truncated_and_altered_files(copy):
    assert copy.verify().is_empty()
    missing, cut, altered = (files(copy, table)[0] for table in ("events", "spectra", "waveforms"))
    missing.unlink()
    cut.write_bytes(cut.read_bytes()[:-9])
    altered.write_bytes(altered.read_bytes().replace(b"PAR1", b"PAR2", 1))
    found = {
        path.partition("/")[0]: (x.partition(":")[0], then)
        for path, x, then in copy.verify().rows()
    }
    assert found["events"][0] == "missing"
    assert found["spectra"] == ("truncated", "nothing, as it is recomputed")
    assert found["waveforms"] == ("altered", "ingest the original files again")
    with pytest.raises(sitelake.LakeError, match="is missing; see `sitelake verify`"):
        copy.sql("FROM events")


@pytest.mark.parametrize(
    "table", [*EVERYTHING, "spectra", "sources", "recipes", "runs", "site_amplification"]
)
def test_repair_and_the_same_commands_restore_any_table(copy, folder, table):
    before = contents(copy, *EVERYTHING), copy.sql("SELECT count(*) FROM spectra").item()
    files(copy, table)[-1].write_bytes(b"ruined")
    assert len(copy.verify(repair=True)) == 1
    assert copy.verify().is_empty()
    copy.ingest(folder / "in")
    copy.spectra()
    assert (contents(copy, *EVERYTHING), copy.sql("SELECT count(*) FROM spectra").item()) == before
    assert copy.ssr(reference="SYN001").table["n_events"].max() == 2


@pytest.mark.parametrize("fault", ["missing", "damaged", "older than the lake"])
def test_a_bad_manifest_costs_no_file_and_is_restored(copy, folder, fault):
    manifest = copy.path / "lake.json"
    older = manifest.read_bytes()
    copy.spectra("s-wave-5s")
    before = contents(copy, *EVERYTHING, "spectra")
    manifest.write_bytes(older[:99] if fault == "damaged" else older)
    if fault == "missing":
        manifest.unlink()
    with pytest.raises(sitelake.LakeError, match=f"is {fault}; `sitelake verify --repair`"):
        copy.ingest(folder / "in")
    assert copy.verify()["problem"].item() == fault
    copy.verify(repair=True)
    assert copy.verify().is_empty()
    assert contents(copy, *EVERYTHING, "spectra") == before


def test_an_analysis_that_meets_a_cut_file_points_to_verify(copy):
    for path in files(copy, "spectra"):
        path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(sitelake.SitelakeError, match="`sitelake verify` finds it"):
        copy.ssr(reference="SYN001")


def test_a_removed_table_is_as_if_never_ingested(copy, inbox):
    before = contents(copy, *EVERYTHING, "spectra")
    write(inbox, {"p.csv": "station,date,p_time,s_time\nAAA,2024-03-25,12:00:11,12:00:17"})
    copy.ingest(picks=inbox / "p.csv")
    assert copy.sql("SELECT second(s_time) FROM records WHERE event_id = 'q1'").item() == 17
    (inbox / "p.csv").unlink()
    assert copy.remove(files=inbox) == "Removed 1 file"
    assert contents(copy, *EVERYTHING, "spectra") == before
    with pytest.raises(sitelake.InputError, match="nothing was ingested from"):
        copy.remove(files=inbox)


def test_removed_recordings_take_their_records(copy, folder):
    assert copy.remove(files=folder / "in" / "a.mseed") == "Removed 1 file, 1 record"
    for table in ("records", "spectra", "waveforms"):
        assert "XX.AAA" not in copy.sql(f"FROM {table}")["station_id"]


def test_compact_keeps_every_row_and_outdates_nothing(copy):
    before = contents(copy, *EVERYTHING, "spectra")
    assert len(files(copy, "waveforms")) == 3
    copy.compact()
    assert [len(files(copy, table)) for table in ("waveforms", "spectra")] == [1, 1]
    assert contents(copy, *EVERYTHING, "spectra") == before
    assert not copy.status().results["stale"].any()
    assert copy.spectra("s-wave-5s")[0].computed == 5


def test_removed_records_go_whole_and_come_back_with_their_files(copy, folder):
    before = contents(copy, *EVERYTHING)
    assert copy.remove(events="q1") == "Removed 1 record"
    copy.remove(stations="SYN002")
    for table in ("stations", "records", "spectra", "waveforms"):
        assert copy.sql(f"SELECT DISTINCT station_id FROM {table}").item() == "SYN001"
    assert copy.status().results["stale"].all()
    copy.ingest(folder / "in")
    copy.spectra()
    assert contents(copy, *EVERYTHING) == before


def test_records_that_share_samples_are_not_removed_apart(lake, inbox):
    write(
        one_record(inbox),
        {"more.csv": "id,time,lat,lon,depth\nq2,2024-03-25T12:00:40Z,35,139,10\n"},
    )
    lake.ingest(inbox)
    with pytest.raises(sitelake.InputError, match=r"also serve q2/XX\.AAA/HN"):
        lake.remove(events="q1")


def test_recipes_and_runs_can_be_removed(copy):
    first, second = copy.result("ssr").run_id, copy.ssr(reference="SYN002").run_id
    with pytest.raises(sitelake.InputError, match="run 999 holds no results"):
        copy.remove(recipes="s-wave", runs=[999])
    assert copy.status().recipes == {"s-wave": 5}
    held = copy.result(first)
    copy.remove(recipes="s-wave", runs=[first])
    with pytest.raises(sitelake.LakeError, match="has been removed"):
        held.plot()
    assert copy.sql("FROM spectra").is_empty()
    assert copy.sql("SELECT DISTINCT run_id FROM site_amplification_history").item() == second


def test_reading_writes_nothing_so_a_read_only_lake_serves(copy, tmp_path):
    def listing():
        return {path: path.stat().st_mtime_ns for path in (copy.path, *copy.path.rglob("*"))}

    before = listing()
    assert len(copy.query("coverage")) == 3
    assert copy.status().recipes == {"s-wave": 5}
    assert len(copy.record("q1/AAA")) == 3
    copy.report(tmp_path / "r.html")
    assert copy.verify().is_empty()
    assert listing() == before
