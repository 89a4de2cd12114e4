"""Each trap is named by each method that it harms, and a sound network draws no word."""

import re

import polars as pl
import pytest

from networks import BAD_EVENT, REFERENCE, TRAPS, Network, Q


def run(lake, method, **options):
    defaults = {
        "invert": {"reference": REFERENCE},
        "ssr": {"reference": REFERENCE, "q": Q},
        "bedrock": {"rock": REFERENCE, "q": Q},
        "psr": {"q": Q, "recipe": "s-wave", "permutations": 0, "max_pairs": 5},
    }
    return getattr(lake, method)(**defaults[method] | options).warnings


def test_a_sound_network_draws_no_warning(trapped):
    _, lake = trapped()
    for method in ("invert", "ssr", "bedrock", "psr"):
        assert run(lake, method).is_empty()


@pytest.mark.parametrize("trap", [x for x in TRAPS if x != "mislocation"])
def test_a_trap_is_named_and_nothing_else_is(trapped, trap):
    _, lake = trapped(trap)
    others = {"gain": "psr", "resonance": "bedrock", "outliers": "psr", "moho": "bedrock"}
    for method in ("invert", others.get(trap, "ssr")):
        assert set(run(lake, method)["code"]) == {TRAPS[trap]}


def test_a_gain_step_has_its_station_date_and_size(trapped):
    _, lake = trapped("gain")
    station, message = run(lake, "ssr").select("station_id", "message").row(0)
    assert station == REFERENCE and "from about 2020-07-17 (event E18)" in message
    assert float(message.split(" are ")[1].split()[0]) == pytest.approx(4, rel=0.2)
    assert run(lake, "ssr", until="2020-07-17").is_empty()


def test_the_outliers_named_are_those_planted(trapped):
    _, lake = trapped("bad station")
    assert run(lake, "ssr")["record_id"].sort().to_list() == [
        f"E{i:02}/S03/HN" for i in range(0, 36, 6)
    ]


@pytest.mark.parametrize("seed", [0, 2])
def test_a_mislocated_event_is_named_though_the_picker_follows_the_catalogue(tmp_path, seed):
    lake = Network(seed, "mislocation", n_events=7, n_stations=10).waveform_lake(tmp_path / "lake")
    named = run(lake, "ssr").filter(code="event_outlier")
    assert named["event_id"].to_list() == [f"E{BAD_EVENT:02}"]


def test_a_mislocated_event_is_named_by_its_amplitudes(trapped):
    _, lake = trapped("mislocation")
    assert run(lake, "invert").select("code", "event_id").rows() == [
        ("event_outlier", f"E{BAD_EVENT:02}")
    ]


def test_a_ratio_with_no_q_is_named_where_it_is_wrong(trapped):
    _, lake = trapped()
    far = {"where": "event_longitude < 139.9", "reference": REFERENCE}
    plain, corrected = lake.ssr(**far), lake.ssr(**far, q=Q)
    both = plain.amplification.join(corrected.amplification, on=["station_id", "frequency_hz"])
    at_16_hz = both.filter(pl.col("frequency_hz").is_between(15.8, 16.2))
    off = at_16_hz.select(
        "station_id", (pl.col("amplification") / pl.col("amplification_right")).log10().abs()
    )
    named = set(plain.warnings.filter(code="no_attenuation")["station_id"])
    assert set(off.filter(pl.col("amplification") > 0.22)["station_id"]) <= named
    assert named and named <= set(off.filter(pl.col("amplification") > 0.14)["station_id"])


def test_a_wrong_q_is_contradicted_and_shows_in_the_sites(trapped):
    _, lake = trapped()
    warnings = run(lake, "ssr", q=(40, 0.5), where="event_longitude < 139.9")
    assert {"path_model", "sites_follow_distance"} <= set(warnings["code"])


def test_events_in_one_place_cannot_test_their_paths(trapped):
    _, lake = trapped("zones")
    [message] = run(lake, "ssr", where="event_longitude < 140").filter(code="clustered_sources")[
        "message"
    ]
    assert "of one place" in message


@pytest.mark.parametrize("n_stations", [2, 3])
def test_a_step_shows_among_few_stations(trapped, n_stations):
    _, lake = trapped("gain", n_events=24, n_stations=n_stations)
    [message] = run(lake, "ssr")["message"]
    assert ("whose fault it may be" in message) == (n_stations == 2)
    size = float(re.search(r"are (\S+) times", message)[1])
    assert 4 / 1.5 < (max(size, 1 / size) if n_stations == 2 else size) < 4 * 1.5
    # One ratio an event, which scatters by half the step, dates it only to a few events.
    assert abs(int(re.search(r"event E(\d+)", message)[1]) - 12) <= 3 * (n_stations == 2)


def test_deep_events_with_another_q_are_named_under_any_shape_of_path(trapped):
    _, lake = trapped("slab", n_events=100, n_stations=24)
    for method, options in (("invert", {}), ("invert", {"attenuation": "curve"}), ("ssr", {})):
        assert any("--path-by" in x for x in run(lake, method, **options)["message"])


def test_a_trigger_given_too_low_is_still_named(trapped):
    _, lake = trapped("trigger")
    assert "truncated_sample" in run(lake, "invert", trigger_m_s2=0.002)["code"]


def test_records_with_no_noise_window_are_judged_by_their_stations_noise(tmp_path):
    lake = Network(1, "noise", n_events=24, n_stations=10).waveform_lake(tmp_path / "lake")
    result = lake.invert(reference=REFERENCE, bootstrap=0)
    [message] = result.warnings.filter(code="truncated_sample")["message"]
    assert "with no noise window" in message and result.q_fit.is_empty()
