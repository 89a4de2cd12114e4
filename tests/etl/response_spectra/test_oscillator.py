"""The oscillator and the measures, against SciPy, closed forms and every azimuth tried in turn."""

import numpy as np
import pytest
from scipy import signal

from sitelake.etl.response_spectra.measures import measures
from sitelake.etl.response_spectra.oscillator import response_spectra

AZIMUTHS = np.radians(np.arange(180))


def burst(n=600, seed=0):
    random = np.random.default_rng(seed)
    return random.standard_normal((3, n)) * np.hanning(n) ** 2 * [[1.0], [0.6], [0.3]]


def by_component(measure, motion):
    turned = np.column_stack([np.cos(AZIMUTHS), np.sin(AZIMUTHS)]) @ motion[:2]
    along = measure(turned)
    return [*measure(motion), np.median(along), along.max()]


def largest(series):
    return np.abs(series).max(axis=1)


@pytest.mark.parametrize(
    ("damping", "period_s", "substeps"),
    [(0.05, 0.01, 10), (0.05, 0.07, 3), (0, 0.3, 1), (0.3, 1.0, 1), (0.02, 20.0, 1)],
)
def test_it_agrees_with_scipy(damping, period_s, substeps):
    motion, w = burst(), 2 * np.pi / period_s
    padded = np.pad(motion, ((0, 0), (1, 40 + round(50 * period_s))))
    t = np.arange((padded.shape[1] - 1) * substeps + 1) / (50 * substeps)
    fine = [np.interp(t, np.arange(padded.shape[1]) / 50, x) for x in padded]
    [found] = response_spectra(motion, 50, [(damping, period_s)])
    for ours, numerator in zip(found, ([w * w], [2 * damping * w, w * w]), strict=True):
        system = np.trim_zeros(numerator, "f"), [1, 2 * damping * w, w * w]
        theirs = np.array([signal.lsim(system, x, t)[1] for x in fine])
        assert ours == pytest.approx(by_component(largest, theirs), rel=2e-4)


def test_a_long_period_keeps_its_digits_at_a_high_rate():
    t = np.arange(200_000) / 1000
    motion = np.array([np.sin(2 * np.pi * t / 20), 0 * t, 0 * t]) * 1e-9
    psa = response_spectra(motion, 1000, [(0, 20.0)])[0, 0]
    assert psa[0] == pytest.approx(1e-9 * np.pi * 10, rel=1e-3)  # It gains π a cycle.
    assert psa[3] == pytest.approx(psa[0] * 0.5**0.5, rel=1e-4)


def test_an_oscillator_does_not_depend_on_its_company():
    every = [(0.05, x) for x in np.geomspace(0.01, 10, 41)]
    together = response_spectra(burst(), 100, every)
    for i in (0, 17, 40):
        assert response_spectra(burst(), 100, [every[i]])[0] == pytest.approx(together[i], rel=1e-5)


def test_measures_of_a_steady_sine():
    t = np.arange(4000) / 200
    found = measures(np.array([3 * np.sin(4 * np.pi * t), 0 * t, 0 * t]), 200)
    expected = {
        "pga_m_s2": 3,
        "pgv_m_s": 3 / (4 * np.pi),
        "arias_m_s": np.pi / (2 * 9.80665) * 4.5 * 20,
        "cav_m_s": 6 / np.pi * 20,
        "duration_5_75_s": 14,
        "duration_5_95_s": 18,
    }
    assert {name: x[0] for name, x in found.items()} == pytest.approx(expected, rel=1e-3)


def test_rotated_measures_are_those_of_each_azimuth():
    motion = burst(seed=3)
    motion[1] += 0.7 * motion[0]
    found = measures(motion, 100)
    plain = {
        "pga_m_s2": largest,
        "cav_m_s": lambda x: np.abs(x).sum(axis=1) / 100,
        "arias_m_s": lambda x: np.square(x).sum(axis=1) / 100 * np.pi / (2 * 9.80665),
    }
    for name, measure in plain.items():
        assert found[name] == pytest.approx(by_component(measure, motion), rel=1e-4)
