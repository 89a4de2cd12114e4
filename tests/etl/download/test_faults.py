"""Whatever a centre does ends in a retry or a named reject."""

import copy
import threading
from collections import Counter
from email.utils import formatdate

import numpy as np
import pytest
from obspy import UTCDateTime

import sitelake
from fdsn import FAULTS, RECORD, Reply
from sitelake.etl.download import centre as client
from sitelake.etl.download.folder import LEDGER, opened
from support import T0

ONE = {"stations": "XX.AAA", "min_magnitude": 4.2}
WINDOW = UTCDateTime(T0) - 127, UTCDateTime(T0) + 383


def assert_whole(stream, centre):
    expected = centre.stream.select(station="AAA").slice(*WINDOW).sort()
    assert [(x.id, x.stats.starttime) for x in stream] == [(x.id, WINDOW[0]) for x in expected]
    for ours, theirs in zip(stream, expected, strict=True):
        np.testing.assert_array_equal(ours.data, theirs.data)


def failing(centre, fault, times=99, service="dataselect"):
    seen = Counter()

    def reply(asked, query, body):
        key = asked, query.get("level")
        seen[key] += 1
        return fault(body) if service in (asked, None) and seen[key] <= times else None

    centre.fault = reply


@pytest.fixture
def waits(monkeypatch):
    """What would have been slept."""
    asked = []
    monkeypatch.setattr(client.Centre, "_wait", lambda _, seconds: asked.append(seconds))
    return asked


@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_fault_of_every_service_costs_nothing(centre, fetch, fault):
    failing(centre, FAULTS[fault], 2, None)
    summary, stream = fetch(**ONE)
    assert summary.left_out.is_empty()
    assert len(centre.queries("event")) == 3 and len(centre.queries("station")) == 6
    assert_whole(stream, centre)


@pytest.mark.parametrize(
    ("reply", "reason", "tries"),
    [
        (FAULTS["500"], "HTTP 500 (Error 500: disk trouble)", 5),
        (FAULTS["empty"], "the answer is empty", 5),
        (FAULTS["page"], "a web page (Maintenance)", 5),
        (FAULTS["cut"], "cut off", 5),
        (FAULTS["cut unseen"], "200 bytes into a 512-byte record", 5),
        (lambda body: Reply(200, b"no such file"), "not miniSEED", 5),
        (lambda body: Reply(200, body.replace(b"AAA  ", b"CCC  ")), "other channels", 5),
        (lambda body: Reply(400, b"bad start"), "HTTP 400 (bad start)", 1),
        (lambda body: Reply(403), "restricted; set SITELAKE_FDSN_PROVIDER", 1),
        (lambda body: Reply(404), "there is no service", 1),
        (lambda body: Reply(413), "HTTP 413", 19),
    ],
)
def test_a_lasting_fault_is_named_and_the_next_run_mends_it(centre, fetch, reply, reason, tries):
    failing(centre, reply)
    summary, stream = fetch(**ONE)
    assert not stream and len(centre.queries("dataselect")) == tries
    lost = {x: (end - start).total_seconds() for _, x, start, end, _ in summary.failed.rows()}
    assert lost in ({"XX.AAA..HN[ENZ]": 510}, {f"XX.AAA..HN{x}": 510 for x in "ENZ"})
    assert reason in str(summary) and reason in (summary.folder / "left-out.log").read_text()
    failing(centre, reply, 0)
    summary, stream = fetch(**ONE)
    assert summary.left_out.is_empty()
    assert_whole(stream, centre)


def test_a_request_that_is_too_large_is_halved(centre, fetch):
    def fault(service, query, _):
        most = {"dataselect": 200, "event": 50_000}.get(service)
        if most and UTCDateTime(query["endtime"]) - UTCDateTime(query["starttime"]) > most:
            return Reply(413)
        return None

    centre.fault = fault
    summary, stream = fetch(**ONE)
    assert (len(centre.queries("event")), len(centre.queries("dataselect"))) == (3, 22)
    assert summary.left_out.is_empty()
    assert_whole(stream, centre)


def test_every_answer_cut_between_records_still_gives_all(centre, fetch):
    failing(centre, lambda body: Reply(200, body[: 50 * RECORD], length=0))
    summary, stream = fetch(**ONE)
    assert summary.left_out.is_empty()
    assert_whole(stream, centre)


def test_an_answer_cut_before_its_first_new_sample_is_not_believed(centre, fetch):
    earlier = {"starttime": WINDOW[0] - 2, "endtime": WINDOW[0] - 1, "station": "AAA"}
    failing(centre, lambda _: Reply(200, centre.dataselect(earlier, False), length=0), 1)
    assert_whole(fetch(**ONE)[1], centre)


def test_damage_is_fetched_again_and_if_it_stays_ingest_names_it(centre, fetch, lake, region):
    def damaged(body):
        return Reply(200, body[:RECORD] + b"#STREAMERROR#".ljust(RECORD, b"x") + body[2 * RECORD :])

    failing(centre, damaged, 1)
    assert_whole(fetch(**ONE)[1], centre)
    failing(centre, damaged)
    summary = lake.download(**region | ONE)
    assert "not a record" in summary.ingest.rejects["reason"].item()


