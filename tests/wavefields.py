"""Noise of known velocity across any layout."""

import numpy as np

from support import save, write

RATE = 50
AROUND = np.arange(5, 360, 10)


def rings(*radii):
    """A centre, and a triangle at each radius."""
    corners = [(r, np.radians(120 * i + 60 * j)) for j, r in enumerate(radii) for i in range(3)]
    return np.array([(0, 0), *((r * np.sin(a), r * np.cos(a)) for r, a in corners)]).round(3)


def waves(places, velocity, back_azimuths, seconds=180, seed=0, source=None):
    """Unrelated trains of unit total power, by back azimuth, station and sample."""
    random, n = np.random.default_rng(seed), seconds * RATE
    f, angles = np.fft.rfftfreq(n, 1 / RATE).clip(1e-3), np.radians(back_azimuths)
    spectra = np.fft.rfft(random.normal(size=(len(angles), n)) if source is None else [source])
    lead_m = np.column_stack([np.sin(angles), np.cos(angles)]) @ np.transpose(places)
    k = 2 * np.pi * f / (velocity(f) if callable(velocity) else velocity)
    return np.fft.irfft(spectra[:, None] * np.exp(1j * k * lead_m[:, :, None])) / len(angles) ** 0.5


def vertical(*arguments, **settings):
    return waves(*arguments, **settings).sum(axis=0)


def record(folder, motion, places=None, start=0, names=None, channels=("HHZ",), noise=0.1):
    """A file a station, with a little noise of its own, and a station table if there are places."""
    random = np.random.default_rng([start, len(motion), 1])
    names = names or [f"S{i}" for i in range(len(motion))]
    for name, samples in zip(names, motion, strict=True):
        data = 1000 * (np.atleast_2d(samples) + random.normal(0, noise, samples.shape))
        save(folder / f"{name}-{start}", data.astype("i4"), channels, start, RATE, name)
    if places is not None:
        rows = "".join(f"{name},{x},{y}\n" for name, (x, y) in zip(names, places, strict=True))
        write(folder, {"stations.csv": f"station,x,y\n{rows}"})
    return folder
