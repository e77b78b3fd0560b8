"""Lines and columns for the terminal. No text is ever read as markup."""

from collections.abc import Iterable, Sequence

from rich.cells import cell_len
from rich.text import Text

from shorthop.report.characters import printable

Cell = str | Text
GOOD, BAD, UNEASY, FAINT = "green", "red", "yellow", "dim"
_MAX_PADDED = 64


def text(content: str, style: str = "") -> Text:
    return Text(printable(content), style)


def line(*parts: Cell) -> Text:
    return Text.assemble(*(part if isinstance(part, Text) else text(part) for part in parts))


def columns(header: Sequence[str], rows: Iterable[Sequence[Cell]], indent: int = 0) -> list[Text]:
    """Aligned as kubectl aligns them. A column with no content is left out, and so is no row."""
    body = [[cell if isinstance(cell, Text) else text(cell) for cell in row] for row in rows]
    if not body:
        return []
    table = [[text(title, FAINT) for title in header], *body]
    widths = {
        index: min(_MAX_PADDED, max(cell_len(row[index].plain) for row in table))
        for index in range(len(header))
        if any(row[index] for row in body)
    }
    lines = []
    for row in table:
        joined = Text(" " * indent)
        for index, width in widths.items():
            joined.append_text(row[index])
            joined.append(" " * (3 + max(0, width - cell_len(row[index].plain))))
        joined.rstrip()
        lines.append(joined)
    return lines
