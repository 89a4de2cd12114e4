"""One earthquake out of several accounts, and the picks and positions that go with it."""

from datetime import timedelta

import obspy
import polars as pl
import pytest
from pytest import approx

from support import (
    CATALOGUE,
    EVENT_HEADER,
    T0,
    catalogue,
    channel,
    codes,
    nied,
    one_record,
    quake,
    save,
    save_sac,
    stationxml,
    unused,
    write,
)

S_AFTER_T0 = f"SELECT epoch(s_time - TIMESTAMPTZ '{T0}') FROM records"


def test_numbers_left_at_zero_in_sac(lake, inbox):
    save_sac(inbox, quake(), sac=dict.fromkeys([*EVENT_HEADER, "a", "t0"], 0.0))
    lake.ingest(inbox)
    assert codes(lake) == {"implausible_event", "implausible_position"}
    lake.ingest(write(inbox, {"e.csv": CATALOGUE, "s.csv": "station,lat,lon\nAAA,35.25,139\n"}))
    row = lake.sql("SELECT event_id, epicentral_km, pick_source FROM records").row(0)
    assert (row, codes(lake)) == (("q1", approx(27.7, abs=0.1), "picker"), set())


@pytest.mark.parametrize("files", [{}, {"e.csv": CATALOGUE}])
def test_an_origin_left_at_the_first_sample(lake, inbox, files):
    for station, skipped in (("AAA", 0), ("BBB", 500)):
        start = skipped / 100 - 20
        save_sac(
            inbox / station,
            quake()[:, skipped:],
            sac=EVENT_HEADER | {"o": 0},
            station=station,
            start=start,
        )
    lake.ingest(write(inbox, files))
    assert lake.sql(S_AFTER_T0).to_series().to_list() == approx([9, 9], abs=0.1)
    assert (len(lake.sql("FROM events")), codes(lake)) == (1, {"event_conflict"})


def test_a_record_that_truly_starts_at_its_origin_is_sound(lake, inbox):
    lake.ingest(save_sac(inbox, quake()[:, 2000:], sac=EVENT_HEADER | {"o": 0}, start=0))
    assert (lake.sql(S_AFTER_T0).item(), codes(lake)) == (approx(9, abs=0.1), set())


def test_an_impossible_depth_is_unknown_until_a_catalogue_gives_it(lake, inbox):
    summary = lake.ingest(save_sac(inbox, quake(), sac=EVENT_HEADER | {"evdp": -1200}))
    assert "a depth of -1200 km" in summary.warnings["message"].item()
    assert lake.sql("SELECT hypocentral_km FROM records").item() is None
    lake.ingest(write(inbox, {"e.csv": CATALOGUE.replace(",4.5", ",")}))
    assert (lake.sql("SELECT depth_km, magnitude FROM events").row(0), codes(lake)) == (
        (10, 4.5),
        set(),
    )


@pytest.mark.parametrize(("seconds", "expected"), [(0.4, set()), (5, {"event_conflict"})])
def test_a_corrected_catalogue_under_a_new_name_counts_once(
    lake, inbox, tmp_path, seconds, expected
):
    lake.ingest(one_record(inbox))
    lake.ingest(events=write(tmp_path, {"b.csv": catalogue(("new", -seconds, 4.5))}) / "b.csv")
    assert (lake.sql("SELECT event_id FROM records").item(), codes(lake)) == ("new", expected)
    assert "it is new of" in unused(lake, "event")["q1"]


def test_one_identifier_for_two_earthquakes(lake, inbox):
    save(one_record(inbox) / "b.mseed", quake(1), start=86_380)
    picks = "".join(f"q1,AAA,S,{T0 + timedelta(seconds=x)}\n" for x in (9.5, 86_409.5))
    write(inbox, {"z.csv": catalogue(("q1", 86_400, 4)), "p.csv": "event,sta,phase,time\n" + picks})
    lake.ingest(inbox)
    found = lake.sql(
        "SELECT event_id, second(s_time), pick_source FROM records ORDER BY start_time"
    )
    assert found.rows() == [("q1-20240325T120007", 16, "user"), ("q1", 16, "user")]
    assert codes(lake) == {"event_id_reused"}


