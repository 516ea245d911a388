"""Splitting a node: on the materials that are dearest to lose, and then within products."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from biblend.base.aliases import Flags, Floats, Ints
from biblend.solving.joint.bounding import Bounder, using
from biblend.solving.joint.front import Node
from biblend.solving.joint.relaxation import Range, Split
from biblend.solving.joint.sifting import Allowance, sift
from biblend.solving.joint.twins import worse_twins
from biblend.solving.joint.walks import MOST_ROOM

# Tuning.
_DOSES_TRIED = 4
_ALLOWED = Allowance(lps=500, leaves=16, effort=6e7)
_EASY = 0.25  # of that effort


class Brancher:
    """The nodes that `split` gives, with those that it closes in the front, hold every solution of their parent.

    Of solutions that differ only by twins, they hold one that is no worse.
    """

    def __init__(self, bounder: Bounder) -> None:
        self._bounder, self._model = bounder, bounder.model
        self.twins = worse_twins(self._model)
        self._materials = self._model.cost.shape[1]
        self._loss = np.zeros(self._materials)
        """What leaving each material out cost last time."""
        self._dose_gain = np.full(self._model.cost.size, np.inf)
        """Likewise for deciding a dose."""
        self._reach = [MOST_ROOM] * (self._materials + 1)
        """By count, the most room at which sifting has lately paid."""

    def split(self, node: Node, count: int) -> list[Node]:
        """For the sake of this count."""
        front = self._bounder.front
        return [child for part in self._parts(node, count) if (child := front.narrowed(part))]

    def _parts(self, node: Node, count: int) -> Iterator[Node]:
        front, taken = self._bounder.front, int(np.count_nonzero(node.inside))
        if not (narrowed := front.narrowed(self._bounder.solved(node) if node.used is None else node)):
            return
        node = narrowed
        if node.used is None:
            front.close(node.bound, node.fewest, node.most)  # no LP could be solved, so its gap stays
            return
        newcomers = np.flatnonzero(node.used & ~node.inside)
        if taken + len(newcomers) <= node.fewest:
            yield from self._within_products(node)
            return
        if not (narrowed := front.narrowed(self._bounder.sharpened_if_close(node))):
            return
        node, too_few = narrowed, min(count, narrowed.most, taken + len(newcomers) - 1)
        if (parts := self._sifted(node, too_few)) is not None:
            yield from parts
            return
        if taken == node.fewest:
            yield node._replace(most=taken, used=None)
            node = node._replace(fewest=taken + 1)
        if node.fewest <= node.most:
            yield from self._by_loss(node, newcomers)

    def _sifted(self, node: Node, most: int) -> list[Node] | None:
        """The node's parts once its largest count within reach is sifted. None if there is none, or it does not pay."""
        front, taken = self._bounder.front, int(np.count_nonzero(node.inside))
        count = next((count for count in range(most, node.fewest - 1, -1) if count - taken <= self._reach[count]), 0)
        if not count:
            return None
        began, room = self._bounder.lp.effort, count - taken
        if (leaves := sift(self._bounder, node, count, _ALLOWED)) is None:
            self._reach[count] = max(room - 1, 1)
            return None
        sizes = [np.count_nonzero(leaf.inside) for leaf in leaves]
        if room and sizes == [taken]:  # the node itself has come back
            return None
        if self._bounder.lp.effort - began < _EASY * _ALLOWED.effort and room == self._reach[count] < MOST_ROOM:
            self._reach[count] += 1
        cutoff = max(node.bound, front.cutoffs.item(count))
        front.close(cutoff, count, count)
        fewer = node._replace(bound=node.bound if min(sizes, default=count) < count else cutoff, most=count - 1)
        return leaves + [part for part in (fewer, node._replace(fewest=count + 1)) if part.fewest <= part.most]

    def _by_loss(self, node: Node, newcomers: Ints) -> Iterator[Node]:
        """Each child lacks one newcomer and has all that are dearer to lose; the last has them all."""
        order = newcomers[np.argsort(-self._loss[newcomers], kind="stable")]
        dropped = np.zeros((len(order), self._materials), bool)
        dropped[np.arange(len(order)), order] = True
        for row, i in enumerate(order.tolist() if self.twins else ()):
            dropped[row, self._twins_to_drop(node, i, newcomers)] = True
        without = list(zip(self._bounder.without(node, dropped), order.tolist(), strict=False))
        for child, i in without:
            self._loss[i] = child.bound - node.bound if child.bound > node.bound else 0.0
        for child, i in sorted(without, key=lambda entry: -entry[0].bound):
            yield Node(child.bound, node.fewest, node.most, node.inside, *child[4:])
            if (node := using(node, i)).fewest > node.most:
                return
        yield node

    def _twins_to_drop(self, node: Node, i: int, newcomers: Ints) -> Ints:
        """Its undecided worse twins go too: a solution that has one of them has its like in a sibling, with i."""
        decided = any(place % self._materials == i for place in node.off) or any(r.form == i for r in node.ranges)
        if i not in self.twins or decided:
            return newcomers[:0]
        return np.setdiff1d(self.twins[i][~node.inside[self.twins[i]]], newcomers)

    def _within_products(self, node: Node) -> Iterator[Node]:
        """The LP's materials are few enough, so what is left is doses, the products' own counts and curved sides."""
        bounder, model, front = self._bounder, self._model, self._bounder.front
        if node.clean and node.bound >= front.cutoffs[node.fewest]:
            yield node
            return
        box = bounder.box(node)
        answer = bounder.lp.solve(box, front.cutoffs[node.fewest])
        node, fractions = bounder.answered(node, answer), answer.fractions
        if answer.used is not None and np.count_nonzero(answer.used | node.inside) > node.fewest:
            yield node  # the LP has ended at another point, which is just as cheap
            return
        split = None
        if answer.used is not None and not answer.clean:
            bounder.round(node, answer.used, fractions)
            bound, split, materials = bounder.sharpen(node, box, seeking=True)
            node = node._replace(bound=max(node.bound, bound))
            if materials is not None and np.count_nonzero(materials | node.inside) > node.fewest:
                yield node._replace(used=materials)
                return
        if fractions is None or node.bound >= front.cutoffs[node.fewest]:
            front.close(node.bound, node.fewest, node.most)
            return
        used = fractions > 0
        surplus = used.sum(axis=1) - model.max_materials
        if surplus.max() > 0:
            product = int(surplus.argmax())
            yield from self._by_loss_in_product(node, product, used[product] & ~bounder.on(node)[product])
        elif split:
            yield from self._by_form(node, split)
        elif model.groups and (place := model.groups.flaw(fractions, (box.high > 0) & ~bounder.on(node))) is not None:
            yield from (_lacking(node, place), self._dosing(node, place))
        elif len(short := np.flatnonzero(used & (fractions < model.floor))):
            yield from self._by_dose(node, short, fractions)
        else:
            front.close(node.bound, node.fewest, node.most)

    def _by_loss_in_product(self, node: Node, product: int, newcomers: Flags) -> Iterator[Node]:
        """Like `_by_loss`, where one product has more materials than it may."""
        room = self._model.max_materials[product] - self._bounder.on(node)[product].sum()
        places = (product * self._materials + np.flatnonzero(newcomers)).tolist()
        without = [(self._bounder.solved(_lacking(node, place)).bound, place) for place in places]
        for bound, place in sorted(without, reverse=True)[: room + 1]:
            yield _lacking(node, place)._replace(bound=bound)
            node = self._dosing(node, place)

    def _by_form(self, node: Node, split: Split) -> Iterator[Node]:
        (product, form, at), place = split, split.product * self._materials + split.form
        is_fraction = form < self._materials
        if is_fraction and (at == 0 or at < self._model.floor[product, form]):
            yield from (_lacking(node, place), self._dosing(node, place))
            return
        yield node._replace(ranges=(*node.ranges, Range(product, form, -math.inf, at)), used=None)
        above = self._dosing(node, place) if is_fraction else node
        yield above._replace(ranges=(*node.ranges, Range(product, form, at, math.inf)), used=None)

    def _by_dose(self, node: Node, short: Ints, fractions: Floats) -> Iterator[Node]:
        """Of the fractions that fall short of their dose, split on one that raises both children's bounds."""
        share = fractions.flat[short] / self._model.floor.flat[short]
        order = np.lexsort((abs(share - 0.5), -self._dose_gain[short]))
        cutoff, best, highest = self._bounder.front.cutoffs[node.fewest], [], -1.0
        for place in short[order[:_DOSES_TRIED]].tolist():
            pair = [self._bounder.solved(child) for child in (_lacking(node, place), self._dosing(node, place))]
            less, more = sorted(min(child.bound, cutoff, 1e150) - max(node.bound, -1e150) for child in pair)
            self._dose_gain[place] = gain = math.sqrt(max(more, 0.0) * max(less, 1e-3 * more, 0.0))
            if max(child.bound for child in pair) >= cutoff:
                best = pair
                break
            if gain > highest:
                best, highest = pair, gain
        yield from best

    def _dosing(self, node: Node, place: int) -> Node:
        return using(node, place % self._materials)._replace(on=(*node.on, place), used=None)


def _lacking(node: Node, place: int) -> Node:
    return node._replace(off=(*node.off, place), used=None)
