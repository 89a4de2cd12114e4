import numpy as np
import polars as pl
import pytest

import sitelake
from sitelake.analytics.array import beams
from sitelake.analytics.numerics.layers import Layer, rayleigh_velocity
from sitelake.synthetic import microtremor
from support import CATALOGUE, quake, real, save, write

TRIANGLE = {"A": (0, 0), "B": (30, 5), "C": (10, 28)}
BAND = pl.col("frequency_hz").is_between(1.5, 12)


def plane_wave(inbox, places, velocity, back_azimuth, wave, incoherent=0.02):
    """Each station's samples fall at other instants, as real clocks' do."""
    random, f = np.random.default_rng(0), np.fft.rfftfreq(wave.shape[1], 0.01)
    for i, (code, (x, y)) in enumerate(places.items()):
        lead_s = (
            x * np.sin(np.radians(back_azimuth)) + y * np.cos(np.radians(back_azimuth))
        ) / velocity(f)
        late_s = 0.004 * (i % 3)
        data = np.fft.irfft(np.fft.rfft(wave) * np.exp(2j * np.pi * f * (lead_s + late_s)))
        save(
            inbox / code,
            data + random.normal(0, incoherent * 1000, data.shape),
            station=code,
            start=late_s - 20,
        )
    return write(
        inbox,
        {"xy.csv": "station,x,y\n" + "".join(f"{k},{x},{y}\n" for k, (x, y) in places.items())},
    )


def white(seconds=150):
    return np.random.default_rng(1).normal(0, 1000, (3, 100 * seconds))


@pytest.mark.parametrize(("velocity", "back_azimuth"), [(460, 125), (1320, 300)])
def test_tripartite_recovers_a_plane_wave(lake, inbox, velocity, back_azimuth):
    lake.ingest(plane_wave(inbox, TRIANGLE, lambda f: velocity, back_azimuth, white()), noise=True)
    rows = lake.array(surface_vs_m_s=140).velocity.filter("within_limits")
    assert set(rows["method"]) <= {"tripartite", "spac"}
    rows = rows.filter(method="tripartite")
    assert len(rows) > 30
    np.testing.assert_allclose(rows["velocity_m_s"], velocity, rtol=0.02)
    np.testing.assert_allclose(rows["back_azimuth_deg"], back_azimuth, atol=2)
    np.testing.assert_allclose(
        rows["incidence_deg"], np.degrees(np.arcsin(140 / velocity)), atol=0.5
    )


@pytest.mark.parametrize("beamformer", ["capon", "conventional"])
def test_fk_recovers_a_dispersive_wave(lake, inbox, beamformer):
    places = microtremor.array_positions()
    lake.ingest(
        plane_wave(inbox, places, microtremor.phase_velocity, 200, white(), 0.2), noise=True
    )
    result = lake.array(beamformer=beamformer, band_hz=(2, 20))
    rows = result.velocity.filter("within_limits", method="fk")
    assert len(rows) > 15
    np.testing.assert_allclose(
        rows["velocity_m_s"], microtremor.phase_velocity(rows["frequency_hz"]), rtol=0.03
    )
    np.testing.assert_allclose(rows["back_azimuth_deg"], 200, atol=2)
    assert result.warnings.is_empty()


def test_coherence_and_power_of_noise_beside_an_earthquakes(lake, tmp_path):
    lake.ingest(
        plane_wave(tmp_path / "n", TRIANGLE, lambda f: 3000, 0, white(600), 1.0), noise=True
    )
    lake.ingest(
        write(
            plane_wave(tmp_path / "q", TRIANGLE, lambda f: 3000, 90, quake()), {"e.csv": CATALOGUE}
        )
    )
    result = lake.array()
    coherence = dict(
        result.coherence.filter(BAND).group_by("source").agg(pl.mean("coherence")).rows()
    )
    assert coherence == pytest.approx({"noise": 0.25, "earthquake": 1}, abs=0.02)
    assert result.velocity.filter(BAND, event_id="q1")[
        "back_azimuth_deg"
    ].median() == pytest.approx(90, abs=2)
    for rows in result.power.partition_by("source", "station_id"):
        assert (
            np.trapezoid(rows["by_area"], rows["frequency_hz"]),
            rows["by_peak"].max(),
        ) == pytest.approx((1, 1))
    np.testing.assert_allclose(
        result.power.filter(BAND, source="noise")["by_area"], 1 / 19.5, rtol=0.3
    )


def test_tripartite_does_not_take_opposing_waves_for_one_fast_wave():
    random, f, corners = (
        np.random.default_rng(0),
        np.linspace(2.7, 3.3, 40),
        np.array([*TRIANGLE.values()], float),
    )
    east, west = (
        (random.normal(size=40) + 1j * random.normal(size=40))
        * np.exp(-2j * np.pi * f * corners[:, :1] / v)
        for v in (500, -500)
    )
    assert beams.tripartite_slowness(f, east, corners, 100) == pytest.approx([1 / 500, 0], abs=1e-7)
    assert np.isnan(beams.tripartite_slowness(f, east + 0.8 * west, corners, 100)).all()


def test_a_square_grid_aliases_where_theory_says():
    least, most = beams.wavenumber_limits(10.0 * np.argwhere(np.ones((5, 5))))
    assert least == pytest.approx(0.9 * np.pi / 50, rel=0.04)
    assert most == pytest.approx(2 * np.pi / 10 - least, rel=0.01)


def test_the_rayleigh_curve_tends_to_the_top_layers_own_velocity(lake, inbox):
    plane_wave(inbox, TRIANGLE, lambda f: 300, 0, white(60))
    lake.ingest(inbox, noise=True)
    write(inbox, {"p.csv": "Thickness (m),Vs (m/s),Vp (m/s)\n40,200,346.41\n,800,1385.6\n"})
    theory = lake.array(profile=inbox / "p.csv").velocity.filter(method="rayleigh_theory")[
        "velocity_m_s"
    ]
    assert theory[-1] == pytest.approx(0.9194 * 200, rel=0.003)
    deep = rayleigh_velocity(
        (Layer(40, 200, 1900, 0, 346.41), Layer(0, 800, 1900, 0, 1385.6)), np.array([0.02])
    )
    assert deep.item() == pytest.approx(0.9194 * 800, rel=0.003)


def test_what_is_no_array_is_explained(lake, inbox):
    line = {"A": (0, 0), "B": (10, 10), "C": (25, 25)}
    lake.ingest(plane_wave(inbox, line, lambda f: 300, 0, white(60)), noise=True)
    with pytest.raises(sitelake.AnalysisError, match="the largest here has 1"):
        lake.array(max_spacing_m=5)
    with pytest.raises(sitelake.AnalysisError, match="lie on a line"):
        lake.array()


def test_c50_matches_the_published_curve(lake):
    folder = real("array-c50")
    lake.ingest(folder, noise=True)
    result = lake.array(band_hz=(3, 12))
    curve = pl.read_csv(folder / "rayleigh_reference.csv").to_numpy().T

    def errors(method, low_hz):
        rows = result.velocity.filter(pl.col("frequency_hz").is_between(low_hz, 10), method=method)
        assert len(rows) > 35 and rows["within_limits"].mean() > 0.95
        return np.abs(rows["velocity_m_s"].to_numpy() / np.interp(rows["frequency_hz"], *curve) - 1)

    assert errors("fk", 4).max() < 0.1
    assert np.median(errors("spac", 3)) < 0.04 and errors("spac", 3).max() < 0.08
    assert result.warnings.is_empty()
