"""Results that are kept from one snapshot to the next."""

from collections.abc import Callable
from typing import Any, TypeVar

_T = TypeVar("_T")


class Reuse:
    """Gives the same object again for as long as its inputs are equal."""

    def __init__(self) -> None:
        self._earlier: dict[object, tuple[object, Any]] = {}
        self._kept: dict[object, tuple[object, Any]] = {}

    def __call__(self, name: object, inputs: object, make: Callable[[], _T]) -> _T:
        known = self._kept.get(name) or self._earlier.get(name)
        value: _T = known[1] if known and known[0] == inputs else make()
        # The latest inputs are kept even if equal: comparing identical objects is instant.
        self._kept[name] = (inputs, value)
        return value

    def forget_unused(self) -> None:
        """Drop what has not been asked for since the last call."""
        self._earlier, self._kept = self._kept, {}
