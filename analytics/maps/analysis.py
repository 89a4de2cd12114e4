"""Maps by kriging at base level (Saita and others, section 2)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis, Results
from sitelake.analytics.intensity.analysis import record_intensities
from sitelake.analytics.maps.grid import make_grid
from sitelake.analytics.maps.inputs import SiteTerms, read_observations
from sitelake.analytics.maps.options import MapOptions
from sitelake.analytics.methods import METHODS
from sitelake.analytics.numerics import kriging
from sitelake.analytics.numerics.trend import Source, Trend
from sitelake.analytics.options import Compute, describe
from sitelake.analytics.script import step
from sitelake.analytics.selection.names import event_ids, station_column
from sitelake.analytics.selection.options import Filters
from sitelake.etl.geodesy import earth_centred_km
from sitelake.lake.errors import AnalysisError, InputError, counted, listing
from sitelake.lake.staleness import EARTHQUAKES, NOISE, STATION_COLUMNS, stations_part

SHAKING = {"intensity": 1.0, "pga": 0.5, "pgv": 0.5}
"""The quantities that belong to an event, with each one's share of the trend's spreading."""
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
    rows, event_id, hypocentre = _observations(analysis, options)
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

    rows = at_base(rows)
    analysis.script.give("points", rows)
    analysis.script.show("FROM points")
    model, covariance = _fitted(analysis, rows, source if quantity in SHAKING else None, options)
    places = _places(rows)
    checks = [
        _checked(
            rows, model, model.distance_km(*places), *model.solver.leave_one_out(), "leave_one_out"
        )
    ]
    if options["validate"]:
        others = at_base(read_observations(options["validate"], quantity))
        checks.append(_checked(others, model, *model.at(*_places(others)), "independent"))

    latitude, longitude, cell_km = make_grid(*places, hypocentre or source, options)
    r_km, residual, sigma = model.at(latitude, longitude)
    values = model.trend(r_km) + residual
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
        "n_observations": len(rows),
        "trend_rms": rms(checks[0], "trend"),
        "leave_one_out_rms": rms(checks[0], "predicted"),
        "independent_rms": rms(checks[1], "predicted") if options["validate"] else None,
    }
    validation = pl.concat(checks).drop("base", "class")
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


def _observations(
    analysis: Analysis, options: MapOptions
) -> tuple[pl.DataFrame, str | None, Source | None]:
    quantity, snapshot = options["quantity"], analysis.snapshot
    hypocentre = Source(*options["hypocentre"]) if options["hypocentre"] else None
    event_id = None
    if quantity in SHAKING and (options["event"] or not options["observations"]):
        events = snapshot.read("events")
        if not options["event"] and len(events) != 1:
            largest = events.sort("magnitude", descending=True, nulls_last=True)["event_id"]
            raise InputError(
                f"give --observations, or an --event: {listing(largest) or 'the lake has none'}"
            )
        [event_id] = (
            event_ids(snapshot, [options["event"]]) if options["event"] else events["event_id"]
        )
        place = events.filter(event_id=event_id).select("latitude", "longitude", "depth_km").row(0)
        hypocentre = hypocentre or (None if None in place else Source(*place))
    if options["observations"] or not event_id:
        _note_idle_filters(analysis, options)
    if options["observations"]:
        return read_observations(options["observations"], quantity), event_id, hypocentre

    if event_id:
        selection = options.copy()
        selection["events"] = [event_id]
        records = record_intensities(analysis, selection, one_sensor=True)
        sound = records.filter(
            "complete", pl.col("sensor") != "borehole" if not options["sensors"] else pl.lit(True)
        )
        if lost := len(records) - len(sound):
            analysis.notes.append(
                f"Left out {counted(lost, 'record')}: clipped, incomplete, or from a borehole."
            )
        column = {"intensity": "intensity", "pga": "pga_m_s2", "pgv": "pgv_m_s"}[quantity]
        values = sound.select("station_id", "sensor", observed=column)
    else:
        low_hz, high_hz = options["band_hz"]
        if quantity == "f0":
            analysis.script.database.attach("peaks", _hv_peaks(analysis, str(options["method"])))
        else:
            curves = analysis.earlier_result("site_amplification", str(options["method"]))
            analysis.script.database.attach("curves", curves)
        named = analysis.stations(options["stations"]) or None
        values = analysis.script.ask(
            step(f"map_{quantity}", low_hz=low_hz, high_hz=high_hz, stations=named)
        )
        analysis.reads |= {stations_part(NOISE), stations_part(EARTHQUAKES)}
    if options["class_column"]:
        analysis.reads.add(STATION_COLUMNS)
    stations = snapshot.read("stations")
    kind = (
        pl.col(station_column(analysis.snapshot, options["class_column"]))
        if options["class_column"]
        else pl.lit(None)
    )
    places = stations.select(
        "station_id",
        "sensor",
        "latitude",
        "longitude",
        kind.cast(pl.String).str.strip_suffix(".0").alias("class"),
    )
    rows = (
        values.drop_nulls()
        .join(places, on=["station_id", "sensor"])
        .drop("sensor")
        .sort("station_id")
    )
    if unplaced := rows["latitude"].null_count():
        analysis.notes.append(f"Left out {counted(unplaced, 'station')} with no position.")
    rows = rows.drop_nulls(["latitude", "longitude"])
    return (
        rows.select("station_id", "class", "latitude", "longitude", "observed"),
        event_id,
        hypocentre,
    )


def _hv_peaks(analysis: Analysis, which: str) -> pl.DataFrame:
    """Of the result that is named, or else of the latest. A method of amplification names none."""
    hv_tags = METHODS["hvsr"].tags
    if which not in hv_tags and any(which in (x.name, *x.tags) for x in METHODS.values()):
        chosen = list(hv_tags)
    else:
        chosen = [which] if ":" in which or which in hv_tags else [f"{which}:{x}" for x in hv_tags]
        if not any(analysis.builds_on("hvsr_peaks", x) for x in chosen):
            raise InputError(f"--method {which} is no result of hvsr")
    return pl.concat(analysis.earlier_result("hvsr_peaks", x) for x in chosen)


def _note_idle_filters(analysis: Analysis, options: Mapping[str, Any]) -> None:
    active = {*Compute.__annotations__, *(() if options["observations"] else ["stations"])}
    given = (x for x in describe(Filters) if options[x.name] is not None and x.name not in active)
    if idle := [x.flag for x in given]:
        analysis.notes.append(f"This map reads no records, so it ignores {listing(idle)}.")


def _fitted(
    analysis: Analysis, rows: pl.DataFrame, source: Source | None, options: MapOptions
) -> tuple[_Model, kriging.Covariance]:
    n = rows.select("latitude", "longitude").n_unique() if len(rows) else 0
    if not LEAST_POSITIONS <= n <= kriging.MOST_POSITIONS:
        needs = {
            "f0": "; run hvsr first",
            "amplification": f"; is there a result of {options['method']} (--method)?",
        }
        raise AnalysisError(
            f"a map needs {LEAST_POSITIONS} to {kriging.MOST_POSITIONS:,} positions with a value of "
            f"{options['quantity']}, and there are {n:,}{needs.get(options['quantity'], '') * (not n)}"
        )
    places, base = _places(rows), rows["base"].to_numpy()
    distance_km = source.distance_km if source else lambda latitude, _: np.zeros(len(latitude))
    r_km, share = distance_km(*places), SHAKING.get(options["quantity"], 0.0)
    trend = Trend(*options["trend"], share) if options["trend"] else Trend.fit(r_km, base, share)
    sites = kriging.Sites.merged(earth_centred_km(*places), base - trend(r_km))

    range_km, nugget = options["correlation_km"], options["nugget"]
    if range_km is None and n < LEAST_TO_FIT:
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
