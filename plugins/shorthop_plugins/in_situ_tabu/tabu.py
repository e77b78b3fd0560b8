"""Algorithm 2: tabu search for the assignment with the least delay.

Departures from the printed algorithm:

- The best plan is kept. Line 31 overwrites it with the latest.
- A tabu expires, and yields to a move that beats the best plan. In print it lasts for ever.
- Every move makes its way back tabu, not only one that loses, as level moves cycle too.
- Plans are compared by delay. Utility never rises with delay but is flat below `preferred`, so
  this is utility with ties broken by delay.
- Only tasks on a longest path move, as no other move can gain.
- When the search stalls it starts again from a constructed plan.
"""

import math
import time

import numpy as np

from shorthop.plugin import TOLERANCE_MS, UNPLACED, Ints
from shorthop_plugins.in_situ_tabu.pool import Pool
from shorthop_plugins.in_situ_tabu.restarts import construct, earliest_finish_ms
from shorthop_plugins.in_situ_tabu.schedule import Graph, Schedule

_MAX_NODES = 256
_NOISES = (0.0, 0.02, 0.05, 0.05, 0.1, 0.1, 0.2, 0.2, 0.4, 0.8)
"""One restart for each."""
_TENURE = 7
_PATIENCE = 4


def improve(
    pool: Pool, first: list[int], random: np.random.Generator, deadline: float
) -> list[int]:
    """The best assignment found, starting from `first`; `first` itself if there is none better."""
    if not pool.allowed.any(axis=1).all() or time.monotonic() >= deadline:
        return first
    if (pool.demand.sum(axis=0) > pool.free.sum(axis=0)).any():
        return first
    nodes = _shortlist(pool, first)
    graph = Graph(pool.only(nodes))
    search = _Search(graph, deadline)
    if UNPLACED not in first:
        search.run(np.searchsorted(nodes, first).tolist())
    finish_ms = earliest_finish_ms(graph)
    bound_ms = float((finish_ms[-1] + graph.pool.answer_ms).min())
    for noise in _NOISES:
        if search.best_ms <= bound_ms + TOLERANCE_MS or time.monotonic() >= deadline:
            break
        if start := construct(graph, finish_ms, random, noise):
            search.run(start)
    return nodes[search.best].tolist() if search.best else first


def _shortlist(pool: Pool, first: list[int]) -> Ints:
    """In a large area, the search keeps to the best nodes for each stage and those in use."""
    if len(pool) <= _MAX_NODES:
        return np.arange(len(pool))
    by_stage = {t.stage: index for index, t in enumerate(pool.query.tasks) if t.pinned is None}
    chosen = [np.array([node for node in first if node != UNPLACED], dtype=np.intp)]
    for task in by_stage.values():
        cost_ms = np.where(pool.allowed[task], pool.run_ms[task] + pool.answer_ms, np.inf)
        chosen.append(np.argsort(cost_ms, kind="stable")[: _MAX_NODES // len(by_stage)])
    return np.unique(np.concatenate(chosen))


class _Search:
    """Keeps the best plan over several runs."""

    def __init__(self, graph: Graph, deadline: float) -> None:
        self._graph = graph
        self._deadline = deadline
        self._starts: set[tuple[int, ...]] = set()
        self.best: list[int] = []
        self.best_ms = math.inf

    def run(self, start: list[int]) -> None:
        pool = self._graph.pool
        if tuple(start) in self._starts or not pool.are_compatible(start):
            return
        self._starts.add(tuple(start))
        schedule = Schedule(self._graph, start)
        tabu_until = np.zeros(pool.allowed.shape, dtype=np.intp)
        record, stalled = self._note(schedule), 0
        for turn in range(20 * len(start)):
            if stalled >= _PATIENCE or time.monotonic() >= self._deadline:
                return
            if (move := self._best_move(schedule, tabu_until, turn)) is None:
                return
            task, node = move
            tabu_until[task, schedule.assignment[task]] = turn + _TENURE
            schedule.move(task, node)
            standing = self._note(schedule)
            record, stalled = (standing, 0) if standing < record else (record, stalled + 1)

    def _note(self, schedule: Schedule) -> list[float]:
        if schedule.delay_ms < self.best_ms - TOLERANCE_MS:
            self.best, self.best_ms = schedule.assignment.copy(), schedule.delay_ms
        return sorted((round(path_ms, 6) for path_ms in schedule.through_ms), reverse=True)

    def _best_move(self, schedule: Schedule, tabu_until: Ints, turn: int) -> tuple[int, int] | None:
        pool, best, move = self._graph.pool, (math.inf, math.inf), None
        for task, current_ms in enumerate(schedule.through_ms):
            if current_ms < schedule.delay_ms * (1 - 1e-12):
                continue
            through_ms, avoiding_ms = schedule.through_each_ms(task), schedule.avoiding_ms(task)
            usable = tabu_until[task] <= turn
            if avoiding_ms < self.best_ms - TOLERANCE_MS:
                usable |= through_ms < self.best_ms - TOLERANCE_MS
            usable &= pool.allowed[task] & (schedule.free >= pool.demand[task]).all(axis=1)
            usable[schedule.assignment[task]] = False
            through_ms = np.where(usable, through_ms, np.inf)
            while True:
                node = int(through_ms.argmin())
                score = (max(through_ms.item(node), avoiding_ms), through_ms.item(node))
                if score >= best:
                    break
                moved = schedule.assignment.copy()
                moved[task] = node
                if pool.are_compatible(moved):
                    best, move = score, (task, node)
                    break
                through_ms[node] = np.inf
        return move
