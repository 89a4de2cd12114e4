"""Array tricks that exist only for speed, each against its plain form."""

import io

import numpy as np
import obspy
import pytest

from sitelake.etl.readers.waveforms import miniseed
from sitelake.etl.readers.waveforms.libmseed import unbroken_traces
from sitelake.etl.readers.waveforms.obspy_formats import utc
from sitelake.etl.records import isolation, onsets, picking, quality
from sitelake.etl.records.recording import Component
from sitelake.etl.records.response import Response
from sitelake.etl.spectra.fourier import detrended, taper, taper_energy
from sitelake.etl.spectra.recipes import Window
from support import quake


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


@pytest.mark.parametrize("n", [2, 3, 100, 101, 5000])
@pytest.mark.parametrize(("share", "longest_s"), [(0, None), (0.1, None), (1, None), (1, 0.333)])
def test_a_tapers_energy_from_its_ends(n, share, longest_s):
    window = Window(start="s", length_s=1, taper=share, longest_taper_s=longest_s)
    plain = np.square(taper(n, 100, window), dtype=float).sum()
    assert taper_energy(n, 100, window) == pytest.approx(plain, rel=1e-6)


def test_sta_lta_of_many_windows_at_once():
    windows = [quake(seed)[:, :3050] + 5e6 + 3.0 * np.arange(3050) for seed in range(3)]
    level, t = detrended(np.array(windows)), np.arange(3050)
    for window, found in zip(windows, quality.sta_lta_ranges(level, 100), strict=True):
        ratios = []
        for row in window:
            motion = row - np.polyval(np.polyfit(t, row, 1), t)
            short = np.abs(motion[:3000].reshape(30, 100)).mean(axis=1)
            ratios.append(short / short.mean())
        np.testing.assert_allclose(found, [np.min(ratios), np.max(ratios)], rtol=1e-5)


@pytest.mark.parametrize("sensitivity", [40.0, -40.0])
@pytest.mark.parametrize("gap", [slice(0), slice(100, 300)])
def test_the_peak_without_the_trace(sensitivity, gap):
    response, counts = Response("m/s2", sensitivity), quake().astype(float)
    counts[0, gap] = np.nan
    parts = [Component("HN", i, 0, 0, response, [{"in_counts": True}]) for i in range(3)]
    swing = quality.inspect(counts, 100, parts, earthquake=True)[0].swing
    plain = np.nanmax(np.abs(response.acceleration(counts[0], 100)))
    assert response.peak(counts[0], 100, swing) == pytest.approx(plain, rel=1e-12)


@pytest.mark.parametrize(
    ("encoding", "kind"),
    [("STEIM1", "i4"), ("STEIM2", "i4"), ("INT16", "i2"), ("FLOAT32", "f4"), ("FLOAT64", "f8")],
)
@pytest.mark.parametrize(
    ("order", "length", "rate"), [(">", 512, 100), ("<", 4096, 62.5), (">", 256, 99.9987)]
)
def test_pymseed_reads_what_obspy_does(encoding, kind, order, length, rate):
    start = obspy.UTCDateTime(2024, 2, 29, 23, 59, 58, 123456)
    header = {"network": "XX", "station": "AB1", "location": "0A", "starttime": start}
    traces = [
        obspy.Trace((row % 999).astype(kind), header | {"channel": f"HH{x}", "sampling_rate": rate})
        for row, x in zip(quake(), "ZEN", strict=True)
    ]
    obspy.Stream(traces).write(
        file := io.BytesIO(), "MSEED", encoding=encoding, byteorder=order, reclen=length
    )
    data = file.getvalue()
    found = unbroken_traces(data, len(data) // length)
    for ours, theirs in zip(found, obspy.read(io.BytesIO(data)), strict=True):
        assert (ours.id, ours.stats.starttime) == (theirs.id, theirs.stats.starttime)
        assert ours.stats.sampling_rate == pytest.approx(theirs.stats.sampling_rate, rel=1e-15)
        np.testing.assert_array_equal(ours.data, theirs.data, strict=True)
    with_a_gap = data[:length] + data[2 * length :]
    assert not any(unbroken_traces(x, len(x) // length) for x in (with_a_gap, data + data))
    assert len(miniseed.read(with_a_gap).traces) == 4


def test_samples_after_a_leap_second_keep_their_time():
    file, midnight = io.BytesIO(), obspy.UTCDateTime(2017, 1, 1)
    for start in (midnight - 2, midnight + 1):  # The first lasts 4 s, of which one is the leap.
        header = {"station": "AB", "channel": "HHZ", "sampling_rate": 100, "starttime": start}
        obspy.Trace(np.arange(400, dtype=np.int32), header).write(file, "MSEED", reclen=512)
    traces = miniseed.read(file.getvalue()).traces
    assert [x.start_time for x in traces] == [utc(midnight + x) for x in (-2, 1)]
