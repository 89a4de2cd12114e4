"""Which record each of the user's picks belongs to."""

import polars as pl

from sitelake.etl import warnings
from sitelake.etl.metadata.association import Association
from sitelake.etl.metadata.events import SAME_TIME
from sitelake.etl.metadata.findings import Findings, shown
from sitelake.etl.metadata.names import Stations, find_sensor
from sitelake.etl.metadata.sensors import SENSOR
from sitelake.etl.spans import SECOND

PICK_REACH = 600 * SECOND
SAME_PICK = SECOND


def with_picks(
    records: pl.DataFrame,
    picks: pl.DataFrame,
    association: Association,
    findings: Findings,
    *,
    whole: bool,
) -> pl.DataFrame:
    """Add `user_p` and `user_s`. Of several, the highest file's earliest is used."""
    spans = records.drop_nulls("event_id").select(
        "record_id", "event_id", *SENSOR, "cut_start", "cut_end", "event_origin_time"
    )
    stations = Stations(spans["station_id"])
    picks = picks.rename({x: f"its_{x}" for x in ("event_id", *SENSOR)}).with_row_index("pick")
    names = stations.matched(picks["its_station_id"])
    picks = picks.with_columns(
        station_id=pl.col("its_station_id").replace_strict(
            names, default=None, return_dtype=pl.String
        )
    )
    aliases = _aliases(association, picks["its_event_id"])
    placed = _placed(_with_sensors(picks, spans), spans, aliases, association.events)

    time, of_phase = pl.col("time"), ["record_id", "phase"]
    early = (time < pl.col("event_origin_time") - SAME_TIME).fill_null(False)
    offered = placed.filter(~early).sort("rank", pl.col("its_sensor").is_not_null(), -time, "pick")
    offered = offered.with_columns(
        pl.col("time", "path", "pick").last().over(of_phase).name.prefix("best_")
    )
    chosen = offered.filter(pl.col("pick") == pl.col("best_pick"))
    reversed_ = (
        time.filter(pl.col("phase") == "P").min() >= time.filter(pl.col("phase") == "S").min()
    )
    chosen = chosen.with_columns(reversed=reversed_.over("record_id").fill_null(False))

    apart = (time - pl.col("best_time")).abs()
    for rows, message in (
        (
            placed.filter(early),
            pl.format("its {} pick is before the origin, and is not used", "phase"),
        ),
        (
            chosen.filter("reversed"),
            pl.lit("its P pick is not before its S pick, and neither is used"),
        ),
        (
            offered.filter(apart > SAME_PICK, pl.col("path") != pl.col("best_path")),
            pl.format(
                "its {} pick is {} s from that of {}, which is used",
                "phase",
                shown(apart / SECOND, 3),
                "best_path",
            ),
        ),
    ):
        findings.warn(warnings.PICK_CONFLICT, rows, message + "; correct or remove it")

    def among(rows: pl.DataFrame) -> pl.Expr:
        return pl.col("pick").is_in(rows["pick"].implode())

    unused = picks.filter(~among(chosen.filter(~pl.col("reversed"))))
    strangers = {
        x: stations.why_not(x) + ("" if whole or stations.candidates(x)[1] else " near that time")
        for x in set(unused["its_station_id"]) - names.keys()
    }
    reason = (
        pl.when(among(chosen))
        .then(pl.lit("P is not before S"))
        .when(among(offered))
        .then(pl.lit("another pick of its phase prevails"))
        .when(among(placed))
        .then(pl.lit("it is before the origin"))
        .when(pl.col("station_id").is_null())
        .then(
            pl.col("its_station_id").replace_strict(strangers, default=None, return_dtype=pl.String)
        )
        .when(~pl.col("its_event_id").is_in(aliases["its_event_id"].implode()))
        .then(pl.format("no event is called {}; correct it, or leave it empty", "its_event_id"))
        .otherwise(pl.lit("it falls in no record of its event and sensor"))
    )
    when = pl.from_epoch("time", "us").dt.strftime("%Y-%m-%d %H:%M:%S%.3f")
    findings.leave("pick", unused, pl.format("{} {} {}", "its_station_id", "phase", when), reason)
    times = chosen.group_by("record_id").agg(
        time.filter(pl.col("phase") == phase).last().alias(f"user_{phase.lower()}")
        for phase in "PS"
    )
    return records.join(times, on="record_id", how="left")


def _with_sensors(picks: pl.DataFrame, spans: pl.DataFrame) -> pl.DataFrame:
    sensors = dict(spans.group_by("station_id").agg(pl.col("sensor").unique()).iter_rows())
    key = ["station_id", "its_sensor"]
    named = picks.select(key).drop_nulls().unique()
    found = [find_sensor(name, sensors[station]) or name for station, name in named.iter_rows()]
    named = named.with_columns(found=pl.Series(found, dtype=pl.String))
    return picks.join(named, on=key, how="left").with_columns(its_sensor="found").drop("found")


def _aliases(association: Association, written: pl.Series) -> pl.DataFrame:
    """Each event's identifiers, and those written in another case that fit no other event."""
    aliases = pl.concat(
        [
            association.accounts.select("event_id", its_event_id="given_id"),
            association.events.select("event_id", its_event_id="event_id"),
        ]
    ).unique()
    folded = pl.col("its_event_id").str.to_lowercase().alias("folded")
    others = (
        written.unique()
        .to_frame()
        .join(aliases, on="its_event_id", how="anti")
        .with_columns(folded)
        .join(aliases.select("event_id", folded).unique(), on="folded")
        .filter(pl.col("its_event_id").is_unique())
    )
    return pl.concat([aliases, others.select(aliases.columns)])


def _placed(
    picks: pl.DataFrame, spans: pl.DataFrame, aliases: pl.DataFrame, events: pl.DataFrame
) -> pl.DataFrame:
    """A pick belongs to the event that it names; failing that, to the record that it falls in."""
    catalogued = events.filter("catalogued")["event_id"].implode()
    time, start, end = pl.col("time"), pl.col("cut_start"), pl.col("cut_end")
    named = (
        picks.join(aliases, on="its_event_id")
        .join(spans, on=["event_id", "station_id"])
        .filter(time.is_between(start - PICK_REACH, end + PICK_REACH))
    )
    # Of the records that hold a pick, it goes to the one whose event came last before it.
    origin = pl.col("event_origin_time")
    by_time = (
        picks.join(aliases, on="its_event_id", how="anti")
        .join(spans, on="station_id")
        .filter(
            time.is_between(start, end),
            (time > origin).fill_null(True),
            pl.col("its_event_id").is_null() | ~pl.col("event_id").is_in(catalogued),
        )
        .filter(origin.eq_missing(origin.max().over("pick")))
    )
    return pl.concat([named, by_time], how="diagonal").filter(
        (pl.col("its_sensor") == pl.col("sensor")).fill_null(True)
    )
