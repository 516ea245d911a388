"""Numbers and tables in fixed-width text."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable, Sequence

from biblend.base.fields import show


def number(value: float | None, digits: int = 6) -> str:
    """A number to so many significant digits, in full up to a trillion. Blank if there is none."""
    if value is None or not math.isfinite(value):
        return ""
    return f"{value:.0f}" if 10**digits - 0.5 <= abs(value) < 1e12 else f"{value + 0.0:.{digits}g}"


def percent(share: float) -> str:
    """A gap or share: four decimals where it is tiny, fewer as it grows."""
    if not math.isfinite(share):
        return ""
    return f"{100 * share:.{4 if abs(share) < 1e-3 else 2}f}%"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(noun: str, names: Sequence[str], most: int = 40) -> str:
    """As in: the columns "a", "b" and 3 more."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return f"the {noun}{'s' if len(names) > 1 else ''} {', '.join(map(show, names[:most]))}{rest}"


def paragraphs(blocks: Iterable[Sequence[str]]) -> str:
    return "\n".join("".join(f"{line}\n" for line in block) for block in blocks if block)


def width(text: str) -> int:
    """The columns that a text takes in a terminal."""
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def table(rows: Sequence[Sequence[str]], indent: str = "  ") -> list[str]:
    """Lines with the first column set left and the others right."""
    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for first, *others in rows:
        cells = [" " * (room - width(cell)) + cell for cell, room in zip(others, widths[1:], strict=True)]
        lines.append((indent + "  ".join([first + " " * (widths[0] - width(first)), *cells])).rstrip())
    return lines
