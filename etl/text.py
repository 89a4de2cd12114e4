"""Bytes to text, whichever way an editor or a spreadsheet saved them."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_JAPANESE = re.compile("[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]")
_JAPANESE_INSIDE_A_WORD = re.compile("[A-Za-z][\u4e00-\u9fff][a-z]|[a-z][\u4e00-\u9fff](?![^ -~])")


def decode(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32, Shift-JIS or Windows-1252, with every line ending as `\\n`."""
    text = _decode(data).lstrip("\ufeff").rstrip("\x1a")
    return re.sub("\r+\n|\r", "\n", text) if "\r" in text else text


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    head = data[:200]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > 0.35 * len(head) and 0 not in head[1 - offset :: 2]:
            return data.decode(encoding, "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        pass
    try:
        text = data.decode("cp932")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
    # An accented letter and its neighbour can pass for one kanji, and ° for a half-width kana.
    japanese = _JAPANESE.search(text) or b"\x81\x8b" in data
    return text if japanese and not _JAPANESE_INSIDE_A_WORD.search(text) else data.decode("latin-1")
