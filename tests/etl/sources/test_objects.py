"""An object gives what the file that it was read from gives."""

import copy
import shutil
from datetime import timedelta

import numpy as np
import obspy
import pandas as pd
import polars as pl
import pytest
from obspy.core.event import Event, Magnitude, Origin, Pick, WaveformStreamID
from polars.testing import assert_frame_equal

import sitelake
from sitelake.etl.readers import read_any, read_metadata
from sitelake.etl.readers.tables.frames import as_csv
from sitelake.etl.readers.waveforms.in_memory import packed_stream
from support import (
    EVENT_HEADER,
    T0,
    codes,
    flat_response,
    nied,
    one_record,
    peak,
    pga,
    quake,
    save_sac,
    write,
)

START = obspy.UTCDateTime(T0)


def assert_same(lake, folder):
    files = sitelake.open(lake.path.with_name("files"), progress=False)
    files.ingest(folder)
    for table in ("events", "stations", "records"):
        ours, theirs = (
            x.sql(f"FROM {table} ORDER BY ALL").drop("inputs_hash", strict=False)
            for x in (lake, files)
        )
        assert_frame_equal(ours, theirs, rel_tol=1e-12, abs_tol=0)
    assert codes(lake) == codes(files)


def content(stream, inventories=(), unit=None):
    [data] = packed_stream(stream, inventories, unit)
    return read_any(data)


def kept(lake):
    return sorted(path.name.partition("-")[0] for path in lake.path.glob(".given/*"))


def event():
    where = WaveformStreamID("XX", "AAA")
    return Event(
        origins=[Origin(time=START, latitude=35, longitude=139, depth=1e4)],
        magnitudes=[Magnitude(mag=4.5)],
        picks=[Pick(time=START + 9.25, phase_hint="S", waveform_id=where)],
        creation_info={"creation_time": obspy.UTCDateTime()},
    )


@pytest.fixture
def stream(inbox):
    return obspy.read(one_record(inbox) / "a.mseed")


@pytest.fixture
def inventory(stream, inbox):
    return obspy.read_inventory(inbox / "stations.xml")


@pytest.fixture
def knet(inbox):
    return obspy.read(write(inbox, {"a": next(iter(nied().values()))}) / "a")


def test_objects_equal_their_files_are_unaltered_and_are_read_once(lake, inbox, stream, inventory):
    (inbox / "events.csv").unlink()
    obspy.Catalog([event()]).write(inbox / "events.xml", "QUAKEML")
    objects = stream, inventory, event()
    before = copy.deepcopy(objects)
    lake.ingest(*objects)
    assert objects == before
    assert_same(lake, inbox)

    inventory.created += 5
    again = lake.ingest([stream.reverse(), inventory], obspy.Catalog([event()]))
    assert (again.unchanged, again.new_records, again.updated_records) == (3, 0, 0)


def test_frames_add_up_survive_a_move_and_are_taken_back(lake, inbox, stream, tmp_path):
    events = pd.read_csv(inbox / "events.csv", index_col="event_id", parse_dates=["origin_time"])
    lake.ingest(stream, stations=[inbox / "stations.xml"], events=events)
    assert_same(lake, inbox)

    moved = sitelake.open(shutil.move(lake.path, tmp_path / "moved"), progress=False)
    picks = pl.DataFrame(
        {"event_id": "q1", "station": "AAA", "phase": "S", "time": T0 + timedelta(seconds=9.5)}
    )
    summary = moved.ingest(stream, picks=picks.to_arrow())
    assert "one from" not in str(summary)
    assert moved.sql("SELECT count(*), bool_or(gone) FROM sources").row(0) == (4, False)
    assert moved.sql("SELECT event_id, s_time FROM records").row(0) == ("q1", picks["time"][0])

    moved.remove(files=moved.sql("SELECT path FROM sources WHERE kind = 'waveforms'").item())
    assert kept(moved) == ["frame", "frame"]
    assert moved.sql("FROM records").is_empty()


def test_nied_streams_equal_their_files(lake, inbox):
    write(inbox, nied(n_events=2))
    lake.ingest(obspy.Stream([obspy.read(x)[0] for x in inbox.rglob("*.*") if x.is_file()]))
    assert_same(lake, inbox)


@pytest.mark.parametrize("factor", [None, 1, 100])
def test_calib_is_applied_once(knet, factor):
    expected = peak(knet[0].data) * knet[0].stats.calib
    if factor:
        knet[0].data = knet[0].data * knet[0].stats.calib * factor
    [trace] = content(knet.detrend("demean")).traces
    assert (peak(trace.data) * trace.scale, trace.unit) == (pytest.approx(expected), "m/s2")


def test_knet_samples_in_an_unknown_unit_get_none(knet):
    knet[0].data = knet[0].data * knet[0].stats.calib / 9.81
    found = content(knet)
    assert found.traces[0].unit is None
    assert "give unit=" in found.remarks[0].reason


@pytest.mark.filterwarnings("ignore:Sample spacing")
def test_sac_streams_equal_their_files(lake, inbox):
    header = EVENT_HEADER | {"a": 25, "t0": 29, "idep": 8}
    save_sac(inbox, quake(rate=128) * 1e3 + 0.5, sac=header, rate=128)
    lake.ingest(obspy.read(inbox / "*"))
    assert_same(lake, inbox)


