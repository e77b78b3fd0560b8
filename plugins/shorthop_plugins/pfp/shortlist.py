"""Of a site with many nodes, the few that a batch could want."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from shorthop.plugin import App, Component, Ints, Ledger

_MANY_NODES = 12
_MANY_BERTHS = 256
_SPARE = 2


def shortlists(
    ledger: Ledger,
    apps: Sequence[App],
    visits: Sequence[Counter[int]],
    nodes: Mapping[int, Sequence[int]],
) -> dict[int, list[int]]:
    """By site, where it is fewer than `nodes`. `visits` is by app: the devices that pass a site.

    The work for a chain grows with the square of the nodes on its way, and most nodes of a large
    site are alike.
    """
    pods: Counter[int] = Counter()
    for app, passing in zip(apps, visits, strict=True):
        for site in passing:
            if len(nodes.get(site, ())) > _MANY_NODES:
                pods[site] += passing[site] * len(app.components)
    kept = {site: set[int]() for site in pods if pods[site] * len(nodes[site]) > _MANY_BERTHS}
    seen = set()
    for app, passing in zip(apps, visits, strict=True):
        sites = passing.keys() & kept.keys()
        for component in app.components.values() if sites else ():
            kind = kind_of(ledger, app, component)
            for site in sites:
                if (kind, site) not in seen:
                    seen.add((kind, site))
                    here = np.array(nodes[site], dtype=np.intp)
                    kept[site].update(_enough(ledger, app, component, here, pods[site]))
    return {site: sorted(own) for site, own in kept.items() if len(own) < len(nodes[site])}


def kind_of(ledger: Ledger, app: App, component: Component) -> object:
    """Equal for components whose pods go on the same nodes, and take the same there."""
    pod = component.pod
    if ledger.existing(app, component) or ledger.minds_neighbours([pod]):
        return app.key, component.name
    choices = tuple(choice.terms for choice in ledger.choices(app, component))
    return *pod.requests.items(), pod.images, choices, pod.tolerations, app.avoid


def open_room(ledger: Ledger, app: App, component: Component) -> Ints:
    """By node: how many new pods of the component it takes."""
    room, pod = ledger.room(app, component), component.pod
    for node, count in ledger.existing(app, component).items():
        room[node] -= count
    if pod.affinity and (neighbours := ledger.neighbours([pod])):
        room *= neighbours.allowed(pod)
    return room


def _enough(ledger: Ledger, app: App, component: Component, nodes: Ints, pods: int) -> list[int]:
    """Nodes for so many pods: once those that hold the images first, and once the fastest."""
    chosen = list(ledger.existing(app, component).keys() & set(nodes.tolist()))
    room = np.minimum(open_room(ledger, app, component), ledger.devices_free)
    nodes = nodes[room[nodes] >= 1]
    room = np.minimum(room[nodes], 1 if component.pod.anti_affinity else pods)
    lacking = sum((~ledger.holding(i)[nodes] for i in component.pod.images), np.zeros(len(nodes)))
    slowness = -ledger.topology.speed[nodes]
    for order in (np.lexsort((slowness, -room, lacking)), np.lexsort((lacking, -room, slowness))):
        count = int(np.searchsorted(room[order].cumsum(), pods)) + 1 + _SPARE
        chosen += nodes[order[:count]].tolist()
    return chosen
