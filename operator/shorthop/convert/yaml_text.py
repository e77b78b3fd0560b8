"""Users' text, written into YAML so that it stays text. PyYAML cannot write comments."""

import re
import textwrap

import yaml

_WORDS = {"y", "n", "yes", "no", "on", "off", "true", "false", "null"}


def scalar(text: str) -> str:
    """Plain where every YAML reader, kubectl's included, takes it for this text; else quoted."""
    if re.fullmatch(r"[A-Za-z][-A-Za-z0-9._/]*", text) and text.lower() not in _WORDS:
        return text
    return yaml.safe_dump(text, default_style='"', width=2**30).strip()


def remark(text: str) -> str:
    """A comment for the end of a line."""
    return "  # " + _printable(text)


def comment(text: str, indent: str = "") -> list[str]:
    """A paragraph as comment lines."""
    lines = textwrap.wrap(
        _printable(text), 98 - len(indent), break_long_words=False, break_on_hyphens=False
    )
    return [f"{indent}# {line}" for line in lines]


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
