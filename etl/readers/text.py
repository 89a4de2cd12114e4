"""Bytes to text, whichever way an editor or a spreadsheet saved them."""

import codecs
import re

from sitelake.lake.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_JAPANESE = re.compile("[°\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]")
_HALF_WIDTH_KANA = re.compile("[\uff61-\uff9f]")
_JAPANESE_INSIDE_A_WORD = re.compile("[A-Za-z][\u4e00-\u9fff][a-z]|[a-z][\u4e00-\u9fff](?![^ -~])")


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32, Shift-JIS or Windows-1252, with every line ending as `\\n`."""
    text = data.decode(_encoding(data), "replace").lstrip("\ufeff").rstrip("\x1a")
    text = text.replace("\xa0", " ")  # as in text copied from a web page
    return re.sub("\r+\n|\r", "\n", text) if "\r" in text else text


def check_encoding(data: bytes) -> None:
    """Refuse a damaged character, or another code page, which would come out as a run of accents."""
    text = decode(data)
    garbled = "[^\0-\x7f]{4,}|\ufffd" if _encoding(data) == "cp1252" else "\ufffd"
    if found := re.search(garbled, text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"line {line} is in an unknown code page; save the file as UTF-8")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > 0.35 * len(head) and 0 not in head[1 - offset :: 2]:
            return encoding
    if data.isascii():
        return "utf-8"
    as_utf8 = data.decode("utf-8", "replace")
    if 3 * as_utf8.count("\ufffd") < len(re.findall("[^\0-\x7f]", as_utf8)):
        return "utf-8"
    try:
        text = data.decode("cp932")
    except UnicodeDecodeError:
        return "cp1252"
    # An accented letter and its neighbour can pass for a kanji, and other scripts for half-width kana.
    japanese = len(_JAPANESE.findall(text)) > len(_HALF_WIDTH_KANA.findall(text)) / 2
    return "cp932" if japanese and not _JAPANESE_INSIDE_A_WORD.search(text) else "cp1252"
