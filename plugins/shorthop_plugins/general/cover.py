"""Gives every device a node for one OnDemand or PerDevice part."""

import numpy as np

from shorthop.plugin import UNPLACED, Floats, Ints, Mask, Reason
from shorthop_plugins.general.draft import Draft
from shorthop_plugins.general.errors import DeadEndError
from shorthop_plugins.general.preferences import Company, fullness, pick
from shorthop_plugins.general.task import Part

_MISSES = 8
"""An instance stops taking devices after this many in a row that its links cannot carry."""


def _bundles(draft: Draft, part: Part, rows: Ints) -> Ints | None:
    """A label by row, equal for those that a calling instance binds together; None if none does."""
    callers = [draft.nodes[a][rows] for a, b in draft.task.ties if b == part.index]
    if not (callers := [nodes for nodes in callers if (nodes != UNPLACED).all()]):
        return None
    labels = np.arange(len(rows))
    while True:
        before = labels
        for nodes in callers:
            least = np.full(len(draft.task.nodes), len(rows))
            np.minimum.at(least, nodes, labels)
            labels = least[nodes]
        if np.array_equal(before, labels):
            return labels


class Cover:
    """A client is a row, which may be split over nodes, or a bundle of rows, which may not."""

    def __init__(
        self, draft: Draft, company: Company, part: Part, rows: Ints, cost: Floats, urgency: Floats
    ) -> None:
        """`cost` is by row and node, and infinite where an SLA forbids. `urgency` is by cohort."""
        self._draft, self._company, self._part, self._urgency = draft, company, part, urgency
        self._cost = np.where(draft.options(part, rows), cost, np.inf)
        self._clients = [[row] for row in rows.tolist()]
        self._left = draft.size[rows]
        self._whole = (labels := _bundles(draft, part, rows)) is not None
        if labels is not None:
            order = np.argsort(labels, kind="stable")
            starts = np.unique(labels[order], return_index=True)[1]
            self._clients = [bundle.tolist() for bundle in np.split(rows[order], starts[1:])]
            self._cost = np.maximum.reduceat(self._cost[order], starts)
            self._left = np.add.reduceat(self._left[order], starts)
        self._allowed: Mask = np.isfinite(self._cost)
        self._gain = np.einsum("c,cn->n", self._left, self._allowed)
        """By node: the devices without a node that could go there."""
        self._fullness = fullness(draft)
        first = draft.cohort[[client[0] for client in self._clients]]
        self._order: list[int] = np.lexsort((self._allowed.sum(axis=1), -urgency[first])).tolist()

    def stay(self) -> None:
        """Leave clients where they are, as far as that works."""
        was = self._draft.was(self._part)
        for client in self._order:
            for node in dict.fromkeys(was[self._clients[client]].tolist()):
                if node != UNPLACED and self._left[client] and self._allowed[client, node]:
                    while self._give(client, node) and self._left[client]:
                        pass

    def scatter(self) -> None:
        """Give each client its cheapest node, beginning with those that have the least choice."""
        pods = self._draft.pods[self._part.index]
        for client in self._order:
            while self._left[client]:
                crowd = -pods if self._part.on_demand else pods
                self._serve(client, [self._cost[client], crowd, self._fullness])

    def gather(self) -> None:
        """Greedy set cover: the client with the least choice gets the node that helps most."""
        draft, part = self._draft, self._part
        radius = self._cost.max(axis=0, where=self._allowed, initial=0.0)
        for client in self._order:
            while self._left[client]:
                is_new = (draft.pods[part.index] == 0) & ~part.held
                gain = np.minimum(self._gain, part.limit) * is_new
                cost = np.where(is_new & (self._gain <= part.limit), radius, self._cost[client])
                node = self._serve(client, [is_new, -gain, cost, self._fullness])
                others, misses = np.flatnonzero(self._allowed[:, node] & (self._left > 0)), 0
                for other in others[np.argsort(self._cost[others, node], kind="stable")].tolist():
                    if misses == _MISSES or draft.served[part.index][node] == part.limit:
                        break
                    misses = 0 if self._give(other, node) else misses + 1

    def _serve(self, client: int, keys: list[Floats | Ints | Mask]) -> int:
        """Give some of a client's devices the best node that takes any."""
        draft, part = self._draft, self._part
        allowed = self._allowed[client] & draft.vacant(part) & self._company.allowed(part)
        reason = Reason.INSUFFICIENT_RESOURCES
        while (node := pick(allowed, keys)) != UNPLACED:
            if self._give(client, node):
                return node
            allowed[node] = self._allowed[client, node] = False
            self._gain[node] -= self._left[client]
            concerned = draft.links.concern(part)
            reason = Reason.INSUFFICIENT_BANDWIDTH if concerned else Reason.TOO_MANY_DEVICES
        self._urgency[draft.cohort[self._clients[client]]] += 1
        raise DeadEndError(reason, part.name, (part.index,))

    def _give(self, client: int, node: int) -> int:
        draft, part, rows = self._draft, self._part, self._clients[client]
        draft.task.check_time()
        left = int(self._left[client])
        if self._whole:
            count = left if draft.place(part, rows, node) else 0
        else:
            one_pod_at_a_time = draft.task.fussy and not part.on_demand
            count = draft.place_some(part, rows[0], node, 1 if one_pod_at_a_time else left)
        self._left[client] -= count
        if count and part.on_demand:
            self._gain -= count * self._allowed[client]
        return count
