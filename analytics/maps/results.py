"""What `map` stores and returns."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from sitelake.analytics.maps import gis
from sitelake.analytics.options import StrPath, split_names
from sitelake.analytics.result import Result, Stored
from sitelake.analytics.tables import TREND
from sitelake.lake.schema import INTEGER, REAL, TEXT, Column, Table
from sitelake.lake.tables import common as c
from sitelake.lake.tables.derived import INTENSITY

_PLACE = (c.LATITUDE, c.LONGITUDE)


INTENSITY_GRID = Table(
    "intensity_grid",
    "cell of the latest intensity map",
    (
        *_PLACE,
        INTENSITY,
        Column("sigma", REAL, "The kriging deviation, nugget included."),
        c.RUN_ID,
    ),
)


_VALIDATION = (
    *_PLACE,
    Column("observed", REAL, "The value at the surface."),
    Column("trend", REAL, "The trend alone, with the site term."),
    Column("predicted", REAL, "The map's value; for leave_one_out, without this position's."),
    Column("sigma", REAL, "The kriging deviation of that; in log10 unless it is intensity."),
    Column("site_term", REAL, "What the ground adds here; 0 with no site terms."),
    Column("distance_km", REAL, "To the fault, or else to the hypocentre."),
    c.STATION_ID,
    Column(
        "kind", TEXT, "leave_one_out; independent for the second set; left_out if it is not used."
    ),
    c.RUN_ID,
)


INTENSITY_VALIDATION = Table(
    "intensity_validation", "observation of the latest intensity map", _VALIDATION
)
QUANTITY = Column("quantity", TEXT, "intensity, pga, pgv, f0 or amplification.")


QUANTITY_GRID = Table(
    "quantity_grid",
    "other quantity and cell of its latest map",
    (
        QUANTITY,
        *_PLACE,
        Column("value", REAL, "In m/s², m/s, Hz, or as a factor."),
        Column("sigma_log10", REAL, "The kriging deviation, nugget included."),
        c.RUN_ID,
    ),
)


QUANTITY_VALIDATION = Table(
    "quantity_validation", "other quantity and observation", (QUANTITY, *_VALIDATION)
)


MAP_MODELS = Table(
    "map_models",
    "quantity mapped",
    (
        QUANTITY,
        c.EVENT_ID.described("The earthquake, if it is one of the lake's."),
        *(x.described(f"The epicentre's {x.name}.") for x in _PLACE),
        *TREND,
        Column("correlation_km", REAL, "The residuals' covariance is sill · exp(−d / this)."),
        Column("sill", REAL, "Their correlated variance."),
        Column("nugget", REAL, "Their uncorrelated variance."),
        Column("site_terms", TEXT, "Where the site terms came from, or none."),
        Column("level", TEXT, "surface, or base if the grid has no site terms to add back."),
        Column("cell_km", REAL, "The grid's spacing."),
        Column("n_observations", INTEGER, "Observations used."),
        Column("trend_rms", REAL, "Root mean square error of the trend alone."),
        Column("leave_one_out_rms", REAL, "The same of the map, each position left out in turn."),
        Column("independent_rms", REAL, "The same at the second set of stations."),
        Column("reach_km", REAL, "Cells farther than this from any station are NULL.", since=2),
        c.RUN_ID,
    ),
)


class MapResult(Result):
    grid = Stored(INTENSITY_GRID, QUANTITY_GRID)
    validation = Stored(INTENSITY_VALIDATION, QUANTITY_VALIDATION)
    model = Stored(MAP_MODELS)

    def summary(self) -> str:
        x = self.model.row(0, named=True)
        second = (
            ""
            if x["independent_rms"] is None
            else f", {x['independent_rms']:.3f} at the second set"
        )
        reach = f" within {x['reach_km']:g} km of them" if x["reach_km"] else ""
        return (
            f"{x['n_observations']:,} observations onto {x['cell_km']:g} km cells{reach}; correlation "
            f"{x['correlation_km']:.3g} km, nugget {x['nugget'] / (x['nugget'] + x['sill']):.0%}\n"
            f"RMS error {x['leave_one_out_rms']:.3f} leaving one out{second}; "
            f"the trend alone {x['trend_rms']:.3f}"
        )

    def to_geojson(self, path: StrPath) -> None:
        """Write the map's bands as polygons, and its observations as points."""
        gis.write_geojson(self._raster(), self._used(), Path(path))

    def to_raster(self, path: StrPath) -> list[Path]:
        """Write a GeoTIFF of the values, and beside it one of their deviation."""
        return gis.write_geotiff(self._raster(), Path(path))

    def _station_ids(self, names: Sequence[str]) -> list[str]:
        """A table of observations has stations of its own."""
        own = self.validation["station_id"].drop_nulls().to_list()
        if not self.settings["observations"] and not set(names) <= set(own):
            return super()._station_ids(names)
        by_code = {x.rpartition(".")[2]: x for x in own} | {x: x for x in own}
        return [by_code.get(x, x) for x in split_names(names, own)]

    def _used(self) -> pl.DataFrame:
        return self.validation.filter(pl.col("kind") != "left_out")

    def _raster(self) -> gis.Raster:
        return gis.Raster.of(self.grid, self.model["quantity"].item())
