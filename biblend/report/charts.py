"""Small charts in SVG. Horizontal places are percentages, so a chart fits any width while its text keeps its size."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

from biblend.base.figures import number
from biblend.base.markup import Markup, tag

_HEIGHT, _TOP, _BOTTOM = 230, 22, 186


class Axis:
    """Maps values onto 0..1, with a little room at both ends."""

    def __init__(self, values: Iterable[float], room: float = 0.06) -> None:
        known = list(values) or [0.0]
        low, high = min(known), max(known)
        span = high - low if high - low > 1e-9 * abs(high) else abs(high) / 5 or 1.0
        self.low, self.high = low - room * span, high + room * span

    def __call__(self, value: float) -> float:
        return min(max((value - self.low) / (self.high - self.low), 0.0), 1.0)

    def ticks(self, most: int = 5, least_step: float = 0.0) -> list[tuple[float, str]]:
        """Round values and their labels."""
        rough = max((self.high - self.low) / most, least_step)
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
        values = (step * k for k in range(math.ceil(self.low / step), math.floor(self.high / step) + 1))
        return [(value, number(value, 12)) for value in values]


def _across(place: float) -> str:
    return f"{100 * place:.2f}%"


def span_bar(
    axis: Axis,
    span: tuple[float, float],
    *,
    allowed: tuple[float | None, float | None] | None = None,
    mark: float | None = None,
    style: str = "",
    label: str,
) -> Markup:
    """A span on a track, within the band between its limits, with a mark for one value."""

    def band(low: float, high: float, y: int, style: str) -> Markup:
        return tag("rect", x=_across(low), width=_across(high - low), y=y, height=18 - 2 * y, class_=style)

    parts = [tag("title", label), band(0, 1, 3, "track")]
    if allowed:
        low, high = allowed
        parts.append(band(0 if low is None else axis(low), 1 if high is None else axis(high), 3, "allowed"))
    parts.append(band(axis(span[0]), axis(span[1]), 5, f"span {style}"))
    for limit in allowed or ():
        if limit is not None:
            parts.append(tag("line", x1=_across(axis(limit)), x2=_across(axis(limit)), y1=0, y2=18, class_="limit"))
    if mark is not None:
        parts.append(tag("circle", cx=_across(axis(mark)), cy=9, r=3.5, class_=f"mark {style}"))
    return tag("svg", *parts, class_="bar", height=18, role="img")


class Plot:
    """Points and lines between two axes."""

    def __init__(self, x: Axis, y: Axis, x_ticks: Sequence[tuple[float, str]], x_title: str, y_title: str) -> None:
        self._x, self._y, self._label = x, y, f"{y_title} against {x_title}"
        y_ticks = y.ticks()
        self._margin = 12 + 7 * max((len(text) for _, text in y_ticks), default=0)
        self._parts = [
            tag("text", y_title, x=-self._margin, y=11, class_="title"),
            tag("text", x_title, x="50%", y=_HEIGHT - 5, text_anchor="middle", class_="title"),
            tag("line", x1=0, x2="100%", y1=_BOTTOM, y2=_BOTTOM, class_="axis"),
        ]
        for value, text in y_ticks:
            height = self._height(value)
            self._parts.append(tag("line", x1=0, x2="100%", y1=height, y2=height, class_="grid"))
            self._parts.append(tag("text", text, x=-6, y=height, dy=4, text_anchor="end"))
        for value, text in x_ticks:
            self._parts.append(tag("text", text, x=_across(x(value)), y=_BOTTOM + 17, text_anchor="middle"))

    def _height(self, value: float | None) -> str:
        return f"{_BOTTOM - (_BOTTOM - _TOP) * (0 if value is None else self._y(value)):.1f}"

    def line(self, points: Iterable[tuple[float, float]], style: str) -> None:
        places = [(_across(self._x(x)), self._height(y)) for x, y in points]
        for (x1, y1), (x2, y2) in pairwise(places):
            self._parts.append(tag("line", x1=x1, y1=y1, x2=x2, y2=y2, class_=style))

    def dot(self, x: float, y: float | None, style: str, label: str, radius: float = 4) -> None:
        """Without a y it sits on the axis."""
        place = {"cx": _across(self._x(x)), "cy": self._height(y)}
        self._parts.append(tag("circle", tag("title", label), r=radius, class_=style, **place))

    def draw(self) -> Markup:
        svg = tag("svg", *self._parts, height=_HEIGHT, role="img", aria_label=self._label)
        return tag("div", svg, class_="plot", style=f"padding-left:{self._margin}px")