def test_headers_that_round_one_hypocentre_differently_are_one_event(lake, inbox):
    save_sac(inbox / "a", quake())
    save_sac(inbox / "b", quake(1), sac=EVENT_HEADER | {"evla": 35.004}, station="BBB")
    lake.ingest(inbox)
    assert lake.sql("SELECT count(DISTINCT event_id), count(*) FROM records").row(0) == (1, 2)


def test_peer_events_of_one_name_and_day_stay_apart(lake, inbox):
    for clock, size in (("0418", 1e-6), ("0616", 2e-7)):
        for row, name in zip(quake() * size, ("000", "090", "UP"), strict=True):
            header = f"PEER STRONG MOTION DATABASE RECORD\nGULF 11/22/95 {clock}, PORT, {name}\n"
            header += "ACCELERATION IN UNITS OF G. FILTER POINTS: HP=1.1 Hz LP=10.0 Hz\nNPTS= 8000, DT= .01\n"
            write(inbox, {clock + name: header + "\n".join(map(str, row))})
    lake.ingest(inbox, strict=True)
    first, second = lake.sql("SELECT pga_m_s2 FROM records ORDER BY start_time").to_series()
    assert first / second == approx(5)
    lake.spectra()
    band = lake.sql("SELECT min(frequency_hz), max(frequency_hz) FROM spectra WHERE in_band").row(0)
    assert band == approx((1.1, 10), rel=0.06)


@pytest.mark.parametrize("zone", ["JST", "+09:00", "Asia/Tokyo"])
def test_a_clock_on_local_time(lake, inbox, zone):
    one_record(inbox, start=9 * 3600 - 20)
    assert "q1 would be, were the clock 9 h ahead" in lake.ingest(inbox).warnings["message"].item()
    lake.ingest(write(inbox, nied()), timezone=zone)
    assert lake.sql(S_AFTER_T0 + " WHERE event_id = 'q1'").item() == approx(9, abs=0.1)
    assert (
        lake.sql(
            "SELECT max(epoch(s_time - origin_time)) FROM records JOIN events USING (event_id)"
        ).item()
        < 120
    )
    assert codes(lake) == set()


def test_picks_by_any_name_and_those_left_over(lake, inbox):
    rows = [
        ("XX.AAA.", "P", 5.2),
        ("xx_aaa", "S", 9.4),
        ("XX.AAA..HN", "S", 9.6),
        ("YY.AAA", "S", 9),
        ("AAA", "S", 999),
    ]
    table = "station,phase,time\n" + "".join(
        f"{a},{b},{T0 + timedelta(seconds=c)}\n" for a, b, c in rows
    )
    summary = lake.ingest(write(one_record(inbox), {"p.csv": table}))
    assert lake.sql("SELECT p_pick_source, pick_source FROM records").row(0) == ("user", "user")
    assert lake.sql(S_AFTER_T0).item() == approx(9.4)
    assert ("pick", 5, 2) in summary.counts.rows()
    assert sorted(unused(lake, "pick").values()) == [
        "another pick of its phase prevails",
        "it falls in no record of its event and sensor",
        "there is no recording of YY.AAA",
    ]


def test_station_rows_are_matched_if_unambiguous_and_else_listed(lake, inbox):
    for network, station in (("CI", "CLC"), ("CI", "SRT"), ("NP", "SRT"), ("", "0012")):
        save(inbox / (network + station), quake(), station=station, network=network)
    table = "station,vs30\nclc,100\nCI_SRT,200\nSRT,300\n12,400\nNONE,500\n"
    summary = lake.ingest(inbox, stations=write(inbox, {"s.csv": table}) / "s.csv")
    found = dict(lake.sql("SELECT station_id, vs30 FROM stations").rows())
    assert found == {"CI.CLC": 100, "CI.SRT": 200, "NP.SRT": None, "0012": 400}
    assert "any of CI.SRT, NP.SRT" in unused(lake, "row")["SRT"]
    assert "Unused station rows: NONE, SRT" in str(summary)


