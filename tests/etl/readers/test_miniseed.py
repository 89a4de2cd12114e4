"""A fault in a miniSEED file costs only the bytes that it touches."""

import io
from pathlib import Path

import numpy as np
import obspy
import pytest

from sitelake import InputError
from sitelake.etl.readers import read_any, read_metadata
from sitelake.etl.readers.content import PassedOver
from support import T0

COUNTS = np.random.default_rng(3).integers(-9000, 9000, 4000, dtype=np.int32)


def mseed(data=COUNTS, channel="HHZ", start_s=0.0, rate=100.0, **options):
    header = {"network": "XX", "station": "AAA", "channel": channel, "sampling_rate": rate}
    trace = obspy.Trace(data, header | {"starttime": obspy.UTCDateTime(T0) + start_s})
    trace.write(file := io.BytesIO(), "MSEED", **{"reclen": 512} | options)
    return file.getvalue()


def log():
    return mseed(np.frombuffer(b"GPS lock lost" * 90, "S1"), "LOG", rate=0)


def fates(content):
    return [(x.fate, x.kind, x.name) for x in content.remarks]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("place", [0, 1536, 10**6])
@pytest.mark.parametrize(
    "blank", [bytes(512), bytes(8192), b" " * 128, b"\xff" * 512, b"000007".ljust(512)], ids=len
)
def test_blank_blocks_cost_nothing(blank, place, order):
    data = mseed(byteorder=order)
    content = read_any(data[:place] + blank + data[place:])
    assert [x.data.tolist() for x in content.traces] == [COUNTS.tolist()]
    assert fates(content) == []


@pytest.mark.parametrize(
    ("record", "first", "last"), [(0, 0, 512), (3, 0, 512), (3, 200, 204), (0, 72, 76), (3, 52, 53)]
)
def test_a_bad_record_costs_only_itself(record, first, last):
    data, at = bytearray(mseed()), 512 * record
    lengths = [int.from_bytes(data[x + 30 : x + 32]) for x in range(0, len(data), 512)]
    data[at + first : at + last] = b"\x5a" * (last - first)
    content = read_any(bytes(data))
    before, after = sum(lengths[:record]), sum(lengths[: record + 1])
    kept = np.concatenate([x.data for x in content.traces])
    assert kept.tolist() == [*COUNTS[:before], *COUNTS[after:]]
    assert (content.traces[-1].start_time - T0).total_seconds() == after / 100
    assert fates(content) == [("rejected", "part", f"bytes {at:,} to {at + 511:,}")]


@pytest.mark.parametrize("record", [0, 4])
@pytest.mark.parametrize(("place", "value"), [(30, 1), (54, 2), (54, 10), (54, 27), (54, 107)])
def test_a_garbled_count_or_length_costs_one_record(record, place, value):
    data, at = bytearray(mseed(encoding="INT32")), 512 * record
    data[at + place] = value
    content, n = read_any(bytes(data)), (512 - 56) // 4
    kept = np.concatenate([x.data for x in content.traces])
    assert kept.tolist() == [*COUNTS[: n * record], *COUNTS[n * record + n :]]
    assert fates(content) == [("rejected", "part", f"bytes {at:,} to {at + 511:,}")]


def test_a_cut_file_joined_to_another_loses_one_record():
    content = read_any(mseed()[:700] + mseed(channel="HHN"))
    assert content.traces[1].data.tolist() == COUNTS.tolist()
    assert fates(content) == [("rejected", "part", "bytes 512 to 699")]


def test_mixed_record_lengths():
    content = read_any(mseed(reclen=4096) + mseed(start_s=40, reclen=256))
    assert [x.data.tolist() for x in content.traces] == [2 * COUNTS.tolist()]
    assert fates(content) == []


@pytest.mark.parametrize("extra", [3, 20, 128, 256, 511])
def test_a_file_cut_inside_a_record_is_refused(extra):
    with pytest.raises(InputError, match=f"{1024 + extra:,} bytes, {extra} bytes into a 512-byte"):
        read_any(mseed()[: 1024 + extra])


def test_every_trace_is_returned_or_named():
    content = read_any(mseed(channel="LDO") + log() + mseed(channel="HHE", rate=0) + mseed())
    assert [x.channel for x in content.traces] == ["LDO", "HHZ"]
    assert fates(content) == [
        ("unused", "trace", "XX.AAA..LOG"),
        ("rejected", "trace", "XX.AAA..HHE"),
    ]


def test_a_file_of_logs_is_passed_over():
    with pytest.raises(PassedOver, match="log"):
        read_any(log())


@pytest.mark.parametrize(
    ("rate", "meant"),
    [
        (99.996, 100),
        (62.502, 62.5),
        (100 / 3, 100 / 3),
        (1024.05, 1024),
        (99.9, 99.9),
        (19.53125, 19.53125),
    ],
)
def test_a_measured_rate_is_snapped(rate, meant):
    [stretch] = read_any(mseed(COUNTS[:200], rate=rate)).traces[0].stretches()
    assert stretch.sampling_rate_hz == pytest.approx(meant, rel=1e-12)


def test_a_rate_that_drifts_by_a_sample_is_kept():
    [stretch] = read_any(mseed(np.tile(COUNTS, 10), rate=99.996)).traces[0].stretches()
    assert stretch.sampling_rate_hz == pytest.approx(99.996, rel=1e-7)


@pytest.fixture
def dataless():
    return Path(obspy.core.util.get_example_file("dataless.seed.BW_FURT")).read_bytes()


@pytest.mark.parametrize("read", [read_any, lambda data: read_metadata(data, "stations")])
def test_a_full_seed_volume_gives_waveforms_and_responses(dataless, read):
    content = read(dataless + mseed(reclen=4096))
    assert (content.format, content.kind, fates(content)) == ("SEED", "waveforms", [])
    assert content.traces[0].data.tolist() == COUNTS.tolist()
    assert sorted(x["channel"] for x in content.tables["responses"]) == ["EHE", "EHN", "EHZ"]


def test_a_volumes_headers_and_records_do_not_cost_each_other(dataless):
    content = read_any(dataless[:15] + b"?" * 40 + dataless[55:] + mseed())
    assert content.traces[0].data.tolist() == COUNTS.tolist()
    assert fates(content) == [("rejected", "part", "the station headers")]
    content = read_any(dataless + mseed()[:700])
    assert (content.kind, len(content.tables["responses"])) == ("stations", 3)
    assert fates(content) == [("rejected", "part", "the data records")]
