"""Who may ask the server, and what its console may do."""

import re
import shutil
import socket
from urllib.parse import urlsplit

import psutil
import requests

import sitelake
from buckets import opened, upload
from sitelake.explorer import console, serving
from sitelake.explorer.routes import application
from support import ROOT, files_of


def client(address):
    base, _, token = address.partition("?token=")

    def ask(path, body=None, **headers):
        with requests.Session() as session:
            session.trust_env = False
            headers = {"X-Sitelake-Token": token} | headers
            return session.request(
                "POST" if body else "GET", base + path, json=body, headers=headers
            )

    return ask


def test_it_listens_on_loopback_and_wants_its_token_host_and_origin(small, address):
    ask, port = client(address), urlsplit(address).port
    own = {x.laddr.ip for x in psutil.Process().net_connections() if x.laddr.port == port}
    assert own == {"127.0.0.1"}
    before, rules = files_of(small.path), list(application(small, None, "").url_map.iter_rules())
    assert len(rules) > 8
    for rule in (x for x in rules if x.endpoint != "asset"):
        path = re.sub("<.*>", "overview", rule.rule[1:])
        body = {"sql": "SELECT 1"} if "POST" in rule.methods else None
        for token in ("", "wrong", "é"):
            assert ask(path, body, **{"X-Sitelake-Token": token}).status_code == 401
        for host in ("other.test", f"127.0.0.1.other.test:{port}"):
            assert ask(path, body, Host=host).status_code == 403
        for origin in ("http://other.test", "null", f"http://127.0.0.1:{port + 1}"):
            assert ask(path, body, Origin=origin).status_code == 403
    assert files_of(small.path) == before
    assert ask("api/state", Host="localhost:9", Origin="http://localhost:9").ok
    assert ask("routes.py").status_code == ask("..%2Fapi.py").status_code == 404
    assert "SYN" not in ask("").text
    assert ask("api/edit", {"kind": "S", "record": "x/y", "time": []}).status_code == 400


def test_the_console_reads_the_lake_and_nothing_else(small, address, tmp_path):
    ask, outside = client(address), tmp_path / "outside.csv"
    outside.write_text("a\n1\n")
    own = str(next((small.path / "records").glob("*.parquet"))).replace("'", "''")
    before = files_of(tmp_path)
    for sql, rows in {
        "-- é;\nSELECT count(*), 'é;' FROM records; -- the end": [[9, "é;"]],
        "CREATE TEMP VIEW a AS FROM observations(); SELECT count(DISTINCT record_id) FROM a": [[8]],
        "-- not stations\nSELECT count(*) FROM events": [[4]],
        "SELECT NULL::DATE, DATE '1923-09-01'": [[None, "1923-09-01"]],
        "SELECT count(*) > 0 FROM ssr('SYN001')": [[True]],
        "SELECT 'inf'::DOUBLE, 2 ** 0.5 > 1, [1, 2], 9007199254740993": [
            [None, True, "[1, 2]", "9007199254740993"]
        ],
    }.items():
        assert ask("api/sql", {"sql": sql}).json().get("rows") == rows, sql
    assert len(ask("api/sql", {"sql": "DESCRIBE events"}).json()["rows"]) == 7
    for sql, words in {
        f"FROM '{outside}'": "only the lake's tables",
        f"FROM read_text('{outside}')": "only the lake's tables",
        f"FROM glob('{tmp_path}/*')": "only the lake's tables",
        f"CREATE TEMP TABLE a AS FROM read_csv('{outside}'); FROM a": "only the lake's tables",
        f"COPY records TO '{own}'; SELECT 1": "only reads",
        f"EXPLAIN ANALYZE COPY records TO '{own}'": "only reads",
        f"FROM query($$COPY records TO '{own}'$$)": "single SELECT",
        f"ATTACH '{tmp_path}/new.db'; SELECT 1": "only reads",
        "SET enable_external_access = true; SELECT 1": "only reads",
        "CREATE /* TEMP VIEW */ TABLE a (b INT); SELECT 1": "only reads",
        "FROM enable_logging(storage = 'stdout')": "locked",
        "SELECT 1) LIMIT 1; SELECT (1": "syntax error",
        " ": "only reads",
        "PIVOT records ON sensor USING count(*)": "needs its values",
        "SELECT 'infinity'::TIMESTAMP": "cast it to TEXT",
        "SELECT '-infinity'::DATE": "cast it to TEXT",
        "SELECT to_timestamp(1718857295000)": "cast it to TEXT",
    }.items():
        assert words in ask("api/sql", {"sql": sql}).json()["error"], sql
    assert "only reads" in ask("api/csv", {"sql": f"COPY records TO '{outside}'"}).json()["error"]
    assert files_of(tmp_path) == before


