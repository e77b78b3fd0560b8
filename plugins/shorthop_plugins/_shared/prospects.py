"""What a half-made placement of Fixed components leaves open to its next pod."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from shorthop.plugin import (
    DEVICES,
    TOLERANCE_MS,
    UNPLACED,
    App,
    Component,
    Floats,
    Ints,
    Ledger,
    Sla,
    hop_ms,
)

_SAMPLE = 64


class Prospects:
    """Judges every node at once by SLAs, host ports, affinity and spread, for a search to prune."""

    def __init__(self, ledger: Ledger, app: App) -> None:
        self._ledger, self._app = ledger, app
        self._nodes = np.arange(len(ledger.topology.nodes))
        self._pods = [component.pod for component in app.placed_components]
        self._minds_neighbours = ledger.minds_neighbours(self._pods)

    def strain(self, placed: Mapping[str, Ints], component: Component) -> Floats:
        """By node, for one more replica. `placed` has UNPLACED for it and for others to come.

        Infinite where no completion could pass `verify`. Otherwise the largest share of an SLA
        that is used up, plus 1 where affinity or spread is not satisfied yet.
        """
        strain = np.zeros(len(self._nodes))
        for sla in self._app.placed_slas:
            if len(strain) and component.name in sla.path and self._is_taken(sla):
                least_ms = self._least_ms(sla, placed, component.name)
                share = np.minimum(least_ms / (sla.max_ms + TOLERANCE_MS), 0.999)
                share[least_ms > sla.max_ms + TOLERANCE_MS] = np.inf
                strain = np.maximum(strain, share)
        return strain + self._friction(placed, component) if self._minds_neighbours else strain

    def _is_taken(self, sla: Sla) -> bool:
        app = self._app
        return all(app.devices if s == DEVICES else app.components[s].replicas for s in sla.path)

    @cached_property
    def _devices(self) -> Ints:
        """All the devices or, of many, those that are the furthest from some site."""
        devices, topology = np.arange(len(self._app.devices)), self._ledger.topology
        if len(devices) <= _SAMPLE:
            return devices
        nodes = np.unique(topology.site, return_index=True)[1]
        nodes = nodes[:: 1 + (len(nodes) - 1) // _SAMPLE]
        return np.unique([topology.device_ms(self._app, devices, n).argmax() for n in nodes])

    def _least_ms(self, sla: Sla, placed: Mapping[str, Ints], name: str) -> Floats:
        """The path's time over the hops whose ends are known, for a few choices of replicas."""
        app, topology = self._app, self._ledger.topology
        others = [stop for stop in dict.fromkeys(sla.path) if stop not in (DEVICES, name)]
        hosts = {stop: np.unique(placed[stop][placed[stop] != UNPLACED]) for stop in others}
        worst_ms = np.zeros(len(self._nodes))
        for turn in range(max([1, *map(len, hosts.values())])):
            ends = {s: nodes[[turn % len(nodes)]] for s, nodes in hosts.items() if len(nodes)}
            ends[name] = self._nodes
            total_ms = np.full((1, len(self._nodes)), sla.overhead_ms)
            for stop in (name, *others):
                speed = topology.speed[ends[stop]] if stop in ends else topology.speed.max()
                total_ms += app.components[stop].processing_ms / speed
            if DEVICES in sla.path:
                ends[DEVICES] = self._devices[:, None]
            for hop in app.hops(sla):
                if hop.source in ends and hop.target in ends:
                    between = ends[hop.source], ends[hop.target]
                    total_ms = total_ms + hop_ms(topology, app, hop, *between)
            worst_ms = np.maximum(worst_ms, total_ms.max(axis=0))
        return worst_ms

    def _friction(self, placed: Mapping[str, Ints], component: Component) -> Floats:
        ledger, app = self._ledger, self._app
        neighbours = ledger.neighbours(self._pods)
        assert neighbours
        waiting: list[int] = []
        for other in app.placed_components:
            wanted = Counter(node for node in placed[other.name].tolist() if node != UNPLACED)
            existing = Counter(ledger.existing(app, other))
            for node in (wanted - existing).elements():
                neighbours.add(node, other.pod)
            if other is component:
                waiting = list(existing - wanted)
        friction = np.where(neighbours.allowed(component.pod), 0.0, 1.0)
        friction[~neighbours.allowed(replace(component.pod, affinity=(), spread=()))] = np.inf
        friction[waiting] = 0.0  # A pod that is already there is not scheduled again.
        return friction
