"""Algorithm 2: tabu search for the assignment with the least delay.

Departures from the printed algorithm:

- The best plan is kept. Line 31 overwrites it with the latest.
- A tabu expires, and yields to a move that beats the best plan. In print it lasts for ever.
- Every move makes its way back tabu, not only one that loses, as level moves cycle too.
- Plans are compared by delay. Utility never rises with delay but is flat below `preferred`, so
  this is utility with ties broken by delay.
- Only tasks on a longest path move, as no other move can gain.
- When the search stalls, a task may push another off its node; then it starts again from a
  constructed plan.
"""

import itertools
import math
import time

import numpy as np

from shorthop.plugin import TOLERANCE_MS, UNPLACED, Ints
from shorthop_plugins.in_situ_tabu.pool import Pool
from shorthop_plugins.in_situ_tabu.restarts import construct, earliest_finish_ms
from shorthop_plugins.in_situ_tabu.schedule import Graph, Schedule

_MAX_NODES = 256
_NOISES = (0.02, 0.05, 0.05, 0.1, 0.1, 0.2, 0.2, 0.4, 0.8)
"""One restart for each."""
_CROWDED_NOISES = (0.3, 1.0, 3.0) * 8
"""More for a small query on few nodes. Its tasks compete for room, which the bounds leave out."""
_SMALL_QUERY = 12
_TENURE = 7
_PATIENCE = 4
_EJECTIONS = 12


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
    finish_ms = earliest_finish_ms(graph)
    # A large query may have time for only one run, so the likeliest start goes first.
    if start := construct(graph, finish_ms, random, 0.0):
        search.run(start)
    if UNPLACED not in first:
        search.run(np.searchsorted(nodes, first).tolist())
    bound_ms = float((finish_ms[-1] + graph.pool.answer_ms).min())
    is_crowded = len(nodes) <= 2 * len(first) <= 2 * _SMALL_QUERY
    for noise in _NOISES + _CROWDED_NOISES * is_crowded:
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
        self._dead_ends: set[tuple[int, ...]] = set()
        self._stages = np.array([task.stage for task in graph.pool.query.tasks])
        self.best: list[int] = []
        self.best_ms = math.inf

    def run(self, start: list[int]) -> None:
        pool = self._graph.pool
        if tuple(start) in self._starts or not pool.are_compatible(start):
            return
        self._starts.add(tuple(start))
        schedule = self._walk(Schedule(self._graph, start))
        while time.monotonic() < self._deadline and (better := self._eject(schedule)):
            schedule = self._walk(better)

    def _walk(self, schedule: Schedule) -> Schedule:
        """Lines 5 to 33: make the best move that is not tabu, uphill too. Returns the best seen."""
        best, stalled = schedule, 0
        tabu_until = np.zeros(self._graph.pool.allowed.shape, dtype=np.intp)
        for turn in itertools.count():
            if stalled >= _PATIENCE or time.monotonic() >= self._deadline:
                break
            if (move := self._best_move(schedule, tabu_until, turn, best.delay_ms)) is None:
                break
            task, node = move
            tabu_until[task, schedule.assignment[task]] = turn + _TENURE
            schedule = schedule.moved(task, node)
            best, stalled = (schedule, 0) if schedule.beats(best) else (best, stalled + 1)
        if best.delay_ms < self.best_ms - TOLERANCE_MS:
            self.best, self.best_ms = best.assignment, best.delay_ms
        return best

    def _best_move(
        self, schedule: Schedule, tabu_until: Ints, turn: int, record_ms: float
    ) -> tuple[int, int] | None:
        best, move = (math.inf, math.inf), None
        for task in schedule.critical():
            if time.monotonic() >= self._deadline:
                break
            through_ms, avoiding_ms = schedule.through_each_ms(task), schedule.avoiding_ms(task)
            usable = tabu_until[task] <= turn
            if avoiding_ms < record_ms - TOLERANCE_MS:
                usable |= through_ms < record_ms - TOLERANCE_MS
            node, path_ms = schedule.best_node(task, np.where(usable, through_ms, np.inf))
            if (score := (max(path_ms, avoiding_ms), path_ms)) < best:
                best, move = score, (task, node)
        return move

    def _eject(self, schedule: Schedule) -> Schedule | None:
        """A better plan in which a critical task takes another's node, and that one moves on."""
        pool, nodes, trials = self._graph.pool, schedule.assignment, []
        if tuple(nodes) in self._dead_ends:
            return None
        for task in schedule.critical():
            through_ms = schedule.through_each_ms(task)[nodes]
            spare = schedule.free[nodes] - pool.demand[task]
            displaces = (spare < 0).any(axis=1) & (spare + pool.demand >= 0).all(axis=1)
            wanted = pool.allowed[task, nodes] & (np.array(nodes) != nodes[task])
            wanted &= displaces | pool.minds_neighbours
            # No path has two tasks of one stage, so the other's move cannot make up for a loss.
            wanted &= (through_ms <= schedule.delay_ms) | (self._stages != self._stages[task])
            trials += [(through_ms.item(u), task, u) for u in np.flatnonzero(wanted).tolist()]
        for _, task, other in sorted(trials)[:_EJECTIONS]:
            if time.monotonic() >= self._deadline:
                break
            crowded = schedule.moved(task, nodes[other])
            node, path_ms = crowded.best_node(other, crowded.through_each_ms(other))
            if path_ms <= schedule.delay_ms and (found := crowded.moved(other, node)).beats(
                schedule
            ):
                return found
        self._dead_ends.add(tuple(nodes))
        return None
