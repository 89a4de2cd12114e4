"""What `borehole` takes from the waveforms besides cross-spectra. It runs on the workers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sitelake.analytics.borehole.alignment import (
    TOP_HZ,
    Alignment,
    align,
    rough_delay,
    turn_at_any_frequency,
)
from sitelake.etl.spectra.fourier import NEGLIGIBLE_MIX
from sitelake.etl.spectra.pairs import Correction, Pair
from sitelake.etl.spectra.recipes import Recipe
from sitelake.lake.files import Staging

PAIRS_PER_S = 200
_LEAST_S = 40.0
_SHIFT_FROM_S = 0.5
"""Clocks this far apart put different motion in the window, so it is cut again."""


@dataclass(frozen=True)
class Sighting:
    """What one event shows of a pair of sensors."""

    record_id: str
    time: int
    oriented: tuple[bool, bool]
    """Whether the metadata give the directions of the base, and of the upper sensor."""
    alignment: Alignment | None
    half_turn: tuple[float, bool] | None
    """From `turn_at_any_frequency`, if the alignment has no turn."""


def sightings(recipe: Recipe, _: Staging, pairs: Iterator[Pair]) -> list[Sighting]:
    """Of pairs whose rows have their usable band, low_hz and high_hz."""
    return [x for pair in pairs if (x := _sighting(recipe, pair))]


def _sighting(recipe: Recipe, pair: Pair) -> Sighting | None:
    band = pair.row["low_hz"], pair.row["high_hz"]
    if not (spectra := pair.spectra(recipe, TOP_HZ, _LEAST_S)):
        return None
    f, (base, upper), valid = spectra.bins_hz, spectra.values, spectra.valid
    if not valid[:2].any():
        return None
    found = align(f, base, upper, valid, band)
    late_s = found.late_s if found else rough_delay(f, base, upper, valid)
    shifted = replace(pair, correction=Correction(late_s=late_s))
    if abs(late_s) > _SHIFT_FROM_S and (again := shifted.spectra(recipe, TOP_HZ, _LEAST_S)):
        better = align(again.bins_hz, again.values[0], again.values[1], again.valid, band)
        found = replace(better, late_s=better.late_s + late_s) if better else found
    half_turn = None
    if valid[:2].all() and (not found or found.turn_deg is None):
        half_turn = turn_at_any_frequency(f, base, upper, band)
    return Sighting(
        pair.row["record_id"], pair.recordings[1].start_time, pair.oriented, found, half_turn
    )


def turned_peaks(_: Staging, pairs: Iterator[Pair]) -> list[tuple[str, str, float]]:
    """record_id, component and ratio of peak accelerations; NaN where a fault spoils it."""
    rows = []
    for pair in pairs:
        turned, matrix = pair.turning()
        peaks = []
        for i, recording in enumerate(pair.recordings):
            motion = recording.acceleration(pair.reader)
            motion -= motion.mean(axis=1, keepdims=True)
            mix = (matrix if i == turned else np.eye(3)) @ recording.rotation()[0]
            spoilt = (abs(mix) > NEGLIGIBLE_MIX) @ np.isnan(motion).any(axis=1)
            north, east = np.where(spoilt, np.nan, abs(mix @ np.nan_to_num(motion)).max(axis=1))[:2]
            peaks.append(np.array([north, east, np.maximum(north, east)]))
        ratios = peaks[1] / np.where(peaks[0] > 0, peaks[0], np.nan)
        rows += [(pair.row["record_id"], *x) for x in zip(("ns", "ew", "h"), ratios, strict=True)]
    return rows
