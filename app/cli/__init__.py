"""The command line. Tables go to standard output; progress and messages go to standard error."""

import io
import os
import sys
from typing import Any

import click

from sitelake.cli import analyses, asking, loading, studies, upkeep
from sitelake.cli.common import DEBUG, sorted_arguments
from sitelake.etl.cluster.process import claim_process
from sitelake.lake.errors import SitelakeError, without_credentials

EXIT_INTERRUPTED = 130

STAGES = {
    "Fill a lake": loading.COMMANDS,
    "Analyse": analyses.COMMANDS,
    "Ask": asking.COMMANDS,
    "Studies and reports": studies.COMMANDS,
    "Look after a lake": upkeep.COMMANDS,
}


class _Program(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for stage, commands in STAGES.items():
            with formatter.section(stage):
                formatter.write_dl(
                    [(f"{x.name:<{width}}", x.get_short_help_str(100)) for x in commands]
                )

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        debug = False
        if command and not ctx.resilient_parsing:
            rest, debug = sorted_arguments(click.Context(command, ctx, name), rest)
        ctx.ensure_object(dict)["debug"] = debug or ctx.params["debug"]
        return name, command, rest


@click.group(
    cls=_Program,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="sitelake")
@click.option(DEBUG, is_flag=True, help="Show the traceback of an error.")
def cli(debug: bool) -> None:
    """A Parquet data lake for seismic site response.

    \b
    Example:
      sitelake ingest kanto downloads/
      sitelake psr kanto --plot psr.png
    """


for commands in STAGES.values():
    for command in commands:
        cli.add_command(command)


def _warn_of_few_addresses() -> None:
    """The libraries reserve far more than they use, and some abort when they cannot."""
    if sys.platform == "linux":
        import resource

        if 0 < resource.getrlimit(resource.RLIMIT_AS)[0] < 2.8e9:
            click.echo(
                "Warning: `ulimit -v` is under 2.8 GB, so a library may fail to start; raise it, "
                "and bound the memory that is used with --memory",
                err=True,
            )


def main(arguments: list[str] | None = None) -> None:
    """Run the program or, for the tests, these arguments in this process."""
    if arguments is None:
        claim_process()
        _warn_of_few_addresses()
        arguments = sys.argv[1:]
    asked: dict[str, Any] = {}
    try:
        cli.main(arguments, "sitelake", standalone_mode=False, obj=asked)
    except click.ClickException as error:
        error.show(shown := io.StringIO())
        click.echo(without_credentials(shown.getvalue()), err=True, nl=False)
        sys.exit(error.exit_code)
    except click.Abort:
        click.echo("Interrupted. The lake is at its last commit; run again to go on.", err=True)
        sys.exit(EXIT_INTERRUPTED)
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if asked.get("debug"):
            raise
        if isinstance(error, SitelakeError | OSError):
            click.echo(f"Error: {error}", err=True)
        elif isinstance(error, MemoryError):
            click.echo("Error: out of memory; give a lower --memory, or select less", err=True)
        else:
            click.echo(
                f"Unexpected {type(error).__name__}: {error}\n--debug shows where.", err=True
            )
        for note in getattr(error, "__notes__", ()):
            click.echo(note, err=True)
        sys.exit(1)
