"""How a command gives up."""

from collections.abc import Iterable

BAD_INPUT = 2


class CommandError(Exception):
    """Bad input or an unusable cluster: one or more problems, and perhaps what to try."""

    def __init__(self, *problems: object, hints: Iterable[str] = ()) -> None:
        super().__init__(*problems)
        self.problems = problems
        self.hints = tuple(hints)
