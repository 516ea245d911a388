"""What the master asks of a product's list, and what it is told. Plain records, so that they travel cheaply."""

import numpy as np

from biblend.base.limits import FACE_MATERIALS
from biblend.numerics.faces import (
    FACE,
)

REPLY_RECIPES = 3
VECTOR = ("f8", (FACE_MATERIALS,))

REQUEST = np.dtype(
    [
        ("product", "i8"),
        ("count", "i8"),  # a recipe's materials and `inside` together may be this many
        ("inside", FACE),
        ("outside", FACE),
        ("slot", "i8"),  # a slot's next request is mostly for the same node, or for one of its children
        ("known", "f8"),  # the priced cost of the best recipe that the master has
        ("target", "f8"),  # a bound this high is enough
        ("floor", "f8"),  # a bound that the master has
        ("closing", "f8"),  # a bound this high closes the node with no help from the other products
        ("budget", "f8"),  # in units of work, each about a nanosecond; 0 asks for the local search alone
        ("has_hint", "i8"),
        ("hint", *VECTOR),  # where the local search starts
        ("cost", *VECTOR),  # unit cost plus price
        ("low", *VECTOR),
        ("high", *VECTOR),
    ]
)

REPLY = np.dtype(
    [
        ("bound", "f8"),  # no recipe that fits the request has a lower priced cost
        ("pending", "i8"),  # not answered yet: the slot is to ask again, unchanged
        ("closed_share", "f8"),  # how much of the way from `floor` to `closing` the bound went
        ("unfinished", "i8"),  # the budget ran out
        ("halve_material", "i8"),  # if so, a limit on this fraction would halve what is left; else -1
        ("halve_at", "f8"),
        ("work", "f8"),
        ("cell_lps", "i8"),
        ("found", "i8"),
        ("recipes", "f8", (REPLY_RECIPES, FACE_MATERIALS)),  # checked, and fitting the request; the best is first
    ]
)

PER_MATERIAL = {REQUEST: ("hint", "cost", "low", "high"), REPLY: ("recipes",)}
"""The fields whose last axis is the material. They travel only as long as the problem needs, and all others whole."""
