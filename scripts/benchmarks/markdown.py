"""Figures and tables as the manual prints them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """The first column is for labels. Whole numbers are counts, and other numbers are measurements."""
    rule = ["---", *["--:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(map(figure, cells))} |" for cells in (header, rule, *rows))


def figure(value: object) -> str:
    """A measurement gets two digits, as a third is noise."""
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 9.95 else f"{value:#.2g}" if value else "0"
    return f"{value:,}" if isinstance(value, int) else str(value)


def gains(times: Iterable[float]) -> list[str]:
    """Times, each but the first with its speed-up over the first."""
    first, *others = times
    return [figure(first), *(f"{figure(seconds)} ({first / seconds:.1f}x)" for seconds in others)]
