"""The commands that make documents: studies, the explorer, the report, and one record's figure."""

from pathlib import Path

import click

import sitelake
from sitelake.analytics import figures
from sitelake.cli.common import destination, lake_argument, memory_flag, say, steps_shown


@click.command(params=[memory_flag()])
@click.argument("study")
def run(study: str, memory: str | None) -> None:
    """Run a study file. A second run does only what has changed.

    \b
    Example:
      sitelake run study.toml
    """
    with steps_shown():
        sitelake.run(study, memory=memory)


@click.command()
@click.argument("data")
@click.option(
    "-o",
    "--output",
    default="study.toml",
    show_default=True,
    metavar="FILE",
    help="Where to write it.",
)
@click.option("--noise", is_flag=True, help="The recordings are ambient noise.")
def init(data: str, output: str, noise: bool) -> None:
    """Write a commented study file for a folder of data.

    \b
    Example:
      sitelake init downloads/
    """
    say(f"Wrote {sitelake.init(data, output, noise=noise)}; edit it, then `sitelake run {output}`")


@click.command(params=[lake_argument(), memory_flag()])
@click.option(
    "-o",
    "--output",
    default="report.html",
    show_default=True,
    metavar="FILE",
    callback=destination(".html", ".htm"),
    help="Where to write it.",
)
@click.option("--title", help="By default the lake's name.")
def report(lake: "sitelake.Lake", output: Path, title: str | None, memory: str | None) -> None:
    """Write the lake's latest results as one self-contained HTML file.

    \b
    Example:
      sitelake report kanto -o kanto.html
    """
    say(f"Wrote {lake.report(output, title=title, memory=memory)}")


@click.command(params=[lake_argument()])
@click.argument("record")
@click.option(
    "-o",
    "--output",
    "--plot",
    default="record.png",
    show_default=True,
    metavar="FILE",
    callback=destination(*figures.SUFFIXES),
    help="PNG, SVG or PDF.",
)
@click.option("--recipe", metavar="NAME|FILE", help="By default s-wave, or noise.")
def plot(lake: "sitelake.Lake", record: str, output: Path, recipe: str | None) -> None:
    """Plot one record's waveforms, picks, windows and spectra.

    RECORD is a record_id, or EVENT/STATION. `explore` shows the same, and lets you correct it.

    \b
    Example:
      sitelake plot socal 38450263/CLC -o clc.png
    """
    lake.plot(record, output, recipe=recipe)
    say(f"Wrote {output}")


@click.command(params=[lake_argument()])
@click.option(
    "--port", default=0, type=click.IntRange(0, 65535), metavar="N", help="By default a free one."
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def explore(lake: "sitelake.Lake", port: int, no_browser: bool) -> None:
    """Look at maps, curves and records in a browser, and correct them.

    It serves this machine alone, until Ctrl-C.

    \b
    Example:
      sitelake explore kanto
    """
    lake.explore(port=port, browser=not no_browser)


COMMANDS = (init, run, explore, report, plot)
