"""One app's problem as arrays over the nodes that could matter to it."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from shorthop.plugin import (
    DEVICES,
    UNPLACED,
    App,
    Component,
    Floats,
    Ints,
    Ledger,
    Mask,
    Problem,
    Reason,
    Scale,
    Usage,
)
from shorthop_plugins.general.clashes import find_clashes, is_drawn_to_own
from shorthop_plugins.general.cohorts import Cohorts
from shorthop_plugins.general.distances import Distances
from shorthop_plugins.general.errors import DeadEndError, OutOfTimeError
from shorthop_plugins.general.vicinity import vicinity


@dataclass(eq=False)
class Part:
    """A component that needs at least one node."""

    index: int
    component: Component
    name: str
    follows: bool
    """Whether it has a node for each device, rather than for each replica."""
    on_demand: bool
    limit: int
    """The most devices that one instance can serve."""
    counted: bool
    """Whether it counts towards a node's `max-devices`."""
    was: Ints
    """By replica, or by cohort: its current node or UNPLACED."""
    held: Mask
    """By node: whether it is there now."""
    confined: dict[int, Mask] = field(default_factory=dict)
    """By replica: where its volume, or another app that shares it, needs it to be."""
    talkers: list[int] = field(default_factory=list)
    faces_devices: bool = False


def late_devices(usage: Usage) -> Mask:
    """By device: whether it misses an SLA, or lacks a node on the path of one."""
    late = np.zeros(len(usage.app.devices), dtype=bool)
    for result in usage.slas:
        if not result.met and result.devices:
            late |= result.latencies_ms > result.sla.max_ms
    return late


def _openings(ledger: Ledger, app: App, component: Component) -> tuple[Mask, Ints]:
    """By node: whether it takes a new pod, and how many instances it has that cost nothing."""
    room = ledger.room(app, component)
    credit = np.zeros_like(room)
    existing = ledger.existing(app, component)
    credit[list(existing)] = list(existing.values())
    eligible = ledger.eligible(app, component)
    if not (eligible.any() or existing):
        raise DeadEndError(Reason.NO_MATCHING_NODE, component.name)
    pod = component.pod
    settled = pod.affinity and not is_drawn_to_own(component, app.placed_components)
    if settled and (neighbours := ledger.neighbours([pod])):
        eligible &= neighbours.allowed(replace(pod, spread=()))
    is_open = eligible & (room > credit)
    most = credit.sum() + (room - credit)[is_open].sum()
    if most < (1 if component.scale == Scale.ON_DEMAND else app.slots(component)):
        raise DeadEndError(Reason.INSUFFICIENT_RESOURCES, component.name)
    limit = component.max_devices
    if component.scale == Scale.FIXED and limit and len(app.devices) > limit * component.replicas:
        raise DeadEndError(Reason.TOO_MANY_DEVICES, component.name)
    return is_open, credit


