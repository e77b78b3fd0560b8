"""The bookkeeping of a ledger: what each app holds, and what that leaves on nodes and links."""

import copy
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from shorthop.model import Floats, Ints
from shorthop.model.app import App, Key
from shorthop.model.pod_shape import PodShape
from shorthop.model.resources import CPU, MEMORY, PODS
from shorthop.model.selectors import NodeChoice
from shorthop.model.snapshot import Snapshot
from shorthop.rules.census import Group, take_census
from shorthop.rules.neighbours import Resident
from shorthop.rules.occupants import Occupants, known_images, residents_of
from shorthop.rules.placement import Placement
from shorthop.rules.usage import Usage

_MOST_CAPACITIES = 100
"""No charge counts for more than so many times the capacity. An edited app is admitted unchecked,
and in floating point, taking and giving back 1e30 would wipe out what others hold."""


class Claim(NamedTuple):
    """One app's use of one group of pods."""

    shape: PodShape
    column: Ints
    pods: Mapping[int, int]
    within: tuple[NodeChoice, ...]


class _Holding(NamedTuple):
    groups: tuple[Group, ...]
    link_bps: Mapping[int, float]
    devices: Mapping[int, int]


def within(app: App) -> tuple[NodeChoice, ...]:
    """The app's `nodes`."""
    return NodeChoice.labelled(f"spec.nodes of app {app.key.name}", app.nodes)


