"""The commands that only read."""

from pathlib import Path
from typing import IO, Any

import click

import sitelake
from sitelake.cli.common import emit, lake_argument, memory_flag, output_flags, plot_flag, say


def _parameters(_context: Any, _parameter: Any, pairs: tuple[str, ...]) -> dict[str, str]:
    if any("=" not in pair for pair in pairs):
        raise click.BadParameter("write it as NAME=VALUE")
    return {name: value for name, _, value in (pair.partition("=") for pair in pairs)}


_parameter_flag = click.option(
    "-p",
    "--param",
    "params",
    metavar="NAME=VALUE",
    multiple=True,
    callback=_parameters,
    help="The value of a $NAME. Repeatable.",
)


@click.command(params=[lake_argument(), *output_flags(), memory_flag()])
@click.argument("statement", metavar="[SQL]", required=False)
@click.option(
    "-f", "--file", type=click.File("rb"), help="Read the SQL from a file, or - for stdin."
)
@click.option("--init", is_flag=True, help="Print the script that sets up any other DuckDB.")
@_parameter_flag
def sql(
    lake: "sitelake.Lake",
    statement: str | None,
    file: IO[bytes] | None,
    init: bool,
    params: dict[str, str],
    memory: str | None,
    **output: Any,
) -> None:
    """Run DuckDB SQL. Every table is a view.

    \b
    Example:
      sitelake sql kanto "SELECT station_id, max(pga_m_s2) FROM records GROUP BY 1"
    """
    from sitelake.etl.readers.text import decode

    if (statement is not None) + (file is not None) + init != 1:
        raise click.UsageError("give either the SQL or -f FILE, or else --init")
    if init:
        click.echo(lake.init_sql(), nl=False)
        return
    emit(lake.sql(decode(file.read()) if file else str(statement), params, memory=memory), **output)


@click.command(params=[lake_argument(), *output_flags(), plot_flag(), memory_flag()])
@click.argument("name", required=False)
@click.option("--show", is_flag=True, help="Print the SQL instead of running it.")
@_parameter_flag
def query(
    lake: "sitelake.Lake",
    name: str | None,
    show: bool,
    plot: Path | None,
    params: dict[str, str],
    memory: str | None,
    **output: Any,
) -> None:
    """List the shipped queries, or run one.

    \b
    Example:
      sitelake query kanto references -p target=IBR003
    """
    from sitelake.queries import shipped

    if show and name:
        click.echo(shipped(name).sql, nl=False)
        return
    answer = lake.query(name, memory=memory, **params)
    if plot and name and len(answer):
        lake.plot_query(name, plot, memory=memory, **params)
    emit(answer, **output)
    if answer.is_empty():
        say("No rows. `--show` prints the query, and `sitelake status` what the lake holds.")


@click.command(params=[lake_argument(), *output_flags()])
def status(lake: "sitelake.Lake", style: str, output: Path | None) -> None:
    """Show what a lake holds, and which results are stale.

    \b
    Example:
      sitelake status kanto
    """
    state = lake.status()
    emit(state.tables, style, output)
    click.echo("\n".join(state.summary()), err=style != "table")


@click.command(params=[lake_argument(), *output_flags()])
@click.argument("table", required=False)
def schema(lake: "sitelake.Lake", table: str | None, **output: Any) -> None:
    """Describe the columns of one table, or of all.

    \b
    Example:
      sitelake schema kanto spectra
    """
    emit(lake.schema(table), **output)


COMMANDS = (sql, query, status, schema)
