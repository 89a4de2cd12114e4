"""Each macro with a few rows in and rows out, and then on the planted lake."""

import json
import math
import re

import duckdb
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sitelake
from sitelake import queries
from sitelake.lake.database import names_in
from sitelake.lake.snapshot import Snapshot
from sitelake.queries import library
from support import ROOT, save, write


def frame(columns, *rows):
    return pl.DataFrame(rows, columns.split(), orient="row")


def observed(*rows):
    rows = frame("event_id station_id r_km frequency_hz amplitude", *rows)
    return rows.with_columns(log_amp=pl.col("amplitude").log10())


@pytest.fixture
def sql(demo):
    def run(text, rows, **others):
        return demo.lake.sql(text, mine=rows, **others).rows()

    return run


def near(*rows):
    return [pytest.approx(row) for row in rows]


RATIOS = observed(
    ("e1", "N.R", 10, 2.0, 1.0),
    ("e1", "N.T", 20, 2.0, 1.0),
    ("e2", "N.R", 10, 2.0, 1.0),
    ("e2", "N.T", 10, 2.0, 8.0),
    ("e3", "N.T", 10, 2.0, 99.0),
    ("e3", "N.R", None, 2.0, 1.0),
)
TARGET = """SELECT amplification, sigma_log10, n_events
    FROM ssr('R', source := 'mine'{}) WHERE station_id = 'N.T'"""


def test_ssr_takes_out_the_path_and_the_references_own_site(sql):
    assert sql(TARGET.format(""), RATIOS) == near((4, math.log10(4) / 2**0.5, 2))
    absorbed = math.exp(math.pi * 2 * 10 / (50 * 2 * 3.5))
    assert sql(TARGET.format(", q0 := 50, q_exponent := 1"), RATIOS)[0][0] == pytest.approx(
        4 * absorbed**0.5
    )
    rock = frame("station_id frequency_hz amplification", ("N.R", 1.0, 1.0), ("N.R", 4.0, 9.0))
    assert sql(TARGET.format(", site_terms := 'rock'"), RATIOS, rock=rock)[0][0] == pytest.approx(
        12
    )
    assert sql(TARGET.format(", min_events := 3"), RATIOS) == []


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        (pl.concat([RATIOS, RATIOS[:1]]), "N.R has two rows of event e1"),
        (RATIOS.with_columns(sensor="event_id"), "N.R has rows of sensors e1 and e2"),
        (RATIOS.filter(station_id="N.T"), "0 stations of the source are named R"),
        (RATIOS.with_columns(pl.col("station_id").replace("N.T", "M.R")), "2 stations"),
    ],
)
def test_ssr_refuses_rows_that_would_mislead(sql, rows, problem):
    with pytest.raises(sitelake.QueryError, match=problem):
        sql(TARGET.format(""), rows)


PAIRED = observed(
    *((f"e{i}", "A", 10, f, 1.0) for i in range(3) for f in (1.0, 2.0, 4.0)),
    *((f"e{i}", "B", 10, f, 10.0 ** (i * f / 10)) for i in range(3) for f in (1.0, 2.0, 4.0)),
    ("e3", "A", 10, 1.0, 1.0),
    ("e3", "B", 20, 1.0, 10**0.1 / 2),
)


def test_psr_curves_both_ways_round_and_for_equidistant_events(sql):
    query = "SELECT * EXCLUDE (reference_id, frequency_hz) FROM psr_curves(q0 := NULL, source := 'mine')"
    assert sql(query + " WHERE frequency_hz = 1 ORDER BY ALL", PAIRED) == near(
        ("A", "all", 10**-0.1, (0.02 / 3) ** 0.5, 4),
        ("A", "equidistant", 10**-0.1, 0.1, 3),
        ("B", "all", 10**0.1, (0.02 / 3) ** 0.5, 4),
        ("B", "equidistant", 10**0.1, 0.1, 3),
    )


