"""Two sensors of one station in one earthquake: their batches, and their spectra in one window."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, TypeVar

import numpy as np
import polars as pl

from sitelake.etl.cluster.runner import Runner, Task
from sitelake.etl.records.batches import RecordBatch, record_batches
from sitelake.etl.records.recording import Recording
from sitelake.etl.spans import SECOND
from sitelake.etl.spectra.amplitudes import timing_of
from sitelake.etl.spectra.fourier import NEGLIGIBLE_MIX, SharedWindow, shared_spectra
from sitelake.etl.spectra.recipes import Recipe
from sitelake.etl.spectra.windows import place_windows
from sitelake.lake.files import SampleReader, Staging
from sitelake.lake.writer import Writer

T = TypeVar("T")
SHORTEST_S = 2.0
_BATCH_SAMPLES = 1.5e6


@dataclass(frozen=True)
class Correction:
    """How the deeper sensor differs from the upper one."""

    turn_deg: int | None = None
    """Where its north points, clockwise from the upper's. None leaves it as it is."""
    mirrored: bool = False
    """Its east lies anticlockwise from its north."""
    inverted: bool = False
    """Its vertical has the other sign."""
    late_s: float = 0.0
    """How much later its clock puts the same instant."""

    def __str__(self) -> str:
        parts = {
            f"turn {self.turn_deg}°": self.turn_deg is not None,
            "mirror": self.mirrored,
            "invert": self.inverted,
            f"late {self.late_s:g} s": self.late_s,
        }
        return ", ".join(text for text, made in parts.items() if made)

    def matrix(self) -> np.ndarray:
        """From the deeper sensor's north, east and up to the upper's."""
        angle = np.radians(self.turn_deg or 0)
        c, s = np.cos(angle), np.sin(angle)
        signs = [1, -1 if self.mirrored else 1, -1 if self.inverted else 1]
        return np.asarray(np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]]) * signs)


@dataclass(frozen=True)
class PairSpectra:
    bins_hz: np.ndarray
    values: np.ndarray
    """Shape (2, 3, bins): the base and the upper sensor, to north, east and up."""
    valid: np.ndarray
    """The components that both have."""
    oriented: bool
    """Whether north and east are known, in both."""


@dataclass(frozen=True)
class Pair:
    row: dict[str, Any]
    """As it was given to `map_pairs`."""
    records: tuple[dict[str, Any], dict[str, Any]]
    recordings: tuple[Recording, Recording]
    """The base, and the upper sensor."""
    reader: SampleReader
    correction: Correction

    @property
    def oriented(self) -> tuple[bool, bool]:
        """Whether the metadata give each sensor's north and east."""
        return self.recordings[0].rotation()[1], self.recordings[1].rotation()[1]

    def spectra(self, recipe: Recipe, top_hz: float, least_s: float) -> PairSpectra | None:
        """In the recipe's window, padded to `least_s`. None if they have no window in common."""
        timed = (
            0 if self.records[0]["s_time"] else 1
        )  # The surface's picks serve if these are lost.
        [place] = place_windows(recipe, timing_of(self.records[timed], self.recordings[timed]))
        (base, upper), correction = self.recordings, self.correction
        both = [
            replace(base, start_time=base.start_time - round(correction.late_s * SECOND)),
            upper,
        ]
        window = SharedWindow(
            max(both[timed].time_at(place.signal.start), *(x.start_time for x in both)),
            min(both[timed].time_at(place.signal.stop), *(x.end_time for x in both)),
        )
        if place.skipped or window.duration_s < SHORTEST_S:
            return None
        bins, values, valid, oriented = shared_spectra(
            both, self.reader, window, recipe.window, top_hz, least_s
        )
        turned, matrix = self.turning()
        values[turned] = matrix @ values[turned]
        valid[turned] = ~(~valid[turned] @ (abs(matrix) > NEGLIGIBLE_MIX).T)
        known = oriented.all() if correction.turn_deg is None else oriented.any()
        return PairSpectra(bins, values, np.asarray(valid.all(axis=0)), bool(known))

    def turning(self) -> tuple[int, np.ndarray]:
        """Which sensor to turn, and by what: the base, unless it alone knows where north is."""
        matrix = self.correction.matrix()
        return (1, matrix.T) if self.oriented == (True, False) else (0, matrix)


def map_pairs(
    writer: Writer,
    runner: Runner,
    stage: str,
    function: Callable[[Staging, Iterator[Pair]], T],
    pairs: pl.DataFrame,
    pairs_per_s: float,
    corrections: Mapping[str, Correction] | None = None,
) -> Iterator[T]:
    """Call a function on each batch of these pairs (record_id, base_record_id, and any more).

    `corrections` is by record_id.
    """
    needed = pl.concat([pairs["record_id"], pairs["base_record_id"]])
    records = writer.snapshot.read("records").filter(pl.col("record_id").is_in(needed.implode()))
    tasks = []
    for batch in record_batches(
        writer.snapshot, records, runner.width, ("event_id", "station_id"), _BATCH_SAMPLES
    ):
        rows = pairs.join(batch.records, on="record_id", how="semi")
        made = {x: corrections[x] for x in rows["record_id"] if corrections and x in corrections}
        tasks.append(Task((function, writer.staging, batch, rows, made), len(rows)))
    return (result for _, result in runner.map(stage, _call, tasks, len(pairs) / pairs_per_s))


def _call(
    function: Callable[[Staging, Iterator[Pair]], T],
    staging: Staging,
    batch: RecordBatch,
    rows: pl.DataFrame,
    corrections: Mapping[str, Correction],
) -> T:
    def pairs() -> Iterator[Pair]:
        reader, wanted = SampleReader(staging.root), {x["record_id"]: x for x in rows.to_dicts()}
        for _, group in groupby(batch, lambda x: (x[0]["event_id"], x[0]["station_id"])):
            records = {record["record_id"]: (record, recording) for record, recording in group}
            for record_id in sorted(records.keys() & wanted.keys()):
                row = wanted[record_id]
                base, upper = records[row["base_record_id"]], records[record_id]
                made = corrections.get(record_id, Correction())
                yield Pair(row, (base[0], upper[0]), (base[1], upper[1]), reader, made)

    return function(staging, pairs())
