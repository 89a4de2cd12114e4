"""Ambient noise at each site and across a small array, written as SAC files."""

import io
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from sitelake.synthetic.archive import write_files
from sitelake.synthetic.waves import RATE_HZ, sensor_responses
from sitelake.synthetic.world import World

START = datetime(2024, 12, 1, 14, tzinfo=UTC)
SURVEY_S, ARRAY_S = 1200, 600
ARRAY_SITE = "SYN002"
BACK_AZIMUTH_DEG = 60.0
_COUNTS = 1000


def array_positions() -> dict[str, tuple[float, float]]:
    """Metres east and north: a centre, and triangles of 8 and 24 m radius."""
    rings = [
        (radius, np.radians(120 * i + turn))
        for radius, turn in ((8, 0), (24, 60))
        for i in range(3)
    ]
    places = [(0.0, 0.0), *((round(r * np.sin(a), 2), round(r * np.cos(a), 2)) for r, a in rings)]
    return {f"ARR{i}": place for i, place in enumerate(places)}


def phase_velocity(frequency_hz: np.ndarray) -> np.ndarray:
    """The planted dispersion: long waves feel the rock, and short ones the soil."""
    return np.asarray(280 + 900 / (1 + (frequency_hz / 5) ** 3))


def write_microtremor(world: World, folder: Path) -> None:
    random = np.random.default_rng([world.seed, 1 << 20])
    files: dict[str, bytes] = {}

    def spectra(*shape: int) -> np.ndarray:
        return np.fft.rfft(random.normal(0, _COUNTS, shape))

    n = round(SURVEY_S * RATE_HZ)
    for i, site in enumerate(world.sites):
        response = sensor_responses(site, np.fft.rfftfreq(n, 1 / RATE_HZ))["surface"]
        files |= _sac_files(site.code, START + timedelta(hours=1 + i), spectra(3, n) * response)

    n = round(ARRAY_S * RATE_HZ)
    f, angle = np.fft.rfftfreq(n, 1 / RATE_HZ), np.radians(BACK_AZIMUTH_DEG)
    response, wave = sensor_responses(world.site(ARRAY_SITE), f)["surface"], spectra(3, n)
    for code, (x, y) in array_positions().items():
        lead_s = (x * np.sin(angle) + y * np.cos(angle)) / phase_velocity(f)
        files |= _sac_files(
            code, START, (wave * np.exp(2j * np.pi * f * lead_s) + 0.3 * spectra(3, n)) * response
        )
    rows = "".join(f"{code},{x},{y}\n" for code, (x, y) in array_positions().items())
    write_files(folder, files | {"array.csv": f"station_id,x_m,y_m\n{rows}".encode()})


def _sac_files(code: str, start: datetime, spectra: np.ndarray) -> dict[str, bytes]:
    from obspy import Trace, UTCDateTime
    from obspy.io.sac import SACTrace

    files = {}
    for samples, channel in zip(np.fft.irfft(spectra).round(), ("HHN", "HHE", "HHZ"), strict=True):
        header = {
            "station": code,
            "channel": channel,
            "sampling_rate": RATE_HZ,
            "starttime": UTCDateTime(start),
        }
        buffer = io.BytesIO()
        SACTrace.from_obspy_trace(Trace(samples.astype(np.float32), header)).write(buffer)
        files[f"{code}.{channel}.sac"] = buffer.getvalue()
    return files
