"""The spellings of PEER's headers."""

from datetime import UTC, datetime

import pytest

from sitelake.etl.readers import read_any


def read(title, filters=""):
    lines = ("PEER STRONG MOTION DATABASE RECORD", title, f"ACCELERATION IN UNITS OF G{filters}")
    return read_any("\n".join([*lines, "NPTS= 3, DT= .005 SEC", ".1 .2 -.3"]).encode()).traces[0]


@pytest.mark.parametrize(
    ("spelling", "time"),
    [
        (" 0709", (7, 9)),
        (" 709", (7, 9)),
        (" 7:09", (7, 9)),
        (", 17:09", (17, 9)),
        (", 1709", (17, 9)),
        (" 17:09:30.5 UTC", (17, 9, 30, 500_000)),
        (" 170930", (17, 9, 30)),
        (" 17.09 (GMT)", (17, 9)),
        (" 5:09 PM", (17, 9)),
        (" 0000", (0, 0)),
        ("", ()),
        (" AFTERSHOCK", ()),
    ],
)
def test_a_time_of_day(spelling, time):
    x, start = (
        read(f"Hill, Chile 03/04/85{spelling}, Old Mill, 090"),
        datetime(1985, 3, 4, *time, tzinfo=UTC),
    )
    assert (x.start_time, x.event_origin_time) == (start, start if time else None)
    assert (x.event_name, x.station_id, x.has_clock) == ("Hill-Chile-19850304", "Old Mill", False)


@pytest.mark.parametrize("station", ["1210", "1210 Main St"])
def test_a_numbered_station_is_no_time(station):
    x = read(f"Hill, 3/4/1985, {station}, UP")
    assert (x.station_id, x.event_origin_time) == (station, None)


@pytest.mark.parametrize(
    ("corners", "band"),
    [
        ("HP=0.2 Hz LP=23.0 Hz", (0.2, 23)),
        ("HP=.5 Hz LP=unknown", (0.5, None)),
        ("HP=0.0 Hz LP=-99 Hz", (None, None)),
    ],
)
def test_filter_points(corners, band):
    x = read("Hill, 3/4/1985, Mill, UP", f". FILTER POINTS: {corners}")
    assert (x.band_low_hz, x.band_high_hz) == band


def test_a_component_with_its_location():
    traces = [read(f"Hill, 3/4/1985, Mill, {x}") for x in ("BH100", "BHZ00", "HNE")]
    assert [(x.sensor, x.channel) for x in traces] == [
        ("00.BH", "BH1"),
        ("00.BH", "BHZ"),
        ("HN", "HNE"),
    ]
