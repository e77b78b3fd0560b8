"""What the YAML and JSON parsers have in common: their result, their limits and their numbers."""

import re
from typing import Any, NamedTuple

MAX_DEPTH = 100
TOO_DEEP = f"is nested more than {MAX_DEPTH} levels deep"

_NUMBER = re.compile(r"-?[0-9]{1,20}(\.[0-9]{1,20})?")


class Document(NamedTuple):
    """One top-level value of a file."""

    value: Any
    line: int
    item_lines: dict[int, int]
    """The first line of each item of a list of objects, by the item's `id`."""


def number_or_text(text: str) -> int | float | str:
    """The number, if writing it gives `text` again. So `001` and `1.10` can still be names."""
    if match := _NUMBER.fullmatch(text):
        number = float(text) if match[1] else int(text)
        if str(number) == text:
            return number
    return text
