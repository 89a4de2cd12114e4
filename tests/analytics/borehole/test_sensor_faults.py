"""A layer of soil, recorded at its top and bottom by sensors with one fault each."""

from dataclasses import replace

import numpy as np
import obspy
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sitelake
from sitelake.analytics.borehole.alignment import align, turn_at_any_frequency
from sitelake.analytics.borehole.faults import Verdict
from sitelake.analytics.borehole.measurement import Sighting
from sitelake.analytics.borehole.resonance import first_peak, first_resonances
from sitelake.etl.spectra.pairs import Correction
from support import write

ALL = np.ones(3, bool)
DAY = 86_400_000_000


def motions(seed, f0_hz=2.0, rate=50, seconds=70, noise=1e-4):
    """At the bottom and the top. The east is 2.5 times the north."""
    rng, n = np.random.default_rng(seed), round(rate * seconds)
    f, t = np.fft.rfftfreq(n, 1 / rate), np.arange(n) / rate
    envelope = np.where(t > 18, np.exp(-abs(t - 24) / 7), 0) * np.clip((t - 18) / 6, 0, 1)
    source = np.fft.rfft(rng.normal(size=(3, n)) * envelope * [[0.1], [0.25], [0.1]])
    angle = np.pi / 2 * f / (f0_hz * np.array([[1], [1], [3]]) * (1 + 0.025j))
    source *= np.exp(-abs(angle.imag))
    return [
        np.fft.irfft(source * x, n) + noise * rng.normal(size=(3, n)) for x in (np.cos(angle), 1)
    ]


def turn(motion, degrees):
    north, east, up = motion
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([c * north + s * east, c * east - s * north, up])


def spectra(base, upper, rate=50):
    f = np.fft.rfftfreq(base.shape[1], 1 / rate)
    return f[f < 10], *(np.fft.rfft(x)[:, f < 10] for x in (base, upper))


FAULTS = {
    "SOUND": lambda x, y: (x, y),
    "TURN": lambda x, y: (turn(x, 125), y),
    "AXES": lambda x, y: (turn(x, 8), y),
    "TOP12": lambda x, y: (x, turn(y, 50)),
    "EAST": lambda x, y: (x * [[1], [-1], [1]], y),
    "SWAP": lambda x, y: (x[[1, 0, 2]], y),
    "DOWN": lambda x, y: (x * [[1], [1], [-1]], y),
    "CLOCK": lambda x, y: (x, y),
    "GAIN": lambda x, y: (x * 3, y),
    "UPSET": lambda x, y: (y, x),
    "ONE": lambda x, y: (x[:1], y[:1]),
    "DEEP": lambda x, y: (turn(x, 40), y),
}


def hole(folder, names):
    folder.mkdir()
    for event in range(2):
        for name in names:
            pair = FAULTS[name](*motions(event, 0.35 if name == "DEEP" else 2.0))
            traces = []
            for location, motion in zip(("B", "T"), pair, strict=True):
                axes = "12Z" if (name, location) in {("AXES", "B"), ("TOP12", "T")} else "NEZ"
                late_s = -3.3 * ((name, location) == ("CLOCK", "B"))
                header = {"station": name, "location": location, "sampling_rate": 50}
                header["starttime"] = obspy.UTCDateTime(2023, 5, 1 + event, 6) + late_s
                traces += [
                    obspy.Trace(x.astype("f4"), header | {"channel": f"HN{axis}"})
                    for x, axis in zip(motion, axes, strict=False)
                ]
            obspy.Stream(traces).write(folder / f"{name}{event}.mseed", "MSEED")
    depths = "".join(f"{x},T.HN,0\n{x},B.HN,30\n" for x in names)
    return write(folder, {"stations.csv": f"station_id,sensor,depth_m\n{depths}"})


@pytest.fixture(scope="module")
def holes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("holes")
    lake = sitelake.open(folder / "lake", progress=False)
    lake.ingest(hole(folder / "in", FAULTS), unit="m/s2")
    return lake


@pytest.fixture(scope="module")
def result(holes):
    return holes.borehole(max_hz=8)


def said(result, station):
    rows = result.warnings.filter(station_id=station, method="borehole")
    return {code: " ".join(x["message"]) for (code,), x in rows.group_by("code")}


def response(result, station, component):
    rows = result.transfer_functions.filter(
        pl.col("frequency_hz").is_between(0.5, 3),
        station_id=station,
        estimator="two_step",
        component=component,
    )
    assert len(rows) == 51
    return rows["gain"].to_numpy() * np.exp(1j * rows["phase_rad"].to_numpy())


