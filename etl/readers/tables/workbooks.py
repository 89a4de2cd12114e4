"""An .xlsx workbook's sheets as the text of tables, so that they are read by the same rules."""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import polars as pl

from sitelake.etl.readers.tables.values import decimal_mark_in
from sitelake.lake.errors import InputError

ZIP = b"PK\x03\x04"
OTHER_KIND = "this workbook is not .xlsx; save it as .xlsx or CSV"

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_DAY_ZERO = r"^(?:1899-12-3[01]|1904-01-01) (\d\d:\d\d:\d\d[.\d]*)$"
"""A cell that holds only a time of day comes with the day from which the workbook counts."""
_DATE_TIME = r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d"


def is_workbook(data: bytes) -> bool:
    """Any other zip archive has been unpacked before it gets here."""
    return data.startswith((ZIP, _OLD_OFFICE))


def is_xlsx(names: Sequence[str]) -> bool:
    return "xl/workbook.xml" in names


@lru_cache(maxsize=1)  # Each kind of table tries each sheet.
def sheets(data: bytes) -> dict[str, bytes | None]:
    """Each sheet that holds anything as CSV, a line to a row. One that is hidden is None."""
    import fastexcel

    if not data.startswith(ZIP):
        raise InputError(OTHER_KIND)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if not is_xlsx(archive.namelist()):
                raise InputError(OTHER_KIND)
            if damaged := archive.testzip():  # fastexcel stops reading before the checksum.
                raise zipfile.BadZipFile(f"{damaged} fails its checksum")
        book = fastexcel.read_excel(data)
        found = {name: _sheet(book, name) for name in book.sheet_names}
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,
        ValueError,
        fastexcel.FastExcelError,
    ) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"damaged workbook: {cause}; save it again") from None
    return {name: text for name, text in found.items() if text != b""}


def shows_percent(data: bytes) -> bool:
    """Whether some cell is formatted so that 0.05 shows as 5%."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    own = re.findall(rb'<numFmt (?=[^>]*formatCode="[^"]*%)[^>]*numFmtId="(\d+)"', styles)
    used = re.findall(rb'<xf [^>]*numFmtId="(\d+)"', styles.partition(b"<cellXfs")[2])
    return bool({b"9", b"10", *own} & set(used))


def _sheet(book: Any, name: str) -> bytes | None:
    """Every cell is loaded as text, since a column's guessed type would blank the cells of another."""
    texts, numbers = (
        book.load_sheet(name, header_row=None, skip_rows=0, dtypes=x) for x in ("string", "float")
    )
    if texts.visible != "visible":
        return None
    if not texts.width:
        return b""
    batch, errors = texts.to_arrow_with_errors()
    columns = pl.DataFrame(batch).get_columns()
    for error in errors.errors if errors else ():
        row, place = error.position
        columns[place].scatter(row, "#N/A" if "(NA)" in error.detail else "#VALUE!")
    commas = any(decimal_mark_in(x) == "," for c in columns for x in c.filter(c.str.contains(",")))
    pairs = zip(columns, numbers.to_polars().get_columns(), strict=True)
    cells = pl.DataFrame([_dated(_exact(*pair, commas)) for pair in pairs])
    cells = cells.select(pl.all().str.replace_all(r"\s*[\r\n]\s*", " "))
    text = cells.write_csv(include_header=False)
    return ("\ufeff" + text).encode() if text.strip(', \n"') else b""


def _exact(texts: pl.Series, numbers: pl.Series, commas: bool) -> pl.Series:
    """As text a number has only nine decimals. Where others are typed with commas, 1.234 gets a 0."""
    rounded = (texts.cast(pl.Float64, strict=False) != numbers).fill_null(False)
    texts = numbers.round_sig_figs(15).cast(pl.String).zip_with(rounded, texts).alias(texts.name)
    return texts.str.replace(r"^(-?\d+\.\d{3})$", "${1}0") if commas else texts


def _dated(texts: pl.Series) -> pl.Series:
    """A column of days has no midnights, and one of times no day."""
    texts = texts.str.replace(_DAY_ZERO, "$1")
    if texts.filter(texts.str.contains(_DATE_TIME)).str.ends_with(" 00:00:00").all():
        return texts.str.replace(r"^(\d{4}-\d\d-\d\d) 00:00:00$", "$1")
    return texts
