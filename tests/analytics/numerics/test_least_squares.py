"""The solver alone, on numbers made to its own model."""

import numpy as np
import pytest

from sitelake.analytics.numerics import connectivity as graph
from sitelake.analytics.numerics import source_fit
from sitelake.analytics.numerics.attenuation import decay_per_km, smoother
from sitelake.analytics.numerics.bootstrap import moderated, resample_events
from sitelake.analytics.numerics.least_squares import System
from sitelake.analytics.numerics.truncation import truncated_fit


def network(random, n_events=30, n_stations=12, missing=0.4):
    event, station = np.nonzero(random.random((n_events, n_stations)) >= missing)
    return event, station, random.uniform(10, 150, len(event))


def dense_solution(event, station, r, y, weight, anchors):
    """Every unknown at once, with the constraint as a Lagrange multiplier."""
    g = np.column_stack([np.eye(event.max() + 1)[event], np.eye(station.max() + 1)[station], r])
    c = np.zeros(g.shape[1])
    c[event.max() + 1 + anchors] = 1 / len(anchors)
    inverse = np.linalg.pinv(np.block([[g.T @ (weight[:, None] * g), c[:, None]], [c, 0]]), 1e-14)[
        :-1, :-1
    ]
    return inverse @ g.T @ (weight * y), np.diag(inverse)


@pytest.mark.parametrize("size", [(30, 12, 0.4), (150, 77, 0.93)], ids=["dense", "sparse"])
@pytest.mark.parametrize("anchors", [[3], [0, 5, 7], range(12)])
def test_terms_and_variances_equal_a_dense_solve(anchors, size):
    random, anchors = np.random.default_rng(0), np.array(anchors)
    event, station, r = network(random, *size)
    event = graph.compact(event)[1]
    y, weight = random.standard_normal(len(r)), random.uniform(0.2, 1, len(r))
    system = System(event, station, weight, r[:, None], anchors)
    ours = system.solve(y)
    terms, variances = dense_solution(event, station, r, y, weight, anchors)
    np.testing.assert_allclose(np.append(ours.events, ours.terms), terms, atol=1e-7)
    np.testing.assert_allclose(
        np.append(system.event_variances, system.term_variances), variances, 1e-5, 1e-9
    )


