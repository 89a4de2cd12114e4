"""An event's trend with distance (Saita and others, equation 1), and distance to its source."""

from dataclasses import dataclass

import numpy as np

from sitelake.etl.geodesy import distance_and_azimuth

SPREADING, NEAR_FIELD_KM = 1.89, 5.0
USUAL_SCATTER, MOST_INDEPENDENT = 0.3, 30


def spreading(r_km: np.ndarray) -> np.ndarray:
    return np.asarray(SPREADING * np.log10(r_km + NEAR_FIELD_KM))


@dataclass(frozen=True)
class Trend:
    """c0 − c1 r − share · 1.89 log10(r + 5). Intensity is twice a log amplitude, whose share is ½."""

    c0: float
    c1: float
    share: float

    @classmethod
    def fit(cls, r_km: np.ndarray, values: np.ndarray, share: float) -> "Trend":
        """By least squares. Motion cannot grow with distance, so c1 is not let below zero."""
        y, centred = values + share * spreading(r_km), r_km - r_km.mean()
        c1 = max(0.0, -float(centred @ y / (centred @ centred))) if centred.std() > 1e-6 else 0.0
        return cls(float(y.mean() + c1 * r_km.mean()), c1, share)

    @classmethod
    def spreading_alone(cls, r_km: np.ndarray, values: np.ndarray, share: float) -> "Trend":
        return cls(float((values + share * spreading(r_km)).mean()), 0.0, share)

    def c1_error(self, r_km: np.ndarray, values: np.ndarray) -> float:
        """σ / (√n · the deviation of r), erring on the large side.

        Neighbours' residuals are correlated, so n is capped; and a few can be small by chance, so σ
        is pooled with two of the usual size.
        """
        squares = np.square(values - self(r_km)).sum() + 2 * (USUAL_SCATTER * self.share) ** 2
        n = len(r_km)
        return float(np.sqrt(squares / n / min(n, MOST_INDEPENDENT)) / max(r_km.std(), 1e-6))

    def __call__(self, r_km: np.ndarray) -> np.ndarray:
        return np.asarray(self.c0 - self.c1 * r_km - self.share * spreading(r_km))


@dataclass(frozen=True)
class Source:
    """A rectangle, from the corner at which its top edge starts; with no size, a hypocentre.

    It dips to the right of its strike.
    """

    latitude: float
    longitude: float
    depth_km: float
    length_km: float = 0.0
    width_km: float = 0.0
    strike_deg: float = 0.0
    dip_deg: float = 90.0

    def distance_km(self, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
        """From points on the surface to the nearest point of the source."""
        km, azimuth = distance_and_azimuth(self.latitude, self.longitude, latitude, longitude)
        bearing, dip = np.radians(azimuth - self.strike_deg), np.radians(self.dip_deg)
        along, across = km * np.cos(bearing), km * np.sin(bearing)
        down_dip = across * np.cos(dip) - self.depth_km * np.sin(dip)
        off_plane = across * np.sin(dip) + self.depth_km * np.cos(dip)
        beyond = along - along.clip(0, self.length_km), down_dip - down_dip.clip(0, self.width_km)
        return np.asarray(np.sqrt(beyond[0] ** 2 + beyond[1] ** 2 + off_plane**2))
