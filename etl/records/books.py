"""Closing an ingest's books: the accounts of all periods, and those of the files themselves.

Tables `rejects`, `unused` and `warnings` are made anew each time, so a row goes when its cause does.
The index keeps each period's accounts for as long as its inputs and its records stay as they are.
"""

from functools import cache, reduce
from pathlib import Path

import polars as pl
import xxhash

from sitelake.etl import warnings
from sitelake.etl.metadata.claims import READER_VERSION, table_claims
from sitelake.etl.metadata.findings import Findings
from sitelake.etl.metadata.periods import Timeline
from sitelake.etl.metadata.positions import latest_of, moved_sensors
from sitelake.etl.metadata.sensors import SENSOR
from sitelake.etl.records.accounts import Accounts
from sitelake.etl.records.corrections import warn_of_waiting
from sitelake.etl.records.exclusions import warn_of_idle
from sitelake.etl.sources.batches import deleted_alone
from sitelake.lake.index import Index
from sitelake.lake.snapshot import Snapshot, among

_READ_ALIKE_BEFORE = ("NIED", "JMA", "ESM", "SAF", "MSEED")
_COUNTED = {
    "event": "catalogue",
    "pick": "picks",
    "row": "station_entries",
    "override": "overrides",
}
_OF_ALL_TIME = pl.col("kind").is_in(["row", "override", "channel"])
"""These are unused only if every period finds them so."""
_FITS_NOTHING = pl.col("reason").str.contains("^there is no recording of|fits no file and no")
_MARK = pl.struct("record_id", "inputs_hash", "sensor_position").hash()


