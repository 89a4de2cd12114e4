"""Which rows of the station tables hold for each piece: by their dates, and by their folders."""

import polars as pl

from sitelake.etl.metadata.sensors import BOTH_NAMES
from sitelake.etl.spans import split

_FOLDER = r"^(.*[/\\!])"


def with_scopes(pieces: pl.DataFrame, rows: pl.DataFrame, sources: pl.DataFrame) -> pl.DataFrame:
    """Add `lapsed` and `foreign`: the rows about a piece's sensor that do not hold, or not place it.

    `rows` has a table's `entry` for each sensor that it is about, with its `source_hash`, `since`
    and `until`, and whether it `places` the sensor. Pieces are cut where a row begins or ends.
    """
    cuts = pl.concat(rows.select("station_id", time=end) for end in ("since", "until"))
    pieces = split(pieces, cuts, "station_id").with_row_index("piece")
    time = (pl.col("start_time") + pl.col("end_time")) // 2
    pairs = pieces.select("piece", *BOTH_NAMES, "path", time=time).join(
        rows, on=BOTH_NAMES, nulls_equal=True
    )
    lapsed = (pl.col("time") < pl.col("since")) | (pl.col("time") >= pl.col("until"))
    for name, barred in (
        ("lapsed", pairs.filter(lapsed)),
        ("foreign", _foreign(pairs.filter("places", ~lapsed.fill_null(False)), sources)),
    ):
        lists = barred.group_by("piece").agg(pl.col("entry").unique().sort().alias(name))
        pieces = pieces.join(lists, on="piece", how="left", maintain_order="left")
    return pieces.with_columns(pl.col("lapsed", "foreign").fill_null([])).drop("piece")


def _foreign(pairs: pl.DataFrame, sources: pl.DataFrame) -> pl.DataFrame:
    """Of tables in separate folders, each with recordings of a sensor, each places its own."""
    folders = sources.select("source_hash", folder=pl.col("path").str.extract(_FOLDER))
    pairs = (
        pairs.filter(pl.col("source_hash").n_unique().over("piece") > 1)
        .join(folders, on="source_hash")
        .with_columns(beside=pl.col("path").str.starts_with(pl.col("folder")).fill_null(False))
    )
    return (
        pairs.filter(
            pl.col("beside").any().over(*BOTH_NAMES, "entry", "folder"),
            ~pl.col("beside").any().over("piece", "entry"),
        )
        .join(pairs.filter("beside").select("piece", own="folder"), on="piece")
        .filter(~pl.col("folder").str.starts_with(pl.col("own")))
    )
