"""What can pass for a site's peak, or hide one. One survey has a station for each."""

import numpy as np
import polars as pl
import pytest
from matplotlib.collections import LineCollection
from obspy.core.inventory import Response
from scipy import stats

import sitelake
from sitelake.analytics.hvsr.sheets import _levelled
from support import channel, codes, save, stationxml, write

RATE, SECONDS = 50, 1800
T = np.arange(RATE * SECONDS) / RATE
F = np.maximum(np.fft.rfftfreq(len(T), 1 / RATE), 1e-4)
CHANNELS = ("HHN", "HHE", "HHZ")


def hill(f0, height, f=F, width=0.2):
    return 1 + (height - 1) * np.exp(-np.square(np.log(f / f0) / width))


def ground(north=1, east=None, up=1, seed=0):
    spectra = np.fft.rfft(np.random.default_rng(seed).normal(0, 1000, (3, len(T))))
    gains = [x + 0 * F for x in (north, north if east is None else east, up)]
    return np.fft.irfft(spectra * gains)


def tone(hz, horizontal, vertical):
    return np.outer(
        [horizontal, horizontal, vertical], np.sin(2 * np.pi * np.cumsum(hz + 0 * T) / RATE)
    )


def oscillator(f0, damping):
    return 1 / np.hypot(1 - (F / f0) ** 2, 2 * damping * F / f0)


SOIL, TOP = hill(2.5, 5), hill(12, 6)
TROUGH = 1 / hill(0.9, 3, width=0.6)
TILT = np.hypot(1, 40 / np.hypot(1, (F / 0.11) ** 4)) * hill(0.33, 1.5, width=0.08)
FLANK = (1 + 1.7 / (1 + (F / 2) ** 6)) * hill(0.9, 1.4) * TILT
SITES = {
    "SOIL": lambda: ground(SOIL),
    "ROCK": ground,
    "SHARP": lambda: ground(np.hypot(1, oscillator(0.5, 0.025))),
    "WIND": lambda: ground(SOIL * np.hypot(1, 9 / np.hypot(1, (F / 0.5) ** 4))),
    "TWO": lambda: ground(hill(0.9, 4) * hill(7, 6)),
    "DEEP": lambda: ground(hill(0.22, 7) * hill(4, 4)),
    "DEEPR": lambda: ground(hill(0.15, 9) * hill(4, 4)),
    "BOTH": lambda: ground() + tone(6, 4000, 700),
    "HOR": lambda: ground() + tone(11.3, 4000, 0),
    "LOW": lambda: ground() + tone(0.6, 1500, 0),
    "ROAM": lambda: ground() + tone(8 + 0.4 * np.sin(T / 3), 4000, 1000),
    "NOTCH": lambda: ground(hill(5, 6)) + tone(5, 0, 3000),
    "HIDE": lambda: ground(SOIL) + tone(13, 12_000, 500),
    "NEAR": lambda: ground(SOIL) + tone(2.75, 700, 250),
    "GAIN": lambda: ground(up=0.3),
    "DRIFT": lambda: ground(SOIL) + np.outer([1, -1, 0], 4e6 * np.exp(-T / 1200)),
    "ONE": lambda: ground(1, hill(3, 8)),
    "BROAD": lambda: ground(hill(1.2, 2.8, width=1.3) * TOP),
    "ONTOP": lambda: ground(hill(0.8, 4, width=0.3) * TOP) + tone(0.8, 3000, 500),
    "CUT": lambda: ground(hill(0.8, 3) * TOP) + tone(0.8, 0, 4000),
    "SPLIT": lambda: ground(hill(1.5, 5, width=0.4)) + tone(1.5, 0, 2000),
    "PUMP": lambda: ground(TOP) + tone(4, 1500, 200),
    "FLANK": lambda: ground(FLANK * TROUGH, up=TROUGH),
    "FOOT": lambda: ground(FLANK * TROUGH * TOP, up=TROUGH),
}


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    folder = tmp_path_factory.mktemp("survey")
    for code, make in SITES.items():
        save(folder / "in" / code, make(), CHANNELS, rate=RATE, station=code)
    lake = sitelake.open(folder / "lake", progress=False)
    lake.ingest(folder / "in", noise=True)
    return lake


@pytest.fixture(scope="module")
def result(survey):
    return survey.hvsr(vs_m_s=360)


def near(hz):
    return hz and pytest.approx(hz, rel=0.06)


