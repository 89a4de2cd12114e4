"""Surveys as crews make them: laid out twice, in sets, with faults, and in awkward noise."""

import numpy as np
import polars as pl
import pytest
from wavefields import AROUND, RATE, record, rings, vertical, waves

import sitelake

SEVEN = rings(7, 17)
NINE = np.array([(0, 0), (9, 4), *(24 * np.exp(0.9j * np.arange(7))).view(float).reshape(7, 2)])


def analysed(lake, folder, **options):
    lake.ingest(folder, noise=True)
    return lake.array(**options)


def good(result, method=None):
    rows = result.velocity.filter("within_limits")
    return rows.filter(method=method) if method else rows


def test_an_array_laid_out_twice_gives_one_curve_over_both_ranges(lake, inbox):
    record(inbox / "near", vertical(SEVEN, 280, [40], 120), SEVEN)
    record(inbox / "far", vertical(3 * SEVEN, 280, [40], 120, seed=1), 3 * SEVEN, start=3000)
    result = analysed(lake, inbox)
    merged = good(result, "fk")
    own = result.layout_velocity.filter("within_limits", method="fk")
    np.testing.assert_allclose(merged["velocity_m_s"], 280, rtol=0.02)
    assert merged["frequency_hz"].to_list() == sorted(set(own["frequency_hz"]))
    lowest = dict(own.group_by("layout").agg(pl.min("frequency_hz")).rows())
    assert lowest[1] / lowest[2] == pytest.approx(3, rel=0.07)
    assert not result.velocity.select("method", "frequency_hz").is_duplicated().any()
    assert result.layouts.filter(station_id="XX.S1")["y_m"].to_list() == [7, 21]
    pair = result.coherence.filter(station_a="XX.S0", station_b="XX.S1")
    assert set(pair["separation_m"]) == {7, 21}
    assert result.warnings.is_empty()

    figure = result.plot(stations=["S0", "S1"])
    panels = {x.get_title().split()[0].strip(","): x for x in figure.axes if x.get_title()}
    assert [len(x.get_xdata()) for x in panels["Layout"].lines] == [7, 7]
    responses = {x.get_title(): x for x in figure.axes if x.get_title().startswith("Response")}
    near, far = (responses[f"Response of layout {i}"] for i in (1, 2))
    assert near.collections[0].get_array().max() == pytest.approx(1)
    assert near.get_xlim()[1] / far.get_xlim()[1] == pytest.approx(3, rel=0.02)
    figure.draw_without_rendering()
    names = [x.get_window_extent() for x in panels["Layout"].texts]
    assert len(names) > 6 and all(x.count_overlaps(names) == 1 for x in names)
    assert panels["Velocity"].collections[0].get_array().sum(axis=0).max() == pytest.approx(1)
    assert [x.get_label() for x in panels["Coherence"].lines] == ["7 m, noise", "21 m, noise"]


def test_a_ring_may_move_round_a_centre_that_records_on_and_wrong_radii_disagree(lake, inbox):
    """The second ring is said to be at 14 m, and is at 20."""
    motion = vertical(rings(10, 20), 280, [40], 240)
    record(inbox, motion[:1])
    record(inbox, motion[1:4, : 120 * RATE], names=["A", "B", "C"])
    record(inbox, motion[4:, 120 * RATE :], names=["A", "B", "C"], start=120)
    since = ["2024-03-25"] * 4 + ["2024-03-25 12:02:07"] * 3
    rows = zip(["S0", *"ABCABC"], *rings(10, 14).T, since, strict=True)
    table = "".join(",".join(map(str, x)) + "\n" for x in rows)
    (inbox / "places.csv").write_text(f"station,x,y,since\n{table}")
    result = analysed(lake, inbox)
    own = result.layout_velocity.filter("within_limits", method="tripartite")
    medians = dict(own.group_by("layout").agg(pl.median("velocity_m_s")).rows())
    assert medians == pytest.approx({1: 280, 2: 196}, rel=0.01)
    assert set(result.warnings["code"]) == {"layouts_disagree"}
    assert not good(result).filter(pl.col("n_layouts") > 1).height


