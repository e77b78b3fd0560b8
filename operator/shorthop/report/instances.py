"""An app's instances, each with its site and the devices that it serves."""

from typing import NamedTuple

from shorthop.model.topology import Topology
from shorthop.planning.outcome import Outcome
from shorthop.report.planned import layout


class Placed(NamedTuple):
    name: str
    component: str
    node: str
    site: str
    """Empty if the node is gone."""
    devices: list[str]


def site_of(topology: Topology, node: int | None) -> str:
    return "" if node is None else topology.network.sites[topology.site[node]].name


def placed(topology: Topology, outcome: Outcome) -> list[Placed]:
    held = layout(outcome)
    found = [
        Placed(*instance, site_of(topology, topology.node_index.get(instance.node)), [])
        for instance in held.instances
    ]
    for column in held.serving.values():
        for device, index in zip(held.devices, column, strict=True):
            found[index].devices.append(device)
    return found
