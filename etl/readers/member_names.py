"""The names in archives, which seldom state their encoding."""

import re
from collections.abc import Sequence
from zipfile import ZipInfo

_UTF8_FLAG = 0x800
_LETTER = "[\u3041-\u30ff\u4e00-\u9fff]"
_JAPANESE = re.compile(
    # An accented letter and its neighbour can pass for a kanji, but then lie within a Latin word.
    f"(?<![A-Za-z]){_LETTER}{{2}}|{_LETTER}{{2}}(?![a-z])|(?<![A-Za-z]){_LETTER}(?![A-Za-z])"
    "|[\uff66-\uff9f]{3}"
)


def zip_names(entries: Sequence[ZipInfo]) -> list[str]:
    """UTF-8 where a name can be that; else Shift-JIS if the names are Japanese; else cp437."""
    raw = [
        x.orig_filename.encode("utf-8" if x.flag_bits & _UTF8_FLAG else "cp437") for x in entries
    ]
    legacy = b"/".join(name for name in raw if _decoded(name, "utf-8") is None)
    encoding = "cp932" if _is_japanese(legacy) else "cp437"
    return [_decoded(name, "utf-8") or name.decode(encoding) for name in raw]


def tar_name(name: str) -> str:
    """`tarfile` gives the bytes that are not UTF-8 as surrogates."""
    raw = name.encode(errors="surrogateescape")
    return raw.decode("cp932") if _decoded(raw, "utf-8") is None and _is_japanese(raw) else name


def _is_japanese(raw: bytes) -> bool:
    return bool(_JAPANESE.search(_decoded(raw, "cp932") or ""))


def _decoded(raw: bytes, encoding: str) -> str | None:
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        return None
