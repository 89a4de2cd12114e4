from itertools import combinations

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal, assert_series_equal
from scipy import stats

import sitelake
from sitelake.analytics.psr import analysis as psr
from sitelake.analytics.psr.mantel import mantel_p_value
from sitelake.synthetic.waves import simulate
from support import write

POOLED = pl.col("target_id").is_null()


@pytest.fixture(scope="module")
def plain(world):
    """Fukushima and Nagao's calculation in NumPy, from the simulated motion and not from the lake."""
    bins, f = np.fft.rfftfreq(16384, 0.01), np.linspace(0.2, 5, 97)
    parzen = np.sinc(280 / (151 * 0.2) * (bins - f[:, None]) / 2) ** 4
    parzen /= parzen.sum(axis=1, keepdims=True)
    levels, distances = {}, {}
    for record in (x for group in simulate(world) for x in group):
        motion = record.motion["surface"][:2]
        spectra = np.abs(np.fft.rfft(motion - motion.mean(axis=1, keepdims=True), 16384))
        r = record.earthquake.hypocentral_km(record.site)
        path = np.exp(-np.pi * f * r / (114 * f**0.92 * 3.5)) / r
        level = np.log10(parzen @ np.sqrt((spectra**2).mean(axis=0)) / path)
        levels.setdefault(record.site.code, []).append(level)
        distances.setdefault(record.site.code, []).append(r)
    pairs = {}
    for a, b in combinations(sorted(levels), 2):
        ratios, ra, rb = (
            np.subtract(levels[a], levels[b]),
            np.array(distances[a]),
            np.array(distances[b]),
        )
        for selection, keep in (
            ("all", ra > 0),
            ("equidistant", abs(ra - rb) <= 0.1 * (ra + rb) / 2),
        ):
            if keep.sum() >= 3:
                sigma = np.trapezoid(ratios[keep].std(axis=0, ddof=1), f) / 4.8
                pairs[a, b, selection] = keep.sum(), sigma
    return pairs


def test_every_pairs_sigma_agrees_with_numpy(planted, plain):
    pairs = planted.psr().pairs.filter(pl.col("target_id") < pl.col("reference_id"))
    ours = {row[:3]: row[4:6] for row in pairs.rows()}
    assert ours.keys() == plain.keys()
    for key, (count, sigma) in plain.items():
        assert ours[key] == (count, pytest.approx(sigma, rel=0.05)), key


def test_swapping_inverts_the_mean_and_keeps_sigma(planted, world):
    result = planted.psr(stations=["SYN001", "SYN002"])
    one, other = (result.curves.filter(target_id=x, selection="all") for x in ("SYN002", "SYN001"))
    np.testing.assert_allclose(one["psr"] * other["psr"], 1, rtol=1e-6)
    assert_series_equal(one["sigma_log10"], other["sigma_log10"], rel_tol=1e-12)
    soil_over_rock = one["psr"] / world.site("SYN002").amplification(one["frequency_hz"].to_numpy())
    assert np.median(np.abs(np.log10(soil_over_rock))) < 0.03


def test_site_terms_shift_the_mean_to_one_and_leave_the_dispersion(planted, world, inbox):
    f = np.geomspace(0.1, 20, 300).round(5)
    rows = [
        f"{x.code},{a},{b}\n"
        for x in world.sites[:4]
        for a, b in zip(f, x.amplification(f), strict=True)
    ]
    write(inbox, {"g.csv": "station_id,frequency_hz,amplification\n" + "".join(rows)})
    bare = planted.psr(stations=[x.code for x in world.sites[:4]])
    corrected = planted.psr(site_terms=inbox / "g.csv")
    assert "lack of site terms: SYN005" in corrected.notes[0]
    np.testing.assert_allclose(corrected.pairs["sigma_log10"], bare.pairs["sigma_log10"])
    ours, theirs = (x.curves["psr"].log10().abs().median() for x in (corrected, bare))
    assert ours < 0.03 < theirs


def test_dispersion_against_separation(planted, world):
    result = planted.psr()
    pairs = result.pairs.filter(selection="all")
    once = pairs.filter(pl.col("target_id") < pl.col("reference_id"))
    for rows, which in (
        (once, POOLED),
        (pairs.filter(target_id="SYN004"), pl.col("target_id") == "SYN004"),
    ):
        x, y = rows["separation_km"], rows["sigma_log10"]
        line = stats.linregress(x, y)
        expected = len(rows), line.slope, line.intercept, line.rvalue, stats.spearmanr(x, y)[0]
        assert result.distance.filter(which, selection="all").row(0)[2:7] == pytest.approx(expected)
    pooled = result.distance.filter(POOLED, selection="all").row(0, named=True)
    assert pooled["pearson_r"] > 0.8
    assert pooled["p_value"] <= 0.01
    assert once["separation_km"].max() == pytest.approx(world.separations_km().max(), rel=1e-5)


def test_mantel_is_not_fooled_by_pairs_that_share_stations():
    """One noisy station raises all its pairs. A test that takes pairs as independent sees a trend."""
    random, (first, second) = np.random.default_rng(0), np.triu_indices(12, 1)
    ours, naive = [], []
    for _ in range(200):
        places, own = random.standard_normal((12, 2)), random.standard_normal(12)
        separations = np.linalg.norm(places[:, None] - places, axis=2)
        values = own[first] + own[second]
        ours.append(mantel_p_value(first, second, values, separations, 99) <= 0.05)
        naive.append(stats.pearsonr(separations[first, second], values).pvalue <= 0.05)
    assert 0.01 <= np.mean(ours) <= 0.1 < 0.2 < np.mean(naive)


def test_limits_on_pairs(planted):
    assert planted.psr(max_separation_km=5).pairs["target_id"].n_unique() == 3
    with pytest.raises(sitelake.AnalysisError, match="within --max-separation-km share 3 events"):
        planted.psr(max_separation_km=0.1)
    with pytest.raises(sitelake.InputError, match="reaches beyond recipe"):
        planted.psr(band_hz=(1, 50))


def test_a_pair_seen_over_little_of_the_band_has_no_sigma(planted):
    pairs = planted.psr(recipe="s-wave", band_hz=(0.1, 0.35)).pairs
    assert pairs["coverage"].max() < 0.5
    assert pairs["sigma_log10"].is_null().all()


def test_ridgecrest(ridgecrest):
    pairs = ridgecrest.psr().pairs.filter(selection="all")
    assert len(pairs) == 32 * 31
    assert pairs["sigma_log10"].is_between(0.05, 0.5).all()


def test_the_large_network_path_gives_what_the_sql_gives(patchy, patchy_inversion, monkeypatch):
    options = {"recipe": "s-wave", "site_terms": "inversion", "min_snr": 30, "min_events": 5}
    in_sql = patchy.psr(**options)
    monkeypatch.setattr(psr, "MOST_RATIOS_IN_SQL", 0)
    in_numpy = patchy.psr(**options)
    assert in_sql.curves["n_events"].n_unique() > 20
    for table in ("pairs", "curves", "distance"):
        assert_frame_equal(
            getattr(in_numpy, table), getattr(in_sql, table), rel_tol=1e-4, abs_tol=1e-6
        )


def test_of_too_many_pairs_the_nearest_are_kept(planted):
    result = planted.psr(max_pairs=3)
    assert set(result.pairs["target_id"]) == {"SYN001", "SYN002", "SYNH03"}
    assert result.notes[0].startswith("Using 3 of 45 pairs, those within 4.6")
