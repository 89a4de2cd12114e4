from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy.signal import find_peaks

import sitelake
from sitelake.analytics.numerics.layers import Layer
from sitelake.synthetic.archive import nied_files, profile_table
from sitelake.synthetic.waves import simulate
from sitelake.synthetic.world import ROCK, make_world
from support import nied, pystrata_ratio, real, write

PROFILE = (Layer(12, 200, 1800, 0.015), Layer(28, 380, 1900, 0.015), ROCK)
DEPTH_M = 50


@cache
def records(profile=PROFILE, n_events=6, **changes):
    world = make_world(n_events=n_events, n_sites=3)
    site = replace(world.sites[2], profile=profile, borehole_m=DEPTH_M)
    quakes = tuple(replace(x, **changes) for x in world.earthquakes)
    return [x for [x] in simulate(replace(world, sites=(site,), earthquakes=quakes))]


def ingest(folder, simulated):
    lake = sitelake.open(folder / "lake", progress=False)
    lake.ingest(
        write(folder / "in", {k: x for record in simulated for k, x in nied_files(record).items()})
    )
    return lake


def turned(record, degrees):
    north, east, up = record.motion["borehole"]
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    below = np.array([c * north + s * east, c * east - s * north, up])
    return replace(record, motion=record.motion | {"borehole": below})


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder, simulated = tmp_path_factory.mktemp("borehole"), records()
    world = replace(make_world(), sites=(simulated[0].site,))
    return ingest(folder, simulated).borehole(
        profile=write(folder, {"p.csv": profile_table(world)}) / "p.csv"
    )


def gains(result, estimator, component="rotary"):
    rows = result.transfer_functions.filter(
        pl.col("frequency_hz") > 0.4, estimator=estimator, component=component
    )
    return rows["frequency_hz"].to_numpy(), rows["gain"].to_numpy()


@pytest.mark.parametrize("estimator", ["amplitude_ratio", "ensemble", "two_step"])
@pytest.mark.parametrize("component", ["ns", "ew", "rotary"])
def test_the_first_three_resonances_match_pystrata(result, estimator, component):
    fine = np.arange(0.5, 12, 0.002)
    expected = fine[find_peaks(abs(pystrata_ratio(PROFILE, fine, DEPTH_M)))[0]][:3]
    f, gain = gains(result, estimator, component)
    found = [f[np.where(abs(f - x) < 0.7, gain, 0).argmax()] for x in expected]
    assert found == pytest.approx(expected, rel=0.03)
    first = result.resonances.filter(estimator=estimator, component=component)["f0_hz"].item()
    assert first == pytest.approx(expected[0], rel=0.03)


def test_smoothing_one_event_digs_a_valley_at_the_resonance_and_two_steps_lift_it(result, tmp_path):
    f0 = result.resonances.filter(estimator="theory")["f0_hz"].item()
    lake = ingest(tmp_path, records(n_events=3))
    for event in lake.sql("SELECT event_id FROM events").to_series():
        one = lake.borehole(events=event)
        (f, plain), (_, lifted) = gains(one, "smoothed", "ew"), gains(one, "two_step", "ew")
        at = np.where(abs(f - f0) < 0.12, plain, np.inf).argmin()
        assert 1.1 * plain[at] < min(plain[at - 5 : at].max(), plain[at + 1 : at + 6].max())
        assert lifted[at] > 1.5 * plain[at]


def test_gain_phase_and_coherence_away_from_resonance_and_the_theory(result):
    rows = result.transfer_functions.filter(
        pl.col("frequency_hz").is_between(2.8, 4), estimator="ensemble", component="ns"
    )
    expected = pystrata_ratio(PROFILE, rows["frequency_hz"].to_numpy(), DEPTH_M)
    np.testing.assert_allclose(rows["gain"], abs(expected), rtol=0.03)
    np.testing.assert_allclose(
        np.exp(1j * rows["phase_rad"].to_numpy()), expected / abs(expected), atol=0.03
    )
    assert rows["coherence"].min() > 0.98
    f, gain = gains(result, "theory", "h")
    np.testing.assert_allclose(gain, abs(pystrata_ratio(PROFILE, f, DEPTH_M)), rtol=1e-6)
    assert "SYNH03 surface / borehole" in [axes.get_title() for axes in result.plot().axes]


