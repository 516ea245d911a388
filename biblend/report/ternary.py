"""Cells drawn in a triangle of three fractions, enlarged to the part that holds them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

import numpy as np

from biblend.base.aliases import Floats
from biblend.base.markup import Markup, tag

_CORNERS = np.array([[20.0, 290.0], [320.0, 290.0], [170.0, 290.0 - 150 * math.sqrt(3)]])
_MOST_TRIANGLES = 3000
_GRID = 150
_LONGEST_NAME = 14


def ternary(cells: Callable[[], Iterator[Floats]], names: Sequence[str], best: Floats) -> Markup:
    """`cells` yields arrays [cell, corner, 3] afresh at each call. `best` has recipes to mark, as rows."""
    least, triangles = best.min(axis=0, initial=1), 0
    for batch in cells():
        least = np.minimum(least, batch.min(axis=(0, 1)))
        triangles += len(batch) * max(math.comb(batch.shape[1], 3), 1)
    floor = np.maximum(np.floor(100 * (least - 0.05 * (1 - least.sum())) - 1e-6), 0) / 100
    side = 1 - floor.sum()
    zoomed = ((batch - floor) / side for batch in cells())
    shapes = _triangles(zoomed) if triangles <= _MOST_TRIANGLES else _strips(zoomed)
    parts = [tag("path", d=_path(np.eye(3)), class_="face")]
    unit = np.eye(3)
    for share in (0.25, 0.5, 0.75):
        lines = (_path(share * unit[i] + (1 - share) * np.delete(unit, i, axis=0)) for i in range(3))
        parts.append(tag("path", d="".join(lines), class_="grid"))
    parts.append(tag("path", d="".join(map(_path, shapes)), class_="cells"))
    for x, y in (best - floor) / side @ _CORNERS:
        parts.append(
            tag("circle", tag("title", "a recipe of the front"), cx=f"{x:.1f}", cy=f"{y:.1f}", r=4, class_="mark")
        )
    for name, low, (x, y, anchor) in zip(
        names, floor, [(2, 306, "start"), (338, 306, "end"), (170, 9, "middle")], strict=True
    ):
        short = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
        parts.append(tag("text", short, x=x, y=y, text_anchor=anchor, class_="title"))
        parts.append(tag("text", f"{low:.0%} to {low + side:.0%}", x=x, y=y + 14, text_anchor=anchor))
    label = f"recipes that are not ruled out, among {', '.join(names)}"
    return tag("svg", *parts, viewBox="0 -4 340 330", class_="ternary", role="img", aria_label=label)


def _path(corners: Floats) -> str:
    return f"M{'L'.join(f'{x:.1f} {y:.1f}' for x, y in corners @ _CORNERS)}Z"


def _triangles(batches: Iterator[Floats]) -> Iterator[Floats]:
    """A cell's shadow is the union of its triangles. All turn the same way, so that none cancels another's fill."""
    for batch in batches:
        for corners in combinations(range(batch.shape[1]), min(batch.shape[1], 3)):
            for shape in batch[:, corners]:
                yield shape[::-1] if len(shape) == 3 and np.linalg.det(shape) < 0 else shape


def _strips(batches: Iterator[Floats]) -> Iterator[Floats]:
    """Too many cells to draw one by one: the squares of a grid in two of the fractions that their ranges touch."""
    changes = np.zeros((_GRID + 1, _GRID + 1), np.int64)
    for batch in batches:
        low, high = (np.clip(end[:, :2] * _GRID, 0, _GRID - 1).astype(int) for end in (batch.min(1), batch.max(1)))
        for rows, row_sign in ((low[:, 0], 1), (high[:, 0] + 1, -1)):
            for columns, column_sign in ((low[:, 1], 1), (high[:, 1] + 1, -1)):
                np.add.at(changes, (rows, columns), row_sign * column_sign)
    for row, touched in enumerate(changes.cumsum(axis=0).cumsum(axis=1)[:_GRID] > 0):
        ends = np.flatnonzero(np.diff(touched[: _GRID - row], prepend=False, append=False))
        for start, stop in ends.reshape(-1, 2):
            a, b = np.array([[row, row + 1, row + 1, row], [start, start, stop, stop]]) / _GRID
            yield np.column_stack([a, b, 1 - a - b])
