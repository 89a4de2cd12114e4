"""Which station and sensor each piece belongs to."""

import polars as pl

from sitelake.etl import warnings
from sitelake.etl.metadata.channels import STRUCTURE, is_ground_motion, parse_channel
from sitelake.etl.metadata.findings import Findings, doubted
from sitelake.etl.metadata.names import Stations, family
from sitelake.etl.spans import chained

SENSOR = ("station_id", "sensor")
BOTH_NAMES = (*SENSOR, "recorded_station_id", "recorded_sensor")
_WITHOUT_NETWORK = "^(CSMIP|SMC|AFAD NSMN)"
"""Formats whose agencies also issue the same recordings under SEED's codes."""
_SAME_SITE_DEG = 0.01


def with_name_parts(pieces: pl.DataFrame) -> pl.DataFrame:
    """Add `location`, `band` and `direction`. A reader takes the last letter for the direction."""
    rows = []
    for sensor, channel in pieces.select("sensor", "channel").unique().iter_rows():
        band, direction = parse_channel(channel)
        location = sensor
        if len(channel) > 1 and (sensor == channel[:-1] or sensor.endswith(f".{channel[:-1]}")):
            location = sensor.removesuffix(channel[:-1]).removesuffix(".")
        elif sensor == "surface" and not band:
            location = ""
        name = sensor if location == sensor else ".".join(filter(None, [location, band]))
        rows.append(
            (
                sensor,
                channel,
                name or "surface",
                location,
                band,
                direction,
                is_ground_motion(channel),
            )
        )
    texts = dict.fromkeys(("sensor", "channel", "name", "location", "band", "direction"), pl.String)
    parts = pl.DataFrame(rows, texts | {"is_motion": pl.Boolean}, orient="row")
    named = pieces.join(parts, on=["sensor", "channel"], maintain_order="left")
    # NIED's two sensors stand where a location code would.
    paired = pl.col("sensor").eq("borehole").any().over("station_id") & pl.col("sensor").eq(
        "surface"
    )
    return named.with_columns(
        sensor="name",
        station_id=pl.col("station_id").replace("", None),
        location=pl.when(paired).then("sensor").otherwise("location"),
    ).drop("name")


def with_sensors(pieces: pl.DataFrame, described: pl.Series, findings: Findings) -> pl.DataFrame:
    """Overrides, then --station-code, then the header. The header's stay as `recorded_NAME`.

    `described` are the stations of the metadata.
    """
    said = pl.any_horizontal(pl.col("user_axis", "user_dip_deg", "user_azimuth_deg").is_not_null())
    motion = pl.col("is_motion") | said
    findings.leave_pieces(
        pieces.filter(~motion),
        "its code is not one of ground motion; an override's axis makes it one",
    )
    named = pl.col("user_sensor").is_not_null()
    aloft = pl.col("sensor").str.starts_with(STRUCTURE) & ~named
    findings.leave_pieces(
        pieces.filter(motion, aloft),
        "it is on a structure, and no record of the ground; an override's sensor makes it one",
    )
    pieces = pieces.filter(motion, ~aloft).with_columns(
        pl.col(SENSOR).name.prefix("recorded_"),
        station_id=pl.coalesce("user_station_id", "given_station_code"),
        sensor=pl.coalesce("user_sensor", "sensor"),
    )
    pieces = _with_stations_meant(pieces, set(described))
    nameless = pl.col("station_id").is_null()
    findings.leave_pieces(
        pieces.filter(nameless),
        pl.when(pl.col("format") == "WIN")
        .then(pl.lit("the file names no station; give its channel table, or --station-code"))
        .otherwise(pl.lit("the file names no station; give --station-code")),
        "path",
    )
    return _parted_by_instrument(_with_distinct_channels(pieces.filter(~nameless)))


def _with_stations_meant(pieces: pl.DataFrame, described: set[str]) -> pl.DataFrame:
    """A given name stands for the station that it spells; of several, for that of its own network.

    A station that only the metadata know keeps the user's spelling.
    """
    key = ["station_id", "recorded_station_id"]
    given, recorded = (set(pieces[x].drop_nulls()) for x in key)
    stations, rows = Stations(recorded | described), []
    for name, old in pieces.select(key).drop_nulls("station_id").unique().iter_rows():
        found = stations.spelled_as(name)
        if len(found) == 1:
            meant = [x for x in found if x in recorded or x in given]
        else:
            network = (old or "").rpartition(".")[0]
            meant = [x for x in found if x.rpartition(".")[0] == network]
        unsure = len(found) > 1 and len(meant) != 1
        why = stations.why_not(name) if unsure else None
        rows.append((name, old, meant[0] if len(meant) == 1 else name, why))
    names = pl.DataFrame(rows, dict.fromkeys((*key, "meant", "why"), pl.String), orient="row")
    pieces = pieces.join(names, on=key, how="left", nulls_equal=True, maintain_order="left")
    message = pl.format("it is taken for a station of its own, as {}", "why")
    pieces = doubted(pieces, warnings.SENSOR_GUESSED, pl.col("why").is_not_null(), message)
    station_id = pl.coalesce("meant", "recorded_station_id")
    return pieces.with_columns(station_id=station_id).drop("meant", "why")


