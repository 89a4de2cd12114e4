"""The part of the Python API by which a user corrects records."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any

from sitelake.etl.cluster.runner import Runner
from sitelake.lake.writer import Writer


class Edits(ABC):
    def exclude(
        self, record: str, *others: str, reason: str | None = None, undo: bool = False
    ) -> None:
        """Keep records out of every analysis, without deleting them."""
        from sitelake.records import set_excluded

        names = (record, *others)
        with self._writing("exclude", {"records": names, "reason": reason, "undo": undo}) as (
            writer,
            _,
        ):
            set_excluded(writer, names, reason, undo=undo)

    @abstractmethod
    def _writing(
        self, command: str, settings: Mapping[str, Any], *, create: bool = False
    ) -> AbstractContextManager[tuple[Writer, Runner]]: ...
