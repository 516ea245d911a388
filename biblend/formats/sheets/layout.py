"""The sheets that hold a problem: their names, their headings and what they are for."""

from __future__ import annotations

from functools import cached_property

from biblend.formats.sheets.heading_units import PERCENT_WORDS
from biblend.formats.sheets.headings import Headings
from biblend.formats.sheets.names import fold


class Layout:
    """Other spellings, of the sheet's name and of its headings, are written as `fold` gives them."""

    def __init__(
        self,
        name: str,
        other_names: tuple[str, ...],
        headings: Headings,
        required: tuple[str, ...],
        explanation: tuple[str, ...],
        likely_names: tuple[str, ...] = (),
        likely_headings: Headings | None = None,
        later_headings: Headings | None = None,
    ) -> None:
        self.name, self.other_names, self.explanation = name, other_names, explanation
        self.headings, self.required = headings, required
        self.likely_names = likely_names
        """Of a sheet that is taken for this one if no other is."""
        self.likely_headings = likely_headings or {}
        """They may also be the user's own, and are never written."""
        self.later_headings = later_headings or {}
        """Those of format 2, which are written only where they are needed."""

    @cached_property
    def all_headings(self) -> Headings:
        own = {**self.headings, **self.later_headings}
        likely = self.likely_headings
        return {key: dict.fromkeys((*own.get(key, ()), *likely.get(key, ()))) for key in {**own, **likely}}


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split(", "))


_MATERIAL = ("materials", "ingredient", "ingredients", "raw material")
_DOSE = ("minimum dose",)
SIDES = {
    "min": ("minimum", "lower", "lower limit", "lower bound", "at least"),
    "max": ("maximum", "upper", "upper limit", "upper bound", "at most"),
}
LOW_HIGH = {"min": ("low", "lo", "lsl", "lb", "from"), "max": ("high", "hi", "usl", "ub", "to")}
"""Only on a sheet of limits, and only as a whole heading."""
_PRODUCT = _words("products, feed, grade, recipe, blend, ration, diet, mix")
_STOCK = _words(
    "inventory, in stock, on hand, stock on hand, supply, availability, avail, stock level, in silo, max supply"
)
_STOCK += tuple(
    " ".join(pair)
    for amount in ("quantity", "qty", "amount", "tonnes")
    for state in ("available", "on hand", "in stock")
    for pair in ((amount, state), (state, amount))
)
_INCLUSION = ("", *_words("inclusion, incl, inclusion rate, inclusion level, share, fraction, usage, in mix"))
_PERCENT_ENDS = ("", *(f" {word}" for word in PERCENT_WORDS))
_SHARES = {
    side: tuple(
        dict.fromkeys(
            f"{spelling}{percent}"
            for end in (side, *others)
            for word in (("",) if " " in end else _INCLUSION)
            for spelling in (f"{end} {word}".strip(), f"{word} {end}".strip())
            for percent in _PERCENT_ENDS
        )
    )
    for side, others in SIDES.items()
}
_ANY_LIMITS = _words("limits, constraints, bounds")
_ALL_PRODUCTS = ("*", "all", "any", "every", "each", "both", "default", "general", "global", "common")
_OF_PRODUCTS = (
    *_PRODUCT,
    "product",
    *_words("formula, alloy, limits, paint, coating, flavour, flavor, fuel, steel, variant"),
)
FOR_INFORMATION = ("target", "aim", "nominal", "typical", "actual", "current", "result")
"""Beside limits, such figures are none."""
STOCK_KEYS = ("available", "must_use")
FREE = "free"
"""As a demand."""


def means_all_products(text: str) -> bool:
    """As "All" and "every feed" do, but not "All broilers"."""
    first, _, rest = fold(text).strip("()").partition(" ")
    return first in _ALL_PRODUCTS and (not rest or rest in _OF_PRODUCTS or rest.removesuffix("s") in _OF_PRODUCTS)


def _ends(key: str, *words: str) -> Headings:
    """`key` has a gap for the side. Any of the words may stand before or after that."""
    return {
        key.format(side): tuple(
            " ".join(pair) for word in words for end in (side, others[0]) for pair in ((word, end), (end, word))
        )
        for side, others in SIDES.items()
    }


