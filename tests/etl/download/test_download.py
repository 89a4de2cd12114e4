"""A download gives the lake that the centre's own files would."""

import itertools
import re
import subprocess
import sys
import threading
from urllib.parse import urlencode

import obspy
import polars as pl
import pytest
from obspy.core.inventory import Station
from polars.testing import assert_frame_equal

import sitelake
from fdsn import FAULTS, DataCentre, Reply, event
from sitelake.cli import main
from sitelake.etl.download.plan import earthquake_windows
from sitelake.etl.download.providers import LOGIN, PASSWORD, PROVIDER, USER, find_provider
from sitelake.etl.spans import SECOND
from sitelake.etl.spectra.recipes import extended_recipe
from sitelake.etl.spectra.windows import Timing, place_windows
from sitelake.etl.traveltimes import travel_times
from support import T0, channel, write

IMPATIENT = (
    "from sitelake.etl.download import centre; centre.FIRST_WAIT_S = 0.001\n"
    "from sitelake.cli import main; main()"
)
SECRET = "s3cr/et@#?x"


def flags(options):
    texts = {k: ",".join(map(str, x)) if isinstance(x, tuple) else x for k, x in options.items()}
    return [f"--{name.replace('_', '-')}={x}" for name, x in texts.items()]


def from_files(centre, folder, **options):
    folder.mkdir()
    centre.stream.write(folder / "all.mseed", "MSEED")
    centre.inventory.write(str(folder / "stations.xml"), "STATIONXML")
    obspy.Catalog(centre.events).write(folder / "events.xml", "QUAKEML")
    lake = sitelake.open(folder.with_name("direct"), progress=False)
    lake.ingest(folder, **options)
    return lake


def assert_same_spectra(ours, theirs, n_records):
    spectra = [x.sql("FROM spectra ORDER BY ALL") for x in (ours, theirs)]
    assert spectra[0]["record_id"].n_unique() == n_records
    assert_frame_equal(*spectra, check_exact=True)


def test_faults_and_a_kill_change_no_spectrum(centre, region, lake, tmp_path):
    faults, killed = itertools.cycle([*FAULTS.values()]), threading.Event()
    turns, fetched = itertools.cycle([True, True, False]), tmp_path / "lake-downloads"

    def fault(service, query, body):
        if len([*fetched.rglob("*.mseed")]) >= 2 and not killed.is_set():
            killed.set()
            process.kill()
        return next(faults)(body) if next(turns) and body else None

    centre.fault, region["connections"] = fault, 1
    process = subprocess.Popen(
        [sys.executable, "-c", IMPATIENT, "download", lake.path, *flags(region)]
    )
    assert process.wait() and killed.is_set() and not lake.path.exists()
    kept = {x: x.stat().st_mtime_ns for x in fetched.rglob("*.mseed")}

    summary = lake.download(**region, strict=True)
    assert summary.left_out.is_empty() and summary.ingest.warnings.is_empty()
    assert kept == {x: x.stat().st_mtime_ns for x in kept}
    direct = from_files(centre, tmp_path / "files")
    for recipe, each in itertools.product(("s-wave", "whole-record"), (lake, direct)):
        each.spectra(recipe)
    assert_same_spectra(lake, direct, 4)
    records = "SELECT * EXCLUDE inputs_hash FROM records ORDER BY ALL"
    assert_frame_equal(lake.sql(records), direct.sql(records))

    centre.asked, manifest = [], (lake.path / "lake.json").read_bytes()
    assert lake.download(**region).requests == 0 and not centre.asked
    centre.fault = lambda *_: None
    assert lake.download(**region, refresh=True).fetched_bytes == 0
    assert (lake.path / "lake.json").read_bytes() == manifest


def test_noise_that_is_fetched_in_two_goes_is_one_record(centre, region, lake, tmp_path):
    centre.stream = centre.stream.select(station="AAA").trim(obspy.UTCDateTime("2024-03-25T12:01"))
    noise = {"stations": "AAA", "noise": True, "recipe": "noise", "since": "2024-03-25T12:01"}
    for until in ("12:03:30", "12:06"):
        lake.download(**region | noise | {"until": f"2024-03-25T{until}"}, strict=True)
    starts = [x["starttime"] for x in centre.queries("dataselect")]
    assert starts == ["2024-03-25T12:01:00", "2024-03-25T12:03:30"] and not centre.queries("event")
    centre.stream.trim(None, obspy.UTCDateTime("2024-03-25T12:06"))
    assert_same_spectra(lake, from_files(centre, tmp_path / "files", noise=True, recipe="noise"), 1)


