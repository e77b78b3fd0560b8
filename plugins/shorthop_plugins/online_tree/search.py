"""What this plugin adds to the paper: moves that lower the cost, and a search under all rules."""

import math
import time

import numpy as np

from shorthop.plugin import UNPLACED
from shorthop_plugins.online_tree.draft import Draft, Pod
from shorthop_plugins.online_tree.hierarchy import check_time

_PASSES = 4
_GAIN = 1e-6


def refine(draft: Draft, deadline: float) -> bool:
    """Move one pod at a time to its cheapest node. True if any moved."""
    arrival, app = draft.arrival, draft.arrival.app
    pods = [component.pod for component in app.placed_components]
    delicate = app.slas or app.devices or arrival.ledger.minds_neighbours(pods)
    movable = [pod for pod in draft.pods if arrival.allowed[pod[0]][pod[1]].sum() > 1]
    settled, moved = 0, False
    for pod in movable * _PASSES:
        if settled == len(movable) or time.monotonic() > deadline:
            break
        old = draft.take(pod)
        prices, strain = draft.prices(pod)
        cheaper = np.flatnonzero((prices < prices[old] * (1 - _GAIN)) & (strain < 1))
        settled += 1
        for node in cheaper[np.argsort(prices[cheaper], kind="stable")[:4]].tolist():
            draft.put(pod, node)
            if not delicate or arrival.is_valid(draft.nodes):
                settled, moved = 1, True
                break
            draft.take(pod)
        else:
            draft.put(pod, old)
    return moved


class Backtracking:
    """Completes a draft so that it passes `verify`, or leaves it as it was."""

    def __init__(self, draft: Draft, deadline: float, steps: float = math.inf) -> None:
        self._draft, self._deadline = draft, deadline
        self._steps = steps + len(draft.pods)

    def cheapest_first(self) -> bool:
        """Raises TimeoutError at the deadline, as `nearest_first` does."""
        return self._extend(nearest=False)

    def nearest_first(self) -> bool:
        """Tries first the nodes that use up the least of an SLA."""
        return self._extend(nearest=True)

    @property
    def gave_up(self) -> bool:
        return self._steps < 0

    def _extend(self, nearest: bool) -> bool:
        draft, components = self._draft, self._draft.arrival.components
        self._steps -= 1
        waiting = [pod for pod in draft.pods if draft.node_of(pod) == UNPLACED]
        if not waiting:
            return draft.arrival.is_valid(draft.nodes)
        if draft.is_hopeless():
            return False
        # The next replica of each component; of these, the one with the fewest nodes left.
        options = {
            pod: self._nodes_for(pod, nearest) for pod in {p[0]: p for p in waiting[::-1]}.values()
        }

        def urgency(pod: Pod) -> tuple[bool, int]:
            return bool(options[pod] and components[pod[0]].pod.affinity), len(options[pod])

        pod = min(reversed(options), key=urgency)
        for node in options[pod]:
            draft.put(pod, node)
            if self._extend(nearest):
                return True
            draft.take(pod)
            if self.gave_up:
                break
        return False

    def _nodes_for(self, pod: Pod, nearest: bool) -> list[int]:
        check_time(self._deadline)
        prices, strain = self._draft.prices(pod)
        order = np.lexsort((prices, strain if nearest else strain >= 1))
        return list(order[np.isfinite(prices[order])].tolist())
