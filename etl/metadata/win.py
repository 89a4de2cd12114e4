"""A WIN file only numbers its channels. A channel table gives them station, sensor and component."""

import polars as pl

from sitelake.etl.metadata.channels import WIN_MARK

_NAMES = ("station_id", "sensor", "channel")


def with_win_names(
    pieces: pl.DataFrame, responses: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Both under the names of the highest table that lists each number."""
    parts = pl.col("channel").str.split_exact(WIN_MARK, 1).struct
    listed = pl.col("channel").str.contains(WIN_MARK, literal=True).fill_null(False)
    if not responses.select(listed.any()).item():
        return pieces, responses
    responses = responses.with_columns(
        number=pl.when(listed).then(parts[0]),
        channel=pl.when(listed).then(parts[1]).otherwise("channel"),
    )
    names = responses.drop_nulls("number").sort("rank").unique("number", keep="last")
    pieces = pieces.with_columns(number=pl.when(pl.col("format") == "WIN").then("channel")).join(
        names.select("number", pl.col(_NAMES).name.prefix("win_")),
        on="number",
        how="left",
        maintain_order="left",
    )
    pieces = pieces.with_columns(pl.coalesce(f"win_{x}", x).alias(x) for x in _NAMES)
    return pieces.drop("number", "^win_.*$"), responses.drop("number")