def test_sound_sensors_draw_no_warning(result):
    assert said(result, "SOUND") == {}
    f0_hz = result.resonances.filter(station_id="SOUND", component="h")["f0_hz"].item()
    assert f0_hz == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize(
    ("station", "code", "words", "azimuth"),
    [
        ("TURN", "sensor_turned", "125° clockwise", 125),
        ("AXES", "sensor_turned", "8° clockwise", 8),
        ("TOP12", "sensor_turned", "310° clockwise", 310),
        ("EAST", "channel_reversed", "its east reversed", 0),
        ("SWAP", "channel_reversed", "north and east exchanged", 90),
        ("DOWN", "channel_reversed", "verticals", 0),
        ("CLOCK", "clocks_differ", "3.30 s earlier", 0),
    ],
)
def test_a_fault_that_can_be_undone_is_named_and_gives_the_sound_curves(
    result, station, code, words, azimuth
):
    assert list(said(result, station)) == [code] and words in said(result, station)[code]
    for component in ("ns", "ew", "ud", "rotary"):
        np.testing.assert_allclose(
            response(result, station, component), response(result, "SOUND", component), rtol=0.1
        )
    row = result.azimuths.filter(station_id=station).row(0, named=True)
    assert (row["azimuth_deg"] - azimuth + 180) % 360 == pytest.approx(180, abs=1)
    assert row["mirrored"] == (station in {"EAST", "SWAP"})
    ours, sound = (result.peak_ratios.filter(station_id=x)["ratio"] for x in (station, "SOUND"))
    np.testing.assert_allclose(ours, sound, rtol=0.02)


def test_a_wrong_gain_is_measured(result):
    [(code, message)] = said(result, "GAIN").items()
    assert code == "gains_differ" and "horizontal ratio of T.HN over B.HN is 0.33" in message


def test_exchanged_sensors_are_named(result):
    assert list(said(result, "UPSET")) == ["sensors_exchanged"]


def test_one_horizontal_is_enough(result):
    np.testing.assert_allclose(
        response(result, "ONE", "ns"), response(result, "SOUND", "ns"), rtol=0.02
    )
    assert said(result, "ONE") == {} and any("one channel at ONE" in x for x in result.notes)


def test_batches_of_stations_give_what_one_gives(holes, result, monkeypatch):
    monkeypatch.setattr("sitelake.analytics.borehole.curves.BATCH_ROWS", 10_000)
    parted = holes.borehole(max_hz=8, no_store=True)
    assert parted.table["station_id"].n_unique() > 2
    for name in ("transfer_functions", "resonances"):
        assert_frame_equal(getattr(parted, name), getattr(result, name), abs_tol=1e-9)


def test_a_low_resonance_is_said_to_be_smoothed_and_the_remedy_restores_it(holes, result):
    assert set(said(result, "DEEP")) == {"resonance_smoothed", "sensor_turned"}
    narrower = float(said(result, "DEEP")["resonance_smoothed"].split()[-1])
    again = holes.borehole(stations="DEEP", bandwidth_hz=narrower, max_hz=2, no_store=True)
    before, after = (x.resonances.filter(station_id="DEEP", component="h") for x in (result, again))
    assert after["gain"].item() > 2.5 * before["gain"].item()
    assert after["f0_hz"].item() == pytest.approx(0.35, rel=0.05)
    assert "resonance_smoothed" not in said(again, "DEEP")
    assert result.azimuths.filter(station_id="DEEP")["azimuth_deg"].item() == pytest.approx(
        40, abs=3
    )


def test_a_band_that_begins_on_a_resonance_is_named(holes, tmp_path):
    recipe = 'extends = "whole-record"\n[grid]\nmin_hz = 1.9\nmax_hz = 20\ncount = 40\n'
    path = write(tmp_path, {"high.toml": recipe}) / "high.toml"
    high = holes.borehole(stations="SOUND", recipe=path, max_hz=8, no_store=True)
    assert list(said(high, "SOUND")) == ["resonance_below_band"]
    assert any("unchecked at SOUND" in x for x in high.notes)


def test_the_figure_draws_each_component_of_the_stations_asked_for(result):
    axes = result.plot(stations=["ONE", "SOUND"]).axes
    pairs = {x.get_title().split()[0] for x in axes if "/" in x.get_title()}
    assert pairs == {"ONE", "SOUND"}
    bands = [len(x.collections) for x in axes if x.get_title() in {"NS", "EW", "UD"}]
    assert bands == [1, 0, 0, 1, 1, 1]


def test_spectra_stored_with_another_correction_are_made_again(lake, tmp_path, monkeypatch):
    lake.ingest(hole(tmp_path / "in", ["TURN"]), unit="m/s2")
    with monkeypatch.context() as patch:
        patch.setattr("sitelake.analytics.borehole.faults.LEAST_TURN_DEG", 180)
        stale = lake.borehole(max_hz=3)
    assert abs(response(stale, "TURN", "ns")[0] - 1) > 0.5
    assert abs(response(lake.borehole(max_hz=3), "TURN", "ns")[0] - 1) < 0.15
    assert lake.sql("SELECT DISTINCT correction FROM cross_spectra").item() == "turn 125°"


