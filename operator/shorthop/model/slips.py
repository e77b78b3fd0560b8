"""Tells a misspelt site name from a different one that looks like it."""

import re
from collections.abc import Iterable, Iterator

_SHORTEST_WORD = 4

_Words = tuple[str, ...]


def _words(name: str) -> _Words:
    """The name's words and numbers, with the letters of each long word sorted."""
    words = re.findall(r"[0-9]+|[^\W\d_]+", name.casefold())
    return tuple("".join(sorted(word)) if _is_long(word) else word for word in words) or (name,)


def _is_long(word: str) -> bool:
    return word.isalpha() and len(word) >= _SHORTEST_WORD


def _shortened(words: _Words) -> Iterator[_Words]:
    for index, word in enumerate(words):
        for letter in sorted(set(word)) if _is_long(word) else ():
            yield (*words[:index], word.replace(letter, "", 1), *words[index + 1 :])


class Spellings:
    """Known names, found by a name that is a slip of one.

    A slip differs in case, punctuation, the order of a word's letters, or one letter more or less.
    So `stroe-1` and `Store_1` are slips of `store-1`, but `store-2` and `shore-1` are not.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._whole = {_words(name): name for name in sorted(names)}
        self._short = {s: name for words, name in self._whole.items() for s in _shortened(words)}

    def meant_by(self, name: str) -> str | None:
        words = _words(name)
        longer = (self._whole[short] for short in _shortened(words) if short in self._whole)
        return self._whole.get(words) or self._short.get(words) or next(longer, None)
