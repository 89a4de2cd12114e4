"""The first stage of ingest, run on workers: files become rows of the input tables."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import xxhash

from sitelake.etl.cluster.runner import batch_bounds
from sitelake.etl.metadata.claims import READER_VERSION, row_id
from sitelake.etl.readers import read_any, read_metadata
from sitelake.etl.readers.archives import Member, members
from sitelake.etl.readers.content import Content, PassedOver, Remark, Row, Told
from sitelake.etl.readers.tables.sheets import SHEET
from sitelake.etl.readers.waveforms import plain
from sitelake.etl.sources.files import OF_BYTES, InputFile
from sitelake.etl.sources.places import on_disk
from sitelake.lake.errors import InputError
from sitelake.lake.files import Staging, to_arrow
from sitelake.lake.manifest import DataFile

SAMPLES_PER_FILE = 24_000_000  # about 25 MB of Parquet
SAMPLES_PER_ROW_GROUP = 600_000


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
        common = vars(file.marks) | {"run_id": self._run_id, "reader_version": READER_VERSION}
        common["gone"] = False
        on_disk = {"path": file.path, "size_bytes": file.size, "stamp": file.stamp}
        paths = set()
        for member in _members(file):
            loose = member.path == file.path
            paths.add(member.path)
            try:
                source = self._read(member, file)
            except PassedOver as why:
                source = {"path": member.path, "kind": "other", "passed_over": str(why)}
            except InputError as error:
                self._reject(member.path, str(error))
                continue
            self._rows["sources"].append(common | (on_disk if loose else {}) | source)
        if paths != {file.path}:
            self._rows["sources"].append(common | on_disk | {"kind": "archive"})

    def finish(self) -> list[DataFile]:
        self._flush_waveforms()
        return self._staged + [self._staging.write(name, rows) for name, rows in self._rows.items()]

    def _read(self, member: Member, file: InputFile) -> Row:
        if member.error:
            raise InputError(member.error)
        if member.data is None:
            raise PassedOver(member.passed_over)
        source_hash = xxhash.xxh3_128_hexdigest(member.data)
        if source_hash not in self._contents:
            name = member.path[max(map(member.path.rfind, "/\\!")) + 1 :]
            content = _content(member.data, file.marks.kinds, file.marks.told(name))
            if content.format == plain.FORMAT and file.outlives_start(source_hash):
                raise InputError(
                    "it has changed since its --start-time was given; give --columns again, with "
                    "the start that it has now"
                )
            if content.rests_on:
                source_hash = (
                    xxhash.xxh32_hexdigest(content.rests_on.encode()) + source_hash[OF_BYTES]
                )
            if source_hash not in self._contents:
                self._keep(content, source_hash)
                self._contents[source_hash] = content.format, content.kind
        format_name, kind = self._contents[source_hash]
        return {
            "path": member.path,
            "size_bytes": len(member.data),
            "source_hash": source_hash,
            "format": format_name,
            "kind": kind,
        }

    def _keep(self, content: Content, source_hash: str) -> None:
        for table, rows in {**content.tables, "remarks": map(vars, content.remarks)}.items():
            for number, row in enumerate(rows):
                ids = {"response_id": row_id(source_hash, number)} if table == "responses" else {}
                self._rows[table].append(row | ids | {"source_hash": source_hash})
        stretches = (stretch for trace in content.traces for stretch in trace.stretches())
        for number, stretch in enumerate(stretches):
            facts = {
                "waveform_id": row_id(source_hash, number),
                "source_hash": source_hash,
                "n_samples": len(stretch.data),
                "whole_numbers": _are_whole(stretch.data),
            }
            self._rows["waveforms"].append(vars(stretch) | facts)
            self._samples.append(stretch.data)
            self._n_samples += len(stretch.data)
            if self._n_samples >= SAMPLES_PER_FILE:
                self._flush_waveforms()

    def _reject(self, path: str, reason: str) -> None:
        self._rows["rejects"].append({"path": path, "stage": "read", "reason": reason})

    def _flush_waveforms(self) -> None:
        if not self._samples:
            return
        headers = to_arrow("waveforms", self._rows.pop("waveforms"))
        # A record is fetched a row group at a time, so the groups are kept small.
        groups = batch_bounds([len(x) for x in self._samples], SAMPLES_PER_ROW_GROUP, 1)
        parts = (_with_samples(headers[a:b], self._samples[a:b]) for a, b in groups)
        self._staged.append(self._staging.write_parts("waveforms", parts))
        self._samples, self._n_samples = [], 0


def _members(file: InputFile) -> Iterator[Member]:
    try:
        with on_disk(file.location) as path:
            yield from members(path, bool(file.marks.told().columns), file.path)
    except InputError as error:
        yield Member(file.path, error=str(error))


def _content(data: bytes, kinds: Sequence[str], told: Told) -> Content:
    if not kinds:
        return read_any(data, told)
    first, *others = (read_metadata(data, kind, told) for kind in kinds)
    for other in others:  # A column or a sheet is unused only if no reading uses it.
        remarks = _standing(first, other)
        remarks += [x for x in _standing(other, first) if x not in remarks]
        first = replace(first, tables={**first.tables, **other.tables}, remarks=remarks)
    return first


def _standing(reading: Content, other: Content) -> list[Remark]:
    """Its remarks, less those on what the other reading uses. A column's name begins with its sheet."""
    spare = {x.name for x in other.remarks if _is_shared(x)}
    return [
        x
        for x in reading.remarks
        if not _is_shared(x) or spare & {x.name, SHEET + x.name.partition(": ")[0]}
    ]


def _is_shared(remark: Remark) -> bool:
    return remark.kind == "column" or (remark.kind == "part" and remark.name.startswith(SHEET))


def _are_whole(samples: np.ndarray) -> bool:
    return samples.dtype.kind != "f" or np.array_equal(samples, samples.round(), equal_nan=True)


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