class Books:
    def __init__(self, snapshot: Snapshot, timeline: Timeline) -> None:
        self._periods, self._index = timeline.periods, Index(snapshot.root, "periods")
        period = timeline.period_at(pl.col("start_time").dt.epoch("us"))
        held = (
            snapshot.scan("records")
            .select(period=period, mark=_MARK)
            .group_by("period")
            .agg(pl.col("mark").sum(), n=pl.len())
            .collect(engine="streaming")
        )
        marks, sizes = (dict(held.select("period", x).rows()) for x in ("mark", "n"))
        self._keys = [self._key(i, marks.get(i, 0)) for i in range(len(self._periods))]
        self.records_expected = sum(
            max(self._periods[i].n_stretches // 3 - sizes.get(i, 0), 0) for i in self.open_periods()
        )

    def open_periods(self) -> list[int]:
        """Those that must be planned."""
        return [i for i, key in enumerate(self._keys) if not self._index.find(key)]

    def enter(self, snapshot: Snapshot, number: int, accounts: Accounts) -> None:
        """Call it once the period's records are committed."""
        records = snapshot.scan("records").filter(self._periods[number].holds("start_time"))
        self._keys[number] = self._key(number, records.select(_MARK.sum()).collect().item())
        parts = {name: rows.to_struct().implode() for name, rows in vars(accounts).items()}
        self._index.add(self._keys[number], pl.DataFrame(parts))

    def stations(self) -> pl.DataFrame:
        return latest_of(*self._accounts("stations"))

    def tables(self, snapshot: Snapshot, waiting: pl.DataFrame) -> dict[str, pl.LazyFrame]:
        """`waiting` are the exclusions that fit no record."""
        self._index.keep_only(self._keys)
        findings = Findings()
        unused, doubts, rejects = map(self._accounts, ("unused", "warnings", "rejects"))
        idle = reduce(_idle_in_both, (x.filter(_OF_ALL_TIME) for x in unused))
        findings.warn(
            warnings.OVERRIDE_UNUSED,
            idle.filter(kind="override"),
            pl.format("{} changes nothing: {}", "name", "reason"),
        )
        warn_of_idle(waiting, findings)
        warn_of_waiting(snapshot, findings)
        _doubt_moves(snapshot, findings)

        remarks = table_claims(snapshot, ["remarks"]).rows("remarks")
        remarks = remarks.with_columns(
            text=pl.concat_str("name", "reason", separator=": ", ignore_nulls=True)
        )
        findings.warn(warnings.INPUT_DOUBTED, remarks.filter(fate="doubted"), pl.col("text"))
        sources, unread = snapshot.scan("sources"), snapshot.read("rejects").filter(stage="read")
        _doubt_outdated(sources, unread, findings)
        unused = [
            pl.concat(unused, how="diagonal").filter(~_OF_ALL_TIME),
            idle,
            remarks.filter(pl.col("fate") != "doubted").select(idle.columns),
            unread.select("path", "reason", kind=pl.lit("file")),
        ]
        others = sources.filter(kind="other").select(
            "path",
            kind=pl.lit("file"),
            reason=pl.col("passed_over").fill_null("a plot or a document"),
        )
        refused = remarks.filter(fate="rejected").select(
            "path", stage=pl.lit("metadata"), reason="text"
        )
        return {
            "rejects": pl.concat(
                [unread, refused, pl.concat(rejects).unique()], how="diagonal"
            ).lazy(),
            "unused": pl.concat([pl.concat(unused, how="diagonal").lazy(), others], how="diagonal"),
            "warnings": pl.concat([*doubts, findings.warnings]).unique().lazy(),
        }

    def _key(self, number: int, records: int) -> str:
        return xxhash.xxh3_128_hexdigest(repr((self._periods[number], records, _rules())).encode())

    def _accounts(self, name: str) -> list[pl.DataFrame]:
        """One of the fields of `Accounts`, for each period."""
        if None in (paths := [self._index.find(key) for key in self._keys]):
            raise OSError("the lake's index was removed meanwhile; run the command again")
        cells = pl.collect_all(pl.scan_parquet(x, glob=False).select(name) for x in paths if x)
        return [x.item().struct.unnest() for x in cells]


@cache
def _rules() -> str:
    """A hash of the code that plans and judges, so that another release plans anew."""
    etl = Path(__file__).parents[1]
    files = sorted([*etl.glob("*.py"), *etl.glob("metadata/*.py"), *etl.glob("records/*.py")])
    return xxhash.xxh3_64_hexdigest(b"".join(map(Path.read_bytes, files)))


def _idle_in_both(earlier: pl.DataFrame, later: pl.DataFrame) -> pl.DataFrame:
    """Each with the reason of a period in which it came nearest to use."""
    if earlier.is_empty():
        return earlier
    key = ["path", "kind", "name"]
    reasons = later.sort(_FITS_NOTHING, "reason").unique(key, keep="first")
    return (
        earlier.join(reasons.rename({"reason": "later"}), on=key)
        .with_columns(reason=pl.when(_FITS_NOTHING).then("later").otherwise("reason"))
        .drop("later")
    )


def _doubt_moves(snapshot: Snapshot, findings: Findings) -> None:
    if len(moved := moved_sensors(snapshot.scan("records"))):
        records = snapshot.scan("records").select("record_id", "event_id", *SENSOR)
        rows = records.join(moved.lazy(), on=SENSOR).collect()
        findings.warn(warnings.STATION_MOVED, rows, pl.col("message"))


def _doubt_outdated(sources: pl.LazyFrame, unread: pl.DataFrame, findings: Findings) -> None:
    held = sources.drop_nulls("source_hash")
    old = pl.col("reader_version").ne_missing(READER_VERSION)
    for rows, message in (
        (
            held.filter(among("path", unread["path"])),
            "it has become unreadable, and what it held before is still used; mend it, or `remove --file` it",
        ),
        (
            deleted_alone(sources).lazy(),
            "it is gone from disk, and what it said still applies; `remove --file` takes it back",
        ),
        (
            held.filter(old, ~pl.col("format").is_in(_READ_ALIKE_BEFORE)),
            "an earlier sitelake read it, which got some such files wrong, and it could not be read "
            "again; ingest it from where it is now",
        ),
    ):
        findings.warn(warnings.INPUT_OUTDATED, rows.select("path").collect(), message)


def tally(snapshot: Snapshot, n_traces: int) -> pl.DataFrame:
    """For each `kind` of input, how many the lake has `read`, and how many of them are `used`."""
    left = dict(snapshot.scan("unused").group_by("kind").len().collect().rows())
    unread = snapshot.read("remarks").filter(pl.col("fate") != "doubted")["kind"]
    held = {
        kind: sum(x.rows for x in snapshot.manifest.files_of(table))
        for kind, table in _COUNTED.items()
    }
    rows = [
        (kind, read, read - left.get(kind, 0))
        for kind, count in ({"trace": n_traces} | held).items()
        if (read := count + int((unread == kind).sum()))
    ]
    return pl.DataFrame(rows, {"kind": pl.String, "read": pl.Int64, "used": pl.Int64}, orient="row")