@pytest.mark.parametrize(
    ("station", "f0_hz", "verdict", "fundamental_hz", "warning"),
    [
        ("SOIL", 2.5, "clear peak", 2.5, None),
        ("ROCK", None, "no clear peak", None, None),
        ("SHARP", 0.5, "clear peak", 0.5, None),
        ("WIND", 2.5, "clear peak", 2.5, None),
        ("TWO", 7, "clear peak", 0.9, "lower_peak"),
        ("DEEP", 4, "clear peak", 0.22, "lower_peak"),
        ("DEEPR", 4, "clear peak", None, "lower_peak"),
        ("BOTH", 6, "machine line", None, "machine_line"),
        ("HOR", 11.3, "machine line", None, "machine_line"),
        ("LOW", 0.6, "machine line", None, "machine_line"),
        ("ROAM", 8, "machine line", None, "machine_line"),
        ("HIDE", 2.5, "clear peak", 2.5, "machine_line"),
        ("NEAR", 2.5, "clear peak", 2.5, None),
        ("GAIN", None, "no clear peak", None, "hv_level"),
        ("DRIFT", 2.5, "clear peak", 2.5, None),
        ("ONE", 3, "one direction", None, "one_direction"),
        ("BROAD", 12, "clear peak", None, "lower_peak"),
        ("ONTOP", 12, "clear peak", None, "lower_peak machine_line"),
        ("CUT", 12, "clear peak", None, "lower_peak"),
        ("PUMP", 12, "clear peak", 12, "machine_line"),
        ("FLANK", 0.9, "no clear peak", None, None),
        ("FOOT", 12, "clear peak", None, "lower_peak"),
    ],
)
def test_a_site_gets_its_peak_or_a_warning(
    result, station, f0_hz, verdict, fundamental_hz, warning
):
    its = {"station_id": f"XX.{station}"}
    found = result.peaks.filter(**its).select("f0_hz", "verdict", "fundamental_hz").rows()
    assert found == [(near(f0_hz), verdict, near(fundamental_hz))]
    assert sorted(result.warnings.filter(**its)["code"]) == (warning or "").split()


def test_every_peak_is_listed_and_judged_in_its_own_band(result):
    two = result.all_peaks.filter(station_id="XX.TWO")
    assert two.select("f0_hz", "f0_mean_hz", "verdict", "is_fundamental").rows() == [
        (near(0.9), near(0.9), "clear peak", True),
        (near(7), near(7), "clear peak", False),
    ]
    assert result.all_peaks.filter(station_id="XX.HIDE")["verdict"].to_list() == [
        "clear peak",
        "machine line",
    ]
    assert result.all_peaks.filter(station_id="XX.ROCK").is_empty()


def test_no_fundamental_lies_above_the_band(survey):
    peaks = survey.hvsr(stations="PUMP,FOOT", band_hz=(0.5, 10), vs_m_s=250, no_store=True).peaks
    assert peaks.select("f0_hz", "fundamental_hz", "bedrock_depth_m").rows() == [
        (near(0.9), None, None),
        (near(4), None, None),
    ]


def test_wind_neither_widens_a_peaks_scatter_nor_decides_coxs_rule(survey, result):
    wind, calm = (
        result.peaks.filter(station_id=x).row(0, named=True) for x in ("XX.WIND", "XX.SOIL")
    )
    assert 0.9 < wind["band_low_hz"] < 2
    assert wind["f0_sigma_log10"] == pytest.approx(calm["f0_sigma_log10"], rel=0.1)
    windows = survey.hvsr(stations="SOIL,WIND", reject="cox", no_store=True).windows
    calm, wind = (windows.filter(station_id=x)["rejected_by"] for x in ("XX.SOIL", "XX.WIND"))
    assert wind.equals(calm) and wind.null_count() > 20


@pytest.mark.parametrize("station", ["XX.NOTCH", "XX.SPLIT"])
def test_a_line_on_the_vertical_does_not_shift_a_clear_peak(result, station):
    assert set(result.all_peaks.filter(station_id=station)["verdict"]) == {"machine line"}


def test_lines_are_placed_finely_and_a_sharp_resonance_is_none(result):
    found = dict(result.peaks.select("station_id", "machine_lines_hz").rows())
    planted = {"BOTH": 6, "HOR": 11.3, "LOW": 0.6, "NOTCH": 5, "HIDE": 13, "NEAR": 2.75}
    planted |= {"ONTOP": 0.8, "CUT": 0.8, "SPLIT": 1.5, "PUMP": 4}
    del found["XX.ROAM"]
    assert {k: x for k, x in found.items() if x} == {
        f"XX.{k}": [pytest.approx(x, abs=0.015)] for k, x in planted.items()
    }


