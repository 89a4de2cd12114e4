"""One list of earthquakes out of several catalogues and the files' headers."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import polars as pl
import xxhash

from sitelake.etl.geodesy import distance_and_azimuth
from sitelake.etl.spans import SECOND, pairs_between

HYPOCENTRE = ("origin_time", "latitude", "longitude", "depth_km", "magnitude")
MINUTE = 60 * SECOND
SAME_TIME = 2 * SECOND
SAME_PLACE_KM = 50.0
SAME_MAGNITUDE = 1.0


def made_event_id(event: Mapping[str, Any]) -> str:
    """Time and hypocentre both count, since two earthquakes can share a minute."""
    time = event["origin_time"]
    if not isinstance(time, datetime):
        time = datetime.fromtimestamp(time // SECOND, UTC)
    if event["latitude"] is None:
        return f"{time:%Y%m%dT%H%M%S}-unlocated"
    place = repr([event[name] for name in ("latitude", "longitude", "depth_km")])
    return f"{time:%Y%m%dT%H%M%S}-{xxhash.xxh32_hexdigest(place.encode())[:4]}"


def latest_origin(origin_time: pl.Expr) -> pl.Expr:
    """A time on the whole minute may have lost its seconds."""
    return origin_time + pl.when(origin_time % MINUTE == 0).then(MINUTE).otherwise(0)


def merge_catalogues(rows: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, str]]:
    """Each earthquake once, as its highest-ranked catalogue has it, and its other identifiers."""
    events = rows.select("event_id", *HYPOCENTRE).clear()
    aliases: dict[str, str] = {}
    for part in rows.sort("rank", descending=True).partition_by("rank"):
        known = pl.col("event_id").is_in([*events["event_id"], *aliases])
        new = part.select(events.columns).filter(~known)
        unclaimed = events.filter(~pl.col("event_id").is_in(part["event_id"].implode()))
        same = same_earthquakes(new, unclaimed)
        aliases |= same
        events = pl.concat([events, new.filter(~pl.col("event_id").is_in(list(same)))])
    return events.sort("origin_time", "event_id"), aliases


def same_earthquakes(ours: pl.DataFrame, theirs: pl.DataFrame) -> dict[str, str]:
    """Pair events one to one, best match first, by time, place and size."""
    theirs = theirs.sort("origin_time")
    times = ours["origin_time"].to_numpy()
    reach = MINUTE + SAME_TIME
    i, j = pairs_between(theirs["origin_time"].to_numpy(), times - reach, times + reach)
    if not len(i):
        return {}
    a, b = ours[i], theirs[j]
    km, _ = distance_and_azimuth(a["latitude"], a["longitude"], b["latitude"], b["longitude"])
    one, other = pl.col("one"), pl.col("other")
    candidates = (
        pl.DataFrame(
            {
                "our_id": a["event_id"],
                "their_id": b["event_id"],
                "one": a["origin_time"],
                "other": b["origin_time"],
                "place": pl.Series(km, nan_to_null=True) / SAME_PLACE_KM,
                "size": (a["magnitude"] - b["magnitude"]).abs() / SAME_MAGNITUDE,
            }
        )
        .with_columns(
            pl.col("place", "size").fill_null(0.5),
            time=pl.max_horizontal(one - latest_origin(other), other - latest_origin(one), 0)
            / (2 * SAME_TIME),
        )
        .filter(pl.max_horizontal("place", "size", "time") <= 1)
        .sort(pl.sum_horizontal("place", "size", "time"), "our_id", "their_id")
    )
    pairs: dict[str, str] = {}
    taken = set()
    for our_id, their_id in candidates.select("our_id", "their_id").iter_rows():
        if our_id not in pairs and their_id not in taken:
            pairs[our_id] = their_id
            taken.add(their_id)
    return pairs
