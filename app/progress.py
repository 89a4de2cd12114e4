"""Progress on standard error: bars on a terminal or in a notebook, a line now and then elsewhere."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from sitelake.etl.cluster.runner import Progress

LOG_EVERY_S = 10.0


@contextmanager
def progress_display(shown: bool) -> Iterator[Progress]:
    if not shown:
        yield lambda *_: None
    elif sys.stderr.isatty() or "ipywidgets" in sys.modules:
        with _bars() as update:
            yield update
    else:
        yield _lines()


@contextmanager
def _bars() -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as display:
        bars: dict[str, progress.TaskID] = {}

        def update(stage: str, done: int, total: int) -> None:
            if stage not in bars:
                bars[stage] = display.add_task(stage)
            display.update(bars[stage], completed=done, total=total)

        yield update


def _lines() -> Progress:
    last = time.monotonic()

    def update(stage: str, done: int, total: int) -> None:
        nonlocal last
        if done and time.monotonic() - last > LOG_EVERY_S:
            last = time.monotonic()
            print(f"{stage}: {done:,} of {total:,}", file=sys.stderr)

    return update
