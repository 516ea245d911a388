"""Putting a result and its reports in a folder, at the cost of neither the user's files nor the answer."""

from __future__ import annotations

import json
import os
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path

from biblend.base.errors import RunError
from biblend.base.fields import printable
from biblend.base.storage import atomic_file, is_in_use, make_folder, same_file, user_path
from biblend.base.text import file_error
from biblend.result.authorship import why_keep

RESULT, PAGE, WORKBOOK = "result.json", "report.html", "recipes.xlsx"


class OutdatedReports(UserWarning):
    """A result was saved beside the page or the batch sheet of another."""


def check_outputs(folder: Path, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
    """Refuse to go on if one of these files is an input, or is the user's. Call it before long work."""
    sources = list(inputs)
    for path in (folder / name for name in names):
        is_input = any(same_file(path, source) for source in sources)
        if reason := "this is an input of the run" if is_input else why_keep(path):
            raise file_error(path, f"{reason}, so it is not replaced; move or rename it, or choose another folder")


def write_outputs(folder: Path, files: Iterable[tuple[str, bytes]], redraw_flags: str = "") -> list[Path]:
    """Write each (name, content) in turn. One that cannot take its place goes beside it, and the error comes last."""
    paths, complaints = [], {}
    for name, content in files:
        paths.append(folder / name)
        try:
            _replace(paths[-1], content)
        except RunError as error:
            pending = _write_pending(paths[-1], content)
            if name == RESULT and not pending:
                raise  # The earlier result and its reports still belong together.
            complaints[name] = f"{error}. {_what_to_do(paths[-1], pending)}"
        else:
            _drop_pending(paths[-1])
    if complaints:
        drawable = RESULT not in complaints and not any(why_keep(folder / name) for name in complaints)
        remedy = [f"To write the reports again: biblend report {shell_word(folder)}{redraw_flags}"] if drawable else []
        raise RunError(printable(" ".join([*complaints.values(), *remedy])))
    return paths


def save_result(folder: str | os.PathLike[str], text: str) -> Path:
    """Write `result.json` alone, and warn of reports that it leaves out of date."""
    place = user_path(folder)
    check_outputs(place, [RESULT])
    make_folder(place)
    reports = [name for name in (WORKBOOK, PAGE) if os.path.isfile(place / name) and not why_keep(place / name)]
    outdated = reports and not _same_recipes(place / RESULT, text)
    (path,) = write_outputs(place, [(RESULT, text.encode())])
    if outdated:
        remark = f"{place}: an earlier run wrote {' and '.join(reports)}; for this one, run: biblend report"
        warnings.warn(printable(f"{remark} {shell_word(place)}"), OutdatedReports, stacklevel=3)
    return path


def shell_word(path: Path | str) -> str:
    """A path as it is typed in a command on this system."""
    import shlex
    import subprocess

    return subprocess.list2cmdline([str(path)]) if os.name == "nt" else shlex.quote(str(path))


def _replace(path: Path, content: bytes) -> None:
    if reason := why_keep(path):  # It may have come, or been edited, while the run lasted.
        raise RunError(f"{path}: {reason}, so it is not replaced")
    with atomic_file(path) as scratch:
        scratch.write_bytes(content)


def _write_pending(path: Path, content: bytes) -> Path | None:
    names = (path.with_suffix(f".pending{f'-{number}' if number > 1 else ''}{path.suffix}") for number in count(1))
    pending = next(name for name in names if not os.path.lexists(name) or not (why_keep(name) or is_in_use(name)))
    try:
        _replace(pending, content)
    except RunError:
        return None
    _drop_pending(path, but=pending)
    return pending


def _drop_pending(path: Path, but: Path | None = None) -> None:
    """Those of earlier runs would be taken for newer than the file itself."""
    for pending in path.parent.glob(f"{path.stem}.pending*{path.suffix}"):
        if pending != but and re.fullmatch(r".*\.pending(-\d+)?", pending.stem) and not why_keep(pending):
            with suppress(OSError):
                pending.unlink()


def _what_to_do(path: Path, pending: Path | None) -> str:
    old = ["What it holds is OLD, and not from this run."] if os.path.isfile(path) else []
    new = [f"The new one is {pending}; use it, or rename it to {path.name} once that is free."] if pending else []
    return " ".join(old + new)


def _same_recipes(earlier: Path, text: str) -> bool:
    try:
        before, now = json.loads(earlier.read_bytes()), json.loads(text)
        recipes = [[(point["recipes"], point["use"]) for point in each["front"]] for each in (before, now)]
        return before["problem"] == now["problem"] and recipes[0] == recipes[1]
    except (OSError, ValueError, KeyError, TypeError):
        return False
