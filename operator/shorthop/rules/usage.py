"""Everything about a placement that does not depend on what else is in the cluster."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from shorthop.model.app import App
from shorthop.model.topology import Topology
from shorthop.rules.latency import SlaResult, sla_result
from shorthop.rules.placement import Nodes, Placement, as_nodes, instance_counts
from shorthop.rules.traffic import device_loads, link_loads


@dataclass(frozen=True, eq=False)
class Usage:
    """What one app uses under one placement, and the latencies that it gets."""

    topology: Topology
    app: App
    nodes: Nodes

    @classmethod
    def of(cls, topology: Topology, app: App, placement: Placement) -> "Usage":
        """Raises ValueError if the placement has the wrong shape."""
        return cls(topology, app, as_nodes(app, placement, len(topology.nodes)))

    @cached_property
    def pods(self) -> Mapping[str, Mapping[int, int]]:
        """By component, then by node: the number of instances."""
        return {c.name: instance_counts(c, self.nodes[c.name]) for c in self.app.placed_components}

    @cached_property
    def link_bps(self) -> Mapping[int, float]:
        """By link: the bandwidth reserved."""
        return link_loads(self.topology, self.app, self.nodes)

    @cached_property
    def devices(self) -> Mapping[int, int]:
        """By node: the number of devices that count towards its `max-devices`."""
        return device_loads(self.app, self.nodes)

    @cached_property
    def slas(self) -> tuple[SlaResult, ...]:
        """The latencies of `app.placed_slas`."""
        app = self.app
        return tuple(sla_result(self.topology, app, sla, self.nodes) for sla in app.placed_slas)
