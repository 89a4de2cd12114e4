"""Each event and pick of a QuakeML file is used, or named once."""

import io

import obspy

from sitelake.etl.readers.metadata.events import read_obspy_events

TIME = "<time><value>2020-05-06T07:08:09Z</value></time>"
REJECTED = "<evaluationStatus>rejected</evaluationStatus>"


def origin(name, latitude, more=""):
    return (
        f'<origin publicID="smi:net/{name}">{TIME}<latitude><value>{latitude}</value></latitude>'
        f"<longitude><value>2</value></longitude><depth><value>8000</value></depth>{more}</origin>"
    )


def pick(name, phase, more=""):
    return (
        f'<pick publicID="smi:net/{name}">{TIME}<phaseHint>{phase}</phaseHint>'
        f'<waveformID networkCode="XX" stationCode="{name}"/>{more}</pick>'
    )


def quakeml(*events):
    body = "".join(f'<event publicID="smi:{name}">{inside}</event>' for name, inside in events)
    return (
        '<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" '
        'xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">'
        f'<eventParameters publicID="smi:net/all">{body}</eventParameters></q:quakeml>'
    ).encode()


def read(*events):
    content = read_obspy_events(quakeml(*events), "QUAKEML")
    latitudes = {x["event_id"]: x["latitude"] for x in content.tables["catalogue"]}
    return latitudes, content.tables["picks"], [(x.fate, x.kind, x.name) for x in content.remarks]


def test_an_event_of_an_unlisted_type_is_read():
    assert read(("net/a", "<type>tremor</type>" + origin("o", 11))) == ({"a": 11}, [], [])


def test_a_bad_or_withdrawn_event_costs_only_itself():
    latitudes, picks, remarks = read(
        ("net/a", "<type>not existing</type>" + origin("o", 1) + pick("A", "P")),
        ("net/b", origin("o", 2, REJECTED)),
        ("net/c", origin("o", "NaN") + pick("C", "P")),
        ("net/d", origin("o", 4) + pick("D", "S")),
        ("net/e", ""),
    )
    assert latitudes == {"d": 4}
    assert [(x["event_id"], x["station_id"], x["phase"]) for x in picks] == [("d", "XX.D", "S")]
    assert remarks == [
        ("unused", "event", "smi:net/a"),
        ("unused", "event", "smi:net/b"),
        ("rejected", "event", "smi:net/c"),
        ("rejected", "event", "smi:net/e"),
        ("unused", "pick", "pick 1 (XX.A P) of smi:net/a"),
        ("unused", "pick", "smi:net/C of smi:net/c"),
    ]


def test_a_rejected_origin_gives_way_to_a_sound_one():
    latitudes, _, remarks = read(("net/a", origin("o1", 1, REJECTED) + origin("o2", 2)))
    assert (latitudes, remarks) == ({"a": 2}, [("unused", "part", "smi:net/a, origin smi:net/o1")])


def test_a_choice_among_origins_is_the_files_or_is_doubted():
    both = origin("o1", 1) + origin("o2", 2)
    assert read(("net/a", f"<preferredOriginID>smi:net/o2</preferredOriginID>{both}")) == (
        {"a": 2},
        [],
        [],
    )
    assert read(("net/a", both)) == ({"a": 1}, [], [("doubted", "event", "smi:net/a")])


def test_events_whose_short_identifiers_collide_are_both_kept():
    latitudes, _, remarks = read(("net/1", origin("o1", 1)), ("org/1", origin("o2", 2)))
    assert (sorted(latitudes.values()), remarks) == ([1, 2], [])


def test_a_value_that_obspy_drops_is_named():
    magnitude = '<magnitude publicID="smi:net/m"><mag><value>4,5</value></mag></magnitude>'
    assert read(("net/a", origin("o", 1) + magnitude))[2] == [("rejected", "part", "smi:net/a")]


def test_picks_that_are_not_used_are_named():
    arrivals = "".join(
        f'<arrival publicID="smi:net/r{x}"><pickID>smi:net/{x}</pickID></arrival>' for x in "ABC"
    )
    given = pick("A", "Pg") + pick("B", "pP") + pick("C", "S", REJECTED) + pick("D", "P")
    _, picks, remarks = read(("net/a", origin("o", 1, arrivals) + given))
    assert [x["station_id"] for x in picks] == ["XX.A"]
    assert remarks == [
        ("unused", "pick", f"pick {x} of a") for x in ("2 (XX.B pP)", "3 (XX.C S)", "4 (XX.D P)")
    ]


def test_another_of_obspys_formats():
    written = io.BytesIO()
    obspy.read_events(io.BytesIO(quakeml(("net/a", origin("o", 11))))).write(written, "SCML")
    (row,) = read_obspy_events(written.getvalue(), "SCML").tables["catalogue"]
    assert (row["event_id"], row["latitude"], row["depth_km"]) == ("a", 11, 8)


def test_an_unlisted_word_that_we_do_not_use_rejects_nothing():
    latitudes, _, remarks = read(("net/a", origin("o", 1, "<depthType>guessed</depthType>")))
    assert (latitudes, remarks) == ({"a": 1}, [("unused", "part", "smi:net/a")])
