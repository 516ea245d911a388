"""Phase 1 on a stack of one product's cells: test the top cell, then drop it, finish it or halve it."""

from __future__ import annotations

from typing import NamedTuple

from biblend.base.aliases import Floats, Ints
from biblend.covering.kernels import tuning
from biblend.covering.kernels.bernstein import ALIVE, CAPACITY, OWN, PARETO, CellLP, tighten
from biblend.covering.kernels.needs import Numbers, raise_needs
from biblend.covering.kernels.room import fits, lacks_stock
from biblend.covering.kernels.spheres import in_all_spheres, in_one_sphere
from biblend.covering.kernels.vertices import (
    JUDGED,
    STORED,
    Flags,
    Shape,
    Verdicts,
    VertexSet,
    add_midpoint,
    judge,
    withstands_worst_errors,
)
from biblend.numerics.dosing import Sides
from biblend.numerics.jit import inner, kernel

LINEAR_TEST, ONE_SPHERE, ALL_SPHERES, CELL_LP = 1, 2, 4, 8  # the bits of `Rules.tests`
EVALUATED = 4  # the entry of a tally after those of the fates


class Pile(NamedTuple):
    """Cells in rows, of which the first `size[0]` are in use."""

    faces: Ints
    corners: Numbers
    needs: Floats
    share: Floats  # of the whole work, for the progress line
    tested: Flags  # it has passed its own tests already, in an earlier round
    size: Ints


class Rules(NamedTuple):
    accuracy: float
    tests: int
    stocks: int
    room: Floats
    urgent: Floats  # if not empty, a cell is split only if one of its priced costs is below this


@inner
def _measure(points: Floats, corners: Numbers, size: int, squares: Floats) -> float:
    """Fill in the squared edges, and return the largest."""
    longest = 0.0
    for a in range(size):
        squares[a, a] = 0.0
        for b in range(a):
            square, first, second = 0.0, corners[a], corners[b]
            for i in range(points.shape[1]):
                step = points[first, i] - points[second, i]
                square += step * step
            squares[a, b] = squares[b, a] = square
            longest = max(longest, square)
    return longest


@inner
def _edge_to_halve(needs: Floats, corners: Numbers, size: int, squares: Floats, longest: float) -> tuple[int, int]:
    """The longest edge, cheaper end first. Of equal ones, that whose ends differ most in cost."""
    cheap, dear, widest = 0, 1, -1.0
    for a in range(size):
        for b in range(a):
            if squares[a, b] >= longest * (1.0 - tuning.SAME_LENGTH):
                rise = needs[corners[a], 0] - needs[corners[b], 0]
                if abs(rise) > widest * (1.0 + tuning.SAME_LENGTH):
                    widest = abs(rise)
                    cheap, dear = (b, a) if rise >= 0.0 else (a, b)
    return cheap, dear


@inner
def _copy_cell(source: Pile, row: int, target: Pile) -> None:
    to = target.size[0]
    target.size[0] += 1
    target.faces[to], target.share[to] = source.faces[row], source.share[row]
    target.tested[to] = source.tested[row]
    for a in range(source.corners.shape[1]):
        target.corners[to, a] = source.corners[row, a]
    for k in range(source.needs.shape[1]):
        target.needs[to, k] = source.needs[row, k]


@kernel
def branch(
    stack: Pile,
    finished: Pile,
    vertices: VertexSet,
    verdicts: Verdicts,
    shape: Shape,
    sides: Sides,
    space: CellLP,
    rules: Rules,
    budget: int,
    tally: Ints,
) -> None:
    """Evaluate up to `budget` cells, and count each in `tally` under ALIVE or the rule that dropped it.

    The caller leaves room for `budget` more vertices and finished cells.
    """
    squares, room = shape.scratch[4:], rules.room
    for _ in range(budget):
        top = stack.size[0] - 1
        if top < 0 or top + 1 == len(stack.faces):
            return
        for number in range(vertices.size[JUDGED], vertices.size[STORED]):
            verdicts.feasible[number] = (
                judge(vertices, verdicts, shape, sides, number)
                and fits(room, vertices.faces[number], verdicts.needs[number])
                and withstands_worst_errors(shape, sides, vertices.faces[number], vertices.points[number])
            )
        vertices.size[JUDGED] = vertices.size[STORED]

        face, corners, needs = stack.faces[top], stack.corners[top], stack.needs[top]
        size, broken = 0, -1
        while size < len(corners) and corners[size] >= 0:
            broken &= verdicts.broken[corners[size]]
            size += 1
        longest = _measure(vertices.points, corners, size, squares)
        is_small = longest <= rules.accuracy * rules.accuracy
        raise_needs(shape.needs, vertices.points, verdicts.needs, corners, size, needs)

        fate, tests = ALIVE, 0 if stack.tested[top] else rules.tests
        if (
            (tests & LINEAR_TEST != 0 and broken != 0)
            or (tests & ONE_SPHERE != 0 and in_one_sphere(verdicts.radius, corners, size, squares))
            or (tests & ALL_SPHERES != 0 and in_all_spheres(verdicts.radius, corners, size, squares, shape.scratch[0]))
        ):
            fate = OWN
        elif not fits(room, face, needs):
            fate = CAPACITY if lacks_stock(room, face, needs, rules.stocks) else PARETO
        elif tests & CELL_LP:
            used = corners[:size]
            fate = tighten(space, shape, sides, vertices.points, verdicts.needs, room, face, used, needs, is_small)
        tally[fate] += 1
        tally[EVALUATED] += not stack.tested[top]

        can_wait = len(rules.urgent) > 0
        for group in range(len(rules.urgent)):
            can_wait &= needs[1 + rules.stocks + group] >= rules.urgent[group]
        if fate != ALIVE:
            stack.size[0] = top
        elif is_small or can_wait:
            _copy_cell(stack, top, finished)
            stack.size[0] = top
        else:
            cheap, dear = _edge_to_halve(verdicts.needs, corners, size, squares, longest)
            middle = add_midpoint(vertices, shape, face, corners[cheap], corners[dear])
            stack.share[top] *= 0.5
            stack.tested[top] = False
            _copy_cell(stack, top, stack)
            stack.corners[top, cheap] = stack.corners[top + 1, dear] = middle  # the cheaper half comes next
