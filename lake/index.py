"""Folder `.index`: what can be worked out from the tables again, kept so that it need not be.

It is no part of the format. An entry is named for what it was made from and for its own checksum, so
one that is outdated, damaged or deleted is simply not found.
"""

import io
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import polars as pl
import xxhash

from sitelake.lake.disk import checksum
from sitelake.lake.store import Root, store_of

INDEX = ".index"


class Index:
    """The entries of one kind."""

    def __init__(self, root: Root, kind: str) -> None:
        self._store, self._folder = store_of(root), f"{INDEX}/{kind}"
        self._sound: dict[str, Path] = {}

    @cached_property
    def _names(self) -> dict[str, str]:
        with suppress(OSError):
            return {name.partition("~")[0]: name for name in self._store.names(self._folder)}
        return {}

    def find(self, key: str) -> Path | None:
        if name := self._names.get(key):
            with suppress(OSError):
                if name not in self._sound:
                    path = self._store.local(f"{self._folder}/{name}", name.partition("~")[2])
                    if name == f"{key}~{checksum(path)}":
                        self._sound[name] = path
                return self._sound.get(name)
        return None

    def add(self, key: str, rows: pl.DataFrame) -> None:
        if old := self._names.get(key):
            self._store.delete([f"{self._folder}/{old}"])
        self._names[key] = self.add_new(key, rows)

    def add_new(self, key: str, rows: pl.DataFrame) -> str:
        """For a key that cannot have an entry yet."""
        rows.write_parquet(data := io.BytesIO())
        name = f"{key}~{xxhash.xxh3_64_hexdigest(data.getbuffer())}"
        self._store.put(f"{self._folder}/{name}", data.getvalue())
        return name

    def keep_only(self, keys: Collection[str]) -> None:
        others = self._names.keys() - set(keys)
        self._store.delete([f"{self._folder}/{self._names.pop(key)}" for key in others])


def query_key(query: pl.LazyFrame) -> str:
    """It differs too wherever Polars would give other hashes, which it does not promise to keep."""
    probe = pl.DataFrame(
        {"text": ["a text that is longer than a few words of memory"], "number": [1]}
    )
    hashes = probe.select(pl.all().hash(), both=pl.struct(pl.all()).hash()).row(0)
    return xxhash.xxh3_64_hexdigest(query.serialize() + repr((pl.__version__, hashes)).encode())


def header_index(root: Root, format_version: int) -> Index:
    """An entry is a file of `waveforms`, as `addressed` gives it."""
    return Index(root, f"headers-{format_version}")


def addressed(stretches: pl.LazyFrame, path: str | None) -> pl.LazyFrame:
    """Rows of `waveforms` without the samples, but with the `file` and `row` that hold them."""
    headers = stretches.drop("counts", "samples", strict=False).with_row_index("row")
    return headers.with_columns(file=pl.lit(path, pl.String))
