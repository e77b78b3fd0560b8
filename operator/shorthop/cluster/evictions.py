"""Takes pods off nodes: by eviction, so that disruption budgets hold, or off lost ones by force."""

import asyncio
from collections import Counter
from collections.abc import Mapping
from functools import partial

from shorthop.api.reasons import Reason
from shorthop.cluster import kinds
from shorthop.cluster.api import ApiError
from shorthop.cluster.context import Context
from shorthop.cluster.roster import Roster, workloads_of
from shorthop.cluster.views import PodView
from shorthop.model.app import Key, Refusal
from shorthop.model.pod import WorkloadKey
from shorthop.model.topology import Topology
from shorthop.planning.outcome import Outcome


class Evictions:
    """Moves `workloadRef` pods, and clears up after lost and refusing nodes."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._evicted: set[str] = set()

    async def evict(self, pod: PodView) -> Refusal | None:
        """Evict a pod, or say what stands in the way."""

        async def request() -> None:
            eviction = {
                "apiVersion": "policy/v1",
                "kind": "Eviction",
                "metadata": {"name": pod.key.name, "namespace": pod.key.namespace},
                "deleteOptions": {"preconditions": {"uid": pod.uid}},
            }
            try:
                await self._context.api.write(
                    "POST", kinds.path("Pod", *pod.key, "eviction"), eviction
                )
            except ApiError as error:
                if error.status != 404:
                    raise
            self._evicted.add(pod.uid)

        if pod.uid in self._evicted:
            return None
        # 429: a budget is spent. 500: several budgets match the pod.
        if error := await self._context.retries.attempt(("evict", pod.key, pod.uid), request):
            return Refusal(Reason.MOVING, f"{pod.key.name} cannot be evicted yet: {error.message}")
        return None

    async def run(
        self, topology: Topology, outcomes: Mapping[Key, Outcome], roster: Roster
    ) -> dict[Key, Refusal]:
        """Returns, by app, the evictions that have to wait."""
        pods = self._context.store.pods.values()
        self._evicted &= {pod.uid for pod in pods} if self._evicted else set()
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
            for pod in self._to_evict(outcome, roster, lost, in_use):
                if pod.node in lost:
                    await self._delete(pod, now=False)  # It serves nobody, so no budget applies.
                elif obstacle := await self.evict(pod):
                    waiting[key] = obstacle
        return waiting

    async def _delete(self, pod: PodView, *, now: bool = True) -> None:
        delete = partial(self._context.delete, "Pod", pod.key, pod.uid, now=now)
        await self._context.retries.attempt(("delete", "Pod", pod.key), delete)

    def _to_evict(
        self, outcome: Outcome, roster: Roster, lost: set[str], in_use: set[WorkloadKey]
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
            places = Counter(instance.node for instance in record.layout.instances_of(component))
            strays = []
            for pod in sorted((pod for pod in alive if pod.node), key=lambda pod: pod.created):
                places[pod.node] -= 1
                strays += [pod] if places[pod.node] < 0 else []
            if not strays or not +places:
                continue
            chosen += [pod for pod in strays if pod.node in lost]
            # One at a time, and never in the middle of the workload's own scaling or rollout.
            settled = len(alive) == app.components[component].replicas and all(
                pod.uid not in self._evicted and (pod.ready or pod in strays) for pod in alive
            )
            if settled and not any(pod.node in lost for pod in strays):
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
