"""The few nodes of a large cluster that an app is likely to want, so that they are tried first."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from shorthop.plugin import App, Component, Floats, Ledger, Mask, Scale
from shorthop_plugins.general.cohorts import Cohorts

_FEWEST_NODES = 128
"""A smaller cluster is searched whole."""
_MOST_COHORTS = 32
_CENTRAL_NODES = 32
_NODES_PER_COHORT = 8
_ROOM = 3
"""The central nodes have at least so many times the room that the app needs."""


def vicinity(
    ledger: Ledger, app: App, components: Sequence[Component], is_open: Mask, cohorts: Cohorts
) -> Mask | None:
    """By node of the topology, as `is_open` is for each component. None if they are not few."""
    topology, open_nodes = ledger.topology, int(is_open.any(axis=0).sum())
    has_followers = any(component.follows_devices for component in components)
    is_spread = has_followers and len(cohorts) > _MOST_COHORTS
    if open_nodes < _FEWEST_NODES or not app.placed_slas or is_spread:
        return None
    needed = np.sum([_pods(app, c) * ledger.demand(c.pod) for c in components], axis=0)
    room = (ledger.free[:, needed > 0] / needed[needed > 0]).min(axis=1, initial=math.inf)
    sites = np.arange(len(topology.network.sites))
    if app.devices:
        time_ms = cohorts.latency_ms(sites, 0.0)
    else:
        choosiest = is_open[is_open.sum(axis=1).argmin()]
        time_ms = topology.network.latency_ms(topology.site[(room * choosiest).argmax()], sites)[
            None
        ]
    central_ms = time_ms.max(axis=0)[topology.site]

    near = np.zeros(len(room), dtype=bool)
    for allowed, slowness_ms in _kinds(components, is_open, topology.speed):
        nodes = np.flatnonzero(allowed)
        nodes = nodes[np.argsort(-room[nodes], kind="stable")]
        order = nodes[np.argsort((central_ms + slowness_ms)[nodes], kind="stable")]
        enough = int(np.searchsorted(np.cumsum(room[order]), _ROOM)) + 1
        near[order[: max(enough, _CENTRAL_NODES)]] = True
        if has_followers:
            own_ms = time_ms[:, topology.site[nodes]] + slowness_ms[nodes]
            near[nodes[np.argsort(own_ms, kind="stable")[:, :_NODES_PER_COHORT]]] = True
    return near if near.sum() <= open_nodes / 2 else None


def _pods(app: App, component: Component) -> int:
    if component.scale != Scale.ON_DEMAND:
        return app.slots(component)
    return math.ceil(len(app.devices) / (component.max_devices or len(app.devices)))


def _kinds(
    components: Sequence[Component], is_open: Mask, speed: Floats
) -> Iterator[tuple[Mask, Floats]]:
    """For components that differ in this, by node: if it is open, and half the processing time.

    Half, as it is weighed against one way of a round trip.
    """
    speeds_differ = speed.min() < speed.max()
    kinds = {
        (allowed.tobytes(), component.processing_ms * speeds_differ): allowed
        for component, allowed in zip(components, is_open, strict=True)
    }
    for (_, processing_ms), allowed in kinds.items():
        yield allowed, processing_ms / speed / 2
