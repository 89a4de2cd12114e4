"""Cross-spectra between two sensors of one station (Lu, Yamazaki and Katayama, equations 1–9)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import polars as pl
import pyarrow as pa
import xxhash
from scipy.fft import fft, ifft, irfft, next_fast_len, rfft

from sitelake.etl.cluster.runner import Runner
from sitelake.etl.spectra.fourier import EW, NS
from sitelake.etl.spectra.pairs import Correction, Pair, map_pairs
from sitelake.etl.spectra.recipes import Recipe
from sitelake.etl.spectra.smoothing import parzen
from sitelake.lake.files import Staging
from sitelake.lake.manifest import DataFile
from sitelake.lake.schema import TEXT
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


@dataclass(frozen=True)
class _Spectrum:
    labels: dict[str, str | None]
    values: dict[str, np.ndarray]


def _compute(settings: CrossSettings, staging: Staging, pairs: Iterator[Pair]) -> DataFile:
    spectra = [x for pair in pairs for x in _pair_spectra(settings, pair)]
    return staging.write_parts("cross_spectra", [_table(spectra)] if spectra else [], settings.key)


def _table(spectra: Sequence[_Spectrum]) -> pa.Table:
    sizes = [len(x.values["frequency_hz"]) for x in spectra]
    repeated, unknown = np.arange(len(spectra)).repeat(sizes), np.full(max(sizes), np.nan)
    columns = {
        name: pa.array([x.labels[name] for x in spectra], TEXT).dictionary_encode().take(repeated)
        for name in spectra[0].labels
    }
    for name in {name for x in spectra for name in x.values}:
        parts = [x.values.get(name, unknown[:n]) for x, n in zip(spectra, sizes, strict=True)]
        columns[name] = np.concatenate(parts)
    return pa.table(columns)


def _pair_spectra(settings: CrossSettings, pair: Pair) -> Iterator[_Spectrum]:
    top_hz = settings.max_hz + 4 * settings.bandwidth_hz
    spectra = pair.spectra(settings.recipe, top_hz, 4 / settings.fine_bandwidth_hz)
    if spectra is None:
        return
    bins, values, valid = spectra.bins_hz, spectra.values, spectra.valid
    grid = settings.frequencies()
    grid = grid[grid <= min(x.band[1] for x in pair.recordings)]
    labels = {x: pair.row[x] for x in ("record_id", "base_record_id")}
    labels |= {"settings": settings.key, "correction": str(pair.correction) or None}

    def on_grid(
        names: Sequence[str], both: np.ndarray, *, one_sided: bool = True
    ) -> Iterator[_Spectrum]:
        f = grid if one_sided else np.concatenate([-grid[::-1], grid])
        last = both.shape[-1] - 1
        places = np.clip(f / bins[1] + (0 if one_sided else last // 2), 0, last)
        below = np.minimum(places.astype(int), last - 1)
        found = estimates(both, bins[1], settings, one_sided=one_sided)
        rows = np.array([z.take([below, below + 1], axis=1) for z in found.values()])
        rows = rows[:, :, 0] + (places - below) * (rows[:, :, 1] - rows[:, :, 0])
        for i, name in enumerate(names):
            columns = dict(zip(found, rows[:, i].astype(np.float32), strict=True))
            yield _Spectrum(labels | {"component": name}, columns | {"frequency_hz": f})

    if len(axes := np.flatnonzero(valid & [spectra.oriented, spectra.oriented, True])):
        yield from on_grid([("ns", "ew", "ud")[i] for i in axes], values[:, axes])
    if valid[NS] and valid[EW]:
        north, east = values[:, NS, None], values[:, EW, None]
        yield from on_grid(["h"], np.sqrt(abs(north) ** 2 + abs(east) ** 2))
        rotary = [(east - 1j * north)[..., :0:-1].conj(), east + 1j * north]
        yield from on_grid(["rotary"], np.concatenate(rotary, axis=2), one_sided=False)


def estimates(
    both: np.ndarray, step_hz: float, settings: CrossSettings, *, one_sided: bool
) -> dict[str, np.ndarray]:
    """The value columns of `cross_spectra`, from spectra of shape (input and output, components, bins).

    Spectra without a phase give only their ratio. The phase of Sxy turns quickly at a resonance, so
    smoothing cancels it there and leaves a valley. The two-step estimate (equations 4–6) takes the
    smoothed phase out, and smooths again.
    """

    def smooth(values: np.ndarray, bandwidth_hz: float = settings.bandwidth_hz) -> np.ndarray:
        return (smoothed_one_sided if one_sided else smoothed)(values, step_hz, bandwidth_hz)

    sizes = abs(both)
    amplitudes = smooth(sizes)
    columns = {"amplitude_ratio": amplitudes[1] / amplitudes[0]}
    if np.isrealobj(both):
        return columns
    powers, cross = np.square(sizes), both[0].conj() * both[1]
    total = powers[0].sum(axis=1, keepdims=True)
    per_area = 2 / step_hz / (2 * total - powers[0, :, :1] if one_sided else total)
    powers *= per_area
    cross *= per_area
    for prefix, bandwidth_hz in (
        ("fine_", settings.fine_bandwidth_hz),
        ("", settings.bandwidth_hz),
    ):
        (sxx, syy), sxy = smooth(powers, bandwidth_hz), smooth(cross, bandwidth_hz)
        columns |= {f"{prefix}sxx": sxx, f"{prefix}syy": syy}
        columns |= {f"{prefix}sxy_real": sxy.real, f"{prefix}sxy_imag": sxy.imag}
    unturned = cross * sxy.conj() * (1 / np.maximum(abs(sxy), 1e-300))
    return columns | {"sxy_two_step": abs(smooth(unturned))}


def smoothed(values: np.ndarray, step_hz: float, bandwidth_hz: float) -> np.ndarray:
    """Parzen's window along the last axis, at every bin."""
    n = values.shape[-1]
    n_fft, kernel, shares = _kernel(n, step_hz, bandwidth_hz)
    forth, back = (rfft, irfft) if np.isrealobj(values) else (fft, ifft)
    lags = forth(values, n_fft)
    lags *= kernel[: lags.shape[-1]]
    return np.asarray(back(lags, n_fft, overwrite_x=True)[..., :n] * shares)


def smoothed_one_sided(values: np.ndarray, step_hz: float, bandwidth_hz: float) -> np.ndarray:
    """The same from 0 Hz up, of spectra whose other side is the conjugate. It is half the work."""
    n = values.shape[-1]
    n_fft, kernel, shares = _kernel(2 * n - 1, step_hz, bandwidth_hz)
    padded = np.zeros((*values.shape[:-1], n_fft // 2 + 1), complex)
    padded[..., :n] = values
    lags = irfft(padded, n_fft)
    lags *= kernel
    result = rfft(lags)[..., :n]
    return np.asarray((result.real if np.isrealobj(values) else result) * shares[n - 1 :])


@lru_cache(maxsize=32)
def _kernel(n: int, step_hz: float, bandwidth_hz: float) -> tuple[int, np.ndarray, np.ndarray]:
    """The window as a convolution, and what makes its weights sum to 1 at each bin."""
    n_fft = next_fast_len(round(n + _PADDING_BANDWIDTHS * bandwidth_hz / step_hz), real=True)
    kernel = fft(parzen(np.fft.fftfreq(n_fft) * n_fft * step_hz, bandwidth_hz)).real.copy()
    return n_fft, kernel, 1 / ifft(fft(np.ones(n), n_fft) * kernel)[:n].real
