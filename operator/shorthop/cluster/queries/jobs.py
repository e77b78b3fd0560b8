"""A task's Job: what it is made of, and what it says about the task."""

import json
import math
from collections.abc import Mapping, Sequence

from shorthop.api import API_VERSION, names
from shorthop.api import labels as label
from shorthop.api.query import TaskStatus
from shorthop.cluster.render import pinned_template
from shorthop.cluster.views import MANAGER, PodView, condition_of
from shorthop.model import Json
from shorthop.model.components import own_labels
from shorthop.model.query import Query
from shorthop.queries.progress import PATIENCE, JobReport, seen_at
from shorthop.queries.stored import StoredQuery

STUCK_S = 5.0
"""A pod that is this old and cannot be scheduled or started has failed."""


def render_job(stored: StoredQuery, query: Query, index: int, hosts: Mapping[str, str]) -> Json:
    """The Job of a task that the status names one for. `hosts` are those of the app's status."""
    task, component = stored.status.tasks[index], query.component(query.tasks[index])
    labels = own_labels(stored.app, component.name, shared=False) | {
        label.INSTANCE: stored.job(task),
        label.QUERY: names.label_value(stored.key.name),
    }
    callees = (flow.target for flow in query.service.app.flows if flow.source == component.name)
    variables = _variables(stored, query, index)
    variables |= {names.host_variable(name): hosts[name] for name in callees if name in hosts}
    template = pinned_template(component.template, task.node, labels, {}, variables)
    owner = {"apiVersion": API_VERSION, "kind": "EdgeQuery", "name": stored.key.name}
    left_ms = PATIENCE * query.service.sla.max_ms - query.spent_ms
    return {
        "apiVersion": "batch/v1",
        "kind": "Job",
        "metadata": {
            "name": stored.job(task),
            "namespace": stored.key.namespace,
            "labels": labels | {label.MANAGED_BY: MANAGER},
            "ownerReferences": [
                owner | {"uid": stored.source["metadata"]["uid"], "controller": True}
            ],
        },
        "spec": {
            # A retry is planned, and goes to another node.
            "backoffLimit": 0,
            # The operator gives up first. This ends the task if the operator is down.
            "activeDeadlineSeconds": math.ceil(max(left_ms, 0.0) / 1000 + STUCK_S),
            "template": template | {"spec": template["spec"] | {"restartPolicy": "Never"}},
        },
    }


def _variables(stored: StoredQuery, query: Query, index: int) -> dict[str, str]:
    def described(source: TaskStatus, data_bytes: float) -> Json:
        fields = source.model_dump(include={"component", "shard", "node", "job"})
        return fields | {"bytes": round(data_bytes)}

    task = query.tasks[index]
    inputs = [described(stored.status.tasks[source], size) for source, size in task.inputs]
    return {
        "SHORTHOP_QUERY": stored.key.name,
        "SHORTHOP_QUERY_SPEC": json.dumps(stored.source["spec"], sort_keys=True),
        "SHORTHOP_SHARD": str(task.shard),
        "SHORTHOP_SHARDS": str(sum(other.stage == task.stage for other in query.tasks)),
        "SHORTHOP_INPUT_BYTES": str(round(task.input_bytes)),
        "SHORTHOP_INPUTS": json.dumps(inputs),
    }


def has_ended(job: Json) -> bool:
    """Whether none of its pods runs or ever will."""
    status = job.get("status") or {}
    return bool(
        _holding(job, "Complete", "Failed") or status.get("succeeded") or status.get("failed")
    )


def report(job: Json, pods: Sequence[PodView], now: float) -> JobReport:
    status = job.get("status") or {}
    if status.get("succeeded"):
        done = _holding(job, "SuccessCriteriaMet", "Complete")
        return JobReport(seen_at(done.get("lastTransitionTime"), now), has_node=True)
    has_node = any(pod.node for pod in pods)
    if failed := _holding(job, "FailureTarget", "Failed"):
        troubles = (pod.trouble for pod in pods if pod.trouble)
        cause = next(troubles, failed.get("message") or "its Job failed")
        return JobReport(failure=cause[:300], has_node=has_node)
    stuck = (pod.trouble for pod in pods if stuck_at(pod) <= now)
    return JobReport(failure=next(stuck, "")[:300], has_node=has_node)


def stuck_at(pod: PodView) -> float:
    """When a pod counts as failed if it stays as it is."""
    return pod.created + STUCK_S if pod.trouble and pod.phase == "Pending" else math.inf


def _holding(job: Json, *kinds: str) -> Json:
    conditions = (condition_of(job, kind) for kind in kinds)
    return next((entry for entry in conditions if entry.get("status") == "True"), {})
