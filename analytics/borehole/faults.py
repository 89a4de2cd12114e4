"""From what each event shows of two sensors to a verdict: what to put right, and what to say.

A sensor may be lifted and set down again, or repaired. So each trait is judged in spells, which are
runs of events that agree on it. An event that does not show it belongs with the nearest that does.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any, Generic, TypeVar

import numpy as np

from sitelake.analytics.borehole import warnings as codes
from sitelake.analytics.borehole.alignment import Alignment
from sitelake.analytics.borehole.measurement import Sighting
from sitelake.etl.spans import SECOND
from sitelake.etl.spectra.pairs import Correction
from sitelake.lake.warnings import Code

T = TypeVar("T")
LEAST_TURN_DEG, NEW_TURN_DEG = 15, 20
LEAST_ROUGH_TURN_DEG = 25
"""Above the first resonance a turn is measured less well."""
LEAST_LATE_S, LEAST_LATE_CYCLES = 0.05, 0.05
"""Damping and scattering delay the upper sensor a little. Cycles are those of the band's top."""
MOST_GAIN, MOST_IMBALANCE, MOST_VERTICAL_GAIN = 1.4, 1.7, 1.8
MOST_LONE_IMBALANCE = MOST_IMBALANCE**2
"""The weaker horizontal is measured roughly: among many events, one strays by chance."""
LEAST_AMPLIFICATION = 0.7


@dataclass
class _Spell(Generic[T]):
    values: list[T]
    members: list[str] = field(default_factory=list)
    when: str = ""
    """Its dates, for a message, if there are other spells."""


