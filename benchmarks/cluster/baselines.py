"""An app as plain pods, with as much of its SLAs as kube-scheduler can be told."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shorthop.api import DEVICES
from shorthop.api import labels as label
from shorthop.model import Floats, Ints, Json
from shorthop.model.app import App, Component, Sla
from shorthop.model.pod_shape import REQUIRED
from shorthop.model.topology import Topology
from shorthop.rules.latency import TOLERANCE_MS
from shorthop.synthetic import ZONE

_PREFERRED = "preferredDuringSchedulingIgnoredDuringExecution"
_TOGETHER = "together"


class Baseline(NamedTuple):
    """One way to ask kube-scheduler."""

    pod_affinity: str
    """"preferred" or "required", each with node affinity; or "" for no hints at all."""
    replica_per_site: bool = False
    """An OnDemand component gets a replica for each site with devices, instead of one in all."""

    def __str__(self) -> str:
        hints = f"pod affinity {self.pod_affinity}" if self.pod_affinity else "as it comes"
        return f"kube-scheduler, {hints}" + ", a replica a site" * self.replica_per_site


def baselines(has_on_demand: bool) -> list[Baseline]:
    counts = (False, True) if has_on_demand else (False,)
    return [Baseline(way, per_site) for per_site in counts for way in ("", "preferred", "required")]


def pods_of(topology: Topology, app: App, baseline: Baseline) -> list[Json]:
    """The app's pods, the largest first, as that packs best.

    A site's own replica belongs near its devices, so pod affinity does not pull at it.
    """
    one_way_ms = device_node_ms(topology, app)
    everyone = np.arange(len(app.devices))
    homes = one_way_ms.argmin(axis=1)
    pods = []
    for component in sorted(app.placed_components, key=lambda c: -c.pod.requests["cpu"]):
        is_local = component.follows_devices and baseline.replica_per_site
        groups = [everyone[homes == home] for home in np.unique(homes)] if is_local else [everyone]
        for index, devices in enumerate(groups):
            labels = {label.APP: app.key.name, label.COMPONENT: component.name}
            labels |= {} if is_local else {_TOGETHER: app.key.name}
            spec = copy.deepcopy(component.template["spec"])
            if baseline.pod_affinity:
                round_trip_ms = 2 * one_way_ms[devices].max(axis=0)
                spec["affinity"] = {"nodeAffinity": _near(topology, app, component, round_trip_ms)}
                if not is_local:
                    spec["affinity"]["podAffinity"] = _together(app, baseline.pod_affinity)
            metadata = {"name": f"{app.key.name}-{component.name}-{index}", "labels": labels}
            pods.append({"apiVersion": "v1", "kind": "Pod", "metadata": metadata, "spec": spec})
    return pods


def device_node_ms(topology: Topology, app: App) -> Floats:
    """One way, by device and node."""
    devices, nodes = np.arange(len(app.devices)), np.arange(len(topology.nodes))
    return topology.device_ms(app, devices[:, None], nodes)


def nearest_replicas(topology: Topology, app: App, replicas: list[int]) -> Ints:
    """For each device, the nearest of these nodes."""
    nodes: Ints = np.array(replicas)[device_node_ms(topology, app)[:, replicas].argmin(axis=1)]
    return nodes


def in_reach(round_trip_ms: Floats, slas: Sequence[Sla]) -> Ints:
    """The nodes that could meet these SLAs.

    Every SLA here is a round trip from the devices, so none is shorter than the way there and back.
    """
    assert all(sla.path[0] == sla.path[-1] == DEVICES for sla in slas)
    return np.flatnonzero(round_trip_ms <= min(sla.max_ms for sla in slas) + TOLERANCE_MS)


def _near(topology: Topology, app: App, component: Component, round_trip_ms: Floats) -> Json:
    """Require a site that could meet the SLAs, and prefer the nearer with weights of 100 to 1."""
    nodes = in_reach(round_trip_ms, [sla for sla in app.slas if component.name in sla.path])
    farther_ms = round_trip_ms[nodes] - round_trip_ms[nodes].min()
    weights = np.rint(100 - 99 * farther_ms / (farther_ms.max() or 1)).astype(int).tolist()
    sites = [topology.network.sites[topology.site[node]].name for node in nodes]

    def within(names: list[str]) -> Json:
        return {"matchExpressions": [{"key": ZONE, "operator": "In", "values": names}]}

    return {
        REQUIRED: {"nodeSelectorTerms": [within(sites)]},
        _PREFERRED: [
            {"weight": weight, "preference": within([site])}
            for site, weight in zip(sites, weights, strict=True)
        ],
    }


def _together(app: App, strength: str) -> Json:
    term = {"labelSelector": {"matchLabels": {_TOGETHER: app.key.name}}, "topologyKey": ZONE}
    if strength == "required":
        return {REQUIRED: [term]}
    return {_PREFERRED: [{"weight": 100, "podAffinityTerm": term}]}
