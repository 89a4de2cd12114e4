"""Which channels make a sensor, and which is which."""

import numpy as np
import pytest
from pytest import approx

import sitelake
from support import (
    EVENT_HEADER,
    channel,
    codes,
    one_record,
    peak,
    pga,
    quake,
    save,
    save_sac,
    stationxml,
    unused,
    write,
)

AXES = "SELECT channel, azimuth_deg, dip_deg FROM components ORDER BY record_id, axis"
UP = (0, -90)


def test_names_as_networks_write_them(lake, inbox):
    namings = [
        ("N", "E", "U"),
        ("N-S", "E-W", "U-D"),
        ("NORTH", "EAST", "VERT"),
        ("360", "090", "UP"),
        ("SBN", "SBE", "SBZ"),
        ("S N", "S E", "S Z"),
        ("acc_ns", "acc_ew", "acc_ud"),
    ]
    for number, names in enumerate(namings):
        save_sac(inbox / str(number), quake(number), names, station=f"S{number}")
    lake.ingest(inbox, strict=True)
    found = lake.sql(AXES).rows()
    assert found == [
        (x, *to) for names in namings for x, to in zip(names, [(0, 0), (90, 0), UP], strict=True)
    ]
    assert (lake.sql("SELECT count(*) FROM records").item(), codes(lake)) == (len(namings), set())


@pytest.mark.parametrize(
    ("names", "angles", "expected", "warned"),
    [
        ("NEZ", [(0, 0), (90, 0), (0, -90)], [(0, 0), (90, 0), UP], True),  # dips as CMPINC
        ("NEZ", [(0, 90), (90, 90), (0, -90)], [(0, 0), (90, 0), UP], False),
        ("NEZ", [(0, 0), (0, 0), (0, 0)], [(0, 0), (90, 0), UP], True),  # never set
        ("12Z", [(0, 90), (0, 90), (0, 0)], [(None, 0), (None, 0), UP], True),
        ("12Z", [(30, 90), (120, 90), (0, 180)], [(30, 0), (120, 0), (0, 90)], False),
    ],
)
def test_a_headers_directions(lake, inbox, names, angles, expected, warned):
    each = [{"cmpaz": a, "cmpinc": b} for a, b in angles]
    lake.ingest(save_sac(inbox, quake(), [f"HN{x}" for x in names], each), strict=True)
    assert [row[1:] for row in lake.sql(AXES).rows()] == expected
    assert codes(lake) == ({"axes_conflict"} if warned else set())


def test_numbered_channels_need_telling_and_named_ones_stay(lake, inbox):
    save(inbox / "named", quake())
    save(inbox / "numbered", quake()[[2, 0, 1]], ["HN1", "HN2", "HN3"], station="NUM")
    assert "--channels" in lake.ingest(inbox, noise=True).warnings["message"].item()
    assert lake.hvsr().warnings["code"].to_list() == ["axes_guessed"]
    lake.ingest(inbox, channels="Z,N,E")
    result = lake.hvsr()
    named, numbered = result.curves.partition_by("station_id")
    np.testing.assert_allclose(numbered["hv"], named["hv"], rtol=1e-5)
    assert result.warnings.is_empty()
    with pytest.raises(sitelake.InputError, match="one vertical and two horizontals"):
        lake.ingest(inbox, channels="Z,Z,E")


def test_every_channel_of_a_file_is_used_or_named(lake, inbox):
    names = ["HNN", "HNE", "HNZ", "HNR", "HNT", "HDF"]
    save(one_record(inbox) / "a.mseed", np.vstack([quake(), quake(1)]), names)
    assert lake.ingest(inbox, strict=True).counts.row(0) == ("trace", 6, 3)
    reasons = {name.split()[2]: why for name, why in unused(lake, "trace").items()}
    assert reasons.keys() == set(names[3:])
    assert "ground motion" in reasons["HDF"] and "HNE and HNN" in reasons["HNR"]


def test_a_location_code_for_each_channel(lake, inbox):
    one_record(inbox).joinpath("a.mseed").unlink()
    stationxml(
        inbox / "stations.xml", [channel(f"HN{x}", location=f"3{i}") for i, x in enumerate("NEZ")]
    )
    for i, (row, x) in enumerate(zip(quake(), "NEZ", strict=True)):
        save(inbox / x, [row], [f"HN{x}"], location=f"3{i}")
    lake.ingest(inbox)
    assert lake.sql("SELECT sensor, flags FROM records").rows() == [("30.HN", [])]
    assert (pga(lake), codes(lake)) == (approx(peak(quake()) / 1e6), {"sensor_guessed"})


