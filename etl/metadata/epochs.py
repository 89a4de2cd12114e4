"""Which epoch of the station metadata holds each piece."""

import polars as pl

from sitelake.etl import warnings
from sitelake.etl.metadata.findings import doubted, shown
from sitelake.etl.metadata.names import Stations
from sitelake.etl.metadata.sensors import BOTH_NAMES
from sitelake.etl.spans import as_text, split

SAME_GAIN, SAME_DEGREES = 1.05, 5.0
_PLACE = ("latitude", "longitude", "elevation_m")
_MOUNTING = ("depth_m", "azimuth_deg", "dip_deg")
_RESPONSE = (
    *("response_id", "unit", "sensitivity", "band_low_hz", "band_high_hz", "tabulated"),
    *("stated_rate_hz", "reference_hz", "stages_gain", "response_fault", "path", "sensor"),
)
_CHANNEL = [*BOTH_NAMES, "channel"]
_STATION_ONLY = 4


def with_epochs(pieces: pl.DataFrame, responses: pl.DataFrame) -> pl.DataFrame:
    """Add what the epoch says as `epoch_NAME`, and `epochs`, the rows that hold the piece.

    Pieces are cut where an epoch ends. Of several epochs, the highest file's latest prevails.
    `placed_as_named` says that the position is that of the station's present name.
    """
    epochs = responses.rename({"start_time": "opens", "end_time": "closes"})
    channels = pieces.select(_CHANNEL).unique()
    described = _described(channels, epochs)
    cuts = pl.concat(described.select("station_id", time=end) for end in ("opens", "closes"))
    pieces = split(pieces, cuts, "station_id").with_row_index("piece")
    time = pl.col("time")
    holding = (
        pieces.select("piece", *_CHANNEL, time=(pl.col("start_time") + pl.col("end_time")) // 2)
        .join(described, on=_CHANNEL, nulls_equal=True)
        .filter(
            (pl.col("opens") <= time).fill_null(True), (time < pl.col("closes")).fill_null(True)
        )
        .sort(pl.col("unit").is_not_null(), "tabulated", "rank", "opens", "response_id")
        .with_columns(sensor="its_sensor")
    )
    places = _places(holding)
    holding = _closest(holding.filter(pl.col("fit") < _STATION_ONLY), "fit")
    gain = pl.col("sensitivity").abs().filter(pl.col("unit") == pl.col("unit").last())
    flat = pl.col("dip_deg").abs().fill_null(0) < 45
    turn = (pl.col("azimuth_deg") - pl.col("azimuth_deg").drop_nulls().last() + 180) % 360 - 180
    chosen = holding.group_by("piece").agg(
        pl.col(_MOUNTING).drop_nulls().last().name.prefix("epoch_"),
        pl.col(_RESPONSE).last().name.prefix("epoch_"),
        epochs="response_id",
        rivals=(gain.max() > SAME_GAIN * gain.min())
        | (turn.filter(flat).abs().max() > SAME_DEGREES)
        | (pl.col("dip_deg").max() - pl.col("dip_deg").min() > SAME_DEGREES),
        accounts=pl.format(
            "{} from {} in {} (gain {}, azimuth {}, dip {})",
            "channel",
            as_text("opens").fill_null("the start"),
            "path",
            *map(shown, ("sensitivity", "azimuth_deg", "dip_deg")),
        )
        .tail(3)
        .str.join(" and "),
    )
    listed = described.filter(pl.col("fit") < _STATION_ONLY).select(_CHANNEL).unique()
    for frame, key in (
        (chosen, ["piece"]),
        (places, ["piece"]),
        (listed.with_columns(is_listed=True), _CHANNEL),
        (_namesakes(channels, epochs), _CHANNEL),
    ):
        pieces = pieces.join(frame, on=key, how="left", nulls_equal=True, maintain_order="left")
    message = pl.format(
        "epochs overlap and differ: {}; the last is used. Correct their dates, or remove a file",
        "accounts",
    )
    pieces = doubted(pieces, warnings.EPOCHS_OVERLAP, pl.col("rivals"), message)
    used = pl.concat_list(pl.col("epochs", "station_epochs").fill_null([]))
    return pieces.with_columns(epochs=used).drop("piece", "rivals", "accounts", "station_epochs")


def _closest(holding: pl.DataFrame, measure: str) -> pl.DataFrame:
    return holding.filter(pl.col(measure) == pl.col(measure).min().over("piece"))


def _places(holding: pl.DataFrame) -> pl.DataFrame:
    """The position under the new name comes first, whichever name the response is found under."""
    return (
        _closest(_closest(holding.drop_nulls("latitude"), "renamed"), "fit")
        .sort("rank", "opens", "response_id")
        .group_by("piece")
        .agg(
            pl.col(_PLACE).drop_nulls().last().name.prefix("epoch_"),
            placed_as_named=pl.col("renamed").first() == 0,
            station_epochs=pl.col("response_id").filter(pl.col("its_channel").is_null()),
        )
    )


def _namesakes(channels: pl.DataFrame, epochs: pl.DataFrame) -> pl.DataFrame:
    """The sensors that the metadata list with each channel's code and its station's, in any network."""
    code = pl.col("station_id").str.extract(r"([^.]*)$").alias("code")
    sensors = epochs.select(
        code, "channel", name=pl.concat_str("station_id", "sensor", separator=" ")
    )
    return (
        channels.with_columns(code)
        .join(sensors.unique(), on=["code", "channel"])
        .group_by(_CHANNEL)
        .agg(namesakes=pl.col("name").sort().str.join(", "))
    )


def _described(channels: pl.DataFrame, epochs: pl.DataFrame) -> pl.DataFrame:
    """The epochs that may be each channel's, with their `fit`: the lower, the closer.

    A renamed sensor is sought under its new name first. A location code may differ only if one is
    blank and there is no other to choose. Failing all, any row of the station gives its position.
    """
    names = pl.concat([channels["station_id"], channels["recorded_station_id"]]).drop_nulls()
    ours = Stations(names.unique()).listed(epochs["station_id"].unique())
    epochs = epochs.with_columns(
        its_station=pl.col("station_id").replace_strict(ours, default=None, return_dtype=pl.String)
    ).rename({"sensor": "its_sensor", "channel": "its_channel"})
    pairs = pl.concat(
        channels.with_columns(its_station=name, renamed=renamed).join(
            epochs.drop("station_id"), on="its_station"
        )
        for renamed, name in enumerate(("station_id", "recorded_station_id"))
    ).filter((pl.col("renamed") == 0) | (pl.col("station_id") != pl.col("recorded_station_id")))

    its, recorded = pl.col("its_sensor"), pl.col("recorded_sensor")
    same_code = pl.col("channel") == pl.col("its_channel")
    exact = same_code & ((its == pl.col("sensor")) | (its == recorded))
    one_blank = its.str.contains(".", literal=True) != recorded.str.contains(".", literal=True)
    pairs = pairs.with_columns(exact=exact, same_code=same_code)
    sole = its.filter("same_code").n_unique().over(*_CHANNEL, "renamed") == 1
    claimed = pl.col("exact").any().over("response_id")
    fit = (
        pl.when("exact")
        .then(2 * pl.col("renamed"))
        .when(same_code & one_blank & sole & ~claimed)
        .then(2 * pl.col("renamed") + 1)
        .otherwise(_STATION_ONLY)
    )
    return pairs.with_columns(fit=fit)
