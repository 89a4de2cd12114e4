import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sitelake
from flatfiles import PHI_SS, TREND, planted

SA = pl.col("SA(0.2)")


@pytest.fixture
def terms(lake):
    return lambda rows, **options: lake.terms(flatfile=rows, no_store=True, **options)


def test_planted_deviations_terms_and_trend_come_back_within_their_errors(terms):
    rows = planted(n_events=150, n_stations=120)
    result = terms(rows)
    [found] = result.components.to_dicts()
    tau, between = (rows[f"true_{x}"].unique().std() for x in ("event", "station"))
    for name, truth in (("tau", tau), ("phi_s2s", between), ("phi_ss", PHI_SS)):
        assert abs(found[f"{name}_ln"] - truth) < 3 * found[f"{name}_error_ln"] < truth / 4
    for name, value, error in result.fixed["predictor", "coefficient", "error"].rows():
        assert abs(value - TREND[name]) < 3 * error
    for kind, table in (("station", result.stations), ("event", result.events)):
        both = table.join(rows.unique(f"{kind}_id"), on=f"{kind}_id")
        off = both["term_ln"] - both[f"true_{kind}"]
        assert ((off - off.mean()) / both["sigma_ln"]).std() == pytest.approx(1, abs=0.2)
    assert found["range_km"] is None and result.warnings.is_empty()
    assert result.correlation.filter(pl.col("n_pairs") > 2000)["correlation"].abs().max() < 0.06


def test_a_stations_own_phi_is_not_lowered_by_its_few_records(terms):
    rows = planted(n_events=80, n_stations=600, each=(20, 40))
    wild = np.random.default_rng(0).normal(0, 1.2, len(rows))
    busiest = rows["station_id"].mode().min()
    rows = rows.with_columns(SA * (pl.col("station_id").eq(busiest) * pl.Series(wild)).exp())
    own = terms(rows).stations
    assert own.filter(station_id=busiest)["phi_ss_ln"].item() > 1.6 * PHI_SS
    few = own.filter(pl.col("n_records").is_between(3, 4))["phi_ss_ln"]
    assert (few**2).mean() ** 0.5 == pytest.approx(PHI_SS, rel=0.06)
    assert own.filter(pl.col("n_records") < 3)["phi_ss_ln"].count() == 0


@pytest.mark.parametrize(("range_km", "nugget"), [(10, 0), (25, 0), (60, 0), (30, 0.4)])
def test_a_planted_range_comes_back(terms, range_km, nugget):
    rows = planted(n_events=120, n_stations=200, each=(60, 140), range_km=range_km, nugget=nugget)
    [found] = terms(rows).components.to_dicts()
    assert found["range_km"] == pytest.approx(range_km, rel=0.2)
    assert found["nugget"] == pytest.approx(nugget, abs=0.1)


def test_a_prediction_takes_the_trends_place(terms):
    rows = planted().with_columns(SA * 2)
    model = rows.select("event_id", "station_id", sa_0_2="true_median").rename(
        {"sa_0_2": "SA(0.200)"}
    )
    result = terms(rows.drop("magnitude", "rhypo"), prediction=model.tail(-10).reverse())
    [(name, bias, error)] = result.fixed["predictor", "coefficient", "error"].rows()
    assert name == "constant" and abs(bias - np.log(2)) < 3 * error < 0.3
    assert "lack of a prediction: 10 records" in result.notes[0]
    first = rows.row(10, named=True)
    assert result.records["total_ln"][0] == pytest.approx(
        np.log(first["SA(0.2)"] / first["true_median"]) - bias
    )
    blind = terms(rows, prediction=model.with_columns(pl.lit(0.01).alias("SA(0.200)")))
    assert set(blind.warnings["code"]) == {"trend_misfit"}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (pl.col("station_id") + pl.col("event_id"), "no station recorded two events"),
        (pl.col("event_id") + pl.col("station_id"), "no event was recorded at two stations"),
        (pl.lit("S").alias("station_id"), "between stations needs at least 3"),
        (pl.col("event_id").str.slice(0, 1), "between events needs at least 3"),
        (pl.col("true_median").alias("SA(0.2)"), "no scatter"),
    ],
)
def test_a_design_that_cannot_separate_the_terms_is_refused(terms, change, reason):
    with pytest.raises(sitelake.AnalysisError, match=reason):
        terms(planted().with_columns(change))


