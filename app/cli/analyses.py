"""The analyses: each takes its options, stores its tables and prints the main one."""

from pathlib import Path
from typing import Any

import click

import sitelake
from sitelake.analytics import options as o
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


def _analysis(
    name: str, kind: type, summary: str, example: str, **exports: click.Option
) -> click.Command:
    """Each of `exports` is a flag whose value goes to the result's method of that name."""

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
        params=[lake_argument(), *flags_of(kind), *output_flags(), plot_flag(), *exports.values()],
        help=f"{summary}\n\n\b\nExample:\n  sitelake {name} {example}",
    )


COMMANDS = (
    _analysis(
        "ssr",
        o.SsrOptions,
        "Site amplification as the spectral ratio to a reference.",
        "kanto --reference IBRH13 --q 114,0.92 --plot ssr.png",
    ),
    _analysis(
        "psr",
        o.PsrOptions,
        "Dispersion of the path-and-site ratio, against separation.",
        "kanto --station FKS011,FKS012,IBR003 --max-pga-m-s2 1 --plot psr.png",
    ),
    _analysis(
        "invert",
        o.InvertOptions,
        "Separate site, path and source by generalized inversion.",
        "socal --reference MPM,WBM,WMF --plot inversion.png",
    ),
    _analysis(
        "bedrock",
        o.BedrockOptions,
        "Absolute amplification, against a modelled bedrock spectrum.",
        "kansai --rock KBU --q 37,0.84 --reference CHY",
    ),
    _analysis(
        "compare",
        o.CompareOptions,
        "How well the methods in the lake agree.",
        "socal --reference MPM --plot methods.png",
    ),
    _analysis(
        "hvsr",
        o.HvsrOptions,
        "H/V curves and peaks, in noise and in earthquakes.",
        "survey --reject cox --geopsy hv-files --plot hv.png",
        to_geopsy=click.Option(
            ["--geopsy"], metavar="DIR", help="Also write Geopsy .hv files here."
        ),
    ),
    _analysis(
        "borehole",
        o.BoreholeOptions,
        "Transfer functions of KiK-net pairs and vertical arrays.",
        "kanto --station IBRH13 --profile layers.csv --plot borehole.png",
    ),
    _analysis(
        "array",
        o.ArrayOptions,
        "Wave velocity, direction and coherence across a small array.",
        "circle --band-hz 2,15 --plot array.png",
    ),
    _analysis(
        "intensity",
        o.IntensityOptions,
        "JMA intensity, PGA and PGV of every record, and station coefficients.",
        "kanto --class-column landform --reference-class mountain",
    ),
    _analysis(
        "map",
        o.MapOptions,
        "A kriged map of intensity or another quantity.",
        "tottori --observations felt.csv --hypocentre 35.275,133.35,11 --plot map.png",
        to_geojson=file_flag(
            "--geojson", "Also write bands and stations as GeoJSON.", ".geojson", ".json"
        ),
        to_raster=file_flag("--raster", "Also write a GeoTIFF.", ".tif", ".tiff"),
    ),
)
