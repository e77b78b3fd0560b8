"""Checks a placement against all six hard rules. A plan that fails here is never applied."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shorthop.api.app import Scale
from shorthop.api.reasons import Reason
from shorthop.api.units import format_bandwidth, format_ms
from shorthop.model import Floats
from shorthop.model.app import App, Component
from shorthop.model.resources import format_amount
from shorthop.rules.latency import SlaResult
from shorthop.rules.ledger import Ledger
from shorthop.rules.placement import UNPLACED, Placement
from shorthop.rules.usage import Usage

TOLERANCE_BPS = 1e-3
"""A link this much over its bandwidth is rounding, not a violation."""


class Violation(NamedTuple):
    """One broken rule."""

    reason: Reason
    message: str


def verify(ledger: Ledger, app: App, placement: Placement | Usage) -> list[Violation]:
    """What is wrong with giving the app this placement instead of whatever it holds now."""
    try:
        usage = (
            placement if isinstance(placement, Usage) else Usage.of(ledger.topology, app, placement)
        )
    except ValueError as error:
        return [Violation(Reason.NO_PLACEMENT_FOUND, str(error))]
    if app.key in ledger:
        ledger = ledger.copy()
        ledger.release(app.key)
    return [
        *_whole(ledger, usage),
        *_fit(ledger, usage),
        *(latency_violation(result) for result in usage.slas if not result.met),
        *_bandwidth(ledger, usage),
        *_devices(ledger, usage),
    ]


def latency_violation(result: SlaResult) -> Violation:
    who = f" for {result.worst_device}" if result.worst_device else ""
    name, worst_ms = result.sla.name, result.worst_ms or 0.0
    if math.isinf(worst_ms):
        return Violation(Reason.LATENCY_UNKNOWN, f"`{name}` has a hop of unknown latency{who}")
    message = f"`{name}` takes {format_ms(worst_ms)}{who}, over its {format_ms(result.sla.max_ms)}"
    return Violation(Reason.LATENCY_EXCEEDED, message)


def why_not_eligible(
    ledger: Ledger, app: App, component: Component, node: int, replica: int | None = None
) -> str | None:
    """What keeps a new pod of the component off a node however empty, as "is cordoned"."""
    machine = ledger.topology.nodes[node]
    for choice in ledger.choices(app, component, replica):
        if not ledger.topology.matching((choice,))[node]:
            return f"does not match {choice}"
    if machine.name in app.avoid:
        return "has lately refused the app's pods"
    return machine.bars(component.pod.tolerations)


def shortage(ledger: Ledger, node: int, demand: Floats) -> str | None:
    """What a node lacks for this demand, as "lacks 500m CPU"."""
    missing = np.where(demand > 0, demand - ledger.balance[node], 0.0)
    parts = [format_amount(ledger.resources[i], missing[i]) for i in np.flatnonzero(missing > 0)]
    return f"lacks {' and '.join(parts)}" if parts else None


def _whole(ledger: Ledger, usage: Usage) -> Iterator[Violation]:
    app, nodes = usage.app, usage.nodes
    for component in app.placed_components:
        name, column = component.name, nodes[component.name]
        if len(unplaced := np.flatnonzero(column == UNPLACED)):
            first = int(unplaced[0])
            whom = app.devices[first].name if component.follows_devices else f"replica {first}"
            yield Violation(Reason.NO_PLACEMENT_FOUND, f"`{name}` has no node for {whom}")
        pinned = ledger.pinned(app, component)
        if pinned is not None and ((pinned != UNPLACED) & (pinned != column)).any():
            where = ", ".join(ledger.topology.nodes[n].name for n in pinned if n != UNPLACED)
            yield Violation(Reason.CONFLICT, f"other apps share `{name}` on {where}")
    on_demand = {c.name for c in app.placed_components if c.scale == Scale.ON_DEMAND}
    for flow in app.flows:
        if {flow.source, flow.target} <= on_demand:
            pairs = set(zip(nodes[flow.source].tolist(), nodes[flow.target].tolist(), strict=True))
            if len(pairs) > len({caller for caller, _ in pairs}):
                message = f"an instance of `{flow.source}` has several next hops to `{flow.target}`"
                yield Violation(Reason.NO_PLACEMENT_FOUND, message)


def _fit(ledger: Ledger, usage: Usage) -> Iterator[Violation]:
    app, topology = usage.app, ledger.topology
    new_pods: list[tuple[Component, int, int]] = []
    for component in app.placed_components:
        existing = ledger.existing(app, component)
        eligible = None
        for node, count in usage.pods[component.name].items():
            if count <= existing.get(node, 0):
                continue
            new_pods.append((component, node, count - existing.get(node, 0)))
            eligible = ledger.eligible(app, component) if eligible is None else eligible
            if topology.lost[node]:
                message = f"{topology.nodes[node].name}, the node of `{component.name}`, is lost"
                yield Violation(Reason.NODE_LOST, message)
            elif not eligible[node]:
                cause = why_not_eligible(ledger, app, component, node)
                yield _barred(Reason.NO_MATCHING_NODE, ledger, component, node, cause)
        for replica in (r for r in component.volumes if r is not None):
            node = int(usage.nodes[component.name][replica])
            if node != UNPLACED and not topology.matching(component.volumes[replica])[node]:
                cause = why_not_eligible(ledger, app, component, node, replica)
                yield _barred(Reason.NO_MATCHING_NODE, ledger, component, node, cause)

    by_node: dict[int, list[tuple[Component, int]]] = {}
    for component, node, count in new_pods:
        by_node.setdefault(node, []).append((component, count))
    for node, pods in by_node.items():
        demand = np.sum([ledger.demand(c.pod) * count for c, count in pods], axis=0)
        if lack := shortage(ledger, node, demand):
            whom = ", ".join(f"`{component.name}`" for component, _ in pods[:5])
            whom += f" and {len(pods) - 5} more" if len(pods) > 5 else ""
            message = f"{topology.nodes[node].name} {lack} for {whom}"
            yield Violation(Reason.INSUFFICIENT_RESOURCES, message)
    yield from _neighbours(ledger, [(c, node) for c, node, count in new_pods for _ in range(count)])


def _barred(
    reason: Reason, ledger: Ledger, component: Component, node: int, cause: str | None
) -> Violation:
    name = ledger.topology.nodes[node].name
    return Violation(reason, f"`{component.name}` cannot run on {name}, which {cause}")


def _neighbours(ledger: Ledger, waiting: list[tuple[Component, int]]) -> Iterator[Violation]:
    """Admit pods as kube-scheduler would: one by one, trying the rest again after any success."""
    if not waiting or not (neighbours := ledger.neighbours(c.pod for c, _ in waiting)):
        return
    while waiting:
        stuck = []
        for component, node in waiting:
            if neighbours.allowed(component.pod)[node]:
                neighbours.add(node, component.pod)
            else:
                stuck.append((component, node))
        if len(stuck) == len(waiting):
            component, node = stuck[0]
            cause = next(
                why for why, barred in neighbours.objections(component.pod) if barred[node]
            )
            yield _barred(Reason.NO_MATCHING_NODE, ledger, component, node, cause)
            return
        waiting = stuck


def _bandwidth(ledger: Ledger, usage: Usage) -> Iterator[Violation]:
    network = ledger.topology.network
    for index, load in usage.link_bps.items():
        if load > (free := ledger.link_free_bps[index]) + TOLERANCE_BPS:
            link = network.links[index]
            yield Violation(
                Reason.INSUFFICIENT_BANDWIDTH,
                f"the link from {network.sites[link.source].name} to "
                f"{network.sites[link.target].name} has {format_bandwidth(max(free, 0))} free of "
                f"{format_bandwidth(link.bandwidth_bps)}, and the app needs "
                f"{format_bandwidth(load)}",
            )


def _devices(ledger: Ledger, usage: Usage) -> Iterator[Violation]:
    app = usage.app
    for component in app.placed_components:
        column, limit = usage.nodes[component.name], component.max_devices
        if limit is None or component.scale == Scale.PER_DEVICE or not len(column):
            continue
        if component.scale == Scale.ON_DEMAND:
            most = int(np.bincount(column[column != UNPLACED], minlength=1).max())
        else:
            most = math.ceil(len(app.devices) / component.replicas)
        if most > limit:
            message = f"an instance of `{component.name}` would serve {most} devices"
            yield Violation(Reason.TOO_MANY_DEVICES, f"{message}, over its maxDevices of {limit}")
    for node, devices in usage.devices.items():
        if devices > (free := ledger.devices_free[node]):
            message = (
                f"{ledger.topology.nodes[node].name} may serve {max(free, 0):.0f} more devices"
            )
            yield Violation(Reason.TOO_MANY_DEVICES, f"{message} (max-devices), not {devices}")