def test_a_later_run_fetches_only_the_new_event_and_keeps_one_catalogue(centre, fetch):
    assert fetch(until="2024-03-25T12:05")[0].requests == 2
    summary, _ = fetch()
    assert (summary.events, summary.requests, len(centre.queries("dataselect"))) == (2, 2, 4)
    assert len([*summary.folder.glob("earthquakes/catalogues/*")]) == 1


def listed(summary):
    files = summary.folder.glob("earthquakes/catalogues/*")
    return sorted(x.resource_id.id[15:] for file in files for x in obspy.read_events(file))


@pytest.mark.parametrize("other", [{"min_magnitude": 4.4}, {"until": "2024-03-25T12:05"}])
def test_an_event_that_the_centre_has_replaced_leaves_every_catalogue(centre, fetch, other):
    centre.stream = []
    fetch(stations="AAA")
    fetch(stations="AAA", **other)
    assert len(centre.queries("event")) == 2  # Catalogues that agree are left alone.
    centre.events[0] = event("q9", obspy.UTCDateTime(T0) + 6, magnitude=5.9)
    summary, _ = fetch(stations="AAA", refresh=True, **other)
    assert set(listed(summary)) == {"q2", "q9"}


@pytest.mark.parametrize("says_so", [True, False])
def test_a_catalogue_over_the_centres_limit_comes_whole(centre, fetch, says_so):
    centre.events = [event(f"q{i}", obspy.UTCDateTime(T0) + 600 * (i - 25)) for i in range(52)]

    def fault(service, _, body):
        events = re.findall(rb"(?s)<event .*?</event>", body) if service == "event" else []
        if len(events) <= 50:
            return None
        if says_so:
            return Reply(400, b"52 matching events exceeds search limit of 50.")
        return Reply(200, body.replace(events[0], b"").replace(events[1], b""))

    centre.fault = fault
    assert fetch(dry_run=True)[0].events == 52 and len(centre.queries("event")) == 3


def test_windows_that_overlap_are_fetched_once(centre, fetch):
    centre.events.append(event("q3", obspy.UTCDateTime(T0) + 300))
    summary, stream = fetch(stations="AAA")
    assert (summary.events, summary.requests, len(stream)) == (3, 1, 3)


