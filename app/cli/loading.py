"""The commands that fill a lake."""

import sys
from typing import Any

import click

import sitelake
from sitelake import options as o
from sitelake.cli.common import emit, flags_of, given, lake_argument, say, steps_shown


@click.command(
    params=[lake_argument(), click.Argument(["paths"], nargs=-1), *flags_of(o.IngestOptions)]
)
def ingest(lake: "sitelake.Lake", paths: tuple[str, ...], **options: Any) -> None:
    """Read recordings, catalogues and station metadata into a lake.

    PATHS are files, folders and archives. Metadata found among them is used too. Running it again
    reads only what is new or changed.

    \b
    Example:
      sitelake ingest kanto downloads/
      sitelake ingest socal waveforms/ --events events.csv --stations stations.xml
      sitelake ingest japan downloads/ --recipe whole-record
    """
    say(lake.ingest(*paths, **given(options)))


@click.command(params=[lake_argument(), *flags_of(o.DownloadOptions)])
def download(lake: "sitelake.Lake", **options: Any) -> None:
    """Fetch events, responses and waveforms from an FDSN data centre, and ingest them.

    Running it again fetches only what is new or failed. For restricted data, set
    SITELAKE_FDSN_PROVIDER, SITELAKE_FDSN_USER and SITELAKE_FDSN_PASSWORD.

    \b
    Example:
      sitelake download socal --provider SCEDC --since 2019-07-04 --until 2019-07-17 \\
          --centre 35.77,-117.6 --radius-km 100 --min-magnitude 4 --dry-run
      sitelake download quiet --provider SCEDC --since 2019-06-01 --until 2019-06-02 \\
          --station CI.CLC,CI.SRT --noise
    """
    summary = lake.download(**given(options))
    say(summary if options["dry_run"] else summary.outcome())
    if len(summary.failed):
        sys.exit(1)


@click.command(params=[lake_argument(), *flags_of(o.SpectraOptions)])
def spectra(lake: "sitelake.Lake", **options: Any) -> None:
    """Compute a recipe's spectra for every record that lacks them.

    The built-in recipes are s-wave, s-wave-5s, whole-record, noise and noise-20s.

    \b
    Example:
      sitelake spectra kanto --recipe whole-record
    """
    for summary in lake.spectra(**given(options)):
        say(summary)


@click.command()
@click.argument("folder", metavar="DIR")
@click.option(
    "--seed", default=1, type=click.IntRange(0), help="Another seed gives other earthquakes."
)
def demo(folder: str, seed: int) -> None:
    """Simulate an archive, analyse it, and compare the results with what was planted.

    \b
    Example:
      sitelake demo demo
    """
    with steps_shown():
        outcome = sitelake.demo(folder, seed=seed)
    click.echo(outcome.introduction)
    for title, table in outcome.checks.items():
        click.echo(f"\n{title}")
        emit(table, "table", None)
    click.echo(f"\n{outcome.next_steps}")


@click.command(params=[lake_argument()])
@click.argument("records", nargs=-1, required=True)
@click.option("--reason", help="Why, for table `exclusions` and the report.")
@click.option("--undo", is_flag=True, help="Take the records back in.")
def exclude(
    lake: "sitelake.Lake", records: tuple[str, ...], reason: str | None, undo: bool
) -> None:
    """Keep records out of every analysis, without deleting them.

    \b
    Example:
      sitelake exclude socal 38450263/CLC --reason "aftershock in the window"
    """
    lake.exclude(*records, reason=reason, undo=undo)
    say(f"{'Taken back' if undo else 'Excluded'}. Results that rest on such records are now stale.")


COMMANDS = (demo, download, ingest, spectra, exclude)