def test_a_chain_of_events_is_refused(terms):
    rows = planted().head(40).with_row_index()
    chain = rows.with_columns(event_id=pl.col("index") // 2, station_id=(pl.col("index") + 1) // 2)
    with pytest.raises(sitelake.AnalysisError, match="would fit all but 0 records"):
        terms(chain)


@pytest.mark.parametrize(
    ("code", "spoil"),
    [
        (
            "record_outliers",
            lambda x: x.with_columns(SA * pl.when(pl.row_index() == 9).then(981).otherwise(1)),
        ),
        (
            "trend_misfit",
            lambda x: x.with_columns(SA * (-0.6 * (pl.col("magnitude") - 5) ** 2).exp()),
        ),
        ("flatfile_conflict", lambda x: pl.concat([x, x.head(5)])),
        (
            "flatfile_conflict",
            lambda x: x.with_columns(pl.col("station_id").replace("S1", "S2")).unique(
                ["event_id", "station_id"]
            ),
        ),
        (
            "unlinked_groups",
            lambda x: x.with_columns(pl.col("station_id") + (pl.col("magnitude") > 5).cast(str)),
        ),
        ("weak_deviation", lambda x: planted(n_events=8, tau=0)),
        (
            "event_outlier",
            lambda x: x.with_columns(SA * 981 ** pl.col("event_id").eq("E3").cast(int)),
        ),
        (
            "record_outliers",
            lambda x: x.with_columns(SA * 981 ** pl.col("station_id").eq("S3").cast(int)),
        ),
    ],
)
def test_what_is_doubtful_is_named(terms, code, spoil):
    assert set(terms(spoil(planted())).warnings["code"]) == {code}


def test_other_peoples_flatfiles_read_alike(terms, tmp_path):
    rows = planted(measures=("PGA", "SA(0.2)"))
    expected = terms(rows.with_columns(pl.when(pl.row_index() >= 20).then(SA))).components.drop(
        "measure"
    )
    names = {"event_id": "evt_id", "station_id": "sta_id", "magnitude": "mag", "rhypo": "Rrup (km)"}
    theirs = rows.rename(
        names | {"station_latitude": "sta_lat", "PGA": "pga (g)", "SA(0.2)": "SA(0.200)"}
    )
    theirs = theirs.with_columns(repi=1.0, longest_period=pl.when(pl.row_index() < 10).then(0.1))
    theirs[list(range(10, 20)), "SA(0.200)"] = -999
    theirs.write_csv(tmp_path / "f.csv", separator=";", decimal_comma=True, line_terminator="\r\n")
    theirs.write_parquet(tmp_path / "f.parquet")
    for name in ("f.csv", "f.parquet"):
        result = terms(tmp_path / name)
        assert result.components["measure"].to_list() == ["SA(0.200)", "pga (g)"]
        assert_frame_equal(result.components.drop("measure"), expected)


@pytest.mark.parametrize(
    ("change", "options", "problem"),
    [
        (SA.log(), {}, "not their logarithms"),
        (pl.col("rhypo") * 1000, {}, r"line \d: rhypo"),
        (SA.cast(str).str.replace("0", "O"), {}, r"line 2: SA\(0.2\) 'O"),
        (SA.alias("sa_0.20"), {}, "are one measure"),
        (SA, {"periods_s": 3}, r"no SA\(3.0\), only SA\(0.2\)"),
        (SA, {"where": "true"}, "--where cannot apply"),
        (SA, {"damping": 0.1}, "--damping cannot apply"),
        (SA, {"stations": "S999"}, "no station S999"),
    ],
)
def test_bad_input_is_refused_by_name(terms, change, options, problem):
    with pytest.raises(sitelake.InputError, match=problem):
        terms(planted().with_columns(change), **options)


def test_a_lake_gives_what_its_flatfile_does_with_the_psr_beside_it(demo_folder):
    lake = sitelake.open(demo_folder / "lake", progress=False)
    own = lake.result("terms")
    theirs = lake.terms(
        flatfile=lake.result("flatfile").records,
        measures=own.components["measure"].to_list(),
        no_store=True,
    )
    assert_frame_equal(own.stations, theirs.stations, abs_tol=1e-6)
    assert own.correlation["psr_sigma_log10"].count() > 10


def test_fourier_terms_are_the_planted_sites(trapped):
    network, lake = trapped()
    result = lake.terms(frequencies_hz=(1, 4.4))
    assert result.recipe == "s-wave" and result.components["measure"].to_list() == [
        "FAS(4.4)",
        "FAS(1.0)",
    ]
    found = result.stations.filter(measure="FAS(4.4)")
    truth = np.log([network.site(int(x[1:]), 4.4) for x in found["station_id"]])
    off = found["term_ln"].to_numpy() - truth
    assert off.std() < 0.15 < truth.std() / 2
