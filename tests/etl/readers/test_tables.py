from datetime import UTC, datetime

import pytest

import sitelake
from sitelake.etl.readers import read_metadata

CLEAN = """event_id,origin_time,latitude,longitude,depth_km,magnitude
0012,2024-03-25T12:00:07.5Z,35.25,-117.5,10.5,4.2
0013,2024-04-02T01:02:03Z,-36.5,140.125,7,
"""
EXPECTED = [
    ["0012", datetime(2024, 3, 25, 12, 0, 7, 500_000, UTC), 35.25, -117.5, 10.5, 4.2],
    ["0013", datetime(2024, 4, 2, 1, 2, 3, tzinfo=UTC), -36.5, 140.125, 7, None],
]


def events(text):
    content = read_metadata(text if isinstance(text, bytes) else text.encode(), "events")
    return [list(row.values()) for row in content.tables["catalogue"]]


def times(first, second):
    return CLEAN.replace("2024-03-25T12:00:07.5Z", first).replace("2024-04-02T01:02:03Z", second)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        ("震源リスト\n" + CLEAN).encode("cp932"),
        ("Séismes\n\n" + CLEAN + ",,,,,\n").encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").upper(),
        CLEAN.replace(",", " , ").replace("7 , \n", "7 , NA\n"),
        CLEAN.replace("35.25", "N35°15.0'")
        .replace("-117.5", "117 30 00 W")
        .replace("-36.5", "36.5S"),
        CLEAN.replace("-117.5", "−117.5").replace("35.25", "３５.２５"),
        CLEAN.replace("depth_km", "Depth (m)").replace("10.5", '"10,500"').replace(",7,", ",7000,"),
        times("25/03/2024 12:00:07.5", "02/04/2024 01:02:03"),
        times("3/25/2024 12:00:07.5 PM", "4/2/2024 1:02:03 AM"),
        times("2024/03/25 21:00:07.5 JST", "2 Apr 2024 10:02:03+09:00"),
        times("2024-03-25 21:00:07.5", "2024-04-02 10:02:03").replace("origin_time", "Time (JST)"),
        times("2024-03-25,21:00:07.5", "2024-04-02,10:02:03").replace(
            "origin_time", "Date (JST),Time"
        ),
        times("2024,3,25,21,0,7.5", "2024,4,2,10,2,3").replace(
            "origin_time", "year,month,day,hour (JST),min,sec"
        ),
        CLEAN.replace("magnitude", "Mw,ML").replace("4.2", ",4.2"),
        CLEAN.replace("T", ",").replace("origin_time", "date,time"),
        times("2024,3,25,12,0,7.5", "2024,4,2,1,2,3").replace(
            "origin_time", "year,month,day,hour,min,sec"
        ),
        "#EventID|Time|Latitude|Longitude|Depth/km|Magnitude\n"
        + CLEAN.partition("\n")[2].replace(",", "|"),
    ],
)
def test_the_same_catalogue_saved_another_way(text):
    assert events(text) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (times("03/04/2024 12:00:07", "02/04/2024 01:02:03"), "line 2: .* day/month or month/day"),
        (times("2024-03-25", "2024-04-02"), "with a time of day"),
        (times("12:00:07", "01:02:03"), "lacks part of its date"),
        (times("2024-03-25 12:00:07 CET", "2024-04-02 01:02:03 CET"), "is not a time"),
        (
            CLEAN.replace("T", ",").replace("origin_time", "date_utc,time_jst"),
            "different time zones",
        ),
        (CLEAN.replace("10.5", "10500"), "depth_km '10500' is outside"),
        ("time;lat;lon;depth\n2024-03-25 12:00;35;139;1.500", "is ambiguous"),
        (("Каталог землетрясений\n" + CLEAN).encode("cp1251"), "line 1 is in an unknown code page"),
        (CLEAN.replace(".", ","), "line 2: it has 11 cells"),
        (CLEAN.replace("0013", "0012"), "0012 is listed twice"),
        (CLEAN.replace("latitude", "breite"), "needs the columns"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(text, message):
    with pytest.raises(sitelake.InputError, match=message):
        events(text)


def test_nieds_headerless_station_list():
    text = "SYN001,岩山,36.6,140.4,31,NA,茨城県\nSYNH03,ISHI,36.618,140.3663,40,103.5,茨城県\n"
    rows = read_metadata(text.encode("cp932"), "stations").tables["station_entries"]
    assert [(x["station_id"], x["elevation_m"], x["depth_m"], x["extra"]) for x in rows] == [
        ("SYN001", 31, None, '{"name": "\\u5ca9\\u5c71"}'),
        ("SYNH03", 40, 103.5, '{"name": "ISHI"}'),
    ]
