"""An SLA's latency for its worst device, in steps that add up to the verifier's figure."""

import math
from collections.abc import Iterator
from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from shorthop.api import DEVICES
from shorthop.api.units import format_number
from shorthop.model.app import App, Hop
from shorthop.model.topology import Topology
from shorthop.report.instances import site_of
from shorthop.rules.latency import SlaResult, hop_ms, sla_result
from shorthop.rules.placement import UNPLACED
from shorthop.rules.usage import Usage


class Kind(StrEnum):
    """What a step's time is spent on."""

    NETWORK = "network"
    TRANSFER = "transfer"
    PROCESSING = "processing"
    OVERHEAD = "overhead"


class Step(NamedTuple):
    kind: Kind
    what: str
    where: str
    time_ms: float
    """Infinite if unknown."""


def budget(usage: Usage, result: SlaResult) -> list[Step]:
    """No steps if nobody takes the path."""
    if result.worst_ms is None:
        return []
    app, stops = _worst_request(usage, result)
    topology, sla = usage.topology, result.sla
    waiting = set(sla.path) - {DEVICES}

    def processing(stop: str) -> Iterator[Step]:
        if stop in waiting and (time_ms := app.components[stop].processing_ms):
            waiting.remove(stop)
            if (node := stops[stop]) != UNPLACED:
                speed = float(topology.speed[node])
                pace = "" if speed == 1 else f" at speed {format_number(speed)}"
                where = f"on {topology.nodes[node].name}{pace}"
                yield Step(Kind.PROCESSING, stop, where, time_ms / speed)

    steps = list(processing(sla.path[0]))
    for hop in app.hops(sla):
        steps += _hop(topology, app, hop, stops[hop.source], stops[hop.target])
        steps += processing(hop.target)
    if sla.overhead_ms:
        steps.append(Step(Kind.OVERHEAD, "overhead", "outside the cluster", sla.overhead_ms))
    return steps


def _worst_request(usage: Usage, result: SlaResult) -> tuple[App, dict[str, int]]:
    """The app with its worst device alone, and the node of each stop on that device's worst way."""
    row = int(result.latencies_ms.argmax())
    app = replace(usage.app, devices=usage.app.devices[row : row + 1])
    nodes = {
        c.name: usage.nodes[c.name][row : row + 1]
        if c.follows_devices
        else np.unique(usage.nodes[c.name])
        for c in app.placed_components
    }
    stops = {DEVICES: 0}
    for stop in dict.fromkeys(name for name in result.sla.path if name != DEVICES):
        # The verifier knows the worst over any set of replicas, so halve the set that has it.
        while len(nodes[stop]) > 1:
            halves = np.array_split(nodes[stop], 2)
            worst_ms = [
                sla_result(usage.topology, app, result.sla, nodes | {stop: half}).latencies_ms.max()
                for half in halves
            ]
            nodes[stop] = halves[int(np.argmax(worst_ms))]
        stops[stop] = int(nodes[stop][0])
    return app, stops


def _hop(topology: Topology, app: App, hop: Hop, source: int, target: int) -> Iterator[Step]:
    names = [app.devices[0].name if stop == DEVICES else stop for stop in hop[:2]]
    what = " -> ".join(map(str, names))
    if UNPLACED in (source, target):
        yield Step(Kind.NETWORK, what, "an instance has no node", math.inf)
        return
    ends = np.array(source), np.array(target)
    latency_ms = float(hop_ms(topology, app, hop._replace(data_bytes=0.0), *ends))
    yield Step(Kind.NETWORK, what, _way(topology, app, hop, source, target), latency_ms)
    whole_ms = float(hop_ms(topology, app, hop, *ends))
    if whole_ms > latency_ms:
        size = f"{format_number(hop.data_bytes / 1000)} kB"
        yield Step(Kind.TRANSFER, what, f"{size} over the narrowest link", whole_ms - latency_ms)


def _way(topology: Topology, app: App, hop: Hop, source: int, target: int) -> str:
    network = topology.network
    if DEVICES not in (hop.source, hop.target):
        if source == target:
            return f"on {topology.nodes[source].name}"
        return _route(topology, int(topology.site[source]), int(topology.site[target]))
    device, node = app.devices[0], target if hop.source == DEVICES else source
    site = int(topology.site[node])
    ends = (int(topology.reach(app).entry(0, site)), site)
    if device.location:
        way = f"by distance from {site_of(topology, node)}"
    elif device.latencies_ms and ends[0] == site:
        way = f"measured to {network.sites[site].name}"
    else:
        way = _route(topology, *(ends if hop.source == DEVICES else ends[::-1]))
    access = f", with {format_number(device.access_ms)} ms access" if device.access_ms else ""
    return way + access


def _route(topology: Topology, source: int, target: int) -> str:
    network = topology.network
    if source == target:
        return f"within {network.sites[source].name}"
    passed = [network.links[link].target for link in network.route(source, target)] or [target]
    return " > ".join(network.sites[site].name for site in (source, *passed))
