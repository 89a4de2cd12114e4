"""Planted motions through `response`: what is called usable must be right."""

import numpy as np
import obspy
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import signal

import sitelake
from sitelake.etl.response_spectra import update
from sitelake.etl.response_spectra.measures import measures
from sitelake.etl.response_spectra.oscillator import response_spectra
from sitelake.synthetic.waves import sensor_responses
from support import CATALOGUE, channel, one_record, real, save, write

PERIODS = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0)
G = 9.80665


def ground(rate=100, corner_hz=1.0):
    """In counts, a million to the m/s²: an ω² earthquake, with P at 25 s and S at 29 s of 80."""
    random, t = np.random.default_rng(1), np.arange(80 * rate) / rate
    after = [(t - x).clip(0) for x in (25, 29)]
    shape = 0.2 * after[0] * np.exp(-after[0]) + after[1] * np.exp(-after[1] / 1.5)
    f = np.fft.rfftfreq(len(t), 1 / rate)
    source = f**2 / (1 + (f / corner_hz) ** 2) * np.exp(-np.pi * 0.04 * f)
    motion = np.fft.irfft(np.fft.rfft(random.standard_normal((3, len(t))) * shape) * source)
    return motion * 2e5 / np.abs(motion).max()


def recorded(motion, noise=20):
    return (motion + np.random.default_rng(2).normal(5000, noise, motion.shape)).astype(np.int32)


def errors(result, motion, rate=100):
    """The usable RotD50, over that of the true motion, by period."""
    truth = response_spectra(motion / 1e6, rate, [(0.05, x) for x in PERIODS])[:, 0, 3]
    rows = result.spectra.filter("usable", component="rotd50")
    return {x: psa / truth[PERIODS.index(x)] - 1 for x, psa in rows["period_s", "psa_m_s2"].rows()}


def run(lake, inbox, data, **options):
    lake.ingest(one_record(inbox, data, **options))
    return lake.response(periods_s=PERIODS)


def lacks(result):
    return dict(result.ground_motions["component", "lacks"].rows())


def test_noise_raises_the_corner_and_what_stays_usable_is_right(tmp_path):
    corners = []
    for noise in (2, 1000, 5000):
        lake = sitelake.open(tmp_path / f"lake{noise}", progress=False)
        result = run(lake, tmp_path / f"in{noise}", recorded(ground(), noise))
        found = errors(result, ground())
        assert 0.02 not in found and {0.1, 0.2, 0.5} <= found.keys()
        assert np.abs([*found.values()]).max() < 0.1
        row = result.ground_motions.filter(component="rotd50").row(0, named=True)
        assert max(found) <= row["longest_period_s"] == pytest.approx(0.8 / row["highpass_hz"])
        assert row["pga_m_s2"] == pytest.approx(result.records["pga_m_s2"].item())
        corners.append(row["highpass_hz"])
    assert corners[0] < 0.15 and corners[0] < corners[1] < corners[2]


def test_a_long_records_noise_is_not_counted_as_shaking(lake, inbox):
    result = run(lake, inbox, recorded(np.pad(ground(), ((0, 0), (0, 16_000))), 2000))
    found, truth = result.ground_motions.filter(component="rotd50"), measures(ground() / 1e6, 100)
    for name in ("arias_m_s", "cav_m_s", "duration_5_95_s"):
        assert found[name].item() == pytest.approx(truth[name][3], rel=0.1), name


def test_microseisms_do_not_pass_for_a_filter(lake, inbox):
    swell = signal.butter(4, (0.15, 0.3), "bandpass", fs=100, output="sos")
    noise = signal.sosfiltfilt(swell, np.random.default_rng(0).normal(size=(3, 24_000)))[
        :, 8000:16_000
    ]
    motion = ground(corner_hz=5)
    save(inbox / "a.mseed", (motion + 6000 * noise / noise.std()) / 1e6)
    lake.ingest(write(inbox, {"events.csv": CATALOGUE}), unit="m/s2")
    found = lake.response().ground_motions.filter(component="rotd50")
    assert found["highpass_basis"].item() == "snr"
    assert found["pgv_m_s"].item() == pytest.approx(
        measures(motion / 1e6, 100)["pgv_m_s"][3], rel=0.15
    )


def test_a_step_in_the_baseline_is_kept_out_of_the_usable_periods(lake, inbox):
    tilted = ground() + 3000 * (np.arange(8000) > 3100)
    found = errors(run(lake, inbox, recorded(tilted, 2)), ground())
    assert 0.5 in found and 5.0 not in found and np.abs([*found.values()]).max() < 0.1


