from datetime import timedelta

import numpy as np
import polars as pl
import pyproj
import pytest

import sitelake


def test_distance_macro_agrees_with_pyproj(planted):
    random = np.random.default_rng(0)
    a, b = random.uniform(-70, 70, 500), random.uniform(-180, 180, 500)
    reach = 10 ** random.uniform(-4, 1.2, 500)
    points = pl.DataFrame({"a": a, "b": b, "c": a + reach * np.sin(b), "d": b + reach * np.cos(b)})
    ours = planted.sql("SELECT distance_km(a, b, c, d) FROM points", points=points).to_series()
    metres = pyproj.Geod(ellps="WGS84").inv(b, a, points["d"].to_numpy(), points["c"].to_numpy())[2]
    np.testing.assert_allclose(ours, metres / 1000, rtol=2e-6)
    assert planted.sql("SELECT distance_km(1, 2, 1, 2)").item() == 0


def test_log_macros(planted):
    row = planted.sql(
        "SELECT geo_mean(x), log_sigma(x), log_path(2, 50, 100, 0.5, 3.5), log_path(2, 50, NULL, NULL, 3.5) "
        "FROM (VALUES (1), (10), (100)) t(x)"
    ).row(0)
    path = np.exp(-np.pi * 2 * 50 / (100 * 2**0.5 * 3.5)) / 50
    assert row == pytest.approx((10, 1, np.log10(path), np.log10(1 / 50)))


def test_sums_intervals_and_repeated_names_reach_polars(planted):
    frame = planted.sql("SELECT sum(1) AS n, 1.5 AS n, interval 90 seconds AS lag")
    assert frame.row(0) == (1, 1.5, timedelta(seconds=90))
    assert frame.dtypes[:2] == [pl.Int64, pl.Float64]


def test_parameters_are_data(planted):
    assert planted.sql("SELECT $x", {"x": "'; DROP VIEW records"}).item() == "'; DROP VIEW records"


def test_mistakes_list_the_columns_or_the_tables(planted):
    with pytest.raises(sitelake.QueryError, match=r"(?s)pga.*records has: record_id, event_id"):
        planted.sql("SELECT pga FROM records")
    with pytest.raises(sitelake.QueryError, match="Tables: events, stations"):
        planted.sql("FROM recordings")
