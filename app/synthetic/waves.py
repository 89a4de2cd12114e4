"""Earthquake records by Boore's stochastic method: windowed noise, shaped to a model spectrum."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from sitelake.analytics.numerics import layers
from sitelake.etl import brune
from sitelake.etl.traveltimes import VP_OVER_VS
from sitelake.synthetic.world import Earthquake, Site, World

RATE_HZ = 100.0
DURATION_S = 60
PRE_TRIGGER_S = 15
_N_FFT = 8192
_FREQUENCIES = np.fft.rfftfreq(_N_FFT, 1 / RATE_HZ)
_SCATTER_KNOTS_HZ = np.geomspace(0.2, 25, 8)
# North, east and up, against the vector sum of the horizontal S wave.
_S_SHARES = np.array([0.5**0.5, 0.5**0.5, 0.4])[:, None]
_P_SHARES = np.array([0.06, 0.06, 0.18])[:, None]
_RADIATION, _FREE_SURFACE, _DENSITY_KG_M3 = 0.63, 2.0, 2700.0


@dataclass(frozen=True)
class Simulated:
    earthquake: Earthquake
    site: Site
    start_time: datetime
    p_time: datetime
    s_time: datetime
    motion: dict[str, np.ndarray]
    """By sensor, acceleration in m/s² to north, east and up."""


def simulate(world: World) -> Iterator[list[Simulated]]:
    """The recordings of each earthquake in turn."""
    covariance = world.scatter_log10**2 * np.exp(-world.separations_km() / world.scatter_range_km)
    root = np.linalg.cholesky(covariance + 1e-12 * np.eye(len(covariance)))
    responses = [sensor_responses(site, _FREQUENCIES) for site in world.sites]
    for number, earthquake in enumerate(world.earthquakes):
        random = np.random.default_rng([world.seed, number])
        scatter = root @ random.standard_normal((len(root), len(_SCATTER_KNOTS_HZ)))
        scatter -= scatter.mean(axis=0)  # What all stations share would be part of the source.
        recorded = random.random(len(root)) >= world.missing
        yield [
            _record(world, earthquake, world.sites[i], responses[i], scatter[i], random)
            for i in np.flatnonzero(recorded)
        ]


def _record(
    world: World,
    earthquake: Earthquake,
    site: Site,
    responses: dict[str, np.ndarray],
    scatter: np.ndarray,
    random: np.random.Generator,
) -> Simulated:
    km = earthquake.hypocentral_km(site)
    s_time = earthquake.origin_time + timedelta(seconds=km / world.vs_km_s)
    p_time = earthquake.origin_time + timedelta(seconds=km / world.vs_km_s / VP_OVER_VS)
    # Weak motion does not trigger the recorder until S.
    trigger = s_time if km > 25 * earthquake.mw - 20 else p_time
    start = (trigger - timedelta(seconds=PRE_TRIGGER_S)).replace(microsecond=0)

    f = np.maximum(_FREQUENCIES, _FREQUENCIES[1] / 2)
    knot = np.interp(np.log(f), np.log(_SCATTER_KNOTS_HZ), np.arange(len(scatter)))
    between = np.hypot(knot % 1, 1 - knot % 1)  # how much interpolating shrinks the deviation
    departure = 10 ** (np.interp(knot, np.arange(len(scatter)), scatter) / between)
    anti_alias = 1 / np.sqrt(1 + (f / 38) ** 16)
    shape = _minimum_phase(_bedrock_spectrum(world, earthquake, km, f) * departure * anti_alias)
    duration_s = 2 + 1 / earthquake.corner_hz + 0.04 * km
    margin_s = 10  # P may come before the record starts.
    s_s, p_s = ((time - start).total_seconds() + margin_s for time in (s_time, p_time))
    incident = shape * (
        _S_SHARES * _burst(s_s, duration_s, random)
        + _P_SHARES * _burst(p_s, 2 * (s_s - p_s), random)
    )
    kept = slice(round(margin_s * RATE_HZ), round((margin_s + DURATION_S) * RATE_HZ))
    motion = {
        sensor: np.fft.irfft(incident * response * RATE_HZ)[:, kept]
        + random.normal(0, world.noise_m_s2, (3, kept.stop - kept.start))
        for sensor, response in responses.items()
    }
    return Simulated(earthquake, site, start, p_time, s_time, motion)


def _bedrock_spectrum(world: World, earthquake: Earthquake, km: float, f: np.ndarray) -> np.ndarray:
    """Written out here, apart from the analyses' own path and source terms, so as to check them."""
    vs_m_s = world.vs_km_s * 1000
    constant = _RADIATION * _FREE_SURFACE / (4 * np.pi * _DENSITY_KG_M3 * vs_m_s**3)
    source = constant * earthquake.moment_nm * brune.acceleration_shape(f, earthquake.corner_hz)
    q = world.q[0] * f ** world.q[1]
    return np.asarray(source * np.exp(-np.pi * f * km / (q * world.vs_km_s)) / (1000 * km))


def sensor_responses(site: Site, f: np.ndarray) -> dict[str, np.ndarray]:
    """From outcropping bedrock to each sensor. The vertical travels at the layers' Vp."""
    compressional = tuple(replace(x, vs_m_s=x.vp_m_s or x.vs_m_s) for x in site.profile)
    profiles = (site.profile, site.profile, compressional)
    responses = {"surface": np.array([layers.amplification(x, f) for x in profiles])}
    if site.borehole_m:
        below = np.array([layers.motion_at(x, f, site.borehole_m) for x in profiles])
        responses["borehole"] = responses["surface"] * below
    return responses


def _burst(onset_s: float, duration_s: float, random: np.random.Generator) -> np.ndarray:
    """Spectra, of unit mean square, of noise that rises quickly and has died after the duration.

    Whitening it, and cutting it to length again, leaves the planted field as the main scatter.
    """
    t = np.maximum(np.arange(_N_FFT) / RATE_HZ - onset_s, 0) / duration_s
    noise = random.standard_normal((3, _N_FFT)) * t**0.3 * np.exp(-4 * t)
    gate = np.clip(np.minimum(30 * t, 4 * (1.5 - t)), 0, 1)
    for _ in range(2):
        spectra = np.fft.rfft(noise)
        noise = np.fft.irfft(spectra / np.abs(spectra)) * gate
    return np.fft.rfft(noise / np.linalg.norm(noise, axis=1, keepdims=True))


def _minimum_phase(amplitude: np.ndarray) -> np.ndarray:
    """The causal filter with this amplitude, so that nothing moves before a wave arrives."""
    cepstrum = np.fft.irfft(np.log(amplitude))
    cepstrum[1 : _N_FFT // 2] *= 2
    cepstrum[_N_FFT // 2 + 1 :] = 0
    return np.asarray(np.exp(np.fft.rfft(cepstrum)))
