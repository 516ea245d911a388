"""What a problem must be like for its totals to be free."""

from __future__ import annotations

from biblend.base.fields import Fields, show
from biblend.problem.kinds.ratio import RatioProperty
from biblend.problem.model import Problem
from biblend.problem.reach import pays_for_ever


def check_free_totals(problem: Problem, top: Fields) -> None:
    products, free = top.table("products"), next(product for product in problem.products if product.demand_range)
    subject = f"{show(free.name)} has a free total, which is for linear problems that minimise cost"
    if problem.aim and (free.aim or problem.aim.sense != "minimize"):
        raise top.table("objective").error(problem.aim.sense, subject)
    for product in problem.products:
        table = products.table(product.name).table("requirements")
        for need in product.requirements:
            model, key = need.property, need.total_of or need.property.name
            if not model.is_linear(0.0, False):
                raise table.error(key, f"{subject}, and {show(key)} is curved")
            if not model.is_linear(product.radius(need), problem.perturbation == "dosed"):
                raise table.error(key, f"{subject}, and dosed errors make {show(key)} curved")
            if need.total_of and product.demand_range and isinstance(model, RatioProperty):
                raise table.error(key, f"{subject}, and an amount times the ratio {show(key)} is curved")
    for product in problem.products:
        if pays_for_ever(problem, product):
            complaint = f"the cost is unbounded: doses and counts aside, more of {show(product.name)} always pays"
            raise products.table(product.name).error("demand", f"{complaint}; give it a max, or its materials a stock")
