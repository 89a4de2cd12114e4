"""Reading a table that an option names."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sitelake.etl.readers.tables.frames import Frame
from sitelake.etl.readers.tables.table import Layout, UserTable, read_table
from sitelake.lake.errors import InputError


@contextmanager
def named_table(given: object, layout: Layout) -> Iterator[UserTable]:
    """`given` is a path or a frame. Any complaint, within the block too, starts with its name."""
    path = given if isinstance(given, Frame) else Path(str(given)).expanduser()
    try:
        yield read_table(path.csv if isinstance(path, Frame) else path.read_bytes(), layout)
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
