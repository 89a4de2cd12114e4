"""The strong-motion agencies' formats: what each says, and what is made of them together."""

import csv
import re
from datetime import UTC, datetime, timedelta

import agencies as write_as
import numpy as np
import pytest
from agencies import LAST_DIGIT_GAL, WRITERS, zipped
from hypothesis import given, settings
from hypothesis import strategies as st

from sitelake import InputError
from sitelake.etl.metadata.channels import DIRECTIONS, parse_channel
from sitelake.etl.readers import is_input, read_any
from sitelake.etl.readers.content import PassedOver, Told
from support import T0, codes, quake, real, unused, write

seeded = settings(derandomize=True, max_examples=12, deadline=None, database=None)
START = T0 - timedelta(seconds=20)
GAL = np.random.default_rng(1).integers(1, 400, (3, 43)) * np.array([[1.0], [-1], [1]])
SHAKING = (quake(seconds=50) - 500) / 1000


def first(data):
    return read_any(data).traces[0]


def aim(trace):
    """`up`, or the azimuth that the header or else the channel's name gives."""
    azimuth, dip = DIRECTIONS.get(parse_channel(trace.channel)[1].replace("U", "Z"), (None, 0))
    if -90 in (trace.dip_deg, dip):
        return "up"
    return azimuth if trace.azimuth_deg is None else trace.azimuth_deg


@pytest.mark.parametrize("name", WRITERS)
def test_each_gives_its_motion_time_direction_and_place(name):
    traces = read_any(WRITERS[name](GAL)).traces
    assert len(traces) == (1 if name in ("SMC V2", "AFAD TADAS") else 3)
    north, east = (-1 if "GeoNet" in name else 1), (-1 if name == "ASA" else 1)
    for trace in traces:
        planted = GAL[[0, 90, "up"].index(aim(trace))]
        found = 100 * trace.scale * trace.data
        np.testing.assert_allclose(found, planted, atol=LAST_DIGIT_GAL.get(name, 1e-9))
        clocked = name != "BHRC V1"
        assert (trace.start_time, trace.has_clock) == (START if clocked else T0, clocked)
        said = (trace.latitude, trace.longitude, trace.event_latitude, trace.event_longitude)
        if name == "RENADIC V1":
            assert (*said, trace.event_origin_time, trace.station_id) == (None,) * 6
        else:
            assert said == (35.25 * north, 139 * east, 35 * north, 139 * east)
            assert trace.event_origin_time == (T0.replace(second=0) if "SMC" in name else T0)


@pytest.mark.parametrize(
    ("name", "band"),
    [
        ("COSMOS V2", (0.1, 20)),
        ("CSMIP V2", (0.4, 23)),
        ("GeoNet V2A", (0.25, 24.5)),
        ("AFAD TADAS", (0.1, 25)),
        *((x, (None, None)) for x in ("COSMOS V1", "CSMIP V1", "GeoNet V1A")),
    ],
)
def test_a_corrected_files_corners_are_its_band(name, band):
    trace = first(WRITERS[name](GAL))
    assert (trace.band_low_hz, trace.band_high_hz) == band


@pytest.mark.parametrize("name", WRITERS)
@seeded
@given(share=st.floats(0, 1))
def test_a_cut_file_is_refused(name, share):
    """Only after a channel's end mark can nothing show it, since files may hold one channel."""
    data = WRITERS[name](GAL).rstrip()
    cut = data[: int(share * (len(data) - 1))]
    last = cut.rstrip().rpartition(b"\n")[2]
    if last.startswith((b"/&", b"End-of-data")) and "BHRC" not in name:
        assert len(read_any(cut).traces) == cut.count(b"/&") + cut.count(b"End-of-data")
    else:
        with pytest.raises(InputError) as refusal:
            read_any(cut)
        assert refusal.type is InputError and "cannot be read:" not in str(refusal.value)


@pytest.mark.parametrize("name", WRITERS)
@seeded
@given(
    back=st.integers(2, 4),
    column=st.integers(0, 60),
    junk=st.sampled_from([b"x", b"\0", b"*", b"\xfe", None]),
)
def test_a_garbled_or_lost_line_of_samples_is_refused(name, back, column, junk):
    lines = WRITERS[name](GAL).splitlines(keepends=True)
    line = lines[-back]
    at = column % (len(line) - 1)
    lines[-back] = line[:at] + junk + line[at + 1 :] if junk else b""
    with pytest.raises(InputError) as refusal:
        read_any(b"".join(lines))
    assert "cannot be read:" not in str(refusal.value)


