"""The least delay of a small query, by branch and bound. It shares no code with the plugin."""

import math

import numpy as np

from shorthop.model.query import Query
from shorthop.rules.ledger import Ledger


def least_delay_ms(ledger: Ledger, query: Query) -> float:
    """Over every assignment within the declared radius that fits; infinite if there is none.

    Tasks are placed from the last back. A branch ends once the longest path through its placed
    tasks, with unlimited room for those before them, is no shorter than the best delay so far.
    """
    topology, service, tasks = ledger.topology, query.service, query.tasks
    nodes = np.flatnonzero(service.distances_m(topology) <= service.area.radius_m)
    if not len(nodes):
        return math.inf
    free = ledger.free[nodes]
    demands = [ledger.demand(query.component(task).pod) for task in tasks]
    run_ms = [task.work_ms / topology.speed[nodes] for task in tasks]
    hops_ms = [
        {source: topology.node_ms(nodes[:, None], nodes, size) for source, size in task.inputs}
        for task in tasks
    ]
    earliest_ms = []
    for index, task in enumerate(tasks):
        usable = ledger.eligible(service.app, query.component(task))[nodes]
        usable &= (free >= demands[index]).all(axis=1)
        earliest_ms.append(np.where(usable, run_ms[index], np.inf))
        arrivals = [(earliest_ms[s][:, None] + ms).min(axis=0) for s, ms in hops_ms[index].items()]
        earliest_ms[index] += np.max(arrivals, axis=0) if arrivals else 0.0
    answer_ms = query.answer_ms(topology, nodes)
    placed: dict[int, tuple[int, float]] = {}
    best_ms = math.inf

    def place(index: int, longest_ms: float) -> None:
        nonlocal best_ms
        if index < 0:
            best_ms = longest_ms
            return
        onward = [
            hops_ms[reader][index][:, node] + rest_ms
            for reader, (node, rest_ms) in placed.items()
            if index in hops_ms[reader]
        ]
        after_ms = np.max(onward, axis=0) if onward else answer_ms
        bound_ms = np.where(
            (free >= demands[index]).all(axis=1), earliest_ms[index] + after_ms, np.inf
        )
        for node in np.argsort(bound_ms).tolist():
            if max(longest_ms, bound_ms[node]) >= best_ms:
                break
            placed[index] = node, run_ms[index][node] + after_ms[node]
            free[node] -= demands[index]
            place(index - 1, max(longest_ms, float(bound_ms[node])))
            free[node] += demands[index]
            del placed[index]

    place(len(tasks) - 1, 0.0)
    return best_ms + service.sla.overhead_ms
