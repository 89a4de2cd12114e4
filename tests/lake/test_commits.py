import json
import shutil

import duckdb
import polars as pl
import pytest

import sitelake
from sitelake.lake import compaction
from sitelake.lake.snapshot import Snapshot, read_consistently
from sitelake.lake.store import store_of
from sitelake.lake.tables import DATA_TABLES, TABLES
from sitelake.lake.writer import Delete, writing


def add_events(root, *ids, delete=()):
    with writing(root, "test", {}, create=True) as writer:
        file = writer.staging.write("events", [{"event_id": x} for x in ids])
        writer.commit([file], delete=[Delete("events", pl.col("event_id").is_in(list(delete)))])


def ids(snapshot):
    return sorted(snapshot.read("events")["event_id"])


def test_a_bare_glob_gives_the_current_rows_of_every_table(tmp_path):
    add_events(tmp_path, "a", "b")
    add_events(tmp_path, "c", delete=["a"])
    glob = str(tmp_path / "events/**/*.parquet")
    assert sorted(pl.read_parquet(glob)["event_id"]) == ["b", "c"]
    assert duckdb.sql(f"SELECT event_id FROM '{glob}' ORDER BY 1").fetchall() == [("b",), ("c",)]
    for name, table in DATA_TABLES.items():
        assert duckdb.sql(f"FROM '{tmp_path / name}/**/*.parquet'").columns == table.schema.names


def test_staged_work_is_invisible_and_swept_after_a_failure(lake):
    add_events(lake.path, "a")
    with pytest.raises(ZeroDivisionError), writing(lake.path, "test", {}) as writer:
        writer.staging.write("events", [{"event_id": "b"}])
        assert ids(Snapshot.latest(lake.path)) == ["a"]
        raise ZeroDivisionError
    assert ids(Snapshot.latest(lake.path)) == ["a"]
    assert len(store_of(lake.path).names("events")) == 1
    assert not store_of(lake.path).names(".staging")


@pytest.mark.folder  # A cache still has them.
def test_a_reader_whose_files_are_replaced_reads_again(lake):
    add_events(lake.path, "a", "b")
    seen = []

    def read(snapshot):
        seen.append(snapshot.manifest.commit)
        if len(seen) == 1:
            add_events(lake.path, "c", delete=["a"])
        return ids(snapshot)

    assert read_consistently(lake.path, read) == ["b", "c"]
    assert len(set(seen)) == 2


def test_a_second_writer_is_told_who_holds_the_lake(lake):
    with (
        writing(lake.path, "ingest", {}, create=True),
        pytest.raises(sitelake.LakeError, match=r"being written by `ingest` \(process \d+"),
    ):
        add_events(lake.path, "a")


def test_small_files_are_merged(lake):
    for i in range(12):
        add_events(lake.path, f"e{i:02}")
    assert len(store_of(lake.path).names("events")) <= 4
    assert ids(Snapshot.latest(lake.path)) == [f"e{i:02}" for i in range(12)]


def test_very_small_files_are_merged_without_the_larger(tmp_path, monkeypatch):
    add_events(tmp_path, *(f"many{i}" for i in range(3000)))
    [larger] = Snapshot.latest(tmp_path).manifest.files_of("events")
    monkeypatch.setattr(compaction, "CRUMB_BYTES", larger.size)
    for i in range(5):
        add_events(tmp_path, f"e{i}")
    files = Snapshot.latest(tmp_path).manifest.files_of("events")
    assert files[0] == larger and [x.rows for x in files] == [3000, 5]


def test_a_digest_is_kept_for_its_own_file_and_query(tmp_path, monkeypatch):
    def lasts(below):
        def query(rows):
            return rows.filter(pl.col("event_id") < below).select(pl.max("event_id"))

        return [x.item() for x in Snapshot.latest(tmp_path).digests("last", "events", query)]

    monkeypatch.setattr("sitelake.lake.snapshot.LEAST_ROWS_DIGESTED", 2)
    add_events(tmp_path, "a", "c")
    assert lasts("b") == ["a"] and lasts("z") == ["c"]
    [file] = Snapshot.latest(tmp_path).manifest.files_of("events")
    add_events(tmp_path, "d")
    (tmp_path / file.path).write_bytes(b"not read again")
    assert lasts("z") == ["c", "d"]
    assert len(store_of(tmp_path).names(".index/last")) == 1


def test_nan_is_stored_as_null(lake):
    with writing(lake.path, "test", {}, create=True) as writer:
        writer.commit(
            [writer.staging.write("events", [{"event_id": "a", "depth_km": float("nan")}])]
        )
    assert Snapshot.latest(lake.path).read("events")["depth_km"].to_list() == [None]


@pytest.mark.parametrize("name", ["moved", "it's [a] *lake", "event_id=9", "地震"])
def test_a_lake_can_be_moved_anywhere(tmp_path, name):
    add_events(tmp_path / "lake", "a")
    lake = sitelake.open(shutil.move(tmp_path / "lake", tmp_path / name))
    assert lake.sql("SELECT event_id FROM events").item() == "a"
    assert lake.scan("events").collect()["event_id"].item() == "a"


def test_a_newer_format_is_refused_by_name(lake):
    add_events(lake.path, "a")
    manifest = json.loads(store_of(lake.path).read("lake.json"))
    store_of(lake.path).put("lake.json", json.dumps(manifest | {"format_version": 99}).encode())
    with pytest.raises(sitelake.LakeError, match=r"format 99.*upgrade"):
        sitelake.open(lake.path).status()


def test_a_folder_of_other_things_is_not_made_a_lake(lake):
    store_of(lake.path).put("data.mseed", b"0")
    with pytest.raises(sitelake.LakeError, match="is not a lake"):
        add_events(lake.path, "a")
    assert store_of(lake.path).names() == ["data.mseed"]


@pytest.mark.folder
def test_every_table_is_a_view_with_described_columns(lake):
    add_events(lake.path, "a")
    assert set(TABLES) <= set(lake.sql("SHOW TABLES")["name"])
    for name in TABLES:
        described, actual = lake.schema(name), lake.sql(f"DESCRIBE {name}")
        assert described["column"].to_list() == actual["column_name"].to_list()
        types = actual["column_type"].str.replace_all("TIMESTAMP WITH TIME ZONE", "TIMESTAMPTZ")
        assert described["type"].to_list() == types.to_list()
