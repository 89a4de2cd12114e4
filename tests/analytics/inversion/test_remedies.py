"""What `invert` offers against each trap, on networks whose truth is known."""

import numpy as np
import polars as pl
import pytest

import sitelake
from networks import KAPPA_S, REFERENCE, TRIGGER_M_S2, Q
from sitelake.analytics.numerics.layers import Layer
from sitelake.analytics.selection.reference import quarter_wavelength


def q_at_3_hz(result, **group):
    rows = result.q.filter(pl.col("frequency_hz").is_between(2.95, 3.05), **group)
    return 1 / rows["inverse_q"].item() / 3 ** Q[1]


def harm(result, sound, **station):
    """How far site curves lie from those of the same network without its trap."""
    both = result.amplification.join(sound.amplification, on=["station_id", "frequency_hz"])
    return (
        both.filter(True, **station)
        .select((pl.col("amplification") / pl.col("amplification_right")).log10().abs().mean())
        .item()
    )


def test_smooth_q_is_nearer_the_truth_than_each_frequencys_own(trapped):
    _, lake = trapped(n_events=10)
    misses = []
    for attenuation in ("q", "q-unsmoothed"):
        f, inverse_q = (
            lake.invert(attenuation=attenuation).q["frequency_hz", "inverse_q"].to_numpy().T
        )
        misses.append(np.std(inverse_q * f - f ** (1 - Q[1]) / Q[0]))
    assert misses[0] < 0.8 * misses[1]


def test_a_trigger_withholds_q_until_it_is_corrected_for(trapped):
    _, lake = trapped("trigger")
    plain = lake.invert(reference=REFERENCE)
    assert q_at_3_hz(plain) > 1.6 * Q[0] and plain.q_fit.is_empty()
    with pytest.raises(sitelake.AnalysisError, match="found no law"):
        lake.bedrock(rock=REFERENCE)
    corrected = lake.invert(reference=REFERENCE, trigger_m_s2=TRIGGER_M_S2)
    assert abs(np.log(q_at_3_hz(corrected) / Q[0])) < np.log(1.6)
    assert corrected.warnings.is_empty() and len(corrected.q_fit) == 1


def test_robust_halves_the_error_at_a_station_with_outliers(trapped):
    (_, lake), sound = trapped("bad station"), trapped()[1].invert(reference=REFERENCE)
    plain, robust = (lake.invert(reference=REFERENCE, robust=x) for x in (False, True))
    assert harm(robust, sound, station_id="S03") < harm(plain, sound, station_id="S03") / 2
    light = robust.record_residuals.filter(pl.col("weight") < 0.1)
    assert set(light["station_id"]) == {"S03"} and len(light) == 6
    assert light["residual_log10"].mean() == pytest.approx(1, abs=0.15)


def test_intervals_allow_for_zones_of_sources(trapped):
    covered = []
    for seed in range(3):
        network, lake = trapped("zones", seed)
        errors = network.site_errors(lake.invert(reference=REFERENCE).amplification)
        covered.append(errors["covered"].mean())
        assert errors["error_log10"].median() > 0.1
    assert np.mean(covered) >= 0.88


def test_two_events_borrow_the_networks_scatter(trapped):
    network, lake = trapped(n_events=2)
    rows = network.site_errors(lake.invert(reference=REFERENCE, q=Q).amplification)
    assert (rows["amplification_high"] / rows["amplification_low"]).max() < 20
    assert rows["covered"].mean() >= 0.88


def test_a_moho_bounce_is_fitted_with_hinges_and_passed_on(trapped):
    _, lake = trapped("moho")
    assert lake.invert(reference=REFERENCE).q_fit.is_empty()
    law = lake.invert(reference=REFERENCE, attenuation="curve").q_fit
    assert law["hinge_1_km"].item() == pytest.approx(60, abs=12) and law["spreading_1"].item() < 0.4
    f, r_km = np.meshgrid([1, 3, 10.0], [30, 60, 90, 120.0])
    found = (
        lake.sql(
            """SELECT log_path(f, r_km, q0, exponent, vs_km_s)
               + log_hinges(r_km, hinge_1_km, spreading_1, hinge_2_km, spreading_2)
           FROM places, path_q_fit ORDER BY r_km, f""",
            places=pl.DataFrame({"f": f.ravel(), "r_km": r_km.ravel()}),
        )
        .to_numpy()
        .reshape(f.shape)
    )
    planted = np.log10(
        np.exp(-np.pi * f ** (1 - Q[1]) * r_km / (Q[0] * 3.5)) / r_km * r_km.clip(60, 110) / 60
    )
    np.testing.assert_allclose(found - found[0], planted - planted[0], atol=0.08)
    far = {"where": "event_longitude < 139.9", "reference": REFERENCE}
    hinged, plain = lake.ssr(**far, path="inversion"), lake.ssr(**far, q=Q)
    sound = trapped()[1].ssr(**far, q=Q)
    assert harm(hinged, sound) < harm(plain, sound) / 2
    assert lake.bedrock(rock=REFERENCE).warnings.is_empty()


