"""One list of earthquakes out of several catalogues and the files' headers."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import polars as pl
import xxhash

from sitelake.etl import warnings
from sitelake.etl.geodesy import kilometres
from sitelake.etl.metadata.findings import Findings, shown
from sitelake.etl.spans import SECOND, as_text, pairs_between

HYPOCENTRE = ("origin_time", "latitude", "longitude", "depth_km", "magnitude")
MINUTE = 60 * SECOND
SAME_TIME = 2 * SECOND
SAME_ID_REACH = 120 * SECOND


@dataclass(frozen=True)
class Tolerance:
    seconds: float
    km: float
    magnitude: float

    def misfit(self) -> pl.Expr:
        """Of the pairs that `compared` gives: 1 at the limit, and in between where one is unknown."""
        parts = (pl.col(x).truediv(limit).fill_null(0.5) for x, limit in vars(self).items())
        return pl.concat_list(parts)

    def holds(self) -> pl.Expr:
        return self.misfit().list.max() <= 1


AGREEING = Tolerance(4, 20, 0.5)
SAME = Tolerance(4, 50, 1.0)
RETIMED = Tolerance(30, 10, 0.3)
"""Two accounts are of one earthquake if they are the `SAME`, or failing that if only time differs."""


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


def with_plausible_hypocentres(rows: pl.DataFrame, prefix: str = "") -> pl.DataFrame:
    """What cannot be true becomes unknown, and column `implausible` says what it was."""
    latitude, longitude, depth, magnitude = (pl.col(prefix + x) for x in HYPOCENTRE[1:])
    zeros = ((latitude == 0) & (longitude == 0)).fill_null(False)
    no_place = zeros | (latitude.abs() > 90) | (longitude.abs() > 360)
    no_place |= latitude.is_null() != longitude.is_null()
    no_depth, no_size = ~depth.is_between(-10, 800), ~magnitude.is_between(-5, 10)
    said = pl.concat_str(
        pl.when(no_place).then(
            pl.format("a place of {}° N {}° E", shown(latitude), shown(longitude))
        ),
        pl.when(no_depth).then(pl.format("a depth of {} km", shown(depth))),
        pl.when(no_size).then(pl.format("a magnitude of {}", shown(magnitude))),
        separator=" and ",
        ignore_nulls=True,
    )
    return rows.with_columns(
        pl.when(~no_place.fill_null(False))
        .then(pl.col(prefix + x for x in HYPOCENTRE[1:3]))
        .name.keep(),
        pl.when(~no_depth & ~(zeros & (depth == 0))).then(depth).name.keep(),
        pl.when(~no_size & ~(zeros & (magnitude == 0))).then(magnitude).name.keep(),
        implausible=said.replace("", None),
    )


def compared(pairs: pl.DataFrame) -> pl.DataFrame:
    """Add how far each event is from its `other_` one, in the fields of `Tolerance`."""
    one, other = pl.col("origin_time"), pl.col("other_origin_time")
    apart = pl.max_horizontal(one - latest_origin(other), other - latest_origin(one), 0)
    return pairs.with_columns(
        seconds=pl.when(one.is_not_null(), other.is_not_null()).then(apart / SECOND),
        km=kilometres(pairs, "", "other_"),
        own_magnitude="magnitude",
        magnitude=(pl.col("magnitude") - pl.col("other_magnitude")).abs().round(6),
    )


def merged(accounts: pl.DataFrame) -> pl.DataFrame:
    """Give each account of an earthquake the `leader`, its highest, and that one's `event_id`.

    An account has `HYPOCENTRE`, `given_id`, `rank`, and `witnesses`: two that share one, a file or
    a channel, are two earthquakes unless they bear one identifier.
    """
    accounts = accounts.sort("rank", *HYPOCENTRE, "given_id", descending=[True] + 6 * [False])
    accounts = accounts.with_row_index("account")
    leaders = list(range(len(accounts)))
    heard: dict[int, set[str]] = {}

    def leader(account: int) -> int:
        while leaders[account] != account:
            account = leaders[account]
        return account

    witnesses = accounts["witnesses"]
    for one, other, named in _candidates(accounts).iter_rows():
        a, b = sorted((leader(one), leader(other)))
        ours, theirs = (heard.setdefault(x, set(witnesses[x])) for x in (a, b))
        if a != b and (named or ours.isdisjoint(theirs)):
            leaders[b] = a
            ours |= theirs
    accounts = accounts.with_columns(
        leader=pl.Series([leader(x) for x in range(len(leaders))], dtype=pl.UInt32)
    )
    # An identifier that stands for several earthquakes stays with the highest.
    given = pl.col("given_id").first().over("leader")
    stamp = pl.from_epoch(pl.col("origin_time").first().over("leader"), "us").dt.strftime(
        "%Y%m%dT%H%M%S"
    )
    accounts = accounts.with_columns(event_id=given)
    reused = pl.col("leader") != pl.col("leader").min().over("event_id")
    return accounts.with_columns(
        reused=reused, event_id=pl.when(reused).then(given + "-" + stamp).otherwise("event_id")
    ).drop("witnesses")


def _candidates(accounts: pl.DataFrame) -> pl.DataFrame:
    """Pairs of accounts that may be of one earthquake, the surest first, and whether by name."""
    plain = accounts.select("account", "given_id", "rank", *HYPOCENTRE)
    others = plain.select(pl.all().name.prefix("other_"))
    timed = plain.drop_nulls("origin_time").sort("origin_time")
    times, reach = timed["origin_time"].to_numpy(), MINUTE + round(RETIMED.seconds * SECOND)
    i, j = pairs_between(times, times, times + reach)
    near = timed[i[i < j]].hstack(timed.select(pl.all().name.prefix("other_"))[j[i < j]])
    near = compared(near.filter((pl.col("rank") != pl.col("other_rank")) | (pl.col("rank") < 0)))
    of_headers = (pl.col("rank") < 0) & (pl.col("other_rank") < 0)
    near = near.filter(SAME.holds() | (RETIMED.holds() & ~of_headers)).sort(
        ~SAME.holds(), SAME.misfit().list.sum(), "account", "other_account"
    )
    named = plain.join(others, left_on="given_id", right_on="other_given_id").filter(
        pl.col("account") < pl.col("other_account"),
        ((pl.col("origin_time") - pl.col("other_origin_time")).abs() <= SAME_ID_REACH).fill_null(
            True
        ),
    )
    return pl.concat(
        pairs.select("account", "other_account", named=pl.lit(by_name))
        for pairs, by_name in ((named.sort("account", "other_account"), True), (near, False))
    )


def earthquakes(accounts: pl.DataFrame) -> pl.DataFrame:
    """Each as its highest account has it. What that one lacks comes from the next."""
    return (
        accounts.group_by("event_id")
        .agg(pl.col(HYPOCENTRE).drop_nulls().first(), catalogued=(pl.col("rank") >= 0).any())
        .sort("origin_time", "event_id")
    )


def account_for(
    accounts: pl.DataFrame, held: pl.Series, recorded: pl.Series, findings: Findings
) -> None:
    """Name the accounts that serve no record, and warn of those that disagree on one that does.

    Some recording holds each event of `held`, and those `recorded` have a record.
    """
    leading = pl.col("account") == pl.col("leader")
    has_records = pl.col("event_id").is_in(recorded.implode())
    leaders = accounts.filter(leading).select(pl.all().name.prefix("other_"))
    followers = compared(
        accounts.filter(~leading).join(leaders, left_on="leader", right_on="other_account")
    )
    name, listed = pl.col("given_id"), pl.col("rank") >= 0
    findings.leave(
        "event",
        accounts.filter(leading, listed, ~has_records),
        name,
        pl.when(pl.col("event_id").is_in(held.implode()))
        .then(pl.lit("the recordings that hold it are rejected"))
        .otherwise(pl.lit("no recording within 1,000 km holds its S wave")),
    )
    findings.leave(
        "event",
        followers.filter(listed),
        name,
        pl.format("it is {} of {}, which prevails", "other_given_id", "other_path"),
    )
    findings.warn(
        warnings.EVENT_CONFLICT,
        followers.filter(has_records, ~AGREEING.holds()),
        pl.format(
            "this file and {} differ by {} s, {} km and {} in magnitude; they are taken for one "
            "earthquake, as the latter has it. If they are two, list both in one catalogue",
            "other_path",
            *(shown(x, 3) for x in ("seconds", "km", "magnitude")),
        ),
    )
    findings.warn(
        warnings.EVENT_ID_REUSED,
        accounts.filter(leading, listed, has_records, "reused"),
        pl.format(
            "the same id, {}, stands for two earthquakes, so that of {} is renamed; give it its own",
            name,
            as_text("origin_time"),
        ),
    )
    lacking = pl.any_horizontal(pl.col(HYPOCENTRE[1:]).count().over("leader") == 0)
    findings.warn(
        warnings.IMPLAUSIBLE_EVENT,
        accounts.with_columns(lacking=lacking).filter("lacking").drop_nulls("implausible"),
        pl.format("it has {}, which is not used; give it in a catalogue", "implausible"),
    )
