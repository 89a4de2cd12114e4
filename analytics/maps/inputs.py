"""What a map is made from: observations, and site terms at stations and on the ground between."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from sitelake.analytics.analysis import Analysis
from sitelake.analytics.maps.options import MapOptions
from sitelake.etl.geodesy import earth_centred_km
from sitelake.etl.readers.tables.named import named_table
from sitelake.etl.readers.tables.table import COORDINATES, STATION, Layout, UserTable
from sitelake.lake.errors import AnalysisError, InputError, counted, listing

_CLASS = {"class": ("landclass", "siteclass", "landform")}
_TERM = {"term": ("siteterm", "coefficient", "stationcoefficient")}
_VALUE_NAMES = {
    "intensity": ("intensity", "jmaintensity", "ijma", "計測震度"),
    "pga": ("pgams2",),
    "pgv": ("pgvms",),
    "f0": ("f0hz", "f0"),
    "amplification": ("amplification",),
}
TERMS = Layout(
    "a table of site terms", STATION | _CLASS | _TERM, [("station_id", "term"), ("class", "term")]
)
GROUND = Layout(
    "a grid of the ground",
    COORDINATES | _CLASS | _TERM,
    [("latitude", "longitude", x) for x in ("class", "term")],
)
_SCHEMA = {"station_id": pl.String, "class": pl.String}


def read_observations(path: object, quantity: str) -> pl.DataFrame:
    """station_id, class, latitude, longitude and observed. Rows with no value are passed over."""
    columns = STATION | COORDINATES | _CLASS | {"observed": (*_VALUE_NAMES[quantity], "value")}
    layout = Layout(
        f"a table of {_VALUE_NAMES[quantity][0]}", columns, [("latitude", "longitude", "observed")]
    )
    with named_table(path, layout) as table:
        limits = (-5, 8) if quantity == "intensity" else (1e-9, 200)
        observed = pl.Series("observed", table.numbers("observed", *limits), pl.Float64)
        return _placed(table).with_columns(observed).drop_nulls("observed")


def _placed(table: UserTable) -> pl.DataFrame:
    named = "station_id" in table and all(table.texts("station_id"))
    columns = {
        "station_id": table.station_ids() if named else table.texts("station_id"),
        "class": table.texts("class"),
    }
    places = {name: table.required(name, cells) for name, cells in table.coordinates().items()}
    return pl.DataFrame(columns | places, schema_overrides=_SCHEMA)


@dataclass(frozen=True)
class SiteTerms:
    """Added intensity by station, by class, and on a grid of the ground. Any may be empty."""

    source: str
    by_station: dict[str, float]
    by_class: dict[str, float]
    ground: pl.DataFrame | None

    @classmethod
    def load(cls, analysis: Analysis, options: MapOptions) -> "SiteTerms | None":
        given, ground = options["site_terms"], None
        if options["site_grid"]:
            with named_table(options["site_grid"], GROUND) as table:
                ground = _placed(table).with_columns(
                    term=pl.Series(table.numbers("term", -4, 4), dtype=pl.Float64)
                )
            if not given and not ground["term"].count():
                raise InputError(
                    "a --site-grid of classes needs --site-terms to give each class its term"
                )
        if not given:
            return None if ground is None else cls(str(options["site_grid"]), {}, {}, ground)
        which = "intensity" if given == "coefficients" else str(given)
        if given == "coefficients" or len(analysis.earlier_result("station_coefficients", which)):
            stations, classes = (
                analysis.earlier_result(f"{x}_coefficients", which) for x in ("station", "class")
            )
            if stations.is_empty():
                raise AnalysisError(
                    "the lake has no station coefficients; run `intensity` on several events"
                )
            by_station = dict(stations.select("station_id", "coefficient").rows())
            return cls(
                str(given),
                by_station,
                dict(classes.select("class", "coefficient").rows()),
                ground,
            )
        with named_table(given, TERMS) as table:
            terms = table.numbers("term", -4, 4)
            key = "station_id" if "station_id" in table else "class"
            names = (
                table.station_ids()
                if key == "station_id"
                else table.required(key, table.texts(key))
            )
            found: dict[str, float] = {}
            for name, term in zip(names, terms, strict=True):
                if term is not None and found.setdefault(name, term) != term:
                    raise InputError(f"{name} is listed twice, with different terms")
        return cls(str(given), *((found, {}) if key == "station_id" else ({}, found)), ground)

    def at_stations(self, analysis: Analysis, rows: pl.DataFrame) -> pl.DataFrame:
        """Add `site_term`: the station's own, else its class's, else the ground's. Others are dropped."""
        own = pl.col("station_id"), pl.col("station_id").str.split(".").list.last()
        known = [
            x.replace_strict(self.by_station, default=None, return_dtype=pl.Float64) for x in own
        ]
        known.append(self._of_class())
        under = pl.Series(
            self.on_ground(rows["latitude"].to_numpy(), rows["longitude"].to_numpy()),
            nan_to_null=True,
        )
        placed = rows.with_columns(site_term=pl.coalesce(*known, under)).drop_nulls("site_term")
        if placed.is_empty():
            raise AnalysisError(
                f"{self.source} has a term for none of the stations; "
                "by class it needs --class-column or --site-grid"
            )
        if lost := len(rows) - len(placed):
            analysis.notes.append(f"Left out {counted(lost, 'observation')} with no site term.")
        return placed

    def check_ground(self, analysis: Analysis) -> None:
        assert self.ground is not None
        bare = self.ground.filter(pl.coalesce("term", self._of_class()).is_null())["class"]
        if classes := sorted(set(bare.drop_nulls())):
            problem = f"{self.source} has no term for class {listing(classes)} of --site-grid"
            if len(bare) == len(self.ground):
                raise AnalysisError(problem)
            analysis.notes.append(f"{problem}; those cells are NULL.")

    def on_ground(self, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
        """The term of the nearest point of the ground's grid; NaN beyond it, as at sea."""
        from scipy.spatial import KDTree

        if self.ground is None:
            return np.full(len(latitude), np.nan)
        points = earth_centred_km(
            self.ground["latitude"].to_numpy(), self.ground["longitude"].to_numpy()
        )
        tree = KDTree(points)
        reach = 1.2 * np.median(tree.query(points[:: len(points) // 5000 + 1], 2)[0][:, 1])
        terms = self.ground.select(pl.coalesce("term", self._of_class())).to_series().to_numpy()
        nearest = tree.query(earth_centred_km(latitude, longitude), distance_upper_bound=reach)[1]
        return np.asarray(np.append(terms, np.nan)[nearest])

    def _of_class(self) -> pl.Expr:
        return pl.col("class").replace_strict(self.by_class, default=None, return_dtype=pl.Float64)