def test_a_sparse_network_is_solved_exactly():
    random = np.random.default_rng(0)
    event = np.repeat(np.arange(600), 4)
    station = (event // 3 + np.tile([0, 1, 7, 31], 600)) % 200
    r, sites, sources = (
        random.uniform(10, 150, 2400),
        random.normal(size=200),
        random.normal(size=600),
    )
    system = System(event, station, np.ones(2400), r[:, None], np.array([9]))
    solution = system.solve(sources[event] + sites[station] - 0.003 * r, level=sites[9])
    np.testing.assert_allclose(solution.terms, np.append(sites, -0.003), atol=1e-8)


def test_with_a_reference_that_saw_everything_sites_are_zhangs_equations_7_and_8():
    random = np.random.default_rng(0)
    event, station, r = network(random, missing=0)
    y = (
        random.normal(size=30)[event]
        + random.normal(size=12)[station]
        - 0.003 * r
        + random.normal(0, 0.05, len(r))
    )
    others = station > 0
    g = np.column_stack([np.eye(12)[station][:, 1:], r - r[~others][event]])[others]
    theirs = np.linalg.lstsq(g, (y - y[~others][event])[others])[0]
    ours = System(event, station, np.ones(len(r)), r[:, None], np.array([0])).solve(y).terms
    np.testing.assert_allclose(ours[1:-1], theirs[:-1], atol=0.005)
    assert ours[-1] == pytest.approx(theirs[-1], rel=0.1)


def test_the_first_order_bootstrap_agrees_with_solving_each_resampling():
    random = np.random.default_rng(0)
    event, station, r = network(random, n_events=80)
    y, anchors, counts = random.standard_normal(len(r)), np.array([0]), resample_events(80, 100)
    system = System(event, station, np.ones(len(r)), r[:, None], anchors)
    ours = system.solve(y)
    shifts = system.shifts(ours.residuals, counts)
    full = np.column_stack(
        [dense_solution(event, station, r, y, x[event], anchors)[0][80:] for x in counts.T]
    )
    np.testing.assert_allclose(shifts[1:].std(axis=1), full[1:].std(axis=1), rtol=0.1)
    assert (
        np.corrcoef(shifts[1:-1].ravel(), (full - ours.terms[:, None])[1:-1].ravel())[0, 1] > 0.97
    )


@pytest.mark.parametrize(("n_events", "resamplings"), [(12, 200), (40, 200), (12, 0), (3, 200)])
def test_intervals_cover_the_truth_95_times_in_100(n_events, resamplings):
    random, covered = np.random.default_rng(0), []
    draws = resample_events(n_events, resamplings)
    for _ in range(300):
        event, station, r = network(random, n_events, missing=0.4 * (n_events > 3))
        if np.bincount(station, minlength=12).min() < 2 or np.bincount(event).min() < 2:
            continue
        system = System(event, station, np.ones(len(r)), r[:, None], np.array([0]))
        solution = system.solve(random.normal(0, 0.2, len(r)))
        shifts = system.shifts(solution.residuals, draws) if resamplings else np.zeros((13, 0))
        counts = np.append(np.minimum(np.bincount(station), (station == 0).sum()), n_events)
        errors = solution.sigma * np.sqrt(system.term_variances)
        covered += list(
            (np.abs(solution.terms) <= moderated(errors, shifts, counts, system.freedom))[1:]
        )
    assert np.mean(covered) == pytest.approx(0.95, abs=0.025)


def test_the_truncated_fit_is_the_likelihoods_maximum():
    from scipy import optimize, stats

    random = np.random.default_rng(0)
    event, _, r = network(random, n_events=6, n_stations=150, missing=0)
    y = random.normal(0, 0.1, 6)[event] - 0.006 * r + random.normal(0, 0.25, len(r))
    event, r, y = (x[y > -0.55] for x in (event, r, y))
    system = System(event, 0 * event, np.ones(len(r)), r[:, None], np.array([0]))
    fit = truncated_fit(system, y, -0.55)

    def cost(x):
        mean = x[event] + x[6] * r / 100
        return (stats.norm.logsf(-0.55, mean, x[7]) - stats.norm.logpdf(y, mean, x[7])).sum()

    best = optimize.minimize(cost, [0] * 6 + [-0.3, 0.3], bounds=[(None, None)] * 7 + [(0.1, 1)]).x
    assert system.solve(y).terms[1] > -0.004
    assert system.solve(y - fit.excess).terms[1] == pytest.approx(best[6] / 100, rel=0.05)
    assert (best[6] / 100, fit.sigma) == pytest.approx((-0.006, best[7]), rel=0.15)


@pytest.mark.parametrize("exponent", [0, 0.7, 1.1])
def test_smoothing_leaves_a_power_law_of_q_as_it_is(exponent):
    f = np.geomspace(0.3, 30, 100)
    decay = decay_per_km(f, (150, exponent), 3.5)
    np.testing.assert_allclose(smoother(f, decay, np.ones(100)) @ decay, decay, rtol=1e-6)


def test_one_kappa_is_found_for_each_group_of_sources():
    f, corners = np.geomspace(0.2, 10, 140), np.array([0.5, 1, 3, 0.5, 1, 3])
    kappas = np.repeat([0.03, 0.06], 3)[:, None]
    spectra = np.log10(1e16 * np.exp(-np.pi * kappas * f) / (1 + (f / corners[:, None]) ** 2))
    found = source_fit.common_kappa(f, spectra, np.ones(1), np.repeat([0, 1], 3))
    np.testing.assert_allclose(found, [0.03, 0.06], atol=0.002)


def test_pruning_repeats_and_only_the_anchors_group_is_kept():
    block = [(e, s) for e in (0, 1) for s in (0, 1)]
    chain = [(2, 1), (2, 2), (3, 2), (3, 3)]  # Station 3 goes, then event 3, station 2 and event 2.
    island = [(e, s) for e in (4, 5, 6) for s in (4, 5)]
    event, station = np.array(block + chain + island).T

    def fates(*anchors):
        return graph.triage(event, station, np.array(anchors, int), 2, 2).tolist()

    assert fates(0) == [graph.KEPT] * 4 + [graph.TOO_FEW] * 4 + [graph.NOT_CONNECTED] * 6
    assert fates() == [graph.NOT_CONNECTED] * 4 + [graph.TOO_FEW] * 4 + [graph.KEPT] * 6
    assert graph.KEPT not in fates(0, 4) + fates(3)


@pytest.mark.parametrize(
    "fit", [source_fit.andrews, lambda f, y: source_fit.least_squares(f, y, 1)]
)
def test_source_fits_are_unbiased_by_the_band_and_know_their_limits(fit):
    f, corners = np.geomspace(0.2, 10, 140), np.array([0.3, 2, 8, 30, 0.05, 2])
    spectra = np.log10(1e16 / (1 + (f / corners[:, None]) ** 2))
    spectra[5, f > 0.4] = np.nan
    found = fit(f, spectra)
    np.testing.assert_allclose(found.moment_nm, [1e16] * 4 + [np.nan] * 2, rtol=0.02)
    np.testing.assert_allclose(found.corner_hz[:3], corners[:3], rtol=0.01)
    assert found.corner_in_band[:4].tolist() == [True, True, True, False]
