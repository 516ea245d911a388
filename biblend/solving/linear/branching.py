"""Splitting a node of a linear problem: on the materials that are dearest to lose, and then on doses."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from biblend.base.aliases import Flags, Floats
from biblend.solving.linear.front import Front, Node
from biblend.solving.linear.lp import Answer, CheckedLP
from biblend.solving.linear.model import FractionModel
from biblend.solving.linear.twins import worse_twins

_DOSES_TRIED = 4


class Brancher:
    """The nodes that `split` gives, with those that it closes in the front, hold every solution of their parent.

    Of solutions that differ only by twins, they hold one that is no worse.
    """

    def __init__(self, model: FractionModel, lp: CheckedLP, front: Front) -> None:
        self._model, self._lp, self._front = model, lp, front
        self.twins = worse_twins(model)
        self._materials = model.cost.shape[1]
        self._loss = np.zeros(self._materials)
        """What leaving each material out cost last time."""
        self._dose_gain = np.full(model.cost.size, np.inf)
        """Likewise for deciding a dose."""

    def limits(self, node: Node) -> tuple[Floats, Floats]:
        model = self._model
        low, high = model.least, model.ceiling * (node.inside if node.inside.sum() >= node.most else ~node.outside)
        if node.off:
            high.put(node.off, 0.0)
        if node.on or model.required.any():
            on = self._on(node)
            low = model.floor * on
            high *= on | (on.sum(axis=1) < model.max_materials)[:, None]
        return low, high

    def split(self, node: Node) -> list[Node]:
        return [child for part in self._parts(node) if (child := self._front.narrowed(part))]

    def _parts(self, node: Node) -> Iterator[Node]:
        if node.point is None:
            node = self._solved(node)
        if not (narrowed := self._front.narrowed(node)):
            return
        node, model = narrowed, self._model
        if node.point is None:
            self._front.close(node.bound, node.fewest, node.most)  # no LP could be solved, so its gap stays
            return
        fractions = np.zeros(model.cost.shape)
        fractions.put(*node.point)
        used = fractions > 0
        newcomers, taken = used.any(axis=0) & ~node.inside, int(node.inside.sum())
        surplus = used.sum(axis=1) - model.max_materials
        if taken + newcomers.sum() > node.fewest:
            if taken == node.fewest:
                yield node._replace(most=taken, point=None)
                node = node._replace(fewest=taken + 1)
            if node.fewest == node.most == taken + 1 and newcomers.sum() > 1:
                yield from self._by_last_material(node)
            elif node.fewest <= node.most:
                yield from self._by_loss(node, np.flatnonzero(newcomers))
        elif surplus.max() > 0:
            product = int(surplus.argmax())
            yield from self._by_loss_in_product(node, product, used[product] & ~self._on(node)[product])
        elif len(short := np.flatnonzero(used & (fractions < model.floor))):
            yield from self._by_dose(node, short, fractions)
        else:
            self._front.offer(fractions)
            self._front.close(node.bound, node.fewest, node.most)

    def _on(self, node: Node) -> Flags:
        on = self._model.required.copy()
        on.put(node.on, True)
        return on

    def _solved(self, node: Node) -> Node:
        return self._with(node, self._lp.solve(*self.limits(node), self._front.cutoffs[node.fewest]))

    def _with(self, node: Node, answer: Answer) -> Node:
        bound, fractions = max(node.bound, answer.bound), answer.fractions
        if fractions is None or bound >= self._front.cutoffs[node.fewest]:
            return node._replace(bound=bound, point=None)
        used = fractions > 0
        if (fractions >= self._model.floor * used).all() and (used.sum(axis=1) <= self._model.max_materials).all():
            self._front.offer(fractions)
        return node._replace(bound=bound, point=(np.flatnonzero(used), fractions[used]))

    def _by_loss(self, node: Node, newcomers: np.ndarray) -> Iterator[Node]:
        """Each child lacks one newcomer and has all that are dearer to lose; the last has them all."""
        room, without = node.most - int(node.inside.sum()), []
        for i in newcomers[np.argsort(-self._loss[newcomers], kind="stable")].tolist():
            child = self._solved(node._replace(outside=self._outside_with(node, i, newcomers)))
            self._loss[i] = child.bound - node.bound if child.bound > node.bound else 0.0
            without.append((child, i))
            room -= child.bound >= self._front.cutoffs[node.fewest]
            if room < 0:  # more are needed than fit, so the rest cannot matter
                break
        for child, i in sorted(without, key=lambda entry: -entry[0].bound):
            yield child._replace(inside=node.inside, fewest=node.fewest)
            if (node := _using(node, i)).fewest > node.most:
                return
        yield node

    def _outside_with(self, node: Node, i: int, newcomers: np.ndarray) -> Flags:
        """Its undecided worse twins go too: a solution that has one of them has its like in a sibling, with i."""
        outside = _plus(node.outside, i)
        if i in self.twins and all(place % self._materials != i for place in node.off):
            outside[np.setdiff1d(self.twins[i][~node.inside[self.twins[i]]], newcomers)] = True
        return outside

    def _by_last_material(self, node: Node) -> Iterator[Node]:
        """With room for one more, each candidate gets a child, unless the proof for another has ruled it out."""
        low, opened = self.limits(node)
        closed, count = opened * node.inside, node.most
        waiting, bounds = opened.any(axis=0) & ~node.inside, np.full(self._materials, node.bound)
        proof = self._lp.solve(low, closed, self._front.cutoffs[count]).proof
        while True:
            if proof:
                bounds = np.maximum(bounds, proof.bounds_with_one_more(low, closed, opened))
            if not waiting.any():
                return
            i = int(np.flatnonzero(waiting)[bounds[waiting].argmin()])
            if bounds[i] >= self._front.cutoffs[count]:
                self._front.close(bounds[i], count, count)
                return
            waiting[i], child = False, _using(node, i)._replace(bound=float(bounds[i]))
            answer = self._lp.solve(*self.limits(child), self._front.cutoffs[count])
            proof = answer.proof
            yield self._with(child, answer)

    def _by_loss_in_product(self, node: Node, product: int, newcomers: Flags) -> Iterator[Node]:
        """Like `_by_loss`, where one product has more materials than it may."""
        room = self._model.max_materials[product] - self._on(node)[product].sum()
        places = (product * self._materials + np.flatnonzero(newcomers)).tolist()
        without = [(self._solved(node._replace(off=(*node.off, place))).bound, place) for place in places]
        for bound, place in sorted(without, reverse=True)[: room + 1]:
            yield node._replace(bound=bound, off=(*node.off, place), point=None)
            node = self._dosing(node, place)

    def _by_dose(self, node: Node, short: np.ndarray, fractions: Floats) -> Iterator[Node]:
        """Of the fractions that fall short of their dose, split on one that raises both children's bounds."""
        share = fractions.flat[short] / self._model.floor.flat[short]
        order = np.lexsort((abs(share - 0.5), -self._dose_gain[short]))
        cutoff, best, highest = self._front.cutoffs[node.fewest], [], -1.0
        for place in short[order[:_DOSES_TRIED]].tolist():
            pair = [self._solved(node._replace(off=(*node.off, place))), self._solved(self._dosing(node, place))]
            less, more = sorted(min(child.bound, cutoff, 1e150) - max(node.bound, -1e150) for child in pair)
            self._dose_gain[place] = gain = math.sqrt(max(more, 0.0) * max(less, 1e-3 * more, 0.0))
            if max(child.bound for child in pair) >= cutoff:
                best = pair
                break
            if gain > highest:
                best, highest = pair, gain
        yield from best

    def _dosing(self, node: Node, place: int) -> Node:
        return _using(node, place % self._materials)._replace(on=(*node.on, place), point=None)


def _plus(materials: Flags, i: int) -> Flags:
    materials = materials.copy()
    materials[i] = True
    return materials


def _using(node: Node, i: int) -> Node:
    inside = _plus(node.inside, i)
    return node._replace(inside=inside, fewest=max(node.fewest, int(inside.sum())))
