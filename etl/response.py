"""From counts to ground acceleration."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from sitelake.etl.units import ACCELERATION, DERIVATIVES_TO_ACCELERATION
from sitelake.lake.snapshot import Snapshot

NYQUIST_SHARE = 0.8
"""Above this share of the Nyquist frequency, a digitiser's filter has begun to cut."""
LOWEST_PEAK_HZ = 0.05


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
        if (rate_hz, n_fft) not in self._factors:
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
            self._factors[rate_hz, n_fft] = factor.astype(np.complex64)
        return self._factors[rate_hz, n_fft]

    def acceleration(self, counts: np.ndarray, rate_hz: float) -> np.ndarray:
        """A whole trace in m/s², its mean removed. Samples that are NaN stay so.

        An accelerometer is only scaled; any other sensor is deconvolved within its band.
        """
        bad = np.isnan(counts)
        if self.unit == ACCELERATION:
            return np.asarray(
                (counts - (counts[~bad] if bad.any() else counts).mean()) / self.sensitivity
            )
        n = len(counts)
        index = np.arange(n)
        filled = np.interp(index, index[~bad], counts[~bad]) if bad.any() else counts
        ramp = np.minimum(np.minimum(index, index[::-1]) / rate_hz, 1)
        tapered = ((filled - filled.mean()) * np.sin(ramp * np.pi / 2) ** 2).astype(np.float32)
        n_fft = 1 << (n - 1).bit_length()
        low, high = self.band(rate_hz)
        f = np.fft.rfftfreq(n_fft, 1 / rate_hz)
        low = max(low, LOWEST_PEAK_HZ)
        in_band = np.interp(f, [low / 2, low, high, 1.125 * high], [0, 1, 1, 0]).astype(np.float32)
        spectrum = np.fft.rfft(tapered, n_fft) * self.to_acceleration(rate_hz, n_fft) * in_band
        return np.where(bad, np.nan, np.fft.irfft(spectrum, n_fft)[:n])


def top_frequency(rate_hz: float) -> float:
    return NYQUIST_SHARE * rate_hz / 2


def read_responses(snapshot: Snapshot, response_ids: pl.Series) -> dict[str, Response]:
    rows = snapshot.scan("responses").filter(pl.col("response_id").is_in(response_ids.implode()))
    return {row["response_id"]: _from_row(row) for row in rows.collect().iter_rows(named=True)}


def _from_row(row: Mapping[str, Any]) -> Response:
    tabulated = (row[name] for name in ("frequencies_hz", "gains", "phases_rad"))
    frequencies, gains, phases = (None if x is None else np.array(x) for x in tabulated)
    band = row["band_low_hz"], row["band_high_hz"]
    return Response(row["unit"], row["sensitivity"], *band, frequencies, gains, phases)
