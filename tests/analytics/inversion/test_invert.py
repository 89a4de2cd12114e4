from dataclasses import replace

import numpy as np
import polars as pl
import pykooh
import pytest

import sitelake
from sitelake.synthetic import checks
from sitelake.synthetic.archive import write_archive
from sitelake.synthetic.world import make_world
from support import real, write

BAND = pl.col("frequency_hz").is_between(*checks.BAND_HZ)


def worst_site(world, curves):
    return checks.site_recovery(world, curves)["median_error_log10"].max()


def test_sites_path_and_sources_are_recovered_with_40_percent_missing(
    patchy_inversion, patchy_world
):
    assert worst_site(patchy_world, patchy_inversion.amplification) < 0.05
    q0, exponent = patchy_inversion.q_fit.select("q0", "exponent").row(0)
    assert (q0, exponent) == (pytest.approx(114, rel=0.15), pytest.approx(0.92, abs=0.1))
    errors = checks.source_errors(patchy_world, patchy_inversion.sources)
    assert errors["moment_error_log10"].abs().quantile(0.9) < 0.1
    assert errors["corner_error_log10"].abs().median() < 0.05
    planted = np.median([x.stress_drop_pa for x in patchy_world.earthquakes])
    assert patchy_inversion.sources["stress_drop_pa"].median() == pytest.approx(planted, rel=0.2)


def test_intervals_cover_the_planted_sites_as_smoothed(patchy_inversion, patchy_world):
    bins, covered = np.fft.rfftfreq(4096, 0.01), []
    for site in patchy_world.sites[1:]:
        rows = patchy_inversion.amplification.filter(BAND, station_id=site.code)
        truth = pykooh.CachedSmoother(bins, rows["frequency_hz"].to_numpy(), 40)(
            site.amplification(bins)
        )
        covered += list(
            (rows["amplification_low"].to_numpy() <= truth)
            & (truth <= rows["amplification_high"].to_numpy())
        )
    assert np.mean(covered) == pytest.approx(0.95, abs=0.05)


def test_the_tables_add_up_to_the_observed_spectra(patchy, patchy_inversion):
    frames = {
        name: getattr(patchy_inversion, name)
        for name in ("amplification", "source_spectra", "q", "residuals")
    }
    error, count = patchy.sql(
        """SELECT max(abs(log10(amp_h / amplitude_m_s / amplification.amplification) - residual_log10
                          - log_path(frequency_hz, hypocentral_km, 1 / inverse_q, 0, 3.5))), count(*)
           FROM residuals JOIN records USING (record_id) JOIN q USING (frequency_hz)
           JOIN amplification USING (station_id, frequency_hz)
           JOIN source_spectra USING (event_id, frequency_hz)
           JOIN spectra USING (record_id, frequency_hz)""",
        **frames,
    ).row(0)
    assert error < 1e-5
    assert count > 90_000


def test_with_q_fixed_and_no_record_missing_it_is_the_spectral_ratio(planted, world):
    ratio, inverted = (
        planted.ssr(reference="SYN004", q=world.q),
        planted.invert(reference="SYN004", q=world.q),
    )
    a, b = (
        x.amplification.filter(pl.col("frequency_hz").is_between(1, 5)) for x in (ratio, inverted)
    )
    np.testing.assert_allclose(a["amplification"], b["amplification"], rtol=1e-5)
    assert inverted.q["status"].unique().item() == "fixed"


@pytest.mark.parametrize("references", [["SYN001", "SYN002", "SYN007"], None])
def test_the_references_geometric_mean_is_one(planted, references):
    curves = planted.invert(reference=references, weights="snr").amplification
    curves = curves.filter(pl.col("station_id").is_in(references)) if references else curves
    means = curves.group_by("frequency_hz").agg(pl.col("amplification").log().mean())
    np.testing.assert_allclose(means["amplification"], 0, atol=1e-9)


def test_a_known_curve_as_the_constraint(planted, world, inbox):
    f = np.geomspace(0.5, 12, 150)
    rows = "".join(
        f"{x},{y}\n" for x, y in zip(f, world.site("SYN002").amplification(f), strict=True)
    )
    write(inbox, {"g.csv": "frequency_hz,amplification\n" + rows})
    result = planted.invert(reference="SYN002", reference_amplification=inbox / "g.csv")
    assert worst_site(world, result.amplification) < 0.05


def test_the_vertical_is_kept_beside_the_horizontal(planted):
    planted.invert(reference="SYN001")
    vertical = planted.invert(reference="SYN001", component="ud")
    assert planted.sql("SELECT DISTINCT method FROM path_q ORDER BY 1")["method"].to_list() == [
        "inversion",
        "inversion_ud",
    ]
    at_resonance = vertical.amplification.filter(
        pl.col("frequency_hz").is_between(2.8, 3.1), station_id="SYN002"
    )
    assert at_resonance["amplification"].mean() == pytest.approx(1.05, abs=0.1)
    assert vertical.sources.is_empty()


