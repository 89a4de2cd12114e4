"""Reading a table that an option names."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sitelake.etl.readers.tables.table import Layout, UserTable, read_table
from sitelake.lake.errors import InputError


@contextmanager
def named_table(path: Path, layout: Layout) -> Iterator[UserTable]:
    """Any complaint about the table, within the block too, starts with the file's name."""
    try:
        yield read_table(path.read_bytes(), layout)
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
