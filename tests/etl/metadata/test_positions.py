"""Each record is where its sensor then stood."""

from datetime import timedelta

import numpy as np
import obspy
import pytest

import sitelake
from support import T0, channel, codes, contents, save, stationxml, write

MOVE = (T0 + timedelta(seconds=60)).isoformat()
PLACES = "SELECT x_m, n_samples FROM record_details ORDER BY start_time"


def noise(path, start=0, seconds=120):
    data = np.random.default_rng(start).integers(-999, 999, (3, 100 * seconds), "i4")
    return save(path, data, start=start)


@pytest.mark.parametrize(
    "tables",
    [
        {"a.csv": f"station,x,y,since,until\nAAA,1,0,,{MOVE}\nAAA,9,0,{MOVE},\n"},
        {"a.csv": f"station,x,y,since\nAAA,9,0,{MOVE}\nAAA,1,0,\n"},
        {"a.csv": f"station,x,y,until\nAAA,1,0,{MOVE}\nAAA,9,0,\n"},
        {
            "a.csv": f"station,x,y,until\nAAA,1,0,{MOVE}\n",
            "b.csv": f"station,x,y,since\nAAA,9,0,{MOVE}\n",
        },
        {"a.csv": "station,x,y\nAAA,1,0\n", "b.csv": f"match,since,x,y\nAAA,{MOVE},9,0\n"},
    ],
)
def test_dated_rows_cut_a_recording_where_the_sensor_moved(lake, inbox, tables):
    noise(inbox / "a.mseed")
    lake.ingest(write(inbox, tables), noise=True)
    assert lake.sql(PLACES).rows() == [(1, 6000), (9, 6000)]
    assert lake.sql("SELECT x_m FROM stations").item() == 9
    assert codes(lake) == {"station_moved"}


def test_a_record_outside_every_period_is_nowhere(lake, inbox):
    noise(inbox / "a.mseed")
    lake.ingest(write(inbox, {"a.csv": f"station,x,y,since\nAAA,9,0,{MOVE}\n"}), noise=True)
    assert lake.sql(PLACES).rows() == [(None, 6000), (9, 6000)]


def test_epochs_place_their_own_records(lake, inbox):
    moved = obspy.UTCDateTime(MOVE)
    later = [channel(f"HN{x}", start_date=moved) for x in "NEZ"]
    for x in later:
        x.latitude = 35.2503
    stationxml(inbox / "a.xml", [channel(f"HN{x}", end_date=moved) for x in "NEZ"] + later)
    lake.ingest(noise(inbox / "a.mseed").parent, noise=True)
    found = lake.sql("SELECT latitude FROM record_details ORDER BY start_time")
    assert found["latitude"].to_list() == [35.25, 35.2503]
    assert lake.sql("SELECT max(latitude) FROM records JOIN stations USING (station_id)").item()


def test_tables_in_separate_folders_place_the_recordings_beside_them(lake, inbox, tmp_path):
    for i, (folder, x) in enumerate((("one", 1), ("two", 9), ("one-again", 1))):
        noise(inbox / folder / "data" / "a.mseed", 1000 * i, 60)
        write(inbox, {f"{folder}/places.csv": f"station,x,y\nAAA,{x},0\n"})
        lake.ingest(inbox / folder, noise=True)
    assert lake.sql(PLACES)["x_m"].to_list() == [1, 9, 1]
    assert "table_conflict" not in codes(lake)
    fresh = sitelake.open(tmp_path / "fresh", progress=False)
    fresh.ingest(inbox, noise=True)
    assert contents(fresh) == contents(lake)

    lake.spectra("noise")
    spectra = sorted((lake.path / "spectra").iterdir())
    lake.ingest(stations=write(tmp_path / "fix", {"s.csv": "station,x,y\nAAA,5,0\n"}) / "s.csv")
    assert lake.sql(PLACES)["x_m"].to_list() == [5, 5, 5]
    assert "table_conflict" in codes(lake)
    assert sorted((lake.path / "spectra").iterdir()) == spectra


def test_a_period_that_cannot_be_read_is_named(lake, inbox):
    noise(inbox / "a.mseed")
    rows = "AAA,1,0,spring,\nAAA,9,0,2024-03-26,2024-03-25\n"
    rejects = lake.ingest(
        write(inbox, {"a.csv": f"station,x,y,since,until\n{rows}"}), noise=True
    ).rejects
    assert len(rejects) == 2 and "since is not before until" in " ".join(rejects["reason"])
    assert lake.sql(PLACES).rows() == [(1, 12000)]
