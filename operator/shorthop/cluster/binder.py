"""Binds the pods of `workloadRef` components to their planned nodes, or says why they wait."""

import asyncio
import math
import time
from collections.abc import Coroutine, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from shorthop.cluster import kinds
from shorthop.cluster.api import MERGE_PATCH, STRATEGIC_PATCH
from shorthop.cluster.context import Context
from shorthop.cluster.refusals import Refusals
from shorthop.cluster.roster import Roster, workloads_of
from shorthop.cluster.slots import Room, UnschedulableError, candidates, claim_names
from shorthop.cluster.views import PodView, key_of
from shorthop.model import Json
from shorthop.model.app import Key
from shorthop.model.node import format_time
from shorthop.model.pod import WorkloadKey
from shorthop.model.storage import SELECTED_NODE, Storage
from shorthop.planning.outcome import Outcome
from shorthop.rules.ledger import Ledger

_PATIENCE_S = 2.0
"""A pod is called unschedulable only after this long; its app is usually on its way."""
_EXPLAINED_PER_CYCLE = 200

_Write = Coroutine[Any, Any, object]


class Binder:
    """The scheduler half of the operator."""

    def __init__(self, context: Context, refusals: Refusals) -> None:
        self._context = context
        self._refusals = refusals
        self._first_seen: dict[str, float] = {}
        self._selected: set[tuple[Key, str]] = set()

    async def run(self, outcomes: Mapping[Key, Outcome], ledger: Ledger, roster: Roster) -> float:
        """Bind what can be bound. Returns the Unix time at which to look again."""
        now, tables = time.time(), self._context.store.inventory.tables
        waiting = [pod for pod in self._context.store.pods.values() if pod.unbound and pod.alive]
        self._first_seen = {pod.uid: self._first_seen.get(pod.uid, now) for pod in waiting}
        if not waiting:
            self._selected.clear()
            return math.inf

        storage = Storage(
            tables["PersistentVolumeClaim"], tables["PersistentVolume"], tables["StorageClass"]
        )
        namespaces = {key.name: labels for key, labels in tables["Namespace"].items()}
        room = Room(ledger, list(tables["Pod"].values()), storage, namespaces)
        writes: list[_Write] = []
        causes: dict[Key, str] = {}
        tended = _tended(outcomes)
        bound: dict[WorkloadKey, list[PodView]] = {}
        # The newest first: in a rollout, a vacant place should go to the new revision.
        for pod in sorted(waiting, key=lambda pod: (-pod.created, pod.key)):
            assert pod.unbound
            if pod.workload is None or pod.workload not in tended:
                causes[pod.key] = f"no EdgeApp has a workloadRef to {pod.workload or 'this pod'}"
                continue
            outcome, component = tended[pod.workload]
            if not outcome.record:
                causes[pod.key] = f"EdgeApp {outcome.key.name} is not admitted: {outcome.message}"
                continue
            if pod.workload not in bound:
                bound[pod.workload] = [
                    p for p in roster.by_workload[pod.workload] if p.node and p.alive
                ]
            planned = [instance.node for instance in outcome.record.layout.instances_of(component)]
            app = outcome.app if outcome.admitted else None
            try:
                node = room.take(
                    pod.unbound,
                    candidates(pod, planned, bound[pod.workload]),
                    app.components[component].pod if app else None,
                    app.avoid if app else frozenset(),
                )
            except UnschedulableError as error:
                causes[pod.key] = str(error)
                continue
            bound[pod.workload].append(replace(pod, node=node))
            if unbound := self._select_node_for_claims(outcome.key, pod, node, storage, writes):
                causes[pod.key] = f"its claim {unbound} is waiting for a volume"
            else:
                writes.append(self._attempt("bind", pod, partial(self._bind, pod.unbound, node)))
        await asyncio.gather(*writes)
        return await self._explain([pod for pod in waiting if pod.key in causes], causes)

    def _attempt(self, what: str, pod: PodView, write: Any) -> _Write:
        return self._context.retries.attempt((what, pod.key, pod.uid), write)

    def _select_node_for_claims(
        self, app: Key, pod: PodView, node: str, storage: Storage, writes: list[_Write]
    ) -> str | None:
        """Start provisioning on the pod's node. Returns a claim that has no volume yet."""
        assert pod.unbound
        context, waiting = self._context, None

        async def select(key: Key) -> None:
            patch = {"metadata": {"annotations": {SELECTED_NODE: node}}}
            path = kinds.path("PersistentVolumeClaim", *key)
            claim = await context.api.write("PATCH", path, patch, content_type=MERGE_PATCH)
            context.store.put("PersistentVolumeClaim", claim)
            # A provisioner that gives up on a node takes the annotation off again.
            if (key, node) in self._selected:
                self._refusals.strike(app, node, claim["metadata"]["resourceVersion"], time.time())
            self._selected.add((key, node))

        for key in (Key(pod.key.namespace, name) for name in claim_names(pod.unbound)):
            claim = storage.claims[key]
            if not claim.volume or Key("", claim.volume) not in storage.volumes:
                waiting, storage_class = key.name, storage.class_of(claim)
                if (
                    storage_class
                    and storage_class.waits_for_pod
                    and not (claim.volume or claim.selected_node)
                ):
                    writes.append(
                        context.retries.attempt(("select a node for", key), partial(select, key))
                    )
        return waiting

    async def _bind(self, pod: Json, node: str) -> None:
        context, key, uid = self._context, key_of(pod), pod["metadata"]["uid"]
        binding = {
            "apiVersion": "v1",
            "kind": "Binding",
            "metadata": {"name": key.name, "uid": uid},
            "target": {"apiVersion": "v1", "kind": "Node", "name": node},
        }
        try:
            await context.api.write("POST", kinds.path("Pod", *key, "binding"), binding)
        except Exception:
            context.metrics.bindings.labels("failed").inc()
            raise
        context.store.assume(pod, node)
        context.metrics.bindings.labels("bound").inc()
        context.metrics.time_to_bind.observe(time.time() - self._first_seen[uid])
        context.events.emit(pod, "Scheduled", f"Successfully assigned {key} to {node}")

    async def _explain(self, pods: list[PodView], causes: Mapping[Key, str]) -> float:
        """Nobody else gives a pod that names our scheduler a condition or an Event."""
        now, context = time.time(), self._context

        async def mark(pod: Json, message: str) -> None:
            condition = {
                "type": "PodScheduled",
                "status": "False",
                "reason": "Unschedulable",
                "message": message,
                "lastTransitionTime": format_time(now),
            }
            # The version keeps this from landing on a pod that has been bound since.
            metadata = {"resourceVersion": pod["metadata"]["resourceVersion"]}
            patch = {"metadata": metadata, "status": {"conditions": [condition]}}
            path = kinds.path("Pod", *key_of(pod), "status")
            context.store.put(
                "Pod", await context.api.write("PATCH", path, patch, content_type=STRATEGIC_PATCH)
            )
            context.events.emit(pod, "FailedScheduling", message, warning=True)

        untold = [
            (self._first_seen[p.uid] + _PATIENCE_S, p) for p in pods if p.trouble != causes[p.key]
        ]
        due = [pod for at, pod in untold if at <= now][:_EXPLAINED_PER_CYCLE]
        await asyncio.gather(
            *(
                self._attempt("explain", p, partial(mark, p.unbound or {}, causes[p.key]))
                for p in due
            )
        )
        return min((at for at, _ in untold if at > now), default=math.inf)


def _tended(outcomes: Mapping[Key, Outcome]) -> dict[WorkloadKey, tuple[Outcome, str]]:
    """By workload: the app that places it, and its component there. An admitted app comes first."""
    found: dict[WorkloadKey, tuple[Outcome, str]] = {}
    for outcome in sorted(outcomes.values(), key=lambda o: (o.record is not None, o.admitted)):
        if outcome.record:
            found |= {
                key: (outcome, name) for name, key in workloads_of(outcome.key, outcome.record)
            }
        elif outcome.app:
            found |= {
                c.workload.key: (outcome, c.name)
                for c in outcome.app.placed_components
                if c.workload
            }
    return found
