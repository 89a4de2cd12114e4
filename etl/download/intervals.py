"""Sets of time, as lists of (start, end) in whole microseconds since 1970."""

import time
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

Interval = tuple[int, int]
_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)


def now() -> int:
    return time.time_ns() // 1000


def microseconds(instant: datetime) -> int:
    return (instant - _EPOCH) // _MICROSECOND


def instant(time_us: int) -> datetime:
    return _EPOCH + time_us * _MICROSECOND


def stamp(time_us: int) -> str:
    return f"{instant(time_us):%Y%m%dT%H%M%S}"


def union(intervals: Iterable[Interval]) -> list[Interval]:
    """
    >>> union([(5, 9), (0, 2), (2, 3), (6, 7), (4, 4)])
    [(0, 3), (5, 9)]
    """
    joined: list[Interval] = []
    for start, end in sorted(x for x in intervals if x[0] < x[1]):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        else:
            joined.append((start, end))
    return joined


def difference(these: Iterable[Interval], those: Iterable[Interval]) -> list[Interval]:
    """
    >>> difference([(0, 10), (12, 14)], [(2, 3), (8, 13)])
    [(0, 2), (3, 8), (13, 14)]
    """
    left, holes = [], union(those)[::-1]
    for start, end in union(these):
        while holes and holes[-1][0] < end:
            left.append((start, holes[-1][0]))
            start = max(start, holes[-1][1])
            if start > end:
                break
            holes.pop()
        left.append((start, end))
    return union(left)


def intersection(these: list[Interval], those: Iterable[Interval]) -> list[Interval]:
    return difference(these, difference(these, those))


def halves(interval: Interval) -> tuple[Interval, Interval]:
    middle = sum(interval) // 2
    return (interval[0], middle), (middle, interval[1])
