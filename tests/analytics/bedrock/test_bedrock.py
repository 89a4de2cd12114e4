import numpy as np
import polars as pl
import pytest

import sitelake
from sitelake.synthetic import checks
from support import write


def test_rock_comes_out_as_one_and_soil_as_planted(patchy, patchy_world):
    result = patchy.bedrock(rock="SYN001", q=patchy_world.q)
    errors = checks.site_recovery(patchy_world, result.amplification.filter(method="bedrock"))
    assert errors["median_error_log10"].max() < 0.08
    rock = result.amplification.filter(
        pl.col("frequency_hz").is_between(0.7, 10), method="bedrock", station_id="SYN007"
    )
    assert rock["amplification"].log10().abs().max() < 0.08
    assert "events with no source" in result.notes[-1]


def test_moments_from_rock_stations(planted, world):
    sources = planted.bedrock(rock=["SYN001", "SYN007"], q=world.q).sources
    errors = checks.source_errors(world, sources)
    assert errors["moment_error_log10"].abs().median() < 0.1
    assert errors["corner_error_log10"].abs().median() < 0.1


def test_equals_tsurugis_equations_in_their_own_units(planted, inbox):
    event, km = planted.sql(
        "SELECT event_id, hypocentral_km FROM records WHERE station_id = 'SYN004'"
    ).row(0)
    write(inbox, {"s.csv": f"Event,Moment (dyne cm),fc (Hz)\n{event},2.118e23,1.2\n"})
    curves = planted.bedrock(sources=inbox / "s.csv", q=(37, 0.84), vs_km_s=3.6).amplification
    observed = planted.sql(
        "FROM spectra WHERE recipe = 's-wave' AND event_id = $e "
        "AND station_id = 'SYN004' AND usable ORDER BY frequency_hz",
        {"e": event},
    )
    f, x, beta, m0 = observed["frequency_hz"].to_numpy(), km * 1e5, 3.6e5, 2.118e23
    c = 0.63 * 2 / (4 * np.pi * 2.7 * beta**3)
    bedrock = (
        c
        * m0
        * (2 * np.pi * f) ** 2
        / (1 + (f / 1.2) ** 2)
        / x
        * np.exp(-np.pi * f * x / (37 * f**0.84 * beta))
    )
    case_1 = 100 * 2**0.5 * observed["amp_h"].to_numpy() / bedrock
    case_2 = case_1 * (1 + (f / (7.31e3 * m0**-0.12)) ** 2)
    for method, expected in (("bedrock", case_1), ("bedrock_fmax", case_2)):
        np.testing.assert_allclose(
            curves.filter(method=method, station_id="SYN004")["amplification"], expected, rtol=1e-5
        )


def test_sources_and_q_from_the_lake_and_ratios_to_a_reference(planted, world):
    inversion = planted.invert(reference="SYN001")
    for sources in ("magnitude", "inversion"):
        result = planted.bedrock(sources=sources, reference="SYN007")
        assert result.settings["q"] == pytest.approx(
            inversion.q_fit.select("q0", "exponent").row(0)
        )
        assert result.sources["basis"].unique().item() == sources
        relative = result.amplification.filter(method="bedrock_relative")
        assert checks.site_recovery(world, relative)["median_error_log10"].max() < 0.05
    planted.bedrock(sources="magnitude")
    assert "bedrock_relative" not in planted.sql("FROM site_amplification")["method"]


def test_a_table_of_sources_is_matched_to_events_and_assumed_corners_are_not_reported(
    planted, inbox
):
    first, second = planted.sql("FROM events ORDER BY event_id")["event_id"][:2]
    path = inbox / "s.csv"
    path.write_text(f"event,mw,fc\n{first[:15]},4.5,\n{second},4.5,2\nnobody,5,1")
    result = planted.bedrock(sources=path, q=(114, 0.92), min_events=1)
    assert result.sources.select("event_id", "corner_hz").rows() == [(first, None), (second, 2)]
    assert result.sources["stress_drop_pa"].null_count() == 1
    assert "The lake has no event nobody of s.csv." in result.notes
    path.write_text("event,mw\nnobody,5")
    with pytest.raises(sitelake.InputError, match="none of its events"):
        planted.bedrock(sources=path, rock="SYN001", q=(114, 0.92))


def test_ssr_and_psr_take_their_site_terms_from_either(planted, world):
    planted.invert(reference="SYN001")
    planted.bedrock(rock="SYN001")
    for method in ("inversion", "bedrock"):
        curves = planted.psr(site_terms=method).curves.filter(selection="all")
        assert curves["psr"].log10().abs().median() < 0.03
        absolute = planted.ssr(reference="SYN004", q=world.q, reference_amplification=method)
        assert (
            checks.site_recovery(world, absolute.amplification)["median_error_log10"].max() < 0.08
        )


def test_it_needs_sources(planted):
    with pytest.raises(sitelake.InputError, match="give --rock stations"):
        planted.bedrock(q=(100, 1))