class Books:
    """The part of a `Ledger` that changes."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.topology = topology = snapshot.topology
        asked: set[str] = set()
        for app in snapshot.apps:
            asked.update(*(component.pod.requests for component in app.components.values()))
        self.resources = (CPU, MEMORY, PODS, *sorted(asked - {CPU, MEMORY, PODS}))
        """The columns of `capacity`, `free` and `demand`. CPU is in millicores."""
        self.capacity: Floats = np.stack([topology.allocatable(r) for r in self.resources], axis=1)
        """By node and resource. Infinite for a bandwidth that the node does not declare."""
        self.balance: Floats = self.capacity.copy()
        """Like `free`, but negative where a node is overcommitted."""
        self.link_free_bps: Floats = topology.network.bandwidth_bps.copy()
        """By link. Negative if a link has become narrower than what is reserved on it."""
        self.devices_free: Floats = np.array([node.max_devices for node in topology.nodes], float)
        """By node: how many more devices it may serve."""
        self.device_sites = snapshot.device_sites
        """By site: how many devices of any app are attached there, or have it nearest."""

        census = take_census(snapshot)
        self._namespaces = snapshot.namespaces
        self._pods = Occupants(census.running, known_images(snapshot))
        self._outdated = dict(census.outdated)
        self._claims: dict[Group, dict[Key, Claim]] = {}
        self._holdings: dict[Key, _Holding] = {}
        self.occupy(census.foreign)
        self._charge([pod for pods in census.running.values() for pod in residents_of(pods)], 1)

    @property
    def free(self) -> Floats:
        """By node and resource: what is left, never below zero. A new array on each call."""
        return np.maximum(self.balance, 0.0)

    def demand(self, pod: PodShape) -> Floats:
        """What one such pod takes, by resource."""
        return np.array([pod.requests.get(resource, 0.0) for resource in self.resources])

    def __contains__(self, app: Key) -> bool:
        return app in self._holdings

    def copy(self) -> Self:
        """An independent ledger. The values of the dictionaries are replaced, never changed."""
        twin = copy.copy(self)
        for name in ("balance", "link_free_bps", "devices_free", "_pods", "_claims", "_holdings"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def narrowed(self, apps: Sequence[App]) -> Self:
        """A copy that gives the same answers about these apps, and is small enough to send."""
        components = [(app.key, c) for app in apps for c in app.components.values()]
        groups = dict.fromkeys(Group.of(key, component) for key, component in components)
        twin = copy.copy(self)
        twin._pods = self._pods.narrowed(groups, [component.pod for _, component in components])
        twin._claims = {group: self._claims[group] for group in groups if group in self._claims}
        twin._holdings = {a.key: self._holdings[a.key] for a in apps if a.key in self._holdings}
        twin._outdated = {}
        return twin.copy()

    def admit(self, app: App, placement: Placement | Usage) -> None:
        """Take the room for a placement, instead of what the app held. Nothing is checked."""
        usage = (
            placement if isinstance(placement, Usage) else Usage.of(self.topology, app, placement)
        )
        self.release(app.key)
        groups = tuple(Group.of(app.key, component) for component in app.placed_components)
        nodes = within(app)
        for group, component in zip(groups, app.placed_components, strict=True):
            name = component.name
            claim = Claim(component.pod, usage.nodes[name], usage.pods[name], nodes)
            self._reclaim(group, self._claims.get(group, {}) | {app.key: claim})
        self._hold(app.key, _Holding(groups, usage.link_bps, usage.devices))

    def release(self, app: Key) -> None:
        """Give back what was planned for an app. Its running pods still take their room."""
        if holding := self._holdings.pop(app, None):
            self._book(holding, -1)
            for group in holding.groups:
                self._reclaim(group, {k: c for k, c in self._claims[group].items() if k != app})

    def evict(self, app: App) -> None:
        """Release an app and take away its pods, except those that another app shares."""
        self.release(app.key)
        for group in (Group.of(app.key, component) for component in app.placed_components):
            if group not in self._claims:
                self._charge(self._pods.remove_running(group), -1)

    def occupy(self, pods: Sequence[Resident]) -> None:
        """Count pods that belong to no placement."""
        self._pods.add_foreign(pods)
        self._charge(pods, 1)

    def vacate(self, pods: Sequence[Resident]) -> None:
        """Undo `occupy`."""
        self._pods.remove_foreign(pods)
        self._charge(pods, -1)

    def freeze(self, app: Key, link_bps: Mapping[int, float], devices: Mapping[int, int]) -> None:
        """Hold what an earlier version of an app has: all its pods, these links and devices."""
        self.release(app)
        if app in self._outdated:
            self._outdated = self._outdated.copy()
            self.occupy(self._outdated.pop(app))
        self._hold(app, _Holding((), link_bps, devices))

    def hold_links(self, app: Key, link_bps: Mapping[int, float]) -> None:
        """Have an admitted app hold at least this much: a move uses the old links until its end."""
        holding = self._holdings[app]
        self._book(holding, -1)
        held = dict(holding.link_bps)
        held |= {link: max(load, held.get(link, 0.0)) for link, load in link_bps.items()}
        self._hold(app, holding._replace(link_bps=held))

    def _hold(self, app: Key, holding: _Holding) -> None:
        self._holdings[app] = holding
        self._book(holding, 1)

    def _book(self, holding: _Holding, sign: int) -> None:
        links = self.topology.network.links
        for link, load in holding.link_bps.items():
            most = _MOST_CAPACITIES * links[link].bandwidth_bps + 1
            self.link_free_bps[link] -= sign * min(load, most)
        for node, devices in holding.devices.items():
            self.devices_free[node] -= sign * devices

    def _charge(self, pods: Sequence[Resident], sign: int) -> None:
        if not pods:
            return
        nodes = np.array([pod.node for pod in pods], dtype=np.intp)
        requests = [pod.shape.requests for pod in pods]
        for column, resource in enumerate(self.resources):
            amounts = [asked.get(resource, 0.0) for asked in requests]
            self.balance[:, column] -= sign * np.bincount(nodes, amounts, len(self.balance))

    def _charge_planned(self, group: Group, sign: int) -> None:
        if planned := self._pods.planned.get(group):
            shape, counts = planned
            nodes = np.array(list(counts))
            amounts = np.array(list(counts.values()))[:, None] * self.demand(shape)
            most = _MOST_CAPACITIES * self.capacity[nodes] + 1
            self.balance[nodes] -= sign * np.minimum(amounts, most)

    def _reclaim(self, group: Group, claims: dict[Key, Claim]) -> None:
        """Charge for the instances that the claims want and that have no pod."""
        self._charge_planned(group, -1)
        running = self._pods.running.get(group, {})
        counts: dict[int, int] = {}
        for claim in claims.values():
            for node, wanted in claim.pods.items():
                if (missing := wanted - len(running.get(node, ()))) > counts.get(node, 0):
                    counts[node] = missing
        self._pods.plan(group, (claim.shape, counts) if counts else None)
        self._charge_planned(group, 1)
        if claims:
            self._claims[group] = claims
        else:
            del self._claims[group]
