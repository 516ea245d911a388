"""Fitted models, and the scales that they were fitted in."""

from __future__ import annotations

from biblend.base import limits
from biblend.base.fields import show, unknown
from biblend.base.patterns import pattern
from biblend.formats.sheets.contents import Contents
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.fitted.codings import Codings
from biblend.formats.sheets.fitted.printed_terms import PrintedTerms
from biblend.formats.sheets.layout import MATERIALS, MODELS, SCALES
from biblend.formats.sheets.names import Meaning, Names, fold
from biblend.formats.sheets.numerals import Percent
from biblend.formats.sheets.table import Row
from biblend.formats.sheets.vocabulary import Vocabulary
from biblend.problem.fitted import SCALES as SCALE_NAMES
from biblend.problem.fitted import too_many_curved

_SCALE_SPELLINGS = {"%": "percent", "fraction": "fractions", "amount": "amounts", "percentage": "percent"}
_FOOTER = pattern(r"---|(Signif\. codes|Residual standard error|Multiple R-squared|F-statistic):")  # as R prints it
_SIDES = {"l": "lower", "u": "upper"}


def _close_matches(name: str, names: set[str]) -> list[str]:
    from difflib import get_close_matches

    return get_close_matches(name, names, cutoff=0.8)


class Models:
    def __init__(self, draft: Draft, vocabulary: Vocabulary, contents: Contents) -> None:
        self._draft, self._vocabulary, self._materials, self._contents = (
            draft,
            vocabulary,
            vocabulary.materials,
            contents,
        )
        self._properties = draft.spec["properties"]
        self._codings = Codings(draft, vocabulary.materials, vocabulary.conditions)

    def read(self) -> None:
        self._read_models()
        self._read_scales()
        self._codings.apply()

    def _read_models(self) -> None:
        columns, spellings = Names(self._properties, units=True), dict[str, str]()
        terms = PrintedTerms(self._materials, conditions := self._vocabulary.conditions)
        curved: set[str] = set()
        for text, row in self._draft.by_name(MODELS, "property"):
            if _FOOTER.match(row.text("term")) and not row.text("coefficient"):
                self._draft.note(row.table.sheet, f"{show(row.text('term'))} is no term, and is not used")
                continue
            name = columns.find(text) or spellings.setdefault(fold(text), text)
            if name not in self._properties:
                self._draft.fitted.add(name)
            model = self._properties.setdefault(name, {"terms": {}})
            self._draft.origins.setdefault(("properties", name), (row, "property"))
            if len(self._properties) > limits.PROPERTIES:
                raise row.error(
                    "property", f"with this there are more properties than the limit of {limits.PROPERTIES}"
                )
            written = row.name("term")
            term, key = terms.read(row, self._codings.strip(name, row, written))
            if (value := row.number("coefficient")) is None:
                raise row.error("coefficient", f"the coefficient of {show(written)} is blank")
            parts = [factor.material for factor in term if factor.material not in conditions.names]
            if len(parts) < len(term):
                self._vocabulary.used.update(
                    Meaning("condition", each.material) for each in term if each.material not in parts
                )
            if len(parts) > 1 and value:
                curved.update(parts)
                if len(curved) > limits.CURVED_MATERIALS:
                    raise row.error("term", too_many_curved(written))
            if name in columns.names and key in self._materials.names:
                raise row.error("term", f"{show(key)} has its {name} in {self._draft.sheets[MATERIALS].label} already")
            keys = ("properties", name, "terms", key) if term else ("properties", name, "constant")
            self._draft.claim(keys, row, "coefficient", f"the term {show(written)} of {name}")
            (model["terms"] if term else model)[keys[-1]] = float(value)
            if len(term) < 2:
                self._contents.note_sizes(name, [value])

    def refuse_split_ones(self) -> None:
        """A slip in a property's name would take that row's term out of its model unseen."""
        used = {name for name in self._vocabulary.used_names("property") if "terms" in self._properties.get(name, ())}
        for name, model in self._properties.items():
            if name not in used and "terms" in model and ("properties", name) in self._draft.origins:
                apart = {other for other in used if model["terms"].keys().isdisjoint(self._properties[other]["terms"])}
                for twin in _close_matches(name, used) if apart else ():  # comparing names is slow
                    if twin in apart:
                        complaint = f"no requirement uses {show(name)}; did you mean {show(twin)}?"
                        raise self._draft.origins["properties", name][0].error("property", complaint)

    def _read_scales(self) -> None:
        properties, sides = Names(self._properties, units=True), dict[str, str]()
        for text, row in self._draft.by_name(SCALES, "property"):
            if (name := properties.find(text)) is None:
                raise row.error("property", unknown("property", text, properties.names))
            model, scale = self._properties[name], fold(row.text("scale"))
            if "pseudo" in scale and scale[0] in _SIDES:  # as in Design-Expert's U_Pseudo
                sides[name] = _SIDES[scale[0]]
            scale = "pseudo" if "pseudo" in scale else _SCALE_SPELLINGS.get(scale, scale)
            if scale and scale not in SCALE_NAMES:
                raise row.error("scale", unknown("scale", row.text("scale"), SCALE_NAMES))
            for key, value in (("scale", scale or None), ("total", row.number("total"))):
                if value is not None and model.get(key) != value:
                    self._draft.claim(("properties", name, key), row, key, f"another {key} of {name}")
                    model[key] = value if isinstance(value, str) else float(value)
            self._read_ends(name, row, sides.get(name))
            self._draft.origins["properties", name] = self._draft.origins.get(
                ("properties", name, "scale"), (row, "scale")
            )

    def _read_ends(self, name: str, row: Row, named_side: str | None) -> None:
        """Of pseudo-components. Where the scale names its side, the limits of the other are no part of it."""
        model, columns = self._properties[name], row.table.columns
        ends = {side: value for side in _SIDES.values() if (value := row.fraction(side)) is not None}
        if not (ends or row.text("material")):
            return
        material = row.known("material", self._materials)
        if not ends or (named_side and named_side not in ends):
            side = named_side or ("upper" if "upper" in model or "lower" not in columns else "lower")
            raise row.error(side, f"the {side} limit of {show(material)} is blank")
        for side, end in ends.items():
            if named_side not in (None, side):
                self._draft.note(
                    row.table.sheet, f"{show(name)} is counted from its {named_side} limits, so the {side} are not used"
                )
                continue
            self._draft.claim(("properties", name, side, material), row, side, f"the limit of {show(material)}")
            self._draft.origins.setdefault(("properties", name, side), (row, side))
            model.setdefault(side, {})[material] = end * (model.get("total", 1.0) if isinstance(end, Percent) else 1.0)
