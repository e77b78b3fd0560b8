"""Find the matrix in a CSV file: its delimiter, its header row and its rows."""

import csv
import io
import re
import unicodedata
from itertools import islice
from typing import NamedTuple

from shorthop.api import limits
from shorthop.api.errors import InputError
from shorthop.convert.names import site_name

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_ROWS = 30


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Up to the last that has content."""
    width: int
    """How many were written, empty ones included."""


class Table(NamedTuple):
    delimiter: str
    titles: list[str]
    """The text above the header, and the header's corner."""
    header: Row
    rows: list[Row]


def site_key(label: str) -> str:
    """Equal for a row and a column that name the same site."""
    return site_name(without_unit(label)).lower() or label


def without_unit(label: str) -> str:
    return re.sub(r" ?[(\[]ms[)\]]$", "", label)


def find_table(text: str, source: str) -> Table:
    """The header is the row that names the most of the rows below it."""
    best: tuple[int, str, int] = (0, "", 0)
    for delimiter in _DELIMITERS:
        try:
            rows = _rows(text, delimiter, 3 * _HEADER_WITHIN_ROWS)
        except csv.Error:
            continue
        labels = [site_key(row.cells[0][:200]) for row in rows]
        for index, row in enumerate(rows[:_HEADER_WITHIN_ROWS]):
            columns = {site_key(cell[:200]) for cell in row.cells[1 : limits.SITES] if cell}
            if (score := len(columns.intersection(labels[index + 1 :]))) > best[0]:
                best = (score, delimiter, index)
    score, delimiter, index = best
    if not score:
        cause = (
            "is not GraphML, node-link JSON, a NetworkTopology, or a CSV matrix "
            "with the same site names in its first row and its first column"
        )
        raise InputError("", "", cause, source)
    try:
        rows = _rows(text, delimiter, limits.SITES + _HEADER_WITHIN_ROWS)
    except csv.Error as error:
        raise InputError("", "", f"invalid CSV: {error}; check its quotes", source) from None
    header, body = rows[index], rows[index + 1 :]
    if _is_values(header, rows[:index], body):
        cause = "has values where site names belong; name the sites in the first row and column"
        raise InputError("", "", cause, f"{source}:{header.line}")
    if header.cells[0] and site_key(header.cells[0]) == site_key(body[0].cells[0]):
        header = header._replace(cells=["", *header.cells])  # R writes no corner cell
    titles = [" ".join(row.cells) for row in rows[:index]]
    return Table(delimiter, [*titles, header.cells[0]], header, body)


def _is_values(header: Row, above: list[Row], body: list[Row]) -> bool:
    """A symmetric matrix without names has the same figures in its first row and column."""
    if not all(re.fullmatch(r"[0-9.,]*( ?[mµu]?s)?|-", cell) for cell in header.cells):
        return False
    has_names_above = bool(above) and len(above[-1].cells) == len(body) + 1
    return has_names_above or (bool(header.cells[0]) and header.width >= body[0].width)


def _rows(text: str, delimiter: str, most: int) -> list[Row]:
    """The rows that have content, without the empty margin around it."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    for cells in islice((cells for cells in reader if "".join(cells).strip()), most):
        row = Row(reader.line_num, [_clean(cell) for cell in cells], len(cells))
        while row.cells and not row.cells[-1]:
            row.cells.pop()
        if row.cells:
            rows.append(row)
    indents = [next(n for n, cell in enumerate(row.cells) if cell) for row in rows]
    # A title may stand in the first column of a matrix that starts further right.
    wide = [indent for indent, row in zip(indents, rows, strict=True) if len(row.cells) > 1]
    margin = min(wide, default=0)
    return [Row(row.line, row.cells[margin:] or row.cells, row.width - margin) for row in rows]


def _clean(cell: str) -> str:
    cell = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFKC", cell))
    # Spreadsheets keep a value such as 001 as text by writing ="001" or '001.
    return re.sub(r"""^="(.*)"$|^'([^']*)$""", r"\1\2", " ".join(cell.split()))
