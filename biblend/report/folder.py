"""The files that people read in a run's folder."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path

from biblend.advice.batches import Batches, weigh
from biblend.advice.weighing import Weighing
from biblend.base.markup import Markup
from biblend.base.text import file_error
from biblend.report.page import result_page
from biblend.report.wording import describe_breach
from biblend.report.workbook import workbook_bytes
from biblend.result.model import FILE_NAME, CoverSummary, Result
from biblend.result.outputs import PAGE, WORKBOOK, check_outputs, shell_word, write_outputs


def reports(result: Result, batches: Batches | None, folder: Path) -> Iterator[tuple[str, bytes]]:
    """A result without recipes gets both files too, so that none from an earlier run is taken for this one's."""
    yield WORKBOOK, workbook_bytes(result, batches)
    yield PAGE, result_page(result, batches, _cover_sections(result, folder)).encode()


def redraw(folder: Path, asked: Weighing) -> list[Path]:
    """Draw a saved run or sweep again. What is not asked for stays as the run had it."""
    if os.path.isfile(folder / FILE_NAME):
        result = Result.load(folder)
        check_outputs(folder, [PAGE, WORKBOOK])
        weighing = asked.over(Weighing.read(result.section("batches").table("asked")))
        weighing.check(result.problem)
        batches = weigh(result, weighing)
        for breach in batches.rounded.breaches if batches else ():
            warnings.warn(f"BREACH after rounding: {describe_breach(result.problem, breach)}", stacklevel=1)
        return write_outputs(folder, list(reports(result, batches, folder)), _flags(asked))
    if not os.path.isdir(folder):
        raise file_error(folder, "this is no folder; name the one that was given to --out")
    from biblend.report.sweep_page import sweep_page
    from biblend.report.sweep_runs import SweepRuns
    from biblend.sweeps.folder import MANIFEST, is_sweep_folder
    from biblend.sweeps.result import SweepResult

    if not is_sweep_folder(folder):
        raise file_error(folder, f"it has neither {FILE_NAME} nor {MANIFEST}, so it holds no finished run and no sweep")
    if asked != Weighing():
        raise file_error(folder, "a sweep has no batch sheet, so --step, --batch and the like do not apply")
    check_outputs(folder, [PAGE])
    return write_outputs(folder, [(PAGE, sweep_page(SweepRuns(SweepResult.load(folder))).encode())])


def _flags(asked: Weighing) -> str:
    words = [(name, value) for name, value in asdict(asked).items() if value and name != "step_for"]
    words += [("step-for", f"{name}={step}") for name, step in asked.step_for.items()]
    return "".join(f" --{name} {shell_word(str(value))}" for name, value in words)


def _cover_sections(result: Result, folder: Path) -> Iterable[Markup]:
    if not isinstance(result, CoverSummary):
        return ()
    from biblend.covering.folder import RunFolder
    from biblend.covering.result import CoverResult
    from biblend.report.cover_page import cover_sections

    if isinstance(result, CoverResult):
        return cover_sections(result, result)
    return cover_sections(result, CoverResult.load(folder) if RunFolder(folder).has_run else None)