def test_each_group_of_events_has_its_own_q(trapped):
    _, lake = trapped("slab", n_events=60)
    result = lake.invert(reference=REFERENCE, path_by="if(depth_km > 40, 'slab', 'crust')")
    assert q_at_3_hz(result, path_group="crust") == pytest.approx(150, rel=0.25)
    assert q_at_3_hz(result, path_group="slab") > 250
    with pytest.raises(sitelake.InputError, match="60 values"):
        lake.invert(path_by="depth_km")


def test_a_common_kappa_keeps_the_stress_drop_in_any_band(trapped):
    network, lake = trapped("kappa")
    planted = np.array([x.stress_drop_pa for x in network.world.earthquakes])
    for band in ((0.2, 10), (0.2, 25)):
        sources = lake.invert(reference=REFERENCE, source_band_hz=band).sources
        assert sources[0, "kappa_s"] == pytest.approx(
            KAPPA_S, abs=2.5 * sources[0, "kappa_error_s"]
        )
        off = np.log10(sources["stress_drop_pa"].to_numpy() / planted)
        assert abs(np.nanmedian(off)) < np.log10(1.5)
        assert 0.4 < np.nanmedian(np.abs(off) / sources["stress_drop_error_log10"].to_numpy()) < 1.1
    without = lake.invert(reference=REFERENCE, kappa_s=0).sources
    assert without["stress_drop_pa"].median() < np.median(planted) / 2
    on_rock = lake.bedrock(rock=REFERENCE, q=Q).sources
    assert on_rock["stress_drop_pa"].median() == pytest.approx(np.median(planted), rel=0.5)


def test_the_references_kappa_and_crust_multiply_every_site(trapped):
    _, lake = trapped(n_events=6)
    layers = pl.DataFrame({"thickness_m": [None], "vs_m_s": [875], "density_kg_m3": [2700]})
    for method, options in (("ssr", {"q": Q}), ("invert", {})):
        run = getattr(lake, method)
        plain = run(reference=REFERENCE, **options).amplification
        known = run(
            reference=REFERENCE, reference_profile=layers, reference_kappa_s=0.02, **options
        )
        factor = 2 * np.exp(-np.pi * 0.02 * plain["frequency_hz"])
        np.testing.assert_allclose(
            known.amplification["amplification"], plain["amplification"] * factor, 1e-6
        )


def test_a_quarter_wavelength_that_ends_in_the_half_space():
    profile = (Layer(30, 300, 2000, 0), Layer(0, 1000, 2500, 0))
    depth_m = 30 + 1000 * (0.25 - 0.1)
    mean_vs, mean_density = depth_m / 0.25, (30 * 2000 + 150 * 2500) / depth_m
    found = quarter_wavelength(profile, np.array([1.0, 10]), 2700 * 3500)
    np.testing.assert_allclose(
        found**2, 2700 * 3500 / np.array([mean_vs * mean_density, 300 * 2000])
    )


def test_known_moments_fix_the_level(trapped):
    network, lake = trapped()
    doubled = pl.DataFrame({"frequency_hz": [0.1, 40], "amplification": [3.0, 3.0]})
    known = lake.sql("SELECT event_id, magnitude AS mw FROM events WHERE magnitude < 4.5")
    result = lake.invert(reference=REFERENCE, reference_amplification=doubled, known_mw=known)
    assert abs(network.site_errors(result.amplification)["error"].median()) < 0.06
    assert (
        result.sources.join(known, on="event_id")
        .select(pl.col("mw") - pl.col("mw_right"))
        .median()
        .item()
    ) == pytest.approx(0, abs=1e-6)


def test_the_flat_station_ranks_first_among_references(trapped):
    _, lake = trapped()
    assert lake.invert().candidates[0, "station_id"] == REFERENCE
    assert lake.query("references", target="S05")[0, "reference_id"] == REFERENCE
