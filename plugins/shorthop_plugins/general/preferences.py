"""What decides between nodes that the objectives rate alike."""

from collections.abc import Iterable
from functools import reduce

import numpy as np

from shorthop.plugin import UNPLACED, Floats, Ints, Mask
from shorthop_plugins.general.draft import Draft
from shorthop_plugins.general.task import Part

_UNKNOWN_MS = 1e6
_SAMPLED_SITES = 16


def pick(allowed: Mask, keys: Iterable[Floats | Ints | Mask]) -> int:
    """The allowed node that is least by the keys, in their order; UNPLACED if there is none."""
    nodes = np.flatnonzero(allowed)
    for key in keys:
        if len(nodes) <= 1:
            break
        values = key[nodes]
        nodes = nodes[values <= values.min() + 1e-9]
    return int(nodes[0]) if len(nodes) else UNPLACED


def fullness(draft: Draft) -> Floats:
    """By node: the share that is taken of its most used resource."""
    return np.asarray(1 - reduce(np.minimum, draft.free.T / draft.task.capacity))


def distance_ms(draft: Draft, nodes: Ints) -> Floats:
    """By node: the mean latency from the sites of these nodes, and none within a site."""
    distances = draft.task.distances
    sites = np.unique(distances.site[nodes[nodes != UNPLACED]])
    if not len(sites):
        return np.zeros(len(distances.site))
    sites = sites[:: 1 + len(sites) // _SAMPLED_SITES]
    time_ms = np.minimum(distances.hops().from_sites(sites), _UNKNOWN_MS)
    time_ms[np.arange(len(sites)), sites] = 0.0
    return distances.to_nodes(time_ms.mean(axis=0))


def remoteness_ms(draft: Draft, part: Part, rows: Ints | None = None) -> Floats:
    """By node: how far it is from all that the part talks to. With `rows`, for each of them."""
    task, distances = draft.task, draft.task.distances
    total = np.zeros((1, len(task.nodes)))
    for other in part.talkers:
        nodes = draft.nodes[other]
        if rows is not None and task.parts[other].follows and (nodes[rows] != UNPLACED).all():
            total = total + np.minimum(distances.hops().from_nodes(nodes[rows]), _UNKNOWN_MS)
        else:
            total = total + distance_ms(draft, nodes)
    if part.faces_devices:
        time_ms = np.minimum(distances.device_ms(), _UNKNOWN_MS)
        if rows is None:
            by_site = np.average(time_ms, axis=0, weights=task.cohorts.size)
        else:
            # Twice, so that of all the nodes along the way the device's own comes first.
            by_site = 2 * time_ms[draft.cohort[rows]]
        total = total + distances.to_nodes(by_site)
    return total


class Company:
    """Where pod affinity and spread let a draft's next pod go, given its new pods so far."""

    def __init__(self, draft: Draft) -> None:
        self._draft, task = draft, draft.task
        pods = [part.component.pod for part in task.parts]
        self._neighbours = task.ledger.neighbours(pods) if task.fussy else None
        self._counted = task.credit.copy() if task.fussy else task.credit

    def allowed(self, part: Part) -> Mask:
        draft, task = self._draft, self._draft.task
        if not self._neighbours:
            return np.ones(len(task.nodes), dtype=bool)
        for index, node in np.argwhere(draft.pods > self._counted).tolist():
            for _ in range(draft.pods[index, node] - self._counted[index, node]):
                self._neighbours.add(int(task.nodes[node]), task.parts[index].component.pod)
            self._counted[index, node] = draft.pods[index, node]
        pods = draft.pods[part.index]
        needs_no_pod = (pods < task.credit[part.index]) | (part.on_demand & (pods > 0))
        return np.asarray(self._neighbours.allowed(part.component.pod)[task.nodes] | needs_no_pod)
