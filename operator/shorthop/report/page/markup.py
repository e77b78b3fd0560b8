"""Builds HTML as a tree, so that no text can become markup."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element

from shorthop.report.characters import printable

Child = Element | str | None
MAX_ROWS = 500


def tag(name: str, *children: Child, **attributes: object) -> Element:
    """`tag("p.note", "text", data_app=3)`: classes follow dots. None is left out."""
    name, *classes = name.split(".")
    element = Element(name, {"class": " ".join(classes)} if classes else {})
    for key, value in attributes.items():
        if value is not None:
            element.set(key.replace("_", "-"), printable(str(value)))
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif child and len(element):
            element[-1].tail = (element[-1].tail or "") + printable(child)
        elif child:
            element.text = (element.text or "") + printable(child)
    return element


def row(*cells: Child, **attributes: object) -> Element:
    return tag("tr", *(tag("td", cell) for cell in cells), **attributes)


def table(name: str, header: Sequence[str], rows: Iterable[Element]) -> Element:
    body = list(rows)
    if (more := len(body) - MAX_ROWS) > 0:
        body[MAX_ROWS:] = [tag("tr", tag("td.faint", f"and {more:,} more", colspan=len(header)))]
    head = tag("thead", tag("tr", *(tag("th", title) for title in header))) if header else None
    return tag(f"table.{name}", head, tag("tbody", *body))
