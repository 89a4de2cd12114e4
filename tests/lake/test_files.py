import errno
import re

import numpy as np
import obspy
import pyarrow.parquet as pq
import pytest

import sitelake
from sitelake.etl.sources import reading
from sitelake.lake.files import SampleReader
from sitelake.lake.writer import writing


def test_samples_that_are_stored_by_station_are_not_decoded_anew_for_each_event(
    tmp_path, monkeypatch
):
    n_stations, n_events, random = 30, 10, np.random.default_rng(0)
    monkeypatch.setattr(reading, "SAMPLES_PER_ROW_GROUP", 100 * n_events)
    samples = random.integers(-999, 999, (n_stations, n_events, 100), dtype=np.int32)
    traces = [
        obspy.Trace(x, {"station": f"S{i:02}", "channel": "HHZ", "starttime": 86400 * j})
        for i, of_station in enumerate(samples)
        for j, x in enumerate(of_station)
    ]
    sitelake.open(tmp_path, progress=False).ingest(obspy.Stream(traces), noise=True)
    [file] = (tmp_path / "waveforms").iterdir()
    assert pq.read_metadata(file).num_row_groups == n_stations

    reader, decoded, decode = SampleReader(tmp_path), [], pq.ParquetFile.read_row_group
    monkeypatch.setattr(
        pq.ParquetFile, "read_row_group", lambda *a, **k: decoded.append(a[1]) or decode(*a, **k)
    )
    for event in range(n_events):
        for station in range(n_stations):
            found = reader.samples(f"waveforms/{file.name}", station * n_events + event)
            assert np.array_equal(found, samples[station, event])
    assert len(decoded) <= 2 * n_stations


def test_a_failed_write_names_its_file(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "Error writing bytes to file")

    monkeypatch.setattr(pq.ParquetWriter, "write_table", full)
    with writing(tmp_path, "test", {}, create=True) as writer:
        with pytest.raises(OSError, match=re.escape(str(tmp_path))):
            writer.staging.write("rejects", [{"path": "a"}])
        monkeypatch.undo()