def test_psr_pairs_weights_by_hertz_and_knows_its_coverage(sql):
    query = (
        "SELECT sigma_log10, coverage, n_events FROM psr_pairs(1, {}, q0 := NULL, source := 'mine') "
        "WHERE target_id = 'A' AND selection = 'equidistant'"
    )
    assert sql(query.format(4), PAIRED) == near(((0.1 * 0.5 + 0.2 * 1.5 + 0.4 * 1) / 3, 1, 3))
    assert sql(query.format(101), PAIRED) == [(None, pytest.approx(0.074), 3)]
    assert sql(query.format(4), PAIRED.filter(frequency_hz=2)) == [(None, 0, 3)]


def test_psr_refuses_a_station_that_changes_sensor(sql):
    with pytest.raises(sitelake.QueryError, match="has rows of sensors e0 and e3"):
        sql("FROM psr_curves(source := 'mine')", PAIRED.with_columns(sensor="event_id"))


def test_psr_distance_fits_a_line(sql):
    pairs = frame(
        "target_id reference_id selection separation_km sigma_log10",
        *(
            ("A", other, "all", km, 0.1 + km / 100)
            for other, km in zip("BCD", (1.0, 2.0, 9.0), strict=True)
        ),
    )
    query = "SELECT slope_per_km, intercept, pearson_r FROM psr_distance('mine') WHERE target_id IS NULL"
    assert sql(query, pairs) == near((0.01, 0.1, 1))


def test_hv_windows_curves_and_peaks(sql):
    shapes = {0: (1, 2, 1, 1), 1: (1, 8, 1, 1), 2: (1, 1, 50, 1)}
    rows = frame(
        "station_id record_id window_index frequency_hz amp_h amp_ud sta_lta_max",
        *(
            ("A", "r", i, 2.0**k, 3.0 * x, 3.0, 1.0 + i)
            for i, shape in shapes.items()
            for k, x in enumerate(shape)
        ),
    )
    for macro in ("hvsr_windows", "hvsr_curves", "hvsr_peaks"):
        with pytest.raises(sitelake.QueryError, match="there twice"):
            sql(f"FROM {macro}(source := 'mine')", pl.concat([rows, rows]))
    two = pl.concat(
        [
            rows.filter(window_index=0),
            rows[8:].with_columns(station_id=pl.lit("B"), window_index=pl.lit(0, pl.Int64)),
        ]
    )
    assert sql("SELECT f0_mean_hz FROM hvsr_peaks(source := 'mine') ORDER BY 1", two) == near(
        (2,), (4,)
    )
    judged = "WITH judged AS (FROM hvsr_windows(most_sta_lta := 2.5, source := 'mine')) "
    kept = "(windows := 'judged', source := 'mine')"
    assert sql(judged + "SELECT f0_hz, rejected_by FROM judged ORDER BY window_index", rows) == [
        (2, None),
        (2, None),
        (4, "sta-lta"),
    ]
    curves = f"SELECT source, hv, n_windows FROM hvsr_curves{kept} WHERE frequency_hz = 2"
    assert sql(judged + curves, rows) == near(("noise", 4, 2))
    assert sql(f"{judged} SELECT f0_hz, amplitude, n_rejected FROM hvsr_peaks{kept}", rows) == near(
        (2, 4, 1)
    )
    assert sql("SELECT f0_hz, amplitude FROM hvsr_peaks(source := 'mine')", rows) == near(
        (4, 50 ** (1 / 3))
    )


