"""How a batch is to be weighed: its size, its unit, and the resolution of the scales."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from decimal import Decimal

import numpy as np

from biblend.base.aliases import Floats
from biblend.base.errors import InputError
from biblend.base.fields import Fields, printable, show, unknown
from biblend.problem.model import Problem, Product

_MOST_PARTS = 10**13
_LONGEST_UNIT = 12


@dataclass(frozen=True)
class Weighing:
    """By default a batch is each product's demand, and the recipes are the best, with any number of `materials`."""

    step: float | None = None
    batch: float | None = None
    materials: int | None = None
    unit: str | None = None
    step_for: Mapping[str, float] = field(default_factory=dict)
    """By material or group, for those that have a scale of their own."""

    @classmethod
    def read(cls, options: Fields) -> Weighing:
        given = {key for key, value in options.values.items() if value is not None}
        step, batch = (options.positive(key) if key in given else None for key in ("step", "batch"))
        unit = options.text("unit", "").strip() if "unit" in given else None
        if unit is not None and not (unit.replace(" ", "").isalpha() and len(unit) <= _LONGEST_UNIT):
            raise options.error("unit", f"expected the name of a unit, such as kg, not {show(unit)}")
        own = options.table("step_for") if "step_for" in given else Fields({}, "")
        materials = options.count("materials", 1) if "materials" in given else None
        return cls(step, batch, materials, unit, {name: own.positive(name) for name in own.values})

    def over(self, former: Weighing) -> Weighing:
        """What is not asked for here stays as it was."""
        return Weighing(**{key: value or getattr(former, key) for key, value in asdict(self).items()})

    def check(self, problem: Problem) -> None:
        """Raises InputError if it does not suit the problem, whatever the recipes."""
        self.grains(problem)
        self.per_demand(problem)
        for product in problem.products:
            if self.step and (self.batch or not product.demand_range):
                self.parts(problem, product)

    def per_demand(self, problem: Problem) -> Decimal:
        """How many of `unit` make one unit of the demands. Demands that have no unit are taken to be in it."""
        if self.batch or not self.unit or problem.units.amount in ("", self.unit):
            return Decimal(1)
        from biblend.formats.sheets.units import mass

        own, wanted = mass(problem.units.amount), mass(self.unit)
        if not (own and wanted):
            both = f"{show(problem.units.amount)}, which cannot be converted to {show(self.unit)}"
            raise InputError(f"unit: the demands are in {both}; give the size of a batch with --batch")
        return decimal(own / wanted)

    def batch_of(self, problem: Problem, product: Product) -> Decimal:
        return decimal(self.batch or product.demand * float(self.per_demand(problem)))

    def parts(self, problem: Problem, product: Product) -> int:
        """The number of steps in the product's batch, if a step is given."""
        assert self.step
        batch = self.batch_of(problem, product)
        count = batch / decimal(self.step)
        subject = f"step: the batch of {show(product.name)}, {batch:f},"
        if count > _MOST_PARTS * self.grains(problem).min():
            finest = min([self.step, *self.step_for.values()])
            raise InputError(f"{subject} is more than {_MOST_PARTS:g} steps of {finest:g}; take a coarser step")
        if product.demand_range and not self.batch:  # its amount was chosen in whole steps
            return max(round(count), 1)
        if count != int(count):
            raise InputError(f"{subject} is no multiple of {self.step:g}; change --step, or set --batch")
        return int(count)

    def own_steps(self, problem: Problem) -> dict[int, float]:
        """By a material's index. Its own wins over its group's."""
        steps: dict[int, float] = {}
        for name, step in sorted(self.step_for.items(), key=lambda entry: entry[0] in problem.materials):
            if name in problem.materials:
                steps[problem.materials.index(name)] = step
            elif name in problem.groups:
                steps |= dict.fromkeys(problem.groups[name].tolist(), step)
            elif members := problem.idle_groups.get(name):
                steps |= {i: step for i, material in enumerate(problem.materials) if material in members}
            else:
                known = [*problem.materials, *problem.groups, *problem.idle_groups]
                raise InputError(printable(f"step_for: {unknown('material', name, known)}"))
            if self.step is None or step > self.step:
                raise InputError(f"step_for: {show(name)} has {step:g}, so --step must give the others as much or more")
        return steps

    def grains(self, problem: Problem) -> Floats:
        """Each material's step, as a share of the general one."""
        grains = np.ones(len(problem.materials))
        for i, step in self.own_steps(problem).items():
            grains[i] = step / (self.step or step)
        return grains


def decimal(value: float) -> Decimal:
    return Decimal(f"{value:.15g}").normalize()
