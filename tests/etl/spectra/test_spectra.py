import numpy as np
import obspy
import polars as pl
import pykooh
import pytest
from obspy.core.inventory import Response
from scipy.signal.windows import tukey

import sitelake
from sitelake.etl import brune
from sitelake.etl.spectra.usable import above_noise
from support import CATALOGUE, channel, flat_response, one_record, quake, real, save, write

COLUMNS = ("amp_ns", "amp_ew", "amp_ud")


def spectra(lake, recipe="s-wave", record="%"):
    return lake.sql(
        "FROM spectra WHERE recipe = $recipe AND record_id LIKE $record ORDER BY window_index, frequency_hz",
        {"recipe": recipe, "record": record},
    )


def s_window(lake, data):
    first, seconds = lake.sql(
        "SELECT epoch(w.start_time - r.start_time), duration_s "
        "FROM windows w JOIN records r USING (record_id)"
    ).row(0)
    return data[:, round(100 * first) : round(100 * (first + seconds))]


def transform(window):
    return (
        np.fft.rfft(
            (window - window.mean(axis=-1, keepdims=True)) * tukey(window.shape[-1], 0.1), 4096
        )
        / 100
    )


def smoothed(amplitude, grid):
    return pykooh.CachedSmoother(np.fft.rfftfreq(4096, 0.01), grid.to_numpy(), 40)(amplitude)


def recipe(folder, text, name="mine"):
    return write(folder, {f"{name}.toml": text}) / f"{name}.toml"


@pytest.mark.parametrize(
    ("setting", "combine"),
    [
        ('"quadratic_mean"', lambda n, e: np.hypot(abs(n), abs(e)) / 2**0.5),
        ('"vector_sum"', lambda n, e: np.hypot(abs(n), abs(e))),
        ('"geometric_mean"', lambda n, e: np.sqrt(abs(n * e))),
        ('"larger"', lambda n, e: np.maximum(abs(n), abs(e))),
        ('"azimuth"\nazimuth_deg = 30', lambda n, e: abs(n * 3**0.5 / 2 + e / 2)),
    ],
)
def test_spectra_equal_a_plain_calculation(lake, inbox, setting, combine):
    lake.ingest(one_record(inbox))
    lake.spectra(recipe(inbox, f"horizontal = {setting}"))
    ours, plain = spectra(lake, "mine"), transform(s_window(lake, quake()) / 1e6)
    expected = dict(zip(COLUMNS, abs(plain), strict=True)) | {"amp_h": combine(*plain[:2])}
    for column, amplitude in expected.items():
        np.testing.assert_allclose(
            ours[column], smoothed(amplitude, ours["frequency_hz"]), rtol=1e-4
        )


@pytest.mark.parametrize("azimuths", [(30, 120), (180, 90), (0, 74), (200, 110)])
def test_horizontals_are_rotated_to_north_and_east(lake, inbox, azimuths):
    north, east, up = ground = quake().astype(float)
    recorded = [north * np.cos(a) + east * np.sin(a) for a in np.radians(azimuths)]
    channels = [channel("HN1", azimuths[0]), channel("HN2", azimuths[1]), channel("HNZ")]
    lake.ingest(one_record(inbox, [*recorded, up], channels))
    lake.spectra()
    ours = spectra(lake)
    for column, plain in zip(COLUMNS, transform(s_window(lake, ground) / 1e6), strict=True):
        np.testing.assert_allclose(
            ours[column], smoothed(abs(plain), ours["frequency_hz"]), rtol=1e-4
        )


@pytest.mark.parametrize("codes", ["12Z", "123"])
def test_unknown_azimuths_give_only_the_combined_horizontal(lake, inbox, codes):
    lake.ingest(save(inbox / "a.mseed", quake(), [f"HH{x}" for x in codes]))
    lake.spectra()
    assert spectra(lake).select(*COLUMNS, "amp_h").count().row(0) == (0, 0, 200, 200)
    assert lake.sql("SELECT flags, calibrated FROM records").row(0) == (["unoriented"], False)


@pytest.mark.parametrize(
    ("unit", "to_si", "derivatives"),
    [
        ("m/s**2", 1, 0),
        ("CM/S**2", 0.01, 0),
        ("g", 9.80665, 0),
        ("NM/SEC**2", 1e-9, 0),
        ("nm/s", 1e-9, 1),
        ("M", 1, 2),
    ],
)
def test_the_unit_comes_from_the_metadata(lake, inbox, unit, to_si, derivatives):
    channels = [channel(f"HN{x}", response=flat_response(50, unit)) for x in "NEZ"]
    lake.ingest(one_record(inbox, channels=channels), strict=True)
    lake.spectra()
    ours = spectra(lake)
    omega = 2 * np.pi * np.fft.rfftfreq(4096, 0.01)
    expected = abs(transform(s_window(lake, quake()))[0]) / 50 * to_si * omega**derivatives
    np.testing.assert_allclose(ours["amp_ns"], smoothed(expected, ours["frequency_hz"]), rtol=1e-4)


