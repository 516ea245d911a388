"""Fitted models, and the scales that they were fitted in."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from biblend.base import limits
from biblend.base.fields import show, unknown
from biblend.formats.sheets.contents import Contents
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.layout import MATERIALS, MODELS, SCALES, Layout
from biblend.formats.sheets.names import Names, fold
from biblend.formats.sheets.numerals import Percent, parse_numeral
from biblend.formats.sheets.printed_terms import PrintedTerms
from biblend.formats.sheets.table import Row
from biblend.problem.fitted import SCALES as SCALE_NAMES
from biblend.problem.fitted import too_many_curved

_SCALE_SPELLINGS = {"%": "percent", "fraction": "fractions", "amount": "amounts", "percentage": "percent"}
_CODED = re.compile(r"(?:\((.+?)\s*[-\u2212]\s*([\d.,]+)\s*\)|(.+?))\s*/\s*([\d.,]+)")
_PRINTED_DIGITS = 1e-3


class Models:
    def __init__(self, draft: Draft, materials: Names, contents: Contents) -> None:
        self._draft, self._materials, self._contents = draft, materials, contents
        self._properties = draft.spec["properties"]
        self._codings: dict[str, dict[str, tuple[float, float, Row]]] = {}
        """Per model and material, the lower limit and the divisor in JMP's (A-0.3)/0.36."""

    def read(self) -> None:
        self._read_models()
        self._read_scales()
        for name in self._codings:
            self._take_coding(name)

    def _without_coding(self, name: str, row: Row, text: str) -> str:
        if "/" not in text or self._materials.find(text) or not (found := _CODED.fullmatch(text)):
            return text
        material, lower, divisor = (
            self._materials.find(found[1] or found[3]),
            *map(parse_numeral, (found[2] or "0", found[4])),
        )
        if not (material and lower and divisor):
            return text
        self._codings.setdefault(name, {})[material] = lower.value, divisor.value, row
        return material

    def _take_coding(self, name: str) -> None:
        """JMP prints the coding on the main effects alone, but fits every term in it."""
        coding, model = self._codings[name], self._properties[name]
        (_, room, first), *others = coding.values()
        for _, divisor, row in others:
            if not math.isclose(divisor, room, rel_tol=_PRINTED_DIGITS):
                raise row.error("term", f"pseudo-components have one divisor, and this is {divisor:g}, not {room:g}")
        if uncoded := [term for term in model["terms"] if term in self._materials.names and term not in coding]:
            raise first.error(
                "term", f"this is a pseudo-component, but {show(uncoded[0])} is not; write all in one way"
            )
        if "scale" in model:
            raise first.error("term", f"this states a scale, and so does {self._draft.sheets[SCALES].label}; keep one")
        lower = {material: least for material, (least, _, _) in coding.items()}
        model |= {"scale": "pseudo", "lower": lower, "total": float(f"{math.fsum((room, *lower.values())):.15g}")}
        self._draft.note(
            first.table.sheet, f"all terms of {show(name)} were read in pseudo-components, as JMP fits them"
        )

    def _by_property(self, layout: Layout) -> Iterator[tuple[str, Row]]:
        """The rows with their property, which may be written only once above its rows."""
        name = ""
        for row in self._draft.rows(layout):
            name = row.text("property") or name or row.name("property")
            yield name, row

    def _read_models(self) -> None:
        columns, spellings = Names(self._properties, units=True), dict[str, str]()
        terms = PrintedTerms(self._materials)
        curved: set[str] = set()
        for text, row in self._by_property(MODELS):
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
            term, key = terms.read(row, self._without_coding(name, row, written))
            if (value := row.number("coefficient")) is None:
                raise row.error("coefficient", f"the coefficient of {show(written)} is blank")
            if len(term) == 2 and value:
                curved.update(factor.material for factor in term)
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
        from difflib import get_close_matches

        used = {name for product in self._draft.spec["products"].values() for name in product.get("requirements", ())}
        for name, model in self._properties.items():
            if name not in used and ("properties", name) in self._draft.origins:
                apart = {other for other in used if model["terms"].keys().isdisjoint(self._properties[other]["terms"])}
                for twin in get_close_matches(name, used, cutoff=0.8) if apart else ():  # comparing names is slow
                    if twin in apart:
                        complaint = f"no requirement uses {show(name)}; did you mean {show(twin)}?"
                        raise self._draft.origins["properties", name][0].error("property", complaint)

    def _read_scales(self) -> None:
        properties = Names(self._properties, units=True)
        for text, row in self._by_property(SCALES):
            if (name := properties.find(text)) is None:
                raise row.error("property", unknown("property", text, properties.names))
            model, scale = self._properties[name], fold(row.text("scale"))
            scale = "pseudo" if "pseudo" in scale and not scale.startswith("u") else _SCALE_SPELLINGS.get(scale, scale)
            if scale and scale not in SCALE_NAMES:
                raise row.error("scale", unknown("scale", row.text("scale"), SCALE_NAMES))
            for key, value in (("scale", scale or None), ("total", row.number("total"))):
                if value is not None and model.get(key) != value:
                    self._draft.claim(("properties", name, key), row, key, f"another {key} of {name}")
                    model[key] = value if isinstance(value, str) else float(value)
            if (lower := row.fraction("lower")) is not None or row.text("material"):
                material = row.known("material", self._materials)
                if lower is None:
                    raise row.error("lower", f"the lower limit of {show(material)} is blank")
                self._draft.claim(
                    ("properties", name, "lower", material), row, "lower", f"the limit of {show(material)}"
                )
                self._draft.origins.setdefault(("properties", name, "lower"), (row, "lower"))
                is_share = isinstance(lower, Percent)
                model.setdefault("lower", {})[material] = lower * (model.get("total", 1.0) if is_share else 1.0)
            self._draft.origins["properties", name] = self._draft.origins.get(
                ("properties", name, "scale"), (row, "scale")
            )
