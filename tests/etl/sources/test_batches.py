"""Names that are used again: what is a correction, and what is another recording."""

import shutil
import zipfile
from dataclasses import replace
from datetime import timedelta

import pytest

import sitelake
from sitelake.lake.manifest import read_manifest, write_manifest
from support import T0, catalogue, codes, one_record, peak, quake, save, stationxml, write

DAY = 86_400


def on_day(path, day, **header):
    return save(path, quake(day, seconds=45), start=day * DAY - 20, **header)


def column(lake, name):
    return (
        lake.sql(f"SELECT {name} FROM records ORDER BY start_time, station_id")
        .to_series()
        .to_list()
    )


def test_an_inbox_keeps_each_batch_with_its_tables(lake, inbox):
    for day, station in enumerate(["AAA", "BBB"]):
        on_day(inbox / "a.mseed", day, station=station)
        stationxml(inbox / "stations.xml", station=station)
        tables = {
            "events.csv": catalogue((f"q{day}", day * DAY, 4)),
            "picks.csv": f"station,phase,time\n{station},S,{T0 + timedelta(day, 9.5)}\n",
            "sites.csv": f"station,lat,lon,vs30\n{station},35.25,139,{300 + day}\n",
        }
        summary = lake.ingest(write(inbox, tables))
    sql = (
        "SELECT event_id, pick_source, vs30, pga_m_s2 * 1e6 "
        "FROM records JOIN stations USING (station_id) ORDER BY 1"
    )
    assert lake.sql(sql).rows() == [
        (f"q{x}", "user", 300 + x, pytest.approx(peak(quake(x, seconds=45)))) for x in (0, 1)
    ]
    assert codes(lake) == set()
    assert "Overwritten by other data, and kept: 5 files" in str(summary)
    lake.remove(files=inbox / "a.mseed")
    assert column(lake, "event_id") == ["q0"]


def test_a_row_that_is_only_deleted_goes(lake, inbox):
    on_day(inbox / "a.mseed", 0)
    lake.ingest(write(inbox, {"e.csv": catalogue(("q0", 0, 4), ("q1", DAY, 4))}))
    (inbox / "a.mseed").unlink()
    lake.ingest(write(inbox, {"e.csv": catalogue(("q1", DAY, 4))}))
    assert column(lake, "event_id") == ["20240325T115947-unlocated"]


def test_an_archive_loses_only_members_of_the_time_that_it_has(lake, inbox, tmp_path):
    for day, stations in ((0, "A"), (1, "AB"), (1, "A")):
        with zipfile.ZipFile(inbox / "all.zip", "w") as archive:
            for x in stations:
                archive.write(on_day(tmp_path / x, day, station=x), x)
        summary = lake.ingest(inbox, noise=True)
    assert column(lake, "station_id") == ["XX.A", "XX.A"]
    assert "1 record no longer in the lake: noise-20240326T115947/XX.B/HN" in str(summary)


@pytest.mark.parametrize(
    ("data", "header", "noise"),
    [
        (3 * quake() + 7, {"start": 9 * 3600, "station": "BBB"}, [True]),
        (quake(1)[:, :5000], {}, [True]),
        (quake(1), {"start": 59}, [True, False]),
        (quake(1), {"station": "BBB"}, [True, False]),
    ],
    ids=["clock, name and gain", "reprocessed", "the next file", "another logger"],
)
def test_only_a_correction_takes_a_recordings_place_and_marks(lake, inbox, data, header, noise):
    lake.ingest(save(inbox / "a", quake()), noise=True)
    lake.ingest(save(inbox / "a", data, **header))
    assert column(lake, "event_id IS NULL") == noise


def test_marks_go_with_a_renamed_file(lake, inbox):
    lake.ingest(on_day(inbox / "a", 0), unit="gal", station_code="P1")
    (inbox / "a").rename(inbox / "old")
    on_day(inbox / "a", 1)
    lake.ingest(inbox)
    assert column(lake, "station_id") == ["P1", "XX.AAA"]
    assert column(lake, "calibrated") == [True, False]


def test_a_folder_with_other_recordings_under_the_same_names_is_no_move(lake, tmp_path):
    for folder, days in ((tmp_path / "b1", (0, 1)), (tmp_path / "b2", (2, 1))):
        for number, day in enumerate(days):
            on_day(folder / str(number), day)
        lake.ingest(folder, noise=True)
        shutil.rmtree(folder)
    assert column(lake, "day(start_time) - 25") == [0, 1, 2]
    lake.remove(files=tmp_path / "b1")
    assert column(lake, "day(start_time) - 25") == [1, 2]


def test_an_edited_table_is_read_at_any_ingest(lake, inbox, tmp_path):
    table = write(tmp_path, {"o.csv": "match,gain\nAAA,2\n"}) / "o.csv"
    lake.ingest(one_record(inbox), overrides=table)
    table.write_text("match,gain\nAAA,4\n")
    lake.ingest()
    assert column(lake, "pga_m_s2") == [pytest.approx(peak(quake()) / 4e6)]


@pytest.mark.parametrize("home_is_known", [True, False])
def test_a_file_that_moved_with_the_lake_is_removed_by_its_new_path(tmp_path, home_is_known):
    old, new = tmp_path / "old", tmp_path / "new"
    lake = sitelake.open(old / "lakes/one", progress=False)
    lake.ingest(one_record(old / "data"))
    if not home_is_known:
        write_manifest(lake.path, replace(read_manifest(lake.path), home=None))
    lake = sitelake.open(old.rename(new) / "lakes/one", progress=False)
    lake.remove(files=new / "data/events.csv")
    paths = lake.sql("SELECT path FROM sources ORDER BY 1")["path"].to_list()
    assert paths == [str(new / "data" / x) for x in ("a.mseed", "stations.xml")]


def test_a_table_deleted_without_its_recordings_says_that_it_applies(lake, inbox):
    on_day(inbox / "b.mseed", 1)
    lake.ingest(one_record(inbox))
    for name in ("b.mseed", "stations.xml"):
        (inbox / name).unlink()
    warnings = lake.ingest(inbox).warnings.filter(code="input_outdated")
    assert warnings["path"].to_list() == [str(inbox / "stations.xml")]


def test_a_table_may_lose_its_last_row(lake, inbox, tmp_path):
    picks = one_record(inbox) / "p.csv"
    picks.write_text(f"station,s_time\nAAA,{T0 + timedelta(0, 9.5)}\n")
    table = write(tmp_path, {"o.csv": "match,gain\nAAA,2\n"}) / "o.csv"
    lake.ingest(inbox, overrides=table)
    picks.write_text("station,s_time\n")
    table.write_text("match,gain\n")
    lake.ingest(inbox, overrides=table, strict=True)
    assert column(lake, "pick_source") == ["picker"]
    assert column(lake, "pga_m_s2") == [pytest.approx(peak(quake()) / 1e6)]
