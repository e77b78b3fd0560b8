"""A query's life on the cluster, as steps from one status to the next."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple

from shorthop.api.query import EdgeQueryStatus, Phase, TaskStatus
from shorthop.api.reasons import Reason
from shorthop.api.units import format_ms
from shorthop.model.app import Refusal
from shorthop.model.node import read_time
from shorthop.model.query import Query
from shorthop.queries import retries
from shorthop.queries.broker import Broker
from shorthop.queries.outcome import rejected
from shorthop.queries.stored import StoredQuery
from shorthop.rules.query import qoe

SERVICE_GRACE_S = 3.0
"""How long a query waits for its service, SLA or device, which may be applied along with it."""
PATIENCE = 2.0
"""A query that is running late is given up at this multiple of its `max`."""


class JobReport(NamedTuple):
    """What has become of a task's Job. All is empty while it runs."""

    succeeded_at: float | None = None
    failure: str = ""
    refusal: str = ""
    """Why the API server will not have the Job, which no other node would change."""
    has_node: bool = False


class Step(NamedTuple):
    """A query's next status."""

    status: EdgeQueryStatus
    query: Query | None = None
    """Its task graph, while it runs."""
    again_at: float = math.inf


def timestamp(seconds: float) -> str:
    moment = datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds")
    return moment.replace("+00:00", "Z")


def seen_at(stamp: str | None, now: float) -> float:
    """When something happened that Kubernetes has stamped to the second, and that is seen `now`."""
    return min(now, (read_time(stamp) or now) + 1)


def advance(broker: Broker, stored: StoredQuery, jobs: Mapping[str, JobReport], now: float) -> Step:
    """Admit a query that waits, or take one that runs further. `jobs` are those of its tasks."""
    created = stored.source["metadata"].get("creationTimestamp")
    arrived = read_time(stored.status.arrived_at) or seen_at(created, now)
    query = broker.query(stored)
    if isinstance(query, Query):
        query = replace(query, spent_ms=1000 * max(0.0, now - arrived))
    if stored.status.phase == Phase.RUNNING:
        step = _follow(broker, stored, query, jobs, now)
    else:
        step = _admit(broker, stored, query, arrived, now)
    changes: dict[str, object] = {"arrived_at": stored.status.arrived_at or timestamp(arrived)}
    if step.query:
        changes["tasks"] = _started(stored, step.query, step.status.tasks, now)
        step = step._replace(again_at=arrived + PATIENCE * step.query.service.sla.max_ms / 1000)
    elif step.status.phase != Phase.PENDING:
        changes["finished_at"] = timestamp(now)
    return step._replace(status=step.status.model_copy(update=changes))


def _admit(
    broker: Broker, stored: StoredQuery, query: Query | Refusal, arrived: float, now: float
) -> Step:
    if isinstance(query, Query) and query.spent_ms > query.service.sla.max_ms:
        return Step(rejected(_late(query, "it has waited")))
    answer = query if isinstance(query, Refusal) else broker.admit(query)
    if not isinstance(answer, Refusal):
        return Step(broker.status(answer), answer.query)
    status = rejected(answer)
    may_come = answer.reason in (Reason.MISSING_REFERENCE, Reason.NOT_ADMITTED)
    if may_come and (now < arrived + SERVICE_GRACE_S or broker.is_unplanned(stored.app)):
        waiting = status.model_copy(update={"phase": Phase.PENDING})
        return Step(waiting, again_at=max(arrived + SERVICE_GRACE_S, now + 0.1))
    return Step(status)


