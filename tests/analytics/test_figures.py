"""Which stations a figure draws, and how it marks what rests on one event."""

import polars as pl
import pytest
from click.testing import CliRunner
from polars.testing import assert_frame_equal

import sitelake
from networks import REFERENCE, Q
from sitelake.cli import cli


def titles(figure):
    return [x.get_title().split()[0] for x in figure.subfigs[0].axes]


def test_the_best_recorded_are_drawn_unless_others_are_asked_for(trapped, tmp_path):
    _, lake = trapped(n_events=4, n_stations=38)
    thin = "station_id NOT IN ('S01', 'S02') OR event_id < 'E02'"
    result = lake.invert(q=Q, where=thin)
    assert titles(result.plot()) == [f"S{i:02}" for i in range(38) if i not in (1, 2)]
    assert titles(result.plot(stations="S02,S01")) == ["S01", "S02"]
    with pytest.raises(sitelake.InputError, match="no station S99"):
        result.plot(stations="S99")
    flags = [
        "--q",
        "150,0.7",
        "--where",
        thin,
        "--plot",
        str(tmp_path / "a.png"),
        "--plot-station",
        "S01",
    ]
    assert CliRunner().invoke(cli, ["invert", str(lake.path), *flags]).exit_code == 0
    assert_frame_equal(lake.result("inversion").amplification, result.amplification)


def test_one_event_is_marked_and_makes_no_peak(trapped):
    _, lake = trapped(n_events=4, n_stations=4)
    options = {"rock": REFERENCE, "q": Q, "where": "station_id != 'S01' OR event_id = 'E01'"}
    figure = lake.bedrock(**options).plot(stations=["S01", "S02"])
    labels = [{x.get_label() for x in axes.lines} for axes in figure.axes]
    assert ["one event" in x for x in labels[:2]] == [True, False] and {
        "observed",
        "bedrock",
    } <= labels[2]
    assert "S01" not in lake.query("site_peaks")["station_id"]
    assert "S01" in lake.query("site_peaks", min_events=1)["station_id"]
    ratio = lake.sql(
        """SELECT observed_m_s / bedrock_m_s / amplification AS x FROM bedrock_spectra
           JOIN site_amplification USING (station_id, frequency_hz)
           WHERE station_id = 'S01' AND method = 'bedrock'"""
    )
    assert len(ratio) > 100 and ratio.select((pl.col("x") - 1).abs().max()).item() < 1e-6


def test_psr_has_a_panel_for_each_target(trapped):
    _, lake = trapped(n_events=4, n_stations=5)
    figure = lake.psr(recipe="s-wave", permutations=0).plot(stations=["S03", "S01"])
    assert [x.get_title() for x in figure.subfigs[1].axes] == ["S01", "S03"]
    assert figure.subfigs[2].axes[0].get_title().startswith("S03 /")
