"""The user's exclusions, which follow their records from one identifier to the next."""

import polars as pl

from sitelake.etl import warnings
from sitelake.etl.metadata.findings import Findings
from sitelake.etl.metadata.plan import Plan
from sitelake.etl.sources.samples import alike
from sitelake.etl.spans import SECOND, in_microseconds, with_end_time
from sitelake.lake.files import to_arrow
from sitelake.lake.snapshot import Snapshot, among

SAME_ORIGIN, SAME_EVENT = 4 * SECOND, 65 * SECOND
_SENSOR = ["station_id", "sensor"]
_SAME_NAME = pl.col("new").eq_missing(pl.col("record_id"))
_APART = (pl.col("event_origin_time") - pl.col("origin_time")).abs()


def exclusion_rows(snapshot: Snapshot, reasons: pl.DataFrame) -> pl.DataFrame:
    """Rows of table `exclusions` for the lake's records, from their `record_id` and `reason`."""
    wanted = among("record_id", reasons["record_id"])
    samples = (
        snapshot.scan("components")
        .filter(wanted)
        .group_by("record_id")
        .agg(pl.col("waveform_ids").list.explode().unique().sort())
    )
    records = (
        snapshot.scan("records")
        .filter(wanted)
        .join(snapshot.scan("events").select("event_id", "origin_time"), on="event_id", how="left")
        .join(samples, on="record_id")
    )
    rows = with_end_time(in_microseconds(records.collect())).join(
        reasons.unique("record_id", keep="last"), on="record_id"
    )
    known_by = pl.struct("end_time", "origin_time", "waveform_ids")
    rows = rows.select("record_id", *_SENSOR, "start_time", "reason", known_by=known_by)
    return pl.DataFrame(to_arrow("exclusions", rows))


def described(snapshot: Snapshot) -> pl.DataFrame:
    """The exclusions, each with `known_by`. In format 1 they had only their record's start."""
    rows = snapshot.read("exclusions")
    bare = rows.filter(pl.col("known_by").is_null())
    if bare.is_empty():
        return rows
    records = snapshot.read("records").select("record_id", *_SENSOR, "start_time")
    by_name = bare.join(records, on="record_id", how="semi")
    renamed = bare.join(by_name, on="record_id", how="anti")
    by_start = renamed.drop("record_id").join(records, on=[*_SENSOR, "start_time"])
    found = pl.concat(x.select("record_id", "reason") for x in (by_name, by_start))
    lost = renamed.join(records, on=[*_SENSOR, "start_time"], how="anti")
    return pl.concat([rows.drop_nulls("known_by"), exclusion_rows(snapshot, found), lost])


class Follower:
    """Follows a lake's exclusions through the plans of an ingest. `leaving` are the outdated stretches."""

    def __init__(self, snapshot: Snapshot, leaving: pl.Series) -> None:
        self._earlier, self._leaving = described(snapshot).with_row_index("exclusion"), leaving
        self._rows = self._earlier.with_columns(found=False)

    def follow(self, snapshot: Snapshot, plan: Plan) -> pl.DataFrame:
        """Table `exclusions` for the time being, when a record may be under either identifier."""
        if len(self._earlier):
            new = followed(snapshot, self._earlier, plan, self._leaving)
            rows = pl.concat([self._rows, new])
            renamed = ~pl.col("record_id").is_in(self._earlier["record_id"].implode())
            news = 2 * pl.col("found") + (~pl.col("found") & renamed.fill_null(False))
            self._rows = rows.filter(news == news.max().over("exclusion")).unique(
                ["exclusion", "record_id"], maintain_order=True
            )
        both = pl.concat([self._earlier, self._rows.drop("found")]).drop("exclusion")
        return both.unique(["record_id", "start_time"], maintain_order=True)

    def settled(self, snapshot: Snapshot) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The exclusions of the lake's records, and those that wait for theirs."""
        rows = self._rows.drop("exclusion", "found")
        if rows.is_empty():
            return rows, rows
        found = exclusion_rows(snapshot, rows.select("record_id", "reason"))
        return found, rows.join(found, on="record_id", how="anti")


def followed(
    snapshot: Snapshot, rows: pl.DataFrame, plan: Plan, leaving: pl.Series
) -> pl.DataFrame:
    """The exclusions, each under the identifier that its record is about to have, and `found`.

    A record is known again by its samples, or else by its sensor and time. Its identifier only
    settles a doubt, since it may have gone to another earthquake or station.
    """
    old = in_microseconds(rows.unnest("known_by")).with_columns(
        pl.coalesce("end_time", "start_time")
    )
    planned = plan.records.select(
        "event_origin_time",
        "cut_start",
        "cut_end",
        pl.col(_SENSOR).name.prefix("new_"),
        new="record_id",
    )
    pairs = (
        _candidates(snapshot, old, plan, leaving).join(old, on="exclusion").join(planned, on="new")
    )
    pairs = _of_one_occasion(snapshot, pairs)
    code, new_code = (pl.col(x).str.extract(r"([^.]*)$") for x in ("station_id", "new_station_id"))
    for doubt in (
        pl.col("evidence"),
        pl.col("station_id") != pl.col("new_station_id"),
        code != new_code,
        pl.col("sensor") != pl.col("new_sensor"),
        (_APART > SAME_ORIGIN).fill_null(True),
        ~_SAME_NAME,
        _APART,
    ):
        pairs = pairs.filter(doubt.eq_missing(doubt.min().over("exclusion")))
    rows = rows.join(pairs.select("exclusion", "new"), on="exclusion", how="left")
    # An identifier that has gone to another record must not exclude that one.
    taken = pl.col("record_id").is_in(planned["new"].implode())
    stamp = pl.col("start_time").dt.strftime("-%Y%m%dT%H%M%S/")
    own = pl.col("record_id").str.splitn("/", 2).struct
    return rows.with_columns(
        record_id=pl.coalesce("new", pl.when(taken).then(own[0] + stamp + own[1]), "record_id"),
        found=pl.col("new").is_not_null(),
    ).drop("new")


