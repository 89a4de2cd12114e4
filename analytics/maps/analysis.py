"""Maps by kriging at base level (Saita and others, section 2)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis, Results
from sitelake.analytics.maps.grid import make_grid
from sitelake.analytics.maps.inputs import SiteTerms, read_observations
from sitelake.analytics.maps.mask import shown_cells
from sitelake.analytics.maps.observations import SHAKING, observations
from sitelake.analytics.maps.options import MapOptions
from sitelake.analytics.maps.screening import screened
from sitelake.analytics.maps.warnings import TREND_UNCONSTRAINED
from sitelake.analytics.numerics import kriging
from sitelake.analytics.numerics.trend import Source, Trend
from sitelake.etl.geodesy import earth_centred_km
from sitelake.lake.errors import AnalysisError, InputError

MOST_TREND_ERROR = 0.5
"""In units of intensity, where the trend is carried farthest beyond the stations."""
PAPERS_RANGE_KM = 5.0
LEAST_POSITIONS, LEAST_TO_FIT = 3, 10


@dataclass(frozen=True)
class _Model:
    """Values are intensities, or else log10 of the quantity."""

    trend: Trend
    distance_km: Callable[[np.ndarray, np.ndarray], np.ndarray]
    solver: kriging.Kriging

    def at(
        self, latitude: np.ndarray, longitude: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Distance, kriged residual and deviation."""
        return self.distance_km(latitude, longitude), *self.solver.predict(
            earth_centred_km(latitude, longitude)
        )