def test_a_corrected_record_is_left_as_it_is(lake, inbox):
    sections = signal.butter(4, 0.3, "highpass", fs=100, output="sos")
    motion = signal.sosfiltfilt(sections, ground())
    save(inbox / "a.mseed", motion / 1e6)
    lake.ingest(write(inbox, {"events.csv": CATALOGUE}), unit="m/s2")
    result = lake.response(periods_s=PERIODS)
    truth = response_spectra(motion / 1e6, 100, [(0.05, x) for x in PERIODS])[:, 0, 3]
    assert result.spectra.filter(component="rotd50")["psa_m_s2"].to_numpy() == pytest.approx(
        truth, rel=1e-3
    )
    row = result.ground_motions.filter(component="rotd50").row(0, named=True)
    assert row["highpass_basis"] == "seen" and 0.27 < row["highpass_hz"] < 0.45


def test_two_turned_horizontals_are_enough(lake, inbox):
    north, east, _ = ground()
    turned = [north * np.cos(x) + east * np.sin(x) for x in np.radians([37, 127])]
    result = run(
        lake,
        inbox,
        recorded(np.array(turned), 2),
        channels=[channel("HN1", 37), channel("HN2", 127)],
    )
    assert abs(errors(result, ground())[0.2]) < 0.005
    assert lacks(result) == {"ns": [], "ew": [], "ud": ["component"], "rotd50": [], "rotd100": []}
    pga = result.ground_motions.filter(component="ns")["pga_m_s2"].item()
    assert pga == pytest.approx(np.abs(north).max() / 1e6, rel=0.005)


def spoiled(fault):
    data = recorded(ground())
    if fault == "clipped":
        data[0] = data[0].clip(-3e4, 4e4)
    elif fault == "dead":
        data[0] = 7
    elif fault == "samples":
        data[0, 3000:3150] = 2**28
    elif fault == "interpolated":
        data[0, 3000:3200] = np.linspace(data[0, 3000], data[0, 3200], 200)
    elif fault == "spike":
        data[0, 3100] += 600_000
    elif fault == "bridged":
        data[0, 6000:6150] = 2**28
    return data


@pytest.mark.parametrize("fault", ["clipped", "dead", "samples", "interpolated", "spike"])
def test_a_faulty_axis_costs_only_what_rests_on_it(lake, inbox, fault):
    result = run(lake, inbox, spoiled(fault))
    assert ("gappy" in lake.sql("SELECT flags FROM records").item()) == (
        fault in ("samples", "interpolated")
    )
    fault = fault if fault in ("clipped", "dead") else "samples"
    assert lacks(result) == {
        "ns": [fault],
        "ew": [],
        "ud": [],
        "rotd50": [fault],
        "rotd100": [fault],
    }
    assert set(result.spectra["component"]) == {"ew", "ud"}
    assert "No usable rotd50 in 1 record" in result.notes[0]


def test_a_gap_in_the_coda_is_bridged(lake, inbox):
    assert abs(errors(run(lake, inbox, spoiled("bridged")), ground())[0.2]) < 0.005


def test_a_record_cut_in_the_shaking_is_not_usable(lake, inbox):
    result = run(lake, inbox, recorded(ground())[:, :3100])
    assert "end" in lacks(result)["rotd50"] and not result.spectra["usable"].any()


def test_a_slow_record_has_no_usable_pga(lake, inbox):
    slow = signal.resample_poly(ground(), 1, 5, axis=1)
    channels = [channel(x, sample_rate=20) for x in ("BNN", "BNE", "BNZ")]
    result = run(lake, inbox, recorded(slow, 2), channels=channels, rate=20)
    assert min(errors(result, ground())) == 0.2
    assert result.records["pga_m_s2"].item() is None and result.records["pgv_m_s"].item()


def test_only_what_is_lacking_is_computed_and_a_changed_record_again(lake, inbox, monkeypatch):
    run(lake, inbox, recorded(ground()))
    asked, compute = [], update._compute
    monkeypatch.setattr(update, "_compute", lambda *x: asked.append(x[-1]) or compute(*x))
    before = lake.response(periods_s=PERIODS[:3]).spectra
    assert not asked
    lake.response(periods_s=(0.3, 0.1 + 0.2, 0.1), damping=(0.05, 0.1))
    assert [[*x.values()] for x in asked] == [[{1}]]
    counts = "SELECT count(*), count(DISTINCT (component, damping, period_s)) FROM response_spectra"
    assert lake.sql(counts).row(0) == (60, 60) and len(lake.sql("FROM ground_motions")) == 5

    lake.ingest(overrides=pl.DataFrame({"match": ["XX.AAA.*"], "gain": [2]}))
    assert lake.sql(counts).row(0) == (0, 0) and lake.result("response").stale
    after = lake.response(periods_s=PERIODS[:3], no_store=True).spectra
    assert_frame_equal(after, before.with_columns(pl.col("psa_m_s2", "sa_m_s2") / 2), rel_tol=1e-4)


