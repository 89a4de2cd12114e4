"""Headings and cells that say more than a name and a number."""

import json
from datetime import UTC, datetime

import pytest

from sitelake import InputError
from sitelake.etl.readers.tables.catalogues import read_event_table
from sitelake.etl.readers.tables.named import named_table
from sitelake.etl.readers.tables.stations import read_station_table
from sitelake.etl.readers.tables.table import Layout

WHEN = datetime(2019, 7, 4, 17, 33, 49, tzinfo=UTC)
PROFILE = Layout(
    "a profile", {"thickness_m": ("h",), "vs_m_s": ("vs",), "vp_m_s": ("vp",)}, [("vs_m_s",)]
)


def event(header, row):
    content = read_event_table(f"{header}\n{row}\n".encode())
    assert not content.remarks
    (found,) = content.tables["catalogue"]
    return found


def stations(text):
    content = read_station_table(text.encode())
    return content.tables["station_entries"], [(x.fate, x.kind, x.name) for x in content.remarks]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("lat_deg,lat_min,lon_deg,lon_min", "-0,30,-117,15"),
        ("lat_d,lat_m,lat_s,NS,lon_d,lon_m,lon_s,EW", "0,30,0,S,117,14,59.9999999,W"),
        ("Lat (°),Lat ('),lat_hem,Lon (°),Lon ('),lon_hem", "0,30,south,117,15,west"),
        ("lat,min,sec,,lon,min,sec,", "0,30,0,S,117,15,0,W"),
        ("Latitude (°S),Longitude (°W)", "0.5,117.25"),
        ("Latitude (deg N),Longitude [degrees west]", "-0.5,117.25W"),
        ("lat,N/S,lon,E/W", "-0.5,S,117.25,W"),
        ("lat,lat_min,lon,lon_min", "-0.5,30,-117.25,15"),
    ],
)
def test_an_angle_keeps_its_minutes_and_its_sign(header, row):
    found = event(f"time,{header}", f"{WHEN},{row}")
    assert (found["latitude"], found["longitude"]) == pytest.approx((-0.5, -117.25))


@pytest.mark.parametrize(
    ("header", "cell", "depth_km"),
    [
        ("Hypocentral depth (km)", "10", 10),
        ("depth", "10 km", 10),
        ("depth_m (m)", "500", 0.5),
        ("depth_km [km bsl]", "5", 5),
        ("depth_km", "500 m", 0.5),
        ("Depth [ft]", "1000", 0.3048),
        ("focal depth in metres", "700", 0.7),
        ("Depth (km b.s.l.)", "3", 3),
    ],
)
def test_a_unit_is_converted(header, cell, depth_km):
    found = event(f"time,lat,lon,{header}", f"{WHEN},1,2,{cell}")
    assert found["depth_km"] == pytest.approx(depth_km)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Magnitude (Mj)", "4.5"),
        ("Md", "4.5"),
        ("mag", "M4.5"),
        ("Mag [Richter]", "4.5 ML"),
        ("mb,Mw", ",4.5"),
    ],
)
def test_a_magnitude_on_any_scale(header, cell):
    content = read_event_table(f"time,lat,lon,{header}\n{WHEN},1,2,{cell}".encode())
    assert content.tables["catalogue"][0]["magnitude"] == 4.5


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Year,Month,Day,Hour (h),Min,Sec (s)", "2019,7,4,17,33,49"),
        ("year,month,day,hour,min,sec,ms", "2019,7,4,17,33,49,0"),
        ("year,month,day,time", "2019,7,4,17:33:49"),
        ("date,hour,minute,second", "2019-07-04,17,33,49"),
        ("date,time,sec", "2019-07-04 00:00:00,17:33,49"),
        ("time,timezone", "2019-07-05 02:33:49,JST"),
        ("time,Time zone", "2019-07-04 10:33:49,America/Los_Angeles"),
        ("time,UTC offset", "2019-07-04 23:03:49,5.5"),
        ("Time (local),tz", "2019-07-04 10:33:49,-07:00"),
        ("time,tz", "2019-07-04T17:33:49Z,-480"),
        ("Time (UTC-7)", "2019-07-04 10:33:49"),
        ("Date (dd/mm/yyyy),Time (hh:mm:ss)", "04/07/2019,17:33:49"),
        ("Date (mm/dd/yyyy),Time", "Thu 07/04/2019,17:33:49"),
        ("time", "2019-07-05 02:33:49 JST+9"),
        ("time", "2019-07-04 12:33:49 GMT-5"),
        ("time", "Thu Jul 04 2019 10:33:49 GMT-0700"),
        ("time", "04-Jul-19 17:33:49"),
        ("地震の発生日,地震の発生時刻", "2019/07/05,02:33:49.0"),
    ],
)
def test_a_time_however_it_is_spread(header, row):
    found = event(f"{header},lat,lon", f"{row},1,2")
    assert (found["origin_time"], found["magnitude"]) == (WHEN, None)


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("year,month,day,hour,min", "19,7,4,17,33", "two-digit year"),
        ("year,month,day,hour,min", "19,11,12,17,33", "two-digit year"),
        ("year,month,day,hour,min", "2019,7,4,17,", "not a date with a time"),
        ("time", "190704 17:33:49", "two-digit year"),
        ("time", "Thu 04/07/2019 17:33", "day/month or month/day"),
        ("time", "17:33:49 04/07/2019", "day/month or month/day"),
        ("date,time", "2019-07-04,18:01.0", "minutes and seconds"),
        ("time", "2019-07-04 17:33 EST+5", "unknown time zone"),
        ("time,timezone", "2019-07-04 17:33,CST", "unknown time zone"),
        ("time,timezone", "2019-11-03 01:30,America/New_York", "clocks changed"),
        ("Time (local)", "2019-07-04 17:33", "unknown time zone"),
    ],
)
def test_an_ambiguous_time_is_refused(header, row, message):
    with pytest.raises(InputError, match=message):
        read_event_table(f"{header},lat,lon\n{row},1,2".encode())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("station,lat,Lon (°W)\nA,1,-117", "negative under a heading of W"),
        ("station,lat,lat_min,lon\nA,1.5,10,2", "other minutes"),
        ("station,lat,lon,Lat\nA,1,2,3", "names lat twice"),
        ("station,lat,lon\nA,139,35\nB,140,36\nC,80,30", "2 rows are at fault"),
    ],
)
def test_a_fault_of_a_column_refuses_the_table(text, message):
    with pytest.raises(InputError, match=message):
        stations(text)


