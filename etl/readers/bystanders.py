"""The files that lie beside data and are none: plots, videos, scripts and so on."""

import re
from collections.abc import Mapping
from zipfile import ZipFile

from sitelake.etl.readers.content import PassedOver
from sitelake.etl.readers.tables.workbooks import OTHER_KIND
from sitelake.lake.errors import InputError


def _compiled(patterns: Mapping[str, bytes]) -> dict[str, re.Pattern[bytes]]:
    return {kind: re.compile(pattern, re.DOTALL) for kind, pattern in patterns.items()}


_SIGNATURES = _compiled(
    {
        "a picture": rb"\x89PNG|GIF8[79]a|\xff\xd8\xff[\xc0-\xfe]|II\*\0|MM\0\*|RIFF....WEBP|8BPS\0"
        rb"|BM....\0{4}..\0\0[\x0c-\x7c]\0{3}|\0...ftyp(?:hei|mif|avif)|%!(?:PS|\r|\n)",
        "a video": rb"\0...(?:ftyp|moov|mdat|wide)|RIFF....AVI |\x1aE\xdf\xa3|\0\0\x01[\xba\xb3]"
        rb"|0&\xb2u\x8ef\xcf\x11|FLV\x01|(?:G[\0@\x1f].{186}){4}|(?:....G[\0@\x1f].{186}){4}",
        "a sound recording": rb"ID3[\x02-\x04]\0|OggS\0|fLaC",
        "a document": rb"%PDF|\{\\rtf",
        "a database": rb"SQLite format 3\0|.{8}DUCK.\0{7}|\0\x01\0\0Standard (?:Jet|ACE)|PAR1\x15",
        "a program": rb"\x7fELF|MZ[\x90Px]\0|[\xce\xcf]\xfa\xed\xfe|\xca\xfe\xba\xbe|\0asm",
        "a map layer": rb"\0\0\x27\x0a\0{20}",
    }
)
_MARKUP = rb"(?:\xef\xbb\xbf)?\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*)*+<(?:!doctype\s+)?"
_LOOKS = _compiled(
    {
        "JSON": rb'(?:\xef\xbb\xbf)?\s*(?:\{\s*["}]|\[\s*(?:[\[\]{"]|-?[\d.]+\s*,))',
        "a script": rb"#! ?/|(?i:@echo off)|(?:#[^\n]*\n|\s)*+(?:import [\w.]+|from [\w.]+ import )",
        "a web page": rb"(?i)" + _MARKUP + rb"html\b",
        "a picture": rb"(?i)" + _MARKUP + rb"svg\b",
        "a map layer": rb"(?i)" + _MARKUP + rb"(?:kml|gpx|qgis)\b",
    }
)
_NAMES = {
    "a document": r"^(?:readme|licen[cs]e|copying|citation|changelog)"
    r"|\.(?:md|rst|tex|bib|html?|docx?|pptx?)$",
    "a log": r"\.log$",
    "a script": r"\.(?:py|pyc|m|r|jl|sh|bat|ps1|pl|js|css|sql|c|h|cpp|f|f90|gmt)$|^makefile$",
    "settings": r"\.(?:toml|ya?ml|ini|cfg|conf)$",
    "a list of checksums": r"\.(?:md5|sha\d+)$|^(?:md5|sha\d+)sums?(?:\.txt)?$",
    "a picture": r"\.(?:svg|e?ps)$",
    "a map layer": r"\.(?:kml|prj|dbf|cpg)$",
}
_NAME_PATTERNS = {kind: re.compile(pattern) for kind, pattern in _NAMES.items()}


def by_signature(head: bytes) -> str | None:
    """What a file is, if its first bytes leave no doubt."""
    return next((kind for kind, pattern in _SIGNATURES.items() if pattern.match(head)), None)


def by_look(head: bytes) -> str | None:
    """What a text is, unless a reader knows it."""
    return next((kind for kind, pattern in _LOOKS.items() if pattern.match(head)), None)


def by_name(path: str) -> str | None:
    """What a file is, unless a reader knows it."""
    name = path[max(map(path.rfind, "/\\!")) + 1 :].lower()
    return next((kind for kind, pattern in _NAME_PATTERNS.items() if pattern.search(name)), None)


def check_not_office(archive: ZipFile) -> None:
    """Office files are zip archives. Of them only a workbook may have been meant as input."""
    names = archive.namelist()
    if "[Content_Types].xml" in names:
        workbook = not any(name.startswith(("word/", "ppt/")) for name in names)
    elif "mimetype" in names and "content.xml" in names:
        with archive.open("mimetype") as file:
            workbook = b"spreadsheet" in file.read(100)
    else:
        return
    raise InputError(OTHER_KIND) if workbook else PassedOver("a document")
