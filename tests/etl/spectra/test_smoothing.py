import numpy as np
import pykooh
import pytest

from sitelake.etl.spectra.recipes import Grid, Smoothing
from sitelake.etl.spectra.smoothing import factored, matrix, weights
from sitelake.etl.spectra.smoothing import smooth as smooth_by

BINS = np.fft.rfftfreq(4096, 0.01)
GRID = Grid(min_hz=0.05, max_hz=50, count=80)
ALL = [("konno_ohmachi", 40), ("parzen", 0.2), ("hann", 1), ("hann", 0.01), ("none", 1)]


def smooth(spectra, smoothing, grid, rate):
    return smooth_by(spectra, matrix(smoothing, grid, rate, 4096), smoothing)


def test_leaving_out_unheard_bins_changes_nothing():
    spectra, parzen = (
        np.random.default_rng(0).rayleigh(size=len(BINS)) * BINS**2,
        Smoothing(kind="parzen", bandwidth=0.2),
    )
    grid = Grid(min_hz=0.5, max_hz=20, count=80)
    assert len(matrix(parzen, grid, 100, 4096)) < 0.6 * len(BINS)
    np.testing.assert_allclose(
        smooth(spectra, parzen, grid, 100),
        spectra @ weights(parzen, BINS, grid.frequencies()),
        rtol=2e-5,
    )


@pytest.mark.parametrize("b", [20, 40, 188.5])
def test_konno_ohmachi_agrees_with_pykooh(b):
    spectra = np.random.default_rng(0).rayleigh(size=(3, len(BINS))) / (1 + BINS)
    ours = smooth(spectra.astype("f4"), Smoothing(kind="konno_ohmachi", bandwidth=b), GRID, 100)
    theirs = pykooh.CachedSmoother(BINS, GRID.frequencies(), b)
    np.testing.assert_allclose(ours, [theirs(x) for x in spectra], rtol=1e-5)


@pytest.mark.parametrize(("kind", "bandwidth"), ALL)
@pytest.mark.parametrize("of", ["amplitude", "power"])
def test_a_flat_spectrum_stays_flat_to_the_edges(kind, bandwidth, of):
    flat = np.append(0, np.full(len(BINS) - 1, 3, "f4"))
    smoothing = Smoothing(kind=kind, bandwidth=bandwidth, of=of)
    np.testing.assert_allclose(smooth(flat, smoothing, GRID, 100), 3, rtol=1e-5)


@pytest.mark.parametrize(("kind", "equivalent_hz"), [("parzen", 0.4), ("hann", 0.4 * 2 / 3)])
def test_bandwidths(kind, equivalent_hz):
    """Parzen's b is 1 / ∫W² df by definition; for a Hann window that is two thirds of its width."""
    w = weights(Smoothing(kind=kind, bandwidth=0.4), BINS, np.array([20.0]))
    assert BINS[1] / np.square(w).sum() == pytest.approx(equivalent_hz, rel=2e-3)
    assert (BINS @ w).item() == pytest.approx(20)


def test_smoothing_power_gives_the_root_mean_square():
    comb = np.resize(np.array([3, 4], "f4"), len(BINS))
    grid = Grid(min_hz=5, max_hz=20, count=4)
    for of, expected in (("amplitude", 3.5), ("power", 12.5**0.5)):
        smoothed = smooth(comb, Smoothing(kind="parzen", bandwidth=1, of=of), grid, 100)
        np.testing.assert_allclose(smoothed, expected, rtol=1e-4)


@pytest.mark.parametrize(("b", "rate_hz"), [(40, 100), (10, 250), (120, 100)])
def test_the_factored_matrix_smooths_alike_beside_a_line_and_a_filters_edge(b, rate_hz):
    settings = Smoothing(kind="konno_ohmachi", bandwidth=b)
    key = settings, Grid(min_hz=0.1, max_hz=40, count=256), rate_hz, 8192
    f = np.fft.rfftfreq(8192, 1 / rate_hz)
    spectra = np.random.default_rng(0).rayleigh(size=(8, len(f))) / np.hypot(1, (f / 20) ** 12)
    spectra[:, 700] *= 1e4
    spectra, w, blocks = spectra.astype(np.float32), matrix(*key), factored(*key)
    assert any(len(factors) == 2 for factors in blocks)
    plain = spectra[:, : len(w)].astype(float) @ w
    np.testing.assert_allclose(smooth_by(spectra, w, settings, blocks), plain, rtol=2e-4)
