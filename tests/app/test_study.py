import re
import shutil
import tomllib

import pytest

import sitelake
from sitelake.analytics.methods import METHODS
from sitelake.study import read_study
from support import ROOT, nied, write

STUDY = """
[[ingest]]
paths = "in"

[recipes.coarse]
grid.count = 30

[filters]
min_magnitude = 3

[ssr]
reference = "SYN001"
recipe = "coarse"

[psr]
site_terms = "ssr"

[hvsr]

[report]
"""


def redone(path):
    steps = sitelake.run(path, progress=False).steps
    return [
        x.partition(":")[0]
        for x in steps
        if not re.search(r"up to date|\b0 new records, 0 up|: 0 records", x)
    ]


def test_a_second_run_does_only_what_changed(inbox, tmp_path):
    write(inbox, nied(n_events=3))
    path = write(tmp_path, {"s.toml": STUDY}) / "s.toml"
    assert redone(path) == ["ingest", "ssr", "psr", "hvsr", "report"]
    manifest = (tmp_path / "lake/lake.json").read_bytes()
    assert redone(path) == []
    assert (tmp_path / "lake/lake.json").read_bytes() == manifest

    path.write_text(STUDY.replace('"SYN001"', '"SYN002"'))
    assert redone(path) == ["ssr", "psr", "report"]
    write(inbox, nied(n_events=4))
    assert redone(path) == ["ingest", "ssr", "psr", "hvsr", "report"]
    path.write_text(STUDY.replace("30", "40"))
    assert redone(path)[:2] == ["spectra", "ssr"]
    assert sitelake.open(tmp_path / "lake").result("ssr").settings["min_magnitude"] == 3


def test_a_changed_table_is_noticed(tmp_path):
    table = "latitude,longitude,intensity\n35,135,3\n35.1,135,4\n35,135.2,2\n"
    write(
        tmp_path,
        {"s.toml": '[map]\nobservations = "o.csv"\nhypocentre = [35, 135, 10]', "o.csv": table},
    )
    assert [redone(tmp_path / "s.toml") for _ in range(2)] == [["map"], []]
    write(tmp_path, {"o.csv": table.replace(",4", ",5")})
    assert redone(tmp_path / "s.toml") == ["map"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[hvsr]", "[hvrs]", "no section hvrs; did you mean hvsr"),
        ("reference", "refrence", r"\[ssr\]: there is no setting refrence; did you mean reference"),
        ("min_magnitude", "min_mag", r"\[filters\]: .* did you mean min_magnitude"),
        ("grid.count", "grid.cout", r"\[recipes.coarse\]: .* did you mean count"),
        ('"in"', '"out"', "out does not exist"),
        ('"ssr"', '"terms.csv"', r"terms\.csv does not exist"),
        ("[hvsr]", '[hvsr]\nreject = "all"', "reject is 'all', but should be 'none', "),
    ],
)
def test_a_mistake_is_named_before_anything_runs(inbox, tmp_path, old, new, message):
    write(tmp_path, {"s.toml": STUDY.replace(old, new)})
    with pytest.raises(sitelake.InputError, match=message):
        sitelake.run(tmp_path / "s.toml")
    assert not (tmp_path / "lake").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_a_study_saved_another_way(inbox, tmp_path, encoding):
    write(
        tmp_path,
        {
            "a.toml": STUDY,
            "b.toml": ("# 関東の観測点\n" + STUDY).replace("\n", "\r\n").encode(encoding),
        },
    )
    assert read_study(tmp_path / "b.toml") == read_study(tmp_path / "a.toml")


def test_init_writes_a_study_that_runs_and_lists_every_analysis(run, inbox, tmp_path):
    path = tmp_path / "study.toml"
    assert run("init", write(inbox, nied()), "-o", path)[0] == 0
    assert run("run", path)[0] == 0
    assert (tmp_path / "report.html").exists()
    uncommented = tomllib.loads(re.sub(r"(?m)^# (\[|\w[\w.]* = )", r"\1", path.read_text("utf-8")))
    assert set(METHODS) <= set(uncommented)
    assert uncommented["psr"]["q"] == [114, 0.92]
    assert "exists already" in run("init", inbox, "-o", path)[2]


@pytest.mark.parametrize(
    "example", sorted((ROOT / "examples").iterdir()), ids=lambda path: path.stem
)
def test_each_papers_study_runs_on_the_demos_archive(demo_folder, example):
    path = (
        write(demo_folder.parent, {f"examples/{example.name}": example.read_bytes()})
        / "examples"
        / example.name
    )
    shutil.move(
        demo_folder / "lake", read_study(path).lake.resolve()
    )  # Ingest need not be repeated.
    outcome = sitelake.run(path, progress=False)
    assert all(len(result.table) for result in outcome.results.values())
    assert (demo_folder / f"{example.stem}.html").exists()


def test_tables_that_disagree_do_not_make_every_run_start_over(inbox, tmp_path):
    write(inbox, nied())
    study = '[[ingest]]\npaths = "in"\nstations = "a.csv"\n[[ingest]]\nstations = "b.csv"\n[hvsr]'
    tables = {"a.csv": "station,vs30\nSYN001,100", "b.csv": "station,vs30\nSYN001,200"}
    path = write(tmp_path, tables | {"s.toml": study}) / "s.toml"
    assert (
        sitelake.run(path, progress=False).lake.sql("SELECT max(vs30) FROM stations").item() == 200
    )
    assert redone(path) == []
