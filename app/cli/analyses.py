"""The analyses: each takes its options, stores its tables and prints the main one."""

from pathlib import Path
from typing import Any

import click

import sitelake
from sitelake.analytics.declaration import Export, Method
from sitelake.analytics.methods import METHODS
from sitelake.cli.common import (
    emit,
    file_flag,
    flags_of,
    given,
    lake_argument,
    output_flags,
    plot_flag,
    say,
    show_sql_flag,
)


def _export_flag(export: Export) -> click.Option:
    if export.suffixes:
        return file_flag(f"--{export.name}", export.help, *export.suffixes)
    return click.Option([f"--{export.name}"], metavar="DIR", help=export.help)


def _command(kind: Method[Any]) -> click.Command:
    name = kind.name

    def run(
        lake: "sitelake.Lake",
        style: str,
        output: Path | None,
        plot: Path | None,
        plot_station: tuple[str, ...],
        show_sql: bool,
        **options: Any,
    ) -> None:
        destinations = {f"to_{x.name}": options.pop(x.name) for x in kind.exports}
        if plot_station and not plot:
            raise click.UsageError("--plot-station needs --plot FILE")
        if show_sql:
            click.echo(lake.show_sql(name, **given(options)), nl=False)
            return
        result = getattr(lake, name)(**given(options))
        if remarks := result.summary():
            say(remarks)
        for method, destination in given(destinations).items():
            getattr(result, method)(destination)
        if plot:
            result.plot(plot, stations=plot_station or None)
        emit(result.table, style, output)

    return click.Command(
        name,
        callback=run,
        params=[
            lake_argument(),
            *flags_of(kind.options),
            show_sql_flag(),
            *output_flags(),
            plot_flag(),
            click.Option(
                ["--plot-station"],
                metavar="STA",
                multiple=True,
                help="Draw these stations; the result is the same.",
            ),
            *map(_export_flag, kind.exports),
        ],
        help=f"{kind.summary}\n\n\b\nExample:\n  sitelake {name} {kind.example}",
    )


COMMANDS = tuple(map(_command, METHODS.values()))
