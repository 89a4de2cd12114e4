"""Cross-spectra between two sensors of one station (Lu, Yamazaki and Katayama, equations 1–9)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

import numpy as np
import polars as pl
import pyarrow as pa
import xxhash

from sitelake.etl.cluster.runner import Runner, Task
from sitelake.etl.records.batches import RecordBatch, record_batches
from sitelake.etl.records.recording import Recording
from sitelake.etl.spectra.amplitudes import timing_of
from sitelake.etl.spectra.fourier import EW, NS, UD, SharedWindow, shared_spectra
from sitelake.etl.spectra.recipes import Recipe
from sitelake.etl.spectra.smoothing import parzen
from sitelake.etl.spectra.windows import place_windows
from sitelake.lake.files import SampleReader, Staging
from sitelake.lake.manifest import DataFile
from sitelake.lake.writer import Writer

STEP_HZ = 0.05
_PAIRS_PER_S = 40
_BATCH_SAMPLES = 4e6


@dataclass(frozen=True)
class CrossSettings:
    recipe: Recipe
    bandwidth_hz: float
    fine_bandwidth_hz: float
    max_hz: float

    @property
    def key(self) -> str:
        window = xxhash.xxh32_hexdigest(self.recipe.window.model_dump_json().encode())
        return f"{self.recipe.name}@{window}/{self.bandwidth_hz:g}/{self.fine_bandwidth_hz:g}/{self.max_hz:g}"

    def frequencies(self) -> np.ndarray:
        return (STEP_HZ * np.arange(2, round(self.max_hz / STEP_HZ) + 1)).round(5)


def ensure_cross_spectra(
    writer: Writer, runner: Runner, settings: CrossSettings, pairs: pl.DataFrame
) -> None:
    """Compute those that the lake lacks of these pairs (record_id, base_record_id)."""
    key = ["record_id", "base_record_id"]
    done = writer.snapshot.scan("cross_spectra", settings.key).select(key).unique().collect()
    todo = pairs.select(key).join(done, on=key, how="anti")
    needed = pl.col("record_id").is_in(pl.concat(todo.get_columns()).implode())
    records = writer.snapshot.read("records").filter(needed)
    tasks = []
    for batch in record_batches(
        writer.snapshot, records, runner.width, ("event_id", "station_id"), _BATCH_SAMPLES
    ):
        bases = dict(todo.join(batch.records, on="record_id", how="semi").rows())
        tasks.append(Task((writer.staging, settings, batch, bases), len(bases)))
    for _, file in runner.map("cross-spectra", _compute, tasks, len(todo) / _PAIRS_PER_S):
        writer.commit([file])


def _compute(
    staging: Staging, settings: CrossSettings, batch: RecordBatch, bases: dict[str, str]
) -> DataFile:
    reader = SampleReader(staging.root)
    parts: list[pa.Table] = []
    for _, group in groupby(batch, lambda x: (x[0]["event_id"], x[0]["station_id"])):
        records = {record["record_id"]: (record, recording) for record, recording in group}
        for record_id in sorted(records.keys() & bases.keys()):
            base_id = bases[record_id]
            (base_row, base), (row, upper) = records[base_id], records[record_id]
            # The surface's picks serve where the deep sensor's are lost.
            timed = (base_row, base) if base_row["s_time"] else (row, upper)
            [place] = place_windows(settings.recipe, timing_of(*timed))
            if not place.skipped:
                start = max(timed[1].time_at(place.signal.start), base.start_time, upper.start_time)
                end = min(timed[1].time_at(place.signal.stop), base.end_time, upper.end_time)
                names = {
                    "settings": settings.key,
                    "record_id": record_id,
                    "base_record_id": base_id,
                }
                parts += _pair_tables(
                    reader, settings, SharedWindow(start, end), base, upper, names
                )
    return staging.write_parts(
        "cross_spectra",
        [pa.concat_tables(parts, promote_options="default")] if parts else [],
        settings.key,
    )


def _pair_tables(
    reader: SampleReader,
    settings: CrossSettings,
    window: SharedWindow,
    base: Recording,
    upper: Recording,
    names: dict[str, str],
) -> Iterator[pa.Table]:
    if window.duration_s < 2:
        return
    top_hz = min(settings.max_hz + 4 * settings.bandwidth_hz, base.rate_hz / 2, upper.rate_hz / 2)
    bins, spectra, valid, oriented = shared_spectra(
        [base, upper],
        reader,
        window,
        settings.recipe.window,
        top_hz,
        least_s=4 / settings.fine_bandwidth_hz,
    )
    grid = settings.frequencies()
    grid = grid[grid <= min(base.band[1], upper.band[1])]
    two_sided = np.concatenate([-bins[:0:-1], bins])
    north, east, up = np.concatenate([spectra[..., :0:-1].conj(), spectra], axis=2).transpose(
        1, 0, 2
    )
    valid = np.asarray(valid.all(axis=0))
    horizontals = valid[NS] and valid[EW]
    components = {
        "ns": (north, valid[NS] and oriented.all()),
        "ew": (east, valid[EW] and oriented.all()),
        "ud": (up, valid[UD]),
        "h": (np.hypot(abs(north), abs(east)), horizontals),
        "rotary": (east + 1j * north, horizontals),
    }
    for name, (pair, known) in components.items():
        if known:
            f = np.concatenate([-grid[::-1], grid]) if name == "rotary" else grid
            values = estimates(pair[0], pair[1], bins[1], settings, name == "h")
            columns = {key: np.interp(f, two_sided, x) for key, x in values.items()}
            labels = {key: pa.repeat(x, len(f)) for key, x in (names | {"component": name}).items()}
            yield pa.table(labels | {"frequency_hz": f} | columns)


def estimates(
    x: np.ndarray,
    y: np.ndarray,
    step_hz: float,
    settings: CrossSettings,
    amplitudes_only: bool = False,
) -> dict[str, np.ndarray]:
    """The value columns of `cross_spectra`, from two-sided spectra of the input x and the output y.

    The phase of Sxy turns quickly at a resonance, so smoothing cancels it there and leaves a valley.
    The two-step estimate (equations 4–6) takes the smoothed phase out, and smooths again.
    """

    def smooth(values: np.ndarray, bandwidth_hz: float = settings.bandwidth_hz) -> np.ndarray:
        n_fft, kernel, totals = _kernel(len(x), step_hz, bandwidth_hz)
        return np.asarray(np.fft.ifft(np.fft.fft(values, n_fft) * kernel)[: len(x)] / totals)

    # Two real spectra are smoothed at once, as the parts of one complex one.
    amplitudes = smooth(abs(x) + 1j * abs(y))
    columns = {"amplitude_ratio": amplitudes.imag / amplitudes.real}
    if amplitudes_only:
        return columns
    area = np.square(abs(x)).sum() * step_hz / 2
    powers, cross = (abs(x) ** 2 + 1j * abs(y) ** 2) / area, x.conj() * y / area
    for prefix, bandwidth_hz in (
        ("fine_", settings.fine_bandwidth_hz),
        ("", settings.bandwidth_hz),
    ):
        power, sxy = smooth(powers, bandwidth_hz), smooth(cross, bandwidth_hz)
        columns |= {f"{prefix}sxx": power.real, f"{prefix}syy": power.imag}
        columns |= {f"{prefix}sxy_real": sxy.real, f"{prefix}sxy_imag": sxy.imag}
    return columns | {"sxy_two_step": abs(smooth(cross * np.exp(-1j * np.angle(sxy))))}


@lru_cache(maxsize=16)
def _kernel(n: int, step_hz: float, bandwidth_hz: float) -> tuple[int, np.ndarray, np.ndarray]:
    """Parzen's window as a convolution, since the two steps need a smoothed value at every bin."""
    n_fft = -(-round(n + 20 * bandwidth_hz / step_hz) // 2048) * 2048
    kernel = np.fft.fft(parzen(np.fft.fftfreq(n_fft) * n_fft * step_hz, bandwidth_hz)).real
    return n_fft, kernel, np.fft.ifft(np.fft.fft(np.ones(n), n_fft) * kernel)[:n].real
