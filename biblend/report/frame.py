"""What every page shares. A page is one file with no script, and its policy lets it load nothing."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from biblend.base.markup import Markup, html_table, tag
from biblend.base.version import __version__

_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
)


def document(title: str, status: str, summary: str, *sections: Markup) -> str:
    style = Markup(Path(__file__).with_name("page.css").read_text(encoding="utf-8"))
    badge = tag("span", status, class_=f"badge {status}")
    header = tag("header", tag("h1", title, " ", badge), tag("p", summary, class_="note"))
    body = tag("body", tag("main", header, *sections), tag("footer", f"biblend {__version__}", class_="note"))
    head = tag("head", _HEAD, tag("title", title), tag("style", style))
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"


def card(title: str, *content: object) -> Markup:
    return tag("section", tag("h2", title), *content, class_="card")


def columns(*parts: object) -> Markup:
    """Side by side where there is room."""
    return tag("div", *(tag("div", part) for part in parts if part), class_="columns")


def note(text: str) -> Markup:
    return tag("p", text, class_="note")


def figures(header: Sequence[object], rows: Iterable[Sequence[object]], kind: str = "") -> Markup:
    """A table with names on the left and numbers on the right, which scrolls by itself if it must."""
    return tag("div", html_table(header, rows, class_=kind or None), class_="scroll")


def legend(entries: Iterable[tuple[str, str]]) -> Markup:
    """Entries are a style's name and its meaning."""
    return tag("p", *(tag("span", tag("i", class_=style), text) for style, text in entries), class_="legend")
