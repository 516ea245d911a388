"""What a sweep's folder holds."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from biblend.base.aliases import StopReason
from biblend.base.storage import user_path
from biblend.sweeps.folder import identity_of, list_parts, read_manifest, read_part


@dataclass(frozen=True)
class SweepResult:
    """`statuses` counts the finished runs by status. `stopped_by` is why the call ended early, if it did.

    `stalled` says that it ended before it had finished any run, so that the same call would get no further.
    """

    folder: Path
    name: str
    axes: tuple[str, ...]
    runs: int
    statuses: dict[str, int]
    first_error: str | None = None
    stopped_by: StopReason | None = None
    stalled: bool = False

    @property
    def finished(self) -> int:
        return sum(self.statuses.values())

    def table(self, columns: Sequence[str] | None = None, *, runs: Sequence[int] | None = None) -> pa.Table:
        """The rows of the finished runs, or of these, by run and then by count. They stay on disk until now."""
        identity = identity_of(read_manifest(self.folder).table("digests").values)
        wanted = None if columns is None else list(columns)
        parts = []
        for batch, path in list_parts(self.folder, self.runs):
            if runs is None:
                parts.append(read_part(path, identity, wanted))
            elif any(run in batch for run in runs):
                is_wanted = np.isin(read_part(path, identity, ["run"])["run"].to_numpy(), runs)
                parts.append(read_part(path, identity, wanted).filter(is_wanted))
        return pa.concat_tables(parts) if parts else pa.table({})

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> SweepResult:
        """Read the summary of a sweep, finished or not."""
        folder = user_path(folder)
        manifest = read_manifest(folder)
        identity, total = identity_of(manifest.table("digests").values), manifest.count("runs", 1)
        statuses: Counter[str] = Counter()
        first_error = None
        for _, path in list_parts(folder, total):
            rows = read_part(path, identity, ["run", "status", "error"]).to_pydict()
            statuses.update(dict(zip(rows["run"], rows["status"], strict=True)).values())
            errors = (f"run {run}: {error}" for run, error in zip(rows["run"], rows["error"], strict=True) if error)
            first_error = first_error or next(errors, None)
        axes = manifest.items("axes")
        names = tuple(axes.text(key, "") for key in axes.values)
        return cls(folder, manifest.text("name", ""), names, total, dict(statuses), first_error)
