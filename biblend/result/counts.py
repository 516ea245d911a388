"""Which numbers of materials a run is to prove."""

from __future__ import annotations

import re

import numpy as np

from biblend.base.fields import Fields, show

Counts = str | int | range
_SPAN = re.compile(r"\s*([0-9]{1,9})\s*(?:-\s*([0-9]{1,9})\s*)?")


def read_counts(counts: object, materials: int) -> range:
    """From "all", "cheapest", N or "A-B". A count means at most so many, so one past the materials is the largest."""
    if isinstance(counts, str) and counts in ("all", "cheapest"):
        return range(1 if counts == "all" else materials, materials + 1)
    fewest = most = 0
    if isinstance(counts, range) and counts and counts.step == 1:
        fewest, most = counts[0], counts[-1]
    elif isinstance(counts, int | float | np.integer) and not isinstance(counts, bool) and counts % 1 == 0:
        fewest = most = int(counts)
    elif isinstance(counts, str) and (span := _SPAN.fullmatch(counts)):
        fewest, most = int(span[1]), int(span[2] or span[1])
    if not 1 <= fewest <= most:
        expected = "all, cheapest, a number of materials from 1, or a rising range such as 8-12"
        raise Fields({}, "").error("counts", f"expected {expected}, not {show(counts)}")
    return range(min(fewest, materials), min(most, materials) + 1)


def describe_counts(counts: range, materials: int) -> str:
    """To follow "with"."""
    if counts.start == materials:
        return "any number of materials"
    most = f"{counts.start} to {counts[-1]}" if len(counts) > 1 else str(counts.start)
    return f"at most {most} material{'s' * (counts[-1] > 1)}"
