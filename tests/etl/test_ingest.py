import os
from datetime import timedelta

import numpy as np
import obspy
import pytest
from obspy.core import event as quakeml

import sitelake
from support import CATALOGUE, T0, contents, nied, one_record, quake, save, stationxml, write


def at(seconds):
    return T0 + timedelta(seconds=seconds)


def test_ingesting_twice_is_ingesting_once(lake, inbox):
    write(one_record(inbox), nied() | {"junk.dat": b"\x00\x01junk"})
    options = {"events": inbox / "events.csv", "stations": inbox / "stations.xml"}
    assert lake.ingest(inbox, **options).new_records == 3
    manifest = (lake.path / "lake.json").read_bytes()
    again = lake.ingest(inbox, **options)
    assert (again.new_records, again.updated_records, len(again.rejects)) == (0, 0, 1)
    assert (lake.path / "lake.json").read_bytes() == manifest


def test_a_renamed_copy_is_held_once(lake, inbox):
    files = nied()
    lake.ingest(write(inbox / "a", files))
    before = contents(lake)
    lake.ingest(write(inbox / "b", {f"copy-{name}": data for name, data in files.items()}))
    assert contents(lake) == before
    assert lake.sql("SELECT count(*) FROM waveforms").item() == len(files)


def test_components_in_separate_ingests_make_one_record(lake, tmp_path):
    files = nied(n_events=2)
    for ending in ("UD", "NS", "EW"):
        lake.ingest(
            write(tmp_path / ending, {k: x for k, x in files.items() if k.endswith(ending)})
        )
    at_once = sitelake.open(tmp_path / "at-once")
    at_once.ingest([tmp_path / ending for ending in ("NS", "EW", "UD")])
    assert contents(lake) == contents(at_once)
    assert lake.sql("SELECT count(*) FROM records WHERE len(flags) = 0").item() == 4


def test_a_file_corrected_in_place_replaces_its_samples_and_spectra(lake, inbox):
    lake.ingest(one_record(inbox))
    lake.spectra()
    level = "SELECT geo_mean(amp_h) FROM spectra"
    before, status = lake.sql(level).item(), (inbox / "a.mseed").stat()
    save(inbox / "a.mseed", 2 * quake())
    os.utime(inbox / "a.mseed", ns=(status.st_atime_ns, status.st_mtime_ns))
    assert lake.ingest(inbox).updated_records == 1
    assert lake.sql(level).item() == pytest.approx(2 * before, rel=1e-4)
    assert lake.sql("SELECT count(*) FROM waveforms").item() == 3


def test_a_file_damaged_in_place_loses_nothing(lake, inbox):
    lake.ingest(one_record(inbox))
    before = contents(lake)
    (inbox / "a.mseed").write_bytes((inbox / "a.mseed").read_bytes()[:5000])
    assert len(lake.ingest(inbox).rejects) == 1
    assert contents(lake) == before


def test_a_mended_file_leaves_the_rejects(lake, inbox):
    files = nied()
    name = next(iter(files))
    summary = lake.ingest(write(inbox, files | {name: files[name][:9000]}))
    assert summary.rejects.select("path", "stage").rows() == [(str(inbox / name), "read")]
    assert lake.ingest(write(inbox, {name: files[name]}), strict=True).updated_records == 1
    assert lake.sql("FROM rejects").is_empty()


def test_failing_when_nothing_is_read_or_strictly(lake, inbox):
    write(inbox, {"empty": b""})
    with pytest.raises(sitelake.InputError, match=r"(?s)nothing could be read.*is empty"):
        lake.ingest(inbox)
    with pytest.raises(sitelake.InputError, match="1 input left out"):
        lake.ingest(write(inbox, nied()), strict=True)
    assert lake.sql("SELECT count(*) FROM records").item() == 2


def test_metadata_given_later_is_applied(lake, tmp_path):
    save(tmp_path / "waves/a.mseed", quake())
    lake.ingest(tmp_path / "waves")
    lake.spectra()
    assert lake.sql(
        "SELECT latitude, calibrated FROM records JOIN events USING (event_id)"
    ).rows() == [(None, False)]
    in_counts = lake.sql("SELECT geo_mean(amp_h) FROM spectra").item()

    lake.ingest(stations=stationxml(tmp_path / "s.xml"))
    assert lake.sql("SELECT geo_mean(amp_h) FROM spectra").item() == pytest.approx(
        in_counts / 1e6, rel=1e-4
    )

    lake.ingest(events=write(tmp_path, {"e.csv": CATALOGUE}) / "e.csv")
    assert lake.sql("SELECT event_id FROM events").item() == "q1"
    assert lake.sql("SELECT DISTINCT event_id FROM spectra").item() == "q1"
    assert lake.sql("SELECT hypocentral_km FROM records").item() == pytest.approx(29.48, abs=0.01)

    picks = f"event_id,station,phase,time\nq1,AAA,Sg,{at(12).isoformat()}\n"
    lake.ingest(picks=write(tmp_path, {"p.csv": picks}) / "p.csv")
    assert lake.sql("SELECT s_time, pick_source FROM records").row(0) == (at(12), "user")
    assert lake.sql("SELECT start_time FROM windows").item() == at(11)


def test_the_last_catalogue_given_prevails_and_old_ids_keep_their_picks(lake, inbox, tmp_path):
    write(one_record(inbox), {"picks.csv": f"event_id,station,s_time\nq1,XX.AAA,{at(9.5)}\n"})
    lake.ingest(inbox)
    write(tmp_path, {"b.csv": CATALOGUE.replace("q1", "better").replace(",10,", ",14,")})
    lake.ingest(events=tmp_path / "b.csv")
    assert lake.sql("SELECT event_id, depth_km FROM events").rows() == [("better", 14)]
    assert lake.sql("SELECT s_time FROM records").item() == at(9.5)
    lake.ingest(events=inbox / "events.csv")
    assert lake.sql("SELECT event_id, depth_km FROM events").rows() == [("q1", 10)]


