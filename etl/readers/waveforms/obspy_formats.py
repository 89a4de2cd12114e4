"""What every use of ObsPy shares: its plugins, its errors and its warnings."""

import os
import re
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any, Literal

from sitelake.etl.locks import ONE_AT_A_TIME
from sitelake.etl.readers.content import Remark
from sitelake.lake.errors import InputError

_NEVER = {
    "PICKLE",  # Loading one runs code.
    "KNET",  # Ours is stricter.
    "CSS",  # These three name further files, which no hash of this one would cover.
    "NNSA_KB_CORE",
    "Q",
    "CSV",  # Tables go through our own table reader.
    "EVENTTXT",
    "ZMAP",
}
_KNOWN_BY_SIZE = {"SU", "WAV", "CYBERSHAKE"}
"""Their tests compare the header with the file's size."""
_ABOUT_CODE = (
    DeprecationWarning,
    PendingDeprecationWarning,
    FutureWarning,
    ImportWarning,
    ResourceWarning,
)
_HARMLESS = re.compile(
    "|".join(
        (
            "deprecat",
            "large file mode",
            "number of blockettes in fixed header",
            "fractional second",  # 10,000 ten-thousandths, rightly carried into the seconds
            "creating trace header",
            "unmatched raw value",  # a Kinemetrics recorder's trigger settings
            "many companies use custom defined SEG2",
            "permuted packet sequence",
            "calibration factor set to 0",  # We never apply it.
            "has version .*, ObsPy can (read|deal with)",
            "not a valid QuakeML URI",
            "but identical",  # a repeated blockette
            "more than one abbreviation dictionary",
            "clock drift",
            "data ellipse",
        )
    ),
    re.IGNORECASE,
)
_LOSS = re.compile(
    "(?i)integrity|unexpected end|not be (read|part)|corrupt|skip|last record only|dropp|discard"
    "|will be ignored|failed to parse"
)


@contextmanager
def as_file(data: bytes) -> Iterator[str]:
    """Some of ObsPy's plugins need a real file. It never bears the input's own name."""
    with tempfile.TemporaryDirectory(prefix="sitelake-") as folder:
        path = Path(folder, "input")
        path.write_bytes(data)
        yield str(path)


def detect(
    data: bytes, group: str, size: int = 0, wanted: Callable[[str], bool] = bool
) -> str | None:
    """The name of the ObsPy format in `group` (waveform, event or inventory) that claims the data.

    They may be only the first bytes of a file of `size` bytes.
    """
    from obspy.core.util.base import ENTRY_POINTS

    with as_file(data) as path, ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
        for name in filter(wanted, ENTRY_POINTS[group]):
            if name in _NEVER:
                continue
            claims = plugin(group, name, "isFormat")
            if size > len(data):
                os.truncate(path, size if name in _KNOWN_BY_SIZE else len(data))
            try:
                if claims(path):
                    return str(name)
            except Exception:  # A test that trips over foreign bytes has said no.
                continue
    return None


@cache
def plugin(group: str, format_name: str, function: str) -> Any:
    """ObsPy's own look-up parses its package's metadata anew for every file."""
    from obspy.core.util.base import ENTRY_POINTS

    offered = _entry_points(ENTRY_POINTS[group][format_name].dist)
    return offered.select(group=f"obspy.plugin.{group}.{format_name}")[function].load()


@cache
def _entry_points(distribution: Any) -> Any:
    return distribution.entry_points


@contextmanager
def obspy_errors(format_name: str) -> Iterator[list[Remark]]:
    """ObsPy raises bare exceptions, and only warns when it drops or alters data.

    The exceptions become InputErrors. The warnings are in the list once the block has ended.
    """
    remarks: list[Remark] = []
    with ONE_AT_A_TIME, warnings.catch_warnings(record=True, action="always") as caught:
        try:
            yield remarks
        except (InputError, MemoryError):
            raise
        except Exception as error:
            if isinstance(error, OSError) and error.errno:
                raise
            raise InputError(f"damaged {format_name}: {one_line(error)}") from error
    remarks.extend(_remarks(caught or (), format_name))


def utc(time: Any) -> datetime | None:
    """An ObsPy time as a datetime."""
    return None if time is None else time.datetime.replace(tzinfo=UTC)


def one_line(error: object) -> str:
    return " ".join(str(error).split())[:300] or type(error).__name__


def _remarks(caught: Iterable[warnings.WarningMessage], format_name: str) -> Iterator[Remark]:
    """A warning that is not known to be harmless is at least a doubt."""
    texts = (one_line(x.message) for x in caught if not issubclass(x.category, _ABOUT_CODE))
    for text in dict.fromkeys(texts):
        if not _HARMLESS.search(text):
            fate: Literal["rejected", "doubted"] = "rejected" if _LOSS.search(text) else "doubted"
            yield Remark(fate, "part", format_name, f"ObsPy warns: {text}")
