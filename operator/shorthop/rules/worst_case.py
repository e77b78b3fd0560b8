"""The slowest choice of replicas along a path, found without trying every choice."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from shorthop.model import Floats

Term = tuple[tuple[str, ...], Floats]
"""Milliseconds by device (axis 0), then by the replica hit of each named component, sorted."""

MOST_CELLS = 2**22
"""The size of the largest table that is made at once."""
_MOST_WORK = 2**28


class WorstSum:
    """The largest sum of terms over all choices, by eliminating one component at a time.

    Where many replicated components all talk to each other, the tables would outgrow memory. For
    such a component each hop takes its own worst replica: an upper bound, so an SLA is never
    taken as met when it is not.
    """

    def __init__(
        self, choices: Mapping[str, int], hops: Iterable[tuple[str, str]], devices: int
    ) -> None:
        linked = {name: {name} for name in choices}
        for first, second in hops:
            if first in linked and second in linked:
                linked[first].add(second)
                linked[second].add(first)

        def cells_of(name: str) -> int:
            return math.prod(choices[other] for other in linked[name])

        self.cells = max(choices.values(), default=1)
        """For each device: the size of the largest table."""
        self._steps: list[tuple[str, bool]] = []
        while linked:
            name = min(linked, key=lambda name: (cells_of(name), name))
            cells = cells_of(name)
            if exact := cells <= max(choices[name], min(MOST_CELLS, _MOST_WORK // devices)):
                self.cells = max(self.cells, cells)
            rest = linked.pop(name) - {name}
            for other in rest:
                linked[other] = (linked[other] | rest if exact else linked[other]) - {name}
            self._steps.append((name, exact))

    def of(self, terms: list[Term]) -> Floats:
        """By device, or one entry for all."""
        for name, exact in self._steps:
            own = [term for term in terms if name in term[0]]
            terms = [term for term in terms if name not in term[0]]
            for axes, values in [_added(own)] if exact and own else own:
                rest = tuple(other for other in axes if other != name)
                terms.append((rest, values.max(axis=1 + axes.index(name))))
        return sum((values for _, values in terms), np.zeros(1))


def _added(terms: list[Term]) -> Term:
    joint = tuple(sorted({name for axes, _ in terms for name in axes}))
    total = np.zeros(1)
    for axes, values in terms:
        absent = [1 + index for index, name in enumerate(joint) if name not in axes]
        total = total + np.expand_dims(values, absent)
    return joint, total