@pytest.mark.parametrize("name", sorted(set(WRITERS) - {"BHRC V1"}))
def test_samples_that_contradict_the_stated_peak_are_refused(name):
    """The header of one file over the samples of another, three times as strong."""
    weak, strong = (WRITERS[name](GAL * x).splitlines(keepends=True) for x in (1 / 3, 1))
    start = {"COSMOS": 44, "CSMIP": 28, "RENADIC": 27, "GeoNet": 26, "SMC": 28}.get(
        name.split()[0], 30
    )
    start = 46 if name == "CSMIP V2" else start
    with pytest.raises(InputError, match=r"the samples peak at .*, but the header says"):
        read_any(b"".join(weak[:start] + strong[start:]))


def test_a_damaged_file_is_named_among_the_rejects(lake, inbox):
    files = {f"{name}.txt": writer(GAL)[:-70] for name, writer in WRITERS.items()}
    rejects = lake.ingest(write(inbox, files | {"sound": write_as.cwb(SHAKING)})).rejects
    assert set(rejects["path"]) == {str(inbox / x) for x in files}


@pytest.mark.parametrize(
    "text",
    [
        "Uncorrected accelerogram data are in the V1 files.\n",
        "2 corrected accelerograms were lost\n" + "note\n" * 20,
        "# Earthquake information\nSee the catalogue.\n",
        "Strong ground motion records of Turkiye\nare in this folder\n",
        "Files begin with\nARCHIVO ESTANDAR DE ACELERACION:\nand go on.\n",
        "* zeros 3 are usual\nZEROS are listed first\n",
        "139.0 35.0 2024 3 25 4.5 10 12 0 7\n" * 3,
    ],
)
def test_a_readme_or_a_log_that_speaks_of_a_format_is_no_input(text):
    assert not is_input(text.encode(), len(text), suspect=True)


def test_a_zip_of_zips_gives_each_record_once_and_corrected(lake, inbox):
    spectra = b"Response and Fourier amplitude spectra (91 periods)\n" + write_as.csmip(GAL, 2)
    slow = SHAKING[:, ::2] * 0.9
    usgs = {
        f"{axis}.V{volume}c": write_as.cosmos_channel(values, axis, volume)
        for volume, gal in enumerate((SHAKING.round(), SHAKING, SHAKING * 0.8))
        for axis, values in enumerate(gal)
    }
    usgs["0.vel.V2c"] = write_as.cosmos_channel(SHAKING[0], 0, 2, ints={"n2": 2, "n3": 5})
    usgs["0.V3c"] = write_as.cosmos_channel(GAL[0], 0, 3)
    california = {
        "a.V1": write_as.csmip(SHAKING),
        "a.V2": write_as.csmip(slow, 2, rate=50),
        "a.V3": spectra,
    }
    download = zipped({"np12.zip": zipped(usgs), "ce345.zip": zipped(california)})
    lake.ingest(write(inbox, {"cesmd.zip": download}), strict=True)
    records = "SELECT station_id, sampling_rate_hz, pga_m_s2, event_id FROM records ORDER BY 1"
    [ours, theirs] = lake.sql(records).rows()
    assert ours[:3] == ("00345", 50, pytest.approx(np.abs(slow).max() / 100, rel=0.01))
    assert theirs[:3] == ("NP.12", 100, pytest.approx(0.8 * np.abs(SHAKING).max() / 100, rel=0.01))
    assert ours[3] == theirs[3] and not codes(lake)
    left = lake.sql("SELECT reason FROM unused WHERE kind = 'trace'")["reason"]
    assert len(left) == 10 and left.str.contains(r"another version of it is used: .*V2c?$").all()
    assert lake.sql("SELECT count(*) FROM sources WHERE passed_over LIKE '%spectra'").item() == 2


def test_copies_that_differ_on_the_earthquake_are_still_one_record(lake, inbox):
    files = {
        "a.V1A": write_as.geonet(SHAKING),
        "a.V2A": write_as.geonet(SHAKING / 2, True, origin_tenths=95),
    }
    for event, start in (("7", "11:59:47"), ("8", "11:59:49.6")):
        for values, axis in zip(SHAKING, "NEZ", strict=True):
            files[f"{event}{axis}.asc"] = write_as.tadas(
                values, f"HN{axis}", event=event, start=start
            )
    lake.ingest(write(inbox, files))
    records = lake.sql("SELECT station_id, sensor, pga_m_s2 FROM records ORDER BY 1").rows()
    assert [x[:2] for x in records] == [("ABCS", "location-20"), ("TK.0921", "HN")]
    assert records[0][2] == pytest.approx(np.abs(SHAKING).max() / 200, rel=0.01)


