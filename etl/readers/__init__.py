"""Recognise a file by its first bytes, then read it with that format's reader and no other."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

from sitelake.etl.readers import bystanders
from sitelake.etl.readers.content import Content, PassedOver, Remark, Told
from sitelake.etl.readers.metadata import inventories, pole_zero, win
from sitelake.etl.readers.metadata.events import read_obspy_events
from sitelake.etl.readers.tables import catalogues, hypo71, overrides, sheets, workbooks, zmap
from sitelake.etl.readers.tables import stations as station_tables
from sitelake.etl.readers.tables.exports import pass_over_exports
from sitelake.etl.readers.tables.table import NotThisTable
from sitelake.etl.readers.text import decode
from sitelake.etl.readers.waveforms import (
    agencies,
    asdf,
    jma,
    miniseed,
    miniseed3,
    nied,
    packed,
    peer,
    plain,
    sac,
    saf,
    streams,
)
from sitelake.etl.readers.waveforms.obspy_formats import detect, one_line
from sitelake.etl.readers.waveforms.rows import could_be_rows
from sitelake.lake.errors import InputError

Reader = Callable[[bytes], Content]

HEAD_BYTES = 1024
JUDGED_BYTES = 256 << 10
"""No more than this is looked at to tell what a file is."""
UNKNOWN = "not a known format of waveforms, events, picks or stations"

_TRY_COLUMNS = "; if its numbers are a recording, give --columns"
_OPENING_BYTES = 16_384
_NOTHING = Told()
_OWN_FORMATS = {"NIED": nied, "JMA": jma, "SAF": saf, "PEER": peer}
_TABLES: dict[str, Reader] = {
    "picks": catalogues.read_pick_table,
    "events": catalogues.read_event_table,
    "stations": station_tables.read_station_table,
    "overrides": overrides.read_override_table,
}
_POSITIONED = partial(station_tables.read_station_table, layout=station_tables.POSITIONED)
_FOUND_TABLES: Sequence[Reader] = (
    partial(overrides.read_override_table, layout=overrides.FOUND),
    _TABLES["picks"],
    _POSITIONED,
    _TABLES["events"],
)
_GROUPS = ("inventory", "event")
_UNSIGNED = {"HYPODDPHA", "NDK", "NORDIC", "SCARDEC"}
"""Event formats that ObsPy knows only by the shape of a line, which a user's table may share."""
_XML = re.compile(r"\s*<[?!\w]")
_XML_ROOT = re.compile(r"<(?:\w+:)?(?:FDSNStationXML|quakeml|seiscomp|inventory|xseed)\b")
_SEED_VOLUME = re.compile(rb"\d{6}V[ *]0[01]\d")
_SEED_STATION = re.compile(rb"\d{6}S[ *]")
_MARKDOWN_TABLE = re.compile(rb"\| ?:?---")


def read_any(data: bytes, told: Told = _NOTHING) -> Content:
    """Read waveforms or metadata of any known format."""
    if not data:
        raise InputError("the file is empty; download it again")
    head = data[:JUDGED_BYTES]
    with _as_input_error():
        if workbooks.is_workbook(head):
            return _read_found_workbook(data, told)
        if read := _signed(head, len(data), told):
            return read(data)
        pass_over_exports(head)
        for read in _FOUND_TABLES:
            try:
                return _read_table(read, data)
            except NotThisTable:
                continue
        if not told.columns and (read := _unsigned(head, len(data))):
            return read(data)
        if kind := bystanders.by_signature(head) or bystanders.by_look(head[:HEAD_BYTES]):
            raise PassedOver(kind)
        if told.columns:
            return plain.read(data, told)
    raise InputError(UNKNOWN + _TRY_COLUMNS * could_be_rows(head))


