"""A CSV matrix of round trips: sites in the first row and column, and every pair a direct link."""

import re

from shorthop.api import limits
from shorthop.api.errors import InputError, suggest
from shorthop.convert import cells
from shorthop.convert.names import site_name
from shorthop.convert.network import Link, Network, Options, Site
from shorthop.convert.table import Row, Table, find_table, site_key, without_unit


def read_matrix(text: str, source: str, options: Options) -> Network:
    table, network = find_table(text, source), Network()
    title = "\n".join(table.titles)
    unit = options.unit or cells.unit_named(title) or "ms"
    round_trip = options.round_trip
    if round_trip is None:
        round_trip = not re.search(r"one[- ]?way", title, re.IGNORECASE)
    network.note(
        f"Values are read as {unit} (--unit) and as "
        + ("round trips, so halved (--one-way)." if round_trip else "one-way (--round-trip).")
    )
    if sum(len(row.cells) for row in table.rows) > 4 * limits.LINKS:
        raise InputError("", "", f"has too many pairs; the limit is {limits.LINKS:,}", source)

    columns = [_add_site(network, label, table.header, source) for label in _column_labels(table)]
    rows = _site_rows(table, network, columns, source)
    values = (cell for row in rows.values() for cell in row.cells[1:])
    decimal = options.decimal or cells.decimal_mark(values, table.delimiter)
    zeros: dict[frozenset[str], InputError] = {}
    for site, row in rows.items():
        where = f"{source}:{row.line}"
        if _may_have_slipped(row, site, columns):
            cause = (
                f"ends after column {row.width - 1} of {len(columns)}; write its empty cells too"
            )
            raise InputError("", site, cause, where)
        for other, cell in zip(columns, row.cells[1:], strict=False):
            if cells.is_blank(cell):
                continue
            if not other:
                raise InputError("", site, f"{cell!r} is in a column without a name", where)
            try:
                latency_ms = cells.milliseconds(cell, unit, decimal) / (2 if round_trip else 1)
            except ValueError as error:
                raise InputError("", f"{site} to {other}", str(error), where) from None
            if latency_ms or site == other:
                network.links.append(Link(site, other, latency_ms))
            else:
                cause = "0 between two sites is no measurement; empty the cell if it is unknown"
                error_if_alone = InputError("", f"{site} to {other}", cause, where)
                zeros.setdefault(frozenset((site, other)), error_if_alone)

    pairs = {frozenset((link.source, link.target)) for link in network.links}
    for pair, zero in zeros.items():
        if pair not in pairs:
            raise zero
        network.note("A 0 is read as blank where the other direction has a value.")
    if not pairs:
        raise InputError("", "", "the matrix has no values", source)
    count = len(network.sites)
    if missing := count * (count - 1) // 2 - sum(len(pair) == 2 for pair in pairs):
        network.note(f"Pairs without a value ({missing}) are reached by a chain of other links.")
    return network


def _column_labels(table: Table) -> list[str]:
    """Where a column is headed `Store 1` and its row `store-1`, the row has the label's value."""
    exact = {site_key(r.cells[0]): r.cells[0] for r in table.rows if _is_exact(r.cells[0])}
    return [
        label if _is_exact(without_unit(label)) else exact.get(site_key(label), label)
        for label in table.header.cells[1:]
    ]


def _is_exact(label: str) -> bool:
    return site_name(label) == label


def _may_have_slipped(row: Row, site: str, columns: list[str]) -> bool:
    """A short row has its values under the right columns only if it stops at the diagonal."""
    diagonal = columns.index(site) if site in columns else len(columns)
    return len(row.cells) > 1 and row.width <= len(columns) and row.width - diagonal not in (1, 2)


def _add_site(network: Network, label: str, row: Row, source: str) -> str:
    if not label:
        return ""
    name, where = site_name(label := without_unit(label)), f"{source}:{row.line}"
    if not name:
        cause = f"{label!r} cannot be a label value; write it as the nodes' site label has it"
        raise InputError("", "", cause, where)
    if name in network.sites:
        cause = f"{network.sites[name].original!r} and {label!r} are both site {name!r}; rename one"
        raise InputError("", "", cause, where)
    network.sites[name] = Site(label)
    return name


def _site_rows(table: Table, network: Network, columns: list[str], source: str) -> dict[str, Row]:
    """The rows by site. One that matches no column is a slip, not a new site."""
    by_key = {site_key(site.original): name for name, site in network.sites.items()}
    rows: dict[str, Row] = {}
    strays: list[Row] = []
    for row in table.rows:
        label, where = row.cells[0], f"{source}:{row.line}"
        name = label if label in network.sites else by_key.get(site_key(label))
        if row.cells[1:] == table.header.cells[1:]:
            continue
        if name is None and (len(row.cells) == 1 or label.startswith("#")):
            network.note(f"Skipped, as no part of the matrix: {label[:80]!r}")
        elif len(row.cells) > len(columns) + 1:
            cause = f"has {len(row.cells) - 1} values for {len(columns)} columns"
            fix = "; quote values that have a decimal comma" if table.delimiter == "," else ""
            raise InputError("", label, cause + fix, where)
        elif not label:
            raise InputError("", "", "the row has values but no site name", where)
        elif name is None:
            strays.append(row)
        elif name in rows:
            raise InputError("", label, f"repeats the row of line {rows[name].line}", where)
        else:
            rows[name] = row

    rowless = [name for name in columns if name and name not in rows]
    if len(strays) == 1 and rows:
        # A triangle without its diagonal has one site only as a row and one only as a column.
        stray, lines = strays[0], [row.line for row in rows.values()]
        lower = stray.line > max(lines) and rowless == columns[:1]
        upper = stray.line < min(lines) and rowless == columns[-1:]
        if lower or upper:
            rows[_add_site(network, stray.cells[0], stray, source)] = stray
            return dict(sorted(rows.items(), key=lambda item: item[1].line))
    if strays:
        label = strays[0].cells[0]
        cause = f"no column is named {label!r}{suggest(site_name(label), rowless)}"
        fix = "" if rowless else "; add the column or remove the row"
        raise InputError("", "", cause + fix, f"{source}:{strays[0].line}")
    if rowless:
        cause = f"column {rowless[0]!r} has no row; add one, even with no values, or remove it"
        raise InputError("", "", cause, f"{source}:{table.header.line}")
    return rows
