"""Users' text stays text."""

import re

_UNSAFE = re.compile(
    "[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
)


def printable(text: str) -> str:
    """Spell out the characters that would steer a terminal, break a line or reverse the text."""
    return _UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)
