"""One contract for every reader, and the cases that users of other tools have reported."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import obspy
import polars as pl
import pytest
from agencies import LAST_DIGIT_GAL, WRITERS
from hypothesis import given, settings
from hypothesis import strategies as st

import sitelake
from sitelake.etl.readers import read_any
from support import (
    T0,
    channel,
    flat_response,
    jma_csv,
    nied_text,
    one_record,
    quake,
    real,
    save,
    stationxml,
    write,
)

seeded = settings(derandomize=True, max_examples=20, deadline=None, database=None)
COUNTS = st.lists(st.integers(-(2**23), 2**23), min_size=16, max_size=120).map(np.array)


def saf(counts, header="SAMP_FREQ = 100\nSTA_CODE = S1\nUNITS = cm/s2\n"):
    rows = "".join(f"{x} {x + 1} {x + 2}\n" for x in counts)
    start = f"SESAME ASCII data format (saf) v. 1\nNDAT = {len(counts):010}\n"
    start += "START_TIME = 2024 03 25 12 00 07.000\n"
    return f"{start}{header}####-----\n{rows}".encode()


def peer(counts, component="90", unit="CM/S/S"):
    values = "".join(f"{x:15.7E}" + "\n" * (i % 5 == 4) for i, x in enumerate(counts))
    title = f"Chi-Chi, Taiwan, 9/20/1999, Old Town, School, {component}"
    size = f"TIME SERIES IN UNITS OF {unit}\nNPTS= {len(counts)}, DT= .0100 SEC"
    return f"PEER NGA STRONG MOTION DATABASE RECORD\n{title}\n{size}\n{values}\n".encode()


def esm(counts):
    header = (
        "EVENT_NAME: X\nEVENT_ID: E1\nNETWORK: HI\nSTATION_CODE: S1\nSTREAM: HNE\nUNITS: cm/s^2\n"
        "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS: 20240325_120007.000\nSAMPLING_INTERVAL_S: 0.01\n"
        f"NDATA: {len(counts)}\nPGA_CM/S^2: {np.abs(counts).max()}\nUSER5: \n"
    )
    return (header + "".join(f"{x:.6f}\n" for x in counts)).encode()


# Each writes counts of 1 gal at 100 Hz as its first trace.
OURS = {
    "NIED": nied_text,
    "JMA": lambda x: jma_csv(np.array([x, x, x])),
    "SAF": saf,
    "PEER": peer,
    "ESM": esm,
} | {name: lambda x, writer=writer: writer(np.array([x, x, x])) for name, writer in WRITERS.items()}


def fitted(name, counts):
    """The agencies' fields hold about 1 g, and CWB's zeros are padding."""
    return (counts % 999 - 499) | 1 if name in WRITERS else counts


def in_gal(name, trace):
    return (trace.data * trace.scale / 0.01).round(0 if name in LAST_DIGIT_GAL else 6).tolist()


@pytest.mark.parametrize("name", OURS)
@seeded
@given(counts=COUNTS)
def test_written_then_read_is_equal(name, counts):
    counts = fitted(name, counts)
    content = read_any(OURS[name](counts))
    trace = content.traces[0]
    assert (content.format, trace.sampling_rate_hz, trace.unit) == (name, 100, "m/s2")
    assert in_gal(name, trace) == counts.tolist()


@pytest.mark.parametrize("name", OURS)
@pytest.mark.parametrize(
    "resave",
    [
        lambda x: x.encode("utf-8-sig"),
        lambda x: x.encode("utf-16"),
        lambda x: x.replace("\n", "\r").encode(),
        lambda x: x.replace("\n", " \r\n").encode() + b"\r\n\x1a",
        lambda x: x.rstrip().encode(),
    ],
)
def test_saved_another_way(name, resave):
    data = OURS[name](np.arange(-20, 20))
    [plain, other] = (
        read_any(x).traces[0] for x in (data, resave(data.decode("cp932").replace("\r", "")))
    )
    assert vars(other) | {"data": other.data.tolist()} == vars(plain) | {
        "data": plain.data.tolist()
    }


@pytest.mark.parametrize("name", OURS)
@seeded
@given(
    counts=COUNTS, place=st.floats(0, 1), junk=st.binary(min_size=1, max_size=9), cut=st.booleans()
)
def test_damaged_bytes_are_refused_or_leave_the_samples_right(name, counts, place, junk, cut):
    """No text format has a checksum, so damage that leaves valid numbers behind is not tried."""
    counts = fitted(name, counts)
    data = OURS[name](counts)
    at = int(place * len(data))
    junk = bytes(x if x not in b"0123456789+-.eE \t\r\n\x0b\x0c,\x1a" else 0 for x in junk)
    damaged = (
        data[: data.rfind(b"\n", 0, at) + 1] if cut else data[:at] + junk + data[at + len(junk) :]
    )
    try:
        found = [in_gal(name, trace) for trace in read_any(damaged).traces[:1]]
    except sitelake.InputError:
        return
    # JMA's files do not state their length.
    assert found == [counts.tolist()[: len(found[0]) if name == "JMA" and cut else None]]


@pytest.mark.parametrize("name", ["MSEED", "SAC", "GCF", "GSE2", "SLIST", "AH"])
def test_obspys_formats_are_known_by_content_and_refused_when_cut(inbox, name):
    data = save(inbox / "x.txt", quake()[2:], ["HHZ"], format=name).read_bytes()
    content = read_any(data)
    assert content.format == name
    np.testing.assert_array_equal(np.concatenate([x.data for x in content.traces]), quake()[2])
    with pytest.raises(sitelake.InputError):
        read_any(data[: len(data) // 2 + 77])


def test_saf_in_any_order_and_spacing(lake, inbox):
    header = (
        "CH2_ID=z\n  ch0_id   =  E\nCH1_ID = N\nNORTH_ROT = 30\nsamp_freq=62.5\nUNITS = Counts\n"
    )
    data = saf(np.arange(4000) % 97, header).replace(b"\n5 6 7\n", b"\n0.5E1\t6.0e+0  7\n")
    assert (
        "give --station-code"
        in lake.ingest(write(inbox, {"a.saf": data}), noise=True).rejects["reason"].item()
    )
    lake.ingest(inbox, station_code="0012", unit="nm/s", strict=True)
    lake.ingest(inbox)
    assert lake.sql(
        "SELECT station_id, event_id, sampling_rate_hz, calibrated FROM records"
    ).rows() == [("0012", None, 62.5, True)]
    assert lake.sql("SELECT channel, azimuth_deg FROM components ORDER BY axis").rows() == [
        ("N", 30),
        ("E", 120),
        ("Z", 0),
    ]
    assert lake.record("noise/0012", raw=True).select(channel="E")[0].data[:7].tolist() == list(
        range(7)
    )


def test_a_unit_from_an_option_yields_to_a_response(lake, inbox, tmp_path):
    peak = np.abs(quake() - quake().mean(axis=1, keepdims=True)).max()
    lake.ingest(save(inbox / "a", quake()), unit="gal")
    assert lake.sql("SELECT pga_m_s2 FROM records").item() == pytest.approx(peak / 100)
    lake.ingest(stations=stationxml(tmp_path / "s.xml"))
    assert lake.sql("SELECT pga_m_s2 FROM records").item() == pytest.approx(peak / 1e6)
    with pytest.raises(sitelake.InputError, match="'furlong' is not a known unit"):
        lake.ingest(inbox, unit="furlong")


def test_peer_components_and_quantities_make_one_record(lake, inbox):
    files = {
        f"{x}.AT2": peer(row, x, "G") for x, row in zip(("360", "90", "DWN"), quake(), strict=True)
    }
    lake.ingest(write(inbox, files | {"90.VT2": peer(quake()[1], "90", "CM/S")}), strict=True)
    row = lake.sql("SELECT record_id, start_time, flags FROM records").row(0)
    assert row == (
        "Chi-Chi-Taiwan-19990920/Old Town School/surface",
        datetime(1999, 9, 20, tzinfo=UTC),
        ["no_clock"],
    )
    east = lake.sql("SELECT peak_m_s2 FROM components WHERE azimuth_deg = 90").item()
    assert east == pytest.approx(9.80665 * np.abs(quake()[1] - quake()[1].mean()).max())


def test_components_are_cut_to_their_common_span_and_counted_in_whole_samples(lake, inbox):
    north, east, up = quake()
    save(inbox / "n", [north[100:]], ["HNN"], start=-19)
    save(inbox / "e", [east[:-300]], ["HNE"], start=-20.000001, rate=99.999992)
    save(inbox / "z", [up.astype("f4")], ["HNZ"], start=-19.9997, format="SAC")
    lake.ingest(inbox, strict=True)
    assert lake.sql("SELECT sampling_rate_hz, n_samples, flags FROM records").row(0) == (
        100,
        7600,
        [],
    )
    record = lake.record(lake.sql("SELECT record_id FROM records").item(), raw=True)
    np.testing.assert_array_equal([x.data for x in record], quake()[:, 100:-300])


def test_two_instruments_under_one_code_and_a_lesser_rate(lake, inbox):
    save(one_record(inbox) / "b", quake(), ["HHN", "HHE", "HHZ"], location="10")
    save(inbox / "c", quake(rate=50), rate=50)
    reasons = lake.ingest(inbox).rejects["reason"]
    assert lake.sql("SELECT sensor, calibrated FROM records ORDER BY 1").rows() == [
        ("10.HH", False),
        ("HN", True),
    ]
    assert reasons[0] == "HNE is at 50.0 Hz, and the record at 100.0 Hz"


def test_the_response_of_the_records_own_epoch_applies(lake, inbox):
    change = obspy.UTCDateTime(T0) - 86_400
    epochs = [
        {"end_date": change, "response": flat_response(5)},
        {"start_date": change, "response": flat_response(1e3)},
    ]
    stationxml(
        one_record(inbox) / "stations.xml",
        [channel(f"HN{x}", **epoch) for x in "NEZ" for epoch in epochs[::-1]],
    )
    lake.ingest(inbox)
    assert lake.sql("SELECT pga_m_s2 FROM records").item() == pytest.approx(
        np.abs(quake() - 500).max() / 1e3, rel=0.01
    )


@pytest.mark.parametrize("name", ["dataless.seed.BW_FURT", "RESP.BW.FURT..EHZ"])
def test_dataless_seed_and_resp(name):
    path = obspy.core.util.get_example_file(name)
    theirs = obspy.read_inventory(path)[0][0][0]
    row = read_any(Path(path).read_bytes()).tables["responses"][0]
    expected = theirs.response.get_evalresp_response_for_frequencies(row["frequencies_hz"], "VEL")
    np.testing.assert_allclose(row["gains"], abs(expected), rtol=1e-5)


@pytest.mark.parametrize(
    ("folder", "records"),
    [
        ("formats/cdsa-mixed-rates", 4),
        ("formats/esm", 2),
        ("formats/grsn-one-file", 24),
        ("formats/ipoc-sac", 8),
        ("formats/peer", 4),
        ("microtremor/field", 3),
    ],
)
def test_every_real_sample_reaches_an_hv_curve(lake, folder, records):
    lake.ingest(real(folder), noise="field" in folder, strict=True)
    result = lake.hvsr()
    stations = lake.sql("SELECT station_id FROM records")["station_id"]
    assert (len(stations), set(stations)) == (records, set(result.curves["station_id"]))
    assert (
        result.curves.filter(pl.col("frequency_hz").is_between(1, 5))["hv"]
        .is_between(0.1, 20)
        .all()
    )
    if "esm" in folder:
        east = "SELECT peak_m_s2 FROM components WHERE record_id LIKE '%ARS1%' AND channel = 'HNE'"
        assert lake.sql(east).item() == pytest.approx(0.00300022, rel=1e-4)


@pytest.mark.parametrize(
    "resave",
    [lambda x: x.replace(",", ";").replace(".000", ",000"), lambda x: x.replace(",", "\t").lower()],
)
def test_a_jma_file_that_has_been_through_a_spreadsheet(resave):
    gal = np.arange(60).reshape(3, 20)
    traces = read_any(resave(jma_csv(gal).decode("cp932")).encode()).traces
    assert {x.channel: x.data.tolist() for x in traces} == dict(
        zip(("NS", "EW", "UD"), gal.tolist(), strict=True)
    )
