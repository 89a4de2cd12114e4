"""The user's last word: which rows of `overrides` hold for each piece of a stretch."""

import re

import polars as pl

from sitelake.etl.metadata.findings import Findings
from sitelake.etl.spans import split
from sitelake.lake.tables import TABLES

SETTINGS = TABLES["overrides"].schema.names[5:]
_NAMED_BY = ["source_hash", "station_id", "location", "channel"]
_PARTING = r"[/\\!]"


def with_overrides(
    pieces: pl.DataFrame, rows: pl.DataFrame, sources: pl.DataFrame, findings: Findings
) -> pl.DataFrame:
    """Add each setting as `user_NAME`. A later row prevails, cell by cell."""
    rows = rows.sort("rank", "line").with_row_index("override")
    if rows.is_empty():
        return pieces.with_columns(
            pl.lit(None, rows.schema[x]).alias(f"user_{x}") for x in SETTINGS
        )
    names = _names(pieces, sources)
    matches = pl.concat(
        _matching(names, pattern).with_columns(override=pl.lit(number, pl.UInt32))
        for number, pattern in enumerate(rows["match"])
    ).join(
        rows.select("override", "since", "until", pl.col(SETTINGS).name.prefix("user_")),
        on="override",
    )
    # All of a station's channels are cut alike, so that its records can be.
    station = pl.col("station_id").fill_null("").alias("recorded_as")
    cuts = pl.concat(matches.select(station, time=end) for end in ("since", "until"))
    pieces = split(pieces.with_columns(station), cuts, "recorded_as").with_row_index("piece")
    middle = (pl.col("start_time") + pl.col("end_time")) // 2
    holding = (
        pieces.select("piece", *_NAMED_BY, middle.alias("time"))
        .join(matches, on=_NAMED_BY, nulls_equal=True)
        .filter(
            (pl.col("since") <= pl.col("time")).fill_null(True),
            (pl.col("time") < pl.col("until")).fill_null(True),
        )
    )
    _name_the_idle(rows, matches, holding, findings)
    settings = (
        holding.sort("override").group_by("piece").agg(pl.col("^user_.*$").drop_nulls().last())
    )
    return pieces.join(settings, on="piece", how="left", maintain_order="left").drop(
        "piece", "recorded_as"
    )


def _names(pieces: pl.DataFrame, sources: pl.DataFrame) -> pl.DataFrame:
    station = pl.col("station_id").fill_null("")
    full = pl.when(station.str.contains(".", literal=True)).then(station).otherwise("." + station)
    return (
        pieces.select(_NAMED_BY)
        .unique()
        .join(sources.select("source_hash", "path"), on="source_hash")
        .with_columns(
            seed_id=pl.concat_str(full, "location", "channel", separator="."),
            code=station.str.extract(r"([^.]*)$"),
        )
    )


def _matching(names: pl.DataFrame, pattern: str) -> pl.DataFrame:
    """A pattern with no folder in it is tried on folders' names only if it fits nothing else."""
    pattern = pattern.replace("\\", "/").removeprefix("./").rstrip("/").replace(".--.", "..")
    path, seed_id = pl.col("path").str.replace_all("\\", "/", literal=True), pl.col("seed_id")
    glob = _regex(pattern, "." if "/" in pattern else "[^/!]")
    by_code = pl.any_horizontal(
        x.str.contains(f"(?i)^{_regex(pattern, '.')}$")
        for x in (
            seed_id,
            seed_id.str.strip_prefix("."),
            seed_id.str.replace(r"\.[^.]*$", ""),
            pl.col("station_id").fill_null(""),
            pl.col("code"),
        )
    )
    found = names.filter(by_code | path.str.contains(f"(^|{_PARTING}){glob}($|!)"))
    if found.is_empty():
        found = names.filter(path.str.contains(f"(^|{_PARTING}){glob}{_PARTING}"))
    return found.select(_NAMED_BY).unique()


def _regex(glob: str, anything: str) -> str:
    """Brackets stand for a choice of characters, or for themselves."""

    def translated(part: re.Match[str]) -> str:
        if part[1]:
            negated, choices = part[1][0] == "!", pl.escape_regex(part[1].removeprefix("!"))
            ranged = re.sub(
                r"(\w)\\-(\w)", lambda x: f"{min(x[1], x[2])}-{max(x[1], x[2])}", choices
            )
            return f"(?:[{'^' * negated}{ranged or '!'}]|{pl.escape_regex(part[0])})"
        return {"*": f"{anything}*", "?": anything}.get(part[0]) or pl.escape_regex(part[0])

    return re.sub(r"\[([^\]]+)\]|.", translated, glob)


def _name_the_idle(
    rows: pl.DataFrame, matches: pl.DataFrame, holding: pl.DataFrame, findings: Findings
) -> None:
    idle = rows.join(holding, on="override", how="anti").drop("station_id")
    why = (
        pl.when(pl.col("override").is_in(matches["override"].implode()))
        .then(pl.format("nothing of '{}' lies between its since and until, which are UTC", "match"))
        .otherwise(pl.format("'{}' fits no file and no NET.STA.LOC.CHA", "match"))
    )
    findings.leave("override", idle, pl.format("line {}", "line"), why)