def test_a_file_that_leaves_the_earthquake_open_takes_that_of_the_others(lake, inbox):
    def undetermined(data):
        return re.sub(rb"(Origin|Hypocenter)\(NC\):.*", rb"\1: To be determined", data)

    later = write_as.csmip(SHAKING, start="3/25/24, 13:00:00.0 UTC")
    files = {"a.V1": undetermined(write_as.csmip(SHAKING)), "later.V1": undetermined(later)}
    lake.ingest(write(inbox, files | {"b.V1c": write_as.cosmos(SHAKING)}), strict=True)
    records = "SELECT station_id, magnitude, round(epicentral_km) FROM records JOIN events USING (event_id)"
    expected = {("00345", 4.5, 28), ("NP.12", 4.5, 28), ("00345", None, None)}
    assert set(lake.sql(records).rows()) == expected


@pytest.mark.parametrize(("latitude", "bare"), [(35.2504, "NP.12"), (35.3, "00012")])
def test_a_station_is_one_in_formats_with_and_without_its_network(lake, inbox, latitude, bare):
    files = {
        "a.V1": write_as.csmip(SHAKING).replace(b"00345", b"00012"),
        "a.V1c": write_as.cosmos(SHAKING, reals={"n1": latitude}),
    }
    lake.ingest(write(inbox, files), strict=True)
    records = lake.sql("SELECT sensor, station_id FROM records").rows()
    assert dict(records) == {"HN": "NP.12", "surface": bare} and not codes(lake)
    assert len(lake.flatfile().table) == len({"NP.12", bare})


def test_renadics_overlapping_parts_are_one_record_once_their_clocks_are_right(lake, inbox):
    """The second part repeats 10 s of the first, and its header is 4 s late."""
    gal = SHAKING * 100
    files = {
        "parte1.v1": write_as.renadic(gal[:, :2200]),
        "parte2.v1": write_as.renadic(gal[:, 1200:], start="3/25/2024 12:00:03.000 GMT"),
    }
    lake.ingest(write(inbox, files), station_code="ANGOL")
    assert "gappy" in lake.sql("SELECT flags FROM records").item()
    lake.ingest(write(inbox, {"o.csv": "match,clock_offset_s\nparte2.v1,-4\n"}), strict=True)
    [(record_id, flags)] = lake.sql("SELECT record_id, flags FROM records").rows()
    found = [x.data for x in lake.record(record_id, raw=True)]
    np.testing.assert_allclose(np.array(found) * write_as.G, gal, atol=LAST_DIGIT_GAL["RENADIC V1"])
    assert "gappy" not in flags


def test_a_structures_channels_are_no_record_until_an_override_names_a_sensor(lake, inbox):
    aims = ("360 Deg", "90 Deg", "Up")
    channels = [
        write_as.csmip_channel(gain * x, 3 * level + i + 1, aims[i], where=where, at_station=9)
        for level, (where, gain) in enumerate(
            (("Basement", 1), ("Roof: Center", 3), ("Free Field", 2))
        )
        for i, x in enumerate(SHAKING)
    ]
    files = {"a.V1": "".join(channels), "dam.smc": write_as.smc(SHAKING[0], ints={"n19": 3})}
    files["bridge.V1c"] = write_as.cosmos(SHAKING, ints={"n19": 11}, where="Deck")
    lake.ingest(write(inbox, files), strict=True)
    sizes = "SELECT sensor, round(pga_m_s2 / min(pga_m_s2) OVER (), 2) FROM records"
    assert lake.sql(sizes).rows() == [("surface", 1)]
    assert ["on a structure" in x for x in unused(lake, "trace").values()] == [True] * 10
    write(inbox, {"o.csv": "match,sensor\n00345.*basement*,base\n"})
    lake.ingest(inbox, strict=True)
    assert dict(lake.sql(sizes).rows()) == {"base": 1, "surface": 2}


