import subprocess
import sys

import duckdb
import numpy as np
import polars as pl
import pytest
from wavefields import AROUND, record, rings, vertical

import sitelake
from sitelake.analytics.numerics.layers import Layer, average_vs, rayleigh_velocity
from sitelake.analytics.vs30.ensemble import Curve, fit_profiles
from support import real

# Each layer's thickness, Vs and Vp, and the Vs30 that they make.
PLANTED = {
    "soft clay": ([(8, 110, 1500), (17, 160, 1520), (30, 260, 1600), (0, 500, 1900)], 151.3),
    "dry sand": ([(4, 190, 360), (10, 270, 500), (22, 380, 720), (0, 620, 1200)], 299.4),
    "soil on rock": ([(12, 240, 600), (0, 1000, 2100)], 441.2),
    "weathered rock": ([(3, 400, 750), (11, 700, 1350), (0, 1200, 2300)], 820.8),
    "slow under fast": ([(5, 320, 620), (9, 190, 1500), (20, 360, 1600), (0, 700, 1900)], 279.2),
}


def theory(layers, f):
    return rayleigh_velocity(tuple(Layer(h, vs, 1900, 0, vp) for h, vs, vp in layers), f)


def measured(name, wavelengths_m=(5, 150), noise=0.02):
    f = np.geomspace(1, 128, 24)
    velocity = theory(PLANTED[name][0], f)
    errors = np.random.default_rng(0).normal(1, noise, len(f))
    rows = pl.DataFrame({"frequency_hz": f, "velocity_m_s": velocity * errors})
    return rows.filter(pl.Series(velocity / f).is_between(*wavelengths_m))


@pytest.mark.parametrize("name", PLANTED)
def test_a_planted_vs30_is_recovered_within_its_range(name):
    layers, planted = PLANTED[name]
    assert average_vs(*np.array(layers).T[:2]) == pytest.approx(planted, abs=0.1)
    f, velocity = measured(name).to_numpy().T
    found, low, high = fit_profiles(Curve(f, velocity, 0 * f), 24).vs30_m_s()
    assert found == pytest.approx(planted, rel=0.08)
    assert 0.75 * found < low < planted < high


def test_a_known_water_table_takes_the_bias_off_a_wet_crust(lake):
    """Its Vp lifts the curve, which drier profiles can only follow by a higher Vs."""
    layers = [(4, 300, 1500), (8, 150, 1500), (25, 350, 1600), (0, 600, 1900)]
    planted, f = 30 / (4 / 300 + 8 / 150 + 18 / 350), np.geomspace(3.5, 35, 12)
    curve = pl.DataFrame({"frequency_hz": f, "velocity_m_s": theory(layers, f)})
    (unknown, unknown_high), (known, known_high) = (
        lake.vs30(curve=curve, starts=16, water_table_m=x).site["vs30_m_s", "vs30_high_m_s"].row(0)
        for x in (None, 0)
    )
    assert known == pytest.approx(planted, rel=0.03) and unknown > 1.03 * known
    assert known_high / known == pytest.approx(unknown_high / unknown)


def test_a_triangle_gives_vs30_by_tripartite_where_spac_has_too_few_points(lake, inbox):
    f, places = np.geomspace(0.5, 25, 60), rings(5)[1:]
    velocity = theory(PLANTED["dry sand"][0], f)
    motion = vertical(places, lambda x: np.interp(x, f, velocity), [70], 120)
    lake.ingest(record(inbox, motion, places, noise=0.02), noise=True)
    assert "spac" in lake.array(band_hz=(3, 8)).velocity.filter("within_limits")["method"]
    result = lake.vs30(starts=16)
    site = result.site.row(0, named=True)
    assert any("rests on tripartite" in x for x in result.notes)
    assert site["curve"] == "array (spac, tripartite)"
    assert site["vs30_m_s"] == pytest.approx(299.4, rel=0.08)
    assert site["vs30_low_m_s"] < 299.4 < site["vs30_high_m_s"]


def test_a_half_space_has_rayleighs_own_velocity_in_any_order_of_frequency():
    rock = Layer(10, 1000, 2000, 0, 1000 * 3**0.5)
    velocity = rayleigh_velocity((rock, rock), np.array([5.0, 50, 1]))
    assert velocity == pytest.approx(1000 * (2 - 2 / 3**0.5) ** 0.5, rel=1e-4)


def test_a_users_curve_needs_no_lake_and_goes_to_dinver(lake, tmp_path):
    rows = measured("soil on rock")
    lines = "".join(f"{f};{velocity / 1000}\n" for f, velocity in rows.reverse().rows())
    (tmp_path / "curve.csv").write_text(f"Freq;Velocity\nHz;km/s\n{lines}")
    result = lake.vs30(curve=tmp_path / "curve.csv", starts=16)
    result.to_dinver(tmp_path / "target.txt")
    assert result.warnings.is_empty()

    f, slowness, factor = np.loadtxt(tmp_path / "target.txt").T
    np.testing.assert_allclose(np.transpose([f, 1 / slowness]), rows, rtol=1e-5)
    assert (factor > 1.02).all() and (factor < 1.06).all()
    assert result.site.select("site_class", "ec8_class").row(0) == ("C", "E")
    assert result.profiles["bottom_m"].max() == pytest.approx(max(1 / slowness / f) / 2, rel=1e-5)
    assert "Eurocode 8 type E" in result.plot().get_suptitle()


