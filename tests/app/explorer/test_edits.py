"""Edits through the Python API: what they change, what they outlast, and how they are undone."""

import json
import shutil
from datetime import timedelta

import polars as pl
import pytest

import sitelake
from sitelake import InputError
from sitelake.analytics.methods import METHODS
from sitelake.lake.settings import validated
from sitelake.lake.snapshot import Snapshot
from sitelake.rerunning import options_of
from support import CATALOGUE, ROOT, T0, codes, contents, one_record, write

PICK = "SELECT s_time, pick_source FROM records"


def stale(lake):
    return set(lake.status().all_results.filter("stale")["name"])


def test_a_moved_pick_outranks_files_and_follows_its_record_and_its_clock(lake, inbox, tmp_path):
    lake.ingest(one_record(inbox), recipe="s-wave")
    before, moved = contents(lake, "records", "windows", "spectra"), T0 + timedelta(seconds=11.5)
    lake.move_pick("q1/AAA", "S", 31.5)
    assert lake.sql(PICK).row(0) == (moved, "user")
    assert lake.sql("SELECT start_time FROM windows").item() == moved - timedelta(seconds=1)

    lake.sql("FROM moved_picks").write_csv(tmp_path / "exported.csv")
    fresh = sitelake.open(tmp_path / "fresh", progress=False)
    fresh.ingest(inbox, picks=tmp_path / "exported.csv")
    assert fresh.sql(PICK).row(0) == (moved, "user")

    lake.move_pick("q1/AAA", "S", None)
    assert contents(lake, *before) == before and lake.sql("FROM edits").is_empty()

    lake.move_pick("q1/AAA", "S", moved.isoformat())
    later = {
        "events.csv": CATALOGUE.replace("q1", "renamed"),
        "picks.csv": f"station,phase,time\nAAA,S,{T0 + timedelta(seconds=9)}\n",
    }
    lake.ingest(write(inbox, later))
    assert lake.sql(PICK).row(0) == (moved, "user")
    assert lake.sql("SELECT record_id FROM edits").item() == "renamed/XX.AAA/HN"
    lake.ingest(overrides=pl.DataFrame({"match": ["XX.AAA.*"], "clock_offset_s": [2.0]}))
    lake.ingest(inbox)
    assert lake.sql(PICK).row(0) == (moved + timedelta(seconds=2), "user")

    lake.remove(stations="AAA")
    assert lake.sql("SELECT waiting FROM edits").item() and "override_unused" in codes(lake)
    lake.move_pick("renamed/XX.AAA/HN", "S", None)
    assert lake.sql("FROM edits").is_empty()


def test_what_cannot_be_an_edit_is_refused_and_changes_nothing(small):
    noise, quake = small.sql("SELECT record_id FROM records ORDER BY event_id NULLS FIRST")[:2, 0]
    small.move_pick(quake, "P", 16)
    before = contents(small, "records", "corrections")
    for edit, words in (
        (lambda: small.move_pick(quake, "X", 1), "P or S"),
        (lambda: small.move_pick(quake, "S", 9999), "is outside"),
        (lambda: small.move_pick(quake, "S", float("nan")), "should be a time"),
        (lambda: small.move_pick(quake, "S", "noon"), "should be a time"),
        (lambda: small.move_pick(quake, "S", 15), "P should come before S"),
        (lambda: small.move_pick(noise, "S", 15), "no picks"),
        (lambda: small.reject_windows(quake, (0, 5)), "`exclude` it"),
        (lambda: small.reject_windows(noise, (0, 5), (9, 8)), "end after it starts"),
        (lambda: small.reject_windows(noise, (900, 990)), "is outside"),
        (lambda: small.accept_warnings("mistimed"), "has no row with code mistimed"),
        (lambda: small.accept_warnings("mistimed", station="A"), "did you mean station_id"),
    ):
        with pytest.raises(InputError, match=words):
            edit()
    assert contents(small, *before) == before and not small.status().ingest_due


def test_rejected_spans_leave_hv_by_any_recipe_and_outlast_an_ingest(small, small_folder):
    noise = small.sql("SELECT record_id FROM records WHERE event_id IS NULL").item()
    level = "SELECT geo_mean(hv) FROM hvsr_curves WHERE frequency_hz > 2"
    before = small.sql(level).item()
    small.reject_windows(noise, (60, 180))
    small.reject_windows(noise, (60, 120), undo=True)
    small.ingest(small_folder / "noise", noise=True)
    assert stale(small) == {"hvsr_noise"} and small.rerun() == {"hvsr_noise": None}
    assert before / small.sql(level).item() == pytest.approx(3 ** (1 / 5), rel=0.02)
    short = small.hvsr(source="noise", recipe="noise-20s", reject="cox").windows
    assert short.filter(rejected_by="user")["window_index"].to_list() == [5, 6, 7, 8]  # of 20.48 s
    small.reject_windows(noise, (0, 300))
    assert "rejected by hand leaves no window" in small.rerun()["hvsr_noise"]


