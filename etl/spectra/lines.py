"""Machines' lines: crests of unsmoothed spectra, too narrow or too steady to be the ground's."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from sitelake.etl.records.quality import runs

LEAST_DAMPING = 0.02
"""Of the sharpest resonance that is taken for the ground's."""
CHANCE = 5 * 0.64
"""Five deviations of the log of one window's amplitude, which in noise is Rayleigh's."""
MAIN_LOBE_CYCLES, SKIRT_CYCLES = 2.5, 15
"""How far a line spreads, and how far it leaks, in cycles a window."""
STEADY, STEADY_WINDOWS, STEADY_RISE = 0.3, 8, 2.5
DISTORTS, TOUCHES = 1.25, 1.05
_FACTORS = 6
"""So many single-precision amplitudes have a product that fits in a double, and needs one logarithm."""
Line = dict[str, float | None]
"""An entry of `windows.machine_lines`."""


@dataclass
class Crests:
    """Sums of the log amplitudes of a record's windows, shape (3, bins)."""

    step_hz: float
    window_s: float
    n_windows: int = 0
    total: np.ndarray = field(default_factory=lambda: np.zeros(()))
    squares: np.ndarray = field(default_factory=lambda: np.zeros(()))
    """Only of the bins at which a window is too short to tell a line by its width."""

    def add(self, amplitudes: np.ndarray) -> None:
        """Of shape (windows, 3, bins)."""
        blurred = round(MAIN_LOBE_CYCLES / self.window_s / LEAST_DAMPING / self.step_hz)
        with np.errstate(divide="ignore"):
            for first in range(0, len(amplitudes), _FACTORS):
                product = amplitudes[first : first + _FACTORS].prod(axis=0, dtype=float)
                self.total = self.total + np.log(product)
            logs = np.log(amplitudes[..., :blurred])
        self.squares = self.squares + np.square(logs, dtype=float).sum(axis=0)
        self.n_windows += len(amplitudes)

    def lines(
        self, top_hz: float, grid: np.ndarray, smooth: Callable[[np.ndarray], np.ndarray]
    ) -> list[Line]:
        """Each line of any component, with the band of the `grid` in which it distorts H/V.

        A bin's rise is its mean log amplitude over that of the higher of two flanks, which lie from
        d to 2d away, d being 2% of its frequency f or else the window's main lobe. A resonance of
        damping ζ rises by about ½ ln(1 + (1.5 d / ζ f)²). A line rises by more than that and
        chance together; or it rises clearly, and keeps its amplitude from window to window as
        nothing that noise drives can.
        """
        if not self.n_windows:
            return []
        mean = np.maximum(self.total / self.n_windows, -80)
        bins = np.arange(mean.shape[1])
        reach = np.maximum(LEAST_DAMPING * bins, MAIN_LOBE_CYCLES / self.window_s / self.step_hz)
        reach = np.ceil(reach).astype(int)
        whole = (bins > 2 * reach) & (bins + 2 * reach < len(bins))
        k = bins[whole & (bins * self.step_hz <= top_hz)]
        d, sums = reach[k], np.pad(mean.cumsum(axis=1), ((0, 0), (1, 0)))
        below, above = (
            (sums.take(first + d + 1, axis=1) - sums.take(first, axis=1)) / (d + 1)
            for first in (k - 2 * d, k + d)
        )
        rise, chance = mean[:, k] - np.maximum(below, above), CHANCE / np.sqrt(self.n_windows)
        resonance = np.log(np.hypot(1, 1.5 * d / k / LEAST_DAMPING))
        is_line = rise > resonance + max(chance, np.log(1.5))
        is_line |= self._steady(mean)[:, k] & (rise > max(chance, np.log(STEADY_RISE)))

        crests, free, without = [], is_line.any(axis=0), mean.copy()
        while free.any():
            i = np.where(free, rise.max(axis=0), -np.inf).argmax()
            free &= np.abs(k - k[i]) > 2 * d[i]
            crests.append(k[i])
            skirt = max(d[i], min(round(SKIRT_CYCLES / self.window_s / self.step_hz), k[i] // 8))
            around = mean[:, k[i] - 2 * skirt : k[i] + 2 * skirt + 1]
            floor = np.hstack([around[:, :skirt], around[:, 3 * skirt :]]).mean(
                axis=1, keepdims=True
            )
            near = without[:, k[i] - skirt : k[i] + skirt + 1]
            np.minimum(near, floor, out=near, where=(mean[:, k[i], None] > floor + np.log(1.5)))
        if not crests:
            return []
        change = np.abs(_log_hv(mean, smooth) - _log_hv(without, smooth))
        return [_line(float(x * self.step_hz), grid, change) for x in sorted(crests)]

    def _steady(self, mean: np.ndarray) -> np.ndarray:
        steady, n = np.zeros(mean.shape, bool), self.squares.shape[1]
        if self.n_windows >= STEADY_WINDOWS:
            steady[:, :n] = self.squares / self.n_windows - mean[:, :n] ** 2 < STEADY**2
        return steady


def _line(frequency_hz: float, grid: np.ndarray, change: np.ndarray) -> Line:
    """`change` is that of ln H/V when the lines are cut out."""
    at = np.abs(grid - frequency_hz).argmin()
    band: list[float | None] = [None, None]
    for start, end in runs(change > np.log(TOUCHES)):
        if start <= at < end and change[start:end].max() > np.log(DISTORTS):
            band = grid[[max(start - 1, 0), min(end, len(grid) - 1)]].tolist()
    return {"frequency_hz": round(frequency_hz, 3), "low_hz": band[0], "high_hz": band[1]}


def _log_hv(logs: np.ndarray, smooth: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    north, east, up = np.exp(logs - logs.max())
    horizontal, vertical = smooth(np.array([np.hypot(north, east), up], np.float32)) + 1e-30
    return np.asarray(np.log(horizontal / vertical))
