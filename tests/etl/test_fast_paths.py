"""Array tricks that exist only for speed, each against its plain form."""

import io

import numpy as np
import obspy
import pytest

from sitelake.etl.readers.waveforms import miniseed, obspy_formats
from sitelake.etl.records import isolation, onsets, picking, quality
from sitelake.etl.records.response import Response
from sitelake.etl.spectra.fourier import Segment
from support import quake, save


def running(values, first, last):
    """The mean of values[i + first : i + last], as far as there are any."""
    spans = (values[max(i + first, 0) : i + last] for i in range(len(values)))
    return np.array([span.mean() if len(span) else values.min() for span in spans])


@pytest.mark.parametrize(("rate", "gap"), [(100, False), (100, True), (200, False), (16, False)])
def test_the_envelope(rate, gap):
    counts = quake(rate=rate, seconds=40) + 1e6
    if gap:
        counts[1, 3 * rate : 5 * rate] = np.nan
    factor = max(1, round(rate / onsets.LOW_PASS_RATE_HZ))
    sums = counts.reshape(3, -1, factor).sum(axis=2)
    motion = np.nan_to_num(np.diff(sums, prepend=sums[:, :1])).cumsum(axis=1)
    for _ in range(2):
        width = round(onsets.HIGH_PASS_S * rate / factor)
        motion -= [running(row, 1 - width, 1) for row in motion]
    edges = np.arange(0, motion.shape[1] + 1e-6, onsets.STEP_S * rate / factor)
    north, east, up = (
        np.diff(np.interp(edges, np.arange(len(row) + 1), np.append(0, row.cumsum())))
        for row in motion**2
    )
    found = onsets.Envelope.of(counts, rate)
    scale = up.sum() / found.vertical.sum()
    for ours, plain in ((found.vertical, up), (found.horizontal, (north + east) / 2)):
        np.testing.assert_allclose(ours * scale, plain, rtol=1e-3, atol=1e-9 * north.max())

    energy = found.horizontal
    rise = np.log10(running(energy, 0, 20) / running(energy, -30, 0)).clip(0)
    np.testing.assert_allclose(found.s_rise[15:], rise[15:], atol=1e-5)
    np.testing.assert_allclose(found.level, np.log10(running(energy, 0, 40)), atol=1e-5)


@pytest.mark.parametrize("n", [1, 5, 39, 40, 41])
def test_means_in_a_record_shorter_than_their_span(n):
    energy = np.random.default_rng(n).uniform(1, 2, n)
    np.testing.assert_allclose(onsets._means(energy, 0, 40), running(energy, 0, 40))
    np.testing.assert_allclose(onsets._means(energy, 40, 0), running(energy, -40, 0))


def test_votes_by_slices():
    score, firsts = np.arange(1.0, 31), [-100, -41, -7, -6, 0, 3, 29, 30, 100]
    votes = np.zeros((len(firsts), 20))
    picking._add_runs(votes, score, np.array(firsts), 2)
    plain = [[score[i] if 0 <= i < 30 else 0 for i in range(x, x + 40, 2)] for x in firsts]
    assert votes.tolist() == plain


@pytest.mark.parametrize("n", [1, 2, 10, 11, 12, 500])
def test_the_quiet_level_is_the_lowest_decile(n):
    level = np.random.default_rng(n).normal(size=n)
    assert isolation._quiet_level(level) == pytest.approx(np.quantile(level, 0.1), rel=1e-14)


def test_sta_lta_of_many_windows_at_once():
    windows = [quake(seed)[:, :3050] + 5e6 + 3.0 * np.arange(3050) for seed in range(3)]
    level, t = [Segment(x, None).detrended().counts for x in windows], np.arange(3050)
    for window, found in zip(windows, quality.sta_lta_ranges(level, 100), strict=True):
        ratios = []
        for row in window:
            motion = row - np.polyval(np.polyfit(t, row, 1), t)
            short = np.abs(motion[:3000].reshape(30, 100)).mean(axis=1)
            ratios.append(short / short.mean())
        np.testing.assert_allclose(found, [np.min(ratios), np.max(ratios)], rtol=1e-5)


@pytest.mark.parametrize("sensitivity", [40.0, -40.0])
def test_the_peak_without_the_trace(sensitivity):
    response, counts = Response("m/s2", sensitivity), quake()[0].astype(float)
    plain = np.abs(response.acceleration(counts, 100)).max()
    assert response.peak(counts, 100) == pytest.approx(plain, rel=1e-12)


def test_miniseed_straight_from_the_plugin(tmp_path):
    data = save(tmp_path / "a.mseed", quake()).read_bytes()
    pairs = zip(miniseed.read(data).traces, obspy.read(io.BytesIO(data)), strict=True)
    for ours, theirs in pairs:
        assert ours.start_time == obspy_formats.utc(theirs.stats.starttime)
        np.testing.assert_array_equal(ours.data, theirs.data)
