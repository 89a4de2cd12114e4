"""Which files on disk take the place of those that are gone or overwritten.

The lake may be a recording's only copy, so it lets one go only for another version of it. All the
functions take `sources` with `file` and `gone`, and give pairs of `path` and `path_new`.
"""

import polars as pl

from sitelake.etl.sources.files import original_path
from sitelake.etl.sources.samples import alike
from sitelake.etl.spans import SECOND, Frame, in_microseconds, with_end_time
from sitelake.lake.snapshot import Snapshot, among

LEAST_COVER = 0.9
"""A file replaces one that is gone if it covers this share of each of its channels."""
MOST_SHIFT = 10 * SECOND
"""An overwritten channel that loses more at one end, and gains at the other, was not corrected."""
CONTENT = pl.col("source_hash").hash()
_PAIR = ["path", "path_new"]
_CHANNEL = ["station_id", "sensor", "channel"]
_DAY = 86_400 * SECOND
_SHARED = pl.min_horizontal("end_time", "end_time_new") - pl.max_horizontal(
    "start_time", "start_time_new"
)


def copies(sources: pl.DataFrame) -> pl.DataFrame:
    """Files with the same content."""
    gone, present = _parted(_named(sources))
    return _best(gone.join(present, on="source_hash", suffix="_new"))


def replacements(snapshot: Snapshot, sources: pl.DataFrame) -> pl.DataFrame:
    """Recordings of the same channels and time, in the same folder or of the same name."""
    ours = sources.lazy().select("gone", content=CONTENT)
    days = station_days(snapshot).join(ours, on="content").collect(engine="streaming")
    meeting = days.filter(pl.col("gone").n_unique().over("when") == 2)["content"]
    old, new = _parted(_stretches(snapshot, sources.filter(CONTENT.is_in(meeting.implode()))))
    same = [*_CHANNEL, "unit", "format"]
    old = old.with_columns(channels=pl.struct(same).n_unique().over("path"))
    origins_apart = (pl.col("event_origin_time") - pl.col("event_origin_time_new")).abs()
    covering = _overlaps(old.filter("has_clock", pl.col("station_id") != ""), new, same).filter(
        pl.col("shared") >= LEAST_COVER * pl.col("length"),
        (pl.col("name") == pl.col("name_new")) | (pl.col("folder") == pl.col("folder_new")),
        (origins_apart < 60 * SECOND).fill_null(True),
    )
    return _best(covering.filter(pl.struct(same).n_unique().over("path") == pl.col("channels")))


def corrections(snapshot: Snapshot, sources: pl.DataFrame) -> pl.DataFrame:
    """Recordings in the same `file` that have a channel for the same time, or the same samples.

    Samples are read only for those that have `just_gone`.
    """
    old, new = _parted(_stretches(snapshot, sources))
    shorter = pl.min_horizontal("length", "length_new")
    by_time = _overlaps(old, new, ["file", *_CHANNEL]).filter(
        pl.col("shared") >= pl.max_horizontal(LEAST_COVER * shorter, shorter - MOST_SHIFT),
        pl.col("has_clock") | (pl.col("event_name") == pl.col("event_name_new")),
    )
    old, new = (
        x.sort("start_time").unique(["path", *_CHANNEL], keep="first")
        for x in (old.filter("just_gone").join(by_time, on="path", how="anti"), new)
    )
    by_samples = alike(snapshot, old.join(new, on=["file", "name", "n_samples"], suffix="_new"))
    return pl.concat([_best(by_time), _best(by_samples)])


def left_out(snapshot: Snapshot, sources: pl.DataFrame, heirs: pl.DataFrame) -> pl.Series:
    """Members that an archive has just lost, where it still has others of the same time."""
    files = sources.select("file", path_new="path")
    renewed = heirs.join(files, on="path_new").select("path", "file")
    lost = sources.filter("just_gone", pl.col("file").is_in(renewed["file"].implode()))
    if lost.join(heirs, on="path", how="anti").is_empty():
        return lost["path"].clear()
    old = _stretches(snapshot, lost).filter("has_clock")
    spans = old.group_by("path", "file").agg(pl.col("start_time").min(), pl.col("end_time").max())
    pairs = _by_day(spans.join(heirs, on="path", how="anti")).join(
        _by_day(spans.join(renewed, on=["path", "file"])), on=["file", "day"], suffix="_new"
    )
    return pairs.filter(pl.col("end_time") - pl.col("start_time") < 2 * _SHARED)["path"].unique()


def _named(sources: pl.DataFrame) -> pl.DataFrame:
    return sources.drop_nulls("source_hash").select(
        *("path", "file", "source_hash", "gone", "just_gone", "format", "station_code"),
        name=original_path().str.extract(r"([^/\\!]*)$"),
        folder=original_path().str.replace(r"[^/\\!]*$", ""),
    )


def _parted(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    return rows.filter("gone"), rows.filter(~pl.col("gone"))


def _stretches(snapshot: Snapshot, sources: pl.DataFrame) -> pl.DataFrame:
    """With the `length` of each one's channel in its file. With nothing gone, none is needed."""
    headers = snapshot.waveform_headers().select(
        *("waveform_id", "source_hash", *_CHANNEL, "unit", "has_clock"),
        *("start_time", "n_samples", "sampling_rate_hz", "event_name", "event_origin_time"),
    )
    hashes = sources["source_hash"] if sources["gone"].any() else sources["source_hash"].clear()
    headers = headers.filter(among("source_hash", hashes))
    # Until its records are redone, a file that was read again has each stretch twice.
    headers = headers.unique(["source_hash", *_CHANNEL, "start_time"])
    length = (pl.col("end_time") - pl.col("start_time")).sum().over("source_hash", *_CHANNEL)
    rows = with_end_time(in_microseconds(headers.collect())).with_columns(length=length)
    return rows.join(_named(sources), on="source_hash")


def station_days(snapshot: Snapshot) -> pl.LazyFrame:
    """Hashes of each stretch's `content`, and of `when`: its station with each of its days."""
    headers = snapshot.waveform_headers().with_columns(pl.col("start_time").dt.epoch("us"))
    spans = with_end_time(headers).select("station_id", "start_time", "end_time", content=CONTENT)
    return _by_day(spans).select("content", when=pl.struct("station_id", "day").hash())


def _by_day(spans: Frame) -> Frame:
    days = pl.int_ranges(pl.col("start_time") // _DAY, pl.col("end_time") // _DAY + 1)
    return spans.with_columns(day=days).explode("day")


def _overlaps(old: pl.DataFrame, new: pl.DataFrame, same: list[str]) -> pl.DataFrame:
    """A row for each pair of files and channel, with the time that is `shared`."""
    return (
        _by_day(old)
        .lazy()
        .join(_by_day(new).lazy(), on=[*same, "day"], suffix="_new", nulls_equal=True)
        .filter(_SHARED > 0, (pl.col("station_code") == pl.col("station_code_new")).fill_null(True))
        .unique([*_PAIR, "waveform_id", "waveform_id_new"])
        .with_columns(shared=_SHARED.sum().over(*_PAIR, *same))
        .unique([*_PAIR, *same])
        .collect()
    )


def _best(pairs: pl.DataFrame) -> pl.DataFrame:
    name, name_new = (original_path(x).str.extract(r"([^/\\!]*)$") for x in _PAIR)
    ranked = pairs.select(_PAIR).sort(
        original_path() == pl.col("path_new"), name == name_new, "path_new"
    )
    return ranked.unique("path", keep="last")
