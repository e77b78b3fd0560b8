"""Finds the tasks of a running query that cannot go on, and plans what is left of it again."""

from collections.abc import Sequence
from dataclasses import replace

from shorthop.api.query import EdgeQueryStatus, Phase, TaskStatus
from shorthop.api.reasons import Reason
from shorthop.model.app import Refusal
from shorthop.model.node import read_time
from shorthop.model.query import Query, Task, Transfer
from shorthop.model.topology import Topology
from shorthop.queries.broker import Broker
from shorthop.rules.ledger import Ledger
from shorthop.rules.query import qoe
from shorthop.rules.verifier import why_not_eligible


def mend(
    broker: Broker,
    query: Query,
    status: EdgeQueryStatus,
    jobs: Sequence[tuple[str, bool]],
    now: float,
) -> EdgeQueryStatus | Refusal:
    """The status with broken tasks waiting on other nodes, or why `max` can no longer be met.

    `jobs` has, for each task, why its Job has failed and whether its pod has reached its node.
    Every task that has not started is planned again, as the best place for it may have changed.
    """
    topology, tasks = broker.ledger.topology, list(status.tasks)
    needed: set[int] = set()
    cause = None
    for index in reversed(range(len(tasks))):
        task = tasks[index]
        if task.phase == Phase.SUCCEEDED and index not in needed:
            continue
        if trouble := _trouble(broker.ledger, query, task, *jobs[index]):
            cause, tasks[index] = trouble, _reset(task)
        if tasks[index].phase == Phase.PENDING:
            needed.update(source for source, _ in query.tasks[index].inputs)
    if cause is None:
        return status

    left = [i for i, task in enumerate(tasks) if task.phase != Phase.SUCCEEDED or i in needed]
    rest = tuple(_rest_of(topology, query.tasks[i], tasks[i], left, now) for i in left)
    broker.release(query.key, [i for i in left if tasks[i].phase == Phase.PENDING])
    answer = broker.admit(replace(query, tasks=rest))
    if isinstance(answer, Refusal):
        return Refusal(cause.reason, f"{cause.message}, and cannot be retried: {answer.message}")
    for index, node in zip(left, answer.nodes, strict=True):
        tasks[index] = tasks[index].model_copy(update={"node": topology.nodes[node].name})
    delay_ms = round(query.spent_ms + answer.delay_ms, 3)
    changes = {
        "tasks": tasks,
        "reason": cause.reason.value,
        "message": f"{cause.message}, and is retried elsewhere",
        "radius_meters": answer.radius_m,
        "predicted_delay_ms": delay_ms,
        "predicted_qoe": round(qoe(query.service.sla, delay_ms), 9),
    }
    return status.model_copy(update=changes)


def _trouble(
    ledger: Ledger, query: Query, task: TaskStatus, failure: str, has_node: bool
) -> Refusal | None:
    """A query cannot wait out a node's grace period, so a node is lost once it is not ready."""
    who, node = f"`{task.component}` shard {task.shard}", ledger.topology.node_index.get(task.node)
    if node is None or ledger.topology.nodes[node].not_ready_since is not None:
        return Refusal(Reason.NODE_LOST, f"{who} lost its node {task.node}")
    if task.phase == Phase.SUCCEEDED:
        return None
    if failure:
        return Refusal(Reason.TASK_FAILED, f"{who} failed on {task.node} ({failure})")
    app = query.service.app
    if not has_node and (
        bar := why_not_eligible(ledger, app, app.components[task.component], node)
    ):
        return Refusal(Reason.NO_MATCHING_NODE, f"{who} cannot start on {task.node}, which {bar}")
    return None


def _reset(task: TaskStatus) -> TaskStatus:
    failed_on = [*task.failed_on, task.node] if task.job else task.failed_on
    return TaskStatus(
        component=task.component, shard=task.shard, node=task.node, failed_on=failed_on
    )


def _rest_of(
    topology: Topology, task: Task, status: TaskStatus, left: list[int], now: float
) -> Task:
    """A task that has started keeps its node, and counts only with the time that it has left."""
    index = topology.node_index
    if status.phase == Phase.PENDING:
        inputs = tuple(Transfer(left.index(source), size) for source, size in task.inputs)
        avoid = frozenset(index[name] for name in status.failed_on if name in index)
        return replace(task, inputs=inputs, avoid=avoid)
    node = index[status.node]
    done_ms = 1000 * (now - (read_time(status.started_at) or now)) * float(topology.speed[node])
    work_ms = 0.0 if status.phase == Phase.SUCCEEDED else max(0.0, task.work_ms - done_ms)
    return replace(task, inputs=(), work_ms=work_ms, pinned=node)
