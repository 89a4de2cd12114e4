"""`download`: plan, then fetch the waveforms and the responses that the folder lacks."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import polars as pl

from sitelake.etl.cluster.runner import Progress
from sitelake.etl.download.centre import Centre, Failed
from sitelake.etl.download.documents import RESPONSES, Documents
from sitelake.etl.download.folder import opened
from sitelake.etl.download.intervals import Interval, difference, instant, intersection
from sitelake.etl.download.plan import Plan, make_plan
from sitelake.etl.download.pool import Pool
from sitelake.etl.download.request import Request
from sitelake.etl.download.sensors import Sensor
from sitelake.etl.download.summary import LEFT_OUT, LEFT_OUT_FILE, DownloadSummary, as_lines
from sitelake.etl.download.waveforms import Piece, Waveforms, pieces_of
from sitelake.etl.spans import SECOND

Row = tuple[Any, ...]

LONGEST_PIECE = 3600 * SECOND
BYTES_A_SAMPLE = 2
"""Of compressed miniSEED, roughly."""


def download(
    request: Request, root: Path, progress: Progress, announce: Callable[[str], object]
) -> tuple[DownloadSummary, list[Path]]:
    """Also gives the folders to ingest, if they hold any waveforms."""
    place = "noise" if request.noise else "earthquakes"
    with (
        opened(root / request.provider.folder_name, read_only=request.dry_run) as folder,
        closing(Centre(request.provider)) as centre,
        closing(Centre(request.event_provider)) as for_events,
    ):
        documents = Documents(folder, request.refresh)
        plan = make_plan(request, documents, centre, for_events)
        waveforms = Waveforms(folder, place, centre, plan.restricted)
        pieces = pieces_of(
            (*channel, part)
            for channel, wanted in plan.wanted.items()
            for interval in difference(wanted, waveforms.answered(*channel, request.refresh))
            for part in _by_the_hour(interval)
        )
        summary = _forecast(folder.path, plan, pieces)
        if request.dry_run:
            return summary, []
        announce(summary.forecast())

        pool = Pool(centre, request.connections, progress)
        outcomes = pool.run("Fetching waveforms", waveforms.fetch, pieces)
        failures = [x for _, failed in outcomes for x in failed]
        rows = [_row("failed", piece, reason) for piece, reason in failures]
        recorded, absent = _take_stock(plan, waveforms)
        rows += [_row("absent", x, waveforms.why_absent(x.sensor)) for x in absent]
        rows += _responses(documents, pool, recorded, request.span[1])
        left_out = pl.DataFrame(rows, LEFT_OUT, orient="row").sort("fate", "start_time", "name")
        lines = zip(left_out["fate"], as_lines(left_out), strict=True)
        folder.write(LEFT_OUT_FILE, "".join(f"{fate} {x}\n" for fate, x in lines).encode())
    summary = replace(
        summary,
        fetched_bytes=sum(n_bytes for n_bytes, _ in outcomes),
        left_out=left_out,
        stopped=centre.stopped,
    )
    folders = [x for x in (folder.path / place, folder.path / RESPONSES) if x.is_dir()]
    return summary, folders if recorded else []


def _by_the_hour(interval: Interval) -> Iterator[Interval]:
    return pairwise([*range(*interval, LONGEST_PIECE), interval[1]])


def _forecast(path: Path, plan: Plan, pieces: Sequence[Piece]) -> DownloadSummary:
    sensors = {sensor for sensor, _ in plan.wanted}
    n_samples = sum(
        (x.interval[1] - x.interval[0]) / SECOND * len(x.components) * plan.rates_hz[x.sensor]
        for x in pieces
    )
    return DownloadSummary(
        path,
        len(plan.event_ids),
        len({x.station_id for x in sensors}),
        len(sensors),
        len(pieces),
        round(n_samples * BYTES_A_SAMPLE),
        plan.notes,
    )


def _take_stock(plan: Plan, waveforms: Waveforms) -> tuple[list[Sensor], list[Piece]]:
    """The sensors with any of the wanted data, and what the centre has said that it lacks."""
    recorded, absent = set(), []
    for channel, wanted in plan.wanted.items():
        entries = waveforms.folder.entries(waveforms.subject(*channel))
        lacking = difference(wanted, (x.interval for x in entries if x.file))
        if lacking != wanted:
            recorded.add(channel[0])
        absent += [(*channel, x) for x in intersection(lacking, (x.interval for x in entries))]
    return sorted(recorded), pieces_of(absent)


def _responses(
    documents: Documents, pool: Pool, sensors: Sequence[Sensor], until: int
) -> list[Row]:
    def fetch(sensor: Sensor) -> list[Row]:
        name = f"the response of {sensor}"
        try:
            entry = documents.known_response(sensor, until) or documents.fetch_response(
                pool.centre, sensor, until
            )
        except Failed as error:
            return [("failed", name, None, None, str(error))]
        return [] if entry.file else [("absent", name, None, None, "no data")]

    return [x for rows in pool.run("Fetching responses", fetch, sensors) for x in rows]


def _row(fate: str, piece: Piece, reason: str) -> Row:
    components = piece.components if len(piece.components) == 1 else f"[{piece.components}]"
    return fate, f"{piece.sensor}{components}", *map(instant, piece.interval), reason
