"""A lake that is planned a period at a time is the lake that is planned whole."""

import shutil
from datetime import timedelta

import pytest

import sitelake
from sitelake.etl.metadata import periods
from sitelake.etl.records import update
from sitelake.lake import snapshot, writer
from sitelake.lake.index import INDEX
from support import T0, catalogue, channel, contents, quake, save, stationxml, write

DAY = 86_400
TABLES = ("events", "stations", "records", "components", "rejects", "unused", "warnings")
DATA = quake(seconds=45)


@pytest.fixture
def planned(monkeypatch):
    """Cuts wherever it can. The list gains the number of stretches of each period that is planned."""
    sizes, make_plan = [], update.make_plan

    def counting(claims):
        sizes.append(claims.waveforms["own"].sum())
        return make_plan(claims)

    monkeypatch.setattr(periods, "MOST_STRETCHES", 1)
    monkeypatch.setattr(writer, "MOST_ROWS_REWRITTEN", 0)
    monkeypatch.setattr(snapshot, "LEAST_ROWS_DIGESTED", 0)
    monkeypatch.setattr(update, "make_plan", counting)
    return sizes


def day(folder, number, station="AAA", **header):
    path = folder / f"{number}-{station}-{header.get('network', '')}.mseed"
    return save(path, DATA + number, start=number * DAY - 20, station=station, **header)


def when(days, seconds=0):
    return f"{T0 + timedelta(days, seconds):%Y-%m-%dT%H:%M:%S}"


def troubled(folder):
    """Each trouble shows only across days."""
    for number in range(6):
        day(folder, number)
    day(folder, 0, "MOV"), day(folder, 3, "MOV"), day(folder, 5, "MOV")
    day(folder, 1, "TWO"), day(folder, 2, "TWO", network="YY")
    day(folder / "spring", 0, "CAM"), day(folder / "autumn", 3, "CAM")
    day(folder, 9, "AAA")  # No event is listed.
    stationxml(folder / "aaa.xml", [channel(x) for x in ("HNN", "HNE", "HNZ", "BHZ")])
    events = [(f"q{x}", x * DAY, 4.5) for x in range(5)] + [("idle", 20 * DAY, 5)]
    tables = {
        "events.csv": catalogue(*events),
        "later.csv": catalogue(("q4", 5 * DAY, 4.5)),
        "picks.csv": f"station,phase,time\nAAA,S,{when(1, 9)}\nAAA,S,{when(7)}\n",
        "stations.csv": "station,sensor,latitude,longitude,since,until,geology\n"
        f"MOV,,35.2,139,,{when(2)},clay\nMOV,,35.3,139,{when(2)},{when(4)},\nMOV,,35.2,139,{when(4)},,\n"
        "TWO,,35.1,139,,,\nNONE,,35,139,,,\nXX.TWO,BH,35,139,,,\n",
        "spring/stations.csv": "station,latitude,longitude\nCAM,35.21,139\n",
        "autumn/stations.csv": "station,latitude,longitude\nCAM,35.29,139\n",
        "overrides.csv": f"match,since,gain\nAAA,{when(4.5)},2\nnothing*,,3\nYY.TWO,{when(30)},2\n",
    }
    return write(folder, tables)


def test_periods_give_what_one_plan_gives(inbox, lake, tmp_path, request):
    lake.ingest(troubled(inbox))
    expected = contents(lake, *TABLES)
    codes = {x[0] for x in expected["warnings"]}
    assert codes >= {"station_moved", "event_id_reused", "override_unused", "event_unknown"}
    assert {x[1] for x in expected["unused"]} >= {"row", "pick", "event", "channel", "override"}

    planned = request.getfixturevalue("planned")
    parted = sitelake.open(tmp_path / "parted", progress=False)
    summary = parted.ingest(inbox)
    assert len(planned) == 6  # Two events share an identifier, and so a period.
    found = contents(parted, *TABLES)
    found["unused"] = [(*x[:3], x[3].removesuffix(" near that time")) for x in found["unused"]]
    assert found == expected
    assert summary.counts.equals(lake.ingest(inbox).counts)

    stepwise = sitelake.open(tmp_path / "stepwise", progress=False)
    files = sorted(x for x in inbox.rglob("*") if x.is_file())
    for first in (2, 0, 1):
        stepwise.ingest(files[first::3])
    assert contents(stepwise, *TABLES) == contents(parted, *TABLES)


def test_only_the_periods_that_changed_are_planned(inbox, lake, planned):
    events = [(f"q{x}", x * DAY, 4.5) for x in range(6)]
    for number in range(5):
        day(inbox, number)
    lake.ingest(write(inbox, {"events.csv": catalogue(*events[:5])}))
    lake.exclude("q1/AAA")
    assert planned == [3] * 5

    planned.clear()
    assert lake.ingest(inbox).new_records == 0 and not planned
    day(inbox, 5)
    assert lake.ingest(write(inbox, {"events.csv": catalogue(*events)})).new_records == 1
    assert planned == [3, 3]  # The last period now ends.

    planned.clear()
    assert lake.ingest(day(inbox, 2, "NEW")).new_records == 1 and planned == [6]

    events[1] = ("renamed", DAY, 4.5)
    planned.clear()
    lake.ingest(write(inbox, {"events.csv": catalogue(*events)}))
    assert planned == [3]
    assert lake.sql("SELECT record_id FROM exclusions").item() == "renamed/XX.AAA/HN"

    planned.clear()
    lake.remove(events="q3")
    assert len(planned) == 2 and len(lake.sql("FROM records")) == 6


def test_an_index_that_is_lost_or_damaged_is_made_again(inbox, lake, planned):
    for number in range(2):
        day(inbox, number)
    lake.ingest(write(inbox, {"events.csv": catalogue(("a", 0, 4.5), ("b", DAY, 4.5))}))
    expected = contents(lake, *TABLES)
    entries = [x for x in (lake.path / INDEX).rglob("*") if x.is_file()]
    for path in entries:
        path.write_bytes(path.read_bytes()[::-1])
    assert len(entries) == 6 and lake.spectra()[0].computed == 2
    lake.ingest()
    shutil.rmtree(lake.path / INDEX)
    lake.ingest()
    assert len(planned) == 6 and contents(lake, *TABLES) == expected


def test_a_file_that_goes_from_another_folder_is_noticed(inbox, lake, planned):
    old, kept = day(inbox / "a", 0), day(inbox / "a", 1)
    lake.ingest(inbox / "a")
    data = old.read_bytes()
    old.unlink()
    assert "Gone from disk, and kept until `remove --file`: 1 file" in str(
        lake.ingest(day(inbox / "b", 2))
    )
    write(inbox, {"c/found.mseed": data})
    assert "Gone" not in str(lake.ingest(inbox / "c"))
    paths = lake.sql("SELECT parse_filename(path) FROM sources ORDER BY 1").to_series().to_list()
    assert paths == [kept.name, "2-AAA-.mseed", "found.mseed"]
