"""Cross-spectra between two sensors of one station (Lu, Yamazaki and Katayama, equations 1–9)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import polars as pl
import pyarrow as pa
import xxhash
from scipy.fft import fft, ifft, next_fast_len

from sitelake.etl.cluster.runner import Runner
from sitelake.etl.spectra.fourier import EW, NS, UD
from sitelake.etl.spectra.pairs import Correction, Pair, map_pairs
from sitelake.etl.spectra.recipes import Recipe
from sitelake.etl.spectra.smoothing import parzen
from sitelake.lake.files import Staging
from sitelake.lake.manifest import DataFile
from sitelake.lake.writer import Delete, Writer

STEP_HZ = 0.05
_PAIRS_PER_S = 80
_PADDING_BANDWIDTHS = 20
"""The padding that keeps a spectrum's two ends from hearing each other."""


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
    writer: Writer,
    runner: Runner,
    settings: CrossSettings,
    pairs: pl.DataFrame,
    corrections: Mapping[str, Correction],
) -> None:
    """Compute those that the lake lacks of these pairs (record_id, base_record_id).

    `corrections` is by record_id. Spectra that were made with another are replaced.
    """
    key = ["record_id", "base_record_id"]
    made = [str(corrections.get(x, "")) for x in pairs["record_id"]]
    wanted = pairs.select(key).with_columns(correction=pl.Series(made, dtype=pl.String))
    held = writer.snapshot.scan("cross_spectra", settings.key).select(*key, "correction")
    done = held.unique().collect(engine="streaming").fill_null("")
    todo = wanted.join(done, on=[*key, "correction"], how="anti")
    if len(outdated := done.join(todo, on=key, how="semi")):
        both = pl.concat_str(key, separator=" ")
        among = both.is_in(outdated.select(both).to_series().implode())
        writer.commit(delete=[Delete("cross_spectra", among & pl.col("settings").eq(settings.key))])
    compute = partial(_compute, settings)
    for file in map_pairs(
        writer, runner, "cross-spectra", compute, todo, _PAIRS_PER_S, corrections
    ):
        writer.commit([file])


def _compute(settings: CrossSettings, staging: Staging, pairs: Iterator[Pair]) -> DataFile:
    parts = [x for pair in pairs for x in _pair_tables(settings, pair)]
    rows = [pa.concat_tables(parts, promote_options="default")] if parts else []
    return staging.write_parts("cross_spectra", rows, settings.key)


def _pair_tables(settings: CrossSettings, pair: Pair) -> Iterator[pa.Table]:
    top_hz = settings.max_hz + 4 * settings.bandwidth_hz
    spectra = pair.spectra(settings.recipe, top_hz, 4 / settings.fine_bandwidth_hz)
    if spectra is None:
        return
    bins, values, valid = spectra.bins_hz, spectra.values, spectra.valid
    grid = settings.frequencies()
    grid = grid[grid <= min(x.band[1] for x in pair.recordings)]
    two_sided = np.concatenate([-bins[:0:-1], bins])
    north, east, up = np.concatenate([values[..., :0:-1].conj(), values], axis=2).transpose(1, 0, 2)
    horizontals = valid[NS] and valid[EW]
    components = {
        "ns": (north, valid[NS] and spectra.oriented),
        "ew": (east, valid[EW] and spectra.oriented),
        "ud": (up, valid[UD]),
        "h": (np.hypot(abs(north), abs(east)), horizontals),
        "rotary": (east + 1j * north, horizontals),
    }
    names = {x: pair.row[x] for x in ("record_id", "base_record_id")}
    names |= {"settings": settings.key, "correction": str(pair.correction)}
    for name, ((x, y), known) in components.items():
        if known:
            f = np.concatenate([-grid[::-1], grid]) if name == "rotary" else grid
            area = np.square(abs(x)).sum() * bins[1] / 2
            x, y = x / np.sqrt(area), y / np.sqrt(area)
            found = estimates(x, y, bins[1], settings, amplitudes_only=name == "h")
            columns = {key: np.interp(f, two_sided, z) for key, z in found.items()}
            zeros = pa.array(np.zeros(len(f), np.int32))
            labels = {
                key: pa.DictionaryArray.from_arrays(zeros, [text])
                for key, text in (names | {"component": name}).items()
                if text
            }
            yield pa.table(labels | {"frequency_hz": f} | columns)


def estimates(
    x: np.ndarray, y: np.ndarray, step_hz: float, settings: CrossSettings, *, amplitudes_only: bool
) -> dict[str, np.ndarray]:
    """The value columns of `cross_spectra`, from spectra of the input x and the output y.

    The phase of Sxy turns quickly at a resonance, so smoothing cancels it there and leaves a valley.
    The two-step estimate (equations 4–6) takes the smoothed phase out, and smooths again.
    """
    # Two real spectra are smoothed at once, as the parts of one complex one.
    size_x, size_y = abs(x), abs(y)
    amplitudes = smoothed(size_x + 1j * size_y, step_hz, settings.bandwidth_hz)
    columns = {"amplitude_ratio": amplitudes.imag / amplitudes.real}
    if amplitudes_only:
        return columns
    both = np.array([size_x**2 + 1j * size_y**2, x.conj() * y])
    for prefix, bandwidth_hz in (
        ("fine_", settings.fine_bandwidth_hz),
        ("", settings.bandwidth_hz),
    ):
        power, sxy = smoothed(both, step_hz, bandwidth_hz)
        columns |= {f"{prefix}sxx": power.real, f"{prefix}syy": power.imag}
        columns |= {f"{prefix}sxy_real": sxy.real, f"{prefix}sxy_imag": sxy.imag}
    unturned = both[1] * sxy.conj() / np.maximum(abs(sxy), 1e-300)
    return columns | {"sxy_two_step": abs(smoothed(unturned, step_hz, settings.bandwidth_hz))}


def smoothed(values: np.ndarray, step_hz: float, bandwidth_hz: float) -> np.ndarray:
    """Parzen's window along the last axis, at every bin. The result is complex."""
    n = values.shape[-1]
    n_fft, kernel, shares = _kernel(n, step_hz, bandwidth_hz)
    spectrum = fft(values, n_fft)
    spectrum *= kernel
    return np.asarray(ifft(spectrum, overwrite_x=True)[..., :n] * shares)


@lru_cache(maxsize=32)
def _kernel(n: int, step_hz: float, bandwidth_hz: float) -> tuple[int, np.ndarray, np.ndarray]:
    """The window as a convolution, and what makes its weights sum to 1 at each bin."""
    n_fft = next_fast_len(round(n + _PADDING_BANDWIDTHS * bandwidth_hz / step_hz), real=True)
    kernel = fft(parzen(np.fft.fftfreq(n_fft) * n_fft * step_hz, bandwidth_hz)).real
    return n_fft, kernel, 1 / ifft(fft(np.ones(n), n_fft) * kernel)[:n].real
