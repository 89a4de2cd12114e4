"""The first stage of ingest, run on workers: files become rows of the input tables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pyarrow as pa
import xxhash

from sitelake.etl.cluster.runner import batch_bounds
from sitelake.etl.readers import read_any, read_metadata
from sitelake.etl.readers.archives import Member, members, printable
from sitelake.etl.readers.content import Content, PassedOver, Row
from sitelake.etl.units import parse_unit
from sitelake.lake.errors import InputError
from sitelake.lake.files import Staging, to_arrow
from sitelake.lake.manifest import DataFile

SAMPLES_PER_FILE = 24_000_000  # about 25 MB of Parquet
SAMPLES_PER_ROW_GROUP = 600_000
CONTENT_TABLES = ("waveforms", "catalogue", "picks", "station_entries", "responses")


@dataclass(frozen=True)
class Marks:
    """What options said of a file's waveforms. The fields are those of table `sources`."""

    noise: bool = False
    unit: str | None = None
    station_code: str | None = None

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Marks":
        if settings["unit"]:
            parse_unit(settings["unit"])
        return cls(*(settings[field.name] for field in fields(cls)))

    def over(self, earlier: "Marks") -> "Marks":
        """A mark stays until another replaces it, so that ingesting a parent folder undoes nothing."""
        return Marks(
            self.noise or earlier.noise,
            self.unit or earlier.unit,
            self.station_code or earlier.station_code,
        )


@dataclass(frozen=True)
class InputFile:
    location: str
    size: int
    stamp: str
    marks: Marks = Marks()
    given_as: str | None = None
    """events, picks or stations, if an option named it."""
    precedence: int | None = None

    @property
    def path(self) -> str:
        return printable(self.location)


def read_files(staging: Staging, run_id: int, files: Sequence[InputFile]) -> list[DataFile]:
    """Read a batch of files and stage what they hold. A bad one becomes a row of `rejects`."""
    intake = _Intake(staging, run_id)
    for file in files:
        intake.add(file)
    return intake.finish()


class _Intake:
    def __init__(self, staging: Staging, run_id: int) -> None:
        self._staging, self._run_id = staging, run_id
        self._staged: list[DataFile] = []
        self._rows: dict[str, list[Row]] = defaultdict(list)
        self._samples: list[np.ndarray] = []
        self._n_samples = 0
        self._contents: dict[str, tuple[str, str]] = {}

    def add(self, file: InputFile) -> None:
        common = vars(file.marks) | {"precedence": file.precedence, "run_id": self._run_id}
        on_disk = {"path": file.path, "size_bytes": file.size, "stamp": file.stamp}
        archive = False
        for member in members(file.location):
            loose = member.path == file.path
            archive |= not loose
            try:
                source = self._read(member, file.given_as)
            except PassedOver:
                other = {"path": member.path, "kind": "other"}
                self._rows["sources"].append(common | (on_disk if loose else {}) | other)
            except InputError as error:
                self._reject(member.path, "metadata" if file.given_as else "read", str(error))
            else:
                self._rows["sources"].append(common | (on_disk if loose else {}) | source)
        if archive:
            self._rows["sources"].append(common | on_disk | {"kind": "archive"})

    def finish(self) -> list[DataFile]:
        self._flush_waveforms()
        return self._staged + [self._staging.write(name, rows) for name, rows in self._rows.items()]

    def _read(self, member: Member, given_as: str | None) -> Row:
        if member.error:
            raise InputError(member.error)
        if member.data is None:
            return {"path": member.path, "kind": "other"}
        source_hash = xxhash.xxh3_128_hexdigest(member.data)
        if source_hash not in self._contents:
            content = _content(member.data, given_as)
            self._keep(content, source_hash)
            self._contents[source_hash] = content.format, content.kind
            for x in content.remarks:
                if x.fate == "rejected":
                    self._reject(member.path, "metadata", f"{x.name}: {x.reason}")
        format_name, kind = self._contents[source_hash]
        return {
            "path": member.path,
            "size_bytes": len(member.data),
            "source_hash": source_hash,
            "format": format_name,
            "kind": kind,
        }

    def _keep(self, content: Content, source_hash: str) -> None:
        for table, rows in content.tables.items():
            for number, row in enumerate(rows):
                ids = {"response_id": f"{source_hash}-{number}"} if table == "responses" else {}
                self._rows[table].append(row | ids | {"source_hash": source_hash})
        stretches = (stretch for trace in content.traces for stretch in trace.stretches())
        for number, stretch in enumerate(stretches):
            ids = {"waveform_id": f"{source_hash}-{number}", "source_hash": source_hash}
            self._rows["waveforms"].append(vars(stretch) | ids | {"n_samples": len(stretch.data)})
            self._samples.append(stretch.data)
            self._n_samples += len(stretch.data)
            if self._n_samples >= SAMPLES_PER_FILE:
                self._flush_waveforms()

    def _reject(self, path: str, stage: str, reason: str) -> None:
        self._rows["rejects"].append({"path": path, "stage": stage, "reason": reason})

    def _flush_waveforms(self) -> None:
        if not self._samples:
            return
        headers = to_arrow("waveforms", self._rows.pop("waveforms"))
        # A record is fetched a row group at a time, so the groups are kept small.
        groups = batch_bounds([len(x) for x in self._samples], SAMPLES_PER_ROW_GROUP, 1)
        parts = (_with_samples(headers[a:b], self._samples[a:b]) for a, b in groups)
        self._staged.append(self._staging.write_parts("waveforms", parts))
        self._samples, self._n_samples = [], 0


def _content(data: bytes, given_as: str | None) -> Content:
    try:
        return read_metadata(data, given_as) if given_as else read_any(data)
    except (ValueError, ArithmeticError, LookupError, RecursionError) as error:
        # Damage that no reader foresaw must still cost only its own file.
        raise InputError(f"cannot be read: {type(error).__name__}: {error}") from error


def _with_samples(headers: pa.Table, arrays: Sequence[np.ndarray]) -> pa.Table:
    """Each array goes into `counts` or `samples`, and the other is NULL."""
    whole = np.array([np.can_cast(x.dtype, np.int32) for x in arrays])
    for name, wanted, dtype in (("counts", whole, np.int32), ("samples", ~whole, np.float64)):
        offsets = np.cumsum([0, *(np.array([len(x) for x in arrays]) * wanted)], dtype=np.int32)
        chosen = [x for x, keep in zip(arrays, wanted, strict=True) if keep]
        values: np.ndarray = np.concatenate(chosen, dtype=dtype) if chosen else np.zeros(0, dtype)
        field = headers.field(name)
        column = pa.ListArray.from_arrays(offsets, values, field.type, mask=pa.array(~wanted))
        headers = headers.set_column(headers.schema.get_field_index(name), field, column)
    return headers
