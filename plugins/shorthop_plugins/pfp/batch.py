"""The apps of one problem as tasks, and the limits that they compete for."""

import math
import time
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from operator import add, le

import numpy as np

from shorthop.plugin import DEVICES, TOLERANCE_BPS, TOLERANCE_MS, App, Options, Problem
from shorthop_plugins.pfp.berths import Berths
from shorthop_plugins.pfp.shortlist import shortlists
from shorthop_plugins.pfp.task import InnerHop, Slot, Stream, Task
from shorthop_plugins.pfp.ways import Climb, Tree, Way

_FEW_PODS = 64
_FEW_BERTHS = 4096
"""A batch this small is quick to place, and gets a plan even if loading a library took its time."""


class Batch:
    """Only the limits that the whole batch could exceed are kept, so most checks cost nothing."""

    def __init__(self, problem: Problem[Options]) -> None:
        self.started, self.deadline = time.monotonic(), problem.deadline
        self.seed = problem.options.seed
        self._ledger, self._topology = ledger, topology = problem.ledger, problem.topology
        tree = Tree(topology)
        self.weight = tree.weight
        self.cut_short = False
        """Whether there was no time to read some apps."""
        pods = sum(len(app.devices) * len(app.components) for app in problem.apps)
        self._is_small = pods <= _FEW_PODS and pods * len(topology.nodes) <= _FEW_BERTHS

        climbs = [self._climbs(tree, app) for app in problem.apps]
        passing = [Counter(site for climb in own for site in climb.sites) for own in climbs]
        tree.nodes |= (shortened := shortlists(ledger, problem.apps, passing, tree.nodes))
        ways = [list(map(tree.way, own)) for own in climbs]
        demand, visits = np.zeros_like(ledger.capacity), np.zeros(len(topology.nodes))
        for app, own in zip(problem.apps, ways, strict=True):
            each = sum(ledger.demand(component.pod) for component in app.components.values())
            for way, devices in Counter(own).items():
                demand[way.nodes] += each * devices
                visits[way.nodes] += devices
        free = ledger.free
        scarce = demand > free
        entries = np.flatnonzero(scarce).tolist()
        self.free: dict[int, float] = dict(zip(entries, free[scarce].tolist(), strict=True))
        """By `node * len(ledger.resources) + resource`."""
        crowded = np.flatnonzero(visits > ledger.devices_free).tolist()
        self.devices_free = {node: max(float(ledger.devices_free[node]), 0.0) for node in crowded}

        self._berths = Berths(ledger, problem.apps, scarce)
        self.by_app = [
            self._tasks(index, app, ways[index]) for index, app in enumerate(problem.apps)
        ]
        """An app's tasks by device; None if it cannot be placed even on its own."""
        self.tasks = [task for tasks in self.by_app for task in tasks or ()]
        self.link_free_bps = self._narrow_links()
        self.exact = self._berths.exact and not (self.cut_short or shortened)
        """Whether the tasks allow every valid placement, so that their optimum is the true one."""

    def out_of_time(self) -> bool:
        """Whether it is too late even for a first placement."""
        return not self._is_small and time.monotonic() >= self.deadline

    def _has_time(self, share: float = 0.7) -> bool:
        """Reading may take only a share of the time, so that what was read is still placed."""
        until = self.started + share * (self.deadline - self.started)
        late = not self._is_small and time.monotonic() >= until
        self.cut_short |= late
        return not late

    def _climbs(self, tree: Tree, app: App) -> list[Climb]:
        devices = takewhile(lambda _: self._has_time(0.5), range(len(app.devices)))
        climbs = [tree.climb(app, device) for device in devices]
        return climbs if len(climbs) == len(app.devices) else []

    def _tasks(self, index: int, app: App, ways: Sequence[Way]) -> list[Task] | None:
        if len(ways) < len(app.devices) or not self._has_time():
            return None
        topology, components = self._topology, list(app.components.values())
        slot_of = {name: slot for slot, name in enumerate(app.components)}
        berths = [self._berths.along(app, component, ways) for component in components]
        # Half the tolerance, as the verifier adds the same terms in another order.
        budgets_ms = tuple(sla.max_ms - sla.overhead_ms + TOLERANCE_MS / 2 for sla in app.slas)
        requirement_ms = min((sla.max_ms for sla in app.slas), default=math.inf)
        streams = [
            Stream(slot_of.get(flow.source), slot_of.get(flow.target), flow.bandwidth_bps)
            for flow in app.flows
            if flow.bandwidth_bps
        ]
        outer: list[list[list[float]]] = [[[] for _ in app.slas] for _ in components]
        inner = []
        for number, sla in enumerate(app.slas):
            for source, target, size in app.hops(sla):
                if DEVICES in (source, target):
                    outer[slot_of[target if source == DEVICES else source]][number].append(size)
                else:
                    inner.append((number, slot_of[source], slot_of[target], size))
        profiles = [
            tuple(
                (component.processing_ms if component.name in sla.path else 0.0, *sizes)
                for sla, sizes in zip(app.slas, by_sla, strict=True)
            )
            for component, by_sla in zip(components, outer, strict=True)
        ]
        sizes = {size for by_sla in outer for sizes in by_sla for size in sizes}

        tasks, alike = [], dict[object, Task]()
        for device, way in enumerate(ways):
            if not (self._has_time() and all(own[device] for own in berths)):
                return None
            at = app.devices[device]
            kind = at.site, at.latencies_ms, at.location, at.access_ms
            if (key := (*kind, *(id(own[device]) for own in berths))) in alike:
                tasks.append(alike[key].twin())
                continue
            hop_ms = {size: way.device_ms(app, device, size) for size in sizes}
            speeds = topology.speed[way.nodes].tolist()
            delays_ms = {p: _delays_ms(p, way, hop_ms, speeds) for p in set(profiles)}
            slots = [
                Slot(own[device], delays_ms[p]) for own, p in zip(berths, profiles, strict=True)
            ]
            hops = [InnerHop(sla, a, b, way.between_ms(size)) for sla, a, b, size in inner]
            task = Task(
                index, way, slots, budgets_ms, requirement_ms, hops, streams, app.sequential
            )
            if not all(map(le, map(sum, zip(*task.least_ms, strict=True)), budgets_ms)):
                return None
            tasks.append(alike.setdefault(key, task))
        return tasks

    def _narrow_links(self) -> dict[int, float]:
        """The free bandwidth of the links that the tasks could overload; marks those tasks."""
        free = self._ledger.link_free_bps
        if np.isinf(free).all():
            return {}
        most, used = np.zeros_like(free), []
        for task in self.tasks:
            by_kind: dict[tuple[bool, bool], list[float]] = {}
            for source, target, load in task.streams:
                by_kind.setdefault((source is None, target is None), []).append(load)
            for (upward, downward), loads in by_kind.items():
                way = task.way
                links = way.upward_links ^ downward if upward or downward else way.inner_links
                most[links] += max(loads) if task.sequential else sum(loads)
                used.append((task, links))
        narrow = (most > 0) & (most > free)
        for task, links in used:
            task.congests |= bool(narrow[links].any())
        return {
            link: float(free[link]) + TOLERANCE_BPS / 2 for link in np.flatnonzero(narrow).tolist()
        }


def _delays_ms(
    profile: Sequence[tuple[float, ...]],
    way: Way,
    hop_ms: dict[float, list[float]],
    speeds: list[float],
) -> dict[int, tuple[float, ...]]:
    """A profile has, for each SLA, a slot's processing time and the sizes of its outer hops."""
    rows = []
    for processing_ms, *sizes in profile:
        row = [processing_ms / speed for speed in speeds]
        for size in sizes:
            row = list(map(add, row, hop_ms[size]))
        rows.append(row)
    if not rows:
        return dict.fromkeys(way.level, ())
    return dict(zip(way.level, zip(*rows, strict=True), strict=True))