def read_metadata(data: bytes, kind: str, told: Told = _NOTHING) -> Content:
    """Read a file that was given as `events`, `picks`, `stations` or `overrides`."""
    head, group = data[:JUDGED_BYTES], {"stations": "inventory", "overrides": ""}.get(kind, "event")
    with _as_input_error():
        if workbooks.is_workbook(head):
            if kind == "stations":  # A sheet of picks has a column of stations too.
                with suppress(NotThisTable):
                    return _read_workbook(data, [_POSITIONED])
            return _read_workbook(data, [_TABLES[kind]])
        if group and (read := _signed_metadata(head, len(data), [group], told)):
            try:
                return read(data)
            except _OtherXml:
                pass
        try:
            return _read_table(_TABLES[kind], data)
        except NotThisTable:
            if group == "event" and (read := _unsigned(head, len(data))):
                return read(data)
            raise


def is_input(head: bytes, size: int, suspect: bool = False) -> bool:
    """Whether `read_any` knows a file of `size` bytes that begins so.

    A suspect, such as a README, may mention a table's columns, so it must also read as one.
    """
    if _signed(head, size, _NOTHING) or _unsigned(head, size, suspect):
        return True
    if suspect and _MARKDOWN_TABLE.search(head):
        return False
    for read in _FOUND_TABLES:
        try:
            content = read(_whole_lines(head, size))
        except NotThisTable:
            continue
        except InputError:
            return not suspect
        n_rejected = sum(x.fate == "rejected" for x in content.remarks)
        return not suspect or n_rejected < sum(map(len, content.tables.values()))
    return False


