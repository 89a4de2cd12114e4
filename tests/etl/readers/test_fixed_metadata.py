"""Pole-zero files, WIN channel tables, and HYPO71 and ZMAP catalogues."""

import struct
from datetime import timedelta
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sitelake import InputError
from sitelake.etl.readers import read_any, read_metadata
from sitelake.etl.readers.content import Told
from support import T0, codes, peak, pga, quake, save, write

PZ = (
    "* NETWORK   (KNETWK): XX\n* STATION    (KSTNM): AAA\n* LOCATION   (KHOLE):\n"
    "* CHANNEL   (KCMPNM): HNZ\n* START : 2020-01-01T00:00:00\n* LATITUDE : 35.25\n"
    "* LONGITUDE : 139.0\n* DIP : 0.0\n* INPUT UNIT : M\n* ****\n"
)
ACCELEROMETER = "ZEROS 2\nPOLES 2\n-1000.0 1000.0\n-1000.0 -1000.0\nCONSTANT 2.000000e+12\n"
WIN = "# Old Town\n" + "".join(
    f"a10{i} 1 0 N.AAAH {x} 6 27 200.00 m/s/s 1.00 0.70 20 2.000e-03 35.2500 139.0000 -77 0 0 Town\n"
    for i, x in enumerate("NEU")
)
HYPO71 = (
    " DATE    ORIGIN    LAT S    LONG E    DEPTH    MAG NO GAP DMIN  RMS  ERH  ERZ QM\n"
    "240325 12 0  7.00 35-15.00 139- 6.00  10.00   4.50 19  59  1.2  .16   .5  1.1 B1\n"
    "691005  612 64.25 38-28.50 122-40.80   7.82        14  67   .4  .07   .3   .5 A1\n"
)
PHASES = (
    "AAA IPU0 240325120007.00       11.50ES 2\nBB1 EP 4 240325120009.10       72.00 S 1\n"
    + f"{10:19}\n"
)
ZMAP = "139.1\t-35.25\t2024.231\t3\t25\t4.5\t10\t12\t0\t7.0\n-122.68 38.475 1969.76 10 5 NaN 7.82 6 13 4.25\n"
FILES = {
    "SACPZ": PZ + ACCELEROMETER,
    "WIN channels": WIN,
    "HYPO71": HYPO71,
    "HYPO71 phases": PHASES,
    "ZMAP": ZMAP,
}


def rows(data):
    [table] = read_any(data).tables.values()
    return [
        {k: x.tolist() if isinstance(x, np.ndarray) else x for k, x in row.items()} for row in table
    ]


def example(name):
    return Path(obspy.__file__).parent / name


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    "resave",
    [
        lambda x: x.encode("utf-16"),
        lambda x: x.replace("\n", "\r").encode("utf-8-sig"),
        lambda x: f"\n{x}".replace("\n", "  \r\n").encode() + b"\x1a",
        lambda x: x.rstrip().encode(),
        lambda x: x.replace(" ", "\xa0").encode(),
    ],
)
def test_saved_another_way(name, resave):
    kind = "stations" if name in ("SACPZ", "WIN channels") else "events"
    content = read_metadata(resave(FILES[name]), kind)
    assert (content.format, list(content.remarks)) == (name, [])
    assert rows(resave(FILES[name])) == rows(FILES[name].encode())


@pytest.mark.parametrize("name", FILES)
@settings(derandomize=True, max_examples=20, deadline=None, database=None)
@given(share=st.floats(0, 1), cut=st.booleans())
def test_a_damaged_last_line_is_named_or_changes_nothing(name, share, cut):
    """None of them states its length, and a cut within a line's last number can leave another."""
    text = FILES[name].removesuffix(f"{10:19}\n").rstrip()
    start = text.rindex("\n") + 1
    end = {"HYPO71": start + 43, "HYPO71 phases": start + 24, "ZMAP": len(text) - 4}.get(
        name, len(text)
    )
    at = start + 1 + int(share * (end - start - 2))
    damaged = (text[:at] if cut else text[:at] + "?" + text[at + 1 :]).encode()
    try:
        content = read_any(damaged)
    except InputError as error:
        assert "cannot be read:" not in str(error)
        return
    if not any(x.fate == "rejected" for x in content.remarks):
        assert rows(damaged) == rows(text.encode())


@pytest.mark.parametrize(
    ("pz", "full"),
    [
        ("io/sac/tests/data/IU_ANMO_00_BHZ.sacpz", "core/tests/data/IU_ANMO_00_BHZ.xml"),
        ("io/sac/tests/data/NZCRLZ_HHZ10.pz", "io/sac/tests/data/RESP.NZ.CRLZ.10.HHZ"),
        ("io/sac/tests/data/SAC_PZs_NZ_CRLZ_HHZ", "io/sac/tests/data/RESP.NZ.CRLZ.10.HHZ"),
    ],
)
def test_poles_and_zeros_give_the_full_response_below_the_digitisers_filter(pz, full):
    content = read_any(example(pz).read_bytes(), Told(Path(pz).name))
    [row] = content.tables["responses"]
    [network] = obspy.read_inventory(example(full))
    band = (row["frequencies_hz"] > 0.01) & (row["frequencies_hz"] < 1)
    theirs = network[0][0].response.get_evalresp_response_for_frequencies(
        row["frequencies_hz"][band], "VEL"
    )
    np.testing.assert_allclose(row["gains"][band], abs(theirs), rtol=0.03)
    assert (row["station_id"], row["unit"]) == (f"{network.code}.{network[0].code}", "m/s")
    [flat] = network[0][0].response.get_evalresp_response_for_frequencies([row["reference_hz"]])
    assert row["sensitivity"] == pytest.approx(abs(flat), rel=0.03)
    assert row["channel"] == network[0][0].code and not content.remarks


