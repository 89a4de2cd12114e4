"""Kriged maps (Saita and others)."""

from typing import TYPE_CHECKING

from sitelake.analytics.declaration import Export, Listing, Method, Picture
from sitelake.analytics.maps.options import MapOptions

if TYPE_CHECKING:
    from sitelake.analytics.maps.results import MapResult

MAP: "Method[MapResult]" = Method(
    __name__,
    "map",
    summary="A kriged map of intensity or another quantity.",
    example="tottori --observations felt.csv --hypocentre 35.275,133.35,11 --plot map.png",
    options=MapOptions,
    tags=("map", "map_pga", "map_pgv", "map_f0", "map_amplification"),
    section="Maps",
    report=(Picture("map", "Map of {}", "map_models", "quantity"), Listing("map_models")),
    exports=(
        Export("geojson", "Also write bands and stations as GeoJSON.", (".geojson", ".json")),
        Export("raster", "Also write a GeoTIFF.", (".tif", ".tiff")),
    ),
    needs_no_lake_with="observations",
)