@pytest.mark.parametrize(
    ("changes", "sensor", "depth_m"),
    [
        ({"where": "1st Floor"}, "surface", None),
        ({"at_station": 6}, "surface", None),
        ({"where": "3rd Floor"}, "structure-1-3rd-floor", None),
        ({"aims": ("90 DegR", "360 DegR", "Up")}, "structure-1", None),
        ({"aims": ("90 Deg", "90 Deg", "360 Deg")}, "structure-1", None),
        ({"where": "100 ft Depth", "at_station": 9}, "100-ft-depth", 30.48),
    ],
)
def test_where_a_csmip_channel_stands(changes, sensor, depth_m):
    trace = first(write_as.csmip(GAL, **changes))
    assert (trace.sensor, trace.depth_m) == (sensor, depth_m)


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("3/25/24, 04:59:47.0 PDT", START),
        ("3-25-24, 11:59:47.0 UTC", START),
        ("03/25/2024,  3:59:47 PST", START),
        ("unknown", T0),
    ],
)
def test_csmips_zones_and_a_record_with_no_time(start, expected):
    trace = first(write_as.csmip(GAL, start=start))
    assert (trace.start_time, trace.has_clock) == (expected, expected == START)
    with pytest.raises(InputError, match="time zone that is not known"):
        read_any(write_as.csmip(GAL, start="3/25/24, 04:59:47.0 XYZ"))


@pytest.mark.parametrize(
    ("steps_ms", "rate"), [((4, 7), 200), ((5, 40), 200), ((2, 4), 400), ((1, 3), 800)]
)
def test_film_at_unequal_steps_is_resampled(steps_ms, rate):
    times = np.cumsum([0, *np.random.default_rng(0).integers(*steps_ms, 3000)]) / 1000
    times[1500:] += 0.004
    wave = (100 * np.sin(2 * np.pi * times)).round(4)
    bound = 100 * (2 * np.pi * np.diff(times).max()) ** 2 / 8 + 0.1  # a chord's, and the last digit
    for data in (
        write_as.csmip_channel(wave, 1, "Up", times=times).encode(),
        write_as.smc(wave, 1, times),
    ):
        trace = first(data)
        exact = np.sin(2 * np.pi * np.arange(len(trace.data)) / rate)
        assert trace.sampling_rate_hz == rate and abs(len(exact) - times[-1] * rate) <= 1.001
        np.testing.assert_allclose(100 * trace.scale * trace.data, 100 * exact, atol=bound)


@pytest.mark.parametrize(
    ("ints", "seed", "expected"),
    [
        ({"n54": -999, "n55": 90, "n21": 300}, True, ("NP.12", "HN", "HNN", 30, 0)),
        ({"n54": 0}, True, ("NP.12", "HN", "HNN", None, None)),
        ({"n54": 401}, False, ("NP.12", "surface", "DOWN", None, 90)),
        ({"n54": 701}, False, ("NP.12", "surface", "H2", None, 0)),
    ],
)
def test_cosmos_directions_and_names(ints, seed, expected):
    x = first(write_as.cosmos(GAL[:1], ints=ints, seed=seed))
    assert (x.station_id, x.sensor, x.channel, x.azimuth_deg, x.dip_deg) == expected


@pytest.mark.parametrize(("code", "m_s2"), [(2, 9.80665), (10, 0.01), (11, 0.00980665)])
def test_cosmos_units_and_gain(code, m_s2):
    trace = first(write_as.cosmos(GAL, ints={"n3": code}))
    np.testing.assert_allclose(trace.data * trace.scale, GAL[0] * m_s2)
    assert first(write_as.cosmos(GAL, 0, reals={"n47": 4})).scale == pytest.approx(0.0025)


def test_geonets_padding_comes_before_its_stated_start():
    assert first(write_as.geonet(GAL, True, padding=500)).start_time == START - timedelta(seconds=5)


def test_cosmos_may_end_a_channel_as_csmip_does():
    data = write_as.cosmos(GAL).replace(b"End-of-data for Chan\n", write_as.END.encode())
    assert [x.data.tolist() for x in read_any(data).traces] == GAL.tolist()


@pytest.mark.parametrize(
    ("where", "sensor"),
    [("Roof NW", "structure-1-roof-nw"), ("Basement", "HN"), ("Ridgecrest vault", "HN")],
)
def test_a_cosmos_channel_aloft_is_on_a_structure_whatever_the_stations_type(where, sensor):
    assert first(write_as.cosmos(GAL, ints={"n19": 5}, where=where)).sensor == sensor


def test_cwbs_padding_is_trimmed():
    trace = first(write_as.cwb(np.pad(GAL, ((0, 0), (200, 300)))))
    assert (trace.start_time, trace.data.tolist()) == (
        START + timedelta(seconds=2),
        GAL[2].tolist(),
    )


