import numpy as np
import pytest
from pytest import approx

import sitelake
from support import (
    T0,
    catalogue,
    channel,
    codes,
    contents,
    flat_response,
    one_record,
    peak,
    quake,
    save,
    save_sac,
    stationxml,
    unused,
    write,
)

NOISE = np.random.default_rng(0).integers(-999, 999, (3, 60_000), np.int32)


@pytest.fixture
def override(lake, tmp_path):
    return lambda text: lake.ingest(overrides=write(tmp_path, {"o.csv": text}) / "o.csv")


def test_a_survey_names_and_places_its_sites_by_file(lake, inbox, override):
    for number, name in enumerate(("day 1/a[1].seed", "day 1/b.seed", "day 2/a.seed")):
        save(inbox / name, NOISE + number, start=601 * number)
    lake.ingest(inbox, noise=True)
    override("File,Site,Lat,Lon\na[1].seed,A,1,2\nday 1/b.*,B,3,4\nday 2,C,5,6\n")
    rows = lake.sql(
        "SELECT station_id, latitude, n_samples FROM records JOIN stations USING (station_id) ORDER BY 1"
    )
    assert rows.rows() == [("A", 1, 60_000), ("B", 3, 60_000), ("C", 5, 60_000)]


def test_one_file_is_parted_by_time_to_the_sample(lake, inbox, override):
    lake.ingest(save(inbox / "a", NOISE, start=-7), noise=True)
    override("match,since,until,station\n*,,2024-03-25 12:04,A\n*,2024-03-25 21:04 JST,,B\n")
    for station, samples in (("A", NOISE[:, :24_000]), ("B", NOISE[:, 24_000:])):
        np.testing.assert_array_equal(
            [x.data for x in lake.record(f"noise/{station}", raw=True)], samples
        )


def test_a_gain_step_within_one_file(lake, inbox, override):
    data = np.hstack([quake(seconds=700), 4 * (quake(seconds=700) - 500) + 500])
    write(one_record(inbox, data), {"events.csv": catalogue(("q1", 0, 4.5), ("q2", 700, 4.5))})
    lake.ingest(inbox)
    lake.spectra()
    override("match,since,gain\nXX.AAA..HN?,2024-03-25T12:09:00Z,4\n")
    for column in ("pga_m_s2 FROM records", "geo_mean(amp_h) FROM spectra GROUP BY event_id"):
        first, second = lake.sql(f"SELECT {column}").to_series()
        assert second == approx(first, rel=1e-3)


def test_a_gain_corrects_hv_without_any_response(lake, inbox, override):
    lake.ingest(save(inbox / "a", NOISE), noise=True)
    before = lake.hvsr().curves["hv"]
    override("match,gain\n*Z,0.5\n")
    np.testing.assert_allclose(lake.hvsr().curves["hv"], before / 2, rtol=1e-5)


def test_a_turned_sensor_is_turned_back(lake, inbox, override):
    c, s = np.cos(np.radians(30)), np.sin(np.radians(30))
    turned = np.array([[c, s, 0], [-s, c, 0], [0, 0, 1]]) @ quake()
    save(one_record(inbox, quake()) / "b", turned, station="BBB")
    lake.ingest(inbox)
    override("match,azimuth_deg,unit,lat,lon\nBBB,30,um/s2,35.25,139\n")
    ratio = lake.ssr(reference="AAA", component="ns").table["amplification"]
    np.testing.assert_allclose(ratio, 1, rtol=1e-3)


def test_axes_by_file_where_the_channels_have_no_names(lake, inbox, override):
    lake.ingest(save_sac(inbox, quake(), ["", "", ""]), unit="um/s2")
    override("match,axis\n0.sac,north\n1.sac,E\n2.sac,up\n")
    peaks = lake.sql("SELECT peak_m_s2 FROM components ORDER BY axis").to_series().to_list()
    assert (peaks, codes(lake)) == (approx([peak(x) / 1e6 for x in quake()]), set())


def test_a_clock_that_was_slow(lake, inbox, override):
    lake.ingest(one_record(inbox, quake(seconds=120), start=-57))
    assert (lake.sql("SELECT pga_m_s2 FROM records").item(), codes(lake)) == (None, {"mistimed"})
    override("match,clock_offset_s\nAAA,37\n")
    s_time = lake.sql("SELECT s_time FROM records").item()
    assert ((s_time - T0).total_seconds(), codes(lake)) == (approx(9, abs=0.1), set())