def test_ratios_are_those_of_the_spectra_and_show_the_planted_resonance(planted, world, tmp_path):
    periods = np.geomspace(0.2, 3, 15).round(3).tolist()
    result = planted.response(
        stations="SYN002,SYNH03",
        reference="SYN001",
        periods_s=periods,
        damping=0.02,
        max_magnitude=5,
    )
    distances = planted.sql("SELECT record_id, hypocentral_km FROM records")
    rows = result.spectra.filter("usable", component="rotd50").join(distances, on="record_id")
    rows = rows.with_columns(level=(pl.col("psa_m_s2") * pl.col("hypocentral_km")).log())
    for ratio, station, base in (
        ("ssr", "SYN002", {"station_id": "SYN001"}),
        ("borehole", "SYNH03", {"sensor": "borehole"}),
    ):
        pairs = rows.filter(station_id=station, sensor="surface").join(
            rows.filter(**base), on=["event_id", "period_s"]
        )
        plain = pairs.group_by("period_s").agg(
            (pl.col("level") - pl.col("level_right")).mean().exp()
        )
        ours = result.amplification.filter(ratio=ratio, station_id=station)
        assert ours["amplification"].to_list() == pytest.approx(
            plain.sort("period_s")["level"].to_list(), rel=1e-5
        )
    f = np.geomspace(0.4, 2, 200)
    surface, deep = sensor_responses(world.site("SYNH03"), f).values()
    crest = ours.sort("amplification")["period_s"][-1]
    assert crest == pytest.approx(1 / f[np.abs(surface / deep).argmax()], rel=0.15)

    result.to_spectra(tmp_path / "psa.parquet")
    assert_frame_equal(pl.read_parquet(tmp_path / "psa.parquet"), result.spectra)
    with pytest.raises(sitelake.QueryError, match="no response spectrum"):
        planted.sql("FROM response_observations(damping := 0.02)")


@pytest.mark.parametrize("options", [{"damping": 5}, {"periods_s": "0,1"}, {"periods_s": []}])
def test_settings_that_are_no_oscillator_are_refused(lake, options):
    with pytest.raises(sitelake.InputError, match="should be"):
        lake.response(**options)


def test_peers_rotd50(lake):
    folder = real("response-spectra/peer")
    theirs = pl.read_csv(folder / "spectra.csv", infer_schema_length=None).filter(
        component="rotd50"
    )
    lake.ingest(folder)
    ours = lake.response(periods_s=theirs["period_s"].to_list(), damping=(0.02, 0.05)).spectra
    both = theirs.join(ours, on=["component", "damping", "period_s"])
    error = (both["psa_m_s2"] / G / both["psa_g"] - 1).abs()
    assert len(error) == 222 and error.median() < 0.002 and error.max() < 0.025


@pytest.mark.parametrize(("name", "step_s"), [("CE89146", 0.005), ("CIWLT", 0.02)])
def test_csmips_displacements(lake, name, step_s):
    folder = real("response-spectra/csmip")
    columns = np.genfromtxt(folder / f"{name}_dt{step_s}.csv", delimiter=",", skip_header=1).T
    header = {"station": "A", "delta": step_s, "starttime": obspy.UTCDateTime(2024, 3, 25, 12)}
    traces = [
        obspy.Trace(x[~np.isnan(x)], header | {"channel": f"HN{k}"})
        for x, k in zip(columns, "NZE", strict=True)
    ]
    lake.ingest(obspy.Stream(traces), events=pl.read_csv(CATALOGUE.encode()), unit="cm/s2")
    theirs = pl.read_csv(folder / "spectra.csv", infer_schema_length=None)
    theirs = theirs.filter(pl.col("period_s") >= 0.1, record=name)
    theirs = theirs.with_columns(
        component=pl.col("channel").replace_strict({1: "ns", 2: "ud", 3: "ew"})
    )
    ours = lake.response(periods_s=set(theirs["period_s"]), damping=set(theirs["damping"])).spectra
    both = theirs.join(ours, on=["component", "damping", "period_s"])
    inches = both["psa_m_s2"] * (both["period_s"] / (2 * np.pi)) ** 2 / 0.0254
    assert len(both) == len(theirs) and (inches / both["sd_inch"] - 1).abs().max() < 0.03


def test_ridgecrest_from_counts_agrees_with_the_usgs(ridgecrest):
    theirs = pl.read_csv(real("ridgecrest/reference/usgs_rotd50.csv"), infer_schema_length=None)
    theirs = theirs.with_columns(
        event_id=pl.col("EarthquakeId").str.slice(2), station_id="CI." + pl.col("StationCode")
    )
    periods = (0.2, 0.3, 0.5, 1.0)
    both = ridgecrest.flatfile(periods_s=periods).records.join(
        theirs, on=["event_id", "station_id"]
    )
    for period in periods:
        error = (100 * both[f"SA({period})"] / both[f"SA({period:.3f})"] - 1).abs()
        assert error.count() > 140 and error.median() < 0.05
