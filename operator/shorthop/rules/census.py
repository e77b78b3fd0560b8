"""Sorts a snapshot's pods into those that are instances of an app and all the others."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from shorthop.api import labels as label
from shorthop.api import names
from shorthop.model.app import App, Component, Key
from shorthop.model.pod import Pod
from shorthop.model.pod_shape import PodShape
from shorthop.model.snapshot import Snapshot
from shorthop.rules.neighbours import Resident


class Group(NamedTuple):
    """The pods of one component. `owner` is the pods' `app` label, the same for all who share."""

    namespace: str
    owner: str
    component: str

    @classmethod
    def of(cls, app: Key, component: Component) -> "Group":
        owner = label.SHARED if component.shared else names.label_value(app.name)
        return cls(app.namespace, owner, component.name)


@dataclass
class Census:
    """A pod is in at most one of these. An app's terminating pod is in none: its room is ours."""

    foreign: list[Resident] = field(default_factory=list)
    running: dict[Group, dict[int, list[PodShape]]] = field(default_factory=dict)
    """By node: pods that an instance planned there would simply be."""
    outdated: dict[Key, list[Resident]] = field(default_factory=lambda: defaultdict(list))
    """By app: pods that make way once the app's present spec is admitted."""


def _is_current(pod: Pod, component: Component) -> bool:
    if not component.workload:
        return pod.template_digest == component.template_digest
    # Admission may have added to the template, say a sidecar, but it never takes requests away.
    asked = component.pod.requests.items()
    return all(pod.shape.requests.get(resource, 0.0) >= amount for resource, amount in asked)


def take_census(snapshot: Snapshot) -> Census:
    owners = {(a.key.namespace, names.label_value(a.key.name)): a for a in snapshot.apps}
    components: dict[object, tuple[App, Component]] = {}
    for app in sorted(snapshot.apps, key=lambda app: app.key in snapshot.records):
        for component in app.placed_components:
            workload = component.workload
            components[workload.key if workload else Group.of(app.key, component)] = app, component

    census = Census()
    for pod in snapshot.pods:
        if (node := snapshot.topology.node_index.get(pod.node)) is None:
            continue
        shape, found, owner = pod.shape, None, None
        if pod.template_digest:
            name = shape.labels.get(label.APP, "")
            found = components.get((shape.namespace, name, shape.labels.get(label.COMPONENT)))
            owner = owners.get((shape.namespace, name))
        elif pod.workload:
            found = components.get(pod.workload)
        owner = found[0] if found else owner
        if owner is None:
            census.foreign.append(Resident(node, shape, pod.terminating))
        elif pod.terminating or owner.key in snapshot.preempted:
            continue
        elif found and _is_current(pod, found[1]):
            by_node = census.running.setdefault(Group.of(owner.key, found[1]), {})
            by_node.setdefault(node, []).append(shape)
        else:
            census.outdated[owner.key].append(Resident(node, shape))
    return census