def test_theory_smoothed_alike_scores_the_true_profile_above_a_stiffer_one(result, tmp_path):
    peaks = dict(result.resonances.filter(component="h").select("estimator", "gain").rows())
    assert peaks["theory_smoothed"] == pytest.approx(peaks["amplitude_ratio"], rel=0.15)
    assert peaks["theory"] > 2 * peaks["amplitude_ratio"]
    true = result.theory_scores.row(0, named=True)
    assert true["correlation"] > 0.99 and true["misfit_log10"] < 0.03
    assert true["f0_ratio"] == pytest.approx(1, abs=0.02) and result.warnings.is_empty()

    rows = "".join(f"{x.thickness_m},{1.25 * x.vs_m_s}\n" for x in PROFILE)
    profile = write(tmp_path, {"p.csv": f"thickness_m,vs_m_s\n{rows}"}) / "p.csv"
    wrong = sitelake.open(result._lake, progress=False).borehole(profile=profile, no_store=True)
    assert wrong.theory_scores["correlation"].item() < 0.5
    assert wrong.theory_scores["f0_ratio"].item() == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize("degrees", [35, 200])
def test_turning_the_sensor_keeps_the_rotary_gain_and_is_found(result, tmp_path, degrees):
    other = ingest(tmp_path, [turned(x, degrees) for x in records()]).borehole()
    for estimator in ("ensemble", "two_step"):
        np.testing.assert_allclose(
            gains(other, estimator)[1], gains(result, estimator)[1], rtol=0.01
        )
    assert other.azimuths["azimuth_deg"].item() == pytest.approx(degrees, abs=5)


def test_the_same_motion_at_both_depths_gives_one(tmp_path):
    same = [
        replace(x, motion=dict.fromkeys(x.motion, x.motion["surface"])) for x in records(n_events=1)
    ]
    result = ingest(tmp_path, same).borehole()
    rows = result.transfer_functions.filter(pl.col("frequency_hz").abs() >= 0.5)
    assert rows.select("estimator", "component").n_unique() == 17
    assert rows["frequency_hz"].min() == -20
    np.testing.assert_allclose(rows["gain"], 1, atol=0.01)
    np.testing.assert_allclose(rows["phase_rad"].drop_nulls(), 0, atol=0.01)
    np.testing.assert_allclose(result.peak_ratios["ratio"], 1, atol=0.01)


def test_strong_motion_that_softens_the_soil_shifts_the_resonance(tmp_path):
    softened = (*(replace(x, vs_m_s=0.8 * x.vs_m_s) for x in PROFILE[:2]), ROCK)
    weak, strong = (
        records(mw=4.0)[:3],
        records(softened, mw=6.0, depth_km=10, latitude=36.7, longitude=140.4)[3:],
    )
    lake = ingest(tmp_path, weak + strong)
    result = lake.borehole()
    assert result.shifts.select("n_weak", "n_strong", "shift").row(0) == (
        3,
        3,
        pytest.approx(-0.2, abs=0.02),
    )
    ratio = abs(weak[0].motion["surface"][2]).max() / abs(weak[0].motion["borehole"][2]).max()
    assert result.peak_ratios.filter(component="ud")["ratio"][0] == pytest.approx(ratio, rel=0.01)

    stored = lake.status().tables.filter(table="cross_spectra")
    assert lake.borehole(min_pga_m_s2=1).transfer_functions["n_events"].max() == 3
    assert lake.status().tables.filter(table="cross_spectra").equals(stored)


def test_with_no_borehole_it_says_so(lake, inbox):
    lake.ingest(write(inbox, nied()))
    with pytest.raises(sitelake.AnalysisError, match="no station recorded one event at two depths"):
        lake.borehole(stations="SYN001")


def test_delaney_park(lake):
    lake.ingest(real("delaney-park"))
    result = lake.borehole()
    horizontal = result.resonances.filter(
        pl.col("component") != "ud", sensor="D0.HN", base_sensor="D6.HN"
    )
    assert len(horizontal) == 13
    assert horizontal["f0_hz"].to_list() == pytest.approx([1.3] * 13, rel=0.1)
    assert set(result.transfer_functions.filter(sensor="D3.HN")["component"]) == {"ns", "ud"}
    assert result.peak_ratios["ratio"].is_between(0.7, 4).all()
    assert result.warnings.is_empty() and not any("unchecked" in x for x in result.notes)
