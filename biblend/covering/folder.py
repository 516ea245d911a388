"""A run's folder. `cells/` holds the lists and `run.json`, which describes them.

New lists grow in a hidden folder that takes the place of `cells/` when it is whole. So `cells/` is never half written.
"""

from __future__ import annotations

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from biblend.base.storage import SCRATCH_NAME, is_in_use, locked, make_folder, rename
from biblend.base.text import file_error
from biblend.covering import tables
from biblend.covering.ledger import Ledger
from biblend.covering.lists import CellList
from biblend.covering.record import CELLS, DRAFT, FORMER, RECORD, cells_of, write_verdicts
from biblend.covering.state import RunState
from biblend.result.authorship import why_keep
from biblend.result.model import FILE_NAME

_OWN_FILE = re.compile(rf"{re.escape(RECORD)}|\d+-(cells|vertices|kept)\.arrow|{SCRATCH_NAME}")


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.has_earlier_run = False
        """Whether the run here is another one, which this one is to replace."""

    @classmethod
    @contextmanager
    def claimed(cls, path: Path) -> Iterator[RunFolder]:
        """Keep other commands out of the folder, and clear away what a killed one left."""
        make_folder(path)
        with locked(path / ".cover.lock", "another run is writing to this folder"):
            if cells_of(path).name == FORMER:
                rename(path / FORMER, path / CELLS)
            folder = cls(path)
            folder.discard_draft()
            try:
                yield folder
            finally:
                folder.discard_draft()

    @property
    def has_run(self) -> bool:
        return (self.path / CELLS).exists()

    @property
    def has_result(self) -> bool:
        return (self.path / FILE_NAME).exists()

    @property
    def free_bytes(self) -> int:
        return shutil.disk_usage(self.path).free

    def check_replaceable(self) -> None:
        """Even --force deletes nothing that a run did not write."""
        cells = self.path / CELLS
        if cells.is_symlink() or cells.is_file():
            raise file_error(cells, "this is not part of a run; move it, or choose another folder")
        files = list(cells.iterdir()) if cells.is_dir() else []
        for file in files:
            # A record among tables may be damaged past recognition, and --force is the remedy for that.
            if not _OWN_FILE.fullmatch(file.name) or file.is_dir() or (files == [cells / RECORD] and why_keep(file)):
                raise file_error(file, "this is not part of a run; move it, or choose another folder")

    def draft_stem(self, product: int) -> Path:
        return self.path / DRAFT / str(product + 1)

    def discard_draft(self) -> None:
        """The former lists go too, unless they are the only ones."""
        for name in (DRAFT, FORMER) if cells_of(self.path).name == CELLS else (DRAFT,):
            shutil.rmtree(self.path / name, ignore_errors=True)

    def holds(self, lists: list[CellList]) -> bool:
        return all(cells.stored and cells.stored.stem.parent == self.path / CELLS for cells in lists)

    def store(self, state: RunState) -> None:
        """Write the state, and its lists unless they are here already."""
        if self.holds(state.lists):
            write_verdicts(self.path / CELLS, state)
            self.has_earlier_run = False
            return
        self._write_draft(state)
        # Files cannot move on Windows while they are mapped, so such lists are let go and then opened where they are.
        stems = [cast(tables.Stored, own.stored).stem for own in state.lists]
        on_disk = [not isinstance(own.batches, list) for own in state.lists]
        state.lists = [
            replace(own, batches=[], points=np.empty(0)) if let_go else own
            for own, let_go in zip(state.lists, on_disk, strict=True)
        ]
        try:
            self._swap()
            stems = [self.path / CELLS / stem.name for stem in stems]
        finally:
            state.lists = [_moved(*each, state.ledger) for each in zip(state.lists, stems, on_disk, strict=True)]
        self.has_earlier_run = False
        self.discard_draft()

    def _write_draft(self, state: RunState) -> None:
        written = []
        for product, own in enumerate(state.lists):
            stem = self.draft_stem(product)
            drafted = own.stored and own.stored.stem == stem and tables.table_path(stem, "vertices").exists()
            written.append(own if drafted else own.write(stem, state.ledger, product))
        write_verdicts(self.path / DRAFT, replace(state, lists=written))
        state.lists = written

    def _swap(self) -> None:
        """The draft becomes `cells/`. If it cannot, the earlier lists stay."""
        draft, cells, former = (self.path / name for name in (DRAFT, CELLS, FORMER))
        if had_cells := cells.exists():
            rename(cells, former)
        try:
            if not why_keep(self.path / FILE_NAME):
                (self.path / FILE_NAME).unlink(missing_ok=True)  # It would tell of other lists than these.
            rename(draft, cells)
        except OSError:
            if had_cells:
                rename(former, cells)
            raise


def _moved(cells: CellList, stem: Path, reopen: bool, ledger: Ledger) -> CellList:
    cells = replace(cells, stored=cast(tables.Stored, cells.stored)._replace(stem=stem))
    if not reopen:
        return cells
    batches = tables.open_batches(stem, ledger)
    return replace(cells, batches=batches, points=batches.points)


def check_not_in_use(path: Path, verdicts_only: bool = False) -> None:
    """Refuse now, and not after the work, a run whose files cannot be replaced."""
    tables_replaced = (path / CELLS).glob("*-kept.arrow" if verdicts_only else "*.arrow")
    for file in filter(is_in_use, [path / FILE_NAME, path / CELLS / RECORD, *tables_replaced]):
        holder = "close the program, or delete the CoverResult or table, that has it open"
        raise file_error(file, f"it is in use, so it cannot be replaced; {holder}")