def test_two_instruments_under_one_code(lake, inbox):
    for size, name in enumerate(("CMG", "TRILLIUM"), 1):
        save_sac(
            inbox / name, size * quake(), "NEZ", sac=EVENT_HEADER | {"kinst": name}, location="00"
        )
    lake.ingest(inbox, unit="um/s2", strict=True)
    peaks = dict(lake.sql("SELECT sensor, pga_m_s2 FROM records").rows())
    assert peaks == approx({"00.CMG": peak(quake()) / 1e6, "00.TRILLIUM": peak(quake()) / 5e5})


@pytest.mark.parametrize(("names", "rate"), [(["EHZ"], 100), (["BNN", "BNE", "BNZ"], 5)])
def test_an_analysis_takes_the_sensor_that_can_answer(lake, inbox, names, rate):
    save(one_record(inbox) / "b", 2 * quake(), station="BBB")
    save(inbox / "c", quake(rate=rate)[-len(names) :], names, station="BBB", rate=rate)
    channels = [channel(f"HN{x}") for x in "NEZ"] + [channel(x, sample_rate=rate) for x in names]
    stationxml(inbox / "b.xml", channels, "BBB")
    lake.ingest(inbox)
    target = lake.ssr(reference="AAA").table.filter(station_id="XX.BBB")
    assert (set(target["sensor"]), target["amplification"].median()) == (
        {"HN"},
        approx(2, rel=1e-3),
    )


def test_a_buried_sensor_that_stands_in_is_a_warning_of_that_result(lake, inbox):
    save(one_record(inbox) / "top", quake()[2:], ["HNZ"], station="BBB")
    save(inbox / "deep", quake(), station="BBB", location="10")
    write(
        inbox,
        {"s.csv": "station,sensor,lat,lon,depth_m\nBBB,HN,35.25,139,0\nBBB,10,35.25,139,80\n"},
    )
    lake.ingest(inbox, unit="um/s2")
    own = "SELECT code, method, station_id FROM warnings WHERE method IS NOT NULL"
    lake.ssr(reference="AAA")
    lake.ingest(inbox)
    assert lake.sql(own).rows() == [("deeper_sensor", "ssr", "XX.BBB")]
    lake.ssr(reference="AAA", sensors="BBB=10.HN")
    assert lake.sql(own).is_empty()


@pytest.mark.parametrize("rates", [(50, 49.9986, 50.0008, 49.9991), (49.9986,) * 4])
def test_files_at_measured_rates_make_one_record_without_gaps(lake, inbox, rates):
    noise, start = np.random.default_rng(0).integers(-999, 999, (3, 60_000), np.int32), 0
    for part, rate in zip(np.hsplit(noise, 4), rates, strict=True):
        save(inbox / str(start), part, start=start, rate=rate)
        start += 15_000 / rate
    lake.ingest(inbox, noise=True, strict=True)
    assert lake.sql("SELECT sampling_rate_hz, n_samples, flags FROM records").rows() == [
        (50, 60_000, [])
    ]


@pytest.mark.parametrize(
    ("names", "directions", "warned"),
    [
        ("ZEN", [(0, 0), (90, 0), UP], True),
        ("NZE", [(0, 0), (90, 0), UP], True),
        ("Z21", [(30, 0), (120, 0), UP], True),
        ("NEZ", [(90, 0), (0, 0), UP], True),
        ("NEZ", [(340, 0), (70, 0), UP], False),
        ("NEZ", [(180, 0), (90, 0), UP], False),
    ],
)
def test_metadata_prevail_over_names(lake, inbox, names, directions, warned):
    channels = [channel(f"HN{x}", a, dip=d) for x, (a, d) in zip(names, directions, strict=True)]
    lake.ingest(one_record(inbox, channels=channels), strict=True)
    assert lake.sql(AXES).rows() == [(x.code, x.azimuth, x.dip) for x in channels]
    peaks = lake.sql("SELECT peak_m_s2 FROM components ORDER BY axis").to_series().to_list()
    assert peaks == approx([peak(x) / 1e6 for x in quake()])
    assert codes(lake) == ({"axes_conflict"} if warned else set())


def test_a_vertical_that_is_laid_flat_has_no_azimuth_by_its_name(lake, inbox):
    save(inbox / "a", quake(), ["HNN", "HNZ", "HNE"])
    lake.ingest(write(inbox, {"o.csv": "match,dip_deg\n*.HNZ,0\n*.HNE,-90\n"}), strict=True)
    assert [x[:2] for x in lake.sql(AXES).rows()[:2]] == [("HNN", 0), ("HNZ", None)]


def test_an_event_whose_recording_is_rejected_says_so(lake, inbox):
    names = [f"HN{x}" for x in "123456"]
    save(one_record(inbox) / "a.mseed", np.vstack([quake(), quake(1)]), names)
    assert "--channels" not in lake.ingest(inbox).rejects["reason"].item()
    assert unused(lake, "event") == {"q1": "the recordings that hold it are rejected"}
