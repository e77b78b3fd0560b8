"""Algorithm 3 of Wang, Zafer and Leung: the reference cost doubles whenever it proves too small.

The paper forgets all earlier load at each doubling. Here the load is always the cluster's real one,
so nothing but the reference cost need be stored, and the limit that causes a doubling is twice the
paper's. The bound is the same: a phase starts with no element above beta times the reference, the
potential (16) lets it add at most as much again once the reference reaches the optimum, and so the
reference stays below twice the optimum.
"""

from shorthop_plugins.online_tree.arrival import Arrival, Nodes
from shorthop_plugins.online_tree.costs import Exponential, Peak, beta
from shorthop_plugins.online_tree.draft import Draft
from shorthop_plugins.online_tree.outline import Outline
from shorthop_plugins.online_tree.search import Backtracking, refine
from shorthop_plugins.online_tree.tree import TreePlacer

LEAST_REFERENCE = 0.002
_FIRST_STEPS = 100
_STEPS_PER_SECOND = 1000


class Online:
    """Places one arrival, and keeps the reference cost for the next.

    `refined` makes two changes to the paper. Free junctions are placed under the reference cost
    itself, as the paper's larger one all but ignores their load. Then single pods may move.
    """

    def __init__(self, arrival: Arrival, reference: float, refined: bool, deadline: float) -> None:
        self._arrival, self._refined, self._deadline = arrival, refined, deadline
        self._beta = beta(arrival.elements)
        self.reference = min(max(reference, LEAST_REFERENCE), 1.0)
        # Apps have left, and a reference that is too large would stop balancing the load.
        while self.reference >= 2 * LEAST_REFERENCE and self._limit(0) >= 4 * arrival.peak:
            self.reference /= 2

    def place(self, by_peak: bool, limit_s: float) -> Nodes | None:
        """A placement that passes `verify`, if one is found. Raises TimeoutError."""
        arrival = self._arrival
        if not (draft := self._completed(self._cycle_free(by_peak), limit_s)):
            return None
        nodes = {name: column.copy() for name, column in draft.nodes.items()}
        if not (self._refined and refine(draft, self._deadline) and arrival.is_valid(draft.nodes)):
            return nodes
        return min(draft.nodes, nodes, key=arrival.peak_with) if by_peak else draft.nodes

    def _limit(self, height: int) -> float:
        """Line 11 of Algorithm 2, and line 21 of Algorithm 4."""
        return float(2 * self._beta ** (1 + height) * self.reference)

    def _cycle_free(self, by_peak: bool) -> dict[str, int]:
        """The paper's placement of each component's first replica; empty if it has none."""
        arrival, outline = self._arrival, Outline(self._arrival)
        heights = (outline.height(start) for _, start in outline.general_branches())
        height, flattening = (0, 1.0) if self._refined else (max(heights, default=0), self._beta)
        while arrival.peak > self._limit(height) and self.reference < 1:
            self.reference *= 2
        while True:
            cost = Peak() if by_peak else Exponential(self.reference)
            found = TreePlacer(arrival, outline, cost, flattening, self._deadline).place()
            if not found or by_peak or found[1] <= self._limit(height) or self.reference >= 1:
                return found[0] if found else {}
            self.reference *= 2

    def _completed(self, firsts: dict[str, int], limit_s: float) -> Draft | None:
        """The paper's placement with the other replicas added or, failing that, any valid one."""
        arrival, deadline = self._arrival, self._deadline
        # Under too small a reference, one element's price would drown the rest in rounding.
        loads = (arrival.new_load(n)[a[0]].max(axis=1).min() for n, a in arrival.allowed.items())
        cost = Exponential(max(self.reference, max(arrival.peak, *loads) / (2 * self._beta)))
        for start in [firsts, {}] if firsts else [{}]:
            draft = Draft(arrival, cost)
            for name, node in start.items():
                draft.put((name, 0), node)
            search = Backtracking(draft, deadline, _FIRST_STEPS)
            if search.cheapest_first():
                return draft
        again = Backtracking(draft, deadline, _STEPS_PER_SECOND * limit_s)
        return draft if search.gave_up and again.nearest_first() else None
