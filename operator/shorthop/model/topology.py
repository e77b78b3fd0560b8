"""Nodes on the network: the latency and route between two nodes, or a device and a node."""

from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from shorthop.model import Floats, Ints, Mask
from shorthop.model.app import App
from shorthop.model.device import Reach
from shorthop.model.geo import NOWHERE
from shorthop.model.network import Network
from shorthop.model.node import Node
from shorthop.model.pod_shape import Toleration
from shorthop.model.selectors import NodeChoice, Requirement


class Topology:
    """The nodes and their network.

    Nodes are indices into `nodes`, and devices indices into an app's `devices`. Methods that take
    arrays of them broadcast: `node_ms(a[:, None], b)` is a matrix. Do not change what they return.
    """

    def __init__(
        self,
        network: Network,
        nodes: tuple[Node, ...],
        sites: tuple[int, ...],
        lost: frozenset[str],
    ) -> None:
        self._made_from = (network, nodes, sites, lost)
        self.network = network
        self.nodes = nodes
        self.node_index: Mapping[str, int] = {node.name: i for i, node in enumerate(nodes)}
        self.site: Ints = np.array(sites, dtype=np.intp)
        """Each node's index into `network.sites`."""
        self.speed: Floats = np.array([node.speed for node in nodes], dtype=float)
        self.lost: Mask = np.array([node.name in lost for node in nodes], dtype=bool)
        """Nodes that have not been ready for longer than the grace period."""
        points = [
            node.location or network.sites[site].location or NOWHERE
            for node, site in zip(nodes, sites, strict=True)
        ]
        self.locations: Floats = np.array(points).reshape(-1, 2)
        """Each node's latitude and longitude, or its site's; NaN if neither is known."""
        self._reach: WeakKeyDictionary[App, Reach] = WeakKeyDictionary()
        self._masks: dict[object, Mask] = {}
        self._domains: dict[str, tuple[Ints, dict[str, int]]] = {}
        self._allocatable: dict[str, Floats] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Topology, self._made_from

    def node_ms(self, sources: ArrayLike, targets: ArrayLike, data_bytes: float = 0.0) -> Floats:
        """The time of one hop between nodes: the route's latency plus that of `data_bytes`."""
        sources, targets = np.asarray(sources, dtype=np.intp), np.asarray(targets, dtype=np.intp)
        sites = self.site[sources], self.site[targets]
        latency = self.network.latency_ms(*sites)
        if data_bytes:
            latency = latency + self.network.transfer_ms(*sites, data_bytes)
        return np.where(sources == targets, 0.0, latency)

    def device_ms(
        self, app: App, devices: ArrayLike, nodes: ArrayLike, data_bytes: float = 0.0
    ) -> Floats:
        """The time of one hop between devices and nodes, which is the same either way."""
        sites = self.site[np.asarray(nodes, dtype=np.intp)]
        return self.reach(app).latency_ms(devices, sites, data_bytes)

    def route(self, source: int, target: int) -> tuple[int, ...]:
        """The links from one node to another. `link ^ 1` is a link's other direction."""
        return self.network.route(int(self.site[source]), int(self.site[target]))

    def device_route(self, app: App, device: int, node: int) -> tuple[int, ...]:
        """The links from a device to a node. The way back takes `link ^ 1` of each."""
        site = int(self.site[node])
        return self.network.route(int(self.reach(app).entry(device, site)), site)

    def reach(self, app: App) -> Reach:
        """How the app's devices reach sites."""
        if app not in self._reach:
            self._reach[app] = Reach(self.network, app.devices)
        return self._reach[app]

    def matching(self, choices: tuple[NodeChoice, ...]) -> Mask:
        """The nodes that satisfy every choice."""
        mask = np.ones(len(self.nodes), dtype=bool)
        for choice in choices:
            if choice.terms not in self._masks:
                self._masks[choice.terms] = self._chosen(choice)
            mask &= self._masks[choice.terms]
        return mask

    def _chosen(self, choice: NodeChoice) -> Mask:
        chosen = np.zeros(len(self.nodes), dtype=bool)
        for by_label, by_field in choice.terms:
            mask = np.ones(len(self.nodes), dtype=bool)
            for requirement in by_label.requirements:
                domains, numbers = self._numbered(requirement.key)
                mask &= _satisfied(requirement, numbers)[domains]
            for requirement in by_field.requirements:
                names = self.node_index if requirement.key == "metadata.name" else None
                found = _satisfied(requirement, names or {})
                mask &= found[:-1] if names else found[-1]
            chosen |= mask
        return chosen

    def open_to(self, tolerations: tuple[Toleration, ...]) -> Mask:
        """The nodes that take a new pod with these tolerations."""
        key = ("open", tolerations)
        if key not in self._masks:
            self._masks[key] = np.array([not n.bars(tolerations) for n in self.nodes], dtype=bool)
        return self._masks[key]

    def tolerated(self, tolerations: tuple[Toleration, ...]) -> Mask:
        """The nodes whose taints are all tolerated."""
        key = ("tolerated", tolerations)
        if key not in self._masks:
            found = [all(t.is_tolerated(tolerations) for t in node.taints) for node in self.nodes]
            self._masks[key] = np.array(found, dtype=bool)
        return self._masks[key]

    def allocatable(self, resource: str) -> Floats:
        """By node: how much of a resource it offers."""
        if resource not in self._allocatable:
            amounts = [node.allocatable.get(resource, 0.0) for node in self.nodes]
            self._allocatable[resource] = np.array(amounts, dtype=float)
        return self._allocatable[resource]

    def domains(self, label: str) -> Ints:
        """A number for each value of a node label; -1 on nodes without the label."""
        return self._numbered(label)[0]

    def _numbered(self, label: str) -> tuple[Ints, dict[str, int]]:
        if label not in self._domains:
            numbers: dict[str, int] = {}
            values = (node.labels.get(label) for node in self.nodes)
            found = [-1 if v is None else numbers.setdefault(v, len(numbers)) for v in values]
            self._domains[label] = np.array(found, dtype=np.intp), numbers
        return self._domains[label]


def _satisfied(requirement: Requirement, numbers: Mapping[str, int]) -> Mask:
    """By the number of a label's value, and last for its absence: whether the requirement holds."""
    key, operator, values = requirement
    if operator not in ("In", "NotIn"):
        found = [requirement.matches({key: value}) for value in numbers]
        return np.array([*found, requirement.matches({})], dtype=bool)
    listed = np.zeros(len(numbers) + 1, dtype=bool)
    listed[[numbers[value] for value in values if value in numbers]] = True
    return listed if operator == "In" else ~listed