def test_an_override_that_is_edited_or_idle(lake, inbox, override):
    lake.ingest(one_record(inbox))
    before = contents(lake)
    override("match,gain,station\nAAA,2,X\n")
    summary = override("match,gain,until\nAAB,2,\nAAA,2,2001-01-01\n")
    assert contents(lake) == before
    assert [x[:6] for x in summary.warnings.filter(code="override_unused")["message"]] == [
        "line 2",
        "line 3",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("match,gain\nAAA,2\nBBB,0", "line 3: a gain of 0"),
        ("match,axis\nAAA,sideways", "is no axis"),
        ("match,unit\nAAA,furlong", "not a unit"),
        ("match,gian\nAAA,2", "sets nothing; gian.*did you mean gain"),
        ("match,lat\nAAA,2", "half a position"),
    ],
)
def test_a_bad_table_is_refused_whole(override, text, message):
    with pytest.raises(sitelake.InputError, match=message):
        override(text)


def described(folder, station, gain, latitude, location=""):
    channels = [channel(f"HN{x}", response=flat_response(gain), location=location) for x in "NEZ"]
    for x in channels:
        x.latitude = latitude
    stationxml(folder / f"{station}.xml", channels, station)


PLACED = (
    "SELECT station_id, latitude, pga_m_s2 FROM records JOIN stations USING (station_id) ORDER BY 1"
)


def test_swapped_codes_are_put_right_in_any_spelling(lake, inbox, override):
    save(one_record(inbox, 4 * quake()) / "b", quake(), station="BBB")
    described(inbox, "BBB", 4e6, 35.26)
    lake.ingest(inbox)
    override("match,station\nAAA,BBB\nBBB,xx_aaa\n")
    size = approx(peak(quake()) / 1e6)
    assert lake.sql(PLACED).rows() == [("XX.AAA", 35.25, size), ("XX.BBB", 35.26, size)]
    assert codes(lake) == set()


def test_the_new_names_metadata_come_first_under_any_location(lake, inbox, override):
    described(one_record(inbox), "BBB", 4e6, 35.26, "00")
    lake.ingest(write(inbox, {"s.csv": "station,lat,lon\nAAA,35.25,139\n"}))
    override("match,station\nAAA,BBB\n")
    assert lake.sql(PLACED).rows() == [("BBB", 35.26, approx(peak(quake()) / 4e6))]
    assert "now those of BBB" in unused(lake, "row")["AAA"]


def test_a_code_of_several_networks_means_its_own_or_is_a_warning(lake, inbox, override):
    for network, station in (("XX", "A"), ("YY", "A"), ("XX", "B"), ("ZZ", "B"), ("XX", "C")):
        save(inbox / (network + station), NOISE[:, :999], station=station, network=network)
    lake.ingest(inbox, noise=True)
    summary = override("match,station,sensor\nB,A,other\nC,XX.A.2,\n")
    stations = lake.sql("SELECT station_id FROM stations ORDER BY 1").to_series().to_list()
    assert stations == ["A", "XX.A", "XX.A", "XX.A.2", "YY.A"]
    assert summary.warnings.select("code", "station_id").rows() == [("sensor_guessed", "A")]


def test_a_renamed_station_keeps_its_row_unless_it_is_another_site(lake, inbox, override):
    for station in "ABCDE":
        save(inbox / station, NOISE[:, :999], station=station)
    rows = "A,HN,1,9,100\nB,,2,9,200\nC,,3,9,300\nHALL,,4,9,\nSCHOOL,,,,\nD,,5,9,500\n"
    lake.ingest(write(inbox, {"s.csv": "station,sensor,lat,lon,vs30\n" + rows}), noise=True)
    override("match,station,sensor\nA,SCHOOL,top\nB,HALL,\nC,,deep\nD,E,\nE,D,\n")
    assert lake.sql("SELECT station_id, latitude, vs30 FROM stations ORDER BY 1").rows() == [
        ("HALL", 4, None),
        ("SCHOOL", 1, 100),
        ("XX.C", 3, 300),
        ("XX.D", 5, 500),
        ("XX.E", None, None),
    ]
    assert list(unused(lake, "row")) == ["B"]
