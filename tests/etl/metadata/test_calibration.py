"""Unit and response: the right peak, and a warning exactly where one claim had to yield."""

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Inventory, Network, Response, Station
from pytest import approx

import sitelake
from support import (
    CATALOGUE,
    EVENT_HEADER,
    T0,
    channel,
    codes,
    flat_response,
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

ORIGIN = obspy.UTCDateTime(T0)
PEAK = peak(quake())
LEVEL = "SELECT geo_mean(amp_h) FROM spectra WHERE frequency_hz BETWEEN 1 AND 10"


def epochs(*periods):
    return [
        channel(f"HN{x}", response=flat_response(gain), start_date=start, end_date=end)
        for gain, start, end in periods
        for x in "NEZ"
    ]


def overridden(lake, folder, text):
    return lake.ingest(overrides=write(folder, {"o.csv": text}) / "o.csv", strict=True)


@pytest.mark.parametrize(("change_s", "expected"), [(-150, set()), (-10, {"epoch_changes"})])
def test_the_epoch_is_the_records_and_not_its_files(lake, inbox, change_s, expected):
    one_record(inbox, np.hstack([quake(1, 200, p_s=999, s_s=999), quake()]), start=-220)
    change = ORIGIN + change_s
    stationxml(inbox / "stations.xml", epochs((1e5, None, change), (1e6, change, None)))
    lake.ingest(inbox)
    assert (pga(lake), codes(lake)) == (approx(PEAK / 1e6, rel=1e-3), expected)


@pytest.mark.parametrize(("gain", "expected"), [(1e6, set()), (2.5e6, {"epochs_overlap"})])
def test_overlapping_epochs_are_a_warning_only_if_they_differ(lake, inbox, gain, expected):
    both = epochs((gain, ORIGIN - 9e6, None), (1e6, ORIGIN - 1e6, None))
    stationxml(one_record(inbox) / "stations.xml", both)
    lake.ingest(inbox)
    assert (pga(lake), codes(lake)) == (approx(PEAK / 1e6), expected)


def test_a_record_between_epochs_says_so(lake, inbox):
    stationxml(one_record(inbox) / "stations.xml", epochs((1e6, ORIGIN + 1e6, None)))
    assert "no epoch of HNE holds the record" in lake.ingest(inbox).warnings["message"].item()
    assert len(unused(lake, "channel")) == 3


def mismatched(ratio):
    response = flat_response(1e6 * ratio)
    response.instrument_sensitivity.value = 1e6
    return [channel(f"HN{x}", response=response) for x in "NEZ"]


def test_peaks_and_spectra_have_one_gain(lake, inbox, tmp_path):
    lake.ingest(one_record(inbox, channels=mismatched(1.4)))
    lake.spectra()
    level = lake.sql(LEVEL).item()
    assert (pga(lake), codes(lake)) == (approx(PEAK / 1.4e6), {"sensitivity_mismatch"})
    overridden(lake, tmp_path, "match,sensitivity_only\nXX.AAA.*,yes\n")
    assert (pga(lake), codes(lake)) == (approx(PEAK / 1e6), set())
    assert lake.sql(LEVEL).item() == approx(1.4 * level, rel=1e-4)


def test_the_sensitivity_alone_rescues_a_gain_listed_twice(lake, inbox, tmp_path):
    assert len(lake.ingest(one_record(inbox, channels=mismatched(4e5))).rejects) == 3
    assert (pga(lake), codes(lake)) == (None, {"sensitivity_mismatch"})
    overridden(lake, tmp_path, "match,sensitivity_only\nAAA,true\n")
    assert pga(lake) == approx(PEAK / 1e6)


@pytest.mark.parametrize(
    ("unit", "expected"), [("M/S", {"response_without_stages"}), ("M/S**2", set())]
)
def test_a_sensitivity_alone_is_enough_only_for_an_accelerometer(lake, inbox, unit, expected):
    response = flat_response(1e7, unit)
    response.response_stages = []
    lake.ingest(one_record(inbox, channels=[channel(f"EH{x}", response=response) for x in "NEZ"]))
    assert codes(lake) == expected


def test_an_accelerometer_described_per_metre(lake, inbox):
    w = 2 * np.pi * 5
    response = Response.from_paz(
        [0j, 0j], [], 1e6 * w**2, 5, "M", "COUNTS", 5, normalization_factor=w**-2
    )
    response.instrument_sensitivity.value = 1e6 * w**2
    save(one_record(inbox) / "b.mseed", quake(), station="BBB")
    stationxml(inbox / "b.xml", [channel(f"HN{x}", response=response) for x in "NEZ"], "BBB")
    lake.ingest(inbox)
    lake.spectra()
    assert lake.sql("SELECT pga_m_s2 FROM records")["pga_m_s2"].to_list() == approx(
        [PEAK / 1e6] * 2
    )
    plain, odd = lake.sql("FROM spectra ORDER BY station_id, frequency_hz").partition_by(
        "station_id"
    )
    assert odd["usable"].equals(plain["usable"])
    np.testing.assert_allclose(odd["amp_h"], plain["amp_h"], rtol=2e-3)


def test_fdsn_text_gives_position_and_sensitivity(lake, inbox, tmp_path):
    text = stationxml(tmp_path / "s.xml", epochs((1e6, ORIGIN - 1e6, None)))
    obspy.read_inventory(text).write(str(tmp_path / "s.txt"), "STATIONTXT")
    (one_record(inbox) / "stations.xml").unlink()
    lake.ingest(inbox, stations=tmp_path / "s.txt", strict=True)
    found = lake.sql("SELECT epicentral_km, pga_m_s2 FROM records").row(0)
    assert found == approx((27.736, PEAK / 1e6), rel=1e-4)


def test_metadata_that_nothing_needs_are_no_fault(lake, inbox):
    idle = [channel(x, response=flat_response(unit="PA")) for x in ("LHZ", "VHZ", "BDF")]
    stationxml(one_record(inbox) / "more.xml", idle)
    save(inbox / "b.mseed", quake(), station="BBB")
    bare = Inventory([Network("XX", [Station("BBB", 35.5, 139, 10)])])
    bare.write(str(inbox / "bare.xml"), "STATIONXML")
    lake.ingest(write(inbox, {"request.json": '{"a": 1}'}), strict=True)
    assert lake.sql("SELECT latitude FROM stations ORDER BY 1")["latitude"].to_list() == [
        35.25,
        35.5,
    ]
    assert len(unused(lake, "channel")) == 3
    assert lake.sql("SELECT code, station_id FROM warnings").rows() == [("no_response", "XX.BBB")]


def test_a_blank_location_takes_the_only_response_with_a_warning(lake, inbox):
    lake.ingest(one_record(inbox, channels=[channel(f"HN{x}", location="00") for x in "NEZ"]))
    assert (pga(lake), codes(lake)) == (approx(PEAK / 1e6), {"response_guessed"})


def test_unit_outranks_idep_and_an_implausible_peak_is_named(lake, inbox):
    save_sac(inbox, quake() / 1e6, sac=EVENT_HEADER | {"idep": 8})
    assert (
        "1e-10 m/s²" in lake.ingest(inbox).warnings.filter(code="implausible_pga")["message"].item()
    )
    lake.ingest(inbox, unit="m/s2")
    assert (pga(lake), codes(lake)) == (approx(PEAK / 1e6, rel=1e-5), set())
    lake.ingest(inbox, unit="m/s")
    assert codes(lake) == {"unit_conflict"}


def test_unit_yields_to_a_response_with_a_warning_and_an_override_does_not(lake, inbox, tmp_path):
    lake.ingest(one_record(inbox), unit="um/s2")
    assert codes(lake) == {"unit_conflict"}
    overridden(lake, tmp_path, "match,unit,gain\na.mseed,gal,2e4\n")
    assert (pga(lake), codes(lake)) == (approx(PEAK / 2e6), set())


@pytest.mark.parametrize("data", [quake(), quake() * 1000.5 / 1.0005])
def test_idep_beside_a_response_is_judged_by_the_samples(lake, inbox, data):
    stationxml(
        save_sac(inbox, data + 0.25 * (data.dtype.kind == "f"), sac=EVENT_HEADER | {"idep": 8})
        / "s.xml"
    )
    lake.ingest(inbox)
    assert (pga(lake), codes(lake)) == (approx(PEAK / 1e6, rel=1e-4), {"unit_conflict"})


@pytest.mark.parametrize("size", [3e9, 0.99 * 2**23])
def test_nanometres_are_neither_fill_values_nor_full_scale(lake, inbox, size):
    lake.ingest(save_sac(inbox, (quake() - 500) * size / PEAK, sac=EVENT_HEADER | {"idep": 8}))
    assert lake.sql("SELECT pga_m_s2, flags FROM records").row(0) == (
        approx(size / 1e9, rel=1e-3),
        [],
    )


def test_a_32_bit_digitiser_has_no_fill_values(lake, inbox):
    channels = [channel(f"HN{x}", response=flat_response(1e10)) for x in "NEZ"]
    lake.ingest(one_record(inbox, (quake() * 1e4).astype(float), channels))
    assert lake.sql("SELECT pga_m_s2, flags FROM records").row(0) == (approx(PEAK / 1e6), [])


def test_raw_and_corrected_copies_are_not_overlaid(lake, inbox):
    save_sac(one_record(inbox) / "corrected", 990.1 * quake(), sac={"idep": 8})
    lake.ingest(inbox, strict=True)
    assert lake.sql("SELECT pga_m_s2, flags FROM records").row(0) == (approx(0.9901e-6 * PEAK), [])
    assert {x.partition(":")[0] for x in unused(lake, "trace").values()} == {
        "another version of it is used"
    }


def test_a_filtered_copy_with_the_same_codes_yields_to_the_counts(lake, inbox):
    save(one_record(inbox) / "z.mseed", quake() / 1e6)
    with pytest.raises(sitelake.InputError, match=r"z\.mseed.*other samples.*a\.mseed"):
        lake.ingest(inbox, strict=True)
    assert (pga(lake), codes(lake)) == (approx(PEAK / 1e6), {"copies_differ"})


def test_esm_raw_and_processed(lake, inbox):
    for row, code in zip(quake() / 1e4, "NEZ", strict=True):
        for corner, samples in (("0.1", row), ("", 1.02 * row + 3)):
            header = (
                f"EVENT_NAME: X\nEVENT_ID: q1\nSTATION_CODE: AAA\nSTREAM: HN{code}\nUNITS: cm/s^2\n"
                "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS: 20240325_115947\nSAMPLING_INTERVAL_S: 0.01\n"
                f"NDATA: 8000\nLOW_CUT_FREQUENCY_HZ: {corner}\nUSER5:\n"
            )
            write(inbox, {code + corner: header + "\n".join(map(str, samples))})
    lake.ingest(write(inbox, {"e.csv": CATALOGUE}))
    assert lake.sql("SELECT pga_m_s2, flags FROM records").row(0) == (approx(PEAK / 1e6), [])


def test_noise_that_is_calibrated_in_part_stays_in_counts_with_a_warning(lake, inbox, tmp_path):
    noise = np.random.default_rng(0).integers(-999, 999, (3, 30_000), np.int32)
    for number, station in enumerate(("RAW", "XML", "OVR")):
        save(inbox / station, noise, station=station, start=number)
    stationxml(inbox / "s.xml", [channel("HNZ")], "XML")
    write(inbox, {"o.csv": "match,unit,gain\n*.OVR..HNZ,m/s2,1e6\n"})
    lake.ingest(inbox, noise=True)
    result = lake.hvsr()
    first, *others = result.curves.partition_by("station_id")
    np.testing.assert_allclose([x["hv"] for x in others], [first["hv"]] * 2, rtol=1e-5)
    assert sorted(result.warnings.select("code", "station_id").rows()) == [
        ("response_guessed", "XX.OVR"),
        ("response_guessed", "XX.XML"),
    ]
    overridden(lake, tmp_path, "match,unit,gain\n*.HN[NE],m/s2,5e5\n")
    left = lake.sql("SELECT code, station_id FROM warnings WHERE method IS NULL")
    assert left.rows() == [("response_guessed", "XX.RAW")]


def test_metadata_under_other_codes_are_named_and_an_override_takes_them(lake, inbox, tmp_path):
    channels = [channel(f"HN{x}", location=y) for x in "NEZ" for y in ("00", "10")]
    stationxml(one_record(inbox) / "stations.xml", channels)
    save(inbox / "b.mseed", quake(), network="YY")
    messages = lake.ingest(inbox).warnings["message"]
    assert messages.str.contains("only under XX.AAA 00.HN, XX.AAA 10.HN").to_list() == [True] * 2
    assert len(unused(lake, "channel")) == 6
    overridden(lake, tmp_path, "match,station,sensor\nXX.AAA,,00.HN\nYY.AAA,XX.AAA,10.HN\n")
    peaks = lake.sql("SELECT pga_m_s2 FROM records")["pga_m_s2"].to_list()
    assert (peaks, codes(lake)) == (approx([PEAK / 1e6] * 2), set())
