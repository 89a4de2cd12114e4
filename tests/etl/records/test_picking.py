import re

import numpy as np
import polars as pl
import pytest

from sitelake.etl.traveltimes import travel_times
from sitelake.synthetic.waves import simulate
from support import T0, one_record, quake, real, save, write


def test_planted_arrivals_and_origin_seconds_are_found(planted, world):
    truth = pl.DataFrame(
        [
            (x.site.code, x.start_time, x.p_time, x.s_time)
            for group in simulate(world)
            for x in group
        ],
        ["station_id", "start_time", "p", "s"],
        orient="row",
    )
    errors = planted.sql(
        "SELECT abs(epoch(p_time - p)) AS p, abs(epoch(s_time - s)) AS s "
        "FROM records JOIN truth USING (station_id, start_time)",
        truth=truth,
    )
    assert len(errors) == 480
    assert errors["p"].quantile(0.95) < 0.5
    assert errors["s"].max() < 0.7
    found = planted.sql("SELECT picked_origin_time FROM events ORDER BY 1").to_series()
    offsets = [
        (x - y.origin_time).total_seconds() for x, y in zip(found, world.earthquakes, strict=True)
    ]
    assert np.abs(offsets).max() < 2


def test_a_burst_of_noise_is_not_taken_for_p(lake, inbox):
    data = quake()
    data[:, 800:900] += np.random.default_rng(1).normal(0, 8000, (3, 100)).astype(np.int32)
    lake.ingest(one_record(inbox, data))
    p, s = lake.sql("SELECT p_time, s_time FROM records").row(0)
    assert [(x - T0).total_seconds() for x in (p, s)] == pytest.approx([5, 9], abs=0.15)


@pytest.mark.parametrize("padding", [0, 1000])
def test_picking_without_any_location(lake, inbox, padding):
    data = quake(p_s=22, s_s=33)
    data[:, :padding] = 500
    lake.ingest(save(inbox / "a.mseed", data))
    p, s = lake.sql("SELECT p_time, s_time FROM records").row(0)
    assert [(x - T0).total_seconds() for x in (p, s)] == pytest.approx([2, 13], abs=0.15)


def test_s_before_p_is_ignored_and_flagged(lake, inbox):
    picks = "station,p_time,s_time\nAAA,2024-03-25T12:00:20Z,2024-03-25T12:00:12Z\n"
    lake.ingest(write(one_record(inbox), {"p.csv": picks}))
    assert lake.sql("SELECT pick_source, flags FROM records").row(0) == (
        "picker",
        ["picks_ignored"],
    )


def test_travel_times_of_simple_paths():
    p, _ = travel_times(np.array([0.0, 4.0]), 3.0)
    assert p == pytest.approx([3 / 5.2, 5 / 5.2], rel=0.03)
    p, s = travel_times(np.array([300.0, 400.0]), 10.0)
    assert (100 / np.diff(p), 100 / np.diff(s)) == pytest.approx((7.8, 6 / 1.73), rel=0.01)


def test_ridgecrest_s_without_picks_or_origin_seconds(lake, inbox):
    data = real("ridgecrest")
    write(inbox, {"e.csv": re.sub(r":\d\d\.\d+Z", ":00Z", (data / "events.csv").read_text())})
    lake.ingest(data / "waveforms", events=inbox / "e.csv", stations=data / "stations.xml")
    analysts = pl.read_csv(
        data / "picks.csv", schema_overrides={"event_id": pl.String}, try_parse_dates=True
    )
    share, count = lake.sql(
        "SELECT avg((abs(epoch(s_time - time)) <= 1)::INTEGER), count(*) FROM records "
        "JOIN analysts USING (event_id, station_id) WHERE phase = 'S' AND pick_source != 'user'",
        analysts=analysts,
    ).row(0)
    assert count > 300
    assert share >= 0.8
