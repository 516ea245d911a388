"""A sweep's folder: what it is a sweep of, and one Parquet file for each finished batch.

A file appears whole or not at all, and its name says which runs it holds. So the files are the only record of
progress, and there is no moment at which a kill could lose a batch or count it twice.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from biblend.problem.fields import Fields
from biblend.problem.text import file_error, read_bytes
from biblend.storage import atomic_file, locked, make_folder

FORMAT = 1
MANIFEST = "sweep.json"
RESULTS = "results"
_LOCK = ".sweep.lock"
_PART = re.compile(r"runs-(\d{9})-(\d{9})\.parquet")


def is_sweep_folder(folder: Path) -> bool:
    return (folder / MANIFEST).is_file()


def read_manifest(folder: Path) -> Fields:
    path = folder / MANIFEST
    data = read_bytes(path, 2**30)
    try:
        manifest = Fields(json.loads(data), str(path))
    except (ValueError, RecursionError) as error:
        raise file_error(path, f"not a sweep of biblend: {error}") from None
    manifest.check_format(FORMAT)
    for key in ("runs", "axes", "digests"):
        if key not in manifest.values:
            raise manifest.error(key, "it is missing, so this is not a sweep of biblend")
    return manifest


def identity_of(digests: Mapping[str, Any]) -> str:
    return f"{digests.get('problem')}-{digests.get('sweep')}"


def encode_part(table: pa.Table, identity: str) -> bytes:
    sink = pa.BufferOutputStream()
    marked = table.replace_schema_metadata({"biblend.format": str(FORMAT), "biblend.sweep": identity})
    pq.write_table(marked, sink, compression="zstd", write_page_checksum=True)
    return sink.getvalue().to_pybytes()


def write_part(folder: Path, runs: range, parquet: bytes) -> None:
    with atomic_file(folder / RESULTS / f"runs-{runs[0]:09}-{runs[-1]:09}.parquet") as scratch:
        scratch.write_bytes(parquet)


def list_parts(folder: Path, total: int) -> list[tuple[range, Path]]:
    """The finished batches, in the order of their runs."""
    parts: list[tuple[range, Path]] = []
    for path in sorted((folder / RESULTS).glob("[!.]*.parquet")):
        named = _PART.fullmatch(path.name)
        runs = range(int(named[1]), int(named[2]) + 1) if named else range(0)
        if not runs or runs.stop > total or (parts and runs.start < parts[-1][0].stop):
            raise file_error(path, "this file does not fit among the sweep's batches; move it out of the folder")
        parts.append((runs, path))
    return parts


def read_part(path: Path, identity: str, columns: list[str] | None = None) -> pa.Table:
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            marks = file.schema_arrow.metadata or {}
            table = file.read(columns, use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise file_error(path, f"the file is damaged ({error}); delete it, and the sweep will redo its runs") from None
    if marks.get(b"biblend.sweep") != identity.encode():
        raise file_error(path, "this file belongs to another sweep; move it out of the folder")
    return table


@contextmanager
def claimed(folder: Path, manifest: Mapping[str, Any]) -> Iterator[None]:
    """Take a new folder, or one of this same sweep, and keep other commands out of it meanwhile."""
    make_folder(folder)
    with locked(folder / _LOCK, "another sweep is writing to this folder"):
        if is_sweep_folder(folder):
            stored = read_manifest(folder).table("digests").values
            for what, digest in manifest["digests"].items():
                if stored.get(what) != digest:
                    complaint = f"the {what} has changed since the runs in this folder were made"
                    raise file_error(folder, f"{complaint}; choose another folder, or delete this one")
        elif (folder / RESULTS).is_dir() and any((folder / RESULTS).iterdir()):
            raise file_error(folder, f"it has {RESULTS} but no {MANIFEST} to say of what; choose another folder")
        else:
            with atomic_file(folder / MANIFEST) as scratch:
                scratch.write_text(json.dumps({"format": FORMAT, **manifest}, indent=1) + "\n", encoding="utf-8")
        make_folder(folder / RESULTS)
        for unfinished in (folder / RESULTS).glob(".runs-*.part"):
            unfinished.unlink()
        yield