def test_what_a_centre_lacks_is_named_and_remembered(centre, fetch):
    whole = centre.stream.copy()
    centre.stream = whole.select(station="AAA", channel="HN[NZ]").copy()
    centre.stream.select(channel="HNZ").trim(None, WINDOW[0] + 400)
    summary, _ = fetch(min_magnitude=4.2)
    lengths = {
        x: round((end - start).total_seconds()) for _, x, start, end, _ in summary.left_out.rows()
    }
    assert lengths == {"XX.AAA..HNE": 510, "XX.AAA..HNZ": 110, "XX.BBB..HN[ENZ]": 510}
    assert set(summary.left_out["fate"]) == {"absent"}

    centre.stream, centre.asked = whole, []
    assert fetch(min_magnitude=4.2)[0].left_out.equals(summary.left_out) and not centre.asked
    summary, stream = fetch(min_magnitude=4.2, refresh=True)
    assert summary.left_out.is_empty() and len(centre.queries("dataselect")) == 3
    assert_whole(stream.select(station="AAA"), centre)


@pytest.mark.parametrize("status", [204, 401, 403])
def test_a_closed_station_is_foretold_named_and_remembered(centre, fetch, status):
    station = centre.inventory[0].stations[0] = copy.copy(centre.inventory[0][0])
    station.restricted_status, centre.login = "closed", ("dummy-user", "dummy")
    failing(centre, lambda _: Reply(status), 1)
    for _ in range(2):
        summary, _ = fetch(**ONE)
        assert "lists as restricted XX.AAA..HN; set SITELAKE_FDSN" in summary.forecast()
        assert summary.left_out["fate", "reason"].rows() == [("absent", "restricted")]
    summary, stream = fetch(**ONE, provider=centre.address.replace("//", "//dummy-user:dummy@"))
    assert not summary.notes
    assert_whole(stream, centre)


def test_what_is_lacking_of_the_last_days_is_asked_for_again(centre, fetch):
    span = {"since": (UTCDateTime() - 90_000).datetime, "until": (UTCDateTime() - 89_000).datetime}
    for _ in range(2):
        assert len(fetch(stations="AAA", noise=True, **span)[0].left_out) == 1
    assert len(centre.queries("dataselect")) == len(centre.queries("station")) == 2


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_honoured(centre, fetch, waits, as_date):
    after = formatdate(UTCDateTime().timestamp + 500, usegmt=True) if as_date else "500"
    failing(centre, lambda _: Reply(429, headers=(("Retry-After", after),)), 1)
    assert_whole(fetch(**ONE)[1], centre)
    assert waits[0] == pytest.approx(500, abs=60)


def test_waits_grow(centre, fetch, waits, monkeypatch):
    monkeypatch.setattr(client, "FIRST_WAIT_S", 1)
    failing(centre, FAULTS["500"], 4)
    fetch(**ONE)
    assert [x // 2**i for i, x in enumerate(waits)] == [1, 1, 1, 1]


def test_a_long_retry_after_ends_the_run(centre, fetch, waits):
    failing(centre, lambda _: Reply(503, headers=(("Retry-After", "7200"),)))
    summary, _ = fetch(connections=1)
    assert "7,200 s" in summary.stopped and len(summary.failed) == 4
    assert len(centre.queries("dataselect")) == 1 and not waits


def test_a_centre_that_is_down_is_left_alone(centre, fetch):
    failing(centre, FAULTS["503"])
    summary, _ = fetch(noise=True, connections=1)
    assert len(summary.failed) == 48 and "HTTP 503" in summary.stopped
    assert len(centre.queries("dataselect")) == client.MOST_UNANSWERED * client.ATTEMPTS


def test_no_more_connections_than_were_allowed(centre, fetch):
    pair, served = threading.Barrier(2, timeout=60), []

    def fault(service, *_):
        if service == "dataselect":
            served.append(sum(x.name == "Fetching waveforms" for x in threading.enumerate()))
            pair.wait()

    centre.fault = fault
    assert fetch(connections=2)[0].left_out.is_empty()
    assert max(served) == 2


@pytest.mark.parametrize(
    ("service", "message"),
    [("event", "no catalogue .* --event-provider"), ("station", "no list of stations")],
)
def test_metadata_that_cannot_be_had_is_an_error(centre, fetch, service, message):
    failing(centre, FAULTS["page"], service=service)
    with pytest.raises(sitelake.InputError, match=message):
        fetch()


def test_a_list_of_stations_that_is_too_large_is_asked_for_once(centre, fetch):
    failing(centre, lambda _: Reply(413), service="station")
    with pytest.raises(sitelake.InputError, match="HTTP 413; ask for less"):
        fetch()
    assert len(centre.asked) == 1


def test_a_deleted_file_a_cut_one_and_a_torn_ledger_are_fetched_again(centre, fetch):
    summary, whole = fetch(connections=1)
    first, second, *_ = sorted(summary.folder.rglob("*.mseed"))
    first.unlink()
    second.write_bytes(second.read_bytes()[:RECORD])
    ledger = summary.folder / LEDGER
    ledger.write_bytes(ledger.read_bytes()[:-20])
    for n_requests in (3, 0):
        centre.asked = []
        assert fetch()[1] == whole and len(centre.asked) == n_requests


def test_a_full_disk_ends_the_run(centre, fetch, monkeypatch):
    def full(path):
        if path.read_bytes().startswith(b"000001"):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr("sitelake.etl.download.folder.flush", full)
    with pytest.raises(sitelake.InputError, match=r"write to .*\.mseed: No space.* run again"):
        fetch(connections=1)
    assert len(centre.queries("dataselect")) == 1


def test_one_download_at_a_time(fetch):
    with (
        opened(fetch(dry_run=True)[0].folder, read_only=False),
        pytest.raises(sitelake.InputError, match="another download"),
    ):
        fetch()
