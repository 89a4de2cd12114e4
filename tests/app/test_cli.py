import io
import json
import subprocess
import sys

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sitelake
from sitelake.cli import cli
from support import nied, write


def test_from_a_folder_to_amplification_in_two_commands(run, inbox, tmp_path):
    write(inbox, nied(n_events=3, n_sites=3))
    status, out, err = run("ingest", tmp_path / "lake", inbox)
    assert (status, out) == (0, "")
    assert "3 events, 3 stations and 12 records" in err
    figure = tmp_path / "ssr.svg"
    status, out, _ = run(
        "ssr", tmp_path / "lake", "--reference", "SYN001", "--format", "csv", "--plot", figure
    )
    assert pl.read_csv(io.StringIO(out))["station_id"].n_unique() == 3
    assert "SYNH03" in figure.read_text()


def test_flags_reach_the_analysis(run, planted, tmp_path):
    flags = (
        "--station",
        "SYN001,SYN002",
        "--station",
        "SYN004",
        "--q",
        "80,0.5",
        "--band-hz",
        "1,4",
    )
    status, _, err = run(
        "psr", planted.path, *flags, "-o", tmp_path / "p.parquet", "--plot", tmp_path / "p.png"
    )
    assert (status, "Mantel" in err) == (0, True)
    expected = planted.psr(
        stations=["SYN001", "SYN002", "SYN004"], q=(80, 0.5), band_hz=(1, 4)
    ).pairs
    assert pl.read_parquet(tmp_path / "p.parquet")["sigma_log10"].to_list() == pytest.approx(
        expected["sigma_log10"].to_list()
    )
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_sql_in_each_format(run, planted, inbox):
    sql = "SELECT count(*) AS n, ['a', 'b'] AS flags, $x AS x FROM events"
    assert run("sql", planted.path, sql, "-p", "x=1")[1].split()[:4] == ["n", "flags", "x", "40"]
    assert (
        run("sql", planted.path, sql, "-p", "x=", "--format", "csv")[1]
        == 'n,flags,x\n40,"[""a"", ""b""]",""\n'
    )
    write(inbox, {"q.sql": sql.encode("utf-16")})
    out = run("sql", planted.path, "-f", inbox / "q.sql", "-p", "x=y", "--format", "json")[1]
    assert json.loads(out) == [{"n": 40, "flags": ["a", "b"], "x": "y"}]


def test_status_schema_and_query(run, planted):
    assert "Recipe s-wave: 480 records" in run("status", planted.path)[1]
    assert "sediment_m" in run("schema", planted.path, "stations")[1]
    assert "best reference" in run("query", planted.path)[1]
    shown = run("query", planted.path, "references", "--show")[1]
    pasted = planted.sql(shown, {"target": "SYN002", "min_events": 1})
    assert_frame_equal(pasted, planted.query("references", target="SYN002"), rel_tol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("ssr",), "reference is required"),
        (("ssr", "--reference", "SYN001", "--q", "100"), "q"),
        (("psr", "--min-events", "many"), "min_events is 'many'"),
        (("psr", "--plot", "x.bmp"), "should end in .png"),
        (("sql", "SELEC 1"), "syntax error"),
        (("ingest", "nowhere"), "nowhere does not exist"),
    ],
)
def test_an_error_is_a_message_and_a_failure(run, planted, arguments, message):
    status, out, err = run(arguments[0], planted.path, *arguments[1:])
    assert (bool(status), out) == (True, "")
    assert message in err
    assert "Traceback" not in err
    assert "Unexpected" not in err


def test_debug_lets_the_error_through(run, tmp_path):
    with pytest.raises(sitelake.LakeError, match="there is no lake"):
        run("status", tmp_path / "none", "--debug")


@pytest.mark.parametrize("command", cli.commands)
def test_every_help_has_an_example(run, command):
    assert f"sitelake {command} " in run(command, "--help")[1].partition("Example:")[2]


def test_help_loads_nothing_heavy():
    code = "import sys, sitelake.cli; print({'numpy', 'polars', 'duckdb', 'pyarrow'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
