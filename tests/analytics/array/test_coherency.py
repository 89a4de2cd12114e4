"""SPAC and the screening of stations, on exact coherencies."""

import numpy as np
import pytest
from scipy.special import j0
from wavefields import rings

from sitelake.analytics.array import placement, screening, spac

SCATTERED = np.random.default_rng(0).uniform(0, 50, (8, 2))
F = np.geomspace(0.4, 12, 40)


def all_round(places, k):
    return j0(k * np.linalg.norm(places[:, None] - places, axis=2)).astype(complex)


def one_wave(places, k, azimuth=0.7):
    phases = k * places @ [np.sin(azimuth), np.cos(azimuth)]
    return np.exp(-1j * (phases[:, None] - phases))


@pytest.mark.parametrize("k", [0.04, 0.11, 0.3])
def test_spac_recovers_the_wavenumber_and_the_share_of_common_power(k):
    fit = spac.fit(0.7 * all_round(SCATTERED, k), SCATTERED, 1, 1e4, 0)
    assert fit[:2] == pytest.approx((k, 0.7), rel=0.005) and fit.error < 0.02


def test_spac_knows_when_one_source_misleads_it():
    thin, even = np.array([(0, 0), (30, 0), (17, 8)]), rings(15)[1:]
    misled, sound = (spac.fit(one_wave(x, 0.07, 0), x, 1, 1e4, 0) for x in (thin, even))
    assert misled.wavenumber < 0.05 and misled.error > spac.MOST_ERROR
    assert sound.wavenumber == pytest.approx(0.07, rel=0.005) and sound.error < spac.MOST_ERROR


def test_spac_knows_when_a_triangle_cannot_tell_noise_from_wavelength():
    even = rings(15)[1:]
    misled, sound = (spac.fit(0.85 * all_round(even, k), even, 1, 1e4, 0) for k in (0.04, 0.09))
    assert misled.wavenumber > 0.044 and misled.error > spac.MOST_ERROR
    assert sound.wavenumber == pytest.approx(0.09, rel=0.01) and sound.error < spac.MOST_ERROR


@pytest.mark.parametrize("field", [all_round, one_wave])
@pytest.mark.parametrize("places", [SCATTERED, rings(4, 16, 64)], ids=len)
def test_no_sound_station_is_blamed_not_even_a_noisy_one(field, places):
    coherency = np.array([field(places, 2 * np.pi * f / 300) for f in F])
    share = np.ones((len(F), len(places)))
    share[:, 2] = np.where(F < 0.6, 0.2, 0.75)
    coherency *= share[:, :, None] * share[:, None]
    assert screening.incoherent(F, coherency, places) == []
    assert placement.out_of_place(F, coherency, places, 0) == []
    assert placement.nearer_than_stated(F, coherency, places, 0) == []


@pytest.mark.parametrize(("places", "turned"), [(rings(9)[1:], [1]), (SCATTERED, [0, 3, 4])])
def test_reversed_stations_are_found_while_they_are_the_fewer(places, turned):
    signs = np.where(np.isin(np.arange(len(places)), turned), -1, 1)
    coherency = np.array([all_round(places, f / 50) * np.outer(signs, signs) for f in F])
    faults = screening.incoherent(F, coherency, places)
    assert [x.station for x in faults] == turned and max(x.value for x in faults) < -0.9


def in_soil(field, places, late_s=0):
    """At 300 m/s, with each station's clock so late."""
    lag_s = np.subtract.outer(late_s, late_s)
    return np.array(
        [field(places, 2 * np.pi * f / 300) * np.exp(-2j * np.pi * f * lag_s) for f in F]
    )


def named(faults):
    return [x.station for x in faults]


def test_a_clock_that_is_out_by_the_longest_waves_period_is_found():
    coherency = in_soil(all_round, SCATTERED, 2.2 * (np.arange(8) == 3))
    assert np.median(coherency[:4, 3].real, axis=1).min() > screening.APART
    assert named(screening.incoherent(F, coherency, SCATTERED)) == [3]


@pytest.mark.parametrize(
    ("late", "found"),
    [([2, 7], [2, 7]), ([3, 5], [3, 5]), ([4, 6], [4, 6]), ([0, 1], [0])],
    ids=str,
)
def test_two_clocks_that_are_a_little_out_put_no_blame_on_the_others(late, found):
    """Station 1 stands apart, so that waves from one side would explain its delay."""
    coherency = in_soil(all_round, SCATTERED, 0.04 * np.isin(np.arange(8), late))
    assert named(placement.out_of_place(F, coherency, SCATTERED, 0)) == found


def test_a_shift_along_the_crests_of_the_long_waves_shows_in_the_shorter():
    def turning(places, k):
        return one_wave(places, k, 0 if k < 0.054 else 1)

    listed = SCATTERED + np.outer(np.arange(8) == 2, [-25, 0])
    assert named(placement.out_of_place(F, in_soil(turning, SCATTERED), listed, 0)) == [2]


def test_a_station_that_does_stand_far_off_is_told_from_one_that_is_only_listed_so():
    far = SCATTERED + np.outer(np.arange(8) == 5, [200, 0])
    for places, blamed in ((far, []), (SCATTERED, [5])):
        coherency = in_soil(all_round, places)
        assert named(placement.nearer_than_stated(F, coherency, far, 0)) == blamed
        assert screening.incoherent(F, coherency, far) == []