def test_the_console_has_limits_of_rows_and_time(address, monkeypatch):
    ask, endless = client(address), "FROM range(1_000_000_000_000)"
    answer = ask("api/sql", {"sql": endless}).json()
    assert (len(answer["rows"]), answer["cut"]) == (console.MOST_ROWS, True)
    assert "over 200,000 rows" in ask("api/csv", {"sql": endless}).json()["error"]
    monkeypatch.setattr(console, "MOST_SECONDS", 0.1)
    slow = {"sql": f"SELECT max(hash(range)) {endless}"}
    assert "stopped after 0.1 s" in ask("api/sql", slow).json()["error"]


def test_a_read_only_lake_of_format_1_is_explored_untouched(tmp_path, monkeypatch):
    shutil.unpack_archive(ROOT / "tests" / "lake" / "format-1.zip", tmp_path)
    lake, before = sitelake.open(tmp_path, progress=False), files_of(tmp_path)

    def refuse(*_, **__):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("filelock.FileLock.acquire", refuse)  # Permissions do not bind root.
    with serving(lake) as address:
        ask = client(address)
        views = ["overview", "review", "edits", "catalogue", "event?event=q1"]
        views += [f"section?name={x}" for x in ask("api/state").json()["sections"]]
        views += [f"record?record={x}" for x in lake.sql("FROM records")["record_id"][-2:]]
        views += ["station?station=SYN002", "behind?station=SYN002&result=ssr"]
        assert [ask(f"api/{x}").json().get("error") for x in views] == [None] * len(views)
        refusal = ask("api/edit", {"kind": "exclusion", "record": "q1/AAA"})
    assert "cannot write to" in refusal.json()["error"] and files_of(tmp_path) == before


def test_the_command_prints_its_address_or_says_why_not(run, small, tmp_path, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, _, err = run("explore", small.path, "--port", taken.getsockname()[1])
    assert (status, "choose another --port" in err) == (1, True)
    assert "there is no lake" in run("explore", tmp_path / "none", "--no-browser")[2]
    seen = []

    def look_and_stop(address):
        seen.extend([address, client(address)("api/state").json()["stations"]])
        raise KeyboardInterrupt

    monkeypatch.setattr("webbrowser.open", look_and_stop)
    status, out, _ = run("explore", small.path)
    assert (status, seen) == (0, [out.strip(), ["SYN001", "SYN002", "XX.AAA"]])


def test_a_lake_in_a_bucket_is_explored_and_edited_within_the_same_guards(s3, small, tmp_path):
    lake = opened(upload(small.path, f"{s3.bucket()}/lake"))
    (tmp_path / "outside.csv").write_text("secret\n1\n")
    with serving(lake) as address:
        ask, count = client(address), "SELECT count(*) FROM spectra"
        assert ask("api/sql", {"sql": count}).json()["rows"] == [[small.sql(count).item()]]
        refusal = ask("api/sql", {"sql": f"SELECT b FROM spectra, '{tmp_path}/outside.csv'"}).json()
        assert "only the lake's tables" in refusal["error"] and not s3.fetched("waveforms")
        record = small.sql("SELECT min(record_id) FROM records").item()
        assert ask("api/edit", {"kind": "S", "record": record, "time": 22.5}).ok
    assert lake.result("ssr").stale
    lake.rerun()
    assert not lake.result("ssr").stale and lake.verify().is_empty()
