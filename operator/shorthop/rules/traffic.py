"""What a placement puts on links (hard rule 5) and how many devices on nodes (hard rule 6)."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from shorthop.api import DEVICES
from shorthop.model.app import App, Flow
from shorthop.model.topology import Topology
from shorthop.rules.placement import UNPLACED, Nodes


def link_loads(topology: Topology, app: App, nodes: Nodes) -> dict[int, float]:
    """Bit/s by link. A Fixed component, at either end, splits a flow evenly over its replicas."""
    flows = [flow for flow in app.placed_flows if flow.bandwidth_bps]
    if not flows or not topology.network.links:
        return {}
    following = {c.name: nodes[c.name].tolist() for c in app.placed_components if c.follows_devices}

    site_of = topology.site
    fixed: dict[str, dict[int, float]] = {}

    def shares(end: str, device: int) -> Mapping[int, float]:
        """By site: the part of a device's traffic that a component has there."""
        if end in following:
            node = following[end][device]
            return {} if node == UNPLACED else {int(site_of[node]): 1.0}
        if end not in fixed:
            hit, counts = nodes[end].tolist(), defaultdict[int, int](int)
            for node in hit:
                if node != UNPLACED:
                    counts[int(site_of[node])] += 1
            fixed[end] = {site: count / len(hit) for site, count in counts.items()}
        return fixed[end]

    def load_of(flow: Flow, device: int) -> dict[int, float]:
        load: dict[int, float] = defaultdict(float)
        if DEVICES in (flow.source, flow.target):
            upward = flow.source == DEVICES
            for site, share in shares(flow.target if upward else flow.source, device).items():
                entry = int(topology.reach(app).entry(device, site))
                for link in topology.network.route(*((entry, site) if upward else (site, entry))):
                    load[link] += flow.bandwidth_bps * share
            return load
        targets = shares(flow.target, device)
        for source, source_share in shares(flow.source, device).items():
            for target, target_share in targets.items():
                for link in topology.network.route(source, target):
                    load[link] += flow.bandwidth_bps * source_share * target_share
        return load

    total: dict[int, float] = defaultdict(float)
    for flow in flows:
        if not flow.per_device:
            ends = [following[end] for end in (flow.source, flow.target) if end in following]
            one_per_pair = {pair: i for i, pair in enumerate(zip(*ends, strict=True))}.values()
            for device in one_per_pair if ends else [0]:
                for link, load in load_of(flow, device).items():
                    total[link] += load

    if (personal := [flow for flow in flows if flow.per_device]) and app.devices:
        # Devices that enter the network alike and use the same nodes load the same links.
        kinds = list(
            zip(topology.reach(app).route_class.tolist(), *following.values(), strict=True)
        )
        example = {kind: device for device, kind in enumerate(kinds)}
        for kind, devices in Counter(kinds).items():
            own: dict[int, float] = defaultdict(float)
            for flow in personal:
                for link, load in load_of(flow, example[kind]).items():
                    own[link] = max(own[link], load) if app.sequential else own[link] + load
            for link, load in own.items():
                total[link] += load * devices
    return dict(total)


def device_loads(app: App, nodes: Nodes) -> dict[int, int]:
    """Devices by node: those with an instance there, and a Fixed replica's share of its callers."""
    count = len(app.devices)
    if not count:
        return {}
    loads: Counter[int] = Counter()
    if columns := [nodes[c.name] for c in app.placed_components if c.follows_devices]:
        table = np.sort(np.stack(columns), axis=0)
        repeated = np.zeros(table.shape, dtype=bool)
        repeated[1:] = table[1:] == table[:-1]
        loads.update(table[~repeated].tolist())
    for component in app.placed_components:
        if not component.follows_devices and app.faces_devices(component):
            for node, replicas in Counter(nodes[component.name].tolist()).items():
                loads[node] += math.ceil(count * replicas / component.replicas)
    return {node: min(load, count) for node, load in loads.items() if node != UNPLACED}
