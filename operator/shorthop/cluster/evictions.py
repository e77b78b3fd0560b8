"""Takes pods off nodes: by eviction, so that disruption budgets hold, or off lost ones by force."""

import asyncio
import time
from collections.abc import Mapping
from functools import partial

from shorthop.api.reasons import Reason
from shorthop.cluster import kinds
from shorthop.cluster.api import ApiError
from shorthop.cluster.context import Context
from shorthop.cluster.roster import Roster, workloads_of
from shorthop.cluster.slots import strays_of
from shorthop.cluster.views import PodView
from shorthop.model.app import Key, Refusal
from shorthop.model.pod import WorkloadKey
from shorthop.model.snapshot import Snapshot
from shorthop.planning.outcome import Outcome

_COLLECTION_S = 30.0
"""The longest wait for the garbage collector to reach a deleted Deployment's pod."""
_BUDGET_LAG_S = 0.1
"""For the disruption controller to act on a deletion that we have just seen too."""


class Evictions:
    """Moves `workloadRef` pods, and clears up after lost and refusing nodes."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._evicted: set[str] = set()
        self._clearing = asyncio.Lock()
        self._cleared: dict[str, tuple[PodView, float]] = {}

    async def evict(self, pod: PodView) -> Refusal | None:
        """Evict a pod, or say what stands in the way."""
        if pod.uid in self._evicted or not (obstacle := await self._request(pod, dry_run=False)):
            self._evicted.add(pod.uid)
            return None
        return obstacle

    async def clear(self, pod: PodView) -> Refusal | None:
        """Ask whether a pod could be evicted, so that its Deployment may be deleted instead.

        After a real eviction the ReplicaSet would make another pod. A dry run spends no budget, so
        the next pod of the namespace waits until the budgets have seen this one go.
        """
        namespace = pod.key.namespace
        async with self._clearing:
            if (last := self._cleared.get(namespace)) and last[0].uid != pod.uid:
                before = self._context.store.pods.get(last[0].key)
                lingers = before and before.uid == last[0].uid and before.alive
                if lingers and time.monotonic() < last[1] + _COLLECTION_S:
                    return Refusal(Reason.MOVING, "old pods are leaving, one at a time")
                await asyncio.sleep(_BUDGET_LAG_S)
            self._cleared.pop(namespace, None)
            if not (obstacle := await self._request(pod, dry_run=True)):
                self._cleared[namespace] = (pod, time.monotonic())
            return obstacle

    async def _request(self, pod: PodView, *, dry_run: bool) -> Refusal | None:
        async def request() -> None:
            options = {
                "preconditions": {"uid": pod.uid},
                **({"dryRun": ["All"]} if dry_run else {}),
            }
            eviction = {
                "apiVersion": "policy/v1",
                "kind": "Eviction",
                "metadata": {"name": pod.key.name, "namespace": pod.key.namespace},
                "deleteOptions": options,
            }
            try:
                await self._context.api.write(
                    "POST", kinds.path("Pod", *pod.key, "eviction"), eviction
                )
            except ApiError as error:
                if error.status != 404:
                    raise

        # 429: a budget is spent. 500: several budgets match the pod.
        if error := await self._context.retries.attempt(("evict", pod.key, pod.uid), request):
            return Refusal(Reason.MOVING, f"{pod.key.name} cannot be evicted yet: {error.message}")
        return None

    async def run(
        self, snapshot: Snapshot, outcomes: Mapping[Key, Outcome], roster: Roster
    ) -> dict[Key, Refusal]:
        """Returns, by app, the evictions that have to wait. `outcomes` are the snapshot's."""
        pods, topology = self._context.store.pods.values(), snapshot.topology
        self._evicted &= {pod.uid for pod in pods} if self._evicted else set()
        recent = time.monotonic() - _COLLECTION_S
        self._cleared = {name: last for name, last in self._cleared.items() if last[1] > recent}
        lost = {node.name for node, gone in zip(topology.nodes, topology.lost, strict=True) if gone}
        tended = {
            workload
            for key, outcome in outcomes.items()
            if outcome.record
            for _, workload in workloads_of(key, outcome.record)
        }
        await asyncio.gather(*(self._delete(pod) for pod in pods if _is_debris(pod, lost, tended)))

        waiting = {}
        in_use = set(tended)
        for key, outcome in outcomes.items():
            for pod in self._to_evict(snapshot, outcome, roster, lost, in_use):
                if pod.node in lost:
                    await self._delete(pod, now=False)  # It serves nobody, so no budget applies.
                elif obstacle := await self.evict(pod):
                    waiting[key] = obstacle
        return waiting

    async def _delete(self, pod: PodView, *, now: bool = True) -> None:
        delete = partial(self._context.delete, "Pod", pod.key, pod.uid, now=now)
        await self._context.retries.attempt(("delete", "Pod", pod.key), delete)

    def _to_evict(
        self,
        snapshot: Snapshot,
        outcome: Outcome,
        roster: Roster,
        lost: set[str],
        in_use: set[WorkloadKey],
    ) -> list[PodView]:
        app, record = outcome.app, outcome.record
        if app and outcome.reason == Reason.PREEMPTED:
            workloads = {c.workload.key for c in app.placed_components if c.workload} - in_use
            pods = (pod for key in workloads for pod in roster.by_workload.get(key, ()))
            return [pod for pod in pods if pod.node and pod.alive]
        if not (app and record and record.workloads and outcome.admitted):
            return []
        unready = {entry.instance for entry in roster.unready(app, record.layout)}
        old = set(record.serving.instances)
        if any(i.component not in record.workloads and i not in old for i in unready):
            return []  # The instances that can be made before anything breaks go first.

        chosen = []
        for component, workload in workloads_of(app.key, record):
            alive = [pod for pod in roster.by_workload.get(workload, ()) if pod.alive]
            planned = [instance.node for instance in record.layout.instances_of(component)]
            if not (strays := strays_of(planned, alive)):
                continue
            chosen += [pod for pod in strays if pod.node in lost]
            # One at a time, and never in the middle of the workload's own scaling or rollout.
            settled = len(alive) == app.components[component].replicas and all(
                pod.uid not in self._evicted and (pod.ready or pod in strays) for pod in alive
            )
            if not settled or any(pod.node in lost for pod in strays):
                continue
            # Pods that came or went during planning may change the plan. The next cycle decides.
            seen = {(pod.name, pod.node) for pod in snapshot.pods_of(workload)}
            if seen == {(pod.key.name, pod.node) for pod in alive}:
                chosen.append(min(strays, key=lambda pod: pod.ready))
        return chosen


def _is_debris(pod: PodView, lost: set[str], tended: set[WorkloadKey]) -> bool:
    """A pod of ours that a node has refused, or that a lost node can never finish terminating.

    A StatefulSet's pod is never forced: the node may still be running it, under the same identity.
    """
    is_ours = pod.template_digest or (
        pod.workload in tended and pod.workload and pod.workload.kind == "Deployment"
    )
    return bool(is_ours) and (pod.node in lost if pod.terminating else pod.phase == "Failed")