def test_a_settling_sensor_gives_the_curve_of_a_settled_one(result):
    drift, soil = (
        result.curves.filter(pl.col("frequency_hz") > 0.3, station_id=x)["hv"]
        for x in ("XX.DRIFT", "XX.SOIL")
    )
    np.testing.assert_allclose(drift, soil, rtol=0.1)


def test_depth_follows_from_the_fundamental(survey, result):
    depths = dict(result.peaks.select("station_id", "bedrock_depth_m").rows())
    assert (depths["XX.TWO"], depths["XX.HOR"]) == (near(100), None)
    by_law = survey.hvsr(stations="SOIL", depth_law="100,-1.5", no_store=True).peaks
    assert by_law["bedrock_depth_m"].item() == pytest.approx(100 * by_law["f0_hz"].item() ** -1.5)
    with pytest.raises(sitelake.InputError, match="not both"):
        survey.hvsr(vs_m_s=300, depth_law=(100, -1.5))
    with pytest.raises(sitelake.InputError, match="B from -3"):
        survey.hvsr(depth_law=(100, 1.5))


def test_the_macro_gives_the_commands_peaks_whatever_the_rows_order(survey, result):
    rows = "hv_observations() WHERE station_id = ''XX.TWO'' ORDER BY hash(frequency_hz)"
    computed = survey.sql(f"FROM hvsr_all_peaks(source := '{rows}') ORDER BY f0_hz")
    stored = result.all_peaks.filter(station_id="XX.TWO").select(computed.columns)
    assert computed.rows() == [pytest.approx(row) for row in stored.rows()]


def test_the_figure_shows_windows_spectra_and_criteria(survey):
    result = survey.hvsr(stations="TWO,HIDE", reject="cox", name="drawn")
    ratio, spectra, criteria = result.plot(stations="TWO").axes
    peak = result.peaks.filter(station_id="XX.TWO").row(0, named=True)
    drawn = [len(x.get_segments()) for x in ratio.collections if isinstance(x, LineCollection)]
    assert drawn == [peak["n_windows"], peak["n_rejected"]]
    north, _, up = (line.get_ydata() for line in spectra.lines)
    np.testing.assert_allclose(north / up, result.curves.filter(station_id="XX.TWO")["hv_ns"])
    assert criteria.texts[0].get_text().count("✓") == 9


def test_a_mean_spectrum_does_not_jump_where_weak_events_end():
    f = np.geomspace(0.2, 20, 30)
    windows = pl.concat(
        pl.DataFrame({"frequency_hz": f, "amp_ud": size * f, "record_id": str(size)})[first:]
        for size, first in ((1000, 0), (100, 5), (10, 10), (1, 15))
    ).with_columns(window_index=0, rejected_by=None)
    means = windows.group_by("frequency_hz").agg(
        pl.col("amp_ud").log().mean().exp(), n_windows=pl.len()
    )
    np.testing.assert_allclose(_levelled(means, windows)["amp_ud"], 10**1.5 * f[5:])
    np.testing.assert_allclose(_levelled(means, None)["amp_ud"].sort(), 10**1.5 * f[15:])


def test_earthquakes_are_judged_by_their_number_and_the_means_interval(survey):
    f = np.geomspace(0.2, 20, 61)
    levels = {"SURE": [0.9, 1, 1.1], "LOOSE": [0.4, 1, 2.5], "FEW": [0.9, 1.1]}
    rows = pl.concat(
        pl.DataFrame({"frequency_hz": f, "amp_h": hill(f[15], 5, f) * x}).with_columns(
            station_id=pl.lit(station),
            record_id=i,
            event_id=pl.lit(f"e{i}"),
            window_index=0,
            amp_ud=1.0,
            duration_s=10.0,
        )
        for station, factors in levels.items()
        for i, x in enumerate(factors)
    )
    peaks = survey.sql("FROM hvsr_peaks(source := 'mine') ORDER BY station_id", mine=rows)
    assert peaks["verdict"].to_list() == ["too few events", "no clear peak", "clear peak"]
    logs = np.log(5 * np.array(levels["SURE"]))
    low, _ = stats.t.interval(0.9, 2, logs.mean(), stats.sem(logs))
    assert peaks["amplitude_low"][2] == pytest.approx(np.exp(low), rel=0.002)
    assert not peaks["reliable_1"].any()

    low = pl.col("frequency_hz") < 3
    lesser = rows.filter(station_id="LOOSE").with_columns(
        amp_h=pl.when(low).then("amp_h").otherwise(pl.Series(np.tile(hill(f[48], 3, f), 3)))
    )
    both = survey.sql("FROM hvsr_all_peaks(source := 'mine') ORDER BY f0_hz", mine=lesser)
    assert both["verdict"].to_list() == ["no clear peak", "unreliable"]


