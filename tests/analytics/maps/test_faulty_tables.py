"""Tables with one fault each, and the cells that a map leaves empty."""

import numpy as np
import polars as pl
import pytest
from scipy.spatial.distance import cdist

import sitelake
from sitelake import queries
from sitelake.analytics.numerics.shores import on_land, shorelines
from sitelake.analytics.numerics.trend import Source
from sitelake.analytics.script import step
from sitelake.etl.geodesy import earth_centred_km

INLAND = (47.0, 68.0, 10)


def network(n=120, centre=INLAND, degrees=0.8, source=INLAND, seed=0):
    random = np.random.default_rng(seed)
    latitude, longitude = (x + random.uniform(-degrees, degrees, n) for x in centre[:2])
    r = Source(*source).distance_km(latitude, longitude)
    smooth = 0.4 * np.sin(5 * latitude) * np.cos(4 * longitude)
    values = 7.5 - 0.004 * r - 1.89 * np.log10(r + 5) + smooth + random.normal(0, 0.25, n)
    names = [f"S{i}" for i in range(n)]
    return pl.DataFrame(
        {
            "station_id": names,
            "latitude": latitude,
            "longitude": longitude,
            "value": values.round(2),
        }
    )


@pytest.fixture
def mapped(lake):
    usual = {"hypocentre": INLAND, "cell_km": 10, "no_store": True}
    return lambda rows, **options: lake.map(observations=rows, **usual | options)


def changed(rows, stations, **values):
    chosen = pl.col("station_id").is_in(stations)
    return rows.with_columns(
        pl.when(chosen).then(x).otherwise(k).alias(k) for k, x in values.items()
    )


def assert_same_map(one, other):
    assert other.warnings.is_empty()
    assert one.grid.equals(other.grid) and one.model.equals(other.model)


@pytest.mark.parametrize(
    "again",
    [
        pl.col("latitude"),
        pl.col("latitude", "longitude").round(3),
        [pl.col("latitude", "longitude").round(2), (pl.col("value") * 10).floor() / 10],
    ],
    ids=["twice", "rounded", "as_reported"],
)
def test_a_second_list_of_the_same_stations_counts_once(mapped, again):
    result = mapped(pl.concat([network(), network().with_columns(again)]))
    assert result.warnings["code"].to_list() == ["repeated_observation"]
    assert_same_map(result, mapped(network()))


def test_a_few_rows_that_may_be_repeats_do_not_vouch_for_each_other(mapped):
    rows = network(30).with_columns(pl.col("value").round(1))
    result = mapped(pl.concat([rows, rows[:1].with_columns(pl.col("latitude") + 1e-3)]), nugget=0)
    alone = mapped(rows, nugget=0).validation["predicted"][0]
    assert result.warnings.is_empty()
    assert result.validation["predicted"].gather([0, 30]).to_list() == pytest.approx(
        [alone] * 2, abs=0.03
    )


def test_zeros_for_unknown_are_named_and_left_out(mapped):
    strongest = network().top_k(3, by="value")["station_id"].to_list()
    rows = changed(network(), strongest, value=0)
    result, kept = mapped(rows), mapped(rows, keep_outliers=True)
    for x in (result, kept):
        assert set(x.warnings.select("code", "station_id").rows()) == {
            ("map_outlier", station) for station in strongest
        }
    assert_same_map(result, mapped(rows.filter(pl.col("value") > 0)))
    assert len(kept.validation) == len(rows)


@pytest.mark.parametrize(("end", "error"), [(0, 2.5), (0, -2.5), (-1, -2.5)])
def test_an_outlier_at_an_end_of_eight_stations_does_not_bend_the_trend(mapped, end, error):
    rows = network(8)
    r_km = Source(*INLAND).distance_km(*rows.select("latitude", "longitude").to_numpy().T)
    station = rows["station_id"][int(r_km.argsort()[end])]
    result = mapped(changed(rows, [station], value=pl.col("value") + error))
    assert result.warnings.filter(code="map_outlier")["station_id"].to_list() == [station]
    assert result.model.equals(mapped(rows.filter(pl.col("station_id") != station)).model)
    assert result.validation.filter(kind="left_out")["station_id"].to_list() == [station]


def test_a_pga_in_the_wrong_unit_is_an_outlier_but_a_rock_sites_f0_is_not(mapped):
    rows = network().with_columns(value=10 ** (pl.col("value") / 2 - 3))
    rows = changed(rows, ["S7"], value=pl.col("value") * 100)
    assert mapped(rows, quantity="pga").warnings["station_id"].to_list() == ["S7"]
    assert mapped(rows, quantity="f0").warnings.is_empty()


@pytest.mark.parametrize("quantity", ["intensity", "f0"])
@pytest.mark.parametrize(
    "place",
    [{"latitude": 0, "longitude": 0}, {"longitude": pl.col("longitude") - 10}, {"latitude": -47}],
    ids=["null_island", "typo", "sign"],
)
def test_stray_positions_are_named_and_left_out(mapped, place, quantity):
    result = mapped(changed(network(), ["S0", "S1"], **place), quantity=quantity)
    assert sorted(result.warnings.select("code", "station_id").rows()) == [
        ("stray_position", "S0"),
        ("stray_position", "S1"),
    ]
    assert_same_map(result, mapped(network()[2:], quantity=quantity))


