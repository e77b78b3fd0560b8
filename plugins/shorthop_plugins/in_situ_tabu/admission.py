"""Algorithm 1: a first assignment, or the shortfall."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from shorthop.plugin import TOLERANCE_MS, UNPLACED, Floats, Ints, Query
from shorthop_plugins.in_situ_tabu.pool import Pool, Room

Pick = Callable[[int, Ints], int]
"""Chooses a task's node among the candidates."""


class Admission(NamedTuple):
    """The result of Algorithm 1."""

    assignment: list[int]
    """By task: its node, or UNPLACED if none has room."""
    shortfall: list[int]
    """The tasks without a node that is fast enough. The paper's CPD is the sum of their demands."""


def deadlines_ms(query: Query) -> Floats:
    """Line 6, by task: the time allowed, shared among the stages in proportion to their work."""
    stages = [task.stage for task in query.tasks]
    work_ms = np.zeros(len(query.service.stages))
    np.maximum.at(work_ms, stages, [task.work_ms for task in query.tasks])
    return np.asarray(query.budget_ms * work_ms[stages] / (work_ms.sum() or 1.0) + TOLERANCE_MS)


def admit(pool: Pool, pick: Pick) -> Admission:
    """Give each task a node of its own that meets its stage's deadline, the heaviest task first.

    Departures: where the paper would give up, a task shares a node that has room (equation 4), or
    takes one that misses its stage's deadline. The delay of the whole query then decides.
    """
    room, unused = Room(pool), np.ones(len(pool), dtype=bool)
    in_time = pool.run_ms <= deadlines_ms(pool.query)[:, None]
    assignment, shortfall = [UNPLACED] * len(pool.query.tasks), []
    for task in heaviest_first(pool):
        fitting = room.fitting(task)
        timely = fitting & in_time[task]
        if not timely.any() and pool.query.tasks[task].pinned is None:
            shortfall.append(task)
        for candidates in (timely & unused, timely, fitting):
            if candidates.any():
                node = assignment[task] = pick(task, np.flatnonzero(candidates))
                room.take(task, node)
                unused[node] = False
                break
    return Admission(assignment, shortfall)


def heaviest_first(pool: Pool) -> list[int]:
    """Tasks with the fewest nodes to choose from come first, then those with the most work."""
    choices, tasks = pool.allowed.sum(axis=1).tolist(), pool.query.tasks
    if any(stage.pod.spread for stage in pool.query.service.stages):
        return list(range(len(tasks)))  # Spread must hold in the order that the tasks start in.
    return sorted(range(len(tasks)), key=lambda task: (choices[task], -tasks[task].work_ms))


def fastest(pool: Pool) -> Pick:
    """The greedy choice: the least processing time, then the nearest."""
    return lambda task, nodes: int(nodes[pool.run_ms[task, nodes].argmin()])


def at_random(random: np.random.Generator) -> Pick:
    return lambda _, nodes: int(nodes[random.integers(len(nodes))])