@pytest.mark.parametrize(
    ("channel", "dip", "expected"),
    [("Z", 0, -90), ("Z", -90, -90), ("Z", 180, 90), ("Z", 90, 90), ("N", 90, None)],
)
def test_a_reversed_vertical_shows_whichever_way_dip_is_reckoned(channel, dip, expected):
    text = PZ.replace("DIP : 0.0", f"DIP : {dip}").replace("HNZ", f"HN{channel}")
    assert rows((text + ACCELEROMETER).encode())[0]["dip_deg"] == expected


def test_equal_pole_zero_files_are_told_apart_by_their_names(lake, inbox):
    save(inbox / "a", quake())
    files = {f"SAC_PZs_XX_AAA_HN{x}___2020.001.00.00.00.0000": ACCELEROMETER for x in "NE"}
    lake.ingest(write(inbox, files | {"z": PZ + ACCELEROMETER}), strict=True)
    assert pga(lake) == pytest.approx(peak(quake()) / 1e6, rel=1e-4) and not codes(lake)
    with pytest.raises(InputError, match="names no channel; call it"):
        read_any(ACCELEROMETER.encode(), Told("response.pz"))


def test_a_geophone_per_metre_and_one_that_is_not():
    geophone = "POLES 2\n-19.8 20.2\n-19.8 -20.2\nCONSTANT 1e8\n"
    [row] = rows(f"{PZ}ZEROS 3\n{geophone}".encode())
    assert (row["unit"], row["sensitivity"]) == ("m/s", pytest.approx(1e8, rel=0.03))
    assert row["band_low_hz"] == pytest.approx(4.5 / 10**0.5, rel=0.05)
    [doubt] = read_any(f"ZEROS 2\n{geophone}".encode(), Told("XX.AAA..EHZ.pz")).remarks
    assert "INPUT UNIT" in doubt.reason


def test_a_channel_table_names_and_calibrates_a_win_file(lake, inbox):
    counts, data = quake(seconds=40), b""
    for second in range(40):
        body = bytes.fromhex(f"{T0 + timedelta(seconds=second - 20):%y%m%d%H%M%S}")
        for i, x in enumerate(counts[:, 100 * second :][:, :100]):
            body += struct.pack(">HH100i", 0xA100 + i, 0x4064, x[0], *np.diff(x))
        data += struct.pack(">i", len(body) + 4) + body
    assert "give its channel table" in lake.ingest(write(inbox, {"a": data})).rejects["reason"][0]
    lake.ingest(write(inbox, {"b.ch": WIN}), strict=True)
    assert lake.sql("SELECT station_id, sensor, latitude FROM stations").rows() == [
        ("N.AAAH", "WIN", 35.25)
    ]
    assert lake.sql("SELECT channel FROM components ORDER BY axis")["channel"].to_list() == list(
        "NEU"
    )
    assert pga(lake) == pytest.approx(peak(counts) / 1e6) and not codes(lake)


def test_a_win_seismometer_is_a_damped_pendulum():
    row = rows(WIN.replace("m/s/s", "m/s").encode())[0]
    at_corner = np.interp(1, row["frequencies_hz"], row["gains"])
    assert (row["unit"], at_corner) == ("m/s", pytest.approx(1e6 / (2 * 0.7), rel=1e-3))


@pytest.mark.parametrize("text", [HYPO71.replace("38-28.50 122-", "38N28.50 122W"), ZMAP])
def test_catalogues(text):
    new, old = ([x for k, x in row.items() if k != "event_id"] for row in rows(text.encode()))
    assert new == [T0, -35.25, 139.1, 10, 4.5]
    assert old[0].isoformat() == "1969-10-05T06:13:04.250000+00:00"
    assert old[1:] == [38.475, pytest.approx(-122.68), 7.82, None]


def test_hypo71_with_its_century_and_with_no_hemisphere():
    content = read_any(b"20240325 1200  7.00 35 15.00 120  6.00  10.00 D 4.50 19  59\n")
    [row] = content.tables["catalogue"]
    assert (row["origin_time"], row["longitude"], row["magnitude"], content.remarks) == (
        T0,
        -120.1,
        4.5,
        [],
    )
    assert [x.fate for x in read_any(HYPO71.partition("\n")[2].encode()).remarks] == ["doubted"]


def test_hypo71_phase_cards():
    picks = [
        (x["station_id"], x["phase"], (x["time"] - T0).total_seconds())
        for x in rows(PHASES.encode())
    ]
    assert picks == [("AAA", "P", 0), ("AAA", "S", 4.5), ("BB1", "S", 65)]


def test_zmap_as_obspy_writes_it_and_at_the_years_end(tmp_path):
    events = obspy.read_events()
    events[0].origins[0].time = obspy.UTCDateTime(2012, 12, 31, 23, 59, 58)
    events.write(tmp_path / "z", "ZMAP", with_uncertainties=True)
    found = rows((tmp_path / "z").read_bytes())
    assert [obspy.UTCDateTime(x["origin_time"]) for x in found] == [
        x.origins[0].time for x in events
    ]
    assert (
        rows(b"139 35 2013.000 12 31 4 9 23 59 58\n139 35 2013.003 1 2 4 9 0 1 0\n")[0][
            "origin_time"
        ].year
        == 2012
    )
