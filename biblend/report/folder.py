"""The files that people read in a run's folder."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path

from biblend.advice.batches import Batches, Weighing, weigh
from biblend.base.markup import Markup
from biblend.base.text import file_error
from biblend.report.page import result_page
from biblend.report.wording import describe_breach
from biblend.report.workbook import workbook_bytes
from biblend.result.model import FILE_NAME, CoverSummary, Result
from biblend.result.outputs import PAGE, WORKBOOK, check_outputs, write_outputs


def reports(result: Result, batches: Batches | None, folder: Path) -> Iterator[tuple[str, bytes]]:
    """A result without recipes gets both files too, so that none from an earlier run is taken for this one's."""
    yield WORKBOOK, workbook_bytes(result, batches)
    yield PAGE, result_page(result, batches, _cover_sections(result, folder)).encode()


def redraw(folder: Path, asked: Weighing) -> list[Path]:
    """Draw a saved run or sweep again. What is not asked for stays as the run had it."""
    if os.path.isfile(folder / FILE_NAME):
        result = Result.load(folder)
        check_outputs(folder, [PAGE, WORKBOOK])
        former = Weighing.read(result.section("batches").table("asked"))
        weighing = Weighing(asked.step or former.step, asked.batch or former.batch, asked.materials or former.materials)
        batches = weigh(result, weighing)
        for breach in batches.rounded.breaches if batches else ():
            warnings.warn(f"BREACH after rounding: {describe_breach(breach)}", stacklevel=1)
        flags = "".join(f" --{name} {value}" for name, value in asdict(asked).items() if value)
        return write_outputs(folder, list(reports(result, batches, folder)), flags)
    if not os.path.isdir(folder):
        raise file_error(folder, "this is no folder; name the one that was given to --out")
    from biblend.report.sweep_page import sweep_page
    from biblend.sweeps.folder import MANIFEST, is_sweep_folder

    if not is_sweep_folder(folder):
        raise file_error(folder, f"it has neither {FILE_NAME} nor {MANIFEST}, so it holds no finished run and no sweep")
    if asked != Weighing():
        raise file_error(folder, "a sweep has no batch sheet, so --step, --batch and --materials do not apply")
    check_outputs(folder, [PAGE])
    return write_outputs(folder, [(PAGE, sweep_page(folder).encode())])


def _cover_sections(result: Result, folder: Path) -> Iterable[Markup]:
    if not isinstance(result, CoverSummary):
        return ()
    from biblend.covering.folder import RunFolder
    from biblend.covering.result import CoverResult
    from biblend.report.cover_page import cover_sections

    if isinstance(result, CoverResult):
        return cover_sections(result, result)
    return cover_sections(result, CoverResult.load(folder) if RunFolder(folder).has_run else None)
