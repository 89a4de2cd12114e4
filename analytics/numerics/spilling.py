"""What may be too large for memory: it is worked on in parts, or waits in a temporary file.

The files are read and written, not mapped, since mapped pages count as a process's own.
"""

import pickle
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from threading import Lock
from typing import IO, Generic, TypeVar

import numpy as np

from sitelake.lake.memory import budget

T = TypeVar("T")


def blocks(n: int, bytes_each: int) -> list[slice]:
    """Runs of n items, each small enough to be worked on at once."""
    size = max(1, budget().block // max(bytes_each, 1))
    return [slice(first, min(first + size, n)) for first in range(0, max(n, 1), size)]


def _file(owner: object) -> IO[bytes]:
    file = tempfile.TemporaryFile(prefix="sitelake-")  # noqa: SIM115
    weakref.finalize(owner, file.close)
    return file


class Matrix:
    """Single precision, of shape (frequencies, records). A row that was never written is NaN."""

    def __init__(self, n_rows: int, n_columns: int) -> None:
        self.shape, self._held = (n_rows, n_columns), None
        if 4 * n_rows * n_columns <= budget().block:
            self._held = np.full(self.shape, np.nan, np.float32)
        else:
            self._file, self._written, self._lock = _file(self), np.zeros(n_rows, bool), Lock()

    def __getitem__(self, k: int) -> np.ndarray:
        return np.asarray(self.read([k])[0])

    def __setitem__(self, k: int, values: np.ndarray) -> None:
        self.write(k, 0, values)

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[k] for k in range(self.shape[0]))

    def read(self, rows: Iterable[int], columns: slice = slice(None)) -> np.ndarray:
        """A copy of these rows, over a run of columns."""
        ks, (first, end, _) = list(rows), columns.indices(self.shape[1])
        if self._held is not None:
            return self._held[ks, columns]
        values = np.full((len(ks), end - first), np.nan, np.float32)
        with self._lock:
            for k, row in zip(ks, values, strict=True):
                if self._written[k]:
                    self._file.seek(4 * (int(k) * self.shape[1] + first))
                    self._file.readinto(row)  # type: ignore[attr-defined]
        return values

    def write(self, k: int, first: int, values: np.ndarray) -> None:
        """A part of a row, from a column on. The caller writes all its other parts too."""
        row = np.ascontiguousarray(values, np.float32)
        if self._held is not None:
            self._held[k, first : first + len(row)] = row
            return
        with self._lock:
            self._file.seek(4 * (int(k) * self.shape[1] + first))
            self._file.write(row.data)
            self._written[k] = True


class Cells:
    """The values of a matrix, which may come in any order and from several threads.

    Those of a large one wait in a file, sorted into blocks of columns.
    """

    def __init__(self, n_rows: int, n_columns: int) -> None:
        self._matrix, self._lock = Matrix(n_rows, n_columns), Lock()
        self._blocks = blocks(n_columns, 4 * n_rows)
        if self._matrix._held is None:
            self._file = _file(self)
        self._starts: list[list[int]] = [[] for _ in self._blocks]

    def put(self, rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> None:
        if (held := self._matrix._held) is not None:
            held.ravel()[rows * held.shape[1] + columns] = values
            return
        width = self._blocks[0].stop
        n = width * self._matrix.shape[0]
        block = columns // width
        cells = (rows * width + columns - block * width).astype(np.min_scalar_type(n))
        for number in np.flatnonzero(np.bincount(block)):
            part = cells[block == number], values[block == number].astype(np.float32)
            with self._lock:
                self._starts[number].append(self._file.tell())
                pickle.dump(part, self._file, pickle.HIGHEST_PROTOCOL)

    def matrix(self) -> Matrix:
        """NaN where nothing was put."""
        if self._matrix._held is None:
            values = np.empty((self._matrix.shape[0], self._blocks[0].stop), np.float32)
            for block, starts in zip(self._blocks, self._starts, strict=True):
                values.fill(np.nan)
                for start in starts:
                    self._file.seek(start)
                    np.put(values, *pickle.load(self._file))
                for k, row in enumerate(values):
                    self._matrix.write(k, block.start, row[: block.stop - block.start])
            self._file.close()
        return self._matrix


class Shelf(Generic[T]):
    """Items that are used one at a time. If they are `large`, only that one is in memory."""

    def __init__(self, items: Iterable[T], *, large: bool) -> None:
        self.large, self._held, self._starts = large, [] if large else list(items), []
        if large:
            self._file = _file(self)
            for item in items:
                self._starts.append(self._file.tell())
                pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
                del item  # before the next is made

    def __len__(self) -> int:
        return len(self._starts if self.large else self._held)

    def __iter__(self) -> Iterator[T]:
        yield from self._held
        for start in self._starts:
            self._file.seek(start)
            yield pickle.load(self._file)