def test_transfer_functions_average_before_or_after_dividing(sql):
    powers = "sxx syy sxy_real sxy_imag"
    rows = frame(
        f"amplitude_ratio sxy_two_step {powers}",
        (2.0, 2.0, 1.0, 4.0, 0.0, 2.0),
        (8.0, 8.0, 1.0, 64.0, 0.0, 8.0),
    )
    rows = rows.with_columns(
        pl.col(powers.split()).name.prefix("fine_"),
        *(pl.lit("x").alias(x) for x in ("station_id", "sensor", "base_sensor", "component")),
        frequency_hz=1.0,
    )
    assert sql(
        "SELECT estimator, gain, phase_rad, coherence FROM transfer_functions('mine') ORDER BY 1",
        rows,
    )[1:3] == near(("ensemble", 5, math.pi / 2, 100 / 136), ("smoothed", 4, math.pi / 2, 1))
    counts = "SELECT DISTINCT n_events FROM transfer_functions('mine')"
    assert sql(counts, rows.with_columns(record_id=pl.Series(["a", "b"]))) == [(2,)]
    with pytest.raises(sitelake.QueryError, match="x has a record twice"):
        sql(counts, rows.with_columns(record_id=pl.lit("a")))


def test_on_grid_neither_extrapolates_nor_crosses_a_hole(sql):
    rows = frame("name frequency_hz hv", *(("a", f, f * f) for f in (1.0, 1.4, 4.0)))
    query = "SELECT frequency_hz, value FROM on_grid('mine', 'grid', ['name'], 'hv') ORDER BY 1"
    grid = pl.DataFrame({"frequency_hz": [0.9, 1, 1.2, 1.4, 2, 4, 4.1]})
    assert sql(query, rows, grid=grid) == near((1, 1), (1.2, 1.44), (1.4, 1.96), (4, 16))
    with pytest.raises(sitelake.QueryError, match="site"):
        sql(query.replace("['name']", "['name', 'site']"), rows, grid=grid)
    with pytest.raises(sitelake.QueryError, match="two values at"):
        sql(query, pl.concat([rows, rows]), grid=grid)


def test_methods_are_compared_on_one_grid_and_one_reference(sql):
    rows = frame(
        "method station_id frequency_hz amplification",
        *(("a", s, 0.9 * 1.2**k, x) for k in range(7) for s, x in (("R", 1.0), ("T", 2.0))),
        *(("b", s, 0.8 * 1.3**k, x) for k in range(7) for s, x in (("R", 3.0), ("T", 15.0))),
    )
    curves = (
        "SELECT method, avg(amplification) FROM method_curves('R', source := 'mine') GROUP BY 1"
    )
    assert sorted(sql(curves, rows)) == near(("a", 2), ("b", 5))
    as_hv = rows.with_columns(pl.col("method").replace("b", "hvsr_earthquake"))
    assert max(sql(curves, as_hv)) == pytest.approx(("hvsr_earthquake", 15))
    agreement = (
        "SELECT method_a, median_ratio, within_2, within_3, n_values "
        "FROM method_agreement('R', bands_hz := [1, 2], source := 'mine') "
        "WHERE band = 'all' AND station_id = 'T'"
    )
    assert sql(agreement, rows) == near(("b", 2.5, 0, 1, 17))


@pytest.mark.parametrize(
    ("analysis", "table", "macro"),
    [
        ("ssr", "amplification", "ssr('SYN001')"),
        ("psr", "pairs", "psr_pairs()"),
        ("hvsr", "peaks", "hvsr_peaks(source := 'hv_observations(''s-wave'')')"),
        ("borehole", "transfer_functions", "transfer_functions()"),
    ],
)
def test_a_macros_defaults_are_its_commands(demo_folder, analysis, table, macro):
    lake = sitelake.open(demo_folder / "lake", progress=False)
    options = {"ssr": {"reference": "SYN001"}, "hvsr": {"source": "earthquake"}}.get(analysis, {})
    stored, computed = getattr(getattr(lake, analysis)(**options), table), lake.sql(f"FROM {macro}")
    keys = [x for x, kind in computed.schema.items() if kind == pl.String or x == "frequency_hz"]
    stored = stored.select(computed.columns)
    assert_frame_equal(computed.sort(keys), stored.sort(keys), check_dtypes=False, rel_tol=1e-5)


