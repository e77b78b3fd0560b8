"""A query's delay and QoE, and the checks that its plan must pass before it is acted on.

Equations are those of Nakamura et al., "A proposal of Demand-Aware Adaptive In-situ Resource
Provisioning for Regional IoT Services".
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from shorthop.api.reasons import Reason
from shorthop.api.units import format_ms
from shorthop.model import Floats
from shorthop.model.app import Sla
from shorthop.model.query import Query
from shorthop.model.topology import Topology
from shorthop.rules.latency import TOLERANCE_MS
from shorthop.rules.ledger import Ledger
from shorthop.rules.verifier import Violation, shortage, why_not_eligible


def finish_times_ms(topology: Topology, query: Query, nodes: Sequence[int]) -> list[float]:
    """When each task ends, if it fetches each input as soon as that is ready."""
    finish: list[float] = []
    for task, node in zip(query.tasks, nodes, strict=True):
        arrivals = (
            finish[source] + float(topology.node_ms(nodes[source], node, data_bytes))
            for source, data_bytes in task.inputs
        )
        finish.append(max(arrivals, default=0.0) + task.work_ms / float(topology.speed[node]))
    return finish


def delay_ms(topology: Topology, query: Query, nodes: Sequence[int]) -> float:
    """Equations (5) and (6): the longest path through the tasks, plus the SLA's overhead."""
    last = [i for i, task in enumerate(query.tasks) if task.stage == query.tasks[-1].stage]
    finish = np.array(finish_times_ms(topology, query, nodes))[last]
    answered = finish + query.answer_ms(topology, np.array(nodes)[last])
    return float(answered.max()) + query.service.sla.overhead_ms


def qoe(sla: Sla, delay_ms: float) -> float:
    """Equations (7) and (8). An SLA without `preferred` is fully met up to its `max`."""
    preferred_ms = sla.max_ms if sla.preferred_ms is None else sla.preferred_ms
    if delay_ms > sla.max_ms + TOLERANCE_MS:
        return 0.0
    if delay_ms < preferred_ms or preferred_ms == sla.max_ms:
        return 1.0
    # The midpoint is as far from either end, so the two middle cases of (7) are one curve.
    middle_ms = (preferred_ms + sla.max_ms) / 2
    return 1 / (
        1 + math.exp(5 * (min(delay_ms, sla.max_ms) - middle_ms) / (sla.max_ms - middle_ms))
    )


def verify_query(ledger: Ledger, query: Query, nodes: Sequence[int]) -> list[Violation]:
    """What is wrong with giving each of the query's tasks its node, all at the same time."""
    size = len(ledger.topology.nodes)
    if len(nodes) != len(query.tasks) or not all(0 <= node < size for node in nodes):
        message = f"it needs one node for each of {len(query.tasks)} tasks"
        return [Violation(Reason.NO_PLACEMENT_FOUND, message)]
    return [
        *_places(ledger, query, nodes),
        *_room(ledger, query, nodes),
        *_delay(ledger.topology, query, nodes),
    ]


def _places(ledger: Ledger, query: Query, nodes: Sequence[int]) -> Iterator[Violation]:
    service, topology = query.service, ledger.topology
    distances_m = service.distances_m(topology)
    neighbours = ledger.neighbours(stage.pod for stage in service.stages)
    for task, node in zip(query.tasks, nodes, strict=True):
        stage = query.component(task)
        where = f"`{stage.name}` shard {task.shard} cannot run on {topology.nodes[node].name}"
        if task.pinned is not None:
            if node != task.pinned:
                yield Violation(Reason.CONFLICT, f"{where}, as it has to stay where it is")
            continue
        if math.isinf(distances_m[node]) or distances_m[node] > service.max_radius_m:
            yield Violation(Reason.OUTSIDE_AREA, f"{where}, which is outside the service area")
        cause = why_not_eligible(ledger, service.app, stage, node)
        if node in task.avoid:
            cause = "has failed it before"
        if neighbours:
            objections = (why for why, barred in neighbours.objections(stage.pod) if barred[node])
            cause = cause or next(objections, None)
            neighbours.add(node, stage.pod)
        if cause:
            yield Violation(Reason.NO_MATCHING_NODE, f"{where}, which {cause}")


def _room(ledger: Ledger, query: Query, nodes: Sequence[int]) -> Iterator[Violation]:
    demands: dict[int, Floats] = {}
    for task, node in zip(query.tasks, nodes, strict=True):
        if task.pinned is None:
            demands[node] = ledger.demand(query.component(task).pod) + demands.get(node, 0.0)
    for node, demand in demands.items():
        if lack := shortage(ledger, node, demand):
            message = f"{ledger.topology.nodes[node].name} {lack} for its tasks"
            yield Violation(Reason.INSUFFICIENT_RESOURCES, message)


def _delay(topology: Topology, query: Query, nodes: Sequence[int]) -> Iterator[Violation]:
    sla, total_ms = query.service.sla, query.spent_ms + delay_ms(topology, query, nodes)
    if math.isinf(total_ms):
        yield Violation(Reason.LATENCY_UNKNOWN, "a transfer crosses a route of unknown latency")
    elif total_ms > sla.max_ms + TOLERANCE_MS:
        message = (
            f"it takes {format_ms(total_ms)}, over the {format_ms(sla.max_ms)} of `{sla.name}`"
        )
        yield Violation(Reason.LATENCY_EXCEEDED, message)