MATERIALS = Layout(
    "Materials",
    ("material", "ingredients", "raw materials"),
    {
        "material": (*_MATERIAL, "name"),
        "cost": ("price", "unit cost"),
        "available": ("stock",),
        "must_use": (),
        "min_dose": _DOSE,
    },
    ("material", "cost"),
    (
        "One row per raw material. The cost is per unit of demand, such as per kg.",
        "Optional: available (the stock; blank is unlimited), must_use (least total use), its own min_dose.",
        "Each further column is a property that blends linearly. Fill every cell of it, with 0 where there is none.",
    ),
    _words("feedstuffs, matrix, raw material matrix, feed table"),
    {"available": _STOCK, "min": _SHARES["min"], "max": (*_SHARES["max"], "cap", "inclusion limit")},
)
MODELS = Layout(
    "Models",
    ("model",),
    {
        "property": ("response",),
        "term": ("terms",),
        "coefficient": ("coefficients", "estimate", "coef", "coefficient estimate"),
    },
    ("property", "term", "coefficient"),
    (
        "Fitted models, one row per term, pasted as printed. A blank property repeats the one above.",
        "Terms: (Intercept), A, A:B, A*B, A^2, I(A^2), (A-0.3)*(B-0.2), with your materials' names for A and B.",
    ),
)
SCALES = Layout(
    "Scales",
    ("scale",),
    {"property": ("response",), "scale": (), "total": (), "material": _MATERIAL, "lower": ("lower limit", "min")},
    ("property", "scale"),
    (
        "Only for a model that was not fitted in fractions. The scale is percent, amounts (give the total) or pseudo.",
        "For pseudo-components add one row per material with its lower limit.",
    ),
    later_headings={"upper": ("upper limit", "max")},
)
PRODUCTS = Layout(
    "Products",
    ("product",),
    {
        "product": ("products", "name"),
        "demand": ("amount", "quantity"),
        "max_materials": (),
        "min_dose": _DOSE,
        "robustness": (),
    },
    ("product", "demand"),
    (
        "One row per product, with the amount to make.",
        "Optional: max_materials in its recipe, and a min_dose or robustness that replaces the one in Settings.",
    ),
    _words("feeds, grades, blends, rations, diets, demand, demands, orders"),
    {"product": _PRODUCT, "demand": _words("tonnes, t, kg, production, batch size")},
    _ends("demand_{}", "demand", "amount", "quantity"),
)
REQUIREMENTS = Layout(
    "Requirements",
    ("requirement", "specifications", "specs"),
    {"product": (), "property": (), **SIDES, "robust": ()},
    ("product", "property"),
    (
        "Limits on each product's properties: a min, a max or both.",
        "robust: must it hold under every dosing error? Blank is yes for a quadratic model and no for a linear one.",
    ),
    (*_words("spec, specification, nutrient limits, nutrient specs, property limits"), *_ANY_LIMITS),
    {"product": _PRODUCT, "property": _words("nutrient, nutrients, parameter, element, response"), **LOW_HIGH},
    _ends("total_{}", "total"),
)
FRACTIONS = Layout(
    "Fractions",
    ("fraction",),
    {"product": (), "material": _MATERIAL, **SIDES, "min_dose": _DOSE},
    ("product", "material"),
    ("Optional limits on a material's share of a recipe, as 0.05 or 5%. A min above 0 forces the material in.",),
    (
        *_words("inclusion, inclusions, caps, max inclusion, maximum inclusion"),
        *(f"{what} limits" for what in ("ingredient", "material", "inclusion", "raw material")),
        *_ANY_LIMITS,
    ),
    {
        "product": _PRODUCT,
        "min": (*_SHARES["min"], *LOW_HIGH["min"]),
        "max": (*_SHARES["max"], *LOW_HIGH["max"], "cap", "inclusion limit"),
    },
    _ends("{}_materials", "materials", "ingredients"),
)
SETTINGS = Layout(
    "Settings",
    ("setting",),
    {"setting": ("settings", "key"), "value": ()},
    ("setting", "value"),
    (
        "min_dose: the least fraction of a material that is used at all. robustness: the size of the dosing error.",
        "perturbation: dosed if errors move only the materials in the recipe, all if they may move any.",
    ),
)
STOCK = Layout(
    "Stock",
    (),
    {
        "material": (*_MATERIAL, "name"),
        "available": ("stock", *_STOCK, *_words("amount, quantity, qty, balance, tonnes, t, kg")),
        "must_use": (),
    },
    ("material", "available"),
    (),
    ("stock", "stocks", "warehouse", "silos", *_STOCK),
)
"""It is only ever read."""
SURELY_STOCK = {"material": STOCK.headings["material"], "available": ("stock", *_STOCK)}
"""The headings that tell it under any name. An amount may also be that of a recipe."""
FORMULAS = Layout(
    "Formulas",
    ("formula", "formulae"),
    {"property": ("name", "nutrient", "response"), "formula": ("expression", "equation", "definition")},
    ("property", "formula"),
    (
        "Properties that are worked out from others, as text: + - * / ^ and brackets, as in 100 * protein / dry.",
        "A name is a property, a material, a group, a condition or cost. Put one with spaces or signs in `backticks`.",
    ),
)
GROUPS = Layout(
    "Groups",
    ("group",),
    {"group": ("groups", "name"), "material": (*_MATERIAL, "member", "members")},
    ("group", "material"),
    ("One row per member of a group. A row of Fractions may name a group, to limit its share or its members in use.",),
)
CONDITIONS = Layout(
    "Conditions",
    ("condition",),
    {"condition": ("conditions", "name", "factor", "variable"), "value": ("setting", "level"), "product": _PRODUCT},
    ("condition", "value"),
    (
        "Process settings that models and formulas name.",
        "One with no product is for all, and a product's own replaces it.",
    ),
)

LATER_LAYOUTS = (FORMULAS, GROUPS, CONDITIONS)
"""Those of format 2. In a workbook of format 1, a sheet of such a name is the user's own."""
LAYOUTS = (MATERIALS, MODELS, SCALES, PRODUCTS, REQUIREMENTS, FRACTIONS, SETTINGS)
NEEDED = (MATERIALS, PRODUCTS, REQUIREMENTS)
