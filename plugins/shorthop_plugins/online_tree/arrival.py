"""One app that has just arrived, and the loads that it finds."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from shorthop.plugin import DEVICES, UNPLACED, App, Floats, Ints, Ledger, Mask, Usage, verify
from shorthop_plugins._shared.prospects import Prospects
from shorthop_plugins.online_tree.costs import Cost, within_capacity
from shorthop_plugins.online_tree.hierarchy import Hierarchy

Nodes = dict[str, Ints]
"""By component: each replica's node, or UNPLACED."""


class Traffic(NamedTuple):
    """Bit/s on links if a pod were at a site, as three columns. A pair may occur several times."""

    sites: Ints
    links: Ints
    bps: Floats


NO_TRAFFIC = Traffic(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))


def _shares(capacity: Floats, left: Floats) -> tuple[Floats, Floats]:
    """The share of each element that is in use, and the share that one more unit takes."""
    limited = np.isfinite(capacity)
    per_unit = np.where(limited, 1 / np.maximum(capacity, 1.0), 0.0)
    used = np.subtract(capacity, left, out=np.zeros_like(capacity), where=limited)
    return used * per_unit, per_unit


class Arrival:
    """It knows only components that have replicas, and the resources that they ask for."""

    def __init__(self, ledger: Ledger, app: App) -> None:
        self.ledger, self.app = ledger, app
        self._usage: Usage | None = None
        self.hierarchy = Hierarchy.of(ledger.topology)
        self.prospects = Prospects(ledger, app)
        self.components = {c.name: c for c in app.placed_components if c.replicas}
        demands = {name: ledger.demand(c.pod) for name, c in self.components.items()}
        asked = np.flatnonzero(sum(demands.values(), np.zeros(len(ledger.resources))))
        self.demand = {name: demand[asked] for name, demand in demands.items()}
        self.free: Floats = ledger.free[:, asked]
        node_load, per_unit = _shares(ledger.capacity, ledger.balance)
        self.node_load, self.per_unit = node_load[:, asked], per_unit[:, asked]
        bandwidth_bps = ledger.topology.network.bandwidth_bps
        self.link_load, self.per_bps = _shares(bandwidth_bps, ledger.link_free_bps)
        self.elements = int(np.count_nonzero(per_unit) + np.count_nonzero(self.per_bps))
        self.peak = float(max(node_load.max(initial=0.0), self.link_load.max(initial=0.0)))
        """The highest load of any element before the app is placed."""

        self.flow_bps: dict[tuple[str, str], float] = defaultdict(float)
        """By source and target, over all replicas. Sequential flows are counted in full."""
        for flow in app.flows:
            ends = {flow.source, flow.target} - {DEVICES}
            if flow.bandwidth_bps and ends <= self.components.keys() and self.per_bps.any():
                times = len(app.devices) if flow.per_device else 1
                self.flow_bps[flow.source, flow.target] += flow.bandwidth_bps * times
        self.flow_bps = {ends: bps for ends, bps in self.flow_bps.items() if bps}
        self.overstates_links = app.sequential and sum(f.per_device for f in app.flows) > 1

        self.existing = {name: ledger.existing(app, c) for name, c in self.components.items()}
        self.allowed = {name: self._allowed(name) for name in self.components}
        """By component, replica and node: the paper's domain constraints."""

    def nowhere(self) -> Nodes:
        return {c.name: np.full(c.replicas, UNPLACED) for c in self.app.placed_components}

    def usage(self, nodes: Nodes) -> Usage:
        """The last one is kept, with whatever it has worked out."""
        last = self._usage
        if not last or any(last.nodes[name].tolist() != nodes[name].tolist() for name in nodes):
            last = self._usage = Usage.of(self.ledger.topology, self.app, nodes)
        return last

    def is_valid(self, nodes: Nodes) -> bool:
        return not verify(self.ledger, self.app, self.usage(nodes))

    def peak_with(self, nodes: Nodes) -> float:
        """Objective (3) once the app is placed."""
        taken = np.zeros_like(self.node_load)
        for name, demand in self.demand.items():
            for node in (Counter(nodes[name].tolist()) - Counter(self.existing[name])).elements():
                taken[node] += demand
        link_bps = self.usage(nodes).link_bps
        links = (self.link_load[link] + bps * self.per_bps[link] for link, bps in link_bps.items())
        on_nodes = (self.node_load + taken * self.per_unit).max(initial=self.peak)
        return float(max([on_nodes, *links]))

    def device_traffic(self, name: str) -> Traffic:
        """What the flows between the devices and all replicas of a component put on links."""
        up_bps, down_bps = (self.flow_bps.get(e, 0.0) for e in ((DEVICES, name), (name, DEVICES)))
        if not (up_bps or down_bps):
            return NO_TRAFFIC
        sites, links, share = self._device_routes
        bps = np.concatenate([share * up_bps, share * down_bps])
        return Traffic(np.tile(sites, 2), np.concatenate([links, links ^ 1]), bps)

    def surcharge(self, name: str, cost: Cost) -> Floats:
        """By node: the cost of a component's traffic with devices; infinite outside its domain."""
        sites, links, bps = self.device_traffic(name)
        by_site = np.zeros(len(self.hierarchy.network.sites))
        if len(links):
            prices = within_capacity(cost, self.link_load[links], bps * self.per_bps[links])
            cost.combine.at(by_site, sites, prices)
        return np.where(self.allowed[name][0], by_site[self.hierarchy.site], np.inf)

    @cached_property
    def _device_routes(self) -> Traffic:
        """The traffic of 1 bit/s, sent by all the devices together."""
        reach, hierarchy = self.ledger.topology.reach(self.app), self.hierarchy
        _, examples, counts = np.unique(reach.route_class, return_index=True, return_counts=True)
        shares: dict[tuple[int, int], float] = defaultdict(float)
        sites = hierarchy.inhabited.tolist()
        for device, share in zip(examples, (counts / counts.sum()).tolist(), strict=True):
            for site, entry in zip(sites, reach.entry(device, sites).tolist(), strict=True):
                for link in hierarchy.route(entry, site):
                    shares[site, link] += share
        pairs = np.array(list(shares), dtype=np.intp).reshape(-1, 2)
        return Traffic(pairs[:, 0], pairs[:, 1], np.array(list(shares.values())))

    def _allowed(self, name: str) -> Mask:
        ledger, app, component = self.ledger, self.app, self.components[name]
        replicas = range(component.replicas) if component.volumes else [None]
        allowed = np.array([ledger.room(app, component, replica) > 0 for replica in replicas])
        allowed = allowed.repeat(component.replicas // len(allowed), axis=0)
        if (pinned := ledger.pinned(app, component)) is not None:
            nodes = np.arange(allowed.shape[1])
            allowed &= (pinned[:, None] == UNPLACED) | (pinned[:, None] == nodes)
        if app.devices and (component.max_devices or app.faces_devices(component)):
            served = math.ceil(len(app.devices) / component.replicas)
            allowed &= served <= (component.max_devices or served)
            allowed &= ledger.devices_free >= served * app.faces_devices(component)
        if app.slas:
            allowed &= np.isfinite(self.prospects.strain(self.nowhere(), component))
        return allowed

    def new_load(self, name: str, placed: Mapping[int, int] | None = None) -> Floats:
        """By node and resource: what one more replica takes. A pod that exists takes nothing."""
        load = self.demand[name] * self.per_unit
        existing = self.existing[name].items()
        load[[node for node, count in existing if count > (placed or {}).get(node, 0)]] = 0
        return load
