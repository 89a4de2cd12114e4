"""After any history, a lake equals a fresh lake of its present inputs, with its exclusions kept."""

import shutil
import tempfile
import zipfile
from datetime import timedelta
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule

import sitelake
from support import T0, catalogue, codes, contents, one_record, peak, pga, quake, save, write

DAY = 86_400
DERIVED = ("events", "stations", "records", "components", "rejects", "unused", "warnings")
HELD = ("waveforms", "catalogue", "picks", "station_entries")
EXCLUDED = (
    "SELECT station_id, day(start_time) - 25 FROM records SEMI JOIN exclusions USING (record_id)"
)
WAITING = "SELECT record_id FROM exclusions ANTI JOIN records USING (record_id)"
RECORDS = st.tuples(st.sampled_from(["AAA", "BBB"]), st.integers(0, 1))


def fresh(folder, **options):
    with tempfile.TemporaryDirectory() as scratch:
        lake = sitelake.open(scratch, progress=False)
        lake.ingest(folder, **options)
        return contents(lake, *DERIVED, *HELD)


class Project(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.scratch = tempfile.TemporaryDirectory()
        self.home, self.steps = Path(self.scratch.name, "0"), 0
        self.files, self.excluded = {}, set()
        write(self.data, {"e.csv": catalogue(("q", 0, 4), ("r", DAY, 4))})
        self.add_or_correct(("AAA", 0), 1)
        self.add_or_correct(("BBB", 0), 1)

    data = property(lambda self: self.home / "data")
    lake = property(lambda self: sitelake.open(self.home / "lake", progress=False))

    def new_name(self):
        self.steps += 1
        return str(self.steps)

    def ingest(self):
        self.lake.ingest(self.data, unit="um/s2")

    @rule(record=RECORDS, size=st.integers(1, 3))
    def add_or_correct(self, record, size):
        path = self.data / self.files.setdefault(record, self.new_name())
        data = size * quake(record[1], seconds=45)
        save(path, data, station=record[0], start=record[1] * DAY - 20)
        self.ingest()

    @rule(record=RECORDS, size=st.sampled_from([None, 4]))
    def rename_or_replace(self, record, size):
        if record in self.files:
            old, self.files[record] = self.data / self.files[record], self.new_name()
            old.rename(self.data / self.files[record])
            self.add_or_correct(record, size) if size else self.ingest()

    @rule(record=RECORDS, other=RECORDS)
    def hand_on_a_name(self, record, other):
        if record in self.files and other not in self.files:
            self.files[other], self.files[record] = self.files[record], self.new_name()
            (self.data / self.files[other]).rename(self.data / self.files[record])
            self.add_or_correct(other, 1)

    @rule(how=st.sampled_from([shutil.move, shutil.copytree]))
    def move_the_project(self, how):
        self.home = Path(how(self.home, self.home.with_name(self.new_name())))

    @rule(
        late=st.sampled_from([0, 0.4, -5]),
        names=st.sampled_from(["qr", "rq", "rs"]),
        days=st.sampled_from([(0, 1), (0,)]),
    )
    def correct_the_catalogue(self, late, names, days):
        write(self.data, {"e.csv": catalogue(*((names[x], x * DAY + late, 4) for x in days))})
        self.ingest()

    @rule(name=st.sampled_from(["s.csv", "p.csv", "junk"]), value=st.sampled_from([None, 0, 1]))
    def write_or_delete_a_table(self, name, value):
        texts = {
            "s.csv": f"station,lat,lon,vs30\nAAA,{'35.25,139' if value else ','},300\n",
            "p.csv": f"station,phase,time\nAAA,S,{T0 + timedelta(seconds=9 + (value or 0))}\n",
            "junk": "\1\2",
        }
        write(self.data, {name: texts[name]})
        if value is None:
            (self.data / name).unlink()
        self.ingest()

    @precondition(lambda self: len(self.files) > 2)
    @rule(record=RECORDS)
    def remove(self, record):
        if record in self.files:
            self.ingest()
            path = self.data / self.files.pop(record)
            self.lake.remove(files=path)
            path.unlink()

    @rule(record=RECORDS)
    def exclude(self, record):
        if record in self.files:
            sql = (
                "SELECT record_id FROM records WHERE station_id = $s AND day(start_time) = 25 + $d"
            )
            self.lake.exclude(self.lake.sql(sql, {"s": f"XX.{record[0]}", "d": record[1]}).item())
            self.excluded.add(record)

    def teardown(self):
        with self.scratch:
            self.ingest()
            waiting = self.lake.sql(WAITING)["record_id"]
            told = self.lake.sql("FROM warnings WHERE code = 'override_unused'")
            assert len(told) == len(waiting) == len(self.excluded - self.files.keys())
            if len(waiting):
                self.lake.exclude(*waiting, undo=True)
                self.ingest()
            assert contents(self.lake, *DERIVED, *HELD) == fresh(self.data, unit="um/s2")
            expected = {(f"XX.{a}", b) for a, b in self.excluded & self.files.keys()}
            assert set(self.lake.sql(EXCLUDED).rows()) == expected


TestProject = Project.TestCase
TestProject.settings = settings(
    derandomize=True, max_examples=6, stateful_step_count=10, deadline=None, database=None
)


@pytest.mark.parametrize("lake_moves", [True, False])
def test_corrections_apply_after_a_move(tmp_path, lake_moves):
    old, new = tmp_path / "old", tmp_path / "new"
    save(one_record(old / "data") / "b.mseed", 20 * quake(), station="BBB")
    picks = f"station,s_time\nAAA,{T0 + timedelta(seconds=30)}\n"
    write(old, {"data/p.csv": picks, "s.csv": "station,lat,lon\nAAA,36,139\nBBB,35.25,139\n"})
    lake = sitelake.open(old / "lake" if lake_moves else tmp_path / "lake", progress=False)
    lake.ingest(old / "data", stations=old / "s.csv", unit="um/s2")
    old.rename(new)
    (new / "data/p.csv").unlink()
    save(new / "data/b.mseed", 1.6 * quake(), station="BBB")
    write(new, {"s.csv": "station,lat,lon\nAAA,,\nBBB,35.25,139\n"})
    lake = sitelake.open(new / "lake", progress=False) if lake_moves else lake
    assert "Taken back" in str(lake.ingest(new / "data", stations=new / "s.csv"))
    assert contents(lake, *DERIVED, *HELD) == fresh(
        new / "data", stations=new / "s.csv", unit="um/s2"
    )
    ratio = lake.ssr(reference="AAA").table.filter(station_id="XX.BBB")["amplification"]
    assert ratio.median() == pytest.approx(1.6, rel=1e-3)


def test_an_archive_replaces_all_its_members(lake, inbox, tmp_path):
    for top, stations, size in (("v1", ["AAA", "BBB"], 20), ("v2", ["AAA"], 1)):
        with zipfile.ZipFile(inbox / "all.zip", "w") as archive:
            for x in stations:
                archive.write(save(tmp_path / x, size * quake(), station=x), f"{top}/{x}")
        lake.ingest(inbox, unit="um/s2")
    assert contents(lake, *DERIVED, *HELD) == fresh(inbox, unit="um/s2")
    assert pga(lake) == pytest.approx(peak(quake()) / 1e6)


def test_batches_that_are_deleted_once_ingested_all_stay(lake, tmp_path):
    for day in range(3):
        folder = one_record(tmp_path / "in" / str(day), quake(day), start=day * DAY - 20)
        write(folder, {"events.csv": catalogue((f"q{day}", day * DAY, 4))})
        lake.ingest(tmp_path / "in")
        shutil.rmtree(folder)
    rows = lake.sql("SELECT event_id, calibrated FROM records ORDER BY 1").rows()
    assert (rows, codes(lake)) == ([("q0", True), ("q1", True), ("q2", True)], set())


def test_a_table_that_is_gone_or_damaged_still_applies_and_says_so(lake, inbox, tmp_path):
    table = write(tmp_path, {"s.csv": "station,vs30\nAAA,300\n"}) / "s.csv"
    lake.ingest(one_record(inbox), stations=table)
    table.unlink()
    warnings = lake.ingest(write(inbox, {"events.csv": "\1\2"})).warnings
    assert warnings.select("code", "path").rows() == [
        ("input_outdated", str(x)) for x in (inbox / "events.csv", table)
    ]
    assert lake.sql("SELECT event_id, vs30 FROM records, stations").row(0) == ("q1", 300)


def test_an_exclusion_follows_its_record_and_spares_its_neighbour(lake, inbox, tmp_path):
    data = quake(seconds=120) + quake(1, 120, p_s=75, s_s=79)
    lake.ingest(
        write(one_record(inbox, data), {"events.csv": catalogue(("a", 0, 4), ("b", 50, 4))})
    )
    lake.exclude("a/AAA", reason="a lorry")

    def used(events, **options):
        lake.ingest(write(inbox, {"events.csv": catalogue(*events)}), **options)
        return lake.intensity().records["event_id"].to_list()

    assert used([("x", 0.4, 4), ("y", 50.4, 4)], station_code="NEW", unit="um/s2") == ["y"]
    assert lake.sql("SELECT record_id, reason FROM exclusions").rows() == [("x/NEW/HN", "a lorry")]
    assert used([("y", 50.4, 4)]) == ["y"]
    assert used([("z", 0, 4), ("y", 50.4, 4)]) == ["y"]
    lake.exclude("z/NEW", undo=True)
    assert lake.sql("FROM exclusions").is_empty()
