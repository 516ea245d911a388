"""A formula's tree multiplied out to N / D."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from biblend.base import limits
from biblend.problem.formula import Chain, FormulaError, Name, Tree
from biblend.problem.kinds.algebra import Terms, add_to, degree, product_of
from biblend.problem.terms import HIGHEST_DEGREE


class Quotient(NamedTuple):
    """D is kept as its factors, none of them a mere number, so that terms on one basis share it."""

    top: Terms
    below: tuple[Terms, ...] = ()

    @classmethod
    def of(cls, number: float) -> Quotient:
        return cls({(): number} if number else {})

    @property
    def number(self) -> float | None:
        """Its value, if that is the same for every recipe."""
        return None if self.below or degree(self.top) else self.top.get((), 0.0)


class Multiplier:
    """For one formula, whose work it counts."""

    def __init__(self, values: Mapping[Name, Quotient], gather: Callable[[Terms], Terms]) -> None:
        self._values, self._gather, self._work = values, gather, 0
        self._steps: dict[str, Callable[[Quotient, Quotient], Quotient]] = {
            "+": lambda left, right: self._sum(left, right, 1.0),
            "-": lambda left, right: self._sum(left, right, -1.0),
            "*": self._product,
            "/": self._ratio,
            "^": self._power,
        }

    def value(self, tree: Tree) -> Quotient:
        """Its numerator is a new dict, which later steps may change."""
        if isinstance(tree, Name):
            self._count(len(self._values[tree].top))
            return Quotient(dict(self._values[tree].top), self._values[tree].below)
        if not isinstance(tree, Chain):
            return Quotient.of(tree)
        value = self.value(tree.first)
        for sign, operand in tree.steps:
            value = self._steps[sign](value, self.value(operand))
        return Quotient(self._gather(value.top), value.below) if tree.steps[0][0] in "+-" else value

    def times(self, terms: Terms, factors: Iterable[Terms]) -> Terms:
        for factor in factors:
            _check_degree(degree(terms) + degree(factor))
            self._count(len(terms) * len(factor))
            terms = product_of(terms, factor)
            if not all(abs(value) <= limits.MAGNITUDE for value in terms.values()):
                raise _too_large()
        return terms

    def _count(self, terms: int) -> None:
        self._work += terms
        if self._work > limits.FORMULA_TERMS:
            raise FormulaError(f"multiplying it out takes more terms than the limit of {limits.FORMULA_TERMS}")

    def _sum(self, left: Quotient, right: Quotient, sign: float) -> Quotient:
        left_only, right_only = _unshared(left.below, right.below)
        _check_degree(sum(map(degree, (*left.below, *right_only))))
        top = add_to(self.times(left.top, right_only), self.times(right.top, left_only), sign)
        return Quotient(top, (*left.below, *right_only))

    def _product(self, left: Quotient, right: Quotient) -> Quotient:
        for one, other in ((left, right), (right, left)):
            if other.top in one.below:  # as in protein / dry * dry
                left, right = Quotient(one.top, _unshared(one.below, (other.top,))[0]), Quotient({(): 1.0}, other.below)
                break
        _check_degree(sum(map(degree, left.below + right.below)))
        return Quotient(self.times(left.top, [right.top]), left.below + right.below)

    def _ratio(self, left: Quotient, right: Quotient) -> Quotient:
        if not right.top:
            raise FormulaError("it divides by 0")
        below, above = _unshared(left.below, right.below)
        if not degree(right.top):
            return Quotient(self.times(left.top, [*above, {(): 1 / right.top[()]}]), below)
        _check_degree(sum(map(degree, (*below, right.top))))
        return Quotient(self.times(left.top, above), (*below, right.top))

    def _power(self, base: Quotient, exponent: Quotient) -> Quotient:
        if (power := exponent.number) is None:
            raise FormulaError("a power must be a number, and this one depends on the recipe")
        if (number := base.number) is not None:
            try:
                raised = math.pow(number, power)
            except ValueError:
                raise FormulaError(f"{number:g} to the power of {power:g} is no number") from None
            except OverflowError:
                raise _too_large() from None
            return Quotient(self.times({(): 1.0}, [{(): raised}]))
        if power % 1:
            raise FormulaError(f"a power of what depends on the recipe must be a whole number, not {power:g}")
        _check_degree(abs(power))
        value = Quotient.of(1.0)
        for _ in range(int(abs(power))):
            value = self._product(value, base) if power > 0 else self._ratio(value, base)
        return value


def _unshared(left: tuple[Terms, ...], right: tuple[Terms, ...]) -> tuple[tuple[Terms, ...], tuple[Terms, ...]]:
    left_only, right_only = [], list(right)
    for factor in left:
        if factor in right_only:
            right_only.remove(factor)
        else:
            left_only.append(factor)
    return tuple(left_only), tuple(right_only)


def _check_degree(reached: float) -> None:
    if reached > HIGHEST_DEGREE:
        raise FormulaError(f"multiplied out, it reaches degree {reached:g}; the highest degree is {HIGHEST_DEGREE}")


def _too_large() -> FormulaError:
    return FormulaError(f"multiplied out, a coefficient is beyond the limit of {limits.MAGNITUDE:g} in size")
