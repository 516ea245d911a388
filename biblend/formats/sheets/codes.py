"""Telling a column of item numbers from one of contents."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

from biblend.base.patterns import pattern
from biblend.formats.sheets.names import fold, split_unit

_THINGS = "item|article|art|material|mat|ingredient|ingr|rm|feed|product|part|stock|lot|batch|bin|silo|supplier|cat|row"
# A bare "number" will not do, as in an octane or iodine number.
_HEADING = pattern(
    rf"(.* )?(codes?|id|sku|ref|ean|gtin|ifn|sap|plu)( .*)?|(({_THINGS}) ?)?(no|nr|num|number|n[°º]|#|code|id)"
    r"|item|article|lot|bin|silo|codigo|artikel ?(nr|nummer)"
)
_FEWEST_IN_A_RUN = 5


def names_codes(heading: str) -> bool:
    return bool(_HEADING.fullmatch(fold(heading.replace("-", " ")).rstrip(":")))


def holds_codes(heading: str, values: Iterable[float | None], is_before_names: bool = False) -> bool:
    """Whole numbers with no unit, which their heading, their place or their counting up shows to be labels."""
    if split_unit(heading)[1]:
        return False
    is_named, numbers = names_codes(heading), dict[float | None, None]()
    for value in values:  # A column of contents shows itself within a few rows.
        if (value is not None and (value < 0 or value % 1)) or (not is_named and (value is None or value in numbers)):
            return False
        numbers[value] = None
    if is_named or is_before_names:
        return True
    steps_of_one = sum(after - before == 1 for before, after in pairwise(filter(None, numbers)))
    return len(numbers) >= _FEWEST_IN_A_RUN and 2 * steps_of_one > len(numbers)
