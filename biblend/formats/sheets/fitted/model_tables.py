"""Tables of coefficients as statistics programs print them, brought into one row for each term."""

from __future__ import annotations

from biblend.base.fields import show
from biblend.base.patterns import pattern
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.headings import MOST_TITLE_ROWS, find_header, is_remark, key_of
from biblend.formats.sheets.layout import MATERIALS, MODELS, PRODUCTS
from biblend.formats.sheets.names import Names, fold
from biblend.formats.sheets.sheet import NO_VALUE, Sheet, column_letters
from biblend.formats.sheets.views import Source, View, transposed

_NO_RESPONSES = ("std error", "se", "t value", "t ratio", "p", "p value", "pr(>|t|)", "prob>|t|", "vif", "df")
_OF_THE_FIT = pattern(
    r"((adj|adjusted|pred|predicted|multiple) )?(r ?(2|²|\^2|-? ?sq(uared?)?))( ?\(?(adj|pred)\)?)?|rmse"
)
_OF_MODELS = pattern(r"(?i)\b(models?|fit|coefficients|for|of)\b")
_RESPONSE = pattern(r"(?i)(?:response|model(?: for| of)?)(?: ?\d+(?=:))?:? (.+)")


def as_rows_of_terms(draft: Draft, sheet: Sheet, header: int, missing: list[str]) -> Sheet:
    """For one that lacks some of its plain headings. If it cannot be told, it is left as it is."""
    if "term" in missing:
        materials = Names(row.text("material") for row in draft.rows(MATERIALS))
        if not (found := _terms_place(sheet, header, missing, materials)):
            turned = transposed(sheet)
            if not (found := _terms_place(turned, 0, list(MODELS.required), materials)):
                return sheet
            sheet = turned
        corner, sheet = sheet.text(*found), sheet.with_text(*found, "term")
        header, missing = find_header(sheet, MODELS.headings, MODELS.required)
        if missing == ["property"] and corner and not _title(sheet, header):
            return _with_response(draft, sheet, header, corner)
    if missing == ["property"] and (name := _title(sheet, header) or _limited_title(draft, sheet, header)):
        return _with_response(draft, sheet, header, name)
    return _responses_in_turn(draft, sheet, header) if missing == ["property", "coefficient"] else sheet


def _terms_place(sheet: Sheet, header: int, missing: list[str], materials: Names) -> tuple[int, int] | None:
    """Where the heading of the terms is due: above text that names materials, beside other headings."""
    if len(missing) == len(MODELS.required) or missing == ["term", "coefficient"]:
        rows = range(1, min(len(sheet.grid), MOST_TITLE_ROWS))
        header = next((row for row in rows if any(sheet.holds_number(row, at) for at in _filled(sheet, row))), 0) - 1
    if header < 0:
        return None
    rows, names = range(header + 1, len(sheet.grid)), [fold(name) for name in materials.names]
    hits = {
        column: sum(any(name in text for name in names) for text in {fold(sheet.text(row, column)) for row in rows})
        for column in range(sheet.width)
        if key_of(sheet.text(header, column), MODELS.headings) != "property" or "coefficient" in missing
        if not any(sheet.holds_number(row, column) for row in rows)
    }
    best = max(hits, key=hits.__getitem__, default=None)
    across = sum(bool(materials.find(title)) for title in sheet.texts(header))
    return (header, best) if best is not None and hits[best] > across else None


def _filled(sheet: Sheet, row: int) -> list[int]:
    return [column for column, text in enumerate(sheet.texts(row)) if text]


def _title(sheet: Sheet, header: int) -> str:
    """The name in a line such as JMP's "Response gloss"."""
    lines = (" ".join(filter(None, sheet.texts(row))) for row in range(header))
    return next((found[1] for line in lines if (found := _RESPONSE.fullmatch(line))), "")


def _limited_title(draft: Draft, sheet: Sheet, header: int) -> str:
    """One that the limits or the objective name too."""
    sheets = draft.sheets_of_requirements
    named = {fold(text) for each in sheets for row in range(len(each.grid)) for text in each.texts(row)}
    named |= set(map(fold, draft.spec.get("objective", {}).values()))
    titles = [text for row in range(header) for text in sheet.texts(row) if text[:1].isalpha() and fold(text) in named]
    if not titles and fold(bare := _OF_MODELS.sub("", sheet.name).strip(" -_")) in named - {""}:
        titles = [bare]
    products = {fold(row.text("product")) for row in draft.rows(PRODUCTS)}
    return titles[0] if len(titles) == 1 and fold(titles[0]) not in products else ""


def _with_response(draft: Draft, sheet: Sheet, header: int, name: str) -> Sheet:
    draft.note(sheet, f"the model was taken for that of {show(name)}")
    width, first = sheet.width, min(header + 1, len(sheet.grid) - 1)
    return sheet.with_text(first, width, name).with_text(header, width, "property")


def _responses_in_turn(draft: Draft, sheet: Sheet, header: int) -> View:
    """From one column of coefficients for each response. A blank one leaves the term out."""
    titles, rows = sheet.texts(header), list(range(header + 1, len(sheet.grid)))
    terms = next(column for column, title in enumerate(titles) if key_of(title, MODELS.headings) == "term")
    for row in [row for row in rows if _OF_THE_FIT.fullmatch(fold(sheet.text(row, terms)))]:
        if not any(fold(each.text("material")) == fold(sheet.text(row, terms)) for each in draft.rows(MATERIALS)):
            draft.note(sheet, f"{show(sheet.text(row, terms))} is no term, and is not used")
            rows.remove(row)
    entries: list[list[Source]] = [["property", "term", "coefficient"]]
    for column in range(sheet.width):
        title = sheet.text(header, column)
        has_figures = any(sheet.text(row, column).lstrip("-+\u2212.")[:1].isdigit() for row in rows)
        if column == terms or is_remark(title) or not has_figures:
            continue
        if not title or fold(title) in _NO_RESPONSES:
            draft.note(sheet, f"the column {show(title) if title else column_letters(column)} is not used")
        else:
            given = (row for row in rows if sheet.text(row, column) not in NO_VALUE)
            entries += ([(header, column), (row, terms), (row, column)] for row in given)
    return View(sheet, entries)
