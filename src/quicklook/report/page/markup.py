"""HTML in which text stays text: whatever is not already markup is escaped."""

from collections.abc import Iterable, Sequence
from html import escape


class Markup(str):
    """Text that is HTML."""


def tag(name: str, *children: object, **attributes: str) -> Markup:
    """An element. A trailing underscore frees an attribute's name, as in ``class_``."""
    listed = "".join(f' {key.rstrip("_")}="{escape(text)}"' for key, text in attributes.items())
    return Markup(f"<{name}{listed}>{join(children)}</{name}>")


def join(children: Iterable[object]) -> Markup:
    return Markup("".join(c if isinstance(c, Markup) else escape(str(c)) for c in children))


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> Markup:
    """The first column names the rows."""
    heads = tag("tr", *(tag("th", text, scope="col") for text in head)) if head else ""
    body = (
        tag("tr", tag("th", name, scope="row"), *(tag("td", cell) for cell in cells))
        for name, *cells in rows
    )
    return tag("table", heads, *body)