def through_geophones(lake, inbox, data, corners_hz, dampings=(0.7, 0.7, 0.7)):
    channels = []
    for row, code, corner, damping in zip(data, CHANNELS, corners_hz, dampings, strict=True):
        poles = list(2 * np.pi * corner * np.roots([1, 2 * damping, 1]))
        s = 2j * np.pi * F
        row[:] = np.fft.irfft(np.fft.rfft(row) * s * s / (s - poles[0]) / (s - poles[1]))
        response = Response.from_paz([0j, 0j], poles, 1e8, 20, "M/S", "COUNTS", 20)
        channels.append(channel(code, response=response))
    save(inbox / "a", data, CHANNELS, rate=RATE)
    stationxml(inbox / "s.xml", channels)
    lake.ingest(inbox, noise=True)
    return lake.hvsr().peaks.select("f0_hz", "verdict").row(0)


@pytest.mark.parametrize(("vertical_corner_hz", "f0_hz"), [(4.5, 0.6), (2, 6)])
def test_a_response_that_the_components_share_does_not_limit_the_band(
    lake, inbox, vertical_corner_hz, f0_hz
):
    data, corners_hz = ground(hill(0.6, 6) * hill(6, 4)), (4.5, 4.5, vertical_corner_hz)
    assert through_geophones(lake, inbox, data, corners_hz) == (near(f0_hz), "clear peak")
    assert lake.sql("SELECT min(frequency_hz) FROM spectra WHERE in_band").item() > 1


def test_unlike_geophones_make_no_peak_when_their_responses_are_given(lake, inbox):
    found = through_geophones(lake, inbox, ground(), (4.5, 4.5, 10), (0.2, 0.2, 0.7))
    assert found == (None, "no clear peak")


def sittings(*peaks_hz):
    return [ground(hill(f0, 6), seed=i)[:, : 900 * RATE] for i, f0 in enumerate(peaks_hz)]


def test_a_moved_instrument_gives_a_measurement_a_site_and_a_table_names_them(
    lake, inbox, tmp_path
):
    for i, data in enumerate(sittings(1.5, 3, 9)):
        save(inbox / f"{i}.mseed", data, CHANNELS, start=1000 * i, rate=RATE)
    lake.ingest(inbox, noise=True)
    assert lake.hvsr().peaks["f0_hz"].to_list() == [near(1.5), near(3), near(9)]
    assert codes(lake) == {"sittings_differ"}

    write(
        tmp_path,
        {
            "sites.csv": "file,site,lat,lon\n0.mseed,A,35,139\n1.mseed,B,35.1,139\n2.mseed,C,35.2,139\n"
        },
    )
    named = sitelake.open(tmp_path / "named", progress=False)
    named.ingest(inbox, noise=True, overrides=tmp_path / "sites.csv")
    named.hvsr()
    rows = named.sql(
        "SELECT station_id, latitude, f0_hz FROM hvsr_peaks JOIN sites USING (station_id) ORDER BY 1"
    )
    assert rows.rows() == [("A", 35, near(1.5)), ("B", 35.1, near(3)), ("C", 35.2, near(9))]
    assert not codes(named)


@pytest.mark.parametrize(("peaks_hz", "warned"), [((1.5, 7), {"sittings_differ"}), ((3, 3), set())])
def test_the_sittings_of_one_file_are_merged_only_when_asked(
    lake, inbox, tmp_path, peaks_hz, warned
):
    parts = [
        save(tmp_path / f"{i}", x, CHANNELS, 1200 * i, RATE)
        for i, x in enumerate(sittings(*peaks_hz))
    ]
    write(inbox, {"day.mseed": b"".join(x.read_bytes() for x in parts)})
    lake.ingest(inbox, noise=True)
    apart = lake.hvsr()
    assert apart.peaks["f0_hz"].to_list() == [near(x) for x in peaks_hz]
    assert codes(lake) == warned
    merged = lake.hvsr(merge_sittings=True)
    assert merged.peaks["n_windows"].to_list() == [30]
    assert (merged.peaks["verdict"].item() == "clear peak") == (not warned)
    first, second = (x["hv"] for x in apart.curves.partition_by("record_id"))
    np.testing.assert_allclose(merged.curves["hv"], (first * second).sqrt())
