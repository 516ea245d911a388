"""A list as Arrow tables: its cells, their vertices, and which cells are kept. docs/cover-files.md has the schema."""

from __future__ import annotations

import json
import os
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from biblend.base.aliases import Floats
from biblend.base.errors import InputError
from biblend.base.text import file_error
from biblend.covering.cells import Cells
from biblend.covering.kernels.vertices import Flags
from biblend.covering.ledger import Ledger
from biblend.numerics.faces import face_count

FORMAT = 1
MAPPED_FROM_BYTES = 2**24
"""Smaller files are read at once: on Windows, a folder cannot be replaced or deleted while one is mapped."""


class Stored(NamedTuple):
    """Where a list was written, and the checksum of all its values."""

    stem: Path
    checksum: int


def table_path(stem: Path, table: str) -> Path:
    return stem.with_name(f"{stem.name}-{table}.arrow")


def _metadata(ledger: Ledger, product: int) -> dict[str, str]:
    problem = ledger.problem
    return {
        "biblend.format": str(FORMAT),
        "biblend.product": problem.products[product].name,
        "biblend.materials": json.dumps(problem.materials),
    }


def cell_schema(ledger: Ledger, product: int) -> pa.Schema:
    fields = [("face", pa.int64()), ("vertices", pa.list_(pa.int32(), len(ledger.problem.materials)))]
    return pa.schema(fields + [(name, pa.float64()) for name in ledger.names], _metadata(ledger, product))


def _column(values: Any) -> pa.Array:
    """Built on the array's own memory. `pa.array` would import pandas, which takes longer than most runs."""
    flat = np.ascontiguousarray(values).reshape(-1)
    column = pa.Array.from_buffers(pa.from_numpy_dtype(flat.dtype), len(flat), [None, pa.py_buffer(flat)])
    return pa.FixedSizeListArray.from_arrays(column, values.shape[1]) if values.ndim == 2 else column


def _view(column: pa.Array, kind: Any) -> Any:
    if pa.types.is_fixed_size_list(column.type):
        return _view(column.flatten(), kind).reshape(-1, column.type.list_size)
    return np.frombuffer(column.buffers()[1] or b"", kind, len(column), column.offset * np.dtype(kind).itemsize)


def cell_batch(cells: Cells, schema: pa.Schema) -> pa.RecordBatch:
    return pa.record_batch([_column(values) for values in (cells.faces, cells.corners, *cells.needs.T)], schema=schema)


def vertex_batch(points: Floats, ledger: Ledger, product: int) -> pa.RecordBatch:
    columns = {"vertex": _column(np.arange(len(points), dtype=np.int32)), "fractions": _column(points)}
    return pa.record_batch(list(columns.values()), names=list(columns), metadata=_metadata(ledger, product))


def checksum_of(arrays: Sequence[Any], so_far: int) -> int:
    for array in arrays:
        so_far = zlib.crc32(np.ascontiguousarray(array).reshape(-1).data, so_far)
    return so_far


def _write_table(path: Path, batch: pa.RecordBatch) -> None:
    with path.open("wb") as file:
        with pa.ipc.new_file(file, batch.schema) as writer:
            writer.write_batch(batch)
        file.flush()
        os.fsync(file.fileno())


class ListWriter:
    def __init__(self, stem: Path, ledger: Ledger, product: int) -> None:
        self._stem, self._ledger, self._product = stem, ledger, product
        self._schema = cell_schema(ledger, product)
        stem.parent.mkdir(exist_ok=True)
        self._file = table_path(stem, "cells").open("wb")
        self._writer = pa.ipc.new_file(self._file, self._schema)
        self._checksum = 0

    def add(self, cells: Cells) -> None:
        self._writer.write_batch(cell_batch(cells, self._schema))
        self._checksum = checksum_of(cells[:3], self._checksum)

    def finish(self, points: Floats) -> Stored:
        self._writer.close()
        self._file.flush()
        os.fsync(self._file.fileno())
        self._file.close()
        _write_table(table_path(self._stem, "vertices"), vertex_batch(points, self._ledger, self._product))
        return Stored(self._stem, checksum_of([points], self._checksum))

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()

    def __enter__(self) -> ListWriter:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def flag_column(flags: Flags) -> pa.Array:
    return pa.Array.from_buffers(pa.bool_(), len(flags), [None, pa.py_buffer(np.packbits(flags, bitorder="little"))])


