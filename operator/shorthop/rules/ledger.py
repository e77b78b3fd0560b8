"""The room that is left in the cluster, and who holds the rest."""

import copy
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from shorthop.model import Floats, Ints, Mask
from shorthop.model.app import App, Component, Key
from shorthop.model.pod_shape import PodShape
from shorthop.model.resources import CPU, MEMORY, PODS
from shorthop.model.selectors import NodeChoice
from shorthop.model.snapshot import Snapshot
from shorthop.rules.census import Group, take_census
from shorthop.rules.neighbours import Neighbours, Resident
from shorthop.rules.placement import UNPLACED, Placement
from shorthop.rules.usage import Usage


class _Claim(NamedTuple):
    """One app's use of one group of pods."""

    shape: PodShape
    column: Ints
    pods: Mapping[int, int]
    within: tuple[NodeChoice, ...]


class _Holding(NamedTuple):
    groups: tuple[Group, ...]
    link_bps: Mapping[int, float]
    devices: Mapping[int, int]


def _within(app: App) -> tuple[NodeChoice, ...]:
    return NodeChoice.labelled(f"spec.nodes of app {app.key.name}", app.nodes)


class Ledger:
    """Free room on nodes and links. `admit` and `release` change it; `copy` is cheap.

    Every pod that exists takes room, and so does every planned instance that has no pod yet.
    An instance planned where its pod already runs, or that another app shares, costs nothing.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self.topology = topology = snapshot.topology
        asked = {
            r for app in snapshot.apps for c in app.components.values() for r in c.pod.requests
        }
        self.resources = (CPU, MEMORY, PODS, *sorted(asked - {CPU, MEMORY, PODS}))
        """The columns of `capacity`, `free` and `demand`. CPU is in millicores."""
        rows = [[node.allocatable.get(r, 0.0) for r in self.resources] for node in topology.nodes]
        self.capacity: Floats = np.array(rows).reshape(-1, len(self.resources))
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
        self._foreign: tuple[Resident, ...] = ()
        self._foreign_repelling: tuple[Resident, ...] = ()
        self._running = census.running
        self._outdated = dict(census.outdated)
        self._claims: dict[Group, dict[Key, _Claim]] = {}
        self._planned: dict[Group, tuple[PodShape, dict[int, int]]] = {}
        self._holdings: dict[Key, _Holding] = {}
        self._repelling = {
            group
            for group, pods in self._running.items()
            if any(shape.anti_affinity for shapes in pods.values() for shape in shapes)
        }
        self.occupy(census.foreign)
        self._charge(list(self._pods_of(self._running)), 1)

        self._images: dict[str, set[int]] = defaultdict(set)
        wanted = {i for app in snapshot.apps for c in app.components.values() for i in c.pod.images}
        reported = ((name, images & wanted) for name, images in snapshot.images.items())
        for name, images in (*reported, *((pod.node, pod.shape.images) for pod in snapshot.pods)):
            for image in images:
                if image in wanted and name in topology.node_index:
                    self._images[image].add(topology.node_index[name])

    # What there is.

    @property
    def free(self) -> Floats:
        """By node and resource: what is left, never below zero. A new array on each call."""
        return np.maximum(self.balance, 0.0)

    def demand(self, pod: PodShape) -> Floats:
        """What one such pod takes, by resource."""
        return np.array([pod.requests.get(resource, 0.0) for resource in self.resources])

    def choices(
        self, app: App, component: Component, replica: int | None = None
    ) -> tuple[NodeChoice, ...]:
        """Everything that confines the component to nodes with certain labels or names."""
        choices = _within(app) + component.pod.node_choices + component.volume_choices(replica)
        if component.shared:
            others = self._others(app, component)
            choices += tuple({c.terms: c for claim in others for c in claim.within}.values())
        return choices

    def eligible(self, app: App, component: Component, replica: int | None = None) -> Mask:
        """The nodes that would take a new pod of the component if they were empty.

        Give `replica` for a Fixed component with `volumes`: each may be tied to its own node.
        """
        topology = self.topology
        mask = topology.matching(self.choices(app, component, replica))
        mask &= topology.open_to(component.pod.tolerations)
        mask[[topology.node_index[name] for name in app.avoid if name in topology.node_index]] = (
            False
        )
        return mask

    def room(self, app: App, component: Component, replica: int | None = None) -> Ints:
        """By node: how many instances of the component it could have, `existing` ones included.

        This weighs the component against what is in the ledger. Between the new pods of one
        placement, resources add up, and host ports, affinity and spread are left to `verify`.
        """
        demand, pod = self.demand(component.pod), component.pod
        asked = demand > 0
        fitting = np.floor((self.free[:, asked] / demand[asked]).min(axis=1)).astype(np.intp)
        allowed = self.eligible(app, component, replica)
        if neighbours := self.neighbours([pod]):
            # The placement's own pods may yet satisfy affinity and spread, but never undo a clash.
            allowed &= neighbours.allowed(replace(pod, affinity=(), spread=()))
        room = np.where(allowed, np.minimum(fitting, 1) if pod.host_ports else fitting, 0)
        for node, count in self.existing(app, component, replica).items():
            room[node] += count
        if (pinned := self.pinned(app, component)) is not None and UNPLACED not in pinned:
            return np.bincount(pinned, minlength=len(room))
        return room

    def existing(
        self, app: App, component: Component, replica: int | None = None
    ) -> dict[int, int]:
        """By node: instances that cost nothing, as their pods run or another app shares them.

        They may stay on a node that is full, cordoned or briefly unreachable.
        """
        group = Group.of(app.key, component)
        counts = {node: len(pods) for node, pods in self._running.get(group, {}).items()}
        if (pinned := self.pinned(app, component)) is not None:
            for node in set(pinned.tolist()) - {UNPLACED}:
                counts[node] = max(counts.get(node, 0), int((pinned == node).sum()))
        if not counts:
            return counts
        usable = self.topology.matching(self.choices(app, component, replica)) & ~self.topology.lost
        return {node: count for node, count in counts.items() if usable[node]}

    def pinned(self, app: App, component: Component) -> Ints | None:
        """Where other apps have a shared component's replicas; UNPLACED for one that must move."""
        if not component.shared or not (others := self._others(app, component)):
            return None
        topology, pod = self.topology, component.pod
        running = self._running.get(Group.of(app.key, component), {})
        selected = topology.matching(pod.node_choices) & ~topology.lost
        asked = self.demand(pod) > 0

        def holds(node: int) -> bool:
            if node == UNPLACED or not selected[node]:
                return False
            is_open = topology.open_to(pod.tolerations)[node]
            is_open = is_open and topology.nodes[node].name not in app.avoid
            return node in running or bool(is_open and (self.balance[node, asked] >= 0).all())

        pinned = np.full(component.replicas, UNPLACED)
        for claim in reversed(others):
            for replica, node in enumerate(claim.column[: len(pinned)].tolist()):
                if pinned[replica] == UNPLACED and holds(node):
                    pinned[replica] = node
            if UNPLACED not in pinned:
                break
        return pinned

    def holding(self, image: str) -> Mask:
        """The nodes known to have an image, or about to: `image` is one of `PodShape.images`."""
        mask = np.zeros(len(self.topology.nodes), dtype=bool)
        mask[list(self._images.get(image, ()))] = True
        for shape, pods in self._planned.values():
            if image in shape.images:
                mask[list(pods)] = True
        return mask

    def neighbours(self, pods: Iterable[PodShape]) -> Neighbours | None:
        """A scratch model of the pods that these might clash with; None if no rule applies."""
        residents = self._residents_for(pods)
        return None if residents is None else Neighbours(self.topology, self._namespaces, residents)

    def minds_neighbours(self, pods: Iterable[PodShape]) -> bool:
        """Whether host ports, affinity or spread could matter to any of these pods."""
        repelled = self._foreign_repelling or self._repelling
        return bool(repelled) or any(pod.minds_neighbours for pod in pods)

    def is_running(self, usage: Usage) -> bool:
        """Whether every instance of the placement has its pod."""
        for component in usage.app.placed_components:
            running = self._running.get(Group.of(usage.app.key, component), {})
            if any(len(running.get(n, ())) < k for n, k in usage.pods[component.name].items()):
                return False
        return True

    def __contains__(self, app: Key) -> bool:
        return app in self._holdings

    # Changes.

    def copy(self) -> "Ledger":
        """An independent ledger. The values of the dictionaries are replaced, never changed."""
        twin = copy.copy(self)
        for name in ("balance", "link_free_bps", "devices_free"):
            setattr(twin, name, getattr(self, name).copy())
        for name in ("_running", "_claims", "_planned", "_holdings", "_repelling"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def admit(self, app: App, placement: Placement | Usage) -> None:
        """Take the room for a placement, instead of what the app held. Nothing is checked."""
        usage = (
            placement if isinstance(placement, Usage) else Usage.of(self.topology, app, placement)
        )
        self.release(app.key)
        groups = tuple(Group.of(app.key, component) for component in app.placed_components)
        within = _within(app)
        for group, component in zip(groups, app.placed_components, strict=True):
            name = component.name
            claim = _Claim(component.pod, usage.nodes[name], usage.pods[name], within)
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
            if group not in self._claims and group in self._running:
                self._charge(list(self._pods_of({group: self._running.pop(group)})), -1)

    def occupy(self, pods: Sequence[Resident]) -> None:
        """Count pods that belong to no placement."""
        self._foreign += tuple(pods)
        self._foreign_repelling += tuple(pod for pod in pods if pod.shape.anti_affinity)
        self._charge(pods, 1)

    def vacate(self, pods: Sequence[Resident]) -> None:
        """Undo `occupy`."""
        foreign = list(self._foreign)
        for pod in pods:
            foreign.remove(pod)
        self._foreign = tuple(foreign)
        self._foreign_repelling = tuple(pod for pod in foreign if pod.shape.anti_affinity)
        self._charge(pods, -1)

    def freeze(self, app: Key, link_bps: Mapping[int, float], devices: Mapping[int, int]) -> None:
        """Hold what an earlier version of an app has: all its pods, these links and devices."""
        self.release(app)
        self.occupy(self._outdated.get(app, ()))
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

    def narrowed(self, apps: Sequence[App]) -> "Ledger":
        """A copy that gives the same answers about these apps, and is small enough to send."""
        components = [(app.key, c) for app in apps for c in app.components.values()]
        groups = {Group.of(key, component) for key, component in components}
        shapes = [component.pod for _, component in components]
        twin = copy.copy(self)
        twin._foreign = tuple(self._residents_for(shapes, without=groups) or ())
        twin._foreign_repelling = tuple(pod for pod in twin._foreign if pod.shape.anti_affinity)
        images = {image for shape in shapes for image in shape.images}
        twin._images = {i: set(np.flatnonzero(self.holding(i)).tolist()) for i in images}
        twin._running = {g: self._running[g] for g in groups if g in self._running}
        twin._claims = {g: self._claims[g] for g in groups if g in self._claims}
        twin._planned = {g: self._planned[g] for g in groups if g in self._planned}
        twin._repelling = self._repelling & groups
        twin._holdings = {a.key: self._holdings[a.key] for a in apps if a.key in self._holdings}
        twin._outdated = {}
        return twin.copy()

    def _others(self, app: App, component: Component) -> list[_Claim]:
        claims = self._claims.get(Group.of(app.key, component), {})
        return [claim for key, claim in claims.items() if key != app.key]

    def _pods_of(self, running: Mapping[Group, Mapping[int, list[PodShape]]]) -> Iterator[Resident]:
        for by_node in running.values():
            for node, shapes in by_node.items():
                yield from (Resident(node, shape) for shape in shapes)

    def _residents_for(
        self, pods: Iterable[PodShape], without: set[Group] | None = None
    ) -> list[Resident] | None:
        if any(pod.minds_neighbours for pod in pods):
            residents, groups = list(self._foreign), self._running.keys() | self._planned.keys()
        elif self._foreign_repelling or self._repelling:
            residents, groups = list(self._foreign_repelling), set(self._repelling)
        else:
            return None
        for group in groups - (without or set()):
            residents += self._pods_of({group: self._running.get(group, {})})
            if group in self._planned:
                shape, counts = self._planned[group]
                residents += (Resident(n, shape) for n, k in counts.items() for _ in range(k))
        return residents

    def _charge(self, pods: Sequence[Resident], sign: int) -> None:
        nodes = np.array([pod.node for pod in pods], dtype=np.intp)
        for column, resource in enumerate(self.resources):
            amounts = [pod.shape.requests.get(resource, 0.0) for pod in pods]
            self.balance[:, column] -= sign * np.bincount(nodes, amounts, len(self.balance))

    def _book(self, holding: _Holding, sign: int) -> None:
        for link, load in holding.link_bps.items():
            self.link_free_bps[link] -= sign * load
        for node, devices in holding.devices.items():
            self.devices_free[node] -= sign * devices

    def _reclaim(self, group: Group, claims: dict[Key, _Claim]) -> None:
        """Charge for the instances that the claims want and that have no pod."""
        if group in self._planned:
            shape, counts = self._planned.pop(group)
            self.balance[list(counts)] += np.outer(list(counts.values()), self.demand(shape))
        if not claims:
            del self._claims[group]
            return
        self._claims[group] = claims
        running = self._running.get(group, {})
        counts = {}
        for claim in claims.values():
            shape = claim.shape
            for node, wanted in claim.pods.items():
                if (missing := wanted - len(running.get(node, ()))) > counts.get(node, 0):
                    counts[node] = missing
        if counts:
            self._planned[group] = (shape, counts)
            self._repelling |= {group} if shape.anti_affinity else set()
            self.balance[list(counts)] -= np.outer(list(counts.values()), self.demand(shape))
