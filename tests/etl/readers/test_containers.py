"""miniSEED 3 and ASDF."""

import io
from datetime import timedelta

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymseed import DataEncoding, MS3Record

from sitelake import InputError
from sitelake.etl.readers import read_any
from sitelake.etl.readers.content import Told
from support import T0, peak, pga, quake, stationxml, write

seeded = settings(derandomize=True, max_examples=20, deadline=None, database=None)
START_NS = (int(T0.timestamp()) - 20) * 10**9
COUNTS = quake(seconds=50)


def records(values, name="FDSN:XX_AAA__H_N_Z", rate=100.0, encoding="STEIM2", late_s=0):
    record = MS3Record()
    record.sourceid, record.samprate, record.starttime = name, rate, START_NS + late_s * 10**9
    record.reclen, record.formatversion, record.encoding = 512, 3, DataEncoding[encoding]
    return list(
        record.generate(values, {"FLOAT32": "f", "FLOAT64": "d", "TEXT": "t"}.get(encoding, "i"))
    )


def asdf(tags, xml=b""):
    packed = io.BytesIO()
    with h5py.File(packed, "w") as file:
        file.attrs["file_format"] = np.bytes_(b"ASDF")
        station = file.create_group("Waveforms/XX.AAA")
        if xml:
            station["StationXML"] = np.frombuffer(xml, np.int8)
        for tag, rows in tags.items():
            for values, axis in zip(rows, "NEZ", strict=True):
                name = f"XX.AAA.--.HN{axis}__2024-03-25T11:59:47__2024-03-25T12:00:37__{tag}"
                array = station.create_dataset(name, data=values, fletcher32=True)
                array.attrs.update(starttime=START_NS + 250_000_000, sampling_rate=100.0)
    return packed.getvalue()


@pytest.mark.parametrize("encoding", ["STEIM1", "STEIM2", "INT32", "FLOAT32", "FLOAT64"])
def test_miniseed3_records_are_joined_but_not_across_a_gap(encoding):
    values = COUNTS[2].astype({"FLOAT32": "f4", "FLOAT64": "f8"}.get(encoding, "i4"))
    parts = records(values[:900], encoding=encoding, late_s=90) + records(values, encoding=encoding)
    whole, later = read_any(b"".join(parts)).traces
    assert (whole.station_id, whole.sensor, whole.channel) == ("XX.AAA", "HN", "HNZ")
    assert (whole.start_time, later.start_time) == (
        T0 - timedelta(seconds=20),
        T0 + timedelta(seconds=70),
    )
    assert whole.data.tolist() == values.tolist() and len(later.data) == 900


def test_miniseed3_periods_long_codes_and_logs():
    log = records(b"all is well", "FDSN:XX_AAA__L_O_G", 0.0, "TEXT")
    content = read_any(b"".join(records(COUNTS[2], "FDSN:XX2024_LONGNAME_00_V_H_Z", -10.0) + log))
    assert [(x.station_id, x.sampling_rate_hz) for x in content.traces] == [
        ("XX2024.LONGNAME", 0.1)
    ]
    assert [(x.fate, x.name) for x in content.remarks] == [("unused", "XX.AAA..LOG")]


@seeded
@given(share=st.floats(0, 1), flip=st.integers(1, 255))
def test_a_cut_miniseed3_is_refused_and_a_garbled_record_is_named(share, flip):
    parts = records(COUNTS[2])
    data = bytearray(b"".join(parts))
    at = 3 + int(share * (len(data) - 4))
    if at not in np.cumsum([len(x) for x in parts]):
        with pytest.raises(InputError, match="into a record"):
            read_any(bytes(data[:at]))
    data[at] ^= flip
    if at - (len(data) - len(parts[-1])) in range(33, 40):
        return  # With another length, the last record is one that was cut.
    content = read_any(bytes(data))
    assert [x.fate for x in content.remarks] == ["rejected"]
    for trace in content.traces:
        first = round((trace.start_time - T0).total_seconds() * 100) + 2000
        assert trace.data.tolist() == COUNTS[2, first : first + len(trace.data)].tolist()


def test_asdf_is_read_under_one_tag_and_corrected_once(lake, inbox, tmp_path):
    xml = stationxml(tmp_path / "s.xml").read_bytes()
    write(inbox, {"a.h5": asdf({"q1_unprocessed": COUNTS, "q1_default": COUNTS / 2e4}, xml)})
    lake.ingest(inbox, strict=True)
    assert pga(lake) == pytest.approx(peak(COUNTS) / 1e6)
    assert lake.sql("SELECT start_time FROM records").item() == T0 - timedelta(seconds=19.75)
    lake.ingest(inbox, asdf_tag="default", strict=True)
    lake.ingest(inbox)
    assert pga(lake) == pytest.approx(peak(COUNTS) / 2e6)


def test_asdf_whose_unit_or_tag_is_in_doubt(tmp_path):
    xml = stationxml(tmp_path / "s.xml").read_bytes()
    assert read_any(asdf({"unprocessed": COUNTS / 7}, xml)).traces[0].scale == 0.01
    data = asdf({"filtered": COUNTS / 7, "synthetic": COUNTS / 9}, xml)
    with pytest.raises(InputError, match="filtered, synthetic; name one with --asdf-tag"):
        read_any(data)
    content = read_any(data, Told(asdf_tag="filtered"))
    assert not content.traces[0].unit and not content.tables["responses"][0].get("unit")
    assert "give --unit" in content.remarks[-1].reason


@seeded
@given(share=st.floats(0.01, 0.99))
def test_a_cut_or_garbled_asdf_is_refused(share):
    data = asdf({"raw_recording": COUNTS[:, :500]})
    at = data.index(COUNTS[1, :500].tobytes()) + int(share * 2000)
    for damaged in (
        data[: int(share * len(data))],
        data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :],
    ):
        with pytest.raises(InputError, match=r"damaged ASDF|not a known format"):
            read_any(damaged)
