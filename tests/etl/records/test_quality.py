import numpy as np
import pytest
from scipy import signal

from support import codes, one_record, peak, quake, real, save


def faults(lake):
    return dict(lake.sql("SELECT channel, flags FROM components WHERE len(flags) > 0").rows())


def known(lake):
    """Which of NS, EW, UD and H have a spectrum."""
    lake.spectra()
    counts = lake.sql(
        "SELECT count(amp_ns), count(amp_ew), count(amp_ud), count(amp_h) FROM spectra"
    )
    return [bool(count) for count in counts.row(0)]


def put(samples, value):
    def change(trace):
        trace[samples] = value

    return change


@pytest.mark.parametrize(
    ("flag", "change"),
    [
        ("dead", put(slice(None), 77)),
        ("dead", put(slice(None), np.random.default_rng(0).normal(7e6, 10, 8000))),
        ("clipped", lambda trace: np.clip(trace, -20_000, 20_000, out=trace)),
        ("spiked", put(3500, 4_000_000)),
        ("gappy", put(slice(3300, 3500), 0)),
        ("gappy", put(slice(3300, 3305), 2**28)),
    ],
)
def test_a_bad_channel_is_flagged_and_spoils_only_itself(lake, inbox, flag, change):
    data = quake()
    change(data[1])
    lake.ingest(one_record(inbox, data))
    assert faults(lake) == {"HNE": [flag]}
    assert lake.sql("SELECT flags FROM records").item().to_list() == [flag]
    assert known(lake) == [True, False, True, False]


@pytest.mark.parametrize(
    ("samples", "value"),
    [(slice(-90, None), -999_000), (slice(50), -999_000), (slice(6000, 6040), -(2**23))],
)
def test_a_fill_value_is_a_gap_and_not_the_peak(lake, inbox, samples, value):
    data = quake()
    data[:, samples] = value
    lake.ingest(one_record(inbox, data))
    assert lake.sql("SELECT pga_m_s2, flags FROM records").row(0) == (
        pytest.approx(peak(quake()) / 1e6, rel=1e-3),
        ["gappy"],
    )
    assert codes(lake) == set()


@pytest.mark.parametrize(("share", "flags"), [(0.2, ["clipped"]), (1, [])])
def test_clipping_ahead_of_the_digitisers_filter(lake, inbox, share, flags):
    ground = signal.sosfilt(signal.butter(4, 12, fs=500, output="sos"), quake(rate=500) - 500)
    limit = share * np.abs(ground).max()
    data = signal.decimate(ground.clip(-limit, limit), 5, ftype="fir")
    lake.ingest(one_record(inbox, data.round().astype(np.int32)))
    assert lake.sql("SELECT flags, pga_m_s2 IS NULL FROM records").row(0) == (flags, bool(flags))


def test_hum_and_coarse_counts_are_neither_clipped_nor_filled(lake, inbox):
    t, noise = np.arange(8000) / 100, np.random.default_rng(0).normal(size=(3, 8000))
    hum = 1e4 * np.sin(2 * np.pi * np.array([[0.7], [3.1], [6.3]]) * t) + 100 * noise
    save(inbox / "a.mseed", hum.astype(np.int32), station="HUM")
    save(inbox / "b.mseed", (3 + np.round(0.6 * noise)) * 1e-6, station="FEW")
    lake.ingest(inbox, noise=True)
    assert (lake.sql("SELECT count(*) FROM records").item(), faults(lake)) == (2, {})


def test_clean_records_have_no_faults(planted):
    assert faults(planted) == {}


def test_a_spike_outside_the_window_spoils_neither_spectrum_nor_peak(lake, inbox):
    data = quake()
    planted = peak(data) / 1e6
    data[1, 7000] = 4_000_000
    lake.ingest(one_record(inbox, data))
    assert lake.sql("SELECT pga_m_s2 FROM records").item() == pytest.approx(planted, rel=1e-3)
    assert known(lake) == [True] * 4


def test_a_window_that_touches_a_gap_is_skipped(lake, inbox):
    one_record(inbox, quake()[:, :3200])
    save(inbox / "b.mseed", quake()[:, 3250:], start=12.5)
    lake.ingest(inbox)
    assert set(faults(lake)) == {"HNN", "HNE", "HNZ"}
    assert known(lake) == [False] * 4
    assert "gap" in lake.sql("SELECT skipped FROM windows").item()


@pytest.mark.parametrize(("factor", "flags"), [(1, []), (2, ["gappy"])])
def test_overlapping_files_are_one_record_if_they_agree(lake, inbox, factor, flags):
    one_record(inbox, quake()[:, :4000])
    save(inbox / "b.mseed", factor * quake()[:, 3000:], start=10)
    lake.ingest(inbox)
    assert lake.sql("SELECT n_samples, flags FROM records").rows() == [(8000, flags)]


def test_a_record_that_starts_after_p_keeps_its_whole_window(lake, inbox):
    lake.ingest(one_record(inbox, quake()[:, 2650:], start=6.5))
    lake.spectra()
    assert lake.sql("SELECT flags FROM records").item().to_list() == ["short_noise", "starts_late"]
    assert lake.sql("SELECT duration_s, noise_duration_s FROM windows").row(0) == (10, None)
    assert lake.sql("SELECT count(snr_h), bool_or(usable) FROM spectra").row(0) == (0, True)


@pytest.mark.parametrize(("end", "duration"), [(3700, 9), (3300, None)])
def test_a_record_that_ends_inside_the_window(lake, inbox, end, duration):
    lake.ingest(one_record(inbox, quake()[:, :end]))
    lake.spectra()
    assert lake.sql("SELECT flags FROM records").item().to_list() == ["ends_early"]
    assert lake.sql("SELECT round(duration_s) FROM windows").item() == duration


def test_ridgecrest_faults(ridgecrest):
    def flagged(flag):
        rows = ridgecrest.sql(
            "SELECT event_id, station_id, channel FROM components c JOIN records USING (record_id) "
            "WHERE list_contains(c.flags, $flag)",
            {"flag": flag},
        )
        return set(rows.rows())

    assert flagged("dead") == {(x, "CI.FUR", "HHE") for x in ("38443535", "38445975", "38450263")}
    assert len({station for event, station, _ in flagged("clipped") if event == "38450263"}) == 14
    assert {row[:2] for row in flagged("clipped") if row[0] != "38450263"} == {
        ("38458999", "CI.WRC2")
    }
    short = ridgecrest.sql(
        "SELECT n_samples, flags FROM records WHERE record_id = '38458999/CI.WCS2/HH'"
    )
    assert short.row(0) == (24001, ["missing_component"])


def test_delaney_park_faulty_channel(lake):
    lake.ingest(real("delaney-park"))
    assert lake.query("faults").select("record_id", "channel", "faults").rows() == [
        ("ak018fcnsk91/NP.8040/D3.HN", "HNE", "spiked")
    ]
