"""The nodes that a query may use, as arrays: the paper's resource subgraph."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from shorthop.plugin import Floats, Ints, Ledger, Mask, Query

UNKNOWN_MS = 1e13
"""Stands for an unknown latency. It is finite, so that a path with fewer such hops is better."""


@dataclass(frozen=True, eq=False)
class Pool:
    """Nodes that could take a task of the query, nearest first. A node is an index into `nodes`."""

    query: Query
    ledger: Ledger
    nodes: Ints
    """Indices into the topology."""
    distances_m: Floats
    free: Floats
    """By node and resource."""
    demand: Floats
    """By task and resource. Nothing for a pinned task."""
    allowed: Mask
    """By task and node: whether it could run there if it were the query's only task."""

    @classmethod
    def within(cls, ledger: Ledger, query: Query, radius_m: float) -> "Pool":
        service, tasks = query.service, query.tasks
        distances_m = service.distances_m(ledger.topology)
        # A pinned task keeps its node whatever the area.
        distances_m[[task.pinned for task in tasks if task.pinned is not None]] = 0.0
        nodes = np.flatnonzero(np.isfinite(distances_m) & (distances_m <= radius_m))
        nodes = nodes[np.argsort(distances_m[nodes], kind="stable")]
        free = np.maximum(ledger.balance[nodes], 0.0)
        demands = np.array([ledger.demand(stage.pod) for stage in service.stages])
        neighbours = ledger.neighbours(stage.pod for stage in service.stages)
        in_area = service.distances_m(ledger.topology)[nodes] <= radius_m
        by_stage = []
        for stage, demand in zip(service.stages, demands, strict=True):
            eligible = ledger.eligible(service.app, stage)
            if neighbours:
                eligible &= neighbours.allowed(replace(stage.pod, spread=()))
            by_stage.append(eligible[nodes] & in_area & (free >= demand).all(axis=1))
        stages = [task.stage for task in tasks]
        allowed, demand = np.array(by_stage)[stages], demands[stages]
        for index, task in enumerate(tasks):
            if task.pinned is not None:
                allowed[index], demand[index] = nodes == task.pinned, 0.0
            elif task.avoid:
                allowed[index] &= ~np.isin(nodes, list(task.avoid))
        pool = cls(query, ledger, nodes, distances_m[nodes], free, demand, allowed)
        return pool.only(np.flatnonzero(allowed.any(axis=0)))

    def only(self, nodes: Ints | slice) -> "Pool":
        return replace(
            self,
            nodes=self.nodes[nodes],
            distances_m=self.distances_m[nodes],
            free=self.free[nodes],
            allowed=self.allowed[:, nodes],
        )

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def run_ms(self) -> Floats:
        """By task and node: the paper's processing time."""
        work_ms = np.array([task.work_ms for task in self.query.tasks])
        return np.asarray(work_ms[:, None] / self.ledger.topology.speed[self.nodes])

    @cached_property
    def answer_ms(self) -> Floats:
        """By node: the time from a task of the last stage to the query's device."""
        return np.minimum(self.query.answer_ms(self.ledger.topology, self.nodes), UNKNOWN_MS)

    @cached_property
    def minds_neighbours(self) -> bool:
        """Whether the tasks can bar each other by host port, anti-affinity or spread."""
        return any(stage.pod.minds_neighbours for stage in self.query.service.stages)

    def are_compatible(self, assignment: Sequence[int]) -> bool:
        """Whether the tasks' host ports, anti-affinity and spread allow this assignment."""
        if not self.minds_neighbours:
            return True
        neighbours = self.ledger.neighbours(stage.pod for stage in self.query.service.stages)
        assert neighbours
        for task, node in zip(self.query.tasks, self.nodes[list(assignment)], strict=True):
            if task.pinned is None:
                if not neighbours.allowed(pod := self.query.component(task).pod)[node]:
                    return False
                neighbours.add(node, pod)
        return True


class Room:
    """What is left of a pool while a query's tasks are put on it one by one."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self.free = pool.free.copy()
        pods = (stage.pod for stage in pool.query.service.stages)
        self._neighbours = pool.ledger.neighbours(pods) if pool.minds_neighbours else None

    def fitting(self, task: int) -> Mask:
        pool, entry = self._pool, self._pool.query.tasks[task]
        fits: Mask = pool.allowed[task] & (self.free >= pool.demand[task]).all(axis=1)
        if self._neighbours and entry.pinned is None:
            fits &= self._neighbours.allowed(pool.query.component(entry).pod)[pool.nodes]
        return fits

    def take(self, task: int, node: int) -> None:
        pool, entry = self._pool, self._pool.query.tasks[task]
        self.free[node] -= pool.demand[task]
        if self._neighbours and entry.pinned is None:
            self._neighbours.add(int(pool.nodes[node]), pool.query.component(entry).pod)