def test_a_survey_in_sets_gives_each_sets_velocity_and_each_pairs_coherence(lake, inbox):
    sets = ([1, 2, 3], [4, 5, 6], [0, 4])
    for i, members in enumerate(sets):
        motion = vertical(SEVEN[members], 350, [200], 120, seed=i)
        record(inbox, motion, start=2000 * i, names=[f"S{x}" for x in members])
    rows = "".join(f"S{i},{x},{y}\n" for i, (x, y) in enumerate(SEVEN))
    (inbox / "places.csv").write_text(f"station,x,y\n{rows}")
    result = analysed(lake, inbox)
    merged = good(result, "tripartite")
    assert merged["n_layouts"].max() == 2
    assert merged["velocity_m_s"].median() == pytest.approx(350, rel=0.01)
    assert result.coherence.select("station_a", "station_b").n_unique() == 7
    assert result.power["station_id"].n_unique() == 7
    assert result.warnings.is_empty()

    pair = lake.array(stations=["S0", "S4"])
    assert pair.velocity.is_empty() and pair.warnings.is_empty()
    assert pair.coherence["coherence"].median() == pytest.approx(1 / 1.01**2, abs=0.02)
    assert pair.plot().axes
    with pytest.raises(sitelake.AnalysisError, match="no 30 s window is sound at two"):
        lake.array(stations=["S1", "S4"])
    with pytest.raises(sitelake.AnalysisError, match="never record at once"):
        lake.array(tripartite=["S1", "S2", "S4"])


FAULTS = {"reversed": [2, 3, 4], "late": [5], "3 s late": [7], "swapped": [2, 6], "mistyped": [3]}


@pytest.mark.parametrize(("fault", "blamed"), FAULTS.items(), ids=FAULTS)
def test_faulty_stations_are_named_and_left_out(lake, inbox, fault, blamed):
    motion, places = vertical(NINE, 250, [20, 130, 170, 290], 120), NINE.copy()
    if fault == "reversed":
        motion[blamed] *= -1
    elif fault.endswith("late"):
        motion[blamed] = np.roll(motion[blamed], RATE if fault == "late" else 3 * RATE)
    elif fault == "mistyped":
        places[blamed, 0] *= 10
    else:
        places[blamed] = places[blamed[::-1]]
    result = analysed(lake, record(inbox, motion, places), band_hz=(3, 8))
    names = [f"XX.S{x}" for x in blamed]
    assert result.warnings.select("code", "station_id").rows() == [
        ("incoherent_station", x) for x in names
    ]
    assert result.layouts.filter(used=False)["station_id"].to_list() == names
    assert good(result)["velocity_m_s"].median() == pytest.approx(250, rel=0.03)
    assert not set(names) & set(result.coherence["station_a"])


def test_a_fault_that_too_few_stations_cannot_place_gives_no_velocity(lake, inbox):
    places = NINE[[0, 2, 4, 5, 7]]
    motion = vertical(places, 250, [20, 130, 170, 290], 120)
    result = analysed(lake, record(inbox, motion, places[[1, 0, 2, 3, 4]]), band_hz=(3, 8))
    assert result.warnings["code"].to_list() == ["stations_disagree"]
    assert set(result.velocity["limited_by"]) == {"stations"}
    with pytest.raises(sitelake.AnalysisError, match="limited_by say why"):
        lake.vs30()


def test_a_coordinate_that_makes_a_line_of_the_array_is_named(lake, inbox):
    listed = SEVEN + np.outer(np.arange(7) == 4, [400, 0])
    with pytest.raises(sitelake.AnalysisError, match="S4 makes it one"):
        analysed(lake, record(inbox, vertical(SEVEN, 250, [20], 60), listed))


@pytest.mark.parametrize("scale", [1, 2])
def test_a_move_that_the_table_lacks_is_told_from_a_break(lake, inbox, scale):
    record(inbox, vertical(SEVEN, 320, [40], 120), SEVEN)
    record(inbox, vertical(scale * SEVEN, 320, [40], 120, seed=1), start=900)
    result = analysed(lake, inbox, band_hz=(3, 10), window_s=10)
    assert result.layouts["layout"].n_unique() == 2
    if scale == 1:
        assert result.warnings.is_empty() and len(good(result, "fk")) > 20
        np.testing.assert_allclose(good(result)["velocity_m_s"], 320, rtol=0.03)
    else:
        [(code, message)] = result.warnings["code", "message"].rows()
        assert code == "layouts_disagree" and "0.50 times" in message and "were moved" in message
        assert good(result).is_empty()


def test_free_clocks_give_no_velocity(lake, inbox):
    motion = [np.roll(x, 170 * i) for i, x in enumerate(vertical(SEVEN, 250, [20], 120))]
    result = analysed(lake, record(inbox, motion, SEVEN))
    assert good(result).is_empty()
    assert result.warnings["code"].to_list() == ["incoherent_array"]


