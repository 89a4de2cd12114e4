"""Cutting a lake's time into periods that can each be planned alone.

A cut falls only where nothing reaches across it: no file, no earthquake's records, no name of an
event. Where it falls follows from the inputs and not from their history, and a new file moves only
the cuts next to it. Each period has a fingerprint of all that its plan rests on.

This is the one step that looks at every stretch in the lake, and it holds a few numbers of each.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from sitelake.etl.metadata.claims import (
    ON_DISK,
    READER_VERSION,
    Claims,
    sources_of,
    table_claims,
)
from sitelake.etl.metadata.names import family
from sitelake.etl.spans import SECOND, in_microseconds, with_end_time
from sitelake.lake.snapshot import Snapshot

MOST_STRETCHES = 20_000
"""In a period, unless they cannot be parted."""
REACH = 900 * SECOND
"""No event or pick further than this from a recording bears on its records."""
MOST_ZONE = 14 * 3600 * SECOND
"""A gap of twice this is cut by preference, so that a clock on local time can still be told."""
ALWAYS = (-(1 << 62), 1 << 62)
_TIMED = {"catalogue": "origin_time", "picks": "time"}
_TABLES = (*_TIMED, "station_entries", "responses", "overrides")
_SETTING = (
    *("station_id", "sensor", "channel", "instrument"),
    *("latitude", "longitude", "elevation_m", "depth_m"),
)
_SPAN = (pl.col("start").min(), pl.col("end").max())
_KEY = pl.col("source_hash").hash().alias("key")


@dataclass(frozen=True)
class Period:
    start: int
    end: int
    n_stretches: int
    fingerprint: int

    def holds(self, time: str) -> pl.Expr:
        return pl.col(time).dt.epoch("us").is_between(self.start, self.end, closed="left")


class Timeline:
    """The periods of a lake's inputs, as they stood at one commit."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._common = snapshot, table_claims(snapshot, _TABLES)
        self._sample_files = snapshot.manifest.files_of("waveforms")
        self._source_files = snapshot.manifest.files_of("sources")
        rows = self._stretches()
        self.leaving = self._ids(rows.filter(~pl.col("current")))
        """The stretches that are no longer in force."""
        self._rows = rows = rows.filter("current").drop("current")
        self.n_traces: int = rows["trace"].n_unique()
        self.cuts = self._cuts(rows) if len(rows) > MOST_STRETCHES else np.zeros(0, np.int64)
        self._rows = rows.drop("trace", "end", "name").with_columns(period=self.period_at("start"))

    def period_at(self, time: str | pl.Expr) -> pl.Expr:
        """The number of the period that holds a time in microseconds."""
        return (
            pl.lit(pl.Series(self.cuts))
            .search_sorted(pl.col(time) if isinstance(time, str) else time, side="right")
            .cast(pl.UInt32)
        )

    @cached_property
    def periods(self) -> list[Period]:
        count = len(self.cuts) + 1
        marks = [self._rows.select("period", "mark"), self._witnesses.select("period", "mark")]
        moved = in_microseconds(
            self._snapshot.read("corrections").filter(pl.col("until").is_null())
        )
        mark = pl.struct("record_id", "kind", "time").hash()
        marks.append(moved.select(period=self.period_at("start_time"), mark=mark))
        shared = int(self._has_catalogue)
        for table in _TABLES:
            rows = self._common.rows(table)
            # A table that gains a row is other content, yet says the same of the other periods.
            rows = rows.with_columns(pl.col("rank").rank("dense"))
            if table in _TIMED:
                rows = rows.drop("source_hash")
                rows = rows.with_columns(
                    mark=rows.hash_rows(), period=self.period_at(_TIMED[table])
                )
                marks.append(rows.drop_nulls(_TIMED[table]).select("period", "mark"))
                shared += int(rows.filter(pl.col(_TIMED[table]).is_null())["mark"].sum())
            else:
                shared += int(rows.hash_rows().sum())
        sums = dict(pl.concat(marks).group_by("period").sum().rows())
        sizes = dict(self._rows["period"].value_counts().rows())
        edges = [ALWAYS[0], *self.cuts.tolist(), ALWAYS[1]]
        return [
            Period(edges[i], edges[i + 1], sizes.get(i, 0), sums.get(i, 0) + shared)
            for i in range(count)
        ]

    def claims(self, number: int) -> Claims:
        """Those of one period."""
        own, others = (x.filter(period=number) for x in (self._rows, self._witnesses))
        rows = pl.concat([own, others.select(own.columns)])
        headers = self._headers(rows).with_columns(
            own=pl.col("waveform_id").hash().is_in(own["id"].implode())
        )
        files = [self._source_files[i] for i in self._holders(rows)]
        sources = sources_of(self._snapshot.scan_files("sources", files), headers["source_hash"])
        period, tables = self.periods[number], dict(self._common.tables)
        for table, time in _TIMED.items():
            inside = pl.col(time).is_between(period.start, period.end, closed="left")
            tables[table] = tables[table].filter(inside.fill_null(True))
        return replace(
            self._common,
            sources=pl.concat([sources, self._common.sources]).unique(maintain_order=True),
            waveforms=in_microseconds(headers),
            tables=tables,
            whole=not len(self.cuts),
            has_catalogue=self._has_catalogue,
        )

    @property
    def _has_catalogue(self) -> bool:
        return not self._common.tables["catalogue"].is_empty()

    def _stretches(self) -> pl.DataFrame:
        """A row for each, with names and identifiers as hashes. `mark` changes if its plan may."""
        zone = pl.when(pl.col("zoned")).then(MOST_ZONE).otherwise(0)
        offsets = self._common.tables["overrides"]["clock_offset_s"].abs()
        slack = zone + round(max(offsets.drop_nulls(), default=0) * SECOND)
        parts = {x.path: i for i, x in enumerate(self._sample_files)}
        times = pl.col("start_time", "event_origin_time").dt.epoch("us")
        headers = with_end_time(self._snapshot.waveform_headers().with_columns(times)).select(
            _KEY,
            id=pl.col("waveform_id").hash(),
            part=pl.col("file").replace_strict(parts, return_dtype=pl.UInt32),
            start=pl.min_horizontal("start_time", "event_origin_time"),
            end=pl.max_horizontal("end_time", "event_origin_time"),
            name=_name("event_name"),
            setting=pl.struct(_SETTING).hash(),
            trace=pl.struct("source_hash", "station_id", "sensor", "channel").hash(),
            recent=pl.col("waveform_id").str.ends_with(f".{READER_VERSION}"),
        )
        rows = headers.collect(engine="streaming").join(self._contents(), on="key", how="left")
        return rows.select(
            *("key", "id", "part", "name", "trace", "setting", "context"),
            start=pl.col("start") - slack,
            end=pl.col("end") + slack,
            mark=pl.struct("id", "mark").hash(),
            current=(pl.col("recent") | ~pl.col("renewed")) & pl.col("mark").is_not_null(),
        )

    def _contents(self) -> pl.DataFrame:
        """What table `sources` says of each content."""
        placing = self._common.rows("station_entries")["path"].unique()
        folders = placing.str.replace(r"[^/\\!]*$", "").unique().sort()
        # Of tables in separate folders, each places the recordings beside it.
        beside = [pl.col("path").str.starts_with(x).alias(x) for x in folders if len(folders) > 1]

        def digest(sources: pl.LazyFrame) -> pl.LazyFrame:
            held = pl.col("source_hash").is_not_null()
            return sources.filter(held | (pl.col("kind") == "archive")).select(
                key=pl.when(held).then(_KEY),
                on_disk=ON_DISK.hash(),
                mark=pl.struct(pl.exclude("gone"), pl.col("gone").fill_null(False)).hash(),
                context=pl.struct("station_code", *beside).hash(),
                zoned=pl.col("timezone").is_not_null(),
                renewed=pl.col("reader_version").eq_missing(READER_VERSION),
                coded=pl.col("station_code").is_not_null(),
            )

        self._sources = pl.concat(
            rows.with_columns(holder=pl.lit(i, pl.UInt32))
            for i, rows in enumerate(self._snapshot.digests("contents", "sources", digest))
        )
        contents = self._sources.drop_nulls("key").group_by("key")
        return contents.agg(pl.col("mark", "context").sum(), pl.col("zoned", "renewed").any())

    def _holders(self, rows: pl.DataFrame) -> pl.Series:
        """The files of table `sources` that have these stretches' sources and archives."""
        theirs = self._sources.filter(pl.col("key").is_in(rows["key"].implode()))
        archives = self._archives.filter(pl.col("on_disk").is_in(theirs["on_disk"].implode()))
        return pl.concat([theirs["holder"], archives["holder"]]).unique().sort()

    @cached_property
    def _archives(self) -> pl.DataFrame:
        return self._sources.filter(pl.col("key").is_null())

    def _headers(self, rows: pl.DataFrame) -> pl.DataFrame:
        files = [self._sample_files[i] for i in rows["part"].unique().sort()]
        wanted = pl.col("waveform_id").hash().is_in(rows["id"].implode())
        return self._snapshot.waveform_headers(files).filter(wanted).collect()

    def _ids(self, rows: pl.DataFrame) -> pl.Series:
        return self._headers(rows)["waveform_id"]

    @cached_property
    def _settings(self) -> pl.DataFrame:
        """What each `setting` stands for. The first examples lie in the fewest files."""
        examples = self._headers(self._rows.filter(pl.col("setting").is_first_distinct()))
        return examples.select(*_SETTING, setting=pl.struct(_SETTING).hash())

    def _cuts(self, rows: pl.DataFrame) -> np.ndarray:
        """Halve each run of too many stretches at its foremost gap, by a rank that looks random."""
        spans = pl.concat(
            [rows.group_by("key").agg(*_SPAN, n=pl.len()).drop("key"), *self._ties(rows)],
            how="diagonal",
        ).sort("start")
        start, end = spans["start"].to_numpy(), spans["end"].cum_max().to_numpy()
        held = spans["n"].fill_null(0).cum_sum().to_numpy()
        before = np.flatnonzero(start[1:] - end[:-1] > 2 * REACH)
        opens, closes = end[before], start[before + 1]
        scrambled = closes.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        scrambled = (scrambled ^ scrambled >> np.uint64(31)) * np.uint64(0xBF58476D1CE4E5B9)
        rank = scrambled / 2**64 + (closes - opens > 2 * MOST_ZONE)
        totals = np.concatenate([[0], held[before], held[-1:]])
        chosen, runs = [], [(0, len(before))]
        while runs:
            first, last = runs.pop()
            if first < last and totals[last + 1] - totals[first] > MOST_STRETCHES:
                chosen.append(gap := first + int(rank[first:last].argmax()))
                runs += [(first, gap), (gap + 1, last)]
        return np.sort((opens[chosen] + closes[chosen]) // 2)

    def _ties(self, rows: pl.DataFrame) -> list[pl.DataFrame]:
        """Spans over an event's name wherever it is used, and over a sensor of several instruments."""
        mentions = [
            rows.select("name", "start", "end"),
            *(
                self._common.tables[table].select(name=_name("event_id"), start=time, end=time)
                for table, time in _TIMED.items()
            ),
        ]
        names = pl.concat(mentions).drop_nulls().group_by("name").agg(*_SPAN).drop("name")
        several = pl.col("instrument").drop_nulls().n_unique().over("station_id", "sensor") > 1
        sensors = self._settings.filter(several).join(rows, on="setting")
        return [
            names.filter(pl.col("end") - pl.col("start") > REACH),
            sensors.group_by("station_id", "sensor").agg(*_SPAN).select("start", "end"),
        ]

    @cached_property
    def _witnesses(self) -> pl.DataFrame:
        """For each period, a stretch of each sensor that it lacks and that bears on its own.

        Those are the other channels, places and namesakes of its stations. A new name can be any
        station's, so where some are renamed they are all.
        """
        if not len(self.cuts):
            return self._rows.clear()
        kind, overrides = ["setting", "context"], self._common.tables["overrides"]
        settings = self._settings
        renames = self._sources["coded"].any() or overrides["station_id"].count()
        families = {x: "" if renames else family(x) for x in settings["station_id"].drop_nulls()}
        settings = settings.select(
            "setting", family=pl.col("station_id").replace_strict(families, default="")
        )
        seen = self._rows.select("period", *kind).unique().join(settings, on="setting")
        firsts = self._rows.group_by(kind).agg(pl.col("id").get(pl.col("start").arg_min()))
        firsts = self._rows.filter(pl.col("id").is_in(firsts["id"].implode())).drop("period")
        return (
            seen.select("period", "family")
            .unique()
            .join(firsts.join(settings, on="setting"), on="family")
            .join(seen, on=["period", *kind], how="anti")
            .with_columns(mark=pl.struct(kind).hash())
        )


def _name(column: str) -> pl.Expr:
    return pl.when(pl.col(column).is_not_null()).then(pl.col(column).str.to_lowercase().hash())
