"""A sweep's folder: what it is a sweep of, and one Parquet file for each finished batch.

A file appears whole or not at all, and its name says which runs it holds. So the files are the only record of
progress, and there is no moment at which a kill could lose a batch or count it twice.
"""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from biblend.base.errors import InputError
from biblend.base.fields import Fields
from biblend.base.storage import atomic_file, locked, make_folder
from biblend.base.text import file_error, read_bytes

FORMAT = 1
MANIFEST = "sweep.json"
RESULTS = "results"
_LOCK = ".sweep.lock"
_PART = re.compile(r"runs-(\d{9})-(\d{9})\.parquet")
_UNFINISHED_PART = re.compile(rf"\.{_PART.pattern}\.[0-9a-f]+\.part")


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
    """Take a folder that has no runs, or those of this same sweep, and keep other commands out of it meanwhile."""
    make_folder(folder)
    if not (folder / _LOCK).exists():
        _stored_as_this_sweep(folder, manifest)  # A folder that is refused is not even left with a lock file.
    with locked(folder / _LOCK, "another sweep is writing to this folder"):
        stored, told = _stored_as_this_sweep(folder, manifest), manifest.get("warnings", [])
        if stored is None:
            _write_manifest(folder, manifest)
        elif stored.get("warnings", []) != told:
            _write_manifest(folder, {**stored, "warnings": told})  # A file can be tidied and be the same problem.
        make_folder(folder / RESULTS)
        for path in (folder / RESULTS).iterdir():
            if _UNFINISHED_PART.fullmatch(path.name):
                with suppress(OSError):  # Windows keeps a file that some program has open, and it does no harm.
                    path.unlink()
        yield


def _write_manifest(folder: Path, manifest: Mapping[str, Any]) -> None:
    with atomic_file(folder / MANIFEST) as scratch:
        scratch.write_text(json.dumps({"format": FORMAT, **manifest}, indent=1) + "\n", encoding="utf-8")


def _stored_as_this_sweep(folder: Path, manifest: Mapping[str, Any]) -> Mapping[str, Any] | None:
    """The folder's manifest, if it is of this same sweep.

    Raises InputError if the sweep would replace, or be mixed with, anything of value.
    """
    results = folder / RESULTS
    if os.path.lexists(results) and not results.is_dir():
        raise file_error(results, "the sweep needs this name for its folder of results; choose another folder")
    names = os.listdir(results) if results.is_dir() else []
    if not os.path.lexists(folder / MANIFEST):
        if names:
            raise file_error(folder, f"it has {RESULTS} but no {MANIFEST} to say of what; choose another folder")
        return None
    stored = _own_manifest(folder).values
    changed = [what for what, digest in manifest["digests"].items() if stored["digests"][what] != digest]
    if changed and any(not name.startswith(".") for name in names):
        advice = "choose another folder, or delete this one"
        limits = [Fields(record, "").table("options").values.get("time_limit") for record in (stored, manifest)]
        if changed == ["sweep"] and limits[0] != limits[1]:
            advice += ". To limit only the runs that remain, put options.time_limit back and give --run-time-limit"
        raise file_error(folder, f"the {changed[0]} has changed since the runs in this folder were made; {advice}")
    return None if changed else stored


def _own_manifest(folder: Path) -> Fields:
    """The manifest, if biblend wrote it. Any other file of that name is the user's, and may be the sweep's input."""
    try:
        stored = read_manifest(folder)
        if "format" not in stored.values or not {"problem", "sweep"} <= stored.table("digests").values.keys():
            raise file_error(folder / MANIFEST, "not a sweep of biblend")
    except InputError as error:
        raise InputError(f"{error}. It is left as it is; choose another folder") from None
    return stored