def test_a_catalogue_overrides_the_headers_event(lake, inbox):
    lake.ingest(write(inbox, nied()))
    time, latitude, longitude, magnitude = lake.sql(
        "SELECT picked_origin_time, latitude, longitude, magnitude FROM events"
    ).row(0)
    rows = f"jma1,{time},{latitude + 0.02},{longitude},33,{magnitude}\nfar,{time},20,120,5,{magnitude}\n"
    lake.ingest(write(inbox, {"c.csv": "id,time,lat,lon,depth,mag\n" + rows}))
    assert lake.sql("SELECT event_id, depth_km FROM events").rows() == [("jma1", 33)]
    assert lake.sql("SELECT count(*) FROM records WHERE event_id = 'jma1'").item() == 2


def test_continuous_data_are_cut_by_the_catalogue(lake, inbox):
    data = np.hstack([quake(seed, seconds=1000) for seed in range(5)])
    save(inbox / "day.mseed", data)
    stationxml(inbox / "s.xml")
    assert "give --events, or --noise" in lake.ingest(inbox).rejects["reason"].item()
    rows = "".join(f"q{i},{at(1000 * i)},35,139,10,4\n" for i in (0, 2, 3, 9))
    lake.ingest(write(inbox, {"e.csv": CATALOGUE.splitlines()[0] + "\n" + rows}), strict=True)
    found = lake.sql(
        "SELECT event_id, epoch(s_time - origin_time) FROM records JOIN events USING (event_id)"
    )
    assert dict(found.rows()) == pytest.approx({"q0": 9, "q2": 9, "q3": 9}, abs=0.1)


def test_sac_headers_give_station_event_and_picks(lake, inbox):
    header = {
        "stla": 35.25,
        "stlo": 139,
        "evla": 35,
        "evlo": 139,
        "evdp": 10,
        "mag": 4.5,
        "idep": 8,
    }
    for row, code in zip(quake(), ("HNN", "HNE", "HNZ"), strict=True):
        sac = header | {"o": 20, "a": 25.25, "t0": 29.5}
        save(inbox / code, [row.astype("f4")], [code], format="SAC", sac=sac)
    lake.ingest(inbox)
    assert lake.sql("SELECT origin_time, latitude, magnitude FROM events").row(0) == (T0, 35, 4.5)
    record = lake.sql("SELECT p_time, s_time, pick_source, pga_m_s2 FROM records").row(0)
    peak = np.abs(quake() - quake().mean(axis=1, keepdims=True)).max() * 1e-9
    assert record == (at(5.25), at(9.5), "header", pytest.approx(peak))


def test_quakeml_gives_events_and_picks(lake, inbox):
    time = obspy.UTCDateTime(T0)
    where = quakeml.WaveformStreamID("XX", "AAA")
    event = quakeml.Event(
        resource_id="smi:agency/query?eventid=ab12",
        origins=[quakeml.Origin(time=time, latitude=35, longitude=139, depth=12000)],
        magnitudes=[quakeml.Magnitude(mag=4.4)],
        picks=[
            quakeml.Pick(time=time + t, phase_hint=x, waveform_id=where)
            for x, t in (("S", 9), ("pP", 6))
        ],
    )
    quakeml.Catalog([event]).write(str(inbox / "e.xml"), "QUAKEML")
    lake.ingest(save(inbox / "a.mseed", quake()), events=inbox / "e.xml")
    assert lake.sql("SELECT event_id, depth_km, magnitude FROM events").row(0) == ("ab12", 12, 4.4)
    assert lake.sql("SELECT pick_source, p_pick_source FROM records").row(0) == ("user", "picker")


def test_a_pickle_is_never_loaded(lake, inbox, tmp_path):
    marker = tmp_path / "ran"
    write(one_record(inbox), {"x.pickle": f"cos\nmkdir\n(V{marker}\ntR.obspy.core.stream"})
    assert len(lake.ingest(inbox).rejects) == 1
    assert not marker.exists()


def test_a_station_table_overrides_headers_and_adds_columns(lake, inbox):
    table = "Station,Lat,Lon,Vs30 (m/s),Class,Plot\nSYN001,36.7,140.4,760,B,0012\n"
    lake.ingest(write(inbox, nied() | {"sites.csv": table}))
    rows = lake.sql(
        "SELECT latitude, vs30_m_s, class, plot FROM stations ORDER BY station_id"
    ).rows()
    assert rows == [(36.7, 760, "B", "0012"), (36.609, None, None, None)]


def test_an_unreadable_table_named_by_an_option_stops_the_ingest(lake, inbox):
    write(inbox, nied() | {"e.csv": CATALOGUE.replace(",35,", ",135,")})
    with pytest.raises(sitelake.InputError, match=r"e\.csv: line 2: latitude '135' is outside"):
        lake.ingest(inbox, events=inbox / "e.csv")


def test_waveforms_are_kept_exactly(lake, inbox):
    floats = np.random.default_rng(0).standard_normal((3, 500))
    save(inbox / "f.mseed", floats, station="FLT")
    lake.ingest(one_record(inbox))
    stored = lake.sql(
        "SELECT counts, samples FROM waveforms WHERE channel = 'HNN' ORDER BY station_id"
    )
    assert stored.rows() == [(quake()[0].tolist(), None), (None, floats[0].tolist())]
