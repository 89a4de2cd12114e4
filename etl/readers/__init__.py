"""Recognise a file by its content, then read it with that format's reader and no other."""

from collections.abc import Callable
from functools import partial

from sitelake.etl.readers.content import Content
from sitelake.etl.readers.metadata import events, inventories
from sitelake.etl.readers.tables import catalogues
from sitelake.etl.readers.tables import stations as station_tables
from sitelake.etl.readers.tables.table import NotThisTable
from sitelake.etl.readers.waveforms import esm, jma, nied, obspy_formats, peer, saf
from sitelake.lake.errors import InputError

HEAD_BYTES = 1024
_OWN_FORMATS = {"NIED": nied, "JMA": jma, "SAF": saf, "PEER": peer, "ESM": esm}
_TABLES: dict[str, Callable[[bytes], Content]] = {
    "picks": catalogues.read_pick_table,
    "events": catalogues.read_event_table,
    "stations": station_tables.read_station_table,
}
_OBSPY_METADATA = {"event": events.read_obspy_events, "inventory": inventories.read_inventory}
_PICTURES = (b"%!", b"%PDF", b"\x89PNG", b"GIF8", b"\xff\xd8\xff")
_DOCUMENTS = (".md", ".html", ".htm", ".svg", ".kml", ".kmz", ".docx", ".log", ".toml")


def is_bystander(name: str, head: bytes) -> bool:
    """Whether a file is a plot or a document, such as downloads hold beside their data."""
    name = name.replace("\\", "/").rpartition("/")[2].lower()
    return head.startswith(_PICTURES) or name.endswith(_DOCUMENTS) or name.startswith("readme")


def read_any(data: bytes) -> Content:
    """Read waveforms or metadata of any known format."""
    head = data[:HEAD_BYTES]
    if not data:
        raise InputError("the file is empty; download it again")
    for format_name, reader in _OWN_FORMATS.items():
        if reader.recognises(head):
            return Content(format_name, "waveforms", reader.read(data))
    if obspy_formats.is_miniseed(head):
        return Content("MSEED", "waveforms", obspy_formats.read(data, "MSEED"))
    if content := _read_obspy_metadata(data, "inventory") if head[6:7] == b"V" else None:
        return content  # dataless SEED, which the miniSEED reader would claim
    if name := obspy_formats.detect(data, "waveform"):
        return Content(name, "waveforms", obspy_formats.read(data, name))
    positioned = partial(station_tables.read_station_table, layout=station_tables.POSITIONED)
    for read in (_TABLES["picks"], positioned, _TABLES["events"]):
        try:
            return read(data)
        except NotThisTable:
            continue
    for group in ("inventory", "event"):
        if content := _read_obspy_metadata(data, group):
            return content
    raise InputError("not a known format of waveforms, events, picks or stations")


def read_metadata(data: bytes, kind: str) -> Content:
    """Read a file that was given as `events`, `picks` or `stations`."""
    group = "inventory" if kind == "stations" else "event"
    if data.lstrip()[:1] == b"<" and (content := _read_obspy_metadata(data, group)):
        return content
    try:
        return _TABLES[kind](data)
    except NotThisTable:
        if content := _read_obspy_metadata(data, group):
            return content
        raise


def _read_obspy_metadata(data: bytes, group: str) -> Content | None:
    name = obspy_formats.detect(data, group)
    return _OBSPY_METADATA[group](data, name) if name else None
