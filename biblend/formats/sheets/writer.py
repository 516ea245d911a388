"""From the nested dicts of a problem to the grids of its sheets."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal
from itertools import chain

from biblend.formats.sheets import phrases
from biblend.formats.sheets.codes import holds_codes
from biblend.formats.sheets.headings import is_remark, key_of, resembled_key
from biblend.formats.sheets.item_units import price_unit_in
from biblend.formats.sheets.layout import (
    CONDITIONS,
    FORMULAS,
    FRACTIONS,
    FREE,
    GROUPS,
    MATERIALS,
    MODELS,
    PRODUCTS,
    REQUIREMENTS,
    SCALES,
    SETTINGS,
    Layout,
)
from biblend.formats.sheets.names import fold
from biblend.formats.sheets.sheet import Grid
from biblend.formats.sheets.summaries import is_summary, sounds_like_summary
from biblend.formats.sheets.units import mass, price_within
from biblend.problem.build import SETTING_KEYS, Spec
from biblend.problem.measures import Units

_RESERVED = {**FRACTIONS.headings, **MATERIALS.headings}


def to_grids(spec: Spec, even_empty: Collection[Layout] = (), units: Units | None = None) -> dict[str, Grid]:
    """Each grid is its explanation, one empty row, the header and the rows. `spec` has each term once, as text.

    The sheets of format 2 are left out where they have no rows, but for those in `even_empty`.
    """
    materials, products, properties = spec["materials"], spec["products"], spec.get("properties", {})
    columns = {name: model["terms"] for name, model in properties.items() if _fits_a_column(name, model, materials)}
    models = {name: model for name, model in properties.items() if name not in columns and "formula" not in model}
    price = units.price if units and units.amount else next(filter(None, map(_per_mass_in, materials)), "")
    material_rows = (
        {"material": name, **_priced(name, entry, price), **{key: terms.get(name, 0) for key, terms in columns.items()}}
        for name, entry in materials.items()
    )
    later = {
        FORMULAS: [{"property": name, **model} for name, model in properties.items() if "formula" in model],
        GROUPS: [
            {"group": name, "material": each} for name, members in spec.get("groups", {}).items() for each in members
        ],
        CONDITIONS: [
            {"condition": name, "value": value, "product": product}
            for product, owner in (("", spec), *products.items())
            for name, value in owner.get("conditions", {}).items()
        ],
    }
    settings = {key: spec[key] for key in SETTING_KEYS if key in spec} | spec.get("objective", {})
    sheets: list[tuple[Layout, Iterable[Spec]]] = [
        (MATERIALS, material_rows),
        (MODELS, _model_rows(models)),
        (SCALES, _scale_rows(models)),
        *((layout, rows) for layout, rows in later.items() if rows or layout in even_empty),
        (PRODUCTS, _product_rows(products)),
        (REQUIREMENTS, _limit_rows(products, "requirements", "property")),
        (FRACTIONS, chain(_limit_rows(products, "fractions", "material"), _no_summaries(materials, products))),
        (SETTINGS, ({"setting": key, "value": value} for key, value in settings.items())),
    ]
    stated = _stated_units(units or Units())
    return {
        layout.name: _grid(layout, list(rows), columns if layout is MATERIALS else (), stated)
        for layout, rows in sheets
    }


def _stated_units(units: Units) -> dict[str, str]:
    """By heading."""
    price = "/".join(units[::-1]) if all(units) else units.currency
    return {"cost": price} | dict.fromkeys(
        ("available", "must_use", "demand", "demand_min", "demand_max"), units.amount
    )


def _per_mass_in(name: str) -> str:
    per = price_within(price_unit_in(name)).per
    return f"per {per}" if mass(per) else ""


def _priced(name: str, entry: Spec, price: str) -> Spec:
    """A unit in the name would replace the heading's, but not the cell's."""
    if price and entry.get("cost") and price_unit_in(name):
        return entry | {"cost": f"{Decimal(repr(entry['cost'])):f} {price}"}
    return entry


def _fits_a_column(name: str, model: Spec, materials: Spec) -> bool:
    is_heading = is_remark(name) or key_of(name, MATERIALS.all_headings) or resembled_key(name, _RESERVED)
    may_be_a_limit = phrases.split_side(name).side or phrases.stock_rank(name) or "limit" in fold(name)
    if is_heading or may_be_a_limit or set(model) != {"terms"} or any(term not in materials for term in model["terms"]):
        return False
    return not holds_codes(name, [model["terms"].get(each, 0) for each in materials])


def _grid(layout: Layout, rows: list[Spec], more_headings: Iterable[str], units: dict[str, str]) -> Grid:
    later = (key for key in layout.later_headings if any(key in row for row in rows))
    headings = [*layout.headings, *later, *more_headings]
    explanation: Grid = [[line] for line in layout.explanation]
    titles = (f"{key} ({units[key]})" if units.get(key) else key for key in headings)
    return [*explanation, [], [*titles], *([_cell(row.get(key, "")) for key in headings] for row in rows)]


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
            side = "upper" if "upper" in model else "lower"
            for material, end in model.get(side, {"": ""}).items():
                yield {**model, "property": name, "material": material, side: end}


def _product_rows(products: Spec) -> Iterator[Spec]:
    for name, entry in products.items():
        row = {"product": name, **entry}
        if isinstance(ends := entry["demand"], dict):
            row |= {"demand": FREE} | {f"demand_{side}": end for side, end in ends.items()}
        yield row


def _limit_rows(products: Spec, section: str, subject: str) -> Iterator[Spec]:
    for product, entry in products.items():
        for name, limit in entry.get(section, {}).items():
            yield {"product": product, subject: name, **limit}


def _no_summaries(materials: Spec, products: Spec) -> Iterator[Spec]:
    """A row with no limit, for each name that would otherwise be taken for a summary."""
    pairs = [(next(iter(products)), name) for name in materials if is_summary(name) or sounds_like_summary(name)]
    pairs += [(name, next(iter(materials))) for name in products if is_summary(name) or sounds_like_summary(name)]
    for product, material in dict.fromkeys(pairs):
        if material not in products[product].get("fractions", {}):
            yield {"product": product, "material": material}