def test_a_far_station_whose_value_suits_its_distance_stays(mapped):
    result = mapped(pl.concat([network(), network(1, centre=(52, 68), degrees=0.01)]))
    assert result.warnings.is_empty() and len(result.validation) == 121


def test_one_towns_chance_slope_is_not_carried_to_the_source(mapped):
    town = network(12, centre=(47.8, 68), degrees=0.02)
    town = town.with_columns(value=3.6 - 15 * (pl.col("latitude") - 47.8))
    result = mapped(town, reach_km=200, cell_km=2)
    assert result.warnings["code"].to_list() == ["trend_unconstrained"]
    spreading = 1.89 * np.log10((89.5 + 5) / (10 + 5))
    assert result.grid["intensity"].max() == pytest.approx(3.6 + spreading, abs=0.15)
    wide = mapped(network())
    r, values = wide.validation.select("distance_km", "observed").to_numpy().T
    slope = np.polyfit(r, values + 1.89 * np.log10(r + 5), 1)[0]
    assert slope < 0 and wide.model["c1"].item() == pytest.approx(-slope)


def test_ground_far_from_any_station_has_no_value(mapped):
    rows = pl.concat([network(20, centre=(x, 68), degrees=0.1) for x in (46.2, 47.1)])
    result, whole = (mapped(rows, cell_km=3, reach_km=x) for x in (None, 500))
    cells, stations = (
        earth_centred_km(*x.select("latitude", "longitude").to_numpy().T)
        for x in (whole.grid, rows)
    )
    near = cdist(cells, stations).min(axis=1) < result.model["reach_km"].item()
    assert 0.2 < near.mean() < 0.8 and not whole.grid["intensity"].has_nulls()
    assert (result.grid["sigma"].is_not_null().to_numpy() == near).all()
    np.testing.assert_allclose(result.grid.drop_nulls(), whole.grid.filter(near))
    with pytest.raises(sitelake.AnalysisError, match="no cell is within"):
        mapped(rows, bounds=(40, 41, 60, 61))


def test_the_sea_has_no_value_unless_the_stations_are_on_it(mapped):
    source = (36.5, 140.5, 10)  # The coast runs north and south, at about 140.6.
    rows = network(60, centre=(36.5, 140.3), degrees=0.25, source=source)
    options = {
        "hypocentre": source,
        "bounds": (36.3, 36.6, 140.1, 141),
        "reach_km": 99,
        "cell_km": 2,
    }
    grid = mapped(rows, **options).grid
    assert grid.filter(pl.col("longitude") > 140.75)["intensity"].count() == 0
    assert not grid.filter(pl.col("longitude") < 140.55)["intensity"].has_nulls()
    assert not mapped(rows, **options, keep_sea=True).grid["intensity"].has_nulls()
    afloat = mapped(rows.with_columns(pl.col("longitude") + 0.8), **options)
    assert not afloat.grid["intensity"].has_nulls() and "at sea" in " ".join(afloat.notes)


@pytest.mark.parametrize("box", [(129, 142, 31, 41), (176, 183, -20, -15), (-8, 3, 49, 59)])
def test_land_is_what_shapely_finds_inside_the_shores(box):
    import shapely

    x, y = np.random.default_rng(0).uniform(box[::2], box[1::2], (1000, 2)).T
    rings = [shapely.Polygon(ring) for ring in shorelines(*box, levels=["1"])]
    inside = np.any([shapely.contains_xy(ring, x, y) for ring in rings], axis=0)
    assert inside.any() and (on_land(y, x) == inside).all()


def test_only_fundamentals_are_mapped():
    import duckdb

    connection = duckdb.connect()
    connection.execute((queries.FOLDER / "arithmetic.sql").read_text("utf-8"))
    connection.execute("""CREATE TABLE peaks AS SELECT *, '' AS sensor FROM (VALUES
        ('A', 'noise', 4, 'clear peak', 4, 1), ('A', 'noise', 0.3, 'no clear peak', NULL, 1),
        ('A', 'earthquake', 5, 'clear peak', 5, 1), ('B', 'noise', 0.3, 'unreliable', NULL, 1),
        ('B', 'earthquake', 2, 'clear peak', 2, 1), ('C', 'noise', 9, 'machine line', NULL, 1),
        ('TWO', 'noise', 9, 'clear peak', 1, 5), ('UNSURE', 'noise', 9, 'clear peak', NULL, 5),
        ('OLD', 'noise', 3, 'clear peak', NULL, NULL)
    ) AS t(station_id, source, f0_hz, verdict, fundamental_hz, band_low_hz)""")
    found = {x: f0 for x, _, f0, *_ in connection.sql(step("map_f0", stations=None)).fetchall()}
    assert found == pytest.approx({"A": 4, "B": 2, "C": None, "TWO": 1, "UNSURE": None, "OLD": 3})


def test_the_stations_asked_for_are_labelled(mapped):
    result = mapped(network(20))
    [label] = result.plot(stations="S3").axes[0].texts
    assert (label.get_text(), *label.xy) == network(20).select(
        "station_id", "longitude", "latitude"
    ).row(3)
    with pytest.raises(sitelake.InputError, match="nothing to draw for S99"):
        result.plot(stations="S99")
