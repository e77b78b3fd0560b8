"""The values of a latency matrix, as spreadsheets in any locale write them."""

import re
from collections.abc import Iterable

from shorthop.api.units import parse_duration_ms

_BLANKS = {"", "-", "--", "\u2013", "\u2014", "x", "?", "na", "n/a", "#n/a", "nan", "null", "none"}
_UNITS = {
    **dict.fromkeys(("us", "\u03bcs", "usec", "microseconds"), "us"),
    **dict.fromkeys(("ms", "msec", "milliseconds"), "ms"),
    **dict.fromkeys(("s", "sec", "seconds"), "s"),
}
_VALUE = re.compile(r"\+?([0-9.,][0-9.,' ]{0,30}?)([eE][-+]?[0-9]{1,2})? ?([^\W\d]*)")
_THOUSANDS_OR_FRACTION = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def unit_named(heading: str) -> str | None:
    """The unit in `RTT (us)`, `rtt_ms` or `Latency in seconds`. "US" is a country."""
    for word in re.findall(r"(?:[(\[_]|, |\bin )([^\W\d_]+)(?![-\w]| \w)", heading):
        if word in _UNITS:
            return _UNITS[word]
    return None


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The mark that the file's values show, if they show exactly one."""
    marks = set()
    for cell in cells:
        number = match[1] if (match := _VALUE.fullmatch(cell)) else ""
        if (mark := _last_mark(number)) and not _THOUSANDS_OR_FRACTION.fullmatch(number):
            marks.add(mark if number.count(mark) == 1 else _other(mark))
    if not marks and delimiter == ",":
        return "."  # locales with a decimal comma do not separate by commas
    return marks.pop() if len(marks) == 1 else None


def milliseconds(cell: str, unit: str, decimal: str | None) -> float:
    """A cell's value. A unit in the cell overrides `unit`."""
    match = _VALUE.fullmatch(cell)
    if not match or (match[3] and match[3].lower() not in _UNITS):
        raise ValueError(f"{cell!r} is not a latency such as 12.5 or 12.5 ms; mend or empty it")
    number = match[1]
    if decimal is None and (doubt := _THOUSANDS_OR_FRACTION.fullmatch(number)):
        raise ValueError(
            f"in {cell!r}, {doubt[1]!r} may mark decimals or thousands; "
            "give the decimal mark with --decimal"
        )
    decimal = decimal or _last_mark(number) or "."
    whole, _, fraction = number.partition(decimal)
    grouped = rf"[0-9]*|[1-9][0-9]{{0,2}}([{_other(decimal)}' ][0-9]{{3}})+"
    whole_digits = re.sub(r"\D", "", whole)
    if not (re.fullmatch(grouped, whole) and (whole_digits + fraction).isdigit()):
        raise ValueError(f"{cell!r} is not a number with the decimal mark {decimal!r}")
    scale_ms = parse_duration_ms("1" + _UNITS.get(match[3].lower(), unit))
    return float(f"{whole_digits}.{fraction}{match[2] or ''}") * scale_ms


def _last_mark(number: str) -> str:
    return re.sub(r"[^.,]", "", number)[-1:]


def _other(mark: str) -> str:
    return "," if mark == "." else "."