def unforeseen(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory to read it; split it, or use fewer workers"
    return f"cannot be read: {type(error).__name__}: {one_line(error)}"


class _OtherXml(InputError):
    """XML that is not of the kind wanted."""


@contextmanager
def _as_input_error() -> Iterator[None]:
    """Damage that no reader foresaw must still cost only its own file. A full disk is no damage."""
    try:
        yield
    except Exception as error:
        if isinstance(error, InputError) or (isinstance(error, OSError) and error.errno):
            raise
        raise InputError(unforeseen(error)) from error


def _signed(head: bytes, size: int, told: Told) -> Reader | None:
    """The reader of a format that has a signature."""
    opening = head[:HEAD_BYTES]
    if packed.recognises(opening):
        return packed.read
    for name, reader in _OWN_FORMATS.items():
        if reader.recognises(opening):
            return lambda data: Content(name, "waveforms", reader.read(data))
    if _SEED_VOLUME.match(head):
        return _read_seed
    if head.startswith(miniseed3.SIGNATURE):
        return miniseed3.read
    if asdf.recognises(head):
        return partial(asdf.read, told=told)
    if miniseed.recognises(head):
        return miniseed.read
    if read := agencies.reader_of(head):
        return read
    if sac.is_alphanumeric(head):
        return partial(sac.read, format_name="SACXY")
    if found := detect(head, "waveform", size, lambda name: name != "MSEED"):
        return partial(sac.read if found.startswith("SAC") else streams.read, format_name=found)
    return _signed_metadata(head, size, _GROUPS, told)


def _signed_metadata(head: bytes, size: int, groups: Sequence[str], told: Told) -> Reader | None:
    if _SEED_VOLUME.match(head):
        return _read_seed if "inventory" in groups else None
    if _XML.match(decode(head[:HEAD_BYTES])):  # ObsPy parses all of it to tell what it is.
        return partial(_read_xml, groups=groups) if _XML_ROOT.search(decode(head)) else None
    lines = _whole_lines(head, size)
    if read := _by_opening(decode(lines[:_OPENING_BYTES]), groups, told):
        return read
    if "inventory" in groups and (name := detect(_tidied(lines), "inventory")):
        return lambda data: inventories.read_inventory(_tidied(data), name)
    if "event" in groups and (found := detect(lines, "event", wanted=lambda x: x not in _UNSIGNED)):
        return lambda data: read_obspy_events(data, found)
    return None


def _by_opening(text: str, groups: Sequence[str], told: Told) -> Reader | None:
    known: list[tuple[str, Callable[[str], object], Reader]] = [
        ("inventory", pole_zero.SIGNATURE.match, partial(pole_zero.read, told=told)),
        ("inventory", win.SIGNATURE.match, win.read),
        ("event", hypo71.is_summary, hypo71.read_summary),
        ("event", hypo71.is_phases, hypo71.read_phases),
    ]
    text = re.sub(r"\A\s*\n", "", text)
    return next((read for group, knows, read in known if group in groups and knows(text)), None)


def _unsigned(head: bytes, size: int, suspect: bool = False) -> Reader | None:
    if not suspect and zmap.recognises(decode(head[:_OPENING_BYTES])):
        return zmap.read
    name = detect(_whole_lines(head, size), "event", wanted=_UNSIGNED.__contains__)
    return (lambda data: read_obspy_events(data, name)) if name else None


def _read_xml(data: bytes, groups: Sequence[str]) -> Content:
    for group in groups:
        if name := detect(data, group):
            events = group == "event"
            return (read_obspy_events if events else inventories.read_inventory)(data, name)
    raise _OtherXml(f"this XML is cut, damaged, or {UNKNOWN}")


def _read_seed(data: bytes) -> Content:
    """A volume's control headers, and its records unless it is dataless. Neither costs the other."""
    if (start := miniseed.first_record(data)) is None:
        return inventories.read_inventory(data, "SEED")
    if not _SEED_STATION.search(data, 0, start):
        return miniseed.read(data, start)
    parts, remarks = [], []
    for name, read in (
        ("the data records", partial(miniseed.read, data, start)),
        ("the station headers", partial(inventories.read_inventory, data[:start], "SEED")),
    ):
        try:
            with _as_input_error():
                parts.append(read())
        except PassedOver as reason:
            remarks.append(Remark("unused", "part", name, str(reason)))
        except InputError as error:
            remarks.append(Remark("rejected", "part", name, str(error)))
    if not parts:
        raise InputError("; ".join(f"{x.name}: {x.reason}" for x in remarks))
    remarks += [remark for part in parts for remark in part.remarks]
    return replace(parts[0], format="SEED", tables=parts[-1].tables, remarks=remarks)


def _read_workbook(data: bytes, readers: Sequence[Reader]) -> Content:
    """Each reader takes a sheet, if there is one of its kind."""
    parts: dict[str, Content] = {}
    refusals: list[InputError] = []
    for read in readers:
        try:
            name, parts[name] = sheets.read_sheet(data, read, parts)
        except (NotThisTable, PassedOver) as refusal:
            refusals.append(refusal)
    if not parts:
        raise next((x for x in refusals if isinstance(x, PassedOver)), refusals[0])
    several = len(workbooks.sheets(data)) > 1
    remarks = [
        replace(x, name=f"{name}: {x.name}") if several else x
        for name, part in parts.items()
        for x in part.remarks
    ]
    tables = {name: rows for part in parts.values() for name, rows in part.tables.items()}
    return replace(
        [*parts.values()][-1], tables=tables, remarks=remarks + sheets.unread(data, parts)
    )


def _read_found_workbook(data: bytes, told: Told) -> Content:
    def unless_exported(read: Reader, text: bytes) -> Content:
        pass_over_exports(text)
        return read(text)

    try:
        return _read_workbook(data, [partial(unless_exported, x) for x in _FOUND_TABLES])
    except NotThisTable:
        if not told.columns:
            raise InputError(UNKNOWN) from None
    return _read_workbook(data, [partial(plain.read, told=told)])


def _read_table(read: Reader, data: bytes) -> Content:
    """A long file is decoded only if its first lines hold the table's header."""
    if len(data) > JUDGED_BYTES:
        try:
            read(_whole_lines(data[:JUDGED_BYTES], len(data)))
        except NotThisTable:
            raise
        except InputError:
            pass  # The whole table may settle what its first lines leave in doubt.
    return read(data)


def _whole_lines(head: bytes, size: int) -> bytes:
    """A character that is cut in two would hide the encoding. UTF-16 and UTF-32 are cut evenly."""
    if size <= len(head) or b"\0" in head[:HEAD_BYTES]:
        return head
    return head[: max(head.rfind(b"\n"), head.rfind(b"\r")) + 1] or head


def _tidied(data: bytes) -> bytes:
    """RESP or FDSN text as ObsPy needs it: UTF-8 with no mark, and no empty line."""
    return "".join(f"{line}\n" for line in decode(data).split("\n") if line.strip()).encode()