def test_smc_film_has_no_clock_and_may_lack_a_sign():
    ints = {"n4": 12, "n5": 0, "n6": 0, "n7": -32768, "n13": 90, "n14": 65}
    content = read_any(write_as.smc(GAL[0], ints=ints, reals={"n4": -139.5, "n33": 0.1}))
    [x] = content.traces
    assert (x.has_clock, x.azimuth_deg, x.longitude, x.elevation_m) == (False, 65, -139, None)
    assert (x.station_id, x.band_low_hz, content.remarks[0].fate) == ("77", 0.1, "doubted")
    with pytest.raises(PassedOver):
        read_any(write_as.smc(GAL[0]).replace(b"2 CORRECTED ACCELEROGRAM", b"5 RESPONSE SPECTRA"))


@pytest.mark.parametrize(
    ("origin", "start", "expected"),
    [("23:58:00", "00:00:01", (4, 5, 0, 0, 1)), ("00:00:05", "23:59:50", (4, 3, 23, 59, 50))],
)
def test_asa_starts_on_the_day_nearest_its_origin(origin, start, expected):
    data = write_as.asa(GAL, "/V;+/N90E;/S20W;", "04 de ABRIL del 2010", origin, start)
    content = read_any(data + b"     1.000     1.000     1.000\n")
    assert [(aim(x), len(x.data)) for x in content.traces] == [("up", 43), (90, 43), (200, 43)]
    assert content.traces[0].start_time == datetime(2010, *expected, tzinfo=UTC)
    assert [x.fate for x in content.remarks] == ["unused"]


def test_renadics_odd_channels_and_unset_clock():
    gal = np.vstack([GAL, 0 * GAL[:1]])
    content = read_any(write_as.renadic(gal, ("NZ", "T", "Z", "INTC"), "1/1/1980 0:03:00.000 GMT"))
    assert [(x.channel, x.has_clock) for x in content.traces] == [
        (x, False) for x in ("360", "T", "UP")
    ]
    assert [x.name for x in content.remarks] == ["INTC"]


def test_every_real_sample_is_as_expected():
    folder = real("agencies")
    rows = list(csv.DictReader((folder / "expected.csv").read_text("utf-8").splitlines()))
    contents = {}
    for path in {row["path"] for row in rows}:
        columns = "" if "columns/" not in path else "header" if path.endswith("csv") else "time,Z"
        contents[path] = read_any((folder / path).read_bytes(), Told(columns=columns))
    assert len(rows) == sum(len(x.traces) for x in contents.values())
    described = read_any((folder / "miniSEED3/NP.2825.xml").read_bytes())
    for row in rows:
        content = contents[row["path"]]
        epochs = (content.tables or described.tables)["responses"]
        facts = [
            vars(x) | {"aim": aim(x)}
            if x.scale or row["format"] == "columns"
            else _described(x, epochs)
            for x in content.traces
        ]
        wanted = row["azimuth_deg"]
        [x] = [
            x
            for x in facts
            if not wanted or x["aim"] == (wanted if wanted == "up" else float(wanted))
        ]
        _check(x, row)


def _described(trace, epochs):
    epoch = next(x for x in epochs if x["channel"] == trace.channel)
    said = {x: epoch[x] for x in ("latitude", "longitude")} | {"scale": 1 / epoch["sensitivity"]}
    return (
        vars(trace)
        | said
        | {"aim": "up" if trace.channel[-1] == "Z" else epoch["azimuth_deg"] % 360}
    )


def _check(x, row):
    """To the digits given. Resampled film may miss its peak, since that fell between two samples."""
    film, step_s = "time-value" in row["note"] and row["format"] != "RENADIC", float(row["dt_s"])
    before, after = {"CWB": (1000, 1000)}.get(row["format"], (0, 0))
    peak = np.abs(x["data"]).max() * (x["scale"] or 1)
    assert peak == pytest.approx(float(row["peak_m_s2"]), rel=5e-3 if film else 1e-5), row["path"]
    # Film has no rate. The row gives its mean step, and it is resampled to the nearest doubling.
    rate = 200 * 2 ** round(np.log2(1 / step_s / 200)) if film else 1 / step_s
    assert x["sampling_rate_hz"] == pytest.approx(rate, rel=1e-9), row["path"]
    assert film or len(x["data"]) == int(row["n_samples"]) - before - after, row["path"]
    assert (x["station_id"] or "") == row["station"]
    if row["start_utc"]:
        start = datetime.fromisoformat(row["start_utc"]) + timedelta(seconds=before * step_s)
        assert x["start_time"] == start, row["path"]
    else:
        assert not x["has_clock"]
    for name in ("latitude", "longitude"):
        if row[name]:
            digit = 10.0 ** -len(row[name].partition(".")[2])
            assert x[name] == pytest.approx(float(row[name]), abs=0.501 * digit), row["path"]
        else:
            assert x[name] is None or row["format"] == "miniSEED3"
