"""One app to place: where its database may go, and what each such place leaves for servers."""

import math
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from shorthop.plugin import (
    UNPLACED,
    App,
    Component,
    Floats,
    Ints,
    Ledger,
    Placement,
    Scale,
    verify,
)
from shorthop_plugins._shared.terms import may_select
from shorthop_plugins.db_apl.delays import Delays, DeviceTable

_MOST_COMBINATIONS = 1000
"""Up to this many ways to place several replicas are all tried."""


class Found(NamedTuple):
    """An algorithm's answer."""

    placement: Placement
    optimal: bool = False


@dataclass(frozen=True, eq=False)
class Candidate:
    """A place for the database. Servers are indices into `Service.servers`."""

    replicas: Ints
    ledger: Ledger
    """The room that is left with the database there."""
    capacity: Ints
    """By server: the most devices that it may take; the paper's M."""
    database_ms: Floats
    devices: DeviceTable


def roles(app: App) -> tuple[Component, Component]:
    """The database, and the component that serves devices."""
    by_scale = {component.scale: component for component in app.components.values()}
    return by_scale[Scale.FIXED], by_scale[Scale.ON_DEMAND]


class Service:
    """What all the algorithms know about the app and the cluster."""

    def __init__(self, ledger: Ledger, app: App, deadline: float, seed: int) -> None:
        self.ledger, self.topology, self.app = ledger, ledger.topology, app
        self.deadline, self.seed = deadline, seed
        self.database, self.server = roles(app)
        self.servers: Ints = np.flatnonzero(ledger.room(app, self.server))
        """The nodes with room for a server."""
        self.running = np.isin(self.servers, list(ledger.existing(app, self.server)))
        """By server: whether its pod exists."""
        self.exhaustive = True
        """Whether `candidates` leaves out no place of the database."""

        # Rules that the servers' pods might yet satisfy cannot be held against the database alone.
        pod = self.database.pod
        alone = replace(
            pod,
            affinity=() if all(may_select(t, self.server) for t in pod.affinity) else pod.affinity,
            spread=() if any(may_select(s.term, self.server) for s in pod.spread) else pod.spread,
        )
        components = {self.database.name: replace(self.database, pod=alone)}
        self._alone = replace(app, components=components, flows=(), slas=(), devices=())

    @cached_property
    def delays(self) -> Delays:
        return Delays(self.topology, self.app, self.database, self.server, self.servers)

    def out_of_time(self) -> bool:
        return time.monotonic() >= self.deadline

    def beyond_the_paper(self) -> str | None:
        """What the paper's own two schemes cannot express."""
        if self.database.replicas > 1:
            return f"places one replica of `{self.database.name}`"
        if not self.delays.separable:
            return f"takes no SLA with both devices and `{self.database.name}` on its path"
        return None

    def placement(self, replicas: Ints, assigned: Ints) -> Placement:
        """`assigned` is a server for each device."""
        return {self.database.name: replicas, self.server.name: self.servers[assigned]}

    def is_valid(self, placement: Placement) -> bool:
        return not verify(self.ledger, self.app, placement)

    def database_alone(self) -> Found | None:
        """The answer for an app that has no devices yet."""
        for replicas in self._places:
            if self.is_valid(placement := self.placement(replicas, np.empty(0, dtype=np.intp))):
                return Found(placement, optimal=not any(len(s.path) == 1 for s in self.app.slas))
            if self.out_of_time():
                break
        return None

    def candidates(self) -> Iterator[Candidate]:
        """The places of the database, the most promising first, until the deadline."""
        for index, replicas in enumerate(self._places if len(self.servers) else ()):
            if index and self.out_of_time():
                self.exhaustive = False
                return
            if candidate := self._candidate(replicas):
                yield candidate

    def _candidate(self, replicas: Ints) -> Candidate | None:
        app, placement = self.app, {self.database.name: replicas}
        if verify(self.ledger, self._alone, placement):
            return None
        ledger = self.ledger.copy()
        ledger.admit(self._alone, placement)
        count = len(app.devices)
        devices_free = ledger.devices_free.clip(0, count)
        if math.ceil(count / len(replicas)) > (self.database.max_devices or count):
            return None
        if app.faces_devices(self.database):
            for node, here in Counter(replicas.tolist()).items():
                if devices_free[node] < count:
                    devices_free[node] -= math.ceil(count * here / len(replicas))
            if devices_free.min() < 0:
                return None
        usable = ledger.room(app, self.server)[self.servers] > 0
        pod = self.server.pod
        if not all(may_select(term, self.server) for term in pod.affinity):
            neighbours = ledger.neighbours([pod])
            assert neighbours
            usable &= neighbours.allowed(replace(pod, spread=()))[self.servers] | self.running
        capacity = np.minimum(devices_free[self.servers], self.server.max_devices or count)
        return Candidate(
            replicas,
            ledger,
            np.where(usable, capacity, 0).astype(np.intp),
            self.delays.database_ms(replicas),
            self.delays.device_table(replicas),
        )

    @cached_property
    def _places(self) -> list[Ints]:
        """Nodes for the replicas. Those that run come first, then those central to the devices."""
        ledger, app, database = self.ledger, self.app, self.database
        pinned = ledger.pinned(app, database)
        base = np.full(database.replicas, UNPLACED) if pinned is None else pinned
        free = np.flatnonzero(base == UNPLACED).tolist()
        if not free:
            return [base]
        tied = bool(database.volumes.keys() - {None})
        rooms = [ledger.room(app, database, replica) for replica in (free if tied else free[:1])]
        remoteness = self._remoteness_ms()
        remoteness[list(ledger.existing(app, database))] = -1
        order = np.argsort(remoteness, kind="stable")
        options = [order[room[order] > 0].tolist() for room in rooms]

        ways: Iterator[tuple[int, ...]]
        if tied:
            count, ways = math.prod(map(len, options)), product(*options)
        else:
            count = math.comb(len(options[0]) + len(free) - 1, len(free))
            ways = combinations_with_replacement(options[0], len(free))
        if len(free) > 1 and count > _MOST_COMBINATIONS:
            self.exhaustive = False
            ways = self._clusters(options[0], rooms if tied else rooms * len(free))
        places = []
        for way in dict.fromkeys(ways):
            places.append(base.copy())
            places[-1][free] = way
        return places

    def _remoteness_ms(self) -> Floats:
        """By node: the latency to the farthest of a sample of the devices."""
        nodes, count = np.arange(len(self.topology.nodes)), len(self.app.devices)
        sample = np.arange(0, count, 1 + count // 64)[:, None]
        if not count:
            return np.zeros(len(nodes))
        return np.asarray(self.topology.device_ms(self.app, sample, nodes).max(axis=0))

    def _clusters(self, anchors: list[int], rooms: list[Ints]) -> Iterator[tuple[int, ...]]:
        """For each anchor: every replica on the nearest node that takes it."""
        pod = self._alone.components[self.database.name].pod
        nodes = np.arange(len(self.topology.nodes))
        until = (time.monotonic() + self.deadline) / 2
        for anchor in anchors[: max(8, _MOST_COMBINATIONS // len(rooms))]:
            order = np.lexsort((nodes != anchor, self.topology.node_ms(anchor, nodes)))
            neighbours = self.ledger.neighbours([pod])
            running, taken = np.zeros((2, len(nodes)), dtype=np.intp)
            for node, count in self.ledger.existing(self.app, self.database).items():
                running[node] = count
            way = []
            for room in rooms:
                allowed = room > taken
                if neighbours:
                    allowed &= neighbours.allowed(pod) | (running > taken)
                if not allowed.any():
                    break
                way.append(node := int(order[allowed[order].argmax()]))
                if neighbours and running[node] <= taken[node]:
                    neighbours.add(node, pod)
                taken[node] += 1
            else:
                yield tuple(way)
            if time.monotonic() > until:
                return
