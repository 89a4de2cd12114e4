"""A record is its own earthquake, and is complete only if it holds that one's strong motion."""

import numpy as np
import pytest
from pytest import approx

from support import T0, catalogue, codes, jma_csv, one_record, peak, quake, real, save, write

PEAKS = "SELECT event_id, pga_m_s2 FROM records"


def sequence(inbox, events, listed=None):
    """Continuous data with (identifier, origin, magnitude, size) each, and their own peaks."""
    parts = {
        name: size * (quake(seed, 900, p_s=405 + t, s_s=409 + t) - 500)
        for seed, (name, t, _, size) in enumerate(events)
    }
    noise = np.random.default_rng(0).normal(0, 3, (3, 90_000))
    one_record(inbox, (sum(parts.values()) + noise).astype(np.int32), start=-400)
    write(inbox, {"events.csv": catalogue(*(listed or [x[:3] for x in events]))})
    return {name: peak(x) / 1e6 for name, x in parts.items()}


FORE, MAIN, AFTER = ("fore", -300, 2.8, 0.02), ("main", 0, 5, 2), ("after", 90, 3.4, 0.08)


@pytest.mark.parametrize("placed", [True, False])
def test_each_of_a_sequence_has_its_own_peak_and_intensity(lake, inbox, placed):
    planted = sequence(inbox, [FORE, MAIN, AFTER])
    if not placed:
        (inbox / "stations.xml").unlink()
    lake.ingest(inbox, unit=None if placed else "um/s2")
    assert (dict(lake.sql(PEAKS).rows()), codes(lake)) == (approx(planted, rel=0.03), set())
    rows = lake.intensity().records.sort("pga_m_s2")
    assert rows["complete"].all()
    assert rows["intensity"].diff()[1:].to_list() == approx(
        [2 * np.log10(4), 2 * np.log10(25)], abs=0.2
    )


@pytest.mark.parametrize("own", [FORE, AFTER])
def test_a_mainshock_that_no_catalogue_lists_is_cut_away_too(lake, inbox, own):
    planted = sequence(inbox, [own, MAIN], [own[:3]])
    lake.ingest(inbox)
    assert lake.sql("SELECT pga_m_s2, flags FROM records").row(0) == (
        approx(planted[own[0]], rel=0.03),
        ["trimmed"],
    )
    assert codes(lake) == {"unlisted_motion"}


def outcome(lake):
    return lake.sql("SELECT pga_m_s2, flags FROM records ORDER BY event_id").row(0)


@pytest.mark.parametrize(("later_s", "placed"), [(14, True), (17, True), (17, False), (300, False)])
def test_an_unlisted_event_is_cut_away_with_its_p_wave(lake, inbox, later_s, placed):
    own = ("own", 0, 3.2, 0.02)
    planted = sequence(inbox, [own, ("other", later_s, 5, 2)], [own[:3]])
    if not placed:
        (inbox / "stations.xml").unlink()
    lake.ingest(inbox, unit=None if placed else "um/s2")
    assert (outcome(lake)[0], codes(lake)) == (
        approx(planted["own"], rel=0.03),
        {"unlisted_motion"},
    )
    assert (lake.sql("SELECT s_time FROM records").item() - T0).total_seconds() == approx(
        9, abs=0.2
    )


@pytest.mark.parametrize(
    ("error_s", "placed"), [(-18, True), (15, True), (18, True), (-30, False), (200, False)]
)
def test_a_wrong_clock_does_not_have_its_earthquake_cut_away(lake, inbox, error_s, placed):
    sequence(inbox, [("own", error_s, 5, 1)], [("own", 0, 5)])
    if not placed:
        (inbox / "stations.xml").unlink()
    lake.ingest(inbox, unit=None if placed else "um/s2")
    assert outcome(lake) == (None, ["mistimed"])
    assert "clock" in lake.sql("SELECT message FROM warnings").item()


