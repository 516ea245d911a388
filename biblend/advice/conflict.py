"""Limits that cannot hold together, and how a result stores them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from biblend.advice.limit import Limit
from biblend.base.fields import Fields


class Member(NamedTuple):
    limit: Limit
    reachable: float | None = None
    """A value of the limit at which the conflict is gone, shown by a recipe."""
    nearest: bool = False
    """Whether it is proved that nothing nearer will do, to its last digit."""
    enough: bool = False
    """Whether the whole problem has recipes at that value."""
    enough_alone: bool = False
    """Of several impossible products: whether this one has, by itself."""
    never_enough: bool = False
    """Whether it is proved that other limits conflict even without this one."""


class Conflict(NamedTuple):
    """The members are proved to conflict. If `minimal`, they no longer do once any one is lifted."""

    members: list[Member]
    minimal: bool


def conflicts_to_dict(conflicts: Sequence[Conflict]) -> dict[str, Any]:
    return {
        "minimal": all(conflict.minimal for conflict in conflicts),
        "limits": [
            member._asdict() | member.limit._asdict() | {"conflict": number}
            for number, conflict in enumerate(conflicts, 1)
            for member in conflict.members
        ],
    }


def read_conflicts(stored: Fields) -> list[Conflict]:
    entries, members = stored.items("limits"), defaultdict(list)
    for entry in map(entries.table, entries.values):
        reachable = None if entry.values.get("reachable") is None else entry.number("reachable")
        member = Member(Limit.read(entry), reachable, *(entry.flag(key, False) for key in Member._fields[2:]))
        members[entry.count("conflict", 1)].append(member)
    return [Conflict(own, stored.flag("minimal", False)) for own in members.values()]
