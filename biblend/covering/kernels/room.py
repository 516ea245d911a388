"""The capacity and Pareto tests: what the other products leave of the stock and of the best cost."""

from __future__ import annotations

import math

from biblend.base.aliases import Floats, Ints
from biblend.covering.kernels.vertices import Flags
from biblend.numerics.faces import (
    Face,
    has,
    size_of,
    with_material,
    without,
)
from biblend.numerics.jit import inner, kernel

OUT_OF_GROUP = 1e200  # the priced cost of what can play no part at a group's counts; finite, so inf - it is inf


@kernel
def lower_least(least: Floats, faces: Ints, needs: Floats) -> None:
    """Lower `least[face]` to the needs of each of these cells."""
    for row in range(len(faces)):
        for k in range(needs.shape[1]):
            least[faces[row], k] = min(least[faces[row], k], needs[row, k])


@kernel
def spread_to_supersets(least: Floats) -> None:
    """Turn the least needs on each face into the least needs on any face within each set of materials."""
    for product in range(len(least)):
        table = least[product]
        for i in range(size_of(len(table) - 1)):
            for materials in range(len(table)):
                if has(materials, i):
                    for k in range(table.shape[1]):
                        table[materials, k] = min(table[materials, k], table[without(materials, i), k])


@kernel
def find_room(least: Floats, inside: Flags, limits: Floats, group_of: Ints, joint: bool, room: Floats) -> None:
    """`room[face, group]`: the most that the products `inside` may need on a face, at any count of a group.

    `least` has been spread to supersets. With `joint`, a set of materials counts only if the least needs of all
    products within it meet every limit at once.
    """
    sets, groups, width = room.shape
    for materials in range(sets):
        for group in range(groups):
            for k in range(width):
                room[materials, group, k] = -math.inf
        count = size_of(materials)
        group, possible = group_of[count], True
        if group < 0:
            continue
        for k in range(width):
            others, own = 0.0, 0.0
            for product in range(len(least)):
                if inside[product]:
                    own += least[product, materials, k]
                else:
                    others += least[product, materials, k]
            limit = limits[count, k]
            room[materials, group, k] = limit - others
            possible &= others < math.inf and (not joint or own + others <= limit)
        if not possible:
            for k in range(width):
                room[materials, group, k] = -math.inf
    for i in range(size_of(sets - 1)):
        for face in range(sets):
            if not has(face, i):
                for group in range(groups):
                    for k in range(width):
                        room[face, group, k] = max(room[face, group, k], room[with_material(face, i), group, k])


@inner
def fits_group(room: Floats, face: Face, group: int, needs: Floats) -> bool:
    fitting = True
    for k in range(len(needs)):
        fitting &= needs[k] <= room[face, group, k]
    return fitting


@inner
def fits(room: Floats, face: Face, needs: Floats) -> bool:
    fitting = False
    for group in range(room.shape[1]):
        fitting |= fits_group(room, face, group, needs)
    return fitting


@inner
def lacks_stock(room: Floats, face: Face, needs: Floats, stocks: int) -> bool:
    """Whether stock alone rules the cell out. Needs 1 to `stocks` are those of stock."""
    lacking = False
    for k in range(1, 1 + stocks):
        most = -math.inf
        for group in range(room.shape[1]):
            most = max(most, room[face, group, k])
        lacking |= needs[k] > most > -math.inf
    return lacking
