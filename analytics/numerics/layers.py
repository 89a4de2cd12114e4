"""Waves in flat layers: vertically travelling shear waves, and Rayleigh waves."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sitelake.lake.errors import InputError


@dataclass(frozen=True)
class Layer:
    """The last layer of a profile is the half-space, whose thickness does not count."""

    thickness_m: float
    vs_m_s: float
    density_kg_m3: float
    damping: float
    vp_m_s: float | None = None


Profile = tuple[Layer, ...]


def motion_at(
    profile: Profile, frequency_hz: np.ndarray, depth_m: float, *, outcrop: bool = False
) -> np.ndarray:
    """The motion at a depth for unit motion at the surface (Thomson and Haskell's recursion).

    With up- and down-going amplitudes A and B at a layer's top, k = 2πf / V* and α the ratio of
    its impedance to the next layer's, that one has A' = ½ A (1 + α) e^(ikh) + ½ B (1 − α) e^(−ikh),
    and B' with the signs of α exchanged. A sensor feels A + B; an outcrop would move by 2A.
    """
    velocities = [
        x.vs_m_s * np.sqrt(np.sqrt(1 - 4 * x.damping**2) + 2j * x.damping) for x in profile
    ]
    up = down = np.full(np.shape(frequency_hz), 0.5 + 0j)
    for i, layer in enumerate(profile):
        inside = i == len(profile) - 1 or depth_m < layer.thickness_m
        travel = np.exp(
            2j * np.pi * frequency_hz / velocities[i] * (depth_m if inside else layer.thickness_m)
        )
        up, down = up * travel, down / travel
        if inside:
            break
        ratio = (
            layer.density_kg_m3 * velocities[i] / (profile[i + 1].density_kg_m3 * velocities[i + 1])
        )
        up, down = (up + down + ratio * (up - down)) / 2, (up + down - ratio * (up - down)) / 2
        depth_m -= layer.thickness_m
    return np.asarray(2 * up if outcrop else up + down)


def amplification(profile: Profile, frequency_hz: np.ndarray) -> np.ndarray:
    """The complex ratio of the surface's motion to that of outcropping bedrock."""
    bedrock_m = sum(layer.thickness_m for layer in profile[:-1])
    return np.asarray(1 / motion_at(profile, frequency_hz, bedrock_m + 1e-9, outcrop=True))


def average_vs(thickness_m: np.ndarray, vs_m_s: np.ndarray, depth_m: float = 30.0) -> float:
    """A depth over the time that a shear wave takes to cross it: Vs30 = 30 / Σ(h / Vs)."""
    edges = np.array([0, *np.cumsum(thickness_m[:-1]), np.inf])
    return float(depth_m / (np.diff(edges.clip(max=depth_m)) / vs_m_s).sum())


def rayleigh_velocity(profile: Profile, frequency_hz: np.ndarray) -> np.ndarray:
    """The fundamental Rayleigh mode's phase velocity in m/s. A missing Vp is twice Vs."""
    layers = [(x.thickness_m, x.vp_m_s or 2 * x.vs_m_s, x.vs_m_s, x.density_kg_m3) for x in profile]
    velocity = fundamental_mode(np.array(layers).T, frequency_hz, step_m_s=0.5)
    if np.isnan(velocity).all():
        raise InputError(
            "the profile has no fundamental Rayleigh mode; is its last layer the fastest?"
        )
    return velocity


def fundamental_mode(layers: np.ndarray, frequency_hz: np.ndarray, step_m_s: float) -> np.ndarray:
    """The same by disba, from rows of thickness, Vp, Vs and density; NaN if it finds none.

    Roots are sought in steps of velocity, so modes closer than a step can be confused.
    """
    import disba  # It brings numba, and is compiled at its first use after installation.

    order, velocity = np.argsort(-frequency_hz), np.full(len(frequency_hz), np.nan)
    with suppress(disba.DispersionError):
        solver = disba.PhaseDispersion(*np.ascontiguousarray(layers / 1000), dc=step_m_s / 1000)
        velocity[order] = 1000 * solver(1 / frequency_hz[order]).velocity
    return velocity
