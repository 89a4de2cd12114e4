import json

import numpy as np
import polars as pl
import pytest
from scipy.spatial.distance import cdist

import sitelake
from sitelake.analytics.numerics import kriging
from sitelake.analytics.numerics.trend import Source
from sitelake.etl.geodesy import distance_and_azimuth, earth_centred_km
from support import real

HYPOCENTRE = (35.3, 133.4, 11)


def field(n=60, range_km=15, seed=0):
    random = np.random.default_rng(seed)
    latitude, longitude = random.uniform(35, 35.6, n), random.uniform(133, 133.8, n)
    points = earth_centred_km(latitude, longitude)
    residuals = (
        0.3
        * np.linalg.cholesky(np.exp(-cdist(points, points) / range_km))
        @ random.standard_normal(n)
    )
    r = Source(*HYPOCENTRE).distance_km(latitude, longitude)
    intensity = 7.5 - 0.004 * r - 1.89 * np.log10(r + 5) + residuals
    return (
        pl.DataFrame({"latitude": latitude, "longitude": longitude, "intensity": intensity}),
        points,
        residuals,
    )


def saved(folder, name, frame):
    frame.write_csv(folder / name)
    return folder / name


@pytest.mark.parametrize("nugget", [0, 0.04])
def test_kriging_agrees_with_a_dense_solve_and_with_gstools(nugget, monkeypatch):
    import gstools

    monkeypatch.setattr(kriging, "_TRIANGLE_BLOCK", 25)
    _, points, residuals = field()
    targets, solver = (
        field(200, seed=1)[1],
        kriging.Kriging(
            kriging.Sites.merged(points, residuals), kriging.Covariance(5, 0.09, nugget)
        ),
    )
    mean, sigma = solver.predict(targets)
    matrix, c = (
        0.09 * np.exp(-cdist(points, points) / 5) + nugget * np.eye(60),
        0.09 * np.exp(-cdist(points, targets) / 5),
    )
    np.testing.assert_allclose(mean, residuals @ np.linalg.solve(matrix, c), atol=1e-10)
    model = gstools.Exponential(dim=3, var=0.09, len_scale=5, nugget=nugget)
    theirs, variance = gstools.krige.Simple(model, points.T, residuals, mean=0)(targets.T)
    np.testing.assert_allclose([mean, sigma**2], [theirs, variance], atol=1e-8)
    one_out = np.linalg.solve(matrix[1:, 1:], matrix[1:, 0])
    assert [x[0] for x in solver.leave_one_out()] == pytest.approx(
        [one_out @ residuals[1:], (matrix[0, 0] - one_out @ matrix[1:, 0]) ** 0.5]
    )


def test_a_planted_range_and_nugget_are_fitted():
    _, points, residuals = field(900, range_km=4)
    noisy = residuals + np.random.default_rng(1).normal(0, 0.2, 900)
    fit = kriging.fit_covariance(kriging.Sites.merged(points, noisy))
    assert (fit.range_km, fit.sill, fit.nugget) == pytest.approx((4, 0.09, 0.04), rel=0.3)


def test_with_no_nugget_the_map_passes_through_its_observations(lake, inbox):
    rows = field()[0]
    twins = pl.concat([rows, rows[:1].with_columns(pl.col("intensity") + 0.2)])
    path = saved(inbox, "o.csv", twins)
    result = lake.map(
        observations=path,
        hypocentre=HYPOCENTRE,
        correlation_km=5,
        validate=saved(inbox, "v.csv", rows),
    )
    again = result.validation.filter(kind="independent")
    np.testing.assert_allclose(again["predicted"] - again["observed"], [0.1] + [0] * 59, atol=1e-9)
    np.testing.assert_allclose(again["sigma"], 0, atol=1e-6)
    assert result.model.select("cell_km", "nugget", "site_terms").row(0) == (1, 0, "none")
    assert "no site terms" in result.notes[0]
    cell = saved(inbox, "cell.csv", result.grid.drop_nulls()[777].drop("sigma"))
    at_cell = lake.map(observations=path, hypocentre=HYPOCENTRE, correlation_km=5, validate=cell)
    assert at_cell.model["independent_rms"].item() < 1e-9


