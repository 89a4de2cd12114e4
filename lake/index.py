"""Folder `.index`: what can be worked out from the tables again, kept so that it need not be.

It is no part of the format. An entry is named for what it was made from and for its own checksum, so
one that is outdated, damaged or deleted is simply not found.
"""

import io
import os
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import polars as pl
import xxhash

from sitelake.lake.manifest import checksum

INDEX = ".index"


class Index:
    """The entries of one kind."""

    def __init__(self, root: Path, kind: str) -> None:
        self._folder = root / INDEX / kind
        self._sound: set[str] = set()

    @cached_property
    def _names(self) -> dict[str, str]:
        with suppress(OSError):
            return {name.partition("~")[0]: name for name in os.listdir(self._folder)}  # noqa: PTH208
        return {}

    def find(self, key: str) -> Path | None:
        if name := self._names.get(key):
            with suppress(OSError):
                if name in self._sound or name == f"{key}~{checksum(self._folder / name)}":
                    self._sound.add(name)
                    return self._folder / name
        return None

    def add(self, key: str, rows: pl.DataFrame) -> Path:
        rows.write_parquet(data := io.BytesIO())
        name = f"{key}~{xxhash.xxh3_64_hexdigest(data.getbuffer())}"
        self._folder.mkdir(parents=True, exist_ok=True)
        if old := self._names.get(key):
            (self._folder / old).unlink(missing_ok=True)
        (self._folder / name).write_bytes(data.getbuffer())
        self._names[key] = name
        self._sound.add(name)
        return self._folder / name

    def keep_only(self, keys: Collection[str]) -> None:
        for key in self._names.keys() - set(keys):
            (self._folder / self._names.pop(key)).unlink(missing_ok=True)