def test_a_coda_is_not_an_aftershocks_peak_nor_unlisted(lake, inbox):
    sequence(inbox, [("main", 0, 4.6, 1), ("after", 12, 2.6, 0.03)])
    lake.ingest(inbox)
    assert (outcome(lake), codes(lake)) == ((None, ["buried", "overlapped"]), {"events_overlap"})


@pytest.mark.parametrize("second", [("b", 100, 2, 2), ("b", 28, 2.3, 0.004)])
def test_a_listed_event_is_cut_away_without_a_warning(lake, inbox, second):
    planted = sequence(inbox, [("a", 0, 5, 1), second])
    lake.ingest(inbox)
    assert (dict(lake.sql(PEAKS).rows()), codes(lake)) == (approx(planted, rel=0.06), set())


def test_noise_long_after_an_earthquake_is_not_overlapped_by_it(lake, inbox):
    sequence(inbox, [MAIN], [MAIN[:3], ("unfelt", 130, 1)])
    lake.ingest(inbox)
    assert (len(lake.sql(PEAKS)), codes(lake)) == (2, set())


def test_tiny_events_do_not_cut_a_large_one_and_are_buried_in_it(lake, inbox):
    planted = sequence(inbox, [MAIN], [MAIN[:3], ("before", -3, 1.5), ("within", 8, 1.2)])
    lake.ingest(inbox)
    assert dict(lake.sql(PEAKS).rows()) == {
        "main": approx(planted["main"], rel=0.01),
        "before": None,
        "within": None,
    }
    lake.spectra()
    assert lake.sql("SELECT DISTINCT event_id FROM spectra").item() == "main"
    assert set(
        lake.sql("SELECT event_id FROM warnings WHERE code = 'events_overlap'")["event_id"]
    ) == {"before", "within"}


def test_a_doublet_is_flagged_and_the_first_keeps_its_own_window(lake, inbox):
    planted = sequence(inbox, [("a", 0, 4, 1), ("b", 16, 4.3, 2)])
    lake.ingest(inbox)
    assert dict(lake.sql(PEAKS).rows()) == approx(planted, rel=0.03)
    lake.spectra()
    end = "SELECT epoch(w.start_time - origin_time) + duration_s FROM windows w NATURAL JOIN "
    assert (
        lake.sql(
            end
            + "(SELECT record_id, event_id FROM records) NATURAL JOIN events WHERE event_id = 'a'"
        ).item()
        < 16 + 5
    )
    assert not lake.intensity().records.filter(event_id="a")["complete"].item()


def test_a_record_that_misses_the_strong_motion_is_not_complete(lake, inbox):
    one_record(inbox)
    spans = {"LATE": (3400, 8000), "EARLY": (0, 2850), "CUT": (0, 3000), "INP": (2700, 8000)}
    for station, (first, last) in spans.items():
        save(inbox / station, quake()[:, first:last], station=station, start=first / 100 - 20)
    places = "station,lat,lon\n" + "".join(f"{x},35.25,139\n" for x in spans)
    lake.ingest(write(inbox, {"s.csv": places}), unit="um/s2")
    assert set(lake.intensity().records.filter("complete")["station_id"]) == {"XX.AAA", "XX.INP"}


def test_so_is_one_with_no_event_that_stops_in_its_shaking(lake, inbox):
    lake.ingest(write(inbox, {"a.csv": jma_csv(quake()[:, :3000] / 1e3)}))
    assert not lake.intensity().records["complete"].item()


def test_a_processed_records_last_sample_is_no_spike(lake):
    lake.ingest(real("response-spectra/peer"))
    assert lake.sql("SELECT flags FROM records").item().to_list() == [
        "missing_component",
        "no_clock",
    ]


def test_ridgecrests_unlisted_aftershock_no_longer_lends_its_peak(ridgecrest):
    """38580903 is followed within 30 s by a larger event, which its catalogue leaves out."""
    late = "SELECT max(epoch(start_time - s_time) + n_samples / sampling_rate_hz) FROM records "
    late += "WHERE event_id = '38580903' AND list_contains(flags, 'trimmed')"
    assert ridgecrest.sql(late).item() < 40
    assert codes(ridgecrest) == {"unlisted_motion"}
