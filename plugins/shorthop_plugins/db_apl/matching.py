"""Giving devices to servers within a latency threshold, as network flows."""

import math
from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from shorthop.plugin import TOLERANCE_MS, Floats, Ints, Mask
from shorthop_plugins.db_apl.delays import Groups
from shorthop_plugins.db_apl.service import Candidate, Service

_COST_STEPS = 1_000_000
_ALWAYS_THINNED = 16
"""Choosing so few servers is quick, and worth doing even at the deadline."""


class Matching:
    """Which devices may use which servers, under a limit on each of the two delays."""

    def __init__(self, candidate: Candidate, device_ms: float, database_ms: float) -> None:
        self.candidate = candidate
        self.device_ms = device_ms
        self.groups = candidate.devices.groups(device_ms)
        self.usable: Mask = (candidate.capacity > 0) & (candidate.database_ms <= database_ms)
        self.reaches: Mask = candidate.devices.rows_ms(self.groups.example) <= device_ms
        """By group and server."""

    def is_feasible(self) -> bool:
        return bool(self.candidate.capacity[self.usable].sum() >= self.groups.size.sum()) and bool(
            self.reaches[:, self.usable].any(axis=1).all() and not self._short(self.usable).any()
        )

    def _short(self, servers: Mask) -> Mask:
        """The groups that need more of these servers than there is: the source side of a cut."""
        from ortools.graph.python.max_flow import SimpleMaxFlow

        sizes, capacity = self.groups.size, self.candidate.capacity[servers]
        reaches = self.reaches[:, servers]
        if (sizes @ reaches <= capacity).all():
            return np.asarray(~reaches.any(axis=1))
        group, server = np.nonzero(reaches)
        groups, count = len(sizes), len(capacity)
        source, sink = groups + count, groups + count + 1
        flow = SimpleMaxFlow()
        flow.add_arcs_with_capacity(np.full(groups, source), np.arange(groups), sizes)
        flow.add_arcs_with_capacity(group, groups + server, sizes[group] + 1)
        flow.add_arcs_with_capacity(groups + np.arange(count), np.full(count, sink), capacity)
        flow.solve(source, sink)
        side = np.zeros(sink + 1, dtype=bool)
        side[flow.get_source_side_min_cut()] = True
        return side[:groups]

    def few_servers(self, service: Service) -> Mask:
        """Open the server that helps most until all devices are served, then close the needless."""
        sizes, capacity = self.groups.size, self.candidate.capacity
        chosen, order = np.zeros_like(self.usable), list[int]()
        while (short := self._short(chosen)).any():
            if len(order) > _ALWAYS_THINNED and service.out_of_time():
                return self.usable
            wanted = sizes[short] @ self.reaches[short]
            gain = np.where(self.usable & ~chosen, np.minimum(wanted, capacity), 0)
            # Of equals, one that runs, then one that many need, then one near the database.
            ranking = np.lexsort((-self.candidate.database_ms, wanted, service.running, gain))
            order.append(best := int(ranking[-1]))
            chosen[best] = True
        for server in order:
            if len(order) > _ALWAYS_THINNED and service.out_of_time():
                break
            chosen[server] = False
            chosen[server] = capacity[chosen].sum() < sizes.sum() or self._short(chosen).any()
        return chosen

    def assign(self, service: Service, servers: Mask) -> Ints:
        """By device: its nearest of these servers, or one nearly as near if that is full."""
        from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

        table = self.candidate.devices
        nearest = table.latency_ms[:, np.unique(table.column[servers])].argmin(axis=1)
        groups = self.groups.split(nearest, table.kind_sizes)
        latency_ms = table.rows_ms(groups.example)
        group, server = np.nonzero((latency_ms <= self.device_ms) & servers)
        costs = latency_ms[group, server] * (_COST_STEPS / (self.device_ms or 1.0))

        first, count = len(groups.size), len(servers)
        flow = SimpleMinCostFlow()
        arcs = flow.add_arcs_with_capacity_and_unit_cost(
            group, first + server, groups.size[group], costs.astype(np.int64)
        )
        flow.add_arcs_with_capacity_and_unit_cost(
            first + np.arange(count),
            np.full(count, first + count),
            self.candidate.capacity,
            np.zeros(count, dtype=np.int64),
        )
        flow.set_nodes_supplies(np.arange(first), groups.size)
        flow.set_node_supply(first + count, -int(groups.size.sum()))
        if flow.solve() != flow.OPTIMAL:
            raise RuntimeError("the servers of a feasible matching cannot take its devices")
        return deal(service, groups, server, flow.flows(arcs))


def deal(service: Service, groups: Groups, servers: Ints, counts: Ints) -> Ints:
    """A server for each device, from how many devices go to which, listed group by group."""
    assigned = np.empty(len(service.app.devices), dtype=np.intp)
    in_group_order = np.argsort(groups.of_kind[service.delays.kind], kind="stable")
    assigned[in_group_order] = np.repeat(servers, counts)
    return assigned


def thresholds_ms(candidate: Candidate, below_ms: float = math.inf) -> Floats:
    """In order, the values under `below_ms` that a placement's worst latency could have."""
    table, inner_ms = candidate.devices, candidate.database_ms[candidate.capacity > 0]
    below_ms -= TOLERANCE_MS
    if table.least_ms >= below_ms:
        return np.empty(0)
    outer_ms = table.thresholds_ms[: np.searchsorted(table.thresholds_ms, below_ms)]
    inner_ms = np.unique(inner_ms[(inner_ms > table.least_ms) & (inner_ms < below_ms)])
    return np.insert(outer_ms, np.searchsorted(outer_ms, inner_ms), inner_ms)


def least(values_ms: Floats, is_enough: Callable[[float], bool]) -> float | None:
    """The first of the ordered values that is enough, by bisection."""
    if not len(values_ms) or not is_enough(float(values_ms[-1])):
        return None
    steps = range(len(values_ms) - 1)
    return float(values_ms[bisect_left(steps, True, key=lambda i: is_enough(float(values_ms[i])))])
