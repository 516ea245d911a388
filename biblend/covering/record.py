"""`run.json`, which describes a run's lists, and reading a stored run back."""

from __future__ import annotations

import json
from collections import Counter
from pathlib import Path
from typing import Any, cast, get_args

import numpy as np

from biblend.base.errors import InputError
from biblend.base.fields import Fields
from biblend.base.storage import atomic_file
from biblend.base.text import file_error, read_bytes
from biblend.covering import tables
from biblend.covering.incumbents import Incumbents
from biblend.covering.ledger import Ledger
from biblend.covering.lists import CellList
from biblend.covering.options import check_problem
from biblend.covering.state import Phase, RunState
from biblend.problem.export import to_dict
from biblend.problem.model import Problem
from biblend.result.model import FORMAT as RESULT_FORMAT
from biblend.result.model import Result, score_bounds

CELLS, RECORD = "cells", "run.json"
DRAFT, FORMER = ".cells.part", ".cells.old"


def cells_of(path: Path) -> Path:
    """A run that was killed between two renames has left its former lists."""
    return path / (FORMER if not (path / CELLS).exists() and (path / FORMER / RECORD).exists() else CELLS)


def write_verdicts(cells: Path, state: RunState) -> None:
    for product, own in enumerate(state.lists, 1):
        with atomic_file(tables.table_path(cells / str(product), "kept")) as scratch:
            tables.write_kept(scratch, own.kept)
    record = Result(state.ledger.problem, state.outcome(), state.gap, state.seconds, state.details()).to_dict()
    record["lists"] = {
        "format": tables.FORMAT,
        "phase": state.phase,
        "reached": min(state.reached, 2.0),
        "groups": state.ledger.group_of.tolist(),
        "prices": state.ledger.prices.tolist(),
        "checksums": [cast(tables.Stored, own.stored).checksum for own in state.lists],
    }
    record["checksum"] = _checksum(record)
    with atomic_file(cells / RECORD) as scratch:
        scratch.write_text(json.dumps(record, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def _checksum(record: dict[str, Any]) -> int:
    text = json.dumps({key: value for key, value in record.items() if key != "checksum"})
    return tables.checksum_of([np.frombuffer(text.encode(), np.uint8)], 0)


def is_run(path: Path) -> bool:
    return (cells_of(path) / RECORD).is_file()


def check_is_run(path: Path) -> None:
    if not path.is_dir():
        raise file_error(path, "not a run of cover: there is no such folder")
    if not is_run(path):
        killed = (path / DRAFT).exists()
        cause = "its run has not stored a whole list yet" if killed else f"it has no {CELLS}/{RECORD}"
        raise file_error(path, f"not a run of cover: {cause}; make one with biblend cover PROBLEM --out DIR")


def read_run(path: Path, problem: Problem | None = None) -> RunState:
    """The stored state, checked for damage, and to be of `problem` if that is given."""
    (result, record), cells = read_record(path), cells_of(path)
    if problem is not None and _identity(problem) != _identity(result.problem):
        raise file_error(path, "this run belongs to another problem, or the problem has changed since")
    try:
        state = _state_of(problem or result.problem, result, record)
        checksums = [int(record["lists"]["checksums"][product]) for product in range(len(result.problem.products))]
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise tables.damaged(cells / RECORD, repr(error)) from None
    for product, checksum in enumerate(checksums, 1):
        stored = tables.Stored(cells / str(product), checksum)
        batches = tables.open_batches(stored.stem, state.ledger)
        kept = tables.read_kept(tables.table_path(stored.stem, "kept"), tables.check_batches(batches, stored))
        state.lists.append(CellList(batches, batches.points, kept, stored))
    return state


def read_record(folder: Path) -> tuple[Result, dict[str, Any]]:
    check_is_run(folder)
    path = cells_of(folder) / RECORD
    data = read_bytes(path, 2**30)
    try:
        record = json.loads(data)
        top = Fields(record, str(path))
    except (ValueError, RecursionError) as error:
        raise tables.damaged(path, "it is no JSON object" if isinstance(error, InputError) else error) from None
    top.check_format(RESULT_FORMAT)
    top.table("lists").check_format(tables.FORMAT)
    if record.get("checksum") != _checksum(record):
        raise tables.damaged(path, "its values are not the ones written")
    return Result.from_dict(record, str(path)), record


def _identity(problem: Problem) -> tuple[Any, ...]:
    """Lists go by position, so the order of materials and products counts. The name does not."""
    return to_dict(problem) | {"name": ""}, problem.materials, [product.name for product in problem.products]


def _state_of(problem: Problem, result: Result, record: dict[str, Any]) -> RunState:
    check_problem(problem)
    lists, settings = record["lists"], record["cover"]
    plain = Ledger.unpriced(problem, float(settings["within"]))
    groups = np.array(lists["groups"], np.int64).reshape(plain.group_of.shape)
    prices = np.array(lists["prices"], float).reshape(len(lists["prices"]), plain.stocks)
    if groups.max() >= max(len(prices), 1) or lists["phase"] not in get_args(Phase):
        raise ValueError("a group or the phase is unknown")
    ledger = Ledger(problem, plain.within, groups, prices)
    counters = []
    for product in problem.products:
        region = record["regions"][product.name]
        counts = Counter(evaluated=region["evaluated"], vertices=region["vertices"], **region["rejected"])
        counts["combination"] -= region["listed"] - region["kept"]
        counters.append(counts)
    return RunState(
        ledger,
        float(settings["accuracy"]),
        result.gap,
        Incumbents(ledger, [point.fractions for point in result.front]),
        [],
        score_bounds(result.problem, result.bounds),
        counters,
        float(lists["reached"]),
        lists["phase"],
        result.stopped_by,
        str(settings["advice"]),
        result.seconds,
    )
