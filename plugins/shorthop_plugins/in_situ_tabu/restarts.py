"""Fresh starting points for the search, which single moves would take long to reach."""

import numpy as np

from shorthop.plugin import UNPLACED, Floats
from shorthop_plugins.in_situ_tabu.pool import Room
from shorthop_plugins.in_situ_tabu.schedule import Graph

_MAX_CELLS = 2e7
"""Past this many pairs of nodes over all transfers, the bounds leave transfers out."""


def earliest_finish_ms(graph: Graph) -> Floats:
    """By task and node: a lower bound on its end there, as if tasks hardly competed for room."""
    pool = graph.pool
    finish = np.where(pool.allowed, pool.run_ms, np.inf)
    with_transfers = sum(map(len, graph.inputs)) * len(pool) ** 2 <= _MAX_CELLS
    for task, inputs in enumerate(graph.inputs):
        start = np.zeros(len(pool))
        for source, data_bytes in inputs:
            if with_transfers:
                arrival = graph.all_hops_ms(data_bytes) + finish[source]
                both = pool.demand[task] + pool.demand[source]
                crowded = np.flatnonzero((pool.free < both).any(axis=1))
                arrival[crowded, crowded] = np.inf
                start = np.maximum(start, arrival.min(axis=1))
            else:
                start = np.maximum(start, finish[source].min())
        finish[task] += start
    return finish


def construct(
    graph: Graph, finish_ms: Floats, random: np.random.Generator, noise: float
) -> list[int] | None:
    """Place tasks from the last stage back, each where its path could be shortest.

    Each path's length is blurred by up to the share `noise`. None if some task finds no room.
    """
    pool, tasks = graph.pool, graph.pool.query.tasks
    room = Room(pool)
    assignment, rest_ms = [UNPLACED] * len(tasks), [0.0] * len(tasks)
    blur = 1 + noise * random.random(finish_ms.shape)
    shuffled: list[int] = random.permutation(len(tasks)).tolist()
    for task in sorted(shuffled, key=lambda task: -tasks[task].stage):
        after_ms = graph.after_ms(task, assignment, rest_ms)
        path_ms = np.where(room.fitting(task), (finish_ms[task] + after_ms) * blur[task], np.inf)
        node = assignment[task] = int(path_ms.argmin())
        if path_ms[node] == np.inf:
            return None
        room.take(task, node)
        rest_ms[task] = pool.run_ms.item(task, node) + after_ms.item(node)
    return assignment
