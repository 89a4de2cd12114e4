import numpy as np
import pytest

from sitelake.etl.spectra.cross_spectra import CrossSettings, estimates, smoothed
from sitelake.etl.spectra.smoothing import parzen

STEP_HZ, BINS = 1 / 64, 700


def spectra():
    motion = np.random.default_rng(0).normal(size=(2, 3, 4096))
    return np.fft.rfft(motion)[..., :BINS]


@pytest.mark.parametrize("part", [np.abs, np.asarray])
def test_smoothing_is_a_weighted_mean(part):
    f, values = STEP_HZ * np.arange(BINS), part(spectra())
    weights = parzen(f[:, None] - f, 0.4)
    expected = values @ (weights / weights.sum(axis=0))
    np.testing.assert_allclose(
        smoothed(values, STEP_HZ, 0.4), expected, atol=1e-5 * abs(values).max()
    )


def test_one_side_gives_what_both_sides_give():
    settings, half = CrossSettings(None, 0.4, 0.1, 10), spectra()
    whole = np.concatenate([half[..., :0:-1].conj(), half], axis=2)
    found = estimates(half, STEP_HZ, settings, one_sided=True)
    expected = estimates(whole, STEP_HZ, settings, one_sided=False)
    assert len(found) == len(expected) == 10
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values[:, BINS - 1 :], atol=1e-12)
