"""The analyses: each takes its options, stores its tables and prints the main one."""

from pathlib import Path
from typing import Any

import click

import sitelake
from sitelake.analyses import ANALYSES, Kind
from sitelake.cli.common import (
    emit,
    file_flag,
    flags_of,
    given,
    lake_argument,
    output_flags,
    plot_flag,
    say,
)

# Flags whose value goes to the result's method of the same name.
_EXPORTS = {
    "hvsr": {
        "to_geopsy": click.Option(
            ["--geopsy"], metavar="DIR", help="Also write Geopsy .hv files here."
        )
    },
    "map": {
        "to_geojson": file_flag(
            "--geojson", "Also write bands and stations as GeoJSON.", ".geojson", ".json"
        ),
        "to_raster": file_flag("--raster", "Also write a GeoTIFF.", ".tif", ".tiff"),
    },
}


def _command(name: str, kind: Kind) -> click.Command:
    exports = _EXPORTS.get(name, {})

    def run(
        lake: "sitelake.Lake", style: str, output: Path | None, plot: Path | None, **options: Any
    ) -> None:
        destinations = {method: options.pop(str(flag.name)) for method, flag in exports.items()}
        result = getattr(lake, name)(**given(options))
        if remarks := result.summary():
            say(remarks)
        for method, destination in given(destinations | {"plot": plot}).items():
            getattr(result, method)(destination)
        emit(result.table, style, output)

    return click.Command(
        name,
        callback=run,
        params=[
            lake_argument(),
            *flags_of(kind.options),
            *output_flags(),
            plot_flag(),
            *exports.values(),
        ],
        help=f"{kind.summary}\n\n\b\nExample:\n  sitelake {name} {kind.example}",
    )


COMMANDS = tuple(_command(name, kind) for name, kind in ANALYSES.items())
