"""The part of the Python API by which a user looks at records and corrects them.

Every edit is kept in the lake, follows its record through later ingests, and is a row of view `edits`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, cast

from sitelake.etl.cluster.runner import Runner
from sitelake.lake.errors import InputError, suggestion
from sitelake.lake.writer import Writer

if TYPE_CHECKING:
    from sitelake.api import Lake
    from sitelake.editing import Time


class Edits(ABC):
    def explore(self, *, port: int = 0, browser: bool = True) -> None:
        """Serve the explorer on 127.0.0.1 until Ctrl-C, and print its address. Port 0 is any free one."""
        from sitelake.explorer import explore

        explore(cast("Lake", self), port, browser=browser)

    def exclude(
        self, record: str, *others: str, reason: str | None = None, undo: bool = False
    ) -> None:
        """Keep records out of every analysis, without deleting them."""
        from sitelake.editing import set_excluded

        names = (record, *others)
        with self._writing("exclude", {"records": names, "reason": reason, "undo": undo}) as (
            writer,
            _,
        ):
            set_excluded(writer, names, reason, undo=undo)

    def move_pick(self, record: str, phase: str, time: "Time | None") -> None:
        """Put a record's P or S at a time, which outranks every file's. None undoes that.

        A number counts seconds from the record's first sample. The spectra follow at once.
        """
        from sitelake.editing import set_pick
        from sitelake.etl.ingest import follow_sources

        settings = {"record": record, "phase": phase, "time": time}
        with self._writing("move_pick", settings) as (writer, runner):
            was_due = writer.snapshot.manifest.ingest_due
            set_pick(writer, record, phase, time)
            if not was_due:
                follow_sources(writer, runner)
        if was_due:
            cast("Lake", self).ingest()

    def reject_windows(self, record: str, *spans: "tuple[Time, Time]", undo: bool = False) -> None:
        """Keep out of H/V every window of a noise record that reaches into a span (start, end).

        A number counts seconds from the record's first sample.
        """
        from sitelake.editing import set_rejected

        settings = {"record": record, "spans": spans, "undo": undo}
        with self._writing("reject_windows", settings) as (writer, _):
            set_rejected(writer, record, spans, undo=undo)

    def accept_warnings(
        self, code: str, *, reason: str | None = None, undo: bool = False, **only: str | None
    ) -> None:
        """Take a code's present warnings off the explorer's queue. They stay in table `warnings`.

        `only` narrows them by method, path, record_id, event_id or station_id.
        """
        from sitelake.editing import WARNING_KEY, set_accepted

        for name in only.keys() - set(WARNING_KEY):
            raise InputError(f"a warning has no {name}; {suggestion(name, WARNING_KEY)}")
        wanted = {"code": code, **only}
        with self._writing("accept_warnings", wanted | {"undo": undo}) as (writer, _):
            set_accepted(writer, wanted, reason, undo=undo)

    def rerun(self) -> dict[str, str | None]:
        """Run each stale result again with its own settings. Gives, by name, why it failed, or None."""
        from sitelake.rerunning import rerun

        return rerun(cast("Lake", self))

    @abstractmethod
    def _writing(
        self, command: str, settings: Mapping[str, Any], *, create: bool = False
    ) -> AbstractContextManager[tuple[Writer, Runner]]: ...
