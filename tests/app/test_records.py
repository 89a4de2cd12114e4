import numpy as np
import obspy
import pytest

import sitelake
from support import T0, one_record, quake, write


def test_a_record_comes_back_as_a_stream(lake, inbox):
    data = quake()
    data[1, 7000] = 4_000_000
    lake.ingest(one_record(inbox, data))
    raw, motion = lake.record("q1/AAA", raw=True), lake.record("q1/XX.AAA/HN")
    assert [x.id for x in raw] == ["XX.AAA..HNN", "XX.AAA..HNE", "XX.AAA..HNZ"]
    np.testing.assert_array_equal([x.data for x in raw], data)
    np.testing.assert_allclose(motion[0].data, (data[0] - data[0].mean()) / 1e6)
    assert motion[1].data.mask[7000]
    assert raw[0].stats.starttime == obspy.UTCDateTime(T0) - 20
    assert raw[0].stats.sitelake.s_time - obspy.UTCDateTime(T0) == pytest.approx(9, abs=0.1)


def test_the_plot_says_why_a_record_was_dropped_and_writes_nothing(run, lake, inbox, tmp_path):
    lake.ingest(one_record(inbox, quake().clip(-9000, 9000)))
    manifest = (lake.path / "lake.json").read_bytes()
    assert "clipped; skipped: every component" in lake.plot("q1/AAA").get_suptitle()
    assert run("plot", lake.path, "q1/AAA", "-o", tmp_path / "r.pdf")[0] == 0
    assert (tmp_path / "r.pdf").read_bytes().startswith(b"%PDF")
    assert (lake.path / "lake.json").read_bytes() == manifest


def test_an_exclusion_keeps_a_record_out_until_it_is_undone(run, planted, inbox):
    def events_used():
        return (
            planted.ssr(reference="SYN001", stations="SYN002")
            .table.filter(station_id="SYN002")["n_events"]
            .max()
        )

    event, *hypocentre = planted.sql("FROM events ORDER BY origin_time").row(0)
    assert run("exclude", planted.path, f"{event}/SYN002", "--reason", "a lorry")[0] == 0
    assert events_used() == 39
    assert "excluded a lorry" in planted.plot(f"{event}/SYN002").get_suptitle()
    planted.ingest(
        events=write(
            inbox, {"e.csv": "id,time,lat,lon,depth,mag\nnew," + ",".join(map(str, hypocentre[:5]))}
        )
    )
    assert events_used() == 39
    planted.exclude("new/SYN002", undo=True)
    assert events_used() == 40


def test_an_ambiguous_record_is_refused(planted):
    event = planted.sql("SELECT min(event_id) FROM events").item()
    with pytest.raises(sitelake.InputError, match=r"could be any of .*borehole, .*surface"):
        planted.record(f"{event}/SYNH03")


def test_results_display_in_a_notebook_and_can_be_fetched_again(demo):
    result = demo.lake.result("psr")
    assert "<table" in result._repr_html_()
    assert "Mantel p" in repr(result)
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
    assert "min_events = 3" in demo.lake.psr.__doc__
