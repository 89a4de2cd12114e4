"""Results side by side, by name or by run."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sitelake
from support import write


def shown(lake):
    return lake.sql("SELECT DISTINCT reference FROM site_amplification")["reference"].to_list()


def test_the_tables_show_one_result_and_an_unnamed_one_yields_to_no_name(planted):
    planted.ssr(reference="SYN002", name="a")
    planted.ssr(reference="SYNH03", name="b")
    assert shown(planted) == ["SYNH03"]
    plain = planted.ssr(reference="SYN001")
    again = planted.ssr(reference="SYN004", name="a", recipe="whole-record")
    assert shown(planted) == ["SYN001"] and planted.result("ssr").run_id == plain.run_id
    every = "SELECT DISTINCT method, reference, recipe FROM amplifications ORDER BY 1"
    assert planted.sql(every).rows() == [
        ("a", "SYN004", "whole-record"),
        ("b", "SYNH03", "s-wave"),
        ("ssr", "SYN001", "s-wave"),
    ]
    planted.remove(runs=[again.run_id, plain.run_id])
    assert shown(planted) == ["SYNH03"] and planted.result("ssr").name == "b"
    with pytest.raises(sitelake.InputError, match="no result of a"):
        planted.result("a")


def test_a_name_or_a_number_serves_as_a_method_and_hands_on_staleness(planted):
    first = planted.ssr(reference="SYN001", name="rock", q=(114, 0.92))
    planted.ssr(reference="SYN001", q=(20, 0))
    by_name, by_run = (
        planted.psr(
            site_terms=x,
            name=f"of_{x}",
            permutations=0,
            stations="SYN002,SYNH03",
            recipe="s-wave",
            band_hz=(1, 5),
        )
        for x in ("rock", first.run_id)
    )
    assert_frame_equal(by_name.curves, by_run.curves)
    assert by_name.curves.filter(selection="all")["psr"].log10().abs().median() < 0.01
    agreement = planted.compare(methods=["rock", first.run_id, "ssr"]).agreement
    overall = agreement.filter(pl.col("station_id").is_null(), band="all", method_b="rock")
    ratios = dict(overall.select("method_a", "median_ratio").rows())
    assert ratios[str(first.run_id)] == pytest.approx(1) != ratios["ssr"]
    planted.ssr(reference="SYN002", name="rock")
    assert "rock, on which" in by_name.stale and not by_run.stale


@pytest.mark.parametrize("name", ["inversion", "12", "a b", "a:b", "magnitude", "taken"])
def test_a_name_that_would_be_ambiguous_is_refused(planted, name):
    if name == "taken":
        planted.intensity(name=name, stations="SYN001")
    with pytest.raises(sitelake.InputError, match="name"):
        planted.ssr(reference="SYN001", name=name)


def test_named_sections_of_a_study_both_stand(planted, tmp_path):
    sections = "".join(
        f'[[ssr]]\nname = "to_{x}"\nreference = "{x}"\n' for x in ("SYN001", "SYN007")
    )
    study = write(tmp_path, {"s.toml": f'lake = "planted"\n{sections}[compare]\n'}) / "s.toml"
    results = sitelake.run(study, progress=False).results
    assert results["to_SYN007"].table[0, "reference"] == "SYN007"
    assert set(results["compare"].curves["method"]) == {"to_SYN001", "to_SYN007"}
    assert all(x.endswith("up to date") for x in sitelake.run(study, progress=False).steps)


def test_a_file_outranks_a_name_and_a_name_does_not_hide_its_component(planted, inbox, monkeypatch):
    planted.ssr(reference="SYN001", component="ud", name="rock")
    by_name = planted.ssr(reference="SYN002", reference_amplification="rock")
    assert "other_component" in by_name.warnings["code"]
    monkeypatch.chdir(write(inbox, {"rock": "frequency_hz,amplification\n0.1,7\n50,7\n"}))
    by_file = planted.ssr(reference="SYN002", reference_amplification="rock").table
    assert by_file.filter(station_id="SYN002")["amplification"].to_numpy() == pytest.approx(7)


def test_a_map_of_f0_takes_the_result_that_is_named_and_no_other(planted):
    planted.hvsr()
    high = planted.hvsr(name="high", band_hz=(5, 20))
    for which in ("high", high.run_id):
        assert planted.map(quantity="f0", method=which, cell_km=5).validation["observed"].min() >= 5
    assert planted.map(quantity="f0", cell_km=5).validation["observed"].min() < 2
    with pytest.raises(sitelake.InputError, match="hihg is no result of hvsr"):
        planted.map(quantity="f0", method="hihg")
