"""Swapping a lake's records and stations for new ones, and keeping count of what changed."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from sitelake.etl.metadata.sensors import SENSOR
from sitelake.lake.manifest import DataFile
from sitelake.lake.snapshot import Snapshot, among
from sitelake.lake.staleness import STATION_COLUMNS, record_parts, stations_part
from sitelake.lake.tables.core import STATIONS
from sitelake.lake.writer import Delete, Writer

_MATTERS_TO_SPECTRA = ("record_id", "inputs_hash", "p_time", "s_time")


@dataclass
class Changes:
    added: list[str] = field(default_factory=list)
    updated: list[str] = field(default_factory=list)
    lost_spectra: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """By recipe, the stations at which spectra were dropped as outdated."""
    n_traces: int = 0
    """In the lake."""
    _went: list[pl.DataFrame] = field(default_factory=list)

    def swap(self, writer: Writer, old: pl.DataFrame, files: Sequence[DataFile] = ()) -> None:
        """Commit new records for old ones. Only those that differ lose or gain spectra."""
        new = next((writer.read_staged(f) for f in files if f.table == "records"), old.clear())
        if new.sort("record_id").equals(old.sort("record_id")):
            return
        outdated, changed = (
            a.join(b, on=_MATTERS_TO_SPECTRA, how="anti", nulls_equal=True)["record_id"]
            for a, b in ((old, new), (new, old))
        )
        replaced = among("record_id", old["record_id"])
        delete = [Delete(table, replaced) for table in ("records", "components") if len(old)]
        if len(events := old["event_id"].drop_nulls()):
            delete.append(Delete("events", among("event_id", events)))
        if len(outdated):
            lost = writer.snapshot.scan("windows").filter(among("record_id", outdated))
            lost = lost.join(old.lazy(), on="record_id").select("recipe", "station_id")
            for recipe, station_id in lost.unique().collect().rows():
                self.lost_spectra[recipe].add(station_id)
            delete += dependent_rows(outdated)
        if len(went := old.join(new, on="record_id", how="anti")["record_id"]):
            self._went.append(_known_by(writer.snapshot, went))
        if len(changed) < len(new):
            same = ~among("record_id", changed)
            files = [writer.filter_staged(x, same) if x.tag else x for x in files]
        outdates = record_parts([*old["event_id"], *new["event_id"]])
        writer.commit(files, delete=delete, outdates=outdates)
        was_there = changed.is_in(old["record_id"].implode())
        self.added += changed.filter(~was_there).to_list()
        self.updated += changed.filter(was_there).to_list()

    def lost(self, snapshot: Snapshot) -> list[str]:
        """The records that went, other than those which came back or only have a new identifier."""
        if not self._went:
            return []
        went, came = (
            pl.concat(self._went),
            _known_by(snapshot, pl.Series(self.added, dtype=pl.String)),
        )
        for same in (["record_id"], ["waveform_ids"], [*SENSOR, "start_time"]):
            went = went.join(went.join(came, on=same, how="semi"), on="record_id", how="anti")
        return went["record_id"].unique().sort().to_list()


def _known_by(snapshot: Snapshot, record_ids: pl.Series) -> pl.DataFrame:
    records, components = (
        snapshot.scan(x).filter(among("record_id", record_ids)) for x in ("records", "components")
    )
    samples = components.select("record_id", pl.col("waveform_ids").list.first())
    return (
        records.select("record_id", *SENSOR, "start_time").join(samples, on="record_id").collect()
    )


def dependent_rows(record_ids: pl.Series, *, of_others: bool = False) -> list[Delete]:
    """All that was computed from these records, or from any but these."""
    own, base = (
        ~among(name, record_ids) if of_others else among(name, record_ids)
        for name in ("record_id", "base_record_id")
    )
    return [
        *(Delete(x, own) for x in ("windows", "spectra", "ground_motion")),
        *(Delete(x, own) for x in ("response_spectra", "ground_motions")),
        Delete("cross_spectra", own | base),
    ]


def update_stations(writer: Writer, stations: pl.DataFrame) -> None:
    """A station that comes or goes changes no result but through its records."""
    old = writer.snapshot.read("stations")
    ours, theirs = (
        a.join(b, on=SENSOR, how="semi").sort(SENSOR) for a, b in ((old, stations), (stations, old))
    )
    own, outdates = STATIONS.schema.names, []
    if len(moved := ours.join(theirs, on=own, how="anti", nulls_equal=True)):
        records = writer.snapshot.scan("records").join(moved.lazy(), on=SENSOR, how="semi")
        events = records.select(pl.col("event_id").unique()).collect().to_series()
        outdates = [stations_part(kind) for kind in record_parts(events)]
    kept = [x for x in ours.columns if x not in own]  # A new column can have served no result.
    if (
        len(ours)
        and kept
        and not (set(kept) <= set(theirs.columns) and ours[kept].equals(theirs[kept]))
    ):
        outdates.append(STATION_COLUMNS)
    writer.replace_tables({"stations": stations}, outdates=outdates)


def add_stations(writer: Writer, stations: pl.DataFrame) -> None:
    """Those that the lake lacks, so that no commit has a record without its station."""
    old = writer.snapshot.read("stations")
    if len(new := stations.join(old, on=SENSOR, how="anti")):
        new = new.select(x for x in new.columns if old.schema.get(x) == new.schema[x])
        writer.replace_tables({"stations": pl.concat([old, new], how="diagonal")})
