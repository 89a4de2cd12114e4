"""Which reader gets a file, and what becomes of ObsPy's warnings."""

import warnings
from pathlib import Path

import numpy as np
import obspy
import pytest

from sitelake import InputError
from sitelake.etl import readers
from sitelake.etl.readers import read_any, read_metadata
from sitelake.etl.readers.content import Content, PassedOver
from sitelake.etl.readers.waveforms.obspy_formats import obspy_errors
from support import quake, save

FDSN_CHANNELS = (
    "#Network | Station | Location | Channel | Latitude | Longitude | Elevation | Depth | Azimuth"
    " | Dip | SensorDescription | Scale | ScaleFreq | ScaleUnits | SampleRate | StartTime | EndTime\n"
    "XX|AAA||HNN|35|139|9|0|0|0|FBA|2000|1|M/S**2|100|2001-01-01T00:00:00|\n"
    "XX|AAA||HNE|35|139|9|0|90|0|FBA|3000|1|M/S**2|100|2001-01-01T00:00:00|\n"
)
either_way = pytest.mark.parametrize("read", [read_any, lambda x: read_metadata(x, "stations")])
resaved = pytest.mark.parametrize(
    "resave", [str.encode, lambda x: f"\n{x}\n".replace("\n", "\r\n").encode("utf-8-sig")]
)


def example(name):
    return Path(obspy.core.util.get_example_file(name)).read_bytes()


@either_way
@resaved
def test_fdsn_text_is_no_table(read, resave):
    rows = read(resave(FDSN_CHANNELS)).tables["responses"]
    assert [(x["channel"], x["sensitivity"]) for x in rows] == [("HNN", 2000), ("HNE", 3000)]


@either_way
def test_fdsn_text_of_stations_is_an_inventory(read, monkeypatch):
    monkeypatch.setattr(readers.inventories, "read_inventory", lambda _, name: Content(name, ""))
    text = b"#Network|Station|Latitude|Longitude|Elevation|SiteName|StartTime|EndTime\n"
    assert read(text + b"XX|AAA|35|139|9|Hill|2001-01-01T00:00:00|\n").format == "STATIONTXT"


@either_way
@resaved
def test_resp_is_no_table(read, resave):
    content = read(resave(example("RESP.BW.FURT..EHZ").decode()))
    assert (content.format, content.tables["responses"][0]["station_id"]) == ("RESP", "BW.FURT")


@either_way
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp932"])
def test_a_users_long_table_is_a_table(read, encoding):
    rows = "".join(f"XX|S{n}|35|139|{'関東ローム層' * 40}\n" for n in range(700))
    data = f"#Network|Station|Latitude|Longitude|Soil\n{rows}".encode(encoding)
    assert len(data) > readers.JUDGED_BYTES
    assert len(read(data).tables["station_entries"]) == 700


def test_a_bulletin_is_no_table():
    assert read_metadata(example("19670130012028.isf"), "events").format == "IMS10BULLETIN"


@pytest.mark.filterwarnings("ignore:CREATING TRACE HEADER")
@pytest.mark.parametrize("name", ["SAC", "SACXY", "GCF", "GSE2", "SLIST", "TSPAIR", "AH", "WAV"])
def test_a_long_file_is_known_by_its_first_bytes(tmp_path, name):
    counts = np.tile(quake()[2], 30)
    content = read_any(save(tmp_path / "x", [counts], ["HHZ"], format=name).read_bytes())
    assert (content.format, sum(len(x.data) for x in content.traces)) == (name, len(counts))


def test_nameless_traces_are_numbered_among_those_that_start_together(tmp_path):
    parts = (
        save(tmp_path / "x", quake(), [""] * 3, start=x, format="SLIST").read_bytes()
        for x in (0, 500)
    )
    traces = read_any(b"".join(parts)).traces
    assert [(x.sensor, x.channel) for x in traces] == [("surface", x) for x in "123123"]
    assert traces[4].data.tolist() == quake()[1].tolist()


def test_warnings_become_remarks_unless_harmless():
    with obspy_errors("X") as remarks:
        for text in ("Event will be skipped.", "In large file mode", "odd start", "odd start"):
            warnings.warn(text, stacklevel=1)
        warnings.warn("old", DeprecationWarning, stacklevel=1)
    assert [(x.fate, x.reason) for x in remarks] == [
        ("rejected", "ObsPy warns: Event will be skipped."),
        ("doubted", "ObsPy warns: odd start"),
    ]


def test_json_is_passed_over_and_cut_xml_is_not():
    with pytest.raises(PassedOver, match="JSON"):
        read_any(b'{"type": "FeatureCollection", "features": []}')
    with pytest.raises(InputError, match="XML is cut"):
        read_any(b'<?xml version="1.0"?><FDSNStationXML><Network')


def test_a_lack_of_memory_is_the_files_own_error(monkeypatch):
    def exhaust(_):
        raise MemoryError

    monkeypatch.setattr(readers.nied, "read", exhaust)
    with pytest.raises(InputError, match="not enough memory"):
        read_any(b"Origin Time")
