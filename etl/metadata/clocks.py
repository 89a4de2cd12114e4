"""From the time that a recorder's clock showed to UTC."""

from datetime import datetime, timedelta

import polars as pl

from sitelake.etl import warnings
from sitelake.etl.metadata.findings import Findings
from sitelake.etl.readers.content import ZONED
from sitelake.etl.readers.tables.values import parse_zone
from sitelake.etl.spans import SECOND
from sitelake.lake.errors import InputError

ZONED_FORMATS = ("NIED", "JMA", "ESM", "AFAD", "ASA", "COSMOS", "CSMIP", "CWB", "GeoNet", "SMC")
"""Their zone is part of the format, and their readers have given UTC."""
_ZONED = pl.col("format").str.extract(r"^(\S+)").is_in([*ZONED_FORMATS, ZONED])
_SAMPLE_TIMES = ("start_time", "end_time", "file_start", "p_time", "s_time")


def check_zone(text: str) -> None:
    try:
        parse_zone(text)
    except ValueError:
        raise InputError(
            f"--timezone {text} is no zone; write it as +09:00, JST or Europe/Rome"
        ) from None


def in_utc(pieces: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """Apply --timezone, as it stood when each file began. It holds for the header's origin too."""
    key = ["given_timezone", "file_start"]
    marked = pieces.drop_nulls("given_timezone")
    if marked.is_empty():
        return pieces
    local = marked.filter(~_ZONED)
    if local.is_empty():
        findings.warn(
            warnings.OVERRIDE_UNUSED,
            marked.sort("path").head(1).select("path", "format"),
            pl.format("--timezone was not applied: {} files have a zone of their own", "format"),
        )
    starts = local.select(key).unique()
    shifts = pl.Series("shift", [-_ahead(*row) for row in starts.iter_rows()], pl.Int64)
    pieces = pieces.join(starts.with_columns(shifts), on=key, how="left", maintain_order="left")
    shift = pl.when(~_ZONED).then("shift").fill_null(0)
    return pieces.with_columns(pl.col(*_SAMPLE_TIMES, "event_origin_time") + shift).drop("shift")


def corrected(pieces: pl.DataFrame) -> pl.DataFrame:
    """Apply the overrides' offsets. An origin comes from a catalogue, not from the recorder's clock."""
    shift = (pl.col("user_clock_offset_s").fill_null(0) * SECOND).round().cast(pl.Int64)
    return pieces.with_columns(pl.col(_SAMPLE_TIMES) + shift)


def _ahead(zone: str, shown: int) -> int:
    time = datetime(1970, 1, 1) + timedelta(microseconds=shown)
    return round((parse_zone(zone).utcoffset(time) or timedelta()).total_seconds()) * SECOND
