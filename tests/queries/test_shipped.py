import numpy as np
import pytest

import sitelake
from sitelake import queries


def test_references_are_ranked_by_nearness_events_and_dispersion(planted):
    before = planted.query("references", target="SYN002")
    assert before["reference_id"][:2].to_list() == ["SYN001", "SYN007"]  # on rock, near and far
    assert before["sigma_log10"].is_null().all()
    pairs = planted.psr().pairs
    ranked = planted.query("references", target="SYN002")
    best = ranked.row(0, named=True)
    assert (len(ranked), best["rank"], best["reference_id"], best["common_events"]) == (
        9,
        1,
        "SYN001",
        40,
    )
    assert (
        best["sigma_log10"]
        == pairs.filter(target_id="SYN002", selection="all")["sigma_log10"].min()
    )


def test_site_peaks_finds_the_quarter_wavelength(planted):
    planted.ssr(reference="SYN001")
    peaks = dict(planted.query("site-peaks").select("station_id", "peak_hz").rows())
    assert peaks["SYN002"] == pytest.approx(300 / (4 * 25), rel=0.05)
    assert "SYN001" not in peaks


def test_coverage_and_usable_band(planted):
    assert planted.query("coverage")["n_events"].to_list() == [40] * 12
    assert planted.query("usable_band")["lowest_hz"].median() == pytest.approx(0.3, abs=0.02)


def test_every_query_says_what_it_answers_and_declares_its_parameters(planted):
    import duckdb

    assert planted.query()["name"].to_list() == list(queries.shipped_queries())
    for query in queries.shipped_queries().values():
        assert query.question.endswith("?")
        assert duckdb.extract_statements(query.sql)[-1].named_parameters == query.defaults.keys()


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("refs", {}, "no query refs"),
        ("references", {}, "needs --param target=VALUE"),
        ("references", {"traget": "x"}, "did you mean target"),
        ("references", {"target": "NOPE"}, "no station NOPE"),
    ],
)
def test_mistakes(planted, name, params, message):
    with pytest.raises(sitelake.InputError, match=message):
        planted.query(name, **params)


def test_band_amplification_against_a_station_column(planted, world):
    planted.ssr(reference="SYN001", q=world.q)
    rows = planted.query("band_amplification", column="sediment_m", low_hz=0.4)
    f = np.geomspace(0.4, 1, 30)
    truth = {x.code: np.exp(np.log(x.amplification(f)).mean()) for x in world.sites}
    assert dict(rows.select("station_id", "amplification").rows()) == pytest.approx(truth, rel=0.15)
    expected = np.corrcoef(rows["value"], np.log(rows["amplification"]))[0, 1]
    assert rows["pearson_r"][0] == pytest.approx(expected)
    assert (
        planted.plot_query("band_amplification", column="sediment_m").axes[0].get_xlabel()
        == "sediment_m"
    )
    assert planted.query("band_amplification", column="sensor")["pearson_r"].is_null().all()


def test_the_rock_sites_are_the_flattest(planted, world):
    planted.bedrock(sources="magnitude", q=world.q)
    assert set(planted.query("flat_sites", method="bedrock")["station_id"][:2]) == {
        "SYN001",
        "SYN007",
    }
    assert len(planted.plot_query("flat_sites").axes) == 2


def test_a_wrong_q_shows_as_a_trend_of_residuals_with_distance(planted, world):
    def rise(q):
        planted.invert(reference="SYN001", q=q, bootstrap=0)
        means = planted.query("residual_trends").filter(variable="hypocentral_km")["mean_log10"]
        return means[-1] - means[0]

    assert abs(rise(world.q)) < 0.03 < 0.1 < rise((20, 0.9))
    assert len(planted.plot_query("residual_trends").axes) == 3