def _with_distinct_channels(pieces: pl.DataFrame) -> pl.DataFrame:
    """Files that name their channels alike, or not at all, are told apart by their directions."""
    user = pl.coalesce(
        "user_axis", pl.col("user_azimuth_deg").round().cast(pl.Int32).cast(pl.String)
    )
    header = (
        pl.when(pl.col("dip_deg").abs() > 45)
        .then(pl.lit("Z"))
        .otherwise(pl.col("azimuth_deg").round().cast(pl.Int32).cast(pl.String).str.zfill(3))
    )
    blank, shared = pl.col("channel") == "", pl.lit(False)
    if pieces["user_axis"].count() or pieces["user_azimuth_deg"].count():
        shared = user.n_unique().over(*SENSOR, "channel", "start_time") > 1
    direction = pl.coalesce(user, pl.when(blank).then(header), "direction")
    return pieces.with_columns(
        channel=pl.when(blank | shared).then(pl.col("band") + direction).otherwise("channel"),
        direction=pl.when(blank | shared).then(direction).otherwise("direction"),
    )


def _parted_by_instrument(pieces: pl.DataFrame) -> pl.DataFrame:
    if pieces["instrument"].drop_nulls().n_unique() < 2:
        return pieces
    runs = chained(
        pieces, [*SENSOR, "channel"], "run", "start_time", pl.col("end_time") - 1_000_000
    )
    runs = runs.with_columns(two=pl.col("instrument").drop_nulls().n_unique().over("run") > 1)
    two = pl.col("two").any().over(SENSOR) & pl.col("instrument").is_not_null()
    message = pl.format(
        "two instruments record as {} at once, so {} is a sensor of its own; an override can name it",
        "sensor",
        "instrument",
    )
    runs = doubted(runs, warnings.SENSOR_GUESSED, two, message)
    sensor = (
        pl.when(two).then(pl.concat_str("sensor", "instrument", separator=".")).otherwise("sensor")
    )
    return runs.with_columns(sensor=sensor).drop("run", "two")


def with_networks(pieces: pl.DataFrame) -> pl.DataFrame:
    """A station that lacks its network is the one station of that code and place that has one."""
    own_name = pl.col("user_station_id").is_null() & pl.col("given_station_code").is_null()
    networked = pl.col("station_id").str.contains(".", literal=True)
    bare = pl.col("format").str.contains(_WITHOUT_NETWORK) & own_name & ~networked
    if not pieces.select(bare.any()).item():
        return pieces
    places = pieces.select(
        "station_id",
        *(pl.coalesce(f"epoch_{x}", x).alias(x) for x in ("latitude", "longitude")),
        bare=bare,
    ).unique()
    families = {x: family(x) for x in places["station_id"]}
    places = places.with_columns(family=pl.col("station_id").replace_strict(families))
    near = (
        (pl.col(x) - pl.col(f"{x}_right")).abs() < _SAME_SITE_DEG for x in ("latitude", "longitude")
    )
    names = (
        places.filter("bare")
        .join(places.filter(networked), on="family")
        .filter(near)
        .select("station_id", "station_id_right")
        .unique()
        .filter(pl.col("station_id").is_unique())
    )
    return pieces.with_columns(
        pl.when(bare).then(pl.col(x).replace(*names)).otherwise(x).alias(x)
        for x in ("station_id", "recorded_station_id")
    )


def joined_by_place(pieces: pl.DataFrame) -> pl.DataFrame:
    """Some networks give each channel a location code. Three at one place are one sensor."""
    place = ["station_id", "band", "latitude", "longitude", "depth_m"]
    lone = (
        pieces.filter(pl.col("user_sensor").is_null())
        .select(*place, "sensor", "direction")
        .unique()
        .filter(pl.col("direction").n_unique().over(SENSOR) == 1)
    )
    trios = (
        lone.group_by(place)
        .agg(
            "sensor",
            joined=pl.col("sensor").min(),
            names=pl.col("sensor").sort().str.join(", "),
            directions=pl.col("direction").sort().str.join(),
        )
        .filter(pl.col("directions").is_in(["ENZ", "12Z", "23Z", "123", "ENU"]))
        .explode("sensor")
        .select(*SENSOR, "joined", "names")
        .unique(SENSOR)
    )
    if trios.is_empty():
        return pieces
    pieces = pieces.join(trios, on=SENSOR, how="left", maintain_order="left")
    message = pl.format(
        "{} have a channel each and one place, and were joined; an override's sensor parts them",
        "names",
    )
    pieces = doubted(pieces, warnings.SENSOR_GUESSED, pl.col("joined").is_not_null(), message)
    return pieces.with_columns(sensor=pl.coalesce("joined", "sensor")).drop("joined", "names")
