"""What the layers above add to a lake, which itself knows no method. Importing `sitelake` sets it."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sitelake.lake.schema import Table

result_tables: Callable[[], Iterable["Table"]] = tuple