@pytest.mark.parametrize("km", [0, 30, 300, 990])
def test_a_window_holds_every_recipes_signal_and_noise(km):
    origin = 7 * SECOND
    quake = pl.DataFrame(
        [
            {
                "event_id": "q",
                "origin_time": origin,
                "latitude": 0.0,
                "longitude": 0.0,
                "depth_km": 10.0,
            }
        ]
    )
    _, start, end = earthquake_windows(quake, 0, km / 111.32, 1000).row(0)
    p, s = (
        x.item() + (origin - start) / SECOND for x in travel_times(pl.Series([km]).to_numpy(), 10)
    )
    for name in ("s-wave", "s-wave-5s", "whole-record"):
        recipe = extended_recipe({"extends": name}, "mine", "")
        [ours] = place_windows(recipe, Timing(100, (end - start) * 100 // SECOND, p, s, km, 0.05))
        [ample] = place_windows(recipe, Timing(100, 10**6, p + 999, s + 999, km, 0.05))
        assert (len(ours.signal), len(ours.noise)) == (len(ample.signal), len(ample.noise))


def test_a_dry_run_says_how_much_and_writes_nothing(centre, region, tmp_path, capsys):
    main(["download", str(tmp_path / "lake"), *flags(region), "--dry-run"])
    assert capsys.readouterr().err == (
        "2 events at 2 stations with 2 sensors; to fetch: 4 requests, about 1.2 MB\n"
    )
    assert not [*tmp_path.iterdir()] and not centre.queries("dataselect")


@pytest.mark.parametrize(
    ("options", "counts", "note"),
    [
        ({}, (2, 2), "which --sensor would fetch: XX.SLOW..BH"),
        ({"sensors": "bh,.HN"}, (2, 3), ""),
        ({"stations": "XX.*"}, (2, 2), ""),
        ({"stations": "XX.FAR,aaa,XX.NONE"}, (2, 2), "no station XX.NONE"),
        ({"stations": "FAR", "max_distance_km": 100}, (0, 0), "within 100 km of 2 events"),
        ({"stations": "FAR", "centre": None, "radius_km": 100}, (0, 0), "no such earthquake"),
        ({"stations": "FAR,AAA", "centre": None, "radius_km": 100}, (2, 1), ""),
        ({"max_magnitude": 4.2}, (1, 2), ""),
        ({"centre": (-35, 139)}, (0, 0), "no station in that region"),
    ],
)
def test_what_is_chosen(centre, fetch, options, counts, note):
    far, gone = channel("HHZ"), channel("HHZ", end_date=obspy.UTCDateTime("2024-03-25T06"))
    far.latitude = 37
    centre.inventory[0].stations += [
        Station("SLOW", 35.25, 139, 0, [channel("BHZ"), channel("HDF")]),
        Station("FAR", 37, 139, 0, [far]),
        Station("GONE", 35.25, 139, 0, [gone]),
    ]
    summary, _ = fetch(dry_run=True, **options)
    assert (summary.events, summary.stations) == counts and note in str(summary)


def test_the_catalogue_of_another_centre(centre, fetch):
    with DataCentre(centre.events[:1], None, None) as other:
        assert fetch(event_provider=other.address, dry_run=True)[0].events == 1
    assert not centre.queries("event")


def test_a_failure_leaves_the_rest_in_the_lake(centre, region, lake, caplog):
    centre.fault = lambda _, query, body: Reply(500) if query.get("station") == "BBB" else None
    summary = lake.download(**region, min_magnitude=4.2)
    assert summary.ingest.new_records == 1 and "incomplete: 1 part failed" in caplog.text
    with pytest.raises(sitelake.InputError, match=r"(?s)--strict, and 1 part failed.*XX\.BBB"):
        lake.download(**region, min_magnitude=4.2, strict=True)
    with pytest.raises(sitelake.InputError, match=r"(?s)no waveforms could be had.*no such earth"):
        lake.download(**region, min_magnitude=7)


def test_noise_and_coda_beyond_a_gap_are_no_earthquakes(centre, region, lake):
    t0, spans = obspy.UTCDateTime(T0), ((-200, -90), (-50, 100), (140, 200), (240, 400))
    centre.stream = [x.slice(t0 + a, t0 + b) for x in centre.stream for a, b in spans]
    del centre.stream[5]  # AAA's east has nothing but what lies beyond the gaps.
    summary = lake.download(**region, stations="AAA", min_magnitude=4.2)
    assert lake.sql("SELECT record_id FROM records").rows() == [("q1/XX.AAA/HN",)]
    assert summary.ingest.warnings.is_empty()
    assert "a gap of over 30 s" in lake.sql("SELECT DISTINCT reason FROM unused").item()


def test_a_study_names_a_download(centre, tmp_path):
    study = f"""
        [[download]]
        provider = "{centre.address}"
        since = 2024-03-25
        until = 2024-03-26
        centre = [35, 139]
        radius_km = 50
        folder = "fetched"
        recipe = "coarse"
        [recipes.coarse]
        grid.count = 20
        [intensity]
    """
    path = write(tmp_path, {"s.toml": study}) / "s.toml"
    outcome = sitelake.run(path, progress=False)
    assert len(outcome.results["intensity"].records) == 4 and (tmp_path / "fetched").is_dir()
    centre.asked = []
    assert sitelake.run(path, progress=False).steps[-1] == "intensity: up to date"
    assert not centre.asked
    for old, new, message in (
        ("radius_km = 50", "", "give --radius-km"),
        ("[[download]]", "[download]\ndry_run = true", "dry run"),
    ):
        with pytest.raises(sitelake.InputError, match=rf"s\.toml \[download\]: .*{message}"):
            sitelake.run(write(tmp_path, {"s.toml": study.replace(old, new)}) / "s.toml")


def test_credentials_are_used_and_neither_stored_nor_printed(
    centre, region, fetch, tmp_path, monkeypatch, capsys
):
    centre.login, centre.restricted = ("dummy-user", SECRET), {"AAA"}
    assert fetch(min_magnitude=4.2)[0].left_out["name"].to_list() == ["XX.AAA..HN[ENZ]"]
    monkeypatch.setenv(PROVIDER, centre.address)
    monkeypatch.setenv(USER, "dummy-user")
    monkeypatch.setenv(PASSWORD, SECRET)
    assert fetch(min_magnitude=4.2)[0].left_out.is_empty()

    monkeypatch.setenv(PASSWORD, "outranked")
    region["provider"] = centre.address.replace("//", f"//dummy-user:{SECRET}@")
    echo = Reply(400, f"dummy-user with {SECRET} may not".encode())
    centre.fault = lambda _, query, body: echo if query.get("station") == "BBB" else None
    with pytest.raises(SystemExit, match="1"):  # as after any part that failed
        main(["download", str(tmp_path / "lake"), *flags(region), f"--folder={tmp_path}/fetched"])
    lake = sitelake.open(tmp_path / "lake")
    assert lake.sql("FROM records WHERE station_id = 'XX.AAA'").height == 2
    said = "".join(capsys.readouterr()) + str(lake.sql("FROM runs").rows())
    assert "*** with *** may not" in said
    kept = b"".join(
        bytes(x) + (x.read_bytes() if x.is_file() else b"") for x in tmp_path.rglob("*")
    )
    for secret in ("dummy-user", "s3cr"):
        assert secret not in said and secret.encode() not in kept


def test_credentials_go_only_to_the_centre_that_they_are_for(centre, fetch, monkeypatch):
    centre.login = "dummy-user", "another"
    for name, value in zip(LOGIN, (centre.address + "/other", "dummy-user", SECRET), strict=True):
        monkeypatch.setenv(name, value)
    assert fetch(stations="AAA", min_magnitude=4.2)[0].left_out.is_empty()
    monkeypatch.setenv(PROVIDER, "geofon")
    assert find_provider("GEOFON").credentials == ("dummy-user", SECRET)
    assert not find_provider("INGV").credentials
    with pytest.raises(sitelake.InputError, match="a user but no password"):
        fetch(provider=centre.address.replace("//", "//dummy-user@"))
    monkeypatch.delenv(PROVIDER)
    with pytest.raises(sitelake.InputError, match=f"{PROVIDER} is not set"):
        fetch()


def test_a_redirect_is_followed_and_netrc_is_not_sent(centre, fetch, tmp_path, monkeypatch):
    netrc = write(tmp_path, {"netrc": "default login dummy-user password dummy"}) / "netrc"
    monkeypatch.setenv("NETRC", str(netrc))
    with DataCentre([], centre.inventory, []) as front:
        front.fault = lambda service, query, _: Reply(
            302,
            headers=[("Location", f"{centre.address}/fdsnws/{service}/1/query?{urlencode(query)}")],
        )
        summary, stream = fetch(provider=front.address, stations="AAA", min_magnitude=4.2)
    assert summary.left_out.is_empty() and len(stream) == 3


def test_refused_credentials_are_not_tried_on(centre, fetch):
    centre.login = "dummy-user", "another"
    summary, _ = fetch(provider=centre.address.replace("//", "//dummy-user:wrong@"), connections=1)
    assert "credentials were refused" in summary.stopped
    assert summary.failed["reason"].str.starts_with("given up").sum() == 3


@pytest.mark.parametrize(
    "words",
    [
        ["--provider=http://me:s3cr@127.0.0.1:port"],
        ["--provider=me:s3cr@127.0.0.1"],
        ["--provider=http://127.0.0.1/?token=s3cr"],
        ["http://me:s3cr@127.0.0.1"],
        ["--connections=http://me:s3cr@127.0.0.1"],
    ],
)
def test_a_mistyped_address_is_not_repeated(region, tmp_path, capsys, words):
    with pytest.raises(SystemExit):
        main(["download", str(tmp_path / "lake"), *flags(region), *words])
    said = capsys.readouterr().err
    assert "Error" in said and "s3cr" not in said


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"provider": "GEOFOM"}, "did you mean GEOFON"),
        ({"until": "2024-03-24"}, "is not before --until"),
        ({"until": None}, "until is None, but is required"),
        ({"since": "2224-01-01", "until": "2225-01-01"}, "in the future"),
        ({"centre": None}, "say where"),
        ({"centre": "139,35"}, "not on the globe"),
        ({"radius_km": None}, "give --radius-km"),
        ({"stations": "XX.AAA..HNZ"}, "should be as CI.CLC"),
        ({"sensors": "HNZ"}, "with no component"),
        ({"noise": True, "min_magnitude": 0}, "--min-magnitude is for earthquakes"),
        ({"min_magnitude": 5, "max_magnitude": 4}, "is above"),
        ({"recipe": "s-wav"}, "did you mean s-wave"),
        ({"folder": "lake/files"}, "within the lake"),
    ],
)
def test_a_mistake_is_named_before_any_request(centre, region, lake, monkeypatch, changes, message):
    monkeypatch.chdir(lake.path.parent)
    with pytest.raises(sitelake.InputError, match=message):
        lake.download(**region | changes)
    assert not centre.asked


def test_names_lead_to_obspys_addresses():
    from obspy.clients.fdsn.header import URL_MAPPINGS

    for name, address in URL_MAPPINGS.items():
        assert find_provider(name.lower()).address.startswith(address + "/")
    assert find_provider("GEOFON").address == find_provider(URL_MAPPINGS["GEOFON"] + "/").address
    assert find_provider("EARTHSCOPE+USGS", for_events=True) == find_provider("USGS")