def write_kept(path: Path, kept: list[Flags]) -> None:
    flags = np.concatenate([np.empty(0, bool), *kept])
    metadata = {"biblend.format": str(FORMAT), "biblend.checksum": str(checksum_of([flags], 0))}
    _write_table(path, pa.record_batch([flag_column(flags)], names=["kept"], metadata=metadata))


def damaged(path: Path, cause: object) -> InputError:
    return file_error(path, f"the run is damaged ({cause}); run cover again with --force")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise damaged(path, "this file is missing") from None
    except (pa.ArrowException, OSError, ValueError, IndexError, KeyError, TypeError) as error:
        raise damaged(path, str(error).partition("\n")[0]) from None


def _batch(reader: Any, number: int) -> pa.RecordBatch:
    batch = reader.get_batch(number)
    batch.validate()
    return batch


class MappedBatches(Sequence[Cells]):
    """Each batch is copied out of the file's memory when it is asked for."""

    def __init__(self, reader: Any, points: Floats) -> None:
        self._reader, self.points = reader, points

    def __len__(self) -> int:
        return int(self._reader.num_record_batches)

    def __getitem__(self, number: Any) -> Any:
        if not 0 <= number < len(self):
            raise IndexError(number)
        faces, corners, *needs = _batch(self._reader, number).columns
        rows = np.stack([_view(column, float) for column in needs], axis=1)
        return Cells(_view(faces, np.int64).copy(), _view(corners, np.int32).copy(), rows, self.points)

    def table(self) -> pa.Table:
        return self._reader.read_all()


def _open(path: Path) -> Any:
    small = path.stat().st_size < MAPPED_FROM_BYTES
    return pa.ipc.open_file(pa.py_buffer(path.read_bytes()) if small else pa.memory_map(os.fsencode(path)))


def open_batches(stem: Path, ledger: Ledger) -> MappedBatches:
    with _reading(path := table_path(stem, "vertices")):
        points = _view(_batch(_open(path), 0).column("fractions"), float)
        points = np.require(points, requirements=["C", "A"]).reshape(len(points), len(ledger.problem.materials))
    with _reading(path := table_path(stem, "cells")):
        reader = _open(path)
        if not reader.schema.equals(cell_schema(ledger, 0)):
            raise ValueError("its columns are not those of this run")
    return MappedBatches(reader, points)


def check_batches(batches: MappedBatches, stored: Stored) -> list[int]:
    """The size of each batch, once all are seen to be as they were written. The kernels trust their indices."""
    sizes, checksum, (vertices, materials) = [], 0, batches.points.shape
    with _reading(table_path(stored.stem, "cells")):
        for number in range(len(batches)):
            faces, corners, needs, _ = batches[number]
            if len(faces) and not (
                0 < faces.min() <= faces.max() < face_count(materials)
                and -1 <= corners.min() <= corners.max() < vertices
                and corners[:, 0].min() >= 0
            ):
                raise ValueError("a face or a vertex is out of range")
            sizes.append(len(faces))
            checksum = checksum_of([faces, corners, needs], checksum)
        if checksum_of([batches.points], checksum) != stored.checksum:
            raise ValueError("its values, or those of its vertices, are not the ones written")
    return sizes


def read_kept(path: Path, sizes: list[int]) -> list[Flags]:
    with _reading(path):
        reader = _open(path)
        column = _batch(reader, 0).column("kept")
        bits = np.frombuffer(column.buffers()[1] or b"", np.uint8, (len(column) + 7) // 8)
        flags = np.unpackbits(bits, count=len(column), bitorder="little").view(bool)
        if len(flags) != sum(sizes) or checksum_of([flags], 0) != int(reader.schema.metadata[b"biblend.checksum"]):
            raise ValueError("its values are not the ones written")
    return np.split(flags, np.cumsum(sizes)[:-1]) if sizes else []
