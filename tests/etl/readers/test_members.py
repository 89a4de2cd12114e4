"""What lies in folders and archives beside the data."""

import io
import tarfile
import tracemalloc
import zipfile

import numpy as np
import pytest

from sitelake.etl.readers import UNKNOWN, archives
from sitelake.etl.readers.archives import members
from sitelake.synthetic.archive import tar_of
from support import nied_text, quake, save, write

RECORD = nied_text(np.arange(40))
VIDEO = b"\0\0\0\x20ftypisom"


def zip_of(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return packed.getvalue()


def outcomes(folder, data, name="x"):
    path = str(write(folder, {name: data}) / name)
    return {
        x.path.removeprefix(path).lstrip("!"): x.data or x.error or x.passed_over
        for x in members(path)
    }


@pytest.mark.parametrize(
    ("place", "value", "reason"),
    [(8, 1, "encrypted"), (10, 9, "Deflate64"), (16, 7, "Bad CRC"), (42, 1, "damaged")],
)
def test_a_bad_zip_member_costs_only_itself(tmp_path, place, value, reason):
    data = bytearray(zip_of({"a": RECORD, "b": RECORD}))
    data[data.index(b"PK\x01\x02") + place] ^= value
    found = outcomes(tmp_path, bytes(data))
    assert reason in found["a"]
    assert found["b"] == RECORD


@pytest.mark.parametrize("error", [MemoryError, KeyError])
def test_the_unforeseen_costs_one_member(tmp_path, monkeypatch, error):
    def fail(head):
        if head == b"bad":
            raise error

    monkeypatch.setattr(archives.bystanders, "by_signature", fail)
    found = outcomes(tmp_path, tar_of({"a": b"bad", "b": RECORD}))
    assert (type(found["a"]), found["b"]) == (str, RECORD)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *((x, "cp932") for x in ("地震/表.NS", "東.NS", "KiK観測点.NS", "ﾃﾞｰﾀ.NS")),
        *(
            (x, "cp437")
            for x in ("Köln.NS", "données.NS", "Zürich/Größe.NS", "Ölberg.NS", "Gödöllo")
        ),
        ("地震/Köln.NS", "utf-8"),
    ],
)
def test_zip_names_that_state_no_encoding(tmp_path, name, encoding):
    raw = name.encode(encoding)
    data = zip_of({"Q" * len(raw): RECORD}).replace(b"Q" * len(raw), raw)
    assert outcomes(tmp_path, data) == outcomes(tmp_path, zip_of({name: RECORD})) == {name: RECORD}


def test_a_tars_links_workbooks_and_japanese_names(tmp_path):
    files = {
        "地震.NS": RECORD,
        "sites.xlsb": zip_of({"[Content_Types].xml": "", "xl/workbook.bin": ""}),
        "notes.docx": zip_of({"[Content_Types].xml": "", "word/document.xml": ""}),
        "nothing.zip": zip_of({"folder/": ""}),
    }
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w", format=tarfile.GNU_FORMAT, encoding="cp932") as tar:
        link = tarfile.TarInfo("latest")
        link.type, link.linkname = tarfile.SYMTYPE, "地震.NS"
        tar.addfile(link)
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            tar.addfile(entry, io.BytesIO(data))
    assert outcomes(tmp_path, packed.getvalue()) == {
        "latest": "a link to 地震.NS",
        "地震.NS": RECORD,
        "sites.xlsb": "this workbook is not .xlsx; save it as .xlsx or CSV",
        "notes.docx": "a document",
        "nothing.zip": "an archive with no files",
    }


@pytest.mark.parametrize(
    ("name", "data", "kind"),
    [
        ("x", VIDEO, "a video"),
        ("x", b"SQLite format 3\0", "a database"),
        ("x", b"\x7fELF\2\1", "a program"),
        ("x", b'[\n {"station": "A", "lat": 1, "lon": 2}]', "JSON"),
        ("x", b"#!/bin/sh\necho", "a script"),
        ("x", b"<!DOCTYPE html><html>", "a web page"),
        ("plot.m", b"plot(x, y)", "a script"),
        (
            "README",
            b"Columns:\nstation lat lon\nare the code, then two angles in degrees",
            "a document",
        ),
        ("a.md", b"| station | lat | lon |\n|---|---|---|\n| A | 1 | 2 |", "a document"),
    ],
)
def test_bystanders_are_named(tmp_path, name, data, kind):
    assert outcomes(tmp_path, data, name) == {"": kind}
    assert outcomes(tmp_path, zip_of({name: data})) == {name: kind}


@pytest.mark.parametrize("name", ["x.log", "README1", "a.md", "STA.R"])
def test_data_are_data_under_any_name(tmp_path, name):
    recordings = [
        save(tmp_path / "y", quake()[:1], ["HNZ"], format=x).read_bytes() for x in ("MSEED", "SAC")
    ]
    for data in (*recordings, RECORD, b"station,lat,lon\nA,1,2\n"):
        assert outcomes(tmp_path, data, name) == {"": data}
    assert outcomes(tmp_path, zip_of({"a": RECORD}), name) == {"a": RECORD}


@pytest.mark.parametrize("pack", [lambda x: x["a"], zip_of, tar_of])
@pytest.mark.parametrize(
    ("opening", "expected"),
    [(VIDEO, "a video"), (b"some words\n", UNKNOWN), (bytes(range(255, -1, -1)), UNKNOWN)],
    ids=["video", "text", "binary"],
)
def test_a_large_stranger_is_never_loaded(tmp_path, pack, opening, expected):
    size = 2 * archives.MOST_UNJUDGED_BYTES
    path = str(write(tmp_path, {"x": pack({"a": opening * (size // len(opening))})}) / "x")
    list(members(path))  # ObsPy's imports are not to be counted.
    tracemalloc.start()
    [member] = members(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (member.data, member.error or member.passed_over) == (None, expected)
    assert peak < size / 2


def test_a_large_recording_is_loaded(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MOST_UNJUDGED_BYTES", 1000)
    data = save(tmp_path / "y", [np.tile(quake()[0], 20)], ["HNZ"], format="SAC").read_bytes()
    assert outcomes(tmp_path, tar_of({"a": data})) == {"a": data}
