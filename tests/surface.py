"""List the public surface of the installed sitelake: `python tests/surface.py DEMO_FOLDER`.

It uses only what is public, so it runs under any release. At a release, add its new lines to
`released.txt`. Never take a line out.
"""

import inspect
import re
import sys
from pathlib import Path

import sitelake
from sitelake.cli import cli


def public(kind):
    return [name for name in dir(kind) if not name.startswith("_")]


def of_function(name, function):
    yield name
    for place, x in enumerate(inspect.signature(function).parameters.values()):
        if x.kind == x.POSITIONAL_OR_KEYWORD:
            yield f"{name} takes {x.name} in place {place}"
        elif x.kind == x.KEYWORD_ONLY:
            yield f"{name} takes {x.name}"
    for option, default in re.findall(r"^ +(\w+) = (\S+): ", function.__doc__ or "", re.MULTILINE):
        yield f"{name} takes {option} = {default}"


def of_python(outcome):
    lake = outcome.lake
    for name in sitelake.__all__:
        thing = getattr(sitelake, name)
        yield from of_function(name, thing) if inspect.isfunction(thing) else [name]
    returned = [outcome, lake, lake.status(), lake.ingest(lake.path.parent / "archive")]
    for thing in [*returned, *lake.spectra(), *outcome.results.values()]:
        for name in public(thing):
            label, member = f"{type(thing).__name__}.{name}", getattr(thing, name)
            yield from of_function(label, member) if inspect.ismethod(member) else [label]
            if hasattr(member, "columns") and not hasattr(thing, "run_id"):
                yield f"{label} has {', '.join(member.columns)}"


def of_commands():
    for name, command in cli.commands.items():
        for x in command.params:
            yield from (f"sitelake {name} {flag}" for flag in x.opts)
            choices = getattr(x.type, "choices", ())
            yield from (f"sitelake {name} {x.opts[-1]} {choice}" for choice in choices)


def of_sql(lake):
    views = lake.sql("SELECT table_name, column_name, data_type FROM information_schema.columns")
    for view, column, kind in views.rows():
        if not view.startswith("_"):
            yield f"view {view}" if view.endswith("_history") else f"{view}.{column} {kind}"
    macros = "SELECT function_name, len(parameters) FROM duckdb_functions() WHERE NOT internal"
    yield from (f"macro {name} of {n}" for name, n in lake.sql(macros).rows() if name[0] != "_")
    for name, _, parameters in lake.query().rows():
        yield from (f"query {name} {x}".strip() for x in parameters.split(", "))


def surface(folder):
    outcome = sitelake.run(Path(folder) / "study.toml", progress=False)
    return {*of_python(outcome), *of_commands(), *of_sql(outcome.lake)}


if __name__ == "__main__":
    print("\n".join(sorted(surface(sys.argv[1]))))
