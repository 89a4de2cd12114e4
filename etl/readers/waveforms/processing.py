"""What ObsPy's `stats.processing` says has been done to a trace's unit and band."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from sitelake.etl.units import ACCELERATION, DERIVATIVES_TO_ACCELERATION, DISPLACEMENT, VELOCITY

_STEP = re.compile(r"ObsPy [^:]*: (\w+)\((.*)\)", re.DOTALL)
_OUTPUTS = {"ACC": ACCELERATION, "VEL": VELOCITY, "DIS": DISPLACEMENT}
_DERIVATIVES = {"differentiate": 1, "integrate": -1}
_RESCALING = ("normalize", "simulate", "trigger")
_NUMBER = r"(?<![\w.])\d+\.?\d*(?:e[-+]?\d+)?"


@dataclass
class Processing:
    steps: list[str] = field(default_factory=list)
    corrections: list[str] = field(default_factory=list)
    """The steps that divided by the instrument's gain."""
    output: str | None = None
    """The unit that `remove_response` was asked for."""
    derivatives: int = 0
    rescaled: bool = False
    """Whether a step left the samples in a unit that it does not tell."""
    low_corners_hz: list[float] = field(default_factory=list)
    high_corners_hz: list[float] = field(default_factory=list)

    @classmethod
    def of(cls, entries: Iterable[object]) -> "Processing":
        done = cls()
        for step in filter(None, (_STEP.match(str(x)) for x in entries)):
            done._add(step[1], step[2])
        return done

    def derived(self, unit: str | None) -> str | None:
        """What samples that were in `unit` are in now, if that is known and is ground motion."""
        if unit is None or self.rescaled:
            return None
        units = {n: name for name, n in DERIVATIVES_TO_ACCELERATION.items()}
        return units.get(DERIVATIVES_TO_ACCELERATION[unit] - self.derivatives)

    def _add(self, name: str, arguments: str) -> None:
        self.steps.append(name)
        self.derivatives += _DERIVATIVES.get(name, 0)
        self.rescaled |= name in _RESCALING
        if name in ("remove_response", "remove_sensitivity"):
            self.corrections.append(name)
        if name == "remove_response":
            output = re.search(r"output='(\w{3})", arguments)
            self.output = _OUTPUTS.get(output[1].upper()) if output else None
            taper = re.search(r"pre_filt=([^:]*)", arguments)
            if taper and len(corners := re.findall(_NUMBER, taper[1])) == 4:
                self.low_corners_hz.append(float(corners[1]))
                self.high_corners_hz.append(float(corners[2]))
        elif name == "filter":
            self._add_filter(arguments)

    def _add_filter(self, arguments: str) -> None:
        named = re.findall(rf"'freq(?:min|max)?': (?:np\.\w+\()?({_NUMBER})", arguments)
        placed = re.search(r"args=([^:]*)", arguments)
        corners = [*(re.findall(_NUMBER, placed[1]) if placed else ()), *named]
        kind = re.search(r"(?i)type='(band|high|low)pass'", arguments)
        if kind and corners:
            passed = kind[1].lower()
            edges = sorted(map(float, corners[: 2 if passed == "band" else 1]))
            self.low_corners_hz += edges[:1] if passed != "low" else []
            self.high_corners_hz += edges[-1:] if passed != "high" else []
