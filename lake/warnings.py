"""What a warning's code is, and how rows of table `warnings` are summed up."""

from dataclasses import dataclass
from enum import IntEnum

import polars as pl

CODES: dict[str, "Code"] = {}
"""Those of the modules that have been imported."""


class Gravity(IntEnum):
    WRONG = 0
    """Numbers are probably wrong."""
    DOUBTFUL = 1
    """Something was guessed or chosen, and numbers are wrong if that was."""
    MINOR = 2
    """Something is missing, or was put right."""


@dataclass(frozen=True)
class Code:
    name: str
    gravity: Gravity
    meaning: str

    def __post_init__(self) -> None:
        CODES[self.name] = self


def touching(warnings: pl.DataFrame, records: pl.DataFrame) -> pl.DataFrame:
    """Those that are about one of these records, or about its event or its station as a whole."""

    def among(name: str) -> pl.Expr:
        return pl.col(name).is_in(records[name].cast(pl.String).drop_nulls().implode())

    return warnings.filter(pl.coalesce(among("record_id"), among("station_id"), among("event_id")))


def by_code(warnings: pl.DataFrame) -> pl.DataFrame:
    """code, count and a first message, the gravest first."""
    gravities = {name: int(code.gravity) for name, code in CODES.items()}
    gravity = pl.col("code").replace_strict(gravities, default=0, return_dtype=pl.Int32)
    subject = pl.coalesce("record_id", "station_id", "event_id", "path")
    return (
        warnings.sort(subject, "message")
        .group_by("code")
        .agg(
            count=pl.len(),
            message=pl.concat_str(subject, "message", separator=": ", ignore_nulls=True).first(),
        )
        .sort(gravity, "code")
    )


def summary_lines(warnings: pl.DataFrame) -> list[str]:
    return [
        f"Warning {code}: {message}" + (f" (and {count - 1:,} more)" if count > 1 else "")
        for code, count, message in by_code(warnings).iter_rows()
    ]
