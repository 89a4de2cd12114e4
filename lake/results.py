"""Which stored results stand, and what they are called.

A method's tables show one result. A named one stands beside it, and takes its place only while the
method has no result without a name.
"""

from typing import NamedTuple

from sitelake.lake.manifest import DataFile, Manifest


class Standing(NamedTuple):
    name: str
    """The user's or else the method's. A named run's further results are `NAME:METHOD`."""
    method: str
    run_id: int


def standing(manifest: Manifest) -> list[Standing]:
    found = [
        Standing(method, method, run_id)
        for method, run_id in current(manifest)
        if run_id not in manifest.names.values()
    ]
    for name, run_id in sorted(manifest.names.items()):
        methods = sorted({str(x.tag) for x in manifest.files if x.run_id == run_id})
        found += [Standing(f"{name}:{x}" if i else name, x, run_id) for i, x in enumerate(methods)]
    return found


def current(manifest: Manifest) -> list[tuple[str, int]]:
    """Each method, and the run that its tables show."""
    return sorted({(str(x.tag), x.run_id) for x in manifest.files if x.run_id and not x.historic})


def run_named(manifest: Manifest, which: str) -> int | None:
    """`which` is a name, or a run's number."""
    return int(which) if which.isdecimal() else manifest.names.get(which)


def result_files(manifest: Manifest, table: str, which: str | None) -> list[DataFile]:
    """A table's files of one result: by method, name or run's number. With None, of all that stand."""
    files = [x for x in manifest.files if x.table == table and x.run_id]
    if which is None:
        return [x for x in files if not x.historic or x.run_id in manifest.names.values()]
    name, _, method = which.partition(":")
    if (run_id := run_named(manifest, name)) is None:
        return manifest.files_of(table, which)
    files = [x for x in files if x.run_id == run_id]
    method = method or min((str(x.tag) for x in files), default="")
    return [x for x in files if x.tag == method]
