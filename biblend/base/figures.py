"""Numbers and tables in fixed-width text."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from biblend.base.fields import show


def number(value: float | None, digits: int = 6) -> str:
    """A number to so many significant digits, in full from a billionth to a trillion. Blank if there is none."""
    if value is None or not math.isfinite(value):
        return ""
    if 1e-9 <= abs(value) < 1e-4:
        return f"{value:.{digits - 1 - math.floor(math.log10(abs(value)))}f}".rstrip("0")
    return f"{value:.0f}" if 10**digits - 0.5 <= abs(value) < 1e12 else f"{value + 0.0:.{digits}g}"


def signed(value: float, digits: int = 6) -> str:
    return f"{'+' if value > 0 else ''}{number(value, digits)}"


def capital(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}"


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
    import unicodedata

    return sum(0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def table(rows: Sequence[Sequence[str]], indent: str = "  ") -> list[str]:
    """Lines with the first column set left and the others right."""
    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for first, *others in rows:
        cells = [" " * (room - width(cell)) + cell for cell, room in zip(others, widths[1:], strict=True)]
        lines.append((indent + "  ".join([first + " " * (widths[0] - width(first)), *cells])).rstrip())
    return lines


def folded_table(rows: Sequence[Sequence[str]], room: int) -> list[str]:
    """A table in as many parts as it takes to fit. Each has the first column, and the rows that say anything."""
    first, *widths = (max(map(width, column)) + 2 for column in zip(*rows, strict=True))
    parts: list[list[int]] = [[]]
    for column, own in enumerate(widths, 1):
        if parts[-1] and first + sum(widths[each - 1] for each in parts[-1]) + own > room:
            parts.append([])
        parts[-1].append(column)
    lines: list[str] = []
    for part in parts:
        cut = [[row[0], *(row[column] for column in part)] for row in rows]
        lines += ["", *table([row for row in cut if len(parts) == 1 or not row[0] or set(row[1:]) - {"", "-"}])]
    return lines[1:]