def test_observations_heed_exclusions_and_never_give_only_the_spectra_computed_so_far(planted):
    count = "SELECT count(DISTINCT record_id) FROM observations({})"
    before, record = (
        planted.sql(count.format("")).item(),
        planted.sql("FROM observations() LIMIT 1"),
    )
    planted.exclude(record["record_id"].item())
    assert planted.sql(count.format("")).item() == before - 1
    assert {"magnitude", "latitude", "landform", "snr", "log_amp", "r_km"} <= set(record.columns)
    with pytest.raises(sitelake.QueryError, match="no spectrum of recipe s-wave-5s"):
        planted.sql(count.format("'s-wave-5s'"))
    planted.ssr(reference="SYN001", stations="SYN002", recipe="s-wave-5s")
    with pytest.raises(sitelake.QueryError, match="sitelake spectra LAKE --recipe s-wave-5s"):
        planted.sql(count.format("'s-wave-5s'"))


def test_a_join_to_sites_multiplies_no_row(demo):
    count = "SELECT count(*) FROM records JOIN {} USING (station_id)"
    n = demo.lake.sql("SELECT count(*) FROM record_details").item()
    assert (
        demo.lake.sql(count.format("sites")).item()
        == n
        < demo.lake.sql(count.format("stations")).item()
    )


def test_a_users_own_names_hide_ours(demo):
    own = "CREATE TABLE sites AS SELECT 1; CREATE MACRO ssr(x) AS x + 1; SELECT ssr(count(*)) FROM sites"
    assert demo.lake.sql(own).item() == 2
    unplaced = "SELECT count(*) - count(separation_km) FROM psr_pairs()"
    assert demo.lake.sql(f"WITH stations AS (FROM main.stations LIMIT 1) {unplaced}").item() == 0
    assert demo.lake.sql("FROM observations", observations=pl.DataFrame({"a": [7]})).item() == 7


def test_a_connection_follows_the_lake_and_sees_only_what_is_committed(lake, inbox, tmp_path):
    write(inbox, {"s.csv": "station_id,latitude,longitude\nXX.AAA,35,140\n"})
    lake.ingest(
        save(inbox / "a", np.random.default_rng(0).normal(0, 99, (3, 20_000))),
        inbox / "s.csv",
        noise=True,
    )
    moved = sitelake.open(lake.path.rename(tmp_path / "it's [odd]*"), progress=False)
    for connection in (moved.connect(), duckdb.connect().execute(moved.init_sql())):
        assert connection.sql("FROM hvsr_windows").fetchall() == []
    stored = moved.hvsr().windows
    [file] = (moved.path / "hvsr_windows").iterdir()
    file.with_name("0123456789abcdef.parquet").write_bytes(file.read_bytes())
    assert len(connection.sql("FROM hvsr_windows").fetchall()) == len(stored) > 0
    with pytest.raises(duckdb.Error, match="connect again"):
        connection.sql("FROM all_results").fetchall()


def tables_in(node):
    if isinstance(node, dict) and node.get("type") == "BASE_TABLE":
        yield node["table_name"]
    for child in (
        node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    ):
        yield from tables_in(child)


@pytest.mark.parametrize("path", sorted(ROOT.glob("queries/**/steps/*.sql")), ids=lambda x: x.stem)
def test_a_step_is_one_select_that_declares_what_it_reads(demo, path):
    text = queries.step(path.stem).sql
    tree = json.loads(
        duckdb.connect().execute("SELECT json_serialize_sql(?)", [text]).fetchone()[0]
    )
    assert len(tree["statements"]) == 1
    used = {
        *tables_in(tree),
        *re.findall(r"'(\w+)'", " ".join(re.findall(r"FROM \w+\(.*?\)", text))),
    }
    known = names_in(text, library.definitions(Snapshot.latest(demo.lake.path)))
    declared = "".join(re.findall(r"^-- Reads: (.*)", text, re.MULTILINE))
    assert used - {*known, *re.findall(r"(\w+) AS (?:MATERIALIZED )?\(", text)} == set(
        re.findall(r"\w+", declared)
    )
