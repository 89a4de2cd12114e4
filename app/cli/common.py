"""What the commands share: the lake argument, flags made from options, and printing a table."""

import logging
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import sitelake
from sitelake.analytics import figures
from sitelake.analytics.options import Memory, describe

if TYPE_CHECKING:
    import polars as pl

TERMINAL_ROWS = 60
DEBUG = "--debug"
_LONG_FLAG = re.compile(r"--[a-z][\w-]*")


def sorted_arguments(context: click.Context, words: list[str]) -> tuple[list[str], bool]:
    """A command's words as options, `--` and arguments; and whether `--debug` was among its flags.

    Left to itself, click takes the next flag as a missing value, lets an empty value pass, and
    takes SQL that opens with a comment for a flag.
    """
    flags = {
        name: x
        for x in context.command.get_params(context)
        if isinstance(x, click.Option)
        for name in x.opts
    }
    options: list[str] = []
    arguments: list[str] = []
    rest, debug = iter(words), False
    for word in rest:
        name, equals, value = word.partition("=") if word.startswith("--") else (word, "", "")
        if word == "--":
            arguments += rest
        elif word == DEBUG:
            debug = True
        elif name in flags and not flags[name].is_flag:
            value = value if equals else next(rest, "")
            head = value.partition("=")[0]
            is_flag = value in flags or value == "--" or _LONG_FLAG.fullmatch(head)
            if not value.strip() or (is_flag and not equals and value != DEBUG):
                raise click.UsageError(f"{name} needs a value", context)
            options += [name, value]
        elif re.match(r"-[^-]|--\S+\Z", name):
            options.append(word)
        else:
            arguments.append(word)
    if "" in arguments:
        raise click.UsageError("an argument is empty", context)
    return [*options, "--", *arguments], debug


def lake_argument() -> click.Argument:
    return click.Argument(["lake"], callback=lambda _context, _parameter, path: sitelake.open(path))


def flags_of(kind: type) -> list[click.Option]:
    """Values stay text here; the API parses and checks them."""
    flags = []
    for x in describe(kind):
        names, is_flag = [x.flag, x.name], x.default is False
        default = f"  [{x.shown_default}]" if x.shown_default and not is_flag else ""
        flags.append(
            click.Option(
                names,
                help=x.help + (" Repeatable." if x.repeatable else "") + default,
                is_flag=is_flag or None,  # False would make the value optional.
                metavar=x.metavar,
                multiple=x.repeatable,
                type=click.Choice(x.choices) if x.choices else None,
            )
        )
    return flags


def given(values: Mapping[str, Any]) -> dict[str, Any]:
    """Only what the user typed, so that the defaults stay the API's."""
    return {name: value for name, value in values.items() if value not in (None, ())}


def destination(*suffixes: str) -> Callable[[Any, Any, str | None], Path | None]:
    """Check a file to be written before any work is done."""

    def check(_context: Any, _parameter: Any, value: str | None) -> Path | None:
        if value is None:
            return None
        if "://" in value:
            raise click.BadParameter("outputs are files of this machine")
        path = Path(value)
        if path.suffix.lower() not in suffixes:
            raise click.BadParameter(f"{value} should end in {', '.join(suffixes)}")
        if not path.parent.is_dir():
            raise click.BadParameter(f"there is no folder {path.parent}")
        return path

    return check


def output_flags() -> list[click.Option]:
    return [
        click.Option(
            ["--format", "style"],
            type=click.Choice(["table", "csv", "json"]),
            default="table",
            help="How to print the table.",
        ),
        click.Option(
            ["-o", "--output"],
            metavar="FILE",
            callback=destination(".csv", ".json", ".parquet"),
            help="Write the table to CSV, JSON or Parquet instead.",
        ),
    ]


def file_flag(flag: str, help: str, *suffixes: str) -> click.Option:
    return click.Option([flag], metavar="FILE", callback=destination(*suffixes), help=help)


def plot_flag() -> click.Option:
    return file_flag("--plot", "Save the figure as PNG, SVG or PDF.", *figures.SUFFIXES)


def memory_flag() -> click.Option:
    return flags_of(Memory)[0]


def show_sql_flag() -> click.Option:
    return click.Option(["--show-sql"], is_flag=True, help="Print its SQL instead of running it.")


def say(message: object) -> None:
    click.echo(message, err=True)


@contextmanager
def steps_shown() -> Iterator[None]:
    """Show a study's steps as they end, and not only the warnings."""
    logger, handler = logging.getLogger("sitelake"), logging.StreamHandler()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)


def emit(frame: "pl.DataFrame", style: str, output: Path | None) -> None:
    from sitelake.cli.printing import as_text, write_table

    if output:
        write_table(frame, output)
    elif frame.width:
        on_terminal = sys.stdout.isatty()
        for text in as_text(frame, style, TERMINAL_ROWS if on_terminal else None):
            click.echo(text, nl=False)
        if style == "table" and on_terminal and len(frame) > TERMINAL_ROWS:
            say(f"{len(frame):,} rows; --format csv or -o FILE gives them all")
    if output:
        say(f"Wrote {len(frame):,} rows to {output}")
