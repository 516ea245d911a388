"""The sheet of conditions, for all products or for one."""

from __future__ import annotations

from biblend.base.fields import Keys, show
from biblend.formats.sheets import units
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.layout import CONDITIONS, means_all_products
from biblend.formats.sheets.names import Names, fold, split_unit
from biblend.formats.sheets.numerals import Percent


class Conditions:
    def __init__(self, draft: Draft, products: Names) -> None:
        self._draft, self._values = draft, dict[Keys, float]()
        spellings, first_units = dict[str, str](), dict[str, str]()
        for text, row in draft.by_name(CONDITIONS, "condition"):
            name, product = spellings.setdefault(fold(text), text), row.text("product")
            for_all = not product or (not products.find(product) and means_all_products(product))
            keys = (*(() if for_all else ("products", row.known("product", products))), "conditions", name)
            draft.claim(keys, row, "value", f"the condition {show(name)}")
            if (value := row.number("value")) is None:
                raise row.error("value", f"the value of {show(name)} is blank")
            unit = row.unit("value") or split_unit(name)[1]
            if unit and not units.are_alike(unit, first := first_units.setdefault(name, unit)):
                raise row.error("value", f"{show(name)} is in {show(unit)} here and in {show(first)} above")
            if isinstance(value, Percent):
                draft.note(row.table.sheet, f"{show(name)} is {100 * value:g}%, and was read as {value:g}")
            self._values[keys] = float(value)
        self.names = Names(spellings.values(), units=True)

    def keep(self, any_is_used: bool) -> None:
        """Put them into the problem, if they belong there."""
        spec = self._draft.spec
        if self._values and self._draft.is_meant(CONDITIONS, any_is_used):
            for keys, value in self._values.items():
                owner = spec if len(keys) == 2 else spec["products"].get(keys[1], {})  # some products are not made
                owner.setdefault("conditions", {})[keys[-1]] = value
