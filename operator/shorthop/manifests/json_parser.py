"""JSON documents, at the speed of the standard library's scanner.

The scanner gives no positions, so the outermost object and its `items` are walked here and
everything inside them is left to it.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from shorthop.api.errors import InputError
from shorthop.manifests.documents import TOO_DEEP, Document, number_or_text

_TOKEN = re.compile(r"[ \t\n]*(.?)", re.DOTALL)
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")


class _DuplicateKeyError(Exception):
    """Carries the key."""


def _mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise _DuplicateKeyError(key)
            seen.add(key)
    return mapping


_DECODER = json.JSONDecoder(
    object_pairs_hook=_mapping,
    parse_float=number_or_text,
    parse_int=lambda text: int(text) if len(text) <= 20 else text,
    parse_constant=str,
)


def parse_json(text: str, source: str) -> list[Document]:
    """One value or several in a row. Raises JSONDecodeError if `text` is not JSON at all."""
    cursor = _Cursor(text)
    documents = []
    try:
        while cursor.peek():
            line = cursor.line()
            documents.append(Document(cursor.document(), line, cursor.item_lines))
        if _SURROGATE.search(text):
            json.dumps([document.value for document in documents], ensure_ascii=False).encode()
        return documents
    except _DuplicateKeyError as error:
        cursor.seek_duplicate()
        cause = f"duplicate key {error.args[0][:80]!r}; keep one of the two"
    except RecursionError:
        cause = TOO_DEEP
    except UnicodeEncodeError:
        raise InputError("", "", "a \\u escape is half of a surrogate pair", source) from None
    raise InputError("", "", cause, f"{source}:{cursor.line()}")


class _Cursor:
    def __init__(self, text: str) -> None:
        self.item_lines: dict[int, int] = {}
        self._text = text
        self._position = 0
        self._counted = 0
        self._line = 1

    def peek(self) -> str:
        """Skip white space and return the next character, or "" at the end."""
        match = _TOKEN.match(self._text, self._position)
        assert match
        self._position = match.start(1)
        return match[1]

    def line(self) -> int:
        self._line += self._text.count("\n", self._counted, self._position)
        self._counted = self._position
        return self._line

    def document(self) -> Any:
        if self.peek() != "{":
            return self._items()
        mapping: dict[str, Any] = {}
        for _ in self._entries("}"):
            if self.peek() != '"':
                raise self._expected("a key in double quotes")
            key = self._value()
            if key in mapping:
                self._text = self._text[: self._position]
                raise _DuplicateKeyError(key)
            if self.peek() != ":":
                raise self._expected("':'")
            self._position += 1
            self.peek()
            mapping[key] = self._items() if key == "items" else self._value()
        return mapping

    def seek_duplicate(self) -> None:
        """Move from the start of the value that has a duplicate key to that key."""
        open_objects: list[set[str]] = []
        tokens = re.compile(r'[{}]|("(?:[^"\\]++|\\.)*+")(\s*:)?')
        for token in tokens.finditer(self._text, self._position):
            if token[0] == "{":
                open_objects.append(set())
            elif token[0] == "}":
                open_objects.pop()
            elif token[2]:
                if (key := json.loads(token[1])) in open_objects[-1]:
                    self._position = token.start()
                    return
                open_objects[-1].add(key)

    def _items(self) -> Any:
        if self.peek() != "[":
            return self._value()
        items = []
        for _ in self._entries("]"):
            self.peek()
            line = self.line()
            items.append(self._value())
            self.item_lines[id(items[-1])] = line
        return items

    def _entries(self, closing: str) -> Iterator[None]:
        """Stop before each entry of the object or array that opens here."""
        self._position += 1
        if self.peek() != closing:
            yield
            while self.peek() == ",":
                self._position += 1
                yield
            if self.peek() != closing:
                raise self._expected(f"',' or '{closing}'")
        self._position += 1

    def _value(self) -> Any:
        value, self._position = _DECODER.raw_decode(self._text, self._position)
        return value

    def _expected(self, what: str) -> json.JSONDecodeError:
        return json.JSONDecodeError(f"Expecting {what}", self._text, self._position)