def test_depths_in_metres_do_not_pass_for_kilometres():
    rows = [f"{WHEN},1,2,{depth}" for depth in (150, 420, 610, 700, 1200)]
    with pytest.raises(InputError, match="looks like metres"):
        read_event_table("\n".join(["time,lat,lon,depth_km", *rows]).encode())


def test_a_row_of_units_belongs_to_the_header():
    found = event("time,lat,lon,depth\nJST,deg,°W,m", "2019-07-05 02:33:49,1,2,600")
    assert (found["origin_time"], found["longitude"], found["depth_km"]) == (WHEN, -2, 0.6)
    assert event("time,lat,lon,depth\n,-,-,m", f"{WHEN},1,2,600")["depth_km"] == 0.6
    assert [x["station_id"] for x in stations("station,note\nKM,\nB,")[0]] == ["KM", "B"]


def test_further_columns_keep_their_values_under_names_of_their_own():
    rows, remarks = stations(
        "station,lat,lon,Lat,Vs 30,vs_30,vs_30_2,x_m,x (m),note\nA,1,2,1,3,4,5,6,6,１０㎡ – flat"
    )
    assert json.loads(rows[0]["extra"]) == {
        "lat": 1, "vs_30": 3, "vs_30_3": 4, "vs_30_2": 5, "x_m_2": 6, "note": "１０㎡ – flat",
    }  # fmt: skip
    assert remarks == [("doubted", "column", "vs_30"), ("doubted", "column", "x (m)")]


def test_a_column_of_numbers_outlasts_a_cell_that_is_none():
    rows, remarks = stations("station,vs30,zone\nA,300,1\nB,>760,2\nC,450,3A")
    assert [json.loads(x["extra"]) for x in rows] == [
        {"vs30": 300, "zone": "1"},
        {"vs30": None, "zone": "2"},
        {"vs30": 450, "zone": "3A"},
    ]
    assert remarks == [("rejected", "part", "line 3 (B), vs30")]


def test_an_analysis_converts_units_and_fails_on_one_bad_cell(tmp_path):
    path = tmp_path / "profile.csv"
    path.write_text("h (ft),Vs (km/s)\n10,0.2\n20,0.4\nthick,0.8")
    with named_table(path, PROFILE) as table:
        assert table.numbers("vs_m_s", 10, 6000) == [200, 400, 800]
        with pytest.raises(InputError, match="line 4: thickness_m 'thick'"):
            table.numbers("thickness_m", 0, 100)
    path.write_text("vs,Vp (knots)\n200,900")
    with pytest.raises(InputError, match=r"Vp \(knots\)"), named_table(path, PROFILE):
        pass


@pytest.mark.parametrize(
    "text", ["t0,station,lat,lon\ns,-,-,-\n0.5,A,35,139\n", "station,t0\n-,s\nA,0.5\n"]
)
def test_a_row_with_one_unit_is_no_station(text):
    content = read_station_table(text.encode())
    [row] = content.tables["station_entries"]
    assert (row["station_id"], row["extra"], content.remarks) == ("A", '{"t0_s": 0.5}', [])
