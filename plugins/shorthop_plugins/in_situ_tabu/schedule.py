"""An assignment's delay, and what it would become if one task moved."""

import math
from collections.abc import Sequence

import numpy as np

from shorthop.plugin import Floats
from shorthop_plugins.in_situ_tabu.pool import UNKNOWN_MS, Pool, Room

_TRIES = 4
_CACHED_ROWS = 4096


class Graph:
    """A query's tasks and the time of every transfer between two nodes of a pool."""

    def __init__(self, pool: Pool) -> None:
        self.pool = pool
        tasks = pool.query.tasks
        self.inputs = [task.inputs for task in tasks]
        self.outputs: list[list[tuple[int, float]]] = [[] for _ in tasks]
        for target, task in enumerate(tasks):
            for source, data_bytes in task.inputs:
                self.outputs[source].append((target, data_bytes))
        self.rivals = [
            [
                index
                for index, other in enumerate(tasks)
                if other is not task
                and (other.stage == task.stage or (other.stage > task.stage and not other.inputs))
            ]
            for task in tasks
        ]
        """By task: the others, of which every path that avoids it has one."""
        network, sites = pool.ledger.topology.network, pool.ledger.topology.site[pool.nodes]
        self._latency_ms = np.minimum(network.latency_ms(sites[:, None], sites), UNKNOWN_MS)
        self._byte_ms = np.minimum(network.transfer_ms(sites[:, None], sites, 1.0), UNKNOWN_MS)
        np.fill_diagonal(self._latency_ms, 0.0)
        self._rows_ms: dict[tuple[int, float], Floats] = {}

    def hops_ms(self, node: int, data_bytes: float) -> Floats:
        """Between this node and every node, which is the same either way. Do not change it."""
        if (row := self._rows_ms.get((node, data_bytes))) is None:
            if len(self._rows_ms) >= _CACHED_ROWS:
                self._rows_ms.clear()
            row = self._latency_ms[node] + data_bytes * self._byte_ms[node]
            self._rows_ms[node, data_bytes] = row
        return row

    def all_hops_ms(self, data_bytes: float) -> Floats:
        """Between every two nodes."""
        return self._latency_ms + data_bytes * self._byte_ms

    def after_ms(self, task: int, assignment: Sequence[int], rest_ms: Sequence[float]) -> Floats:
        """By the task's node: from its end to the answer, given each later task's `rest_ms`."""
        after: Floats | None = None
        for target, data_bytes in self.outputs[task]:
            through = self.hops_ms(assignment[target], data_bytes) + rest_ms[target]
            after = through if after is None else np.maximum(after, through)
        return self.pool.answer_ms if after is None else after


class Schedule:
    """An assignment with, for each task, the longest path up to it and on from it.

    A move changes neither for the task's neighbours. So one pass over a task's own transfers gives
    the exact delay after moving it, to every node at once.
    """

    def __init__(self, graph: Graph, assignment: Sequence[int], free: Floats | None = None) -> None:
        self.graph = graph
        self.assignment = list(assignment)
        if free is None:
            free = graph.pool.free.copy()
            np.subtract.at(free, self.assignment, graph.pool.demand)
        self.free: Floats = free
        self._through_each_ms: dict[int, Floats] = {}
        self._time()

    def moved(self, task: int, node: int) -> "Schedule":
        free, nodes, demand = self.free.copy(), self.assignment.copy(), self.graph.pool.demand[task]
        free[nodes[task]] += demand
        free[node] -= demand
        nodes[task] = node
        return Schedule(self.graph, nodes, free)

    def _time(self) -> None:
        graph, nodes, pool = self.graph, self.assignment, self.graph.pool
        run_ms = [pool.run_ms.item(task, node) for task, node in enumerate(nodes)]
        finish, hops = run_ms.copy(), []
        for task, node in enumerate(nodes):
            start_ms = 0.0
            for source, data_bytes in graph.inputs[task]:
                hop_ms = graph.hops_ms(nodes[source], data_bytes).item(node)
                hops.append((source, task, hop_ms))
                if finish[source] + hop_ms > start_ms:
                    start_ms = finish[source] + hop_ms
            finish[task] += start_ms
        rest = [
            own if outputs else own + pool.answer_ms.item(node)
            for own, node, outputs in zip(run_ms, nodes, graph.outputs, strict=True)
        ]
        for source, task, hop_ms in reversed(hops):
            if (onward_ms := run_ms[source] + hop_ms + rest[task]) > rest[source]:
                rest[source] = onward_ms
        self._finish_ms, self._rest_ms = finish, rest
        self.through_ms = [f + r - own for f, r, own in zip(finish, rest, run_ms, strict=True)]
        """By task: the longest path through it."""
        self.delay_ms = max(self.through_ms)
        self._standing = sorted([round(path_ms, 6) for path_ms in self.through_ms], reverse=True)

    def beats(self, other: "Schedule") -> bool:
        """By the longest path, then by the next longest, so that ties can be broken one by one."""
        return self._standing < other._standing

    def critical(self) -> list[int]:
        """The tasks on a longest path."""
        return [t for t, ms in enumerate(self.through_ms) if ms >= self.delay_ms * (1 - 1e-12)]

    def best_node(self, task: int, cost_ms: Floats) -> tuple[int, float]:
        """The cheapest other node that the task could move to. The cost is infinite if none."""
        pool, trial = self.graph.pool, self.assignment.copy()
        fits = pool.allowed[task] & (self.free >= pool.demand[task]).all(axis=1)
        fits[trial[task]] = False
        if pool.minds_neighbours:
            room = Room(pool)
            for other in range(len(trial)):
                if other != task:
                    room.take(other, trial[other])
            fits &= room.fitting(task)
        cost_ms = np.where(fits, cost_ms, np.inf)
        # The move may still upset the spread of a later task.
        for _ in range(_TRIES):
            node = trial[task] = int(cost_ms.argmin())
            if (least_ms := cost_ms.item(node)) == math.inf or pool.are_compatible(trial):
                return node, least_ms
            cost_ms[node] = np.inf
        return node, math.inf

    def through_each_ms(self, task: int) -> Floats:
        """By node: the longest path through the task if it moved there."""
        if task in self._through_each_ms:
            return self._through_each_ms[task]
        graph, nodes = self.graph, self.assignment
        before: Floats | float = 0.0
        for source, data_bytes in graph.inputs[task]:
            arrival = graph.hops_ms(nodes[source], data_bytes) + self._finish_ms[source]
            before = np.maximum(before, arrival)
        after = graph.after_ms(task, nodes, self._rest_ms)
        through_ms = self._through_each_ms[task] = before + graph.pool.run_ms[task] + after
        return np.asarray(through_ms)

    def avoiding_ms(self, task: int) -> float:
        """The longest path that does not pass through the task."""
        return max([self.through_ms[other] for other in self.graph.rivals[task]], default=0.0)
