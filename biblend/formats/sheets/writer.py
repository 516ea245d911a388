"""From the nested dicts of a problem to the grids of its sheets."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain

from biblend.formats.sheets.layout import FRACTIONS, MATERIALS, MODELS, PRODUCTS, REQUIREMENTS, SCALES, SETTINGS, Layout
from biblend.formats.sheets.sheet import Grid
from biblend.formats.sheets.table import is_remark, is_summary, key_of, resembled_key
from biblend.problem.build import SETTING_KEYS, Spec

_RESERVED = {**FRACTIONS.headings, **MATERIALS.headings}


def to_grids(spec: Spec) -> dict[str, Grid]:
    """Each grid is its explanation, one empty row, the header and the rows. `spec` has each term once, as text."""
    materials, products, properties = spec["materials"], spec["products"], spec.get("properties", {})
    columns = {name: model["terms"] for name, model in properties.items() if _fits_a_column(name, model, materials)}
    models = {name: model for name, model in properties.items() if name not in columns}
    material_rows = (
        {"material": name, **entry, **{column: terms.get(name, 0) for column, terms in columns.items()}}
        for name, entry in materials.items()
    )
    return {
        layout.name: _grid(layout, rows, columns if layout is MATERIALS else ())
        for layout, rows in (
            (MATERIALS, material_rows),
            (MODELS, _model_rows(models)),
            (SCALES, _scale_rows(models)),
            (PRODUCTS, ({"product": name, **entry} for name, entry in products.items())),
            (REQUIREMENTS, _limit_rows(products, "requirements", "property")),
            (FRACTIONS, chain(_limit_rows(products, "fractions", "material"), _no_summaries(materials, products))),
            (SETTINGS, ({"setting": key, "value": spec[key]} for key in SETTING_KEYS if key in spec)),
        )
    }


def _fits_a_column(name: str, model: Spec, materials: Spec) -> bool:
    is_heading = is_remark(name) or key_of(name, _RESERVED) or resembled_key(name, _RESERVED)
    return not is_heading and set(model) == {"terms"} and all(term in materials for term in model["terms"])


def _grid(layout: Layout, rows: Iterable[Spec], more_headings: Iterable[str]) -> Grid:
    headings = [*layout.headings, *more_headings]
    explanation: Grid = [[line] for line in layout.explanation]
    return [*explanation, [], [*headings], *([_cell(row.get(key, "")) for key in headings] for row in rows)]


def _cell(value: object) -> object:
    return ("yes" if value else "no") if isinstance(value, bool) else value


def _model_rows(models: Spec) -> Iterator[Spec]:
    for name, model in models.items():
        if "constant" in model or not model["terms"]:
            yield {"property": name, "term": "(Intercept)", "coefficient": model.get("constant", 0)}
        for term, coefficient in model["terms"].items():
            yield {"property": name, "term": term, "coefficient": coefficient}


def _scale_rows(models: Spec) -> Iterator[Spec]:
    for name, model in models.items():
        if "scale" in model:
            for material, lower in model.get("lower", {"": ""}).items():
                yield {**model, "property": name, "material": material, "lower": lower}


def _limit_rows(products: Spec, section: str, subject: str) -> Iterator[Spec]:
    for product, entry in products.items():
        for name, limit in entry.get(section, {}).items():
            yield {"product": product, subject: name, **limit}


def _no_summaries(materials: Spec, products: Spec) -> Iterator[Spec]:
    """A row with no limit, for each name that would otherwise be taken for a summary."""
    pairs = [(next(iter(products)), name) for name in materials if is_summary(name)]
    pairs += [(name, next(iter(materials))) for name in products if is_summary(name)]
    for product, material in dict.fromkeys(pairs):
        if material not in products[product].get("fractions", {}):
            yield {"product": product, "material": material}