def _follow(
    broker: Broker,
    stored: StoredQuery,
    query: Query | Refusal,
    jobs: Mapping[str, JobReport],
    now: float,
) -> Step:
    reports = [jobs.get(task.job or "", JobReport()) for task in stored.status.tasks]
    tasks = [
        task if report.succeeded_at is None else task.model_copy(update={"phase": Phase.SUCCEEDED})
        for task, report in zip(stored.status.tasks, reports, strict=True)
    ]
    status = stored.status.model_copy(update={"tasks": tasks})
    broker.release(stored.key, [i for i, task in enumerate(tasks) if task.phase.is_final])

    def failed(refusal: Refusal) -> Step:
        broker.release(stored.key, range(len(tasks)))
        ended = [
            task
            if task.phase == Phase.SUCCEEDED
            else task.model_copy(update={"phase": Phase.FAILED})
            for task in tasks
        ]
        return Step(_ended(status, Phase.FAILED, refusal, tasks=ended, qoe=0.0))

    if isinstance(query, Refusal):
        return failed(query)
    shards = [(query.component(task).name, task.shard) for task in query.tasks]
    if shards != [(task.component, task.shard) for task in tasks]:
        return failed(Refusal(Reason.CONFLICT, f"the stages of EdgeApp {stored.app} have changed"))
    if all(task.phase == Phase.SUCCEEDED for task in tasks):
        ended_at = max((r.succeeded_at for r in reports if r.succeeded_at), default=now)
        return Step(_succeeded(status, query, query.spent_ms - 1000 * (now - ended_at)))
    if refused := next((report.refusal for report in reports if report.refusal), None):
        return failed(Refusal(Reason.APPLY_FAILED, refused))
    mended = retries.mend(broker, query, status, [(r.failure, r.has_node) for r in reports], now)
    if isinstance(mended, Refusal):
        return failed(mended)
    if query.spent_ms >= PATIENCE * query.service.sla.max_ms:
        return failed(_late(query, "it was given up after", _holdup(tasks, reports)))
    return Step(mended, query)


def _holdup(tasks: list[TaskStatus], reports: list[JobReport]) -> str:
    """The task that a late query waits for. A quota or a policy may have refused its pod."""
    for task, report in zip(tasks, reports, strict=True):
        if task.phase == Phase.RUNNING:
            state = "still ran" if report.has_node else "never had a pod"
            return f"; Job {task.job} {state} on {task.node}"
    return ""


def _late(query: Query, what: str, more: str = "") -> Refusal:
    sla = query.service.sla
    spent, limit = format_ms(round(query.spent_ms)), format_ms(sla.max_ms)
    message = f"{what} {spent}, over the {limit} of `{sla.name}`{more}"
    return Refusal(Reason.LATENCY_EXCEEDED, message)


def _succeeded(status: EdgeQueryStatus, query: Query, took_ms: float) -> EdgeQueryStatus:
    sla = query.service.sla
    delay_ms = round(max(took_ms, 0.0) + sla.overhead_ms)
    message = f"answered in {format_ms(delay_ms)}"
    if delay_ms > sla.max_ms:
        message += f", over the {format_ms(sla.max_ms)} of `{sla.name}`"
    cause, utility = Refusal(Reason.COMPLETED, message), round(qoe(sla, delay_ms), 9)
    return _ended(status, Phase.SUCCEEDED, cause, delay_ms=float(delay_ms), qoe=utility)


def _ended(
    status: EdgeQueryStatus, phase: Phase, cause: Refusal, **more: object
) -> EdgeQueryStatus:
    ending = {"phase": phase, "reason": cause.reason.value, "message": cause.message}
    return status.model_copy(update=ending | more)


def _started(
    stored: StoredQuery, query: Query, tasks: list[TaskStatus], now: float
) -> list[TaskStatus]:
    """Name the Job of each waiting task whose inputs are done. It is made once that is recorded."""
    return [
        task.model_copy(
            update={"phase": Phase.RUNNING, "job": stored.job(task), "started_at": timestamp(now)}
        )
        if task.phase == Phase.PENDING
        and all(tasks[source].phase == Phase.SUCCEEDED for source, _ in entry.inputs)
        else task
        for entry, task in zip(query.tasks, tasks, strict=True)
    ]