def test_site_terms_come_off_at_the_stations_and_back_on_the_grid(lake, inbox):
    base = field()[0].filter((pl.col("longitude") - 133.4).abs() > 0.02)
    soft = pl.col("longitude") > 133.4
    ground = pl.DataFrame({"latitude": np.arange(34.9, 35.7, 0.01)}).join(
        pl.DataFrame({"longitude": np.arange(132.905, 133.85, 0.01)}), how="cross"
    )
    options = {"hypocentre": HYPOCENTRE, "bounds": (35, 35.6, 133, 134), "correlation_km": 10}
    options |= {"keep_sea": True, "reach_km": 100}
    plain = lake.map(observations=saved(inbox, "base.csv", base), **options).grid
    options |= {
        "observations": saved(
            inbox, "o.csv", base.with_columns(pl.col("intensity") + 0.8 * soft, landform=soft)
        ),
        "site_terms": saved(
            inbox, "t.csv", pl.DataFrame({"class": ["true", "false"], "term": [0.8, 0]})
        ),
    }
    at_base = lake.map(**options)
    assert at_base.model["level"].item() == "base"
    np.testing.assert_allclose(at_base.grid["intensity"], plain["intensity"])
    with pytest.raises(sitelake.AnalysisError, match="no term for class clay"):
        lake.map(
            **options, site_grid=saved(inbox, "g.csv", ground.with_columns(landform=pl.lit("clay")))
        )
    surface = lake.map(
        **options, site_grid=saved(inbox, "g.csv", ground.with_columns(landform=soft))
    ).grid
    added = surface.with_columns(added=(pl.col("intensity") - plain["intensity"]).round(9))
    for (west, east), expected in (
        ((133, 133.39), 0),
        ((133.41, 133.84), 0.8),
        ((133.9, 134), None),
    ):
        assert (
            added.filter(pl.col("longitude").is_between(west, east))["added"].abs().unique().item()
            == expected
        )


def test_distance_to_a_fault_is_that_to_its_nearest_point():
    fault, (latitude, longitude) = (
        Source(35.2, 133.3, 2, 30, 15, 150, 60),
        field()[0].to_numpy().T[:2],
    )
    km, azimuth = distance_and_azimuth(35.2, 133.3, latitude, longitude)
    stations = np.column_stack(
        [km * np.sin(np.radians(azimuth)), km * np.cos(np.radians(azimuth)), 0 * km]
    )
    strike, down = np.array([0.5, -(0.75**0.5), 0]), np.array([-(0.75**0.5) / 2, -0.25, 0.75**0.5])
    mesh = [
        [0, 0, 2] + a * strike + b * down
        for a in np.linspace(0, 30, 151)
        for b in np.linspace(0, 15, 76)
    ]
    np.testing.assert_allclose(
        fault.distance_km(latitude, longitude), cdist(stations, mesh).min(axis=1), atol=0.01
    )
    np.testing.assert_allclose(
        Source(35.2, 133.3, 9).distance_km(latitude, longitude), np.hypot(km, 9)
    )