@dataclass
class Verdict:
    """On one pair of sensors. Its `sightings` are in order of time."""

    sensor: str
    base_sensor: str
    sightings: Sequence[Sighting]
    corrections: dict[str, Correction] = field(default_factory=dict)
    warnings: list[tuple[Code, str]] = field(default_factory=list)
    azimuth: dict[str, Any] = field(default_factory=lambda: {"n_events": 0})
    """Columns of `sensor_azimuths`."""

    def __post_init__(self) -> None:
        self._judge_turn()
        self._judge_vertical()
        self._judge_clock()
        self._judge_gains()
        self._judge_order()

    @property
    def checked(self) -> bool:
        return any(x.alignment for x in self.sightings)

    def _judge_turn(self) -> None:
        def alike(a: tuple[float, bool], b: tuple[float, bool]) -> bool:
            return a[1] == b[1] and abs(_signed(a[0] - b[0])) < NEW_TURN_DEG

        unoriented = {x.record_id for x in self.sightings if not all(x.oriented)}
        whole = any(x.alignment and x.alignment.turn_deg is not None for x in self.sightings)
        doubt = "" if whole else " (or half a turn more: no event has waves long enough to tell)"
        for spell in self._spells(self._turns(), alike):
            mean = np.exp(1j * np.radians([turn for turn, _ in spell.values])).mean()
            azimuth, mirrored = float(np.degrees(np.angle(mean)) % 360), spell.values[0][1]
            spread = np.degrees(np.sqrt(max(0, -2 * np.log(abs(mean)))))
            self.azimuth = {
                "azimuth_deg": azimuth,
                "sigma_deg": float(spread) if len(spell.values) > 1 else None,
                "n_events": len(spell.values),
                "mirrored": mirrored,
            }
            turn = round(azimuth) % 360
            far = abs(_signed(turn)) >= (LEAST_TURN_DEG if whole else LEAST_ROUGH_TURN_DEG)
            if not (mirrored or far or unoriented.intersection(spell.members)):
                continue
            self._correct(spell, turn_deg=turn, mirrored=mirrored)
            if mirrored:
                self._say(
                    codes.CHANNEL_REVERSED,
                    spell,
                    f"{self.base_sensor} is the mirror image of {self.sensor}, as if one of them had "
                    f"{_mirror_cause(turn)}{doubt}",
                    "it was mirrored back for this result; find which it is, and set that one's "
                    "`axis` or `azimuth_deg` with `ingest --overrides`",
                )
            else:
                self._say(
                    codes.SENSOR_TURNED,
                    spell,
                    f"the first horizontal of {self.base_sensor} points {turn}° clockwise from "
                    f"that of {self.sensor}{doubt}",
                    "it was turned back for this result; for the other methods, set the turned "
                    "sensor's `azimuth_deg` with `ingest --overrides`",
                )

    def _turns(self) -> list[tuple[Sighting, tuple[float, bool]]]:
        """A turn that is known to a half turn takes the half of the nearest that is wholly known."""
        whole = {
            x.time: (x.alignment.turn_deg, x.alignment.mirrored)
            for x in self.sightings
            if x.alignment and x.alignment.turn_deg is not None
        }
        turns = []
        for x in self.sightings:
            if x.half_turn:
                near = whole[min(whole, key=lambda time: abs(time - x.time))][0] if whole else 0
                turn, mirrored = x.half_turn
                turns.append((x, (turn + 180 * (abs(_signed(turn - near)) > 90), mirrored)))
            elif x.time in whole:
                turns.append((x, whole[x.time]))
        return turns

    def _judge_vertical(self) -> None:
        signs = self._shown(lambda x: x.vertical_gain and np.sign(x.vertical_gain))
        for spell in self._spells(signs, lambda a, b: a == b):
            if spell.values[0] < 0:
                self._correct(spell, inverted=True)
                self._say(
                    codes.CHANNEL_REVERSED,
                    spell,
                    f"the verticals of {self.base_sensor} and {self.sensor} have opposite signs",
                    "one was reversed for this result; find which is wrong, and set its `axis` to D "
                    "with `ingest --overrides`",
                )

    def _judge_clock(self) -> None:
        def offset(x: Alignment) -> float:
            return x.late_s * (abs(x.late_s) > max(LEAST_LATE_S, LEAST_LATE_CYCLES / x.top_hz))

        for spell in self._spells(self._shown(offset), lambda a, b: abs(a - b) < LEAST_LATE_S):
            if late_s := round(float(np.median(spell.values)), 3):
                self._correct(spell, late_s=late_s)
                self._say(
                    codes.CLOCKS_DIFFER,
                    spell,
                    f"the clock of {self.base_sensor} is {abs(late_s):.2f} s "
                    f"{'later' if late_s > 0 else 'earlier'} than that of {self.sensor}",
                    "its record was shifted, which restores the gains, but phases above a few Hz need "
                    "the exact offset; set `clock_offset_s` with `ingest --overrides`",
                )

    def _judge_gains(self) -> None:
        ratio = f"{self.sensor} over {self.base_sensor}"
        checks: list[tuple[Callable[[Alignment], float | None], float, float, str]] = [
            (
                lambda x: x.gain,
                MOST_GAIN,
                MOST_GAIN,
                f"the horizontal ratio of {ratio} is {{}}, not 1",
            ),
            (
                lambda x: x.imbalance,
                MOST_IMBALANCE,
                MOST_LONE_IMBALANCE,
                f"the ratio of {ratio} is {{}} times as large on one horizontal as on the other",
            ),
            (
                lambda x: x.vertical_gain and abs(x.vertical_gain),
                MOST_VERTICAL_GAIN,
                MOST_VERTICAL_GAIN,
                f"the vertical ratio of {ratio} is {{}}, not 1",
            ),
        ]
        for trait, most, most_alone, seen in checks:
            shown = self._shown(trait)
            for spell in self._spells(shown, lambda a, b: 1 / 1.5 < a / b < 1.5):
                limit = most_alone if len(spell.values) == 1 and len(shown) > 2 else most
                if not 1 / limit <= (value := float(np.median(spell.values))) <= limit:
                    self._say(
                        codes.GAINS_DIFFER,
                        spell,
                        f"at long periods {seen.replace('{}', f'{value:.3g}')}",
                        "the curves were left as they are, and carry that error; check both "
                        "responses, and set `gain` with `ingest --overrides`",
                    )

    def _judge_order(self) -> None:
        values = [x for _, x in self._shown(lambda x: x.amplification)]
        if values and (value := np.median(values)) < LEAST_AMPLIFICATION:
            self._say(
                codes.SENSORS_EXCHANGED,
                _Spell(values),
                f"above the frequencies at which they move as one, {self.sensor} has only {value:.2f} "
                f"of the motion of {self.base_sensor}, which is listed as the deeper",
                "the curves were left as they are, and are probably upside down; check `depth_m` in "
                "the station table, or exchange `sensor` with `ingest --overrides`",
            )

    def _shown(self, trait: Callable[[Alignment], float | None]) -> list[tuple[Sighting, float]]:
        values = ((x, trait(x.alignment)) for x in self.sightings if x.alignment)
        return [(x, value) for x, value in values if value is not None]

    def _spells(
        self, shown: Sequence[tuple[Sighting, T]], alike: Callable[[T, T], bool]
    ) -> Iterator[_Spell[T]]:
        spells: list[_Spell[T]] = []
        numbers = []
        for _, value in shown:
            if not (spells and alike(spells[-1].values[0], value)):
                spells.append(_Spell([]))
            spells[-1].values.append(value)
            numbers.append(len(spells) - 1)
        times = np.array([x.time for x, _ in shown])
        owners = [numbers[abs(times - x.time).argmin()] for x in self.sightings] if shown else []
        for number, spell in enumerate(spells):
            own = [x for x, owner in zip(self.sightings, owners, strict=True) if owner == number]
            spell.members = [x.record_id for x in own]
            if len(spells) > 1:
                first, last = (datetime.fromtimestamp(own[i].time / SECOND, UTC) for i in (0, -1))
                spell.when = f"from {first:%Y-%m-%d} to {last:%Y-%m-%d}, "
            yield spell

    def _correct(self, spell: _Spell[T], **changes: Any) -> None:
        for record_id in spell.members:
            made = self.corrections.get(record_id, Correction())
            self.corrections[record_id] = replace(made, **changes)

    def _say(self, code: Code, spell: _Spell[T], seen: str, done: str) -> None:
        self.warnings.append((code, f"{spell.when}{seen}; {done}"))


def _signed(degrees: float) -> float:
    return (degrees + 180) % 360 - 180


def _mirror_cause(turn_deg: int) -> str:
    causes = {0: "its east reversed", 90: "north and east exchanged", 180: "its north reversed"}
    for angle, cause in causes.items():
        if abs(_signed(turn_deg - angle)) < LEAST_TURN_DEG:
            return cause
    return f"its east reversed and the deeper pointed to {turn_deg}°"
