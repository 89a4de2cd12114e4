"""What the decisions leave out, and what they doubt."""

import polars as pl

from sitelake.lake.warnings import Code

_DOUBT = "doubt:"
WARNING = dict.fromkeys(
    ("code", "message", "path", "record_id", "event_id", "station_id"), pl.String
)
UNUSED = dict.fromkeys(("source_hash", "kind", "name", "reason"), pl.String)
REJECT = dict.fromkeys(("path", "stage", "reason"), pl.String)


def doubted(rows: pl.DataFrame, code: Code, when: pl.Expr, message: pl.Expr | str) -> pl.DataFrame:
    """Note a doubt in a column. It goes with the rows, and becomes a warning if a record uses them."""
    if not rows.select(when.any()).item():
        return rows
    name = f"{_DOUBT}{code.name}:{rows.width}"
    text = pl.lit(message) if isinstance(message, str) else message
    return rows.with_columns(pl.when(when).then(text).alias(name))


def shown(value: str | pl.Expr, digits: int = 4) -> pl.Expr:
    """A number for a message; `unknown` for NULL, which would blank the whole message."""

    def texts(numbers: pl.Series) -> pl.Series:
        known = {x: f"{x:.{digits}g}" for x in numbers.drop_nulls().unique()}
        return numbers.replace_strict(known, default="unknown", return_dtype=pl.String)

    number = pl.col(value) if isinstance(value, str) else value
    return number.cast(pl.Float64).map_batches(texts, pl.String, is_elementwise=True)


class Findings:
    def __init__(self) -> None:
        self.warnings = pl.DataFrame(schema=WARNING)
        self.unused = pl.DataFrame(schema=UNUSED)
        self.rejects = pl.DataFrame(schema=REJECT)
        self.set_aside = pl.DataFrame(schema={"waveform_id": pl.String, "reason": pl.String})
        """Why stretches are in no record. Their trace is unused if none of its stretches is in one."""

    def warn(self, code: Code, rows: pl.DataFrame, message: pl.Expr | str) -> None:
        """A warning for each row, about the path, record, event or station that the row has."""
        if len(rows):
            text = pl.lit(message) if isinstance(message, str) else message
            self._add(rows.with_columns(code=pl.lit(code.name), message=text))

    def warn_of_doubts(self, rows: pl.DataFrame) -> None:
        """One for each record and doubt, however many of the record's pieces have it."""
        for name in rows.columns:
            if name.startswith(_DOUBT):
                records = rows.drop_nulls(name).group_by("record_id", "event_id", "station_id")
                self._add(records.agg(message=pl.col(name).min(), code=pl.lit(name.split(":")[1])))

    def leave(self, kind: str, rows: pl.DataFrame, name: pl.Expr, reason: pl.Expr | str) -> None:
        if len(rows):
            text = pl.lit(reason) if isinstance(reason, str) else reason
            unused = rows.select("source_hash", kind=pl.lit(kind), name=name, reason=text)
            self.unused = pl.concat([self.unused, unused])

    def leave_pieces(self, pieces: pl.DataFrame, reason: pl.Expr | str, path: str = "") -> None:
        """With the column to give as `path`, they are rejected too."""
        if len(pieces):
            pieces = pieces.with_columns(
                reason=pl.lit(reason) if isinstance(reason, str) else reason
            )
            self.set_aside = pl.concat([self.set_aside, pieces.select("waveform_id", "reason")])
            if path:
                self.reject("record", pieces.select(path=path, reason="reason"))

    def reject(self, stage: str, rows: pl.DataFrame) -> None:
        rows = rows.select("path", stage=pl.lit(stage), reason="reason")
        self.rejects = pl.concat([self.rejects, rows]).unique()

    def _add(self, rows: pl.DataFrame) -> None:
        known = rows.select(name for name in WARNING if name in rows.columns).unique()
        self.warnings = pl.concat([self.warnings, known], how="diagonal_relaxed")
