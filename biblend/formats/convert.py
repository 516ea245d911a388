"""Writing a problem in any of its forms."""

from __future__ import annotations

import os
import shutil
import tempfile
from itertools import takewhile
from pathlib import Path

from biblend.base.errors import InputError
from biblend.base.fields import Keys, dotted, show
from biblend.base.figures import listed
from biblend.base.storage import atomic_file, is_in_use, make_folder, same_file
from biblend.base.text import file_error, read_bytes, read_text, warn_about
from biblend.formats.files import is_tables, read_problem, read_spec
from biblend.formats.sheets.csv_files import SUFFIXES, write_csv
from biblend.formats.sheets.layout import LATER_LAYOUTS
from biblend.problem.build import SETTING_KEYS, Spec, from_dict
from biblend.problem.export import format_of, to_dict
from biblend.problem.measures import Measure, Units
from biblend.problem.model import Problem
from biblend.problem.terms import parse_term, spell_term

EXAMPLE = Path(__file__).with_name("example.toml")
_EXAMPLE_UNITS = Units("kg", "€")  # TOML holds none


def write_example(target: Path, overwrite: bool = False) -> None:
    if target.suffix.lower() != ".toml":
        convert(EXAMPLE, target, overwrite, _EXAMPLE_UNITS)
        return
    _check_target(target, overwrite)
    _install(EXAMPLE, target, EXAMPLE)


def convert(source: Path, target: Path, overwrite: bool = False, units: Units | None = None) -> None:
    """Write the same problem in the form that the target's name asks for. It is read back and compared first."""
    _check_not_source(target, [source])
    (spec, *_), problem = read_problem(source, str(source))
    spec["name"], units = problem.name, units or problem.units
    if "notes" not in spec and not is_tables(source) and (comment := _opening_comment(source)):
        spec["notes"] = comment
    spec = _tidied(spec, format_of(problem))
    _check_target(target, overwrite)
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch) / f"draft{'' if target.is_dir() else target.suffix.lower()}"
        _write(spec, draft, target, units)
        try:
            written = read_spec(draft, str(draft)).problem
            changed = _difference(to_dict(from_dict(spec)), to_dict(written))
        except InputError as error:
            raise file_error(target, f"this form cannot hold the problem: {str(error).partition(': ')[2]}") from None
        if changed:
            complaint = f"this form would change {dotted(changed)}"
            raise file_error(target, f"{complaint}; has a name stray spaces, or a twin in other letter case?")
        _install(draft, target, source)
    if written.units != units:
        lost = " and ".join(show(unit) for unit in units if unit not in ("", *written.units))
        warn_about(target, f"this form holds no units, so it does not say {lost}, and --unit converts nothing")
    if lost_measures := [each.heading for name, each in problem.measures.items() if _is_lost(name, each, written)]:
        remark = f"its reports will have the numbers as they are stored, in place of {listed('figure', lost_measures)}"
        warn_about(target, remark)


def _is_lost(name: str, measure: Measure, written: Problem) -> bool:
    """Whether the unit is neither known any more nor a part of the name."""
    return name not in written.measures and (measure.size != 1 or measure.name == name)


def _opening_comment(path: Path) -> str:
    """It often holds the credit for the data."""
    lines = takewhile(lambda line: line.startswith("#"), read_text(path).split("\n"))
    return "\n".join(line[1:].strip() for line in lines)


def _tidied(spec: Spec, version: int) -> Spec:
    """The settings first, and each term once in the usual spelling. Scales and centres stay as they were stated."""
    materials = spec["materials"]
    conditions = {name for owner in (spec, *spec["products"].values()) for name in owner.get("conditions", ())}
    names, properties = dict.fromkeys([*materials, *conditions]), dict[str, Spec]()
    for name, model in spec.get("properties", {}).items():
        if "formula" in model:
            properties[name] = model
            continue
        tidy = properties[name] = {key: value for key, value in model.items() if key != "terms"} | {"terms": {}}
        for text, coefficient in model.get("terms", {}).items():
            term = parse_term(text, materials, None, conditions)
            place, key = (tidy["terms"], spell_term(term, names)) if term else (tidy, "constant")
            place[key] = place.get(key, 0) + coefficient
    settings = {"format": version} | {key: spec[key] for key in SETTING_KEYS if key in spec and key != "format"}
    sections = {key: spec[key] for key in ("objective", "conditions", "groups") if spec.get(key)}
    return settings | sections | {"materials": materials, "properties": properties, "products": spec["products"]}


def _check_target(target: Path, overwrite: bool) -> None:
    if not target.is_dir() and target.suffix.lower() not in (".toml", ".xlsx", ".ods", ""):
        raise file_error(
            target, "name a .toml, .xlsx or .ods file, or a folder (with no dot in its name) for CSV files"
        )
    if not overwrite and os.path.lexists(target) and not (target.is_dir() and not any(target.iterdir())):
        raise file_error(target, "exists already; add --force to replace it")


def _write(spec: Spec, path: Path, target: Path, units: Units) -> None:
    if path.suffix == ".toml":
        import tomli_w

        path.write_text(tomli_w.dumps(spec, multiline_strings=True), encoding="utf-8")
        return
    from biblend.formats.sheets.save_workbook import write_ods, write_xlsx
    from biblend.formats.sheets.writer import to_grids

    # A table of an earlier problem that stayed in the folder would be read with this one.
    stale = [each for each in LATER_LAYOUTS if _starts_with(target / f"{each.name.lower()}.csv", each.explanation[0])]
    {".xlsx": write_xlsx, ".ods": write_ods, "": write_csv}[path.suffix](path, to_grids(spec, stale, units))


def _starts_with(file: Path, line: str) -> bool:
    return os.path.isfile(file) and line.encode() in read_bytes(file)[: 2 * len(line)]


def _check_not_source(place: Path, sources: list[Path]) -> None:
    """Not even with --force: the user's other sheets, columns and comments would be lost."""
    if any(same_file(place, source) for source in sources):
        raise file_error(place, "this is the problem that is being read, so it is not replaced; choose another name")


def _install(draft: Path, target: Path, source: Path) -> None:
    places = {file: target / file.name for file in draft.iterdir()} if draft.is_dir() else {draft: target}
    sources = [file for file in source.iterdir() if file.suffix.lower() in SUFFIXES] if source.is_dir() else [source]
    # All are looked at first, as a folder with some old tables and some new ones is another problem.
    for place in places.values():
        _check_not_source(place, sources)
        if place.is_dir():
            raise file_error(place, "a folder has this name; move or rename it")
        if is_in_use(place):
            raise file_error(place, "it is open in another program, so nothing was written; close it and try again")
    make_folder(target if draft.is_dir() else target.parent)
    for file, place in places.items():
        with atomic_file(place) as scratch:
            shutil.copyfile(file, scratch)


def _difference(wanted: object, found: object, keys: Keys = ()) -> Keys | None:
    if isinstance(wanted, dict) and isinstance(found, dict):
        places = (_difference(wanted.get(key), found.get(key), (*keys, key)) for key in wanted | found)
        return next(filter(None, places), None)
    return None if wanted == found else keys