def map(analysis: Analysis, options: MapOptions) -> Results:
    quantity = options["quantity"]
    rows, event_id, hypocentre = observations(analysis, options)
    source = Source(*options["fault"]) if options["fault"] else hypocentre
    if quantity in SHAKING and source is None:
        raise InputError("the trend needs a source: give --hypocentre LAT,LON,KM or --fault")
    if quantity != "intensity" and (options["site_terms"] or options["site_grid"]):
        raise InputError("site terms are added intensities, and do not apply to other quantities")
    terms = SiteTerms.load(analysis, options)

    def at_base(table: pl.DataFrame) -> pl.DataFrame:
        table = terms.at_stations(analysis, table) if terms else table.with_columns(site_term=0.0)
        value = pl.col("observed") if quantity == "intensity" else pl.col("observed").log10()
        return table.with_columns(base=value - pl.col("site_term"))

    share = SHAKING.get(quantity, 0.0)
    left_out, rows = [rows.filter(pl.col("observed").is_null())], rows.drop_nulls("observed")

    def distance_km(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
        return source.distance_km(latitude, longitude) if source and share else 0.0 * latitude

    def sound(table: pl.DataFrame) -> pl.DataFrame:
        r_km = distance_km(*_places(table))
        table = screened(analysis, table, r_km, share, options["keep_outliers"])
        left_out.append(table.filter("left_out").select(left_out[0].columns))
        return table.filter(left_out=False).drop("left_out")

    _check_count(rows, options)
    rows = sound(at_base(rows))
    _check_count(rows, options)
    analysis.script.give("points", rows)
    analysis.script.show("FROM points")
    places = _places(rows)
    latitude, longitude, cell_km = make_grid(*places, hypocentre or source, options)
    shown, targets, reach_km = shown_cells(
        analysis, places, (latitude, longitude), cell_km, options
    )
    r_km = distance_km(latitude[shown], longitude[shown])
    span_km = (max(source.depth_km, 0) if source else 0, r_km.max())
    trend = _trend(analysis, distance_km(*places), rows["base"].to_numpy(), span_km, options)
    model, covariance = _fitted(analysis, rows, trend, distance_km, options)
    checks = [
        _checked(
            rows, model, model.distance_km(*places), *model.solver.leave_one_out(), "leave_one_out"
        )
    ]
    if options["validate"]:
        if (others := read_observations(options["validate"], quantity)).is_empty():
            raise InputError(f"{options['validate']} has no value to predict")
        others = sound(at_base(others))
        checks.append(_checked(others, model, *model.at(*_places(others)), "independent"))

    values, sigma = np.full((2, len(shown)), np.nan)
    residual, sigma[shown] = model.solver.predict(targets)
    values[shown] = trend(r_km) + residual
    level = "base" if terms and terms.ground is None else "surface"
    if terms and terms.ground is not None:
        values += terms.on_ground(latitude, longitude)
        terms.check_ground(analysis)
        if np.isnan(values).all():
            raise AnalysisError("--site-grid gives no cell of the map a term; see --bounds")
    if quantity == "intensity" and not terms:
        analysis.notes.append(
            "The map has no site terms: between stations it knows nothing of the ground."
        )
    if level == "base":
        analysis.notes.append(
            "With no --site-grid to add the ground back, the grid is at base level."
        )

    def rms(rows: pl.DataFrame, name: str) -> float:
        return float(np.sqrt(np.square(rows["base"] + rows["site_term"] - rows[name]).mean()))

    summary = {
        "quantity": quantity,
        "event_id": event_id,
        **(
            {"latitude": hypocentre.latitude, "longitude": hypocentre.longitude}
            if hypocentre
            else {}
        ),
        "c0": model.trend.c0,
        "c1": model.trend.c1,
        "correlation_km": covariance.range_km,
        "sill": covariance.sill,
        "nugget": covariance.nugget,
        "site_terms": terms.source if terms else "none",
        "level": level,
        "cell_km": cell_km,
        "reach_km": reach_km,
        "n_observations": len(rows),
        "trend_rms": rms(checks[0], "trend"),
        "leave_one_out_rms": rms(checks[0], "predicted"),
        "independent_rms": rms(checks[1], "predicted") if options["validate"] else None,
    }
    checks += [x.with_columns(kind=pl.lit("left_out")) for x in left_out]
    validation = pl.concat(checks, how="diagonal_relaxed").drop("base", "class", "site")
    cells = pl.DataFrame({"latitude": latitude, "longitude": longitude})
    if quantity == "intensity":
        grid = cells.with_columns(intensity=values, sigma=sigma)
        return {
            "map": {
                "intensity_grid": grid,
                "intensity_validation": validation,
                "map_models": [summary],
            }
        }
    named = pl.lit(quantity).alias("quantity")
    return {
        f"map_{quantity}": {
            "quantity_grid": cells.with_columns(named, value=10**values, sigma_log10=sigma),
            "quantity_validation": validation.with_columns(
                named, trend=10 ** pl.col("trend"), predicted=10 ** pl.col("predicted")
            ),
            "map_models": [summary],
        }
    }


def _check_count(rows: pl.DataFrame, options: MapOptions) -> None:
    n = rows.select("latitude", "longitude").n_unique() if len(rows) else 0
    if not LEAST_POSITIONS <= n <= kriging.MOST_POSITIONS:
        needs = {
            "f0": "; it takes the `fundamental_hz` that hvsr has found",
            "amplification": f"; is there a result of {options['method']} (--method)?",
        }
        raise AnalysisError(
            f"a map needs {LEAST_POSITIONS} to {kriging.MOST_POSITIONS:,} positions with a value of "
            f"{options['quantity']}, and there are {n:,}{needs.get(options['quantity'], '') * (not n)}"
        )


def _trend(
    analysis: Analysis,
    r_km: np.ndarray,
    base: np.ndarray,
    span_km: tuple[float, float],
    options: MapOptions,
) -> Trend:
    """With no c1 if the stations cannot fix one that holds over `span_km`, from the source outwards."""
    share = SHAKING.get(options["quantity"], 0.0)
    if options["trend"]:
        return Trend(*options["trend"], share)
    trend = Trend.fit(r_km, base, share)
    beyond_km = max(r_km.min() - span_km[0], span_km[1] - r_km.max())
    if not share or trend.c1_error(r_km, base) * beyond_km <= MOST_TREND_ERROR * share:
        return trend
    analysis.warn(
        TREND_UNCONSTRAINED,
        f"the stations are all {r_km.min():.0f}–{r_km.max():.0f} km from the source, which cannot fix "
        f"an attenuation to extrapolate {beyond_km:.0f} km; the trend is spreading alone (c1 = 0). "
        "Add stations at other distances, or give --trend",
    )
    return Trend.spreading_alone(r_km, base, share)


def _fitted(
    analysis: Analysis,
    rows: pl.DataFrame,
    trend: Trend,
    distance_km: Callable[[np.ndarray, np.ndarray], np.ndarray],
    options: MapOptions,
) -> tuple[_Model, kriging.Covariance]:
    """Rows that may be one observation share a position, lest each vouch for the other."""
    residuals = rows["base"].to_numpy() - trend(distance_km(*_places(rows)))
    places = rows.select(pl.col("latitude", "longitude").first().over("site"))
    sites = kriging.Sites.merged(earth_centred_km(*_places(places)), residuals)

    range_km, nugget = options["correlation_km"], options["nugget"]
    if range_km is None and len(sites.points) < LEAST_TO_FIT:
        analysis.notes.append(
            f"Too few stations to fit a correlation; taking {PAPERS_RANGE_KM:g} km."
        )
        range_km = PAPERS_RANGE_KM
    covariance = kriging.fit_covariance(
        sites, range_km, 0.0 if range_km and nugget is None else nugget
    )
    if range_km is None and covariance.range_km < sites.spacing_km / 3:
        analysis.notes.append(
            f"The stations, typically {sites.spacing_km:.3g} km apart, show no correlation: "
            "between them the map is the trend."
        )
    return _Model(trend, distance_km, kriging.Kriging(sites, covariance)), covariance


def _places(rows: pl.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return rows["latitude"].to_numpy(), rows["longitude"].to_numpy()


def _checked(
    rows: pl.DataFrame,
    model: _Model,
    r_km: np.ndarray,
    residual: np.ndarray,
    sigma: np.ndarray,
    kind: str,
) -> pl.DataFrame:
    trend = model.trend(r_km) + rows["site_term"].to_numpy()
    distance = r_km if model.trend.share else np.full(len(rows), np.nan)
    return rows.with_columns(
        trend=trend,
        predicted=trend + residual,
        sigma=sigma,
        distance_km=distance,
        kind=pl.lit(kind),
    )
