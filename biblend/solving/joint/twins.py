"""Materials with the same contents, such as one grain from two suppliers. Losing one alone would cost nothing."""

from __future__ import annotations

import numpy as np

from biblend.solving.joint.model import FractionModel


def worse_twins(model: FractionModel) -> dict[int, np.ndarray]:
    """For each material that has any: those whose place it could take, at no more cost, in a solution without it."""
    problem, groups, found = model.problem, dict[bytes, list[int]](), dict[int, np.ndarray]()
    if problem.has_free_totals:  # the rows of their totals are not among the contents
        return found
    models = {side.model: 0 for sides in model.curved for side, _ in sides}
    curved = [each.polynomial() for each in models]
    # A form's materials may still be twins, if they are alike in it.
    alike = [model.contents, *(each.linear for each in curved)]
    curved += problem.objective.unit_scores if model.beyond.any() else []
    alike += [form for each in curved for form in each.forms]
    apart = {i for each in curved for i in each.variables.tolist()}
    if model.groups:
        apart.update(np.flatnonzero(model.groups.members.any(axis=0)).tolist())
    for i, contents in enumerate(np.vstack(alike).T + 0.0):
        if i not in apart:
            groups.setdefault(contents.tobytes(), []).append(i)
    spare = ~model.needed
    merits = np.vstack((-model.cost, problem.available, model.ceiling, -model.floor)).T
    for group in (np.array(group) for group in groups.values() if len(group) > 1):
        for i in group.tolist():
            found[i] = group[spare[group] & (group != i) & (merits[group] <= merits[i]).all(axis=1)]
    return found


def never_needed(model: FractionModel, twins: dict[int, np.ndarray]) -> np.ndarray:
    """Marks the worse twins of a material without limits, which can take their share on top of its own."""
    dropped = np.zeros(model.cost.shape[1], bool)
    for i, worse in twins.items():
        if not dropped[i] and model.problem.available[i] == np.inf and (model.ceiling[:, i] >= 1).all():
            dropped[worse] = True
    return dropped
