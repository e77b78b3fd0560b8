"""Between placements, which plugins see, and layouts, which are stored. It names instances."""

from collections import Counter
from collections.abc import Iterator
from itertools import count, product
from string import ascii_lowercase

import numpy as np

from shorthop.api import names
from shorthop.api.app import Scale
from shorthop.model import Ints
from shorthop.model.app import App, Component
from shorthop.model.record import Instance, Layout
from shorthop.model.topology import Topology
from shorthop.rules.placement import UNPLACED
from shorthop.rules.usage import Usage


def placement_of(layout: Layout, app: App, topology: Topology) -> dict[str, Ints]:
    """A stored layout under the app's present spec, with UNPLACED for whatever it lacks."""
    found = [topology.node_index.get(instance.node, UNPLACED) for instance in layout.instances]
    rows = {name: row for row, name in enumerate(layout.devices)}
    placement = {}
    for component in app.placed_components:
        name = component.name
        if not component.follows_devices:
            nodes = [n for n, i in zip(found, layout.instances, strict=True) if i.component == name]
        elif column := layout.serving.get(name):
            nodes = [
                found[column[rows[d.name]]] if d.name in rows else UNPLACED for d in app.devices
            ]
        else:
            nodes = []
        slots = app.slots(component)
        placement[name] = np.array((nodes + [UNPLACED] * slots)[:slots], dtype=np.intp)
    return placement


def layout_of(usage: Usage, before: Layout | None = None) -> Layout:
    """Name a placement's instances, so that those of `before` keep their names where they can.

    An UNPLACED slot keeps the node that it had before, which no longer exists.
    """
    app, before = usage.app, before or Layout()
    devices = tuple(device.name for device in app.devices)
    assigned = before.assignments() if before.serving else {}
    instances: list[Instance] = []
    serving = {}
    for component in app.placed_components:
        name, old = component.name, before.instances_of(component.name)
        was: list[Instance | None] = [*old, *[None] * component.replicas]
        if component.follows_devices:
            was = [assigned.get(device, {}).get(name) for device in devices]
        nodes = [
            usage.topology.nodes[node].name
            if node != UNPLACED
            else instance.node
            if instance
            else ""
            for node, instance in zip(usage.nodes[name].tolist(), was, strict=False)
        ]
        first = len(instances)
        if component.scale == Scale.ON_DEMAND:
            by_node = _name_on_demand(name, nodes, was, old)
            position = {node: first + offset for offset, node in enumerate(by_node)}
            instances += (Instance(by_node[node], name, node) for node in by_node)
            serving[name] = tuple(position[node] for node in nodes)
        elif component.scale == Scale.PER_DEVICE:
            instances += (
                Instance(_name(name, d), name, n) for d, n in zip(devices, nodes, strict=True)
            )
            serving[name] = tuple(range(first, len(instances)))
        else:
            nodes = _keep_replicas(component, nodes, old)
            instances += (Instance(_name(name, str(i)), name, n) for i, n in enumerate(nodes) if n)
    return Layout(tuple(instances), devices, serving if devices else {})


def _name(component: str, suffix: str) -> str:
    return names.label_value(f"{component}-{suffix}")


def _letters() -> Iterator[str]:
    for length in count(1):
        yield from map("".join, product(ascii_lowercase, repeat=length))


def _name_on_demand(
    component: str, nodes: list[str], was: list[Instance | None], old: list[Instance]
) -> dict[str, str]:
    """By node: an instance keeps its name in place, or takes it along with most of its devices."""
    used = dict.fromkeys(nodes)
    by_node = {instance.node: instance.name for instance in old if instance.node in used}
    taken = set(by_node.values())
    for (node, instance), _ in Counter(zip(nodes, was, strict=True)).most_common():
        if instance and node not in by_node and instance.name not in taken:
            by_node[node] = instance.name
            taken.add(instance.name)
    taken |= {instance.name for instance in old}
    fresh = (name for suffix in _letters() if (name := _name(component, suffix)) not in taken)
    by_node |= {node: next(fresh) for node in used if node not in by_node}
    return dict(sorted(by_node.items(), key=lambda item: (len(item[1]), item[1])))


def _keep_replicas(component: Component, nodes: list[str], old: list[Instance]) -> list[str]:
    """Reorder interchangeable replicas so that a plan which only shuffles them moves nothing."""
    if component.shared or component.volumes.keys() - {None}:
        return nodes
    spare = Counter(nodes)
    kept: list[str | None] = [None] * len(nodes)
    for replica, instance in enumerate(old[: len(nodes)]):
        if spare[instance.node]:
            spare[instance.node] -= 1
            kept[replica] = instance.node
    rest = iter(sorted(spare.elements(), key=lambda node: not node))
    return [node or next(rest) for node in kept]


def relocated(before: Layout, after: Layout) -> list[str]:
    """The components that lose an instance on one node and gain one on another."""
    old, new = (
        Counter((i.component, i.node) for i in layout.instances) for layout in (before, after)
    )
    return sorted({name for name, _ in old - new} & {name for name, _ in new - old})


def needs_handover(before: Layout, after: Layout) -> bool:
    """Whether traffic that is served now will go to an instance which has yet to start."""
    if not (new := set(after.instances) - set(before.instances)):
        return False
    if relocated(before, after):
        return True
    served = before.assignments() if before.serving else {}
    return any(
        instance in new and component in served.get(device, ())
        for device, instances in after.assignments().items()
        for component, instance in instances.items()
    )
