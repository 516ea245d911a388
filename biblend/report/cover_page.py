"""The part of the page for a cover: each material's range, and a picture of the kept cells."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from biblend.base.aliases import Floats
from biblend.base.figures import counted, number
from biblend.base.markup import Markup, join, tag
from biblend.covering.result import CoverResult
from biblend.report.charts import Axis, span_bar
from biblend.report.frame import card, columns, figures, legend, note
from biblend.report.ternary import ternary
from biblend.result.model import CoverSummary


def cover_sections(result: CoverSummary, cells: CoverResult | None) -> Iterator[Markup]:
    yield tag("section", tag("h2", "How far each share can move"), *map(note, _introduction(result)), class_="lead")
    for j, product in enumerate(result.problem.products):
        if cells is None:
            picture = note("There is no picture, as the files of the regions are not in this folder.")
        else:
            faces = cells.faces(product.name)
            picture = _picture(cells, j, faces) if faces else note("No recipe is left.")
        yield card(product.name, columns(_ranges(result, j), picture))


def _introduction(result: CoverSummary) -> Iterator[str]:
    settings, objective = result.section("cover"), result.problem.objective
    within, accuracy = settings.number("within"), number(100 * settings.number("accuracy"), 3)
    good = f"within {100 * within:g}% of the {objective.extreme} {objective.noun}" if within else objective.superlative
    yield (
        f"Any recipes that meet the limits and are {good} for their number of materials have their shares inside these "
        "ranges. A share outside its range is ruled out; inside it, the other shares must still suit."
    )
    if settings.flag("complete", False):
        yield (
            f"The ranges come from small regions of recipes, each at most {accuracy}% of the batch across. "
            "So an end may lie a little past one of your limits."
        )
    else:
        yield "The run was stopped early, so the ranges are wider than need be."
    if not within:
        yield f"To see how much room you gain for 1% of the {objective.noun}, run cover with --within 0.01."


def _ranges(result: CoverSummary, j: int) -> Markup:
    problem, rows = result.problem, []
    ranges = result.section("regions").table(problem.products[j].name).table("ranges")
    ends = [[ranges.items(name).number(end, 0.0) for end in "12"] for name in problem.materials]
    axis = Axis([0, 1.05 * max(high for _, high in ends)], room=0)
    for i, (name, (low, high)) in enumerate(zip(problem.materials, ends, strict=True)):
        if high:
            mark = result.best.fractions[j, i] if result.best else None
            bar = span_bar(axis, (low, high), mark=mark, label=f"{low:.2%} to {high:.2%}")
            rows.append([name, bar, f"{low:.2%}", f"{high:.2%}"])
    best = ("mark", f"the {problem.objective.superlative} recipe")
    key = [("span", "not ruled out"), *[best] * bool(result.best)]
    return join(figures(["material", "", "least", "greatest"], rows, "ranges"), legend(key))


def _picture(result: CoverResult, j: int, faces: dict[tuple[str, ...], int]) -> Markup:
    """The face of the best recipe, or else the fullest of three materials. A larger one is seen from one side."""
    materials, product = result.problem.materials, result.problem.products[j].name
    if len(materials) < 3:
        return Markup()
    own = tuple(result.best.recipes[product]) if result.best else ()
    face = max(faces, key=lambda face: (face == own and len(own) > 1, len(face) == 3, len(face) > 3, faces[face]))
    ranges = result.regions[product]["ranges"]
    widest = sorted(face, key=lambda name: -np.ptp(ranges[name]))
    names = [*widest[:2], "the others"] if len(face) > 3 else list(dict.fromkeys([*face, *materials]))[:3]
    first_two = [materials.index(name) for name in names[:2]]

    def project(fractions: Floats) -> Floats:
        pair = fractions[..., first_two]
        return np.concatenate([pair, 1 - pair.sum(axis=-1, keepdims=True)], axis=-1)

    on_face = [point.fractions[j] for point in result.front if tuple(point.recipes[product]) == face]
    best = project(np.reshape(on_face, (-1, len(materials))))
    drawing = ternary(lambda: map(project, result.simplices(product, face)), names, best)
    whose = f"the {result.problem.objective.superlative} recipe"
    which = f", as is {whose}" if face == own else f", while {whose} is of {', '.join(own)}" if own else ""
    caption = (
        f"Each point is a recipe of {', '.join(face)}{which}. A share is greatest at its corner and least on the "
        "opposite side, over the range under its name."
    )
    if others := len(faces) - 1:
        caption += f" Recipes of {counted(others, 'other set')} of materials are not ruled out either."
    key = legend([("kept", "not ruled out"), *[("mark", "the best for its number of materials")] * bool(on_face)])
    return join(drawing, key, note(caption))
