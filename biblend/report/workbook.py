"""recipes.xlsx: the batch sheet for the plant, and the figures behind it. It holds values only, never a formula."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import xlsxwriter

from biblend.advice.batches import Batches
from biblend.advice.explanation import stored_conflict, stored_worth
from biblend.base.figures import counted
from biblend.problem.solution import Solution
from biblend.report import wording
from biblend.report.standing import standings
from biblend.report.terminal import verdict
from biblend.result.model import Result

FORMAT = 1
_STYLES: dict[str, dict[str, Any]] = {
    "": {},
    "title": {"bold": True, "font_size": 13},
    "heading": {"bold": True, "bg_color": "#dde6f0", "bottom": 1},
    "total": {"bold": True, "top": 1},
    "breach": {"bold": True, "font_color": "#b3261e"},
}


class _Share(NamedTuple):
    percent: Decimal


class _Row(NamedTuple):
    cells: Sequence[object]
    style: str = ""


def workbook_bytes(result: Result, batches: Batches | None) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_custom_property("biblend format", FORMAT)
        writer, name = _Writer(book), result.problem.name
        if batches:
            rounded = batches.rounded
            title = f"{name}: recipes with {counted(rounded.materials, 'material')}"
            alarms = [_Row([f"BREACH {wording.describe_breach(each)}"], "breach") for each in rounded.breaches[:20]]
            notes = [_Row([wording.describe_rounding(batches)]), *alarms]
            writer.sheet("Recipes", title, notes, ["product", "material", "amount", "share"], _recipes(batches))
            headings = ["product", "property", "min", "max", "value", "worst low", "worst high", "margin", "verdict"]
            writer.sheet("Requirements", title, notes, headings, _requirements(rounded))
            headings = ["material", "unit cost", "used", "cost", "must use", "available", "left", "verdict"]
            writer.sheet("Stock", title, [_Row(["For the whole demand."])], headings, _stock(rounded))
        headings = ["materials, at most", result.problem.objective.noun, result.problem.objective.bound_name, "gap"]
        writer.sheet("Front", name, [_Row([verdict(result)])], headings, _front(result))
        if len(result.front) > 1:
            headings = ["product", "material", *(counted(point.materials, "material") for point in result.front)]
            note = _Row(["Fractions before rounding. For a batch sheet of one of them: biblend report --materials N"])
            writer.sheet("Alternatives", f"{name}: every point of the front", [note], headings, _alternatives(result))
        if (entries := stored_worth(result)) and result.best:
            title = f"{wording.WORTH_TITLE}, with {counted(result.best.materials, 'material')}"
            rows = (_Row(wording.worth_row(entry)) for entry in entries)
            writer.sheet("Worth", title, [_Row([wording.WORTH_NOTE])], wording.WORTH_HEADINGS, rows)
        if conflict := stored_conflict(result):
            notes = [_Row([wording.describe_conflict(conflict)])]
            writer.sheet("Why not", name, notes, ["limit", "how far"], map(_Row, wording.conflict_rows(conflict)))
    return content.getvalue()


def _recipes(batches: Batches) -> Iterator[_Row]:
    for j, product in enumerate(batches.problem.products):
        amounts, shares = batches.amounts(j), batches.percentages(j)
        yield from (_Row([product.name, name, amount, _Share(shares[name])]) for name, amount in amounts.items())
        # The material's cell stays blank, as a material may itself be called Total.
        yield _Row(["Total", "", sum(amounts.values()), _Share(sum(shares.values(), Decimal()))], "total")
        yield _Row([])


def _requirements(solution: Solution) -> Iterator[_Row]:
    for product in solution.problem.products:
        for row in standings(solution, product.name):
            if row.verdict:
                yield _Row([product.name, *row[:-1], row.verdict], "breach" if row.broken else "")


def _stock(solution: Solution) -> Iterator[_Row]:
    problem, broken = solution.problem, {each.subject for each in solution.breaches if each.kind == "stock"}
    for name, cost, must_use, available in zip(
        problem.materials, problem.cost, problem.must_use, problem.available, strict=True
    ):
        if (used := solution.use[name]) or must_use:
            cells = [name, cost, used, cost * used, must_use or None, available, available - used]
            yield _Row([*cells, "BREACH"], "breach") if name in broken else _Row([*cells, "ok"])
    yield _Row(["Total", "", problem.demands.sum(), solution.cost], "total")


def _front(result: Result) -> Iterator[_Row]:
    costs, cost = {point.materials: point.value for point in result.front}, None
    for count, (bound, gap) in enumerate(zip(result.bounds, result.gaps, strict=True), 1):
        cost = costs.get(count, cost)
        if cost is None:
            yield _Row([count, "impossible" if bound is None else "none found", bound])
        else:
            yield _Row([count, cost, bound, _Share(Decimal(f"{100 * gap:.4f}")) if gap < math.inf else None])


def _alternatives(result: Result) -> Iterator[_Row]:
    for j, product in enumerate(result.problem.products):
        for i, material in enumerate(result.problem.materials):
            if any(fractions := [point.fractions[j, i] or None for point in result.front]):
                yield _Row([product.name, material, *fractions])


class _Writer:
    def __init__(self, book: xlsxwriter.Workbook) -> None:
        self._book = book
        self._formats: dict[tuple[str, str], Any] = {}

    def sheet(self, name: str, title: str, notes: list[_Row], headings: Sequence[str], rows: Iterable[_Row]) -> None:
        sheet, header = self._book.add_worksheet(name), len(notes) + 2
        sheet.freeze_panes(header + 1, 0)
        sheet.repeat_rows(header)
        sheet.fit_to_pages(1, 0)
        widths = [12] * len(headings)
        for index, row in enumerate([_Row([title], "title"), *notes, _Row([]), _Row(headings, "heading"), *rows]):
            for column, cell in enumerate(row.cells):
                width = self._write(sheet, index, column, cell, row.style)
                if index >= header:
                    widths[column] = max(widths[column], min(width + 2, 70))
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)

    def _write(self, sheet: Any, row: int, column: int, cell: Any, style: str) -> int:
        """Returns the width that the cell needs."""
        if isinstance(cell, str):
            sheet.write_string(row, column, cell, self._format(style, ""))
            return len(cell)
        if isinstance(cell, _Share | Decimal):
            shown, sign = (cell.percent, "%") if isinstance(cell, _Share) else (cell, "")
            decimals = f"{shown:f}".partition(".")[2]
            pattern = f"0.{'0' * len(decimals)}".rstrip(".") + sign
            sheet.write_number(row, column, float(shown / 100 if sign else shown), self._format(style, pattern))
            return len(f"{shown:f}")
        if cell is not None and math.isfinite(cell):
            sheet.write_number(row, column, cell, self._format(style, ""))
        return 0

    def _format(self, style: str, pattern: str) -> Any:
        if (style, pattern) not in self._formats:
            self._formats[style, pattern] = self._book.add_format(_STYLES[style] | {"num_format": pattern or "General"})
        return self._formats[style, pattern]
