"""What goes in comes out: used, or named with its reason."""

import tempfile
from datetime import timedelta
from pathlib import Path

import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sitelake
from support import T0, codes, one_record, pga, quake, save, unused, write

DAY = 86_400
STATIONS = st.sampled_from(["AAA", "BBB", "CCC"])
CHANNELS = ["HNN", "HNE", "HNZ", "HN1", "HNR", "HDF", "EHZ"]
TRACES = st.tuples(
    STATIONS,
    st.sampled_from(CHANNELS),
    st.integers(0, 2),
    st.sampled_from([100, 100, 50]),
    st.sampled_from([80, 80, 3]),
)


@settings(derandomize=True, max_examples=12, deadline=None, database=None)
@given(
    traces=st.lists(TRACES, min_size=4, max_size=14),
    events=st.lists(
        st.tuples(st.integers(0, 4), st.sampled_from(["35", "35", "-35", "x"])), max_size=5
    ),
    picks=st.lists(
        st.tuples(
            STATIONS, st.sampled_from(["P", "S", "pP"]), st.integers(0, 2), st.integers(-30, 12)
        ),
        max_size=8,
    ),
    rows=st.lists(
        st.tuples(
            st.sampled_from(["AAA", "bbb", "XX.CCC", "DDD"]),
            st.sampled_from(["35.2", "35.3", "95"]),
        ),
        max_size=5,
    ),
)
def test_every_input_is_used_or_named(traces, events, picks, rows):
    def at(day, seconds=0):
        return T0 + timedelta(days=day, seconds=seconds)

    # Each table ends in more sound rows than it can have bad ones, or it would be refused whole.
    spare = range(10, 19)
    events, rows = [*events, *((x, "35") for x in spare)], [*rows, *((f"S{x}", "1") for x in spare)]
    picks = [*picks, *(("AAA", "P", x, 0) for x in spare)]
    tables = {
        "e.csv": "id,time,lat,lon,agency\n"
        + "".join(f"q{i},{at(day)},{lat},139,X\n" for i, (day, lat) in enumerate(events)),
        "p.csv": "station,phase,time\n"
        + "".join(f"{a},{b},{at(day, t)}\n" for a, b, day, t in picks),
        "s.csv": "station,lat,lon\n" + "".join(f"{name},{lat},139\n" for name, lat in rows),
    }
    with tempfile.TemporaryDirectory() as folder:
        inbox = write(Path(folder, "in"), tables)
        for i, (station, code, day, rate, seconds) in enumerate(traces):
            save(
                inbox / f"{i}.seed",
                quake(i, seconds, rate)[:1],
                [code],
                DAY * day - 20,
                rate,
                station,
            )
        lake = sitelake.open(Path(folder, "lake"), progress=False)
        counts = {kind: (read, used) for kind, read, used in lake.ingest(inbox).counts.rows()}
        named = {
            kind: lake.sql(f"FROM unused WHERE kind = '{kind}' AND len(reason) > 9")
            for kind in counts
        }

        def ask(sql):
            return lake.sql(sql).to_series().to_list()

        in_records = ask(
            "SELECT DISTINCT path FROM (SELECT unnest(waveform_ids) AS waveform_id FROM components) "
            "JOIN waveforms USING (waveform_id) JOIN sources USING (source_hash)"
        )
        used = {
            "trace": len(in_records),
            "event": len(ask("FROM events WHERE event_id LIKE 'q%'")),
            "pick": len(
                ask(
                    "SELECT station_id, p_time FROM records WHERE p_pick_source = 'user' UNION "
                    "SELECT station_id, s_time FROM records WHERE pick_source = 'user'"
                )
            ),
            "row": len(ask("SELECT DISTINCT station_id FROM stations WHERE latitude IS NOT NULL")),
        }
        sent = {"trace": len(traces), "event": len(events), "pick": len(picks), "row": len(rows)}
        assert counts == {kind: (sent[kind], used[kind]) for kind in sent}
        assert {kind: used[kind] + len(named[kind]) for kind in sent} == sent
        assert {*in_records, *named["trace"]["path"]} == set(map(str, inbox.glob("*.seed")))
        assert list(unused(lake, "column")) == ["agency"]


def test_what_lies_beside_the_data_is_passed_over_by_name(lake, inbox):
    lake.ingest(one_record(inbox))
    lake.sql("SELECT * EXCLUDE (flags, sensor_position) FROM records").write_csv(
        inbox / "export.csv"
    )
    with (inbox / "site.mp4").open("wb") as video:
        video.write(b"\0\0\0\x18ftypmp42")
        video.truncate(150 << 20)
    lake.ingest(inbox, strict=True)
    reasons = lake.sql("SELECT reason FROM unused WHERE kind = 'file' ORDER BY path").to_series()
    assert ["export of table records" in reasons[0], reasons[1]] == [True, "a video"]
    assert lake.sql("SELECT pick_source FROM records").item() == "picker"


def test_one_table_can_be_given_as_several_kinds(lake, inbox, tmp_path):
    table = f"event_id,origin_time,lat,lon,station,s_time\nq1,{T0},35,139,AAA,{T0 + timedelta(seconds=9.5)}\n"
    path = write(tmp_path, {"flat.csv": table}) / "flat.csv"
    lake.ingest(save(inbox / "a", quake()), events=path)
    assert unused(lake, "column").keys() == {"station", "s_time"}
    lake.ingest(picks=path)
    assert lake.sql("SELECT event_id, pick_source FROM records").row(0) == ("q1", "user")
    assert unused(lake, "column") == {}


def test_resp_and_full_seed_reach_the_record(lake, inbox):
    resp = obspy.core.util.get_example_file("RESP.BW.FURT..EHZ")
    save(inbox / "a", quake()[2:], ["EHZ"], station="FURT", network="BW", rate=200)
    lake.ingest(inbox, stations=resp, strict=True)
    assert (lake.sql("SELECT calibrated FROM records").item(), codes(lake)) == (True, set())
    volume = Path(obspy.core.util.get_example_file("dataless.seed.BW_FURT")).read_bytes()
    other = sitelake.open(inbox / "other", progress=False)
    other.ingest(write(inbox, {"full": volume + (inbox / "a").read_bytes()}) / "full", strict=True)
    assert pga(other) == pytest.approx(pga(lake), rel=1e-3)


def test_clean_data_draw_no_warning(planted, demo):
    assert codes(planted) == set()
    # No kappa is planted, and this site's second resonance, at 21 Hz, lies in the band of the fit.
    found = demo.lake.sql("SELECT code, station_id FROM warnings").rows()
    assert found == [("kappa_unphysical", "SYN005")]
