"""From counts to ground acceleration."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import polars as pl

from sitelake.etl.units import ACCELERATION, DERIVATIVES_TO_ACCELERATION
from sitelake.lake.snapshot import Snapshot

NYQUIST_SHARE = 0.8
"""Above this share of the Nyquist frequency, a digitiser's filter has begun to cut."""
LOWEST_PEAK_HZ = 0.05
BAND_EDGE = 0.1  # 20 dB down


@dataclass(frozen=True, eq=False)
class Response:
    """Counts per SI unit of the sensor's own quantity, as in table `responses`."""

    unit: str
    sensitivity: float
    band_low_hz: float | None = None
    band_high_hz: float | None = None
    frequencies_hz: np.ndarray | None = None
    gains: np.ndarray | None = None
    phases_rad: np.ndarray | None = None
    stated_sensitivity: float | None = None
    """That of table `responses`, which may be per another quantity."""
    _factors: dict[tuple[float, int], np.ndarray] = field(default_factory=dict, repr=False)

    @property
    def is_flat_acceleration(self) -> bool:
        return self.unit == ACCELERATION and self.frequencies_hz is None

    def band(self, rate_hz: float) -> tuple[float, float]:
        return self.band_low_hz or 0.0, min(self.band_high_hz or np.inf, top_frequency(rate_hz))

    def to_acceleration(self, rate_hz: float, n_fft: int) -> np.ndarray:
        """What to multiply a spectrum of counts by: (2πi f)^k / H(f), k derivatives.

        Where the response is 60 dB down the factor stops growing, so that no smoother can carry
        magnified noise from there into the band.
        """
        if (factor := self._factors.get((rate_hz, n_fft))) is None:
            f = np.fft.rfftfreq(n_fft, 1 / rate_hz)
            factor = (2j * np.pi * f) ** DERIVATIVES_TO_ACCELERATION[self.unit]
            if self.frequencies_hz is None or self.gains is None or self.phases_rad is None:
                factor = factor / self.sensitivity
            else:
                gains = np.maximum(self.gains, 1e-3 * abs(self.sensitivity))
                log_f, table = np.log(np.maximum(f, 1e-9)), np.log(self.frequencies_hz)
                log_gain = np.interp(log_f, table, np.log(gains))
                phase = np.interp(f, self.frequencies_hz, self.phases_rad)
                factor = factor * np.exp(-log_gain - 1j * phase)
            if len(self._factors) > 3:
                self._factors.clear()
            factor = self._factors[rate_hz, n_fft] = factor.astype(np.complex64)
        return factor

    def acceleration(self, counts: np.ndarray, rate_hz: float) -> np.ndarray:
        """A whole trace in m/s², its mean removed. Samples that are NaN stay so.

        An accelerometer is only scaled; any other sensor is deconvolved within its band.
        """
        bad = np.isnan(counts)
        if self.unit == ACCELERATION:
            return np.asarray(
                (counts - (counts[~bad] if bad.any() else counts).mean()) / self.sensitivity
            )
        from scipy import fft  # Quicker than NumPy's, but slow to import.

        n = len(counts)
        filled = (
            np.interp(np.arange(n), np.flatnonzero(~bad), counts[~bad]) if bad.any() else counts
        )
        tapered = (filled - filled.mean()).astype(np.float32)
        ramp = np.sin(np.arange(min(math.ceil(rate_hz), (n + 1) // 2)) / rate_hz * np.pi / 2) ** 2
        tapered[: len(ramp)] *= ramp
        tapered[::-1][: min(len(ramp), n // 2)] *= ramp[: n // 2]
        n_fft = 1 << (n - 1).bit_length()
        spectrum = fft.rfft(tapered, n_fft) * self.to_acceleration(rate_hz, n_fft)
        spectrum *= _taper(*self.band(rate_hz), rate_hz, n_fft)
        return np.where(bad, np.nan, fft.irfft(spectrum, n_fft)[:n])

    def peak(self, counts: np.ndarray, rate_hz: float, swing: float) -> float:
        """The largest magnitude in `acceleration`. `swing` is that of the counts, less their mean."""
        if self.unit == ACCELERATION:
            return swing / abs(self.sensitivity)
        return float(np.fmax.reduce(np.abs(self.acceleration(counts, rate_hz))))


@lru_cache(maxsize=16)
def _taper(low_hz: float, high_hz: float, rate_hz: float, n_fft: int) -> np.ndarray:
    low_hz = max(low_hz, LOWEST_PEAK_HZ)
    corners = [low_hz / 2, low_hz, high_hz, 1.125 * high_hz]
    return np.asarray(
        np.interp(np.fft.rfftfreq(n_fft, 1 / rate_hz), corners, [0, 1, 1, 0]), np.float32
    )


def top_frequency(rate_hz: float) -> float:
    return NYQUIST_SHARE * rate_hz / 2


def response_of(
    calibration: Mapping[str, Any], response_id: str | None, responses: Mapping[str, Response]
) -> Response | None:
    """From a component's `calibration` and `response_id`."""
    sensitivity, gain = calibration["sensitivity"], calibration["gain"]
    if not response_id or calibration["flat"]:
        band = calibration["band_low_hz"], calibration["band_high_hz"]
        return Response(calibration["unit"], sensitivity * gain, *band) if sensitivity else None
    response = responses[response_id]
    ratio = (sensitivity or 0) / (response.stated_sensitivity or 1) or 1
    if ratio == gain == 1:
        return response
    response = replace(response, sensitivity=response.sensitivity * ratio * gain, _factors={})
    if response.gains is None or response.phases_rad is None:
        return response
    return replace(
        response, gains=response.gains * abs(gain), phases_rad=response.phases_rad + np.angle(gain)
    )


def read_responses(snapshot: Snapshot, response_ids: pl.Series) -> dict[str, Response]:
    rows = snapshot.scan("responses").filter(pl.col("response_id").is_in(response_ids.implode()))
    return {row["response_id"]: _from_row(row) for row in rows.collect().iter_rows(named=True)}


def _from_row(row: Mapping[str, Any]) -> Response:
    unit, sensitivity, band = (
        row["unit"],
        row["sensitivity"],
        (row["band_low_hz"], row["band_high_hz"]),
    )
    if row["frequencies_hz"] is None:
        return Response(unit, sensitivity, *band, stated_sensitivity=sensitivity)
    f, gains, phases = (np.array(row[name]) for name in ("frequencies_hz", "gains", "phases_rad"))
    own = _own_quantity(unit, f, gains) if row["reference_hz"] else unit
    if k := DERIVATIVES_TO_ACCELERATION[unit] - DERIVATIVES_TO_ACCELERATION[own]:
        gains, phases = gains / (2 * np.pi * f) ** k, phases - k * np.pi / 2
        per_own = (2 * np.pi * row["reference_hz"]) ** -k
        band = pass_band(f, gains, row["stages_gain"] * per_own)
        sensitivity *= per_own
    return Response(own, sensitivity, *band, f, gains, phases, row["sensitivity"])


def pass_band(f: np.ndarray, gains: np.ndarray, level: float) -> tuple[float, float]:
    band = f[gains >= BAND_EDGE * level]
    return (float(band[0]), float(band[-1])) if len(band) else (float(f[0]), float(f[-1]))


def _own_quantity(stated: str, f: np.ndarray, gains: np.ndarray) -> str:
    """The one in which the sensor is flat. Metadata may give an accelerometer's response per metre."""
    log_f = np.linspace(math.log10(LOWEST_PEAK_HZ), math.log10(NYQUIST_SHARE * f[-1]), 60)
    log_gain = np.interp(log_f, np.log10(f), np.log10(np.maximum(gains, 1e-300)))
    slopes = np.diff(log_gain) / np.diff(log_f)
    flat_decades = {
        unit: (np.abs(slopes - DERIVATIVES_TO_ACCELERATION[stated] + k) < 0.2).mean()
        * np.ptp(log_f)
        for unit, k in DERIVATIVES_TO_ACCELERATION.items()
    }
    flattest = max(flat_decades, key=flat_decades.__getitem__)
    return flattest if flat_decades[stated] < 0.3 < 0.7 < flat_decades[flattest] else stated
