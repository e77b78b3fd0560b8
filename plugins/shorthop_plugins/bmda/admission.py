"""A set of admitted requests that keeps every hard rule, and the search that adds one more."""

import copy
import time
from collections.abc import Iterable

import numpy as np

from shorthop.plugin import TOLERANCE_BPS, UNPLACED, Floats, Ints, Usage, verify
from shorthop_plugins._shared.prospects import Prospects
from shorthop_plugins.bmda.batch import Batch, Request


class Admission:
    """Only the modules of admitted requests are deployed."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.ledger = batch.ledger.copy()
        self.hosts = batch.nowhere()
        self.admitted: set[int] = set()
        self._users = np.zeros(len(self.hosts), dtype=np.intp)

    @classmethod
    def of(cls, batch: Batch, hosts: Ints, among: Iterable[int] | None = None) -> "Admission":
        """The requests that a deployment satisfies and `verify` passes, in the planner's order."""
        admission = cls(batch)
        for index in batch.viable if among is None else sorted(among):
            if batch.requests[index].is_satisfied(hosts):
                admission.add(index, hosts)
        return admission

    def __len__(self) -> int:
        return len(self.admitted)

    def copy(self) -> "Admission":
        twin = copy.copy(self)
        twin.ledger, twin.hosts = self.ledger.copy(), self.hosts.copy()
        twin.admitted, twin._users = set(self.admitted), self._users.copy()
        return twin

    def settled(self) -> "Admission":
        """Checked again oldest first, as affinity and spread depend on the order of arrival."""
        if not self.batch.ledger.minds_neighbours(c.pod for c in self.batch.components):
            return self
        return Admission.of(self.batch, self.hosts, self.admitted)

    def add(self, index: int, hosts: Ints) -> bool:
        """Admit a request with its modules on these nodes, if that breaks no rule."""
        request = self.batch.requests[index]
        usage = Usage(self.ledger.topology, request.app, request.placement(hosts))
        if verify(self.ledger, request.app, usage):
            return False
        self.ledger.admit(request.app, usage)
        self.admitted.add(index)
        modules = list(request.accepts)
        self.hosts[modules] = hosts[modules]
        self._users[modules] += 1
        return True

    def remove(self, index: int) -> None:
        request = self.batch.requests[index]
        self.ledger.release(request.app.key)
        self.admitted.remove(index)
        self._users[list(request.accepts)] -= 1
        self.hosts[self._users == 0] = UNPLACED

    def fill(self, order: Iterable[int], dislike: Floats, steps: float, deadline: float) -> int:
        """Try each waiting request in turn, for at most `steps` each. Returns the steps taken.

        `dislike` ranks the nodes for each module, the least first.
        """
        taken = 0
        for index in order:
            accepts, hosts = self.batch.requests[index].accepts, self.hosts
            if index in self.admitted or not all(
                hosts[module] == UNPLACED or mask[hosts[module]] for module, mask in accepts.items()
            ):
                continue
            # Even with no time left, the first request gets one pass.
            if taken and time.monotonic() > deadline:
                break
            search = _Backtracking(self, index, dislike, steps, deadline)
            search.extend()
            taken += search.steps
        return taken


class _Backtracking:
    """Deploys the modules that one request lacks, the one with the fewest nodes first."""

    def __init__(
        self, admission: Admission, index: int, dislike: Floats, steps: float, deadline: float
    ) -> None:
        self._admission, self._index, self._batch = admission, index, admission.batch
        self._request: Request = admission.batch.requests[index]
        self._dislike, self._deadline = dislike, deadline
        self._most_steps = steps + len(self._request.accepts)
        self._hosts, self._free = admission.hosts.copy(), admission.ledger.free
        self._prospects = Prospects(admission.ledger, self._request.app)
        self.steps = 0

    def extend(self) -> bool:
        """Whether the request was admitted."""
        self.steps += 1
        lacking = [m for m in self._request.accepts if self._hosts[m] == UNPLACED]
        if not lacking:
            return self._admission.add(self._index, self._hosts)
        placed, components = self._request.placement(self._hosts), self._batch.components
        if self._overloads(Usage(self._batch.ledger.topology, self._request.app, placed)):
            return False
        # One replica speaks for its component.
        heads = {components[module].name: module for module in reversed(lacking)}.values()
        options = {module: self._nodes_for(module, placed) for module in heads}
        module = min(
            options,
            key=lambda m: (
                bool(len(options[m]) and components[m].pod.affinity),
                len(options[m]),
                m,
            ),
        )
        for node in options[module].tolist():
            demand = self._batch.demand_at(module, node)
            self._hosts[module] = node
            self._free[node] -= demand
            if self.extend():
                return True
            self._hosts[module] = UNPLACED
            self._free[node] += demand
            if self.steps > self._most_steps or time.monotonic() > self._deadline:
                break
        return False

    def _nodes_for(self, module: int, placed: dict[str, Ints]) -> Ints:
        batch = self._batch
        fits = (self._free >= batch.demand[module]).all(axis=1)
        away = np.arange(len(fits)) != batch.homes[module]
        strain = self._prospects.strain(placed, batch.components[module])
        nodes = np.flatnonzero(self._request.accepts[module] & (fits | ~away) & (strain < np.inf))
        keys = (strain, self._dislike[module], away, strain >= 1)
        return nodes[np.lexsort([key[nodes] for key in keys])]

    def _overloads(self, usage: Usage) -> bool:
        """Whether the pods placed so far are already too much for a link or a device limit."""
        ledger = self._admission.ledger
        free_bps = ledger.link_free_bps
        return any(bps > free_bps[i] + TOLERANCE_BPS for i, bps in usage.link_bps.items()) or any(
            devices > ledger.devices_free[node] for node, devices in usage.devices.items()
        )