def test_one_wave_gives_no_alias_and_one_window_no_velocity(lake, inbox):
    result = analysed(lake, record(inbox, vertical(SEVEN, 300, [75], 300), SEVEN), band_hz=(3, 22))
    assert set(good(result)["method"]) == {"fk", "spac", "tripartite"}
    np.testing.assert_allclose(good(result)["velocity_m_s"], 300, rtol=0.03)
    assert good(result, "fk")["beam_power"].min() > 0.9
    brief = lake.array(window_s=200, band_hz=(6, 9))
    assert set(brief.velocity.filter(method="fk")["limited_by"]) == {"few_windows"}
    assert "record for longer" in brief.warnings.filter(code="no_velocity")["message"].item()


def test_waves_slower_than_the_search_are_told_of_even_from_above_their_aliases(lake, inbox):
    lake.ingest(record(inbox, vertical(SEVEN, 65, [310], 120), SEVEN), noise=True)
    for band in ((0.5, 20), (8, 20)):
        result = lake.array(band_hz=band)
        assert good(result).is_empty()
        assert result.warnings["code"].to_list() == ["slower_than_search"]
    result = lake.array(min_velocity_m_s=40)
    assert len(good(result, "fk")) > 10 and result.warnings.is_empty()
    np.testing.assert_allclose(good(result)["velocity_m_s"], 65, rtol=0.04)


def test_a_machine_makes_no_plateau(lake, inbox):
    def velocity(f):
        return 1300 / f**0.8

    hum = 3 * np.sin(2 * np.pi * 6.83 * np.arange(180 * RATE) / RATE)
    motion = vertical(SEVEN, velocity, [60]) + vertical(SEVEN, velocity, [220], source=hum)
    result = analysed(lake, record(inbox, motion, SEVEN), band_hz=(4, 10))
    rows = good(result, "fk")
    assert len(rows) > 10
    np.testing.assert_allclose(rows["velocity_m_s"], velocity(rows["frequency_hz"]), rtol=0.03)
    assert "a line at 6.8" in result.warnings.filter(code="line_in_band")["message"].item()


@pytest.mark.parametrize("sources", [[355, 85], [30, 210]], ids=["crossing", "opposite"])
def test_two_sources_give_the_direction_of_one(lake, inbox, sources):
    rows = good(analysed(lake, record(inbox, vertical(SEVEN, 300, sources, 120), SEVEN)), "fk")
    off = (rows["back_azimuth_deg"].to_numpy()[:, None] - sources + 180) % 360 - 180
    assert len(rows) > 10 and np.abs(off).min(axis=1).max() < 3


def test_love_waves_come_of_the_transverse_motion_and_not_of_rayleigh_waves(lake, tmp_path):
    def horizontals(velocity, back_azimuths, turn, seed):
        angles = np.radians(np.array(back_azimuths) + turn)
        trains = waves(NINE, velocity, back_azimuths, 120, seed)
        return np.einsum("cw,wst->sct", [np.cos(angles), np.sin(angles)], trains)

    rayleigh, love = horizontals(330, [30, 250], 0, 1), horizontals(240, [110, 300], 90, 2)
    for i, motion in enumerate((rayleigh + love, rayleigh)):
        names = [f"L{i}{x}" for x in range(9)]
        record(tmp_path / "in" / str(i), motion, NINE, 5000 * i, names, ("HHN", "HHE"))
    result = analysed(lake, tmp_path / "in", component="transverse", band_hz=(3, 7))
    assert set(result.velocity["method"]) == {"love_fk"}
    own = result.layout_velocity.filter("within_limits")
    assert len(own) > 30 and set(own["layout"]) == {1}
    np.testing.assert_allclose(own["velocity_m_s"], 240, rtol=0.03)
    assert result.warnings["code"].to_list() == ["no_velocity"]
    assert "has no Love waves" in result.warnings["message"].item()
    with pytest.raises(sitelake.AnalysisError, match="transverse, which gives Love waves"):
        lake.vs30()


@pytest.mark.parametrize("places", [rings(15)[1:], rings(15), NINE], ids=len)
def test_spac_follows_a_dispersive_curve_in_noise_from_all_sides(lake, inbox, places):
    def velocity(f):
        return 200 + 600 / (1 + (f / 4) ** 2)

    motion = vertical(places, velocity, AROUND[::2], 420)
    result = analysed(lake, record(inbox, motion, places), band_hz=(4, 11), window_s=60)
    rows = good(result, "spac")
    assert len(rows) > 5 and result.warnings.is_empty()
    np.testing.assert_allclose(rows["velocity_m_s"], velocity(rows["frequency_hz"]), rtol=0.07)
