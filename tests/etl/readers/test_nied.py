import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import obspy
import pytest

import sitelake
from sitelake.etl.readers import read_any
from sitelake.synthetic.archive import tar_of
from support import contents, nied, simulated, write


@pytest.fixture(scope="module")
def files():
    return nied(n_sites=3)


@pytest.fixture(scope="module")
def sample(files):
    return next(iter(files.values()))


def test_agrees_with_obspy_on_its_own_file_and_on_ours(files):
    theirs = Path(obspy.__file__).parent / "io/nied/tests/data/test.knet"
    for data in (theirs.read_bytes(), *files.values()):
        [ours], [trace] = read_any(data).traces, obspy.read(io.BytesIO(data), "KNET")
        np.testing.assert_allclose(
            ours.data * ours.scale, trace.data * trace.stats.calib, rtol=1e-12
        )
        assert obspy.UTCDateTime(ours.start_time) == trace.stats.starttime
        assert obspy.UTCDateTime(ours.event_origin_time) == trace.stats.knet.evot
        assert (ours.latitude, ours.event_depth_km) == (
            trace.stats.knet.stla,
            trace.stats.knet.evdp,
        )


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x.replace(b"\n", b"\r\n"),
        lambda x: b"\xef\xbb\xbf" + x,
        lambda x: x.decode().encode("utf-16"),
        lambda x: x.rstrip(),
        lambda x: x.replace(b"Long.    ", b"Lon.     ").replace(
            b"Max. Acc. (gal) ", b"Max Acc. (gal)  "
        ),
    ],
)
def test_resaved_files_read_the_same(sample, change):
    [plain], [other] = read_any(sample).traces, read_any(change(sample)).traces
    assert np.array_equal(plain.data, other.data)
    assert vars(plain) | {"data": 0} == vars(other) | {"data": 0}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x[:-7300], r"5,200 samples, but the header says 60 s at 100 Hz"),
        (lambda x: x[:200], "header lines"),
        (lambda x: x[:-30] + b"oops" + x[-26:], "not all whole numbers"),
        (
            lambda x: x.replace(b"3920(gal)", b"7840(gal)"),
            r"peak at [\d.]+ gal, but the header says",
        ),
        (lambda x: x.replace(b"N-S", b"X-Y"), "Dir. 'X-Y'"),
        (lambda x: x.replace(b"/6182761", b"/0"), "Scale Factor"),
    ],
)
def test_damage_is_refused_with_its_cause(sample, change, message):
    with pytest.raises(sitelake.InputError, match=message):
        read_any(change(sample))


def test_records_peaks_and_depths(lake, inbox, files):
    lake.ingest(write(inbox, files))
    planted = {
        (x.site.code, sensor): np.abs(motion - motion.mean(axis=1, keepdims=True)).max()
        for x in simulated(n_sites=3)
        for sensor, motion in x.motion.items()
    }
    rows = lake.sql("SELECT station_id, sensor, pga_m_s2 FROM records").rows()
    assert {row[:2]: row[2] for row in rows} == pytest.approx(planted, abs=1e-5)
    assert lake.sql("SELECT sensor, depth_m FROM stations WHERE station_id = 'SYNH03'").rows() == [
        ("borehole", 70),
        ("surface", 0),
    ]


def test_nested_archives_give_what_loose_files_give(lake, tmp_path, files):
    plots = {"a.wave.ps.gz": gzip.compress(b"%!PS-Adobe"), "map.png": b"\x89PNG"}
    download = io.BytesIO()
    with zipfile.ZipFile(download, "w") as archive:
        archive.writestr("all.tar", tar_of({"x.knt.tar.gz": gzip.compress(tar_of(files | plots))}))
    lake.ingest(write(tmp_path / "packed", {"download": download.getvalue()}), strict=True)
    loose = sitelake.open(tmp_path / "other")
    loose.ingest(write(tmp_path / "loose", files))
    assert contents(lake) == contents(loose)
    assert (
        lake.sql(
            "SELECT count(*) FROM sources WHERE path LIKE '%!all.tar!x.knt.tar.gz!SYN%'"
        ).item()
        == 12
    )


@pytest.mark.parametrize("pack", [lambda x: x, gzip.compress])
def test_a_cut_archive_is_reported_and_its_whole_members_kept(lake, inbox, files, pack):
    whole = pack(tar_of(files))
    summary = lake.ingest(write(inbox, {"cut.tar": whole[: len(whole) * 2 // 3]}))
    assert 0 < summary.files["NIED"] < len(files)
    assert "damaged archive" in summary.rejects["reason"][0]


def test_an_archive_cut_between_members_is_reported(lake, inbox, files):
    name, data = next(iter(files.items()))
    end = 512 + -(-len(data) // 512) * 512
    summary = lake.ingest(write(inbox, {"cut.tar": tar_of({name: data, "next": data})[:end]}))
    assert "ends early" in summary.rejects["reason"].item()


def test_two_earthquakes_in_one_minute_stay_apart(lake, inbox, sample):
    lines = sample.split(b"\n")
    lines[1] = b"Lat.              40.000"
    lake.ingest(write(inbox, {"a.NS": sample, "b.NS": b"\n".join(lines)}))
    assert lake.sql("SELECT count(*), count(DISTINCT origin_time) FROM events").row(0) == (2, 1)
