"""The commands that look after a lake."""

from typing import Any

import click

import sitelake
from sitelake import options as o
from sitelake.cli.common import emit, flags_of, given, lake_argument, output_flags, say


@click.command(params=[lake_argument(), *output_flags()])
@click.option("--repair", is_flag=True, help="Drop what is damaged, so that it can be made again.")
def verify(lake: "sitelake.Lake", repair: bool, **output: Any) -> None:
    """Check every file against its checksum, and say how to recover.

    \b
    Example:
      sitelake verify kanto
    """
    problems = lake.verify(repair=repair)
    if problems.is_empty():
        say("Every file is as it was committed.")
        return
    emit(problems, **output)
    if not repair:
        raise sitelake.LakeError(
            "the lake is damaged; restore these files from a copy, or run `sitelake verify --repair`"
        )
    say("Repaired. The last column says what is left to do.")


@click.command(params=[lake_argument()])
def compact(lake: "sitelake.Lake") -> None:
    """Merge small files, and drop those that no commit needs.

    \b
    Example:
      sitelake compact kanto
    """
    before, after = lake.compact()
    say(f"{before:,} files became {after:,}")


@click.command(params=[lake_argument(), *flags_of(o.RemoveOptions)])
def remove(lake: "sitelake.Lake", **options: Any) -> None:
    """Delete records with their samples, ingested files, recipes with their spectra, or runs' results.

    \b
    Example:
      sitelake remove kanto --recipe s-wave-5s --run 12
    """
    say(lake.remove(**given(options)))


COMMANDS = (verify, compact, remove)
