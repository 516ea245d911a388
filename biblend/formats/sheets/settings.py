"""The sheet of settings, which also holds the objective."""

from __future__ import annotations

from biblend.base.fields import Fields, show, unknown
from biblend.formats.sheets.draft import Draft
from biblend.formats.sheets.headings import key_of
from biblend.formats.sheets.layout import SETTINGS
from biblend.formats.sheets.names import fold, split_unit
from biblend.formats.sheets.numerals import in_unit
from biblend.problem.build import FORMAT, SETTING_KEYS

_SENSES = {"minimize": ("minimise",), "maximize": ("maximise",)}
_HEADINGS = dict.fromkeys((*SETTING_KEYS, "blanks"), ()) | {"min_dose": ("minimum dose",), **_SENSES}


def read_settings(draft: Draft) -> None:
    """The objective is left as it was typed, as the properties are not known yet."""
    spec, strangers = draft.spec, {}
    for row in draft.rows(SETTINGS):
        text = row.name("setting")
        if (key := key_of(text, _HEADINGS)) is None:
            strangers[text] = row
            continue
        draft.claim(("objective", key) if key in _SENSES else (key,), row, "value", key)
        if not (value := row.text("value")):
            continue
        if key == "notes":
            spec[key] = row.as_typed("value")
        elif key == "blanks":
            if fold(value) not in ("zero", "0"):
                raise row.error("value", f'blanks: expected "zero", not {show(value)}')
            draft.blanks_are_zero = True
        elif key in _SENSES:
            spec.setdefault("objective", {})[key] = value
            draft.origins["objective",] = row, "setting"
        elif key in ("name", "perturbation"):
            spec[key] = value if key == "name" else fold(value)
        else:
            spec[key] = float(in_unit(row.number("value") or 0.0, split_unit(text)[1] or row.unit("value")))
    Fields(spec, str(draft.path), draft.locate).check_format(FORMAT)  # a later format may have other settings
    for text, row in strangers.items():
        raise row.error("setting", unknown("setting", text, _HEADINGS))
