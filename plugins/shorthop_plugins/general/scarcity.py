"""What room is worth when it is scarce: the last objective under the option `spare`."""

import numpy as np

from shorthop.plugin import DEVICES, UNPLACED, Floats, Mask, Reason
from shorthop_plugins.general.draft import Draft
from shorthop_plugins.general.errors import DeadEndError
from shorthop_plugins.general.frame import Frame
from shorthop_plugins.general.task import Part, Task

_FEWEST_DEVICES = 10
"""With fewer devices beside the app's own, there is no demand to speak of."""
_SCARCE_SHARE = 0.5
_SOON_SCARCE_SHARE = 0.2
"""The share in use from which room counts as scarce if the other devices look set to fill it."""
_REACH = 0.25
"""A site's devices want a node less by a factor of e for each such share of the SLA away."""
_BUSIEST_SITES = 256
_HEAVY_TRAFFIC = 0.25
"""Traffic is heavy if its share of a link is over this times the pods' share of a node."""
_CRUMB = 0.7
"""Free room of less than about this share of a typical pod is worth little."""


class Prices:
    """A node's free room is worth its price, less for a remainder that few pods would fit into."""

    def __init__(self, task: Task, resource: int, by_node: Floats) -> None:
        self._task, self._resource, self._by_node = task, resource, by_node
        self._demand = task.demand[:, resource]
        self._crumb = _CRUMB * float(self._demand[self._demand > 0].mean())
        self._on_demand = np.array([part.on_demand for part in task.parts])
        self._at_first = float(self._worth(task.free[:, resource]).sum())

    def of_draft(self, draft: Draft) -> float:
        """The worth of the room that it takes."""
        return self._at_first - float(self._worth(draft.free[:, self._resource]).sum())

    def of_next(self, draft: Draft, part: Part) -> Floats:
        """By node: what one more instance would add."""
        return np.asarray(self._of_each(draft)[part.index])

    def enforce(self, frame: Frame, cap: float) -> None:
        """Drop what looks too dear. Pods that share a node can cost less, so it proves nothing."""
        if cap == np.inf:
            return
        waiting = np.flatnonzero((frame.node == UNPLACED) & ~self._on_demand[frame.part])
        each = self._of_each(frame.draft)[frame.part[waiting]] * frame.size[waiting, None]
        least = each.min(axis=1, where=frame.domains[waiting], initial=np.inf)
        if (slack := cap - self.of_draft(frame.draft) - least.sum()) < 0:
            raise DeadEndError(Reason.NO_PLACEMENT_FOUND, self._task.app.key.name)
        frame.domains[waiting] &= each <= least[:, None] + slack

    def _of_each(self, draft: Draft) -> Floats:
        free = draft.free[:, self._resource]
        added = self._worth(free) - self._worth(np.maximum(free - self._demand[:, None], 0))
        return np.where(draft.pods < self._task.credit, 0.0, added)

    def _worth(self, free: Floats) -> Floats:
        crumbs = free / self._crumb
        return np.asarray(self._by_node * crumbs * -np.expm1(-crumbs))


def _within_reach(task: Task) -> Mask:
    """The topology's nodes that the app's devices could use, be they full or not."""
    topology = task.topology
    near = np.any([task.ledger.eligible(task.app, part.component) for part in task.parts], axis=0)
    ends = [
        (sla, sum(DEVICES in hop for hop in task.app.hops(sla))) for sla in task.app.placed_slas
    ]
    if task.app.devices and (radii_ms := [sla.max_ms / hops for sla, hops in ends if hops]):
        time_ms = task.cohorts.latency_ms(np.arange(len(topology.network.sites)), 0.0)
        by_site = time_ms.min(axis=0) if task.followers else time_ms.max(axis=0)
        near &= by_site[topology.site] <= max(radii_ms)
    return np.asarray(near)


def _pressure(task: Task, free: Floats) -> Floats:
    """By node: the devices that want it, per unit of the free room that they have in reach."""
    topology, devices = task.topology, task.ledger.device_sites
    homes = np.argsort(-devices, kind="stable")[: min(_BUSIEST_SITES, np.count_nonzero(devices))]
    sites = np.arange(len(devices))
    reach_ms = max(_REACH * min(sla.max_ms for sla in task.app.placed_slas), 1e-3)
    wish = np.exp(-topology.network.latency_ms(homes[:, None], sites) / reach_ms)
    room = np.bincount(topology.site, free + free.mean() / 10, len(sites))
    by_site = (devices[homes] / np.maximum(wish @ room, 1e-9)) @ wish
    pressure = by_site[topology.site[task.nodes]]
    return np.asarray(0.01 + pressure / max(pressure.mean(), 1e-300))


def _link_share(task: Task) -> float:
    """All of the app's traffic, as a share of a typical link."""
    app, bandwidth_bps = task.app, task.topology.network.bandwidth_bps
    flows = app.placed_flows
    bps = sum(flow.bandwidth_bps * (len(app.devices) if flow.per_device else 1) for flow in flows)
    return bps / max(float(np.median(bandwidth_bps)), 1.0) if len(bandwidth_bps) else 0.0


def prices_if_scarce(task: Task) -> Prices | None:
    """Prices for the resource that the app strains most.

    None while there is plenty of it, or if going further would cost more in links than it spares.
    """
    app, ledger = task.app, task.ledger
    devices = float(ledger.device_sites.sum())
    if not app.placed_slas or devices - len(app.devices) < _FEWEST_DEVICES:
        return None
    near = _within_reach(task)
    pods = np.array([1 if p.on_demand else app.slots(p.component) for p in task.parts])
    asked = pods @ task.demand
    capacity, free = ledger.capacity[:, task.resources], ledger.free[:, task.resources]
    counted = np.isfinite(capacity).all(axis=0) & (capacity[near].sum(axis=0) > 0)
    if not len(columns := np.flatnonzero(counted)):
        return None
    left = free[near][:, columns].sum(axis=0) - asked[columns]
    shares = 1 - left / capacity[near][:, columns].sum(axis=0)
    resource, share = int(columns[shares.argmax()]), shares.max()
    forecast = asked[resource] * devices / max(1, len(app.devices)) / capacity[:, resource].sum()
    if share < (_SOON_SCARCE_SHARE if forecast >= _SCARCE_SHARE else _SCARCE_SHARE):
        return None
    if _link_share(task) > _HEAVY_TRAFFIC * asked[resource] / np.median(capacity[near, resource]):
        return None
    return Prices(task, resource, _pressure(task, free[:, resource]))
