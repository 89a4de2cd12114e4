"""One record's rows of `ground_motions` and `response_spectra`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sitelake.etl.records.ground_motion import faults_of
from sitelake.etl.records.recording import Recording
from sitelake.etl.records.response import LOWEST_PEAK_HZ
from sitelake.etl.response_spectra.filtering import PERIOD_SHARE, Band, choose_band, filtered
from sitelake.etl.response_spectra.measures import measures
from sitelake.etl.response_spectra.oscillator import COMPONENTS, response_spectra
from sitelake.etl.spectra.amplitudes import timing_of
from sitelake.etl.spectra.fourier import NEGLIGIBLE_MIX
from sitelake.etl.units import ACCELERATION
from sitelake.lake.files import SampleReader

Oscillators = Sequence[tuple[float, float]]
"""Each is a damping and a period."""
AXES = ((0,), (1,), (2,), (0, 1), (0, 1))
"""Those on which each of `COMPONENTS` rests."""
LEAST_SAMPLES = 32
MOST_BESIDE_GAP, BESIDE_GAP_S = 0.1, 2.0
"""A gap hides no peak if the motion this near it is under this share of the largest."""
SPIKE_OVER_BENDS = 2.5
_OF_RECORD = {"buried": "isolation", "mistimed": "isolation"}


@dataclass(frozen=True)
class Motion:
    """North, east and up, filtered, and what is known of each of `COMPONENTS`."""

    acceleration: np.ndarray
    rate_hz: float
    pad: int
    """The samples at each end that lie beyond the record."""
    bands: Sequence[Band | None]
    """None if the component has no values."""
    lacks: Sequence[list[str]]

    def rows(self) -> list[dict[str, Any]]:
        values = measures(self.acceleration, self.rate_hz, self.pad) if any(self.bands) else {}
        rows: list[dict[str, Any]] = []
        for i, (band, lacks) in enumerate(zip(self.bands, self.lacks, strict=True)):
            rows.append({"component": COMPONENTS[i], "lacks": lacks})
            rows[-1] |= {"usable": False, "usable_pgv": False}
            if band:
                sound = not lacks
                rows[-1] |= {name: x[i] for name, x in values.items()} | {
                    "highpass_hz": band.highpass_hz,
                    "lowpass_hz": band.lowpass_hz,
                    "highpass_basis": band.basis,
                    "shortest_period_s": 1 / band.lowpass_hz if sound else None,
                    "longest_period_s": PERIOD_SHARE / band.highpass_hz if sound else None,
                    "usable": sound and band.holds_pga,
                    "usable_pgv": sound and band.holds_pgv,
                    "lacks": lacks + ["band"] * (sound and not (band.holds_pga and band.holds_pgv)),
                }
        return rows

    def spectra(self, oscillators: Oscillators) -> dict[str, np.ndarray]:
        """Columns, with a row for each oscillator and each component that has values."""
        kept = [(i, band) for i, band in enumerate(self.bands) if band]
        damping, period_s = np.array(oscillators).T
        values = response_spectra(self.acceleration, self.rate_hz, oscillators).T
        usable = [
            (period_s * band.lowpass_hz >= 1 - 1e-9)
            & (period_s * band.highpass_hz <= PERIOD_SHARE + 1e-9)
            & (not self.lacks[i])
            for i, band in kept
        ]
        chosen = [i for i, _ in kept]
        return {
            "component": np.repeat(chosen, len(oscillators)),
            "damping": np.tile(damping, len(kept)),
            "period_s": np.tile(period_s, len(kept)),
            "psa_m_s2": values[chosen, 0].ravel(),
            "sa_m_s2": values[chosen, 1].ravel(),
            "usable": np.concatenate(usable),
        }


def motion_of(
    record: dict[str, Any],
    recording: Recording,
    flags: Sequence[Sequence[str]],
    reader: SampleReader,
) -> Motion:
    """`flags` are those of each axis. The horizontals share their filter, so that they can be rotated."""
    timing, (rotation, oriented) = timing_of(record, recording), recording.rotation()
    recorded = recording.acceleration(reader)
    whole = [_OF_RECORD[x] for x in record["flags"] if x in _OF_RECORD][:1]
    of_axis = [
        whole or _lacks(x, own, timing.rate_hz) for x, own in zip(recorded, flags, strict=True)
    ]
    recorded[[bool(x) for x in of_axis]] = 0
    mixed = np.abs(rotation) > NEGLIGIBLE_MIX
    absent = [sorted({x for k in np.flatnonzero(row) for x in of_axis[k]}) for row in mixed]
    ground = rotation @ np.nan_to_num(recorded)

    responses = [x.response for x in recording.components if x.response]
    low, high = recording.band
    from_counts = any(x.stated_sensitivity or x.frequencies_hz is not None for x in responses)
    raw = True if from_counts else False if low else None
    if any(x.unit != ACCELERATION for x in responses):
        low = max(low, LOWEST_PEAK_HZ)
    parts, bands, doubts = [], list[Band | None](), list[list[str]]()
    for group in ((0, 1), (2,)):
        axes, band, doubt = [k for k in group if not absent[k]], None, []
        if axes:
            band = choose_band(ground[axes], timing, (low, high), raw)
            parts.append((axes, *filtered(ground[axes], timing, band)))
            faults = faults_of(record, recording, ground[axes]) | {"signal": not band.heard}
            doubt = [x for x in ("isolation", "start", "end", "signal") if faults[x]]
        bands += [band] * len(group)
        doubts += [doubt] * len(group)

    most = max((pad for *_, pad in parts), default=0)
    acceleration = np.zeros((3, ground.shape[1] + 2 * most))
    for axes, motion, pad in parts:
        acceleration[axes, most - pad : most - pad + motion.shape[1]] = motion
    missing = [sorted({x for k in axes for x in absent[k]}) for axes in AXES]
    if not oriented:
        missing[:2] = [[*x, "direction"] for x in missing[:2]]
    return Motion(
        acceleration,
        timing.rate_hz,
        most,
        [None if x else bands[axes[0]] for x, axes in zip(missing, AXES, strict=True)],
        [x or doubts[axes[0]] for x, axes in zip(missing, AXES, strict=True)],
    )


def _lacks(trace: np.ndarray, flags: Sequence[str], rate_hz: float) -> list[str]:
    """Why an axis can have no values. A short gap in quiet motion is bridged, in place."""
    if faults := [x for x in ("dead", "clipped") if x in flags]:
        return faults
    bad = np.isnan(trace)
    if bad.all():
        return ["component"]
    known = np.flatnonzero(~bad)
    if len(known) < LEAST_SAMPLES or not np.ptp(trace[known]):
        return ["samples"]
    size, near = np.abs(trace[known]), round(BESIDE_GAP_S * rate_hz)
    # What is missing at an end is as if the record were shorter, which `faults_of` judges.
    for last in np.flatnonzero(np.diff(known) > 1):
        beside = size[max(last - near, 0) : last + 1 + near].max()
        before_peak = last < size.argmax() and known[last + 1] - known[last] > near
        if beside > MOST_BESIDE_GAP * size.max() or before_peak:
            return ["samples"]
    if known[0] > near and size[:near].max() > MOST_BESIDE_GAP * size.max():
        return ["samples"]
    if known[-1] < len(trace) - near and size[-near:].max() > MOST_BESIDE_GAP * size.max():
        return ["samples"]
    trace[bad] = 0
    return ["samples"] if _peak_is_a_spike(trace) else []


def _peak_is_a_spike(trace: np.ndarray) -> bool:
    """Too small for ingest to find amid shaking. A digitiser's filter would have made a true pulse ring."""
    at, bends = (
        int(np.abs(trace).argmax()),
        np.abs(np.diff(trace, 2, prepend=trace[0], append=trace[-1])),
    )
    own = bends[at]
    bends[max(at - 1, 0) : at + 2] = 0
    return bool(own > abs(trace[at]) and own > SPIKE_OVER_BENDS * bends.max())