@pytest.mark.parametrize(
    ("wavelengths_m", "code"), [((4, 35), "depth_not_reached"), ((25, 200), "top_not_resolved")]
)
def test_what_the_waves_do_not_see_is_said(lake, wavelengths_m, code):
    result = lake.vs30(curve=measured("dry sand", wavelengths_m), starts=16, no_store=True)
    assert result.warnings["code"].to_list() == [code]
    assert result.site["vs30_low_m_s"].item() < 299.4 < result.site["vs30_high_m_s"].item()
    assert result.profiles["bottom_m"].max() < 0.53 * wavelengths_m[1]


def test_a_jump_to_a_higher_mode_is_not_passed_as_a_fit(lake):
    jump = pl.when(pl.col("frequency_hz").is_between(12, 25)).then(1.6).otherwise(1)
    rows = measured("dry sand").with_columns(pl.col("velocity_m_s") * jump)
    assert "curve_not_fitted" in lake.vs30(curve=rows, starts=16, no_store=True).warnings["code"]


def slow_under_fast(f):
    known = np.geomspace(0.5, 25, 60)
    return np.interp(f, known, theory(PLANTED["slow under fast"][0], known))


@pytest.fixture(scope="module")
def surveyed(tmp_path_factory):
    """A lake with an array's result and its Vs30, from noise that comes from all sides."""
    folder, places = tmp_path_factory.mktemp("surveyed"), rings(6, 18)
    lake = sitelake.open(folder / "lake", progress=False)
    motion = vertical(places, slow_under_fast, AROUND[::3], 240)
    lake.ingest(record(folder / "in", motion, places), noise=True)
    return lake, lake.array(band_hz=(3, 9)), lake.vs30(starts=16)


def test_fk_that_noise_from_all_sides_scatters_and_lifts_weighs_little(surveyed):
    def lift(rows):
        shared = rows.filter(pl.col("frequency_hz").is_between(5.7, 8))
        return np.mean(shared["velocity_m_s"].to_numpy() / slow_under_fast(shared["frequency_hz"]))

    _, array, result = surveyed
    fk, spac = (lift(array.velocity.filter("within_limits", method=x)) for x in ("fk", "spac"))
    assert fk > spac + 0.02 and abs(lift(result.curve) - spac) < (fk - spac) / 3
    assert result.site["vs30_m_s"].item() == pytest.approx(279.2, rel=0.08)


def test_the_arrays_curve_is_its_rayleigh_rows_within_limits(surveyed):
    lake, array, _ = surveyed
    sound = array.velocity.filter("within_limits", pl.col("method").is_in(["fk", "spac"]))
    connection = duckdb.connect()
    connection.execute(lake.show_sql("vs30")).fetchall()
    taken = connection.sql("FROM measured").pl()["velocity_m_s"]
    assert len(taken) > 4 and sorted(taken) == pytest.approx(sorted(sound["velocity_m_s"]))


def test_a_horizontal_components_curve_is_refused(lake, inbox):
    motion = np.repeat(vertical(rings(9), 300, [10], 60)[:, None], 2, axis=1)
    lake.ingest(record(inbox, motion, rings(9), channels=("HHN", "HHE")), noise=True)
    lake.array(component="ns", band_hz=(6, 8), name="north")
    with pytest.raises(sitelake.AnalysisError, match="mixes Love and Rayleigh"):
        lake.vs30(curve="north")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x.head(4), "needs 5 frequencies"),
        (lambda x: x.with_columns(pl.col("velocity_m_s") / 1000), "velocity_m_s"),
        (lambda x: x.with_columns(pl.col("frequency_hz") / 20), "cannot give Vs30"),
        (lambda x: x.with_columns(mode=pl.col("frequency_hz") > 10), "several modes"),
        (lambda x: pl.concat([x, x.with_columns(pl.col("velocity_m_s") * 1.5)]), "two curves"),
    ],
)
def test_curves_that_cannot_serve(lake, change, message):
    with pytest.raises((sitelake.InputError, sitelake.AnalysisError), match=message):
        lake.vs30(curve=change(measured("dry sand")), no_store=True)


def test_the_classes_and_their_edges(surveyed):
    lake = surveyed[0]
    speeds = "unnest([179, 180, 360, 361, 760, 761, 800, 801, 1500, 1501]) AS t(v)"
    rows = lake.sql(f"SELECT nehrp_class(v), ec8_class(v) FROM {speeds} ORDER BY v")
    assert ["".join(x) for x in rows.get_columns()] == ["EDDCCBBBBA", "DCCBBBBAAA"]
    thin = "ec8_class(500, rock_m := {}, soil_m_s := {})".format
    both = f"SELECT {thin(12, 250)}, {thin(4, 250)}, {thin(21, 250)}, {thin(12, 400)}"
    assert lake.sql(both).row(0) == ("E", "B", "B", "B")


def test_disba_is_imported_only_to_compute_a_curve():
    code = "import sys, sitelake.cli, sitelake.analytics.vs30.analysis; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_array_and_the_published_curve_give_one_vs30(lake):
    lake.ingest([real("array-c50/waveforms"), real("array-c50/stations.csv")], noise=True)
    lake.array(band_hz=(3, 12), window_s=120)
    ours = lake.vs30(starts=16).site
    published = lake.vs30(curve=real("array-c50/rayleigh_reference.csv"), starts=16)
    assert ours["vs30_m_s"].item() == pytest.approx(published.site["vs30_m_s"].item(), rel=0.05)
    assert ours["site_class"].item() == "D" and published.warnings.is_empty()
