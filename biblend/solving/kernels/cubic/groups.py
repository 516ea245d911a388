"""Limits on how many members of a group a recipe uses."""

from __future__ import annotations

from biblend.base.aliases import Record
from biblend.numerics.faces import NO_MATERIAL, Face, has, only_if, size_of
from biblend.numerics.jit import inner
from biblend.solving.kernels.branching import ABSENT_OR_PRESENT
from biblend.solving.kernels.cells import tighten
from biblend.solving.kernels.cubic.model import Model


@inner
def tighten_by_groups(work: Record, model: Model) -> bool:
    """Close the groups that are full in the cell in hand, and fill those with none to spare. False if it is empty."""
    cell = work.cell
    while True:
        before = cell.present, cell.allowed
        for number in range(len(model.group)):
            group = model.group[number]
            present, allowed = size_of(cell.present & group.members), size_of(cell.allowed & group.members)
            if present > group.most or allowed < group.fewest:
                return False
            for i in range(work.n if present == group.most else 0):
                if has(group.members & ~cell.present, i):
                    cell.high[i] = 0.0
            if allowed == group.fewest:
                cell.present |= cell.allowed & group.members
            if not tighten(work):
                return False
        if before == (cell.present, cell.allowed):
            return True


@inner
def broken_group(model: Model, face: Face) -> Face:
    """The members that could mend the first count which this face breaks; none if it breaks none."""
    for number in range(len(model.group)):
        group = model.group[number]
        if size_of(face & group.members) > group.most:
            return face & group.members
        if size_of(face & group.members) < group.fewest:
            return group.members & ~face
    return NO_MATERIAL


@inner
def cut_in_group(work: Record, model: Model, head: Record) -> bool:
    cell, face, most = work.cell, work.cell.present, -1.0
    for i in range(work.n):
        face |= only_if(cell.point[i] > 0.0, i)
    undecided = broken_group(model, face) & cell.allowed & ~cell.present
    for i in range(work.n):
        if has(undecided, i) and cell.point[i] > most:
            most, head.split_material, head.split_at = cell.point[i], i, ABSENT_OR_PRESENT
    return most >= 0.0
