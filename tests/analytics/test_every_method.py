"""What holds for each method, with its section of the demo's study."""

import json
import re

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sitelake
from sitelake.analytics.methods import METHODS
from sitelake.analytics.options import describe
from sitelake.cli import cli
from sitelake.study import read_study
from support import ROOT, files_of

each = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
QUICKER = {"bootstrap": 0, "permutations": 0, "max_hz": 4, "cell_km": 5, "window_s": 120}


@each
def test_it_has_its_folders_command_signature_and_page(method):
    folder = method.package.rpartition(".")[2]
    assert list((ROOT / "queries" / folder).rglob("*.sql"))
    assert list((ROOT / "tests" / "analytics" / folder).glob("test_*.py"))
    assert (ROOT / "docs" / "methods" / f"{method.name}.md").exists()
    flags = {flag for x in cli.commands[method.name].params for flag in x.opts}
    assert flags >= {
        "--name",
        "--no-store",
        "--show-sql",
        *(x.flag for x in describe(method.options)),
    }
    assert getattr(sitelake.Lake, method.name).__annotations__["options"].__args__ == (
        method.options,
    )


@each
def test_it_runs_named_or_unstored_and_its_script_runs_in_bare_duckdb(method, demo_folder):
    lake, analyses = (
        sitelake.open(demo_folder / "lake", progress=False),
        read_study(demo_folder / "study.toml").analyses,
    )
    options = dict(analyses)[method.name]
    options |= {k: x for k, x in QUICKER.items() if k in method.options.__annotations__}
    run, shown = getattr(lake, method.name), lake.status().results

    before = files_of(lake.path)
    unstored = run(**options, no_store=True)
    assert files_of(lake.path) == before and unstored.run_id is None

    script = lake.show_sql(method.name, **options)
    assert lake.status().all_results["run_id"].max() == shown["run_id"].max()
    named = run(**options, name="mine")
    assert_frame_equal(lake.status().results.drop("stale"), shown.drop("stale"))
    assert lake.result("mine").run_id == named.run_id and not named.stale
    assert set(lake.sql("FROM all_results WHERE name LIKE 'mine%'")["method"]) <= set(method.tags)
    assert len(named.table) and ("recipe" in named.settings) == bool(named.recipe)
    assert_frame_equal(unstored.table, named.table)

    pasted = duckdb.connect().sql(script).pl()
    if "The rest is done in NumPy" in script:
        assert len(pasted) > 2
    else:
        keys = [x for x, kind in pasted.schema.items() if kind == pl.String or x == "frequency_hz"]
        assert_frame_equal(pasted.sort(keys), named.table.sort(keys), rel_tol=1e-5)
    assert "not stored" in repr(unstored)


def test_the_report_shows_named_results_beside_the_others(demo_folder):
    lake = sitelake.open(demo_folder / "lake", progress=False)
    near = lake.psr(name="near", max_separation_km=20, permutations=0)
    lake.ssr(reference="SYN007", name="east")
    page = lake.report(demo_folder / "report.html").read_text("utf-8")
    report, _ = json.JSONDecoder().raw_decode(page, page.index('{"title":'))
    blocks = {x["title"]: x for x in report["sections"]["PSR"]}
    own, usual = blocks["Pairs, nearest first (near)"], blocks["Pairs, nearest first"]
    assert len(own["rows"]) == len(near.pairs) / 2 < len(usual["rows"])
    assert len(lake.sql(report["sql"][own["query"]])) == len(own["rows"])
    assert report["settings"][own["methods"][0]]["max_separation_km"] == 20
    curves = json.loads(dict(report["stations"])["SYN002"])[0]["series"]
    assert {"ssr over SYN001", "east over SYN007"} <= {x["name"] for x in curves}


def test_the_layers_around_the_methods_import_none():
    folders = "|".join(x.package.rpartition(".")[2] for x in METHODS.values())
    paths = [x for layer in ("app", "lake", "etl") for x in (ROOT / layer).rglob("*.py")]
    naming = [x for x in paths if re.search(rf"analytics\.({folders})\b", x.read_text("utf-8"))]
    assert [x.parent.name for x in naming] == [
        "synthetic"
    ]  # The demo checks each against its truth.
