"""What a download will fetch, and what came of it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from sitelake.etl.ingest import REJECTS_SHOWN, IngestSummary
from sitelake.lake.errors import counted

LEFT_OUT_FILE = "left-out.log"
LEFT_OUT: dict[str, Any] = {
    "fate": pl.String,
    "name": pl.String,
    "start_time": pl.Datetime("us", "UTC"),
    "end_time": pl.Datetime("us", "UTC"),
    "reason": pl.String,
}


@dataclass(frozen=True)
class DownloadSummary:
    folder: Path
    """Of this centre's files."""
    events: int
    stations: int
    sensors: int
    requests: int
    """For waveforms, that earlier runs had not settled."""
    estimated_bytes: int
    notes: list[str]
    fetched_bytes: int | None = None
    """None after a dry run."""
    left_out: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=LEFT_OUT))
    """What is wanted and not in the folder. Its `fate` is `absent` at the centre, or `failed`."""
    stopped: str | None = None
    """Why the download was given up early."""
    ingest: IngestSummary | None = None

    @property
    def failed(self) -> pl.DataFrame:
        return self.left_out.filter(fate="failed")

    def forecast(self) -> str:
        what = f"{counted(self.events, 'event')} at " if self.events else ""
        work = f"{counted(self.requests, 'request')}, about {_size(self.estimated_bytes)}"
        return "\n".join(
            [
                f"{what}{counted(self.stations, 'station')} with {counted(self.sensors, 'sensor')}; "
                + (f"to fetch: {work}" if self.requests else "no waveforms to fetch"),
                *self.notes,
            ]
        )

    def outcome(self) -> str:
        lines = (
            [f"Fetched {_size(self.fetched_bytes)} into {self.folder}"]
            if self.fetched_bytes
            else []
        )
        for fate, heading in (
            ("absent", "that the centre lacks or withholds, which --refresh asks for again"),
            ("failed", "failed, which the next run asks for again"),
        ):
            if len(rows := self.left_out.filter(fate=fate)):
                lines.append(
                    f"{counted(len(rows), 'part')} {heading} ({LEFT_OUT_FILE} has them all):"
                )
                lines += [f"  {x}" for x in as_lines(rows.head(REJECTS_SHOWN))]
        return "\n".join([*lines, *([str(self.ingest)] if self.ingest else [])])

    def __str__(self) -> str:
        return self.forecast() + ("" if self.fetched_bytes is None else f"\n{self.outcome()}")


def as_lines(left_out: pl.DataFrame) -> list[str]:
    return [
        name
        + (f" from {start:%F %T} for {(end - start).total_seconds():,g} s" if start else "")
        + f": {reason}"
        for _, name, start, end, reason in left_out.iter_rows()
    ]


def _size(n_bytes: int) -> str:
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:.1f} MB"