def test_an_unknown_unit_or_a_contradictory_response_is_refused(lake, inbox):
    contradictory = flat_response()
    contradictory.instrument_sensitivity.value *= 100
    responses = (flat_response(unit="FURLONG"), contradictory, flat_response())
    channels = [channel(f"HN{x}", response=y) for x, y in zip("NEZ", responses, strict=True)]
    reasons = lake.ingest(one_record(inbox, channels=channels)).rejects["reason"].to_list()
    assert "its stages give 1e+06" in reasons[0]
    assert "'FURLONG' is not a known unit" in reasons[1]
    assert lake.sql("SELECT calibrated, pga_m_s2 FROM records").row(0) == (False, None)


def test_a_geophone_is_corrected_as_obspy_does_and_unusable_under_its_band(lake, inbox):
    pole = 2 * np.pi * 4.5 * np.exp(0.75j * np.pi)
    gain = {"stage_gain_frequency": 20, "normalization_frequency": 20, "output_units": "COUNTS"}
    geophone = Response.from_paz([0j, 0j], [pole, pole.conjugate()], 1e8, **gain)
    lake.ingest(one_record(inbox, channels=[channel(f"EH{x}", response=geophone) for x in "NEZ"]))
    lake.spectra()
    ours = spectra(lake).filter("in_band")
    bins = np.fft.rfftfreq(4096, 0.01).clip(1e-3)
    response = geophone.get_evalresp_response_for_frequencies(bins, "ACC")
    expected = smoothed(abs(transform(s_window(lake, quake()))[0] / response), ours["frequency_hz"])
    np.testing.assert_allclose(ours["amp_ns"], expected, rtol=2e-3)
    assert ours["frequency_hz"][0] == pytest.approx(4.5 * 0.1**0.5, rel=0.05)


@pytest.mark.parametrize("station", ["CI.MPM", "CI.GSC", "CI.ISA", "NN.GWY"])
def test_ridgecrest_agrees_with_obspys_remove_response(ridgecrest, station):
    data, record = real("ridgecrest"), f"38445975/{station}/HH"
    ridgecrest.spectra("whole-record")
    inventory = obspy.read_inventory(data / "stations.xml").select(station=station[3:])
    stream = obspy.read(str(data / f"waveforms/38445975/{station[3:]}.*"))
    stream.remove_response(inventory, "ACC", water_level=None, pre_filt=(0.025, 0.05, 40, 45))
    pga = ridgecrest.sql(
        "SELECT pga_m_s2 FROM records WHERE record_id = $id", {"id": record}
    ).item()
    assert pga == pytest.approx(np.abs(stream.max()).max(), rel=0.01)

    stream.rotate("->ZNE", inventory=inventory, components=["ZNE"])
    start = ridgecrest.sql(
        "SELECT start_time FROM windows WHERE record_id = $id AND recipe = 'whole-record'",
        {"id": record},
    ).item()
    ours = spectra(ridgecrest, "whole-record", record).filter(pl.col("frequency_hz") >= 0.3)
    offsets = np.fft.rfftfreq(16384, 0.01) - ours["frequency_hz"].to_numpy()[:, None]
    parzen = np.sinc(280 / (151 * 0.2) * offsets / 2) ** 4
    for column, code in zip(COLUMNS, "NEZ", strict=True):
        window = stream.select(component=code)[0].slice(obspy.UTCDateTime(start)).data[:16384]
        amplitude = abs(np.fft.rfft(window * tukey(16384, 200 / 16384))) / 100
        np.testing.assert_allclose(ours[column], parzen @ amplitude / parzen.sum(axis=1), rtol=0.01)


@pytest.mark.parametrize("name", ["s-wave", "s-wave-5s", "whole-record"])
def test_snr_is_the_planted_ratio_whatever_the_windows_lengths(lake, inbox, name):
    data = np.random.default_rng(0).normal(0, 100, (3, 22000))
    data[:, 2480:] *= 10
    picks = "station,p_time,s_time\nAAA,2024-03-25T12:00:12Z,2024-03-25T12:00:16Z\n"
    lake.ingest(write(one_record(inbox, data), {"p.csv": picks}))
    lake.spectra(name)
    assert lake.sql(
        "SELECT geo_mean(snr_h) FROM spectra WHERE frequency_hz > 5"
    ).item() == pytest.approx(10, rel=0.12)


def test_what_is_usable(lake, inbox):
    hum = 3e5 * np.sin(2 * np.pi * 4 * np.arange(3200) / 40)
    lake.ingest(one_record(inbox, quake(rate=40) + hum / 30, rate=40))
    lake.spectra("s-wave-5s")
    rows = spectra(lake, "s-wave-5s")
    f = rows["frequency_hz"]
    assert (rows["amp_h"].is_null() == (f > 20)).all()
    assert (rows["in_band"] == (f <= 16)).all()
    assert not rows.filter(f.is_between(3.8, 4.2))["usable"].any()
    assert rows.filter(f.is_between(8, 16))["usable"].all()


