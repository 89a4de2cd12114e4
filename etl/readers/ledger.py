"""The account of a file's rows, events or picks: each is kept, or named once with its reason."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from sitelake.etl.readers.content import Remark, Row
from sitelake.lake.errors import listing

Fate = Literal["rejected", "unused"]
Kind = Literal["event", "pick", "row"]


@dataclass
class Ledger:
    """Entries are known by a number, which in a table is the line."""

    kind: Kind
    names: dict[int, str] = field(default_factory=dict)
    left_out: dict[int, Remark] = field(default_factory=dict)
    asides: dict[int, list[Remark]] = field(default_factory=lambda: defaultdict(list))
    """What is said of an entry, or of a part of it, as long as the entry is kept."""

    def leave_out(self, entry: int, fate: Fate, reason: str) -> None:
        """The first reason stands."""
        self.left_out.setdefault(entry, Remark(fate, self.kind, self.names[entry], reason))

    def keep(
        self, rows: Mapping[int, Row], identify: Callable[[Row], str] | None = None
    ) -> dict[int, Row]:
        """The rows still in, less repeats, and less all that give one identifier other values."""
        groups: dict[Hashable, list[int]] = defaultdict(list)
        for entry, row in rows.items():
            if entry not in self.left_out:
                groups[identify(row) if identify else tuple(row.values())].append(entry)
        for identifier, (first, *others) in groups.items():
            if all(rows[entry] == rows[first] for entry in others):
                for entry in others:
                    self.leave_out(entry, "unused", f"it repeats {self.names[first]}")
                continue
            where = listing(self.names[entry] for entry in (first, *others))
            reason = f"{identifier} is listed twice, with different values: {where}; keep one"
            for entry in (first, *others):
                self.leave_out(entry, "rejected", reason)
        return {entry: row for entry, row in rows.items() if entry not in self.left_out}

    def remarks(self) -> list[Remark]:
        said = self.asides | {entry: [remark] for entry, remark in self.left_out.items()}
        return [remark for entry in sorted(said) for remark in said[entry]]
