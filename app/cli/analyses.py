"""The analyses: each takes its options, stores its tables and prints the main one."""

from pathlib import Path
from typing import Any

import click

import sitelake
from sitelake.analytics import options as o
from sitelake.cli.common import emit, flags_of, given, lake_argument, output_flags, plot_flag, say


def _analysis(name: str, kind: type, summary: str, example: str) -> click.Command:
    def run(
        lake: "sitelake.Lake", style: str, output: Path | None, plot: Path | None, **options: Any
    ) -> None:
        result = getattr(lake, name)(**given(options))
        emit(result.table, style, output)
        if remarks := result.summary():
            say(remarks)
        if plot:
            result.plot(plot)

    return click.Command(
        name,
        callback=run,
        params=[lake_argument(), *flags_of(kind), *output_flags(), plot_flag()],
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
)
