"""Write the reference pages from the code: `uv run python docs/generate.py`."""

from collections import defaultdict
from pathlib import Path

import click

from sitelake.analytics import warnings  # noqa: F401  (It defines the codes.)
from sitelake.analytics.methods import METHODS
from sitelake.analytics.options import Compute, Keeping, describe
from sitelake.analytics.result import Stored
from sitelake.analytics.selection.options import Filters
from sitelake.cli import cli
from sitelake.cli.common import flags_of, output_flags, plot_flag, show_sql_flag
from sitelake.lake.schema import sql_type
from sitelake.lake.tables import DATA_TABLES, RESULT_TABLES
from sitelake.lake.warnings import CODES, Gravity

MADE = "<!-- Written by docs/generate.py. Change the code, then run that. -->"
OPTIONS = """# Commands and options

`sitelake COMMAND --help` gives the same, with an example. Defaults are in brackets. In
[Python](python.md) and in a [study file](studies.md#the-study-file) an option has `_` for `-`.
Tables go to standard output and messages to standard error. An error exits with 1, a wrong flag
with 2, and Ctrl-C with 130; `--debug` adds the traceback.

- **Values.** A value may be negative, as `--x -3` or `--x=-3`. A missing or empty one is an error.
- **Times** are read as in [tables](own-data.md), and a date alone is its midnight in UTC.
  `2019/07/05` and `25/07/2019` are read, and `05/07/2019` is refused as ambiguous.
- **Names.** `--station A,B` is two stations, unless the lake has one named `A,B`. Any name may
  hold a comma, a slash or `=`.
- **`--where`** sees the columns of `records` and `stations`, and `origin_time`, `magnitude`,
  `depth_km`, `event_latitude`, `event_longitude` and `excluded`. A column of your own station table
  is `station_NAME`, and also plain `NAME` unless sitelake has one of that name. If `station_NAME`
  is taken too, it is `station_station_NAME`.
- **CSV.** Text that starts with `=`, `+`, `-` or `@` and is no number gets a leading apostrophe,
  so that a spreadsheet does not run it. sitelake takes the mark off when it reads a table. JSON and
  Parquet have no marks.
- **Figures** use your Matplotlib `font.family`, then IPAexGothic for Japanese, then the system's
  usual fonts for Chinese, Korean, Thai and Devanagari, where installed."""
TABLES = """# Tables

Each table is a view in `sitelake sql`, and `sitelake schema LAKE TABLE` prints its columns. A
name's ending gives its unit, and times are in UTC. A value that is not known is NULL, never NaN.
[The lake](lake.md) says how tables are stored, and which run of a result a view shows.
[Methods in SQL](sql.md) has the views that are built on them."""
WARNINGS = """# Warnings

Each conflict, guess or implausible value is a row of table [`warnings`](tables.md#warnings). Its
message says what was seen, what was done, and the remedy, and the row goes when its cause does.

A command ends with a line for each code, the gravest first, and `status` counts them. An analysis
repeats those from ingest that touch its records: they are in `result.warnings`, under its figure,
and on the report's page of each station."""
GRAVITIES = (
    "Numbers are probably wrong",
    "Something was guessed or chosen",
    "Something is missing, or was put right",
)


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(x.replace('|', '&#124;') for x in line)} |" for line in lines)


def flag_row(flag):
    value = " / ".join(flag.type.choices) if isinstance(flag.type, click.Choice) else flag.metavar
    return f"`{flag.opts[-1]}`", f"`{value.replace('|', ' / ')}`" if value else "", flag.help or ""


def flag_table(rows):
    return table(["Option", "Value", "Meaning"], rows)


def options_page():
    compute = {x.name for x in describe(Compute)}
    groups = {
        "Filters": [x for x in flags_of(Filters) if x.name not in compute],
        "Results": [*flags_of(Keeping), show_sql_flag()],
        "Compute": flags_of(Compute),
        "Output": [*output_flags(), plot_flag()],
    }
    shared = {title: [flag_row(x) for x in flags] for title, flags in groups.items()}
    parts = [MADE, OPTIONS]
    for title, rows in shared.items():
        parts += [f"## {title}", flag_table(rows)]
    for name, command in cli.commands.items():
        usage = command.collect_usage_pieces(click.Context(command))[1:]
        summary = " ".join(command.help.partition("\b")[0].split())
        if name in METHODS:
            summary += f" See the [method](methods/{name}.md)."
        elif name == "download":
            summary += " See [downloads](download.md)."
        rows = [flag_row(x) for x in command.params if isinstance(x, click.Option)]
        taken = {title: group for title, group in shared.items() if set(group) <= set(rows)}
        own = [row for row in rows if not any(row in group for group in taken.values())]
        parts += [f"## {name}", f"`{' '.join(['sitelake', name, *usage])}`", summary]
        if own:
            parts.append(flag_table(own))
        if taken:
            parts.append(f"Also: {', '.join(f'[{x.lower()}](#{x.lower()})' for x in taken)}.")
    return "\n\n".join(parts) + "\n"


def tables_page():
    parts, frames = [MADE, TABLES], defaultdict(list)
    for method in METHODS.values():
        for name, frame in vars(method.result).items():
            for x in frame.tables if isinstance(frame, Stored) else ():
                frames[x.name].append(f"`{method.name}().{name}`")
    groups = {"Data": DATA_TABLES, "Results": RESULT_TABLES}
    parts += [f"{title}: {', '.join(f'[{x}](#{x})' for x in of)}." for title, of in groups.items()]
    for title, tables in groups.items():
        parts.append(f"## {title}")
        for x in tables.values():
            rows = [(f"`{c.name}`", sql_type(c.type), c.description) for c in x.columns]
            python = f" In Python: {', '.join(frames[x.name])}." if x.name in frames else ""
            parts += [f"### {x.name}", f"A row for each {x.row}.{python}"]
            parts.append(table(["Column", "Type", "Meaning"], rows))
    return "\n\n".join(parts) + "\n"


def warnings_page():
    parts = [MADE, WARNINGS]
    for gravity, title in zip(Gravity, GRAVITIES, strict=True):
        rows = [(f"`{x.name}`", x.meaning) for x in CODES.values() if x.gravity == gravity]
        parts += [f"## {title}", table(["Code", "Meaning"], sorted(rows))]
    return "\n\n".join(parts) + "\n"


PAGES = {"options.md": options_page, "tables.md": tables_page, "warnings.md": warnings_page}

if __name__ == "__main__":
    for file, page in PAGES.items():
        Path(__file__).with_name(file).write_text(page(), "utf-8")
