import numpy as np
import polars as pl
import pytest

import sitelake
from sitelake.lake.writer import writing

F = np.geomspace(0.3, 20, 300)


def store(lake, method, curves, reference="SYN001"):
    rows = pl.concat(
        pl.DataFrame({"station_id": code, "frequency_hz": F, "amplification": x})
        for code, x in curves.items()
    ).with_columns(method=pl.lit(method), sensor=pl.lit("surface"), reference=pl.lit(reference))
    with writing(lake.path, "test", {}) as writer:
        writer.commit_results(
            writer.stage_results({method: {"site_amplification": rows}}), [method]
        )


def test_planted_disagreement_is_measured(planted):
    hill = 1 + 4 * np.exp(-(np.log(F / 1.5) ** 2) * 8)
    store(planted, "inversion", {"SYN001": F**0, "SYN002": hill})
    store(
        planted,
        "bedrock",
        {"SYN001": 7 * F, "SYN002": 7 * F * hill * np.where(F > 4.05, 2.5, 1)},
        "bedrock",
    )
    result = planted.compare()
    rows = {
        x["band"]: x for x in result.agreement.filter(station_id="SYN002").iter_rows(named=True)
    }
    assert (rows["all"]["method_a"], rows["all"]["method_b"]) == ("bedrock", "inversion")
    assert (rows["all"]["within_2"], rows["all"]["within_3"]) == (pytest.approx(49 / 81), 1)
    assert (rows["1-2"]["pearson_r"], rows["8-16"]["median_ratio"]) == pytest.approx((1, 2.5))
    assert (rows["peak"]["peak_a_hz"], rows["peak"]["peak_b_hz"]) == pytest.approx(
        (1.5, 1.5), rel=0.03
    )
    assert result.curves["reference"].unique().item() == "SYN001"


def test_the_methods_agree_on_planted_data_and_each_has_a_figure(planted, world, tmp_path):
    results = [
        planted.ssr(reference="SYN007", q=world.q),
        planted.invert(),
        planted.bedrock(rock="SYN001"),
    ]
    results.append(planted.compare(reference="SYN001"))
    pooled = results[-1].agreement.filter(pl.col("station_id").is_null(), band="all")
    assert len(pooled) == 6
    assert pooled["within_2"].min() == 1
    assert pooled["pearson_r"].min() > 0.98
    for result in results[1:]:
        assert any(axes.get_title().startswith("SYN002") for axes in result.plot().axes)


def test_it_needs_two_methods_and_a_reference_in_both(planted):
    planted.ssr(reference="SYN001", stations="SYN002")
    with pytest.raises(sitelake.AnalysisError, match="not two methods to compare, only ssr"):
        planted.compare()
    planted.invert()
    with pytest.raises(sitelake.AnalysisError, match="ssr has no curve for SYN004"):
        planted.compare(reference="SYN004")
