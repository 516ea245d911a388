"""Building HTML and SVG so that whatever is not markup already stays text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;"})


class Markup(str):
    """Text that is HTML already."""


def join(*parts: object) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else str(part).translate(_ESCAPES) for part in parts))


def tag(name: str, /, *children: object, **attributes: object) -> Markup:
    """An element. In an attribute's name a low line is a hyphen, or dropped at the end; None leaves it out."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{join(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{pairs}>{join(*children)}</{name}>")


def html_table(header: Sequence[object], rows: Iterable[Sequence[object]], **attributes: object) -> Markup:
    head = tag("thead", tag("tr", *(tag("th", title, scope="col") for title in header)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("table", head, body, **attributes)