def test_local_metres_in_a_header_are_no_latitude(lake, inbox):
    lake.ingest(save_sac(inbox, quake(), sac={"stla": 2008, "stlo": 2060}), noise=True, strict=True)
    assert codes(lake) == {"implausible_position"}
    lake.ingest(write(inbox, {"s.csv": "station,x_m,y_m\nAAA,2060,2008\n"}))
    assert (lake.sql("SELECT latitude, x_m FROM stations").row(0), codes(lake)) == (
        (None, 2060),
        set(),
    )


def test_a_table_that_contradicts_the_metadata_prevails_with_a_warning(lake, inbox):
    summary = lake.ingest(write(one_record(inbox), {"s.csv": "station,lat,lon\nAAA,35.3,139\n"}))
    assert (
        "5.5 km from 35.3, 139"
        in summary.warnings.filter(code="position_conflict")["message"].item()
    )
    assert lake.sql("SELECT latitude FROM stations").item() == 35.3


def test_a_station_that_moved_is_named_until_its_periods_are_parted(lake, inbox, tmp_path):
    day, moved = 86_400, obspy.UTCDateTime(T0) + 40_000
    later = [channel(f"HN{x}", start_date=moved) for x in "NEZ"]
    for x in later:
        x.latitude = 34.75
    stationxml(inbox / "a.xml", [channel(f"HN{x}", end_date=moved) for x in "NEZ"] + later)
    stationxml(inbox / "ref.xml", station="REF")
    for start, size in ((-20, 1), (day - 20, 4)):
        save(inbox / f"a{start}", size * quake(), start=start)
        save(inbox / f"ref{start}", quake(), start=start, station="REF")
    lake.ingest(write(inbox, {"e.csv": catalogue(("q1", 0, 4.5), ("q2", day, 4.5))}))
    result = lake.ssr(reference="REF")
    messages = result.warnings.filter(code="station_moved")["message"]
    assert ["55.5 km apart" in x for x in messages] == [True, True]
    assert "XX.AAA (!)" in [
        x.get_title()[:6] + x.get_title()[-4:] for x in result.plot().get_axes()
    ]
    assert "2 station_moved" in repr(lake.status())
    assert "55.5 km apart" in lake.report(tmp_path / "r.html").read_text("utf-8")

    lake.ingest(
        overrides=write(tmp_path, {"o.csv": "match,since,station\nAAA,2024-03-26,NEW\n"}) / "o.csv"
    )
    levels = (
        lake.ssr(reference="REF").table.group_by("station_id").agg(pl.col("amplification").median())
    )
    found = dict(levels.select("station_id", "amplification").rows())
    assert found == approx({"XX.AAA": 1, "NEW": 4, "XX.REF": 1}, rel=1e-3)
    assert "station_moved" not in codes(lake)


def test_a_pick_names_its_event_in_any_case(lake, inbox):
    rows = "".join(
        f"AAA,{phase},{T0 + timedelta(seconds=t)},{event}\n"
        for phase, t, event in (("S", 9.4, "Q1"), ("P", 5.2, "q2"))
    )
    lake.ingest(write(one_record(inbox), {"p.csv": "station,phase,time,event\n" + rows}))
    assert lake.sql(S_AFTER_T0).item() == approx(9.4)
    assert [x.partition(";")[0] for x in unused(lake, "pick").values()] == ["no event is called q2"]


def test_a_catalogue_on_local_time(lake, inbox):
    write(one_record(inbox), {"events.csv": catalogue(("q1", 9 * 3600, 4.5))})
    assert "the catalogue's times 9 h ahead" in lake.ingest(inbox).warnings["message"].item()
