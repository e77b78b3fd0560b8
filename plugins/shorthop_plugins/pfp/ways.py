"""The way from a device to the root: the paper's V_u and E_u."""

import math
from collections import defaultdict
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from shorthop.plugin import App, Ints, Topology


class Climb(NamedTuple):
    """The sites from a device up to the root."""

    sites: tuple[int, ...]
    entries: tuple[int, ...]
    """Where traffic for each site enters the network, if not at the first."""


class Way:
    """The nodes at the sites from a device up to the root, and the real routes among them."""

    def __init__(
        self,
        topology: Topology,
        sites: tuple[int, ...],
        nodes: list[list[int]],
        upward: list[tuple[int, ...]],
        follows_tree: bool,
    ) -> None:
        self._topology, self._follows_tree = topology, follows_tree
        self.sites = sites
        self.upward = upward
        """By level: the links from the device."""
        self.level = {node: level for level, here in enumerate(nodes) for node in here}
        """By node, nearest first: how many sites up the way it is."""
        self.nodes: Ints = np.array(list(self.level), dtype=np.intp)
        self._between_ms: dict[float, dict[int, dict[int, float]]] = {}

    @cached_property
    def upward_links(self) -> Ints:
        return np.array(list(set().union(*self.upward)), dtype=np.intp)

    @cached_property
    def inner_links(self) -> Ints:
        """All the links between two of the sites."""
        routes = (self._topology.network.route(a, b) for a in self.sites for b in self.sites)
        return np.array(list(set().union(*routes)), dtype=np.intp)

    def route(self, source: int | None, target: int | None) -> tuple[int, ...]:
        """The links between two nodes, or a node and the device, which is None."""
        if source is not None and target is not None:
            return self._topology.route(source, target)
        if target is not None:
            return self.upward[self.level[target]]
        return () if source is None else tuple(n ^ 1 for n in self.upward[self.level[source]])

    def device_ms(self, app: App, device: int, data_bytes: float) -> list[float]:
        """The time of a hop between the device and each node."""
        if not self._follows_tree:
            return list(self._topology.device_ms(app, device, self.nodes, data_bytes).tolist())
        # Asking the network would cost a shortest-path search from every device's site.
        network, access_ms = self._topology.network, app.devices[device].access_ms
        by_level = [access_ms + network.sites[self.sites[0]].local_latency_ms]
        latency_ms, narrowest_bps = access_ms, math.inf
        for link in map(network.links.__getitem__, self.upward[-1]):
            latency_ms += link.latency_ms
            narrowest_bps = min(narrowest_bps, link.bandwidth_bps)
            transfer_ms = data_bytes * 8000 / narrowest_bps if narrowest_bps else math.inf
            by_level.append(latency_ms + (transfer_ms if data_bytes else 0.0))
        return [by_level[level] for level in self.level.values()]

    def between_ms(self, data_bytes: float) -> dict[int, dict[int, float]]:
        """The time of a hop, by source and target node."""
        if data_bytes not in self._between_ms:
            rows = self._topology.node_ms(self.nodes[:, None], self.nodes, data_bytes).tolist()
            self._between_ms[data_bytes] = {
                node: dict(zip(self.level, row, strict=True))
                for node, row in zip(self.level, rows, strict=True)
            }
        return self._between_ms[data_bytes]


class Tree:
    """The least-latency tree from the root. A site that it does not reach hangs from the root."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        root = topology.network.root
        assert root is not None
        parents = topology.network.parents(root)
        parents[parents < 0] = root
        self._root, self._parents = root, parents.tolist()
        depth, above = np.zeros(len(parents), dtype=np.intp), np.arange(len(parents))
        while (below := above != root).any():
            depth += below
            above = parents[above]
        self.weight: list[int] = (depth[topology.site] + 1).tolist()
        """By node: what a copy of an image costs there, M - m + 1 in equation (1)."""
        self.nodes: dict[int, list[int]] = defaultdict(list)
        """By site: the nodes that ways offer."""
        for node, site in enumerate(topology.site.tolist()):
            self.nodes[site].append(node)
        network = topology.network
        self._links = {link[:2]: index for index, link in enumerate(network.links)}
        index = network.site_index
        pairs = [(index.get(a), index.get(b)) for a, b, _ in network.facts.measured_ms]
        self._shortcuts = {*self._links, *pairs, *(pair[::-1] for pair in pairs)}
        self._ways: dict[Climb, Way] = {}

    def climb(self, app: App, device: int) -> Climb:
        """It starts at the device's site or, if it has none, at the nearest."""
        topology, attached = self._topology, app.devices[device].site
        if attached:
            home = topology.network.site_index[attached]
        else:
            latency_ms = topology.reach(app).latency_ms(device, np.arange(len(self._parents)))
            home = int(latency_ms.argmin()) if latency_ms.min() < np.inf else self._root
        sites = [home]
        while sites[-1] != self._root:
            sites.append(self._parents[sites[-1]])
        entries = () if attached else tuple(topology.reach(app).entry(device, sites).tolist())
        return Climb(tuple(sites), entries)

    def way(self, climb: Climb) -> Way:
        if climb not in self._ways:
            self._ways[climb] = self._make(*climb)
        return self._ways[climb]

    def _make(self, sites: tuple[int, ...], entries: tuple[int, ...]) -> Way:
        chain = tuple(self._links.get(pair, -1) for pair in pairwise(sites))
        follows_tree = not (
            entries or -1 in chain or any((sites[0], far) in self._shortcuts for far in sites[2:])
        )
        if follows_tree:
            upward = [chain[:level] for level in range(len(sites))]
        else:
            upward = list(
                map(self._topology.network.route, entries or sites[:1] * len(sites), sites)
            )
        return Way(self._topology, sites, [self.nodes[s] for s in sites], upward, follows_tree)
