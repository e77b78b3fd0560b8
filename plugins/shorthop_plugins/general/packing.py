"""Bin packing: room that no set of the waiting pods can fill is lost, and only so much may be.

It follows Shaw, "A Constraint for Bin Packing", but tries every set, as the pods are few.
"""

from functools import cache

import numpy as np

from shorthop.plugin import UNPLACED, Floats, Ints, Mask, Reason
from shorthop_plugins.general.errors import DeadEndError
from shorthop_plugins.general.frame import Frame

_MOST_PODS = 12
_MOST_CELLS = 100_000
"""Sets of pods times nodes."""
_ROUNDING = 1e-9


@cache
def _members(pods: int) -> Floats:
    """By set and pod: 1 if it is in the set, whose number has the same bits."""
    return np.asarray(np.arange(2**pods)[:, None] >> np.arange(pods) & 1, dtype=float)


def enforce_packing(frame: Frame) -> None:
    """The pods that are sure to come must fit into the nodes that they can reach."""
    draft, task = frame.draft, frame.draft.task
    waiting = np.flatnonzero((frame.node == UNPLACED) & task.pays_per_slot[frame.part])
    if not len(waiting):
        return
    demand = task.demand[frame.part[waiting]] * frame.size[waiting, None]
    domains, total = frame.domains[waiting], demand.sum(axis=0)
    wanted = domains.T @ demand
    usable = np.minimum(wanted, draft.free)
    slack = usable.sum(axis=0) - total * (1 - _ROUNDING)
    contested = np.flatnonzero((wanted > draft.free).any(axis=1))
    may_lose = np.minimum(usable[contested], demand.max(axis=0)).sum(axis=0)
    if (
        (slack >= 0).all()
        and (may_lose > slack).any()
        and len(waiting) <= _MOST_PODS
        and len(contested) << len(waiting) <= _MOST_CELLS
        and (frame.size[waiting] == 1).all()  # A larger row might be split over nodes.
    ):
        sums = _members(len(waiting)) @ demand
        fitting = _fitting(domains[:, contested], sums, draft.free[contested])
        viable = fitting
        for resource in np.flatnonzero(may_lose > slack).tolist():
            fills = fitting * sums[:, resource]
            fullest = fills.max(axis=1, keepdims=True)
            slack[resource] -= usable[contested, resource].sum() - fullest.sum()
            viable = viable & (fills >= fullest - slack[resource])
        _keep_viable(frame, waiting, contested, viable)
    if (slack < 0).any() or not frame.domains[waiting].any(axis=1).all():
        scarcest = (slack / np.maximum(total, _ROUNDING) + (total == 0)).argmin()
        largest = task.parts[frame.part[waiting[demand[:, scarcest].argmax()]]]
        raise DeadEndError(Reason.INSUFFICIENT_RESOURCES, largest.name, (largest.index,))


def _fitting(domains: Mask, sums: Floats, free: Floats) -> Mask:
    """By node and set of pods: whether they could all go there."""
    barred = (1 << np.arange(len(domains))) @ ~domains
    fitting = (barred[:, None] & np.arange(len(sums))) == 0
    for resource in np.flatnonzero(sums[-1] > free.min(axis=0)).tolist():
        fitting &= sums[:, resource] <= free[:, resource, None] * (1 + _ROUNDING)
    return np.asarray(fitting)


def _keep_viable(frame: Frame, waiting: Ints, nodes: Ints, viable: Mask) -> None:
    """A node takes no pod that is in none of its viable sets, and each that is in all of them."""
    counts = np.zeros((len(waiting), len(nodes)), dtype=np.intp)
    for node, sets in enumerate(viable):
        counts[:, node] = _members(len(waiting))[sets].sum(axis=0)
    frame.domains[np.ix_(waiting, nodes)] &= counts > 0
    for pod, node in np.argwhere(counts == viable.sum(axis=1)).tolist():
        frame.domains[waiting[pod]] &= np.arange(frame.domains.shape[1]) == nodes[node]