class Task:
    """In this package a node is an index into `nodes`, and a part an index into `parts`."""

    def __init__(self, problem: Problem[Any], *, may_merge: bool, nearby: bool = False) -> None:
        """The app must have something to place. Raises DeadEndError if it is plainly hopeless.

        With `nearby`, a large cluster is cut down to the app's vicinity.
        """
        (self.app,) = (app,) = problem.apps
        self.ledger = ledger = problem.ledger
        self.topology = topology = problem.topology
        self.deadline = problem.deadline
        self.current: Mapping[str, Ints] = {
            name: np.asarray(column, dtype=np.intp)
            for name, column in problem.current.get(app.key, {}).items()
        }
        components = [c for c in app.placed_components if app.slots(c)]
        openings = [_openings(ledger, app, component) for component in components]
        is_open, credit = (np.array(side) for side in zip(*openings, strict=True))

        marks = [self.current[c.name] for c in components if c.follows_devices and self.current]
        self.late = np.zeros(len(app.devices), dtype=bool)
        """By device: whether its current nodes make it miss an SLA."""
        if marks:
            self.late = late_devices(Usage.of(topology, app, self.current))
            marks.append(self.late.astype(np.intp))
        self.cohorts = Cohorts(topology, app, marks, may_merge=may_merge)

        near = vicinity(ledger, app, components, is_open, self.cohorts) if nearby else None
        self.is_partial = near is not None
        """Whether it leaves out nodes that the app could use. Then nothing is proven."""
        useful = np.asarray((is_open.any(axis=0) if near is None else near) | credit.any(axis=0))
        for column in self.current.values():
            useful[column[column != UNPLACED]] = True
        nodes = np.flatnonzero(useful)
        self.nodes: Ints = nodes[np.argsort(topology.site[nodes], kind="stable")]
        """The topology's indices of the nodes in question, site by site."""
        self._position = np.full(len(useful) + 1, UNPLACED)
        self._position[self.nodes] = np.arange(len(self.nodes))

        self.open: Mask = is_open[:, self.nodes]
        """By part and node: whether a first new pod would fit."""
        self.credit: Ints = credit[:, self.nodes]
        """By part and node: the instances that cost nothing."""
        demand = np.array([ledger.demand(component.pod) for component in components])
        self.resources = asked = np.flatnonzero(demand.any(axis=0))
        """The ledger's columns that the app asks for."""
        self.demand: Floats = demand[:, asked]
        """By part and resource."""
        self.free: Floats = ledger.free[self.nodes][:, asked]
        self.capacity: Floats = np.clip(ledger.capacity[self.nodes].T[asked], 1e-9, 1e30)
        """By resource and node, and safe to divide by."""
        devices_free = np.maximum(ledger.devices_free[self.nodes], 0)
        self.devices_free: Floats = np.where(devices_free < len(app.devices), devices_free, np.inf)
        self.counts_devices = bool(np.isfinite(self.devices_free).any())
        self.clashes = find_clashes(topology, components, self.nodes)
        self.fussy = any(c.pod.affinity or c.pod.spread or c.pod.anti_affinity for c in components)
        """Whether pods have rules about their neighbours that `clashes` may not cover."""

        self.distances = Distances(topology, self.nodes, self.cohorts)
        self.parts = [self._part(index, component) for index, component in enumerate(components)]
        self.named = {part.name: part for part in self.parts}
        self.followers = [part for part in self.parts if part.follows]
        self.on_demand = [part for part in self.parts if part.on_demand]
        self.pays_per_slot: Mask = np.array(
            [not (part.on_demand or self.credit[part.index].any()) for part in self.parts]
        )
        """By part: whether each of its replicas or devices is sure to need a new pod."""
        self.ties: list[tuple[int, int]] = []
        """Flows between OnDemand parts, for which each calling instance has one next hop."""
        self._connect()

    def check_time(self) -> None:
        if time.monotonic() > self.deadline:
            raise OutOfTimeError

    def local(self, nodes: Ints) -> Ints:
        """The topology's nodes as this task's. UNPLACED stays as it is."""
        return self._position[nodes]

    def _part(self, index: int, component: Component) -> Part:
        app, follows = self.app, component.follows_devices
        was = np.full(len(self.cohorts) if follows else component.replicas, UNPLACED)
        if self.current:
            column = self.current[component.name]
            was = self.local(column[self.cohorts.example] if follows else column)
        held = np.zeros(len(self.nodes), dtype=bool)
        held[was[was != UNPLACED]] = True
        part = Part(
            index,
            component,
            component.name,
            follows,
            on_demand=component.scale == Scale.ON_DEMAND,
            limit=min(component.max_devices or len(app.devices), len(app.devices)),
            counted=self.counts_devices and (follows or app.faces_devices(component)),
            was=was,
            held=held,
        )
        for replica, choices in component.volumes.items():
            if replica is not None and not follows and replica < component.replicas:
                part.confined[replica] = self.topology.matching(choices)[self.nodes]
        pinned = self.ledger.pinned(app, component)
        for replica, node in enumerate([] if pinned is None else pinned.tolist()):
            if node != UNPLACED:
                part.confined[replica] = (self.nodes == node) & part.confined.get(replica, True)
        return part

    def _connect(self) -> None:
        for flow in self.app.placed_flows:
            source, target = self.named.get(flow.source), self.named.get(flow.target)
            if source and target:
                source.talkers.append(target.index)
                target.talkers.append(source.index)
                if source.on_demand and target.on_demand:
                    self.ties.append((source.index, target.index))
            elif DEVICES in (flow.source, flow.target) and (part := source or target):
                part.faces_devices = bool(self.app.devices)
        # All the devices of a calling instance go on to one instance, whose limit is thus its own.
        for _ in self.on_demand:
            for caller, callee in self.ties:
                self.parts[caller].limit = min(self.parts[caller].limit, self.parts[callee].limit)
