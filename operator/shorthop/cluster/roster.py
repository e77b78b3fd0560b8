"""The pods of each planned instance, and how far they have come."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from shorthop.api import labels as label
from shorthop.cluster.render import deployment_key, instance_labels
from shorthop.cluster.store import Store
from shorthop.cluster.views import PodView
from shorthop.model.app import App, Key
from shorthop.model.pod import WorkloadKey
from shorthop.model.record import Instance, Layout, Record

_IDENTITY = (label.APP, label.COMPONENT, label.INSTANCE, label.NODE_ID)


class Unready(NamedTuple):
    """An instance without a Ready pod, and what Kubernetes says about that."""

    instance: Instance
    cause: str


def workloads_of(app: Key, record: Record) -> Iterator[tuple[str, WorkloadKey]]:
    """The record's workloadRef components, with their workloads."""
    for component, reference in record.workloads.items():
        kind, _, name = reference.partition("/")
        yield component, WorkloadKey(kind, app.namespace, name)


class Roster:
    """The store's pods at one moment, by what they belong to."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._by_instance: dict[tuple[str | None, ...], list[PodView]] = defaultdict(list)
        self.by_workload: dict[WorkloadKey, list[PodView]] = defaultdict(list)
        self.has_troubled_pods = any(pod.trouble for pod in store.pods.values())
        for pod in store.pods.values():
            if pod.workload:
                self.by_workload[pod.workload].append(pod)
            elif pod.template_digest:
                self._by_instance[pod.key.namespace, *map(pod.labels.get, _IDENTITY)].append(pod)

    def labelled(self, namespace: str, labels: Mapping[str, str]) -> list[PodView]:
        """The pods of the instance that these labels name."""
        return self._by_instance.get((namespace, *map(labels.get, _IDENTITY)), [])

    def of_instance(self, app: App, instance: Instance) -> list[PodView]:
        """A template instance's pods; for a workloadRef, the workload's pods on that node."""
        component = app.components[instance.component]
        if component.workload:
            pods = self.by_workload.get(component.workload.key, ())
            return [pod for pod in pods if pod.node == instance.node]
        return self.labelled(app.key.namespace, instance_labels(app.key, component, instance))

    def unready(self, app: App, layout: Layout) -> list[Unready]:
        """The layout's instances that do not serve the present spec yet."""
        found = []
        taken: Counter[tuple[str, str]] = Counter()
        for instance in layout.instances:
            if (component := app.components.get(instance.component)) is None:
                continue
            pods = self.of_instance(app, instance)
            ready = [
                pod
                for pod in pods
                if pod.alive and pod.ready and pod.template_digest == component.template_digest
            ]
            slot = (instance.component, instance.node if component.workload else instance.name)
            taken[slot] += 1
            if len(ready) >= taken[slot]:
                continue
            causes = [pod.trouble for pod in sorted(pods, key=lambda pod: not pod.alive)]
            if component.workload:
                others = self.by_workload.get(component.workload.key, ())
                causes += (pod.trouble for pod in others if not pod.node)
                causes += (
                    f"{pod.key.name} is still terminating on {pod.node}"
                    for pod in others
                    if pod.terminating
                )
            elif made := self._store.made["Deployment"].get(
                deployment_key(app.key, component, instance)
            ):
                causes.append(made.trouble)
            found.append(Unready(instance, next(filter(None, causes), "")))
        return found