def verdict(*pairs, rate=50):
    found = [align(*spectra(x, y, rate), ALL, (0.1, 10)) for x, y in pairs]
    sightings = [Sighting(str(i), i * DAY, (True, True), x, None) for i, x in enumerate(found)]
    return Verdict("top", "bottom", sightings)


@pytest.mark.parametrize(("rate", "seconds", "f0_hz"), [(20, 200, 0.9), (200, 45, 7), (80, 61, 3)])
@pytest.mark.parametrize("late_s", [0, 0.25, -1])
def test_a_turn_a_reflection_a_clock_and_a_gain_together_are_told_apart(
    rate, seconds, f0_hz, late_s
):
    base, upper = motions(1, f0_hz, rate, seconds)
    base = np.roll(turn(base, 200) * [[2], [-2], [2]], round(late_s * rate), axis=1)
    found = align(*spectra(base, upper, rate), ALL, (0.1, 10))
    assert (found.turn_deg, found.mirrored) == (pytest.approx(200, abs=1), True)
    assert (found.late_s, found.gain) == pytest.approx((late_s, 0.5), abs=0.02)


def test_one_channels_gain_is_no_turn():
    base, upper = motions(2)
    [(code, message)] = verdict((base * [[1], [0.4], [1]], upper)).warnings[-1:]
    assert code.name == "gains_differ" and "on one horizontal" in message
    assert not verdict((base * [[1], [0.4], [1]], upper)).corrections


@pytest.mark.parametrize("degrees", [0, 60])
def test_sensors_are_checked_above_long_periods_that_tilt_has_spoilt(degrees):
    base, upper = motions(4)
    f, base, upper = spectra(turn(base, degrees), upper)
    tilt = spectra(*motions(5))[2] * 3 * (f < 0.15)
    found = align(f, base, upper + tilt, ALL, (0.1, 10))
    assert (found.turn_deg - degrees + 180) % 360 == pytest.approx(180, abs=2)
    assert abs(found.late_s) < 0.02 and found.gain == pytest.approx(1, abs=0.1)


def test_a_sensor_that_is_set_down_anew_is_turned_from_then_on():
    pairs = [(turn(x, 70 * (i > 1)), y) for i, (x, y) in enumerate(map(motions, range(4)))]
    found = verdict(*pairs)
    assert found.corrections == dict.fromkeys("23", Correction(70))
    assert found.warnings[0][1].startswith("from 1970-01-03 to 1970-01-04")
    blind = [replace(x, alignment=None) if x.record_id == "3" else x for x in found.sightings]
    assert Verdict("top", "bottom", blind).corrections == found.corrections


def test_between_two_resonances_the_reversed_phase_is_no_half_turn():
    f, base, upper = spectra(*motions(3, f0_hz=1))
    assert align(f, base, upper, ALL, (1.4, 10)) is None
    assert turn_at_any_frequency(f, base, upper, (1.4, 10)) == (pytest.approx(0, abs=1), False)


def test_sound_pairs_raise_no_alarm_and_unrelated_ones_show_nothing():
    rng, checked = np.random.default_rng(0), 0
    for seed in range(100):
        f0_hz, noise = np.exp(rng.uniform(np.log([0.3, 1e-5]), np.log([8, 1e-2])))
        base, upper = motions(seed, f0_hz, noise=noise)
        found = verdict((base, upper))
        assert not found.warnings
        checked += found.checked
        assert not verdict((base, motions(1000 + seed, f0_hz)[1])).checked
    assert checked > 70


def test_an_estimator_whose_peak_is_a_spike_has_no_resonance():
    f = np.arange(0.1, 6, 0.05)
    clean = 1 / abs(np.cos(np.pi / 2 * f / (3 + 0.15j)))
    ragged = np.where(abs(f - 1.2) < 0.01, 6, clean)
    labels = dict.fromkeys(("station_id", "sensor", "base_sensor", "component"), "x")
    curves = pl.concat(
        pl.DataFrame(labels | {"estimator": name, "frequency_hz": f, "gain": gain})
        for name, gain in {"amplitude_ratio": clean, "two_step": clean, "ensemble": ragged}.items()
    )
    assert dict(first_resonances(curves)["estimator", "f0_hz"].rows()) == pytest.approx(
        {"amplitude_ratio": 3, "two_step": 3}, rel=0.01
    )


def test_a_rising_flank_is_no_peak_where_the_grid_is_coarse():
    f = 0.05 * np.arange(2, 12)
    gain = np.array([1.5, 2.2, 3.1, 5.0, 3.1, 1.5, 1.2, 1.1, 1.0, 1.0])
    assert first_peak(f, gain) == pytest.approx((0.25, 5.0))