def test_exports_open_in_gdal_and_as_valid_polygons(lake, inbox):
    import rasterio
    import shapely.geometry

    result = lake.map(observations=saved(inbox, "o.csv", field()[0]), hypocentre=HYPOCENTRE)
    latitude, longitude, *values = result.grid.drop_nulls().row(1234)
    for path, expected in zip(result.to_raster(inbox / "map.tif"), values, strict=True):
        with rasterio.open(path) as raster:
            assert raster.crs.to_epsg() == 4326
            assert raster.xy(*raster.index(longitude, latitude)) == pytest.approx(
                (longitude, latitude)
            )
            assert next(raster.sample([(longitude, latitude)])).item() == pytest.approx(
                expected, rel=1e-6
            )
    result.to_geojson(inbox / "map.geojson")
    features = json.loads((inbox / "map.geojson").read_text())["features"]
    bands = {
        x["properties"]["scale"]: shapely.geometry.shape(x["geometry"]) for x in features[:-60]
    }
    scale = lake.sql("SELECT jma_scale($x)", {"x": values[0]}).item()
    assert [
        name for name, x in bands.items() if x.contains(shapely.Point(longitude, latitude))
    ] == [scale]
    assert all(x.is_valid for x in bands.values())
    assert "no site terms" in result.plot().axes[0].get_title()


def test_the_lakes_own_shaking(planted):
    event = planted.sql("SELECT arg_max(event_id, magnitude) FROM events").item()
    records = planted.intensity().records.filter(event_id=event, sensor="surface")
    bare, corrected = (planted.map(event=event[:15], site_terms=x) for x in (None, "coefficients"))
    assert bare.validation["observed"].equals(records["intensity"], check_names=False)
    assert corrected.model["leave_one_out_rms"].item() < bare.model["leave_one_out_rms"].item() / 2
    pga = planted.map(event=event, quantity="pga")
    assert pga.validation["observed"].equals(records["pga_m_s2"], check_names=False)
    assert pga.grid["value"].median() == pytest.approx(records["pga_m_s2"].median(), rel=0.7)
    assert sorted(planted.sql("FROM map_models")["quantity"]) == ["intensity", "pga"]


def test_the_lakes_own_ground(planted, world):
    soil = world.site("SYN002").amplification(np.geomspace(1, 5, 50))
    planted.hvsr()
    planted.ssr(reference="SYN001")
    for quantity, expected in (("f0", 3), ("amplification", np.exp(np.log(soil).mean()))):
        result = planted.map(quantity=quantity, method="ssr", band_hz=(1, 5))
        assert result.validation.filter(station_id="SYN002")["observed"].item() == pytest.approx(
            expected, rel=0.08
        )
        axes, unused = result.plot().axes[0], result.validation.filter(kind="left_out")
        assert len(axes.images) == 1
        marked = [xy for x in axes.lines if x.get_marker() == "X" for xy in x.get_xydata().tolist()]
        assert marked == unused.select("longitude", "latitude").to_numpy().tolist()
        assert ("SYN001" in unused["station_id"]) == (quantity == "f0")
    assert sorted(planted.sql("FROM map_models")["quantity"]) == ["amplification", "f0"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hypocentre": None}, "needs a source"),
        ({"cell_km": 0.001}, "exceed the limit"),
        ({"hypocentre": (133, 35, 10)}, "hypocentre"),
    ],
)
def test_mistakes(lake, inbox, options, message):
    with pytest.raises(sitelake.InputError, match=message):
        lake.map(
            **{"observations": saved(inbox, "o.csv", field()[0]), "hypocentre": HYPOCENTRE}
            | options
        )


def test_idle_filters_and_no_correlation_are_noted(lake, inbox):
    def notes(rows, **options):
        path = saved(inbox, "o.csv", rows)
        return " ".join(lake.map(observations=path, hypocentre=HYPOCENTRE, **options).notes)

    assert "no correlation" not in notes(field()[0])
    assert "no correlation" in notes(field(range_km=1e-3)[0])
    assert "ignores --max-distance-km" in notes(field()[0], max_distance_km=20)


def test_tottori(lake):
    result = lake.map(
        observations=real("jma/tottori-2000-intensities.csv"),
        hypocentre=(35.275, 133.35, 11),
        cell_km=20,
    )
    assert len(result.validation) == 1322 and result.warnings.is_empty()
    assert (
        np.sqrt(np.square(result.validation["observed"] - result.validation["predicted"]).mean())
        <= 0.42
    )
