"""One earthquake, as instruments with one shortcoming each would have recorded it."""

import numpy as np
import obspy
import polars as pl
import pytest
from obspy.core.inventory import Response
from scipy.signal import resample_poly

import sitelake
from sitelake.etl.records.velocity import baseline_steps, peak_velocity
from sitelake.lake.writer import Delete, writing
from support import channel, stationxml

RATE, N = 100, 12_000
F, T = np.fft.rfftfreq(N, 1 / RATE), np.arange(N) / RATE


def shaking(seed=0):
    """In m/s², with much of its velocity under 0.3 Hz."""
    envelope = np.where(T > 20, (T - 20) / 6 * np.exp(1 - abs(T - 20) / 6), 0)
    noise = np.random.default_rng(seed).normal(size=(3, N))
    return np.fft.irfft(np.fft.rfft(noise * envelope) * F**2 / (F**2 + 0.01) * np.exp(-F / 8))


def record(folder, name, motion, rate=RATE, band="HN"):
    folder.mkdir(exist_ok=True)
    header = {"network": "XX", "station": name, "sampling_rate": rate, "starttime": "2022-02-02"}
    traces = [
        obspy.Trace(x.astype("f4"), header | {"channel": band + axis})
        for x, axis in zip(motion, "NEZ", strict=True)
    ]
    obspy.Stream(traces).write(folder / f"{name}.mseed", "MSEED")


def geophone(folder, name, motion, corner_hz):
    poles = 2 * np.pi * corner_hz * np.exp([0.75j * np.pi, -0.75j * np.pi])
    s = 2j * np.pi * F
    counts = np.fft.irfft(np.fft.rfft(motion) * 1e5 * s / (s - poles[0]) / (s - poles[1]))
    record(folder, name, counts, band="EH")
    response = Response.from_paz([0j, 0j], list(poles), 1e5, 35, "M/S", "COUNTS", 35)
    stationxml(folder / f"{name}.xml", [channel(f"EH{x}", response=response) for x in "NEZ"], name)


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    folder, motion = tmp_path_factory.mktemp("intensity"), shaking()
    scaled, counts = folder / "scaled", folder / "counts"
    record(scaled, "WHOLE", motion)
    record(scaled, "HALF", resample_poly(motion, 1, 2, axis=1), 50)
    record(scaled, "SLOW", resample_poly(motion, 1, 50, axis=1), 2)
    record(scaled, "STOPS", motion[:, :2400])
    record(scaled, "LATE", motion[:, 3200:])
    record(scaled, "TILT", motion + np.outer([0, 0.4, 0], T > 27))
    geophone(counts, "ONEHZ", motion, 1.0)
    geophone(counts, "FIVE", motion, 5.0)
    lake = sitelake.open(folder / "lake", progress=False)
    lake.ingest(scaled, unit="m/s2")
    lake.ingest(counts)
    return lake


@pytest.fixture(scope="module")
def result(network):
    return network.intensity()


def row(result, name):
    return result.records.filter(station_id=f"XX.{name}").row(0, named=True)


def messages(result, name):
    rows = result.warnings.filter(code="incomplete_motion", station_id=f"XX.{name}")
    return rows["message"].to_list()


@pytest.mark.parametrize("name", ["WHOLE", "HALF", "ONEHZ"])
def test_a_lower_rate_or_a_1_hz_geophone_gives_the_true_values(result, name):
    found, true = row(result, name), row(result, "WHOLE")
    assert found["complete"] and not messages(result, name)
    assert found["intensity"] == pytest.approx(true["intensity"], abs=0.05)
    assert found["pgv_m_s"] == pytest.approx(true["pgv_m_s"], rel=0.02)


@pytest.mark.parametrize(
    ("name", "lack", "words"),
    [
        ("SLOW", "band", "0.5–8 Hz"),
        ("FIVE", "band", "0.5–8 Hz"),
        ("STOPS", "end", "stops before"),
        ("LATE", "start", "starts after"),
        ("TILT", "baseline", "step in its baseline"),
    ],
)
def test_what_a_record_lacks_is_named(result, name, lack, words):
    [message] = messages(result, name)
    assert lack in row(result, name)["lacks"] and not row(result, name)["complete"]
    assert words in message


def test_a_verdict_of_format_1_is_made_again(network, result):
    old = result.records.select("record_id", "intensity", "pgv_m_s", complete=True)
    with writing(network.path, "test", {}) as writer:
        delete = [Delete("ground_motion", pl.col("record_id").is_not_null())]
        writer.commit([writer.staging.write("ground_motion", old)], delete=delete)
    assert network.intensity().records.equals(result.records)


def test_noise_beyond_a_geophones_band_is_not_taken_for_motion():
    for seed in range(20):
        motion, rng = shaking(seed), np.random.default_rng(seed)
        noise = np.fft.irfft(np.fft.rfft(rng.normal(size=(3, N))) * 30 * (F < 0.3))
        assert peak_velocity(motion, RATE, motion + noise) == peak_velocity(motion, RATE)
        assert not baseline_steps(motion).any()
    steady = np.sin(2 * np.pi * 2 * T) * np.ones((3, 1))
    assert peak_velocity(steady, RATE, steady + noise)[1]["long_periods"]