def test_a_rerun_keeps_names_settings_and_what_results_are_built_on(small, tmp_path, monkeypatch):
    rock = "frequency_hz,amplification\n0.01,2\n100,2\n"
    monkeypatch.chdir(write(tmp_path, {"rock.csv": rock, "few.toml": "grid.count = 20"}))
    small.hvsr(source="earthquake")
    small.compare(methods=["ssr", "hvsr_earthquake"])
    small.ssr(reference="SYN001", reference_amplification="rock.csv", recipe="few.toml", name="b")
    small.ssr(reference="SYN001", min_events=2)
    monkeypatch.chdir(ROOT)
    small.exclude(
        small.sql("SELECT min(record_id) FROM records WHERE station_id = 'SYN002'").item()
    )
    assert small.rerun() == dict.fromkeys(("hvsr_earthquake", "b", "ssr", "compare"))
    named = small.result("b")
    assert not stale(small) and small.rerun() == {} and named.recipe == "few"
    assert named.table["n_events"].max() == 4 and named.table["n_events"].min() < 4
    assert named.table.filter(station_id="SYN001")["amplification"].mean() == pytest.approx(2)
    assert small.result("ssr").settings["min_events"] == 2


def test_every_methods_stored_options_are_those_that_it_was_given(demo):
    snapshot, seen = Snapshot.latest(demo.lake.path), set()
    for run in (x for x in snapshot.staleness.runs.values() if x["command"] in METHODS):
        kind = METHODS[run["command"]].options
        again = json.loads(json.dumps(validated(kind, options_of(snapshot, run), ""), default=str))
        assert again | {"recipe": 0} == json.loads(run["inputs"])["options"] | {"recipe": 0}
        seen.add(run["command"])
    assert seen == METHODS.keys()


def test_a_rerun_leaves_a_later_runs_part_standing_and_names_what_it_could_not_renew(small):
    small.hvsr()
    small.hvsr(source="noise", reject="cox")
    noise, quake = small.sql("SELECT record_id FROM records ORDER BY event_id NULLS FIRST")[:2, 0]
    small.exclude(quake)
    assert not any(small.rerun().values())
    assert small.result("hvsr_noise").settings["reject"] == "cox"
    small.hvsr()
    small.exclude(noise)
    outcome = small.rerun()
    assert outcome["hvsr_earthquake"] is None and "no H/V of noise" in outcome["hvsr_noise"]


def test_a_pick_is_moved_in_its_own_period_alone(small, monkeypatch):
    monkeypatch.setattr("sitelake.etl.metadata.periods.MOST_STRETCHES", 6)
    first, *_, last = small.sql("FROM records WHERE station_id = 'SYN002' ORDER BY 1")["record_id"]
    small.move_pick(first, "S", 25)
    small.move_pick(last, "S", 26)
    moved = "SELECT record_id, epoch(s_time - start_time) FROM records WHERE pick_source = 'user'"
    assert sorted(small.sql(moved).rows()) == [(first, 25), (last, 26)]


def test_a_lake_of_format_1_takes_edits(tmp_path):
    shutil.unpack_archive(ROOT / "tests" / "lake" / "format-1.zip", tmp_path)
    lake = sitelake.open(tmp_path, progress=False)
    noise = lake.sql("SELECT record_id FROM records WHERE event_id IS NULL").item()
    lake.reject_windows(noise, (0, 1))
    lake.move_pick("q1/AAA", "S", 30)
    pick = "SELECT epoch(s_time - start_time), pick_source FROM records WHERE event_id = 'q1'"
    assert lake.sql(pick).row(0) == (30, "user")
    assert lake.sql("SELECT kind FROM edits WHERE NOT waiting")["kind"].to_list() == [
        "S",
        "exclusion",
        "window",
    ]
    assert lake.rerun()["ssr"] is None and "ssr" not in stale(lake)


def test_an_s_that_is_moved_late_leaves_a_clear_p_where_it_is(small):
    picks = (
        "SELECT record_id, s_time, p_time FROM records WHERE p_pick_source = 'picker' ORDER BY 1"
    )
    record, s_time, p_time = small.sql(picks).row(0)
    for late_s in (3, 5):
        small.move_pick(record, "S", s_time + timedelta(seconds=late_s))
        assert small.sql(picks).row(0) == (record, s_time + timedelta(seconds=late_s), p_time)


def test_a_result_that_was_given_a_frame_is_left_to_python(small):
    rock = pl.DataFrame({"frequency_hz": [0.05, 50.0], "amplification": [2.0, 2.0]})
    small.ssr(reference="SYN001", reference_amplification=rock, name="rock")
    small.exclude(small.sql("SELECT min(record_id) FROM records").item())
    assert "run it again from Python" in small.rerun()["rock"]