def test_sac_times_outlast_a_trim_and_stats_outrank_the_header(inbox):
    header = EVENT_HEADER | {"t0": 29, "cmpaz": 0, "cmpinc": 90}
    stream = obspy.read(save_sac(inbox, quake(), sac=header) / "*")
    moved = stream.copy()
    stream.trim(START - 7.003).decimate(2).rotate("NE->RT", back_azimuth=30)
    for trace in stream:
        trace.stats.station = "LONGER_THAN_SAC"
    radial = content(stream).traces[0]
    assert (radial.station_id, radial.azimuth_deg) == ("XX.LONGER_THAN_SAC", 210)
    assert (radial.start_time, radial.sampling_rate_hz) == (T0 - timedelta(seconds=7), 50)
    assert (radial.event_origin_time, radial.s_time) == (T0, T0 + timedelta(seconds=9))

    moved[0].stats.starttime += 2
    assert "moved by 2 s" in content(moved).remarks[0].reason


@pytest.mark.parametrize("dtype", ["i8", ">i2", "f4", "f8"])
def test_samples_are_kept_exactly_and_a_mask_is_a_gap(dtype):
    data = (np.arange(100) * (2**33 if dtype == "i8" else 1.1)).astype(dtype)
    trace = obspy.Trace(data, {"sampling_rate": 100 / 3, "starttime": START, "channel": "HNZ"})
    trace.stats.coordinates = {"latitude": 35.5, "longitude": 139.5, "elevation": 0.4}
    merged = trace.slice(endtime=START + 0.3) + trace.slice(START + 0.6)
    first, second = content([merged]).traces
    assert (first.data.tolist(), second.data.tolist()) == (data[:11].tolist(), data[20:].tolist())
    assert (second.start_time, second.sampling_rate_hz) == (T0 + timedelta(seconds=0.6), 100 / 3)
    assert (first.latitude, first.longitude, first.elevation_m) == (35.5, 139.5, None)


@pytest.mark.parametrize("step", ["remove_sensitivity", "remove_response", "attached"])
def test_a_gain_is_divided_by_once(lake, inbox, stream, inventory, step):
    if step == "attached":
        for trace in stream:
            trace.stats.response = flat_response()
        lake.ingest(stream, inbox / "events.csv")
        assert lake.sql("SELECT latitude FROM stations").item() is None
    else:
        options = {"output": "ACC", "taper": False} if step == "remove_response" else {}
        lake.ingest(getattr(stream, step)(inventory, **options), inventory, inbox / "events.csv")
        assert not codes(lake)
    assert pga(lake) == pytest.approx(peak(quake()[:2]) / 1e6, rel=1e-3)


def test_processing_tells_the_unit_and_the_band(stream, inventory):
    filtered = content(stream.copy().filter("highpass", freq=2))
    assert "below 2 Hz are too low" in filtered.remarks[0].reason
    assert filtered.traces[0].band_low_hz is None  # Or it would be preferred to the raw counts.
    stream.remove_response(inventory, "VEL", pre_filt=(5e-5, 0.1, 30, 40))
    stream.filter("bandpass", freqmax=35, freqmin=0.5).differentiate()
    trace = content(stream).traces[0]
    assert (trace.unit, trace.band_low_hz, trace.band_high_hz) == ("m/s2", 0.5, 30)
    with pytest.raises(sitelake.InputError, match="twice"):
        content(stream.remove_sensitivity(inventory))


@pytest.mark.parametrize("step", ["normalize", "integrate", "remove_sensitivity"])
def test_a_unit_that_processing_hides_must_be_given(stream, inventory, step):
    getattr(stream, step)(*[inventory] * (step == "remove_sensitivity"))
    with pytest.raises(sitelake.InputError, match=f"not known after {step}"):
        content(stream)
    assert content(stream, unit="gal").traces[0].scale == 0.01


@pytest.mark.parametrize(
    ("value", "options", "message"),
    [
        (obspy.Stream(), {}, "the Stream: it holds no samples"),
        (obspy.Trace(), {}, "no samples"),
        (obspy.Inventory(), {}, "no station"),
        ([], {"events": obspy.Catalog()}, "the Catalog given as events: it holds no event"),
        ([], {"events": pl.DataFrame(schema=["time"])}, "no rows"),
        ([], {"stations": pl.DataFrame({"a": [1]})}, "needs the columns"),
        (pl.DataFrame({"a": [1]}), {}, "give it as events="),
        ([], {"stations": obspy.Stream()}, "without a keyword"),
        ([], {"events": {"time": [1]}}, "type dict"),
        ([], {"stationz": "x"}, "no setting"),
        ("nowhere", {}, "does not exist"),
    ],
)
def test_a_failed_call_leaves_nothing(lake, stream, value, options, message):
    with pytest.raises(sitelake.InputError, match=message):
        lake.ingest(stream, value, **options)
    assert not lake.path.exists()


def test_a_frame_keeps_its_zone_its_identifiers_and_its_odd_columns():
    times = pd.DatetimeIndex([T0, T0 + timedelta(days=1)], name="time").tz_convert("Asia/Tokyo")
    frame = pd.DataFrame(
        {"event_id": [12, None], "lat": 35.1, "lon": 139, "tags": [[1], []]}, times
    )
    for form in (frame, pl.from_pandas(frame.reset_index()).lazy()):
        found = read_metadata(as_csv(form), "events")
        first = found.tables["catalogue"][0]
        assert (first["event_id"], first["origin_time"], first["latitude"]) == ("12", T0, 35.1)
        assert "tags" in [x.name for x in found.remarks]


def test_a_record_comes_back_as_it_left(lake, inbox, tmp_path):
    lake.ingest(write(inbox, nied(n_sites=1)))
    columns = "SELECT station_id, sensor, pga_m_s2 FROM records ORDER BY ALL"
    other = sitelake.open(tmp_path / "other", progress=False)
    other.ingest(lake.record(x) for x in lake.sql("FROM records")["record_id"])
    assert_frame_equal(other.sql(columns), lake.sql(columns), rel_tol=1e-9)
