"""A placement made or changed one pod at a time, free of the cycle-free restriction."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from shorthop.plugin import TOLERANCE_BPS, UNPLACED, Floats
from shorthop_plugins.online_tree.arrival import Arrival, Traffic
from shorthop_plugins.online_tree.costs import FULL, Exponential

Pod = tuple[str, int]
"""A component and a replica."""


class Draft:
    """Some of an app's pods on nodes, and the loads with them. Its prices are exponential."""

    def __init__(self, arrival: Arrival, cost: Exponential) -> None:
        self.arrival, self._cost = arrival, cost
        self.nodes = arrival.nowhere()
        self.pods = [(n, r) for n, c in arrival.components.items() for r in range(c.replicas)]
        self._counts = {name: Counter[int]() for name in arrival.components}
        self._node_load, self._link_load = arrival.node_load.copy(), arrival.link_load.copy()
        self._link_limit = np.inf if arrival.overstates_links else FULL
        self._devices = {name: arrival.device_traffic(name) for name in arrival.components}
        self._peers: dict[str, list[tuple[str, int, float]]] = {n: [] for n in arrival.components}
        """By component: another one, 1 if the flow goes to that one, and the bit/s between pods."""
        for (source, target), bps in arrival.flow_bps.items():
            if source in self._peers and target in self._peers:
                between_bps = bps / (len(self.nodes[source]) * len(self.nodes[target]))
                self._peers[source].append((target, 1, between_bps))
                self._peers[target].append((source, 0, between_bps))

    def node_of(self, pod: Pod) -> int:
        return int(self.nodes[pod[0]][pod[1]])

    def put(self, pod: Pod, node: int) -> None:
        self._book(pod[0], node, 1)
        self._counts[pod[0]][node] += 1
        self.nodes[pod[0]][pod[1]] = node

    def take(self, pod: Pod) -> int:
        """Take a pod off its node, and return that."""
        name, node = pod[0], self.node_of(pod)
        self.nodes[name][pod[1]] = UNPLACED
        self._counts[name] -= Counter([node])
        self._book(name, node, -1)
        return node

    def prices(self, pod: Pod) -> tuple[Floats, Floats]:
        """By node, for a pod that is not placed: its cost, and its `Prospects.strain`.

        The cost is infinite where it would break a rule.
        """
        arrival, (name, replica) = self.arrival, pod
        added = arrival.new_load(name, self._counts[name])
        prices = self._cost(self._node_load, added).sum(axis=1) + self._link_prices(name)
        full = ((added > 0) & (self._node_load + added > FULL)).any(axis=1)
        strain = arrival.prospects.strain(self.nodes, arrival.components[name])
        prices[full | ~arrival.allowed[name][replica] | np.isinf(strain)] = np.inf
        return prices, strain

    def is_hopeless(self) -> bool:
        """Whether the pods placed so far break a rule that `prices` does not see in full."""
        arrival, ledger = self.arrival, self.arrival.ledger
        usage = arrival.usage(self.nodes)
        links = usage.link_bps if arrival.overstates_links else {}
        over = [devices - ledger.devices_free[node] for node, devices in usage.devices.items()]
        over += [bps - ledger.link_free_bps[link] - TOLERANCE_BPS for link, bps in links.items()]
        return max(over, default=0) > 0

    def _link_prices(self, name: str) -> Floats:
        arrival, hierarchy = self.arrival, self.arrival.hierarchy
        sites, links, bps = self._devices[name]
        parts = [Traffic(sites, links, bps / len(self.nodes[name]))]
        for site, outward, flow_bps in self._flows(name):
            sites, links = hierarchy.fan(site)
            parts.append(Traffic(sites, links ^ outward, np.full(len(links), flow_bps)))
        sites, links, bps = map(np.concatenate, zip(*parts, strict=True))
        pairs, which = np.unique(sites * len(self._link_load) + links, return_inverse=True)
        sites, links = np.divmod(pairs, max(len(self._link_load), 1))
        load, added = self._link_load[links], np.bincount(which, bps) * arrival.per_bps[links]
        prices = self._cost(load, added)
        prices[(added > 0) & (load + added > self._link_limit)] = np.inf
        by_site = np.bincount(sites, prices, len(hierarchy.network.sites))
        return np.asarray(by_site[hierarchy.site], dtype=float)

    def _flows(self, name: str) -> Iterator[tuple[int, int, float]]:
        """For one pod: a site with peers, 1 if the traffic goes there, and its bit/s."""
        site = self.arrival.hierarchy.site
        for peer, outward, bps in self._peers[name]:
            for node, count in self._counts[peer].items():
                yield int(site[node]), outward, bps * count

    def _book(self, name: str, node: int, sign: int) -> None:
        arrival, hierarchy = self.arrival, self.arrival.hierarchy
        if self._counts[name][node] >= arrival.existing[name].get(node, 0):
            self._node_load[node] += sign * arrival.demand[name] * arrival.per_unit[node]
        here = int(hierarchy.site[node])
        for site, outward, bps in self._flows(name):
            for link in hierarchy.route(site, here):
                self._link_load[link ^ outward] += sign * bps * arrival.per_bps[link]
        sites, links, device_bps = self._devices[name]
        if len(links):
            links, device_bps = links[sites == here], device_bps[sites == here]
            added = device_bps * arrival.per_bps[links] / len(self.nodes[name])
            np.add.at(self._link_load, links, sign * added)
