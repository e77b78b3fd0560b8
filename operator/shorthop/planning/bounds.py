"""The least latency that one device could get on an SLA's path, whatever the others need."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from shorthop.api import DEVICES
from shorthop.model import Floats, Ints
from shorthop.model.app import App, Sla
from shorthop.model.topology import Topology
from shorthop.rules.latency import hop_ms

_MIN_NODES = 100
_MAX_NODES = 1500
_CELLS = 20_000_000


class Best(NamedTuple):
    """A lower bound, and the nodes that give it, by component in the order of the path."""

    latency_ms: float
    nodes: dict[str, int]


class PathBound:
    """A shortest path through the nodes that each component may use.

    It lets a component that is visited twice be in two places, so it never overestimates. Of more
    than 1,500 nodes, or fewer for an app with many hops, it weighs those nearest to the device.
    """

    def __init__(self, topology: Topology, app: App, sla: Sla, options: Mapping[str, Ints]) -> None:
        self._topology, self._app, self._sla = topology, app, sla
        self._options = {stop: options[stop] for stop in sla.path if stop != DEVICES}
        self._widest = max(len(nodes) for nodes in self._options.values())
        stops = sum(len(each.path) for each in app.placed_slas)
        self._most = min(max(math.isqrt(_CELLS // stops), _MIN_NODES), _MAX_NODES)
        self._hops: dict[object, Floats] = {}

    def suspects(self, devices: Ints) -> list[int]:
        """As many devices as are quick to work out, those farthest from any option first."""
        if DEVICES not in self._sla.path:
            return [0]
        hop = next(hop for hop in self._app.hops(self._sla) if DEVICES in hop[:2])
        nodes = self._options[hop.target if hop.source == DEVICES else hop.source]
        nodes = nodes[np.unique(self._topology.site[nodes], return_index=True)[1]]
        nearest = [
            self._topology.device_ms(self._app, chunk[:, None], nodes).min(axis=1)
            for chunk in np.array_split(devices, 1 + len(devices) * len(nodes) // 1_000_000)
        ]
        order = np.argsort(-np.concatenate(nearest), kind="stable")
        affordable = _CELLS // (min(self._widest, self._most) ** 2 * len(self._sla.path) + 50_000)
        return [int(device) for device in devices[order[: max(affordable, 2)]]]

    def best(self, device: int) -> Best:
        topology, app, path = self._topology, self._app, self._sla.path
        ends = {DEVICES: np.array([device]), **self._options}
        if self._widest > self._most:
            self._hops.clear()
            for stop, nodes in self._options.items():
                near = topology.device_ms(app, device, nodes) if DEVICES in path else nodes
                ends[stop] = nodes[np.argsort(near, kind="stable")[: self._most]]

        def processing_ms(position: int) -> Floats:
            stop = path[position]
            if stop == DEVICES or stop in path[:position]:
                return np.zeros(len(ends[stop]))
            return np.asarray(app.components[stop].processing_ms / topology.speed[ends[stop]])

        cost, trail = processing_ms(0), []
        for position, hop in enumerate(app.hops(self._sla), start=1):
            sources, targets = ends[hop.source], ends[hop.target]
            key = (hop.data_bytes, sources.tobytes(), targets.tobytes())
            if DEVICES in hop[:2]:
                matrix = hop_ms(topology, app, hop, sources[:, None], targets)
            elif (known := self._hops.get(key)) is None:
                matrix = self._hops[key] = hop_ms(topology, app, hop, sources[:, None], targets)
            else:
                matrix = known
            through = cost[:, None] + matrix
            trail.append(through.argmin(axis=0))
            cost = through.min(axis=0) + processing_ms(position)
        picks = [int(cost.argmin())]
        for before in reversed(trail):
            picks.insert(0, int(before[picks[0]]))
        chosen: dict[str, int] = {}
        for stop, pick in zip(path, picks, strict=True):
            if stop != DEVICES:
                chosen.setdefault(stop, int(ends[stop][pick]))
        return Best(float(cost.min()) + self._sla.overhead_ms, chosen)