def test_the_free_curve_finds_spreading_and_q(patchy, patchy_world, tmp_path):
    result = patchy.invert(reference="SYN001", attenuation="curve")
    assert worst_site(patchy_world, result.amplification) < 0.05
    rows = result.attenuation.filter(BAND)
    f, r = rows["frequency_hz"], rows["distance_km"]
    planted = np.exp(-np.pi * f * (r - r.min()) / (114 * f**0.92 * 3.5)) / r
    assert np.median(np.abs(np.log10(rows["attenuation"] / planted))) < 0.05
    assert result.q.is_empty()
    assert "1/R" in [x.get_label() for x in result.plot().axes[-4].lines]
    assert result.q_fit.select("q0", "exponent").row(0) == pytest.approx((114, 0.92), rel=0.15)


def test_q_is_averaged_over_window_lengths(planted):
    options = {"reference": "SYN001", "recipe": "s-wave-5s", "bootstrap": 0}
    mean = planted.invert(**options, q_windows_s=(4, 5)).q
    singles = [planted.invert(**options | {"recipe": x}).q for x in ("s-wave-5s+4s", "s-wave-5s")]
    short, long = (x.join(mean, on="frequency_hz", how="semi")["inverse_q"] for x in singles)
    assert not short.equals(long)
    np.testing.assert_allclose(mean["inverse_q"], (short + long) / 2)


def test_a_disconnected_network(planted):
    north = "station_id IN ('SYN001', 'SYN002', 'SYNH03')"
    apart = {"where": f"({north}) = (magnitude < 4.7)", "q": (114, 0.92)}
    result = planted.invert(reference="SYN001", **apart)
    assert set(result.amplification["station_id"]) == {"SYN001", "SYN002", "SYNH03"}
    assert any(x.startswith("Left out 7 stations (not connected): SYN004") for x in result.notes)
    assert result.dropped.filter(id="SYN004", reason="not connected")["n_frequencies"].item() > 150
    with pytest.raises(sitelake.AnalysisError, match="SYN001, SYN007 are not connected"):
        planted.invert(reference=["SYN001", "SYN007"], **apart)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": "NOPE"}, "no station NOPE"),
        ({"until": "2024-01-05"}, "too few events to invert"),
        (
            {"where": "station_id != 'SYN001' OR origin_time < '2024-01-05'"},
            "too few events at the reference SYN001",
        ),
        ({"q": (100, 1), "attenuation": "curve"}, "give one"),
    ],
)
def test_what_cannot_be_inverted_is_explained(planted, options, message):
    with pytest.raises(sitelake.SitelakeError, match=message):
        planted.invert(**{"reference": "SYN001"} | options)


def test_events_at_one_place_cannot_resolve_q(lake, inbox):
    world = make_world(n_events=5, n_sites=5)
    place = {"latitude": 36.9, "longitude": 140.5, "depth_km": 10.0}
    write_archive(
        replace(world, earthquakes=tuple(replace(x, **place) for x in world.earthquakes)), inbox
    )
    lake.ingest(inbox)
    with pytest.raises(sitelake.AnalysisError, match=r"cannot resolve Q.*--q"):
        lake.invert(reference="SYN001")
    assert lake.invert(reference="SYN001", q=world.q).amplification["station_id"].n_unique() == 5


def test_a_negative_q_is_never_printed(lake, inbox):
    write_archive(
        replace(make_world(n_events=12, n_sites=7), q=(-100, 1), scatter_log10=0.03), inbox
    )
    lake.ingest(inbox)
    result = lake.invert(reference="SYN001")
    assert result.q.filter(BAND).select("q", "status").unique().rows() == [(None, "negative")]
    assert result.q_fit.is_empty()
    assert any("Q comes out negative" in note for note in result.notes)
    with pytest.raises(sitelake.AnalysisError, match="the path needs Q"):
        lake.bedrock(rock="SYN001")


def test_ridgecrest_agrees_with_qopen(ridgecrest):
    folder, rock = real("ridgecrest/reference"), ["MPM", "WBM", "WMF"]
    ours = ridgecrest.invert(reference=rock).amplification
    qopen = pl.read_csv(folder / "site_amplification.csv").filter(
        pl.col("frequency_hz").is_in([1.5, 3.0, 6.0, 12.0])
    )
    found = [
        np.interp(
            f, *ours.filter(station_id=station).select("frequency_hz", "amplification").to_numpy().T
        )
        for station, f, _ in qopen.rows()
    ]
    logs = pl.col("amplification", "ours").log()
    both = qopen.with_columns(ours=np.array(found)).select(logs - logs.mean().over("frequency_hz"))
    assert len(both) == 128
    assert np.corrcoef(both.to_numpy().T)[0, 1] >= 0.78

    theirs = pl.read_csv(folder / "sources.csv", schema_overrides={"event_id": pl.String})
    sources = ridgecrest.bedrock(rock=rock).sources.join(theirs, on="event_id")
    assert len(sources) == 16
    assert (sources["mw"] - sources["mw_right"]).abs().median() <= 0.15


def test_a_window_beyond_a_recipes_limits_is_refused_before_it_is_stored(planted):
    with pytest.raises(sitelake.InputError, match="--q-windows-s"):
        planted.invert(q_windows_s=[4000])
    assert set(planted.status().recipes) == {"s-wave", "whole-record"}