def _candidates(
    snapshot: Snapshot, old: pl.DataFrame, plan: Plan, leaving: pl.Series
) -> pl.DataFrame:
    """For each `exclusion`, the `new` records that may be its own. The surest `evidence` is 0."""
    stretches = old.select("exclusion", waveform_id="waveform_ids").explode("waveform_id")
    used = plan.pieces.select("waveform_id", new="record_id").unique()
    rewritten = _rewritten(snapshot, stretches.filter(among("waveform_id", leaving)), plan).join(
        used, left_on="waveform_id_new", right_on="waveform_id"
    )
    at_sensor = old.join(plan.records.rename({"record_id": "new"}), on=_SENSOR)
    outranked = stretches.join(plan.offered.rename({"record_id": "new"}), on="waveform_id")
    kinds = (
        stretches.join(used, on="waveform_id"),
        rewritten.filter("identical"),
        at_sensor.filter(
            pl.col("start_time") < pl.col("cut_end"), pl.col("end_time") >= pl.col("cut_start")
        ),
        outranked,
        rewritten,
    )
    pairs = pl.concat(x.select("exclusion", "new", evidence=i) for i, x in enumerate(kinds))
    return pairs.group_by("exclusion", "new").agg(pl.col("evidence").min())


def _rewritten(snapshot: Snapshot, stretches: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """Pair the stretches that are on their way out with those that bring their samples anew."""
    names = ["waveform_id", *_SENSOR, "start_time", "n_samples"]
    headers = snapshot.waveform_headers(None if len(stretches) else [])
    headers = headers.filter(among("waveform_id", stretches["waveform_id"])).select(names)
    leaving = stretches.join(in_microseconds(headers.collect()), on="waveform_id")
    coming = plan.claims.stretches.select(names).join(plan.pieces, on="waveform_id", how="semi")
    if len(leaving):
        held = snapshot.scan("components").select(waveform_id="waveform_ids").explode("waveform_id")
        held = held.filter(among("waveform_id", coming["waveform_id"]))
        coming = coming.join(held.collect(), on="waveform_id", how="anti")
    pairs = (
        leaving.join(coming, on=[*same, "n_samples"], suffix="_new", nulls_equal=True).select(
            "exclusion", "waveform_id", "waveform_id_new", "n_samples"
        )
        for same in (["start_time"], _SENSOR)
    )
    return alike(snapshot, pl.concat(pairs).unique())


def _of_one_occasion(snapshot: Snapshot, pairs: pl.DataFrame) -> pl.DataFrame:
    """The pairs that are of one earthquake or measurement.

    A record that was in the lake beside the excluded one is its neighbour, and never inherits.
    """
    origins = snapshot.scan("events").select("event_id", other_origin="origin_time")
    records = snapshot.scan("records").filter(among("station_id", pairs["station_id"]))
    records = records.join(origins, on="event_id", how="left")
    stored = in_microseconds(records.select(*_SENSOR, "other_origin", other="record_id").collect())
    beside = (
        pairs.join(stored, on=_SENSOR, how="left")
        .group_by("exclusion", "new")
        .agg(
            nearest=(pl.col("event_origin_time") - pl.col("other_origin")).abs().min(),
            was_there=(pl.col("other") == pl.col("new")).any(),
        )
    )
    nearest = pl.col("nearest")
    neighbour = (
        pl.when(_APART.is_null())
        .then(pl.col("was_there") & ~_SAME_NAME)
        .otherwise((nearest < _APART) & (~_SAME_NAME | (nearest <= SAME_ORIGIN)))
    )
    shorter = pl.min_horizontal(
        pl.col("end_time") - pl.col("start_time"), pl.col("cut_end") - pl.col("cut_start")
    )
    shared = pl.min_horizontal("end_time", "cut_end") - pl.max_horizontal("start_time", "cut_start")
    retimed = (pl.len().over("exclusion", "evidence") == 1) & (shared <= 0)
    return pairs.join(beside, on=["exclusion", "new"]).filter(
        ~neighbour.fill_null(False),
        _SAME_NAME | retimed | (_APART <= SAME_EVENT).fill_null(2 * shared > shorter),
    )


def warn_of_idle(waiting: pl.DataFrame, findings: Findings) -> None:
    message = pl.format(
        "the exclusion of {} fits no record, and waits for it; if it is in the lake under another "
        "name, exclude that, and `exclude --undo` this",
        pl.coalesce("record_id", "station_id"),
    )
    findings.warn(warnings.OVERRIDE_UNUSED, waiting.select(message=message), pl.col("message"))
