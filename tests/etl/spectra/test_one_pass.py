"""`ingest --recipe` gives the rows of `ingest` and then `spectra`."""

import numpy as np
import pytest
from polars.testing import assert_frame_equal

import sitelake
from sitelake.etl.spectra import update
from support import CATALOGUE, contents, nied, one_record, quake, save, write

SPECTRA = "FROM spectra ORDER BY recipe, record_id, window_index, frequency_hz"


def assert_same(lake, other):
    tables = ("records", "components", "windows")
    assert contents(lake, *tables) == contents(other, *tables)
    assert_frame_equal(lake.sql(SPECTRA), other.sql(SPECTRA), abs_tol=0)


@pytest.fixture
def other(tmp_path):
    return sitelake.open(tmp_path / "other", progress=False)


def test_earthquakes_with_faults(inbox, lake, other, monkeypatch):
    spiked, followed = quake(1), np.hstack([quake(2), 3 * quake(3) - 1000])
    spiked[0, 1200] = 900_000
    save(one_record(inbox) / "b.mseed", spiked, station="BBB")
    save(inbox / "c.mseed", followed, station="CCC")
    save(inbox / "d.mseed", np.clip(quake(4), -30_000, 30_000), station="DDD")
    other.ingest(write(inbox, nied()))
    other.spectra("whole-record")
    flags = set(other.sql("SELECT unnest(flags) FROM records").to_series())
    assert flags >= {"spiked", "clipped", "trimmed"}

    monkeypatch.setattr(update, "record_batches", None)  # Nothing is read back for a second pass.
    assert "whole-record: spectra of 6 records, 6 of them new" in str(
        lake.ingest(inbox, recipe="whole-record")
    )
    assert_same(lake, other)


def test_noise(inbox, lake, other):
    noise = np.random.default_rng(0).normal(0, 300, (3, 20_000)).astype(np.int32)
    save(inbox / "n.mseed", noise)
    other.ingest(inbox, noise=True)
    other.spectra("noise")
    lake.ingest(inbox, noise=True, recipe="noise")
    assert len(lake.sql("FROM windows")) == 3
    assert_same(lake, other)
    assert "No spectra: recipe s-wave is for" in str(lake.ingest(inbox, recipe="s-wave"))
    assert lake.status().recipes == {"noise": 1}


def test_earlier_and_changed_records_get_their_spectra_once(inbox, lake, other):
    lake.ingest(write(inbox, nied()))
    lake.ingest(one_record(inbox), recipe="s-wave")
    save(inbox / "b.mseed", quake(1), station="BBB")
    assert "4 records, 1 of them new" in str(lake.ingest(inbox, recipe="s-wave"))
    lake.ingest(write(inbox, {"events.csv": CATALOGUE.replace("4.5", "5.5")}), recipe="s-wave")
    other.ingest(inbox)
    other.spectra("s-wave")
    assert_same(lake, other)


def test_a_bad_recipe_is_refused_before_anything_is_read(inbox, lake):
    with pytest.raises(sitelake.InputError, match="s-wav"):
        lake.ingest(one_record(inbox), recipe="s-wav")
    assert not lake.path.exists()
    lake.ingest(inbox, recipe={"name": "mine", "extends": "s-wave"})
    changed = {"name": "mine", "extends": "whole-record"}
    with pytest.raises(sitelake.InputError, match="other settings"):
        lake.ingest(write(inbox, nied()), recipe=changed)
    assert len(lake.sql("FROM sources")) == 3
