"""The names of measures of ground motion."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from sitelake.analytics.selection.motions import sa_name
from sitelake.etl.readers.tables.cells import normalised

PEAKS = ("PGA", "PGV", "PGD", "CAV", "IA", "RSD575", "RSD595")
_UNIT = r"(?:\s*[(\[][^\d)\]][^)\]]*[)\]])?"
_PEAK = re.compile(rf"({'|'.join(PEAKS)}){_UNIT}", re.IGNORECASE)
_ORDINATE = re.compile(
    rf"(?:P(?=SA))?(SA|FAS|EAS)[\s_]*[(\[]?\s*(\d+(?:[.,]\d*)?|\.\d+)\s*(?:s|hz)?[)\]]?{_UNIT}",
    re.IGNORECASE,
)


class Measure(NamedTuple):
    kind: str
    at: float | None = None
    """The period of SA, or the frequency of FAS and EAS."""

    @property
    def name(self) -> str:
        if self.at is None:
            return self.kind
        return sa_name(self.at) if self.kind == "SA" else f"{self.kind}({self.at})"

    @property
    def period_s(self) -> float | None:
        return self.at and (self.at if self.kind == "SA" else 1 / self.at)


def measure_named(name: str) -> Measure | None:
    """
    >>> [measure_named(x) for x in ("pga (g)", "SA（0.200）", "sa_1", "saturation")]
    [Measure(kind='PGA', at=None), Measure(kind='SA', at=0.2), Measure(kind='SA', at=1.0), None]
    """
    if found := _PEAK.fullmatch(normalised(name).strip()):
        return Measure(found[1].upper())
    if found := _ORDINATE.fullmatch(normalised(name).strip()):
        at = float(f"{float(found[2].replace(',', '.')):.6g}")
        return Measure(found[1].upper(), at) if at else None
    return None


def in_brief(names: Iterable[str]) -> str:
    """For a message that holds for many measures."""
    first, *others = names
    return first + (
        f" and {len(others)} more" if len(others) > 1 else f" and {others[0]}" if others else ""
    )