def test_a_short_window_is_null_at_low_frequency(lake, inbox):
    lake.ingest(one_record(inbox))
    lake.spectra(recipe(inbox, "[window]\nlength_s = 4\nper_km_s = 0\nsource_durations = 0"))
    rows = spectra(lake, "mine")
    assert (rows["amp_h"].is_null() == (rows["frequency_hz"] < 0.25)).all()
    assert (rows["in_band"] == (rows["frequency_hz"] >= 0.75)).all()


@pytest.mark.parametrize("crossing_hz", [0.2, 0.5, 1e-3])
def test_with_no_noise_window_the_band_ends_where_omega_squared_does(crossing_hz):
    f = np.geomspace(0.1, 20, 200)
    signal = brune.acceleration_shape(f, 2.0)
    noise = brune.acceleration_shape(crossing_hz, 2.0) * np.sqrt(crossing_hz / f)
    total = np.hypot(signal, noise)[None]
    usable = above_noise(f, total, total * np.nan, np.array([2.0]), 3)[0]
    assert f[usable][0] == pytest.approx(f[total[0] >= 3 * noise][0], rel=0.12)
    assert usable[-1]


def test_windows_grow_with_size_and_distance(planted):
    rows = planted.sql(
        "SELECT hypocentral_km, magnitude, duration_s FROM windows JOIN records USING (record_id) "
        "JOIN events USING (event_id) WHERE recipe = 's-wave'"
    )
    assert rows.filter(pl.col("hypocentral_km") < 50)["duration_s"].unique().to_list() == [10]
    assert rows.filter(pl.col("hypocentral_km") > 100)["duration_s"].min() >= 11


def test_noise_windows_skip_gaps(lake, inbox):
    noise = np.random.default_rng(0).normal(0, 100, (3, 30000)).astype("i4")
    save(inbox / "a.mseed", noise[:, :13000], start=0)
    save(inbox / "b.mseed", noise[:, 13100:], start=131)
    lake.ingest(inbox, noise=True)
    [summary] = lake.spectra()
    assert (summary.recipe, list(summary.skipped.values())) == ("noise", [1])
    assert lake.sql("SELECT DISTINCT window_index, event_id FROM spectra ORDER BY 1").rows() == [
        (i, None) for i in (0, 1, 3, 4)
    ]


def test_recipes_live_side_by_side_and_never_mix(lake, inbox):
    lake.ingest(one_record(inbox))
    assert [lake.spectra()[0].computed for _ in range(2)] == [1, 0]
    lake.spectra(recipe(inbox, "[grid]\ncount = 10"))
    with pytest.raises(sitelake.InputError, match="with other settings"):
        lake.spectra(recipe(inbox, "[grid]\ncount = 20"))
    lake.spectra(inbox / "mine.toml", replace=True)
    assert lake.spectra("mine")[0].already_there == 1
    counts = lake.sql("SELECT recipe, count(*) FROM spectra GROUP BY 1 ORDER BY 1")
    assert counts.rows() == [("mine", 20), ("s-wave", 200)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[smoothing]\nbandwith = 30", "no setting smoothing.bandwith; did you mean bandwidth"),
        ('[smoothing]\nkind = "parzen"', "bandwidth of 40, which does not suit parzen"),
        ("[window]\nlength_s = -1", "window.length_s is -1, but should be greater than 0"),
        ('extends = "swave"', "did you mean s-wave"),
        ('name = "s-wave"', "built-in recipe's name"),
        ('extends = "noise"', "ambient noise .* and the lake has none"),
        ("[window", "not valid TOML"),
    ],
)
def test_a_bad_recipe_is_explained(planted, inbox, text, message):
    with pytest.raises(sitelake.InputError, match=message):
        planted.spectra(recipe(inbox, text))


def test_a_noise_window_of_two_samples_gives_no_snr_and_costs_no_other_record(lake, inbox):
    save(inbox / "fast.mseed", quake())
    save(inbox / "slow.mseed", quake(rate=1), rate=1, station="BBB")
    stations = "station_id,latitude,longitude\nXX.AAA,35.27,139\nXX.BBB,35.27,139\n"
    write(inbox, {"events.csv": CATALOGUE, "stations.csv": stations})
    two_s = {"name": "two", "extends": "s-wave", "noise": {"length_s": 2}}
    lake.ingest(inbox, unit="nm/s2", recipe=two_s)
    assert lake.sql("SELECT noise_duration_s FROM windows").to_series().to_list() == [2, 2]
    known = "SELECT count(amp_ud) > 0, count(snr_ud) > 0 FROM spectra GROUP BY station_id ORDER BY 2 DESC"
    assert lake.sql(known).rows() == [(True, True), (True, False)]
