"""A partial placement, and the room that it leaves on nodes and links."""

import copy
import math
from collections.abc import Sequence

import numpy as np

from shorthop.plugin import TOLERANCE_BPS, UNPLACED, Ints, Mask
from shorthop_plugins.general.links import Links, Load, add_load
from shorthop_plugins.general.task import Part, Task


class Draft:
    """It keeps every hard rule but latency, pod affinity and spread.

    A row is some devices of one cohort that share all their nodes. A slot is one thing to decide:
    a replica of a Fixed part, or a row of another part.
    """

    def __init__(self, task: Task, links: Links, pieces: int = 1) -> None:
        """Each cohort is cut into `pieces` rows, as far as it has the devices."""
        self.task, self.links = task, links
        counts = np.minimum(task.cohorts.size, pieces if task.followers else 1)
        self.cohort: Ints = np.repeat(np.arange(len(counts)), counts)
        """By row."""
        rank = np.arange(len(self.cohort)) - (np.cumsum(counts) - counts)[self.cohort]
        self.size: Ints = (task.cohorts.size[self.cohort] + rank) // counts[self.cohort]
        """By row: the number of its devices."""
        self.nodes = [
            np.full(len(self.size) if part.follows else part.component.replicas, UNPLACED)
            for part in task.parts
        ]
        """By part and slot."""
        self.pods: Ints = np.zeros_like(task.credit)
        """By part and node."""
        self.served = {part.index: np.zeros(len(task.nodes), np.intp) for part in task.on_demand}
        """By OnDemand part and node: the number of devices."""
        self.next_hop = {tie: np.full(len(task.nodes), UNPLACED) for tie in task.ties}
        """By the caller's node."""
        self.open, self.free = task.open.copy(), task.free.copy()
        """Like the task's, and kept up to date."""
        self.devices_free = task.devices_free.copy()
        self.link_free_bps = task.ledger.link_free_bps.copy()

    def copy(self) -> "Draft":
        twin = copy.copy(self)
        for name in ("size", "pods", "open", "free", "devices_free", "link_free_bps"):
            setattr(twin, name, getattr(self, name).copy())
        twin.nodes = [column.copy() for column in self.nodes]
        twin.served = {part: served.copy() for part, served in self.served.items()}
        twin.next_hop = {tie: hops.copy() for tie, hops in self.next_hop.items()}
        return twin

    def was(self, part: Part) -> Ints:
        """By slot: its current node."""
        return part.was[self.cohort] if part.follows else part.was

    def vacant(self, part: Part) -> Mask:
        """By node: whether one more replica or device of the part has room there."""
        pods = self.pods[part.index]
        vacant = self.open[part.index] | (pods < self.task.credit[part.index])
        if part.on_demand:
            return np.where(pods > 0, self.served[part.index] < part.limit, vacant)
        return np.asarray(vacant)

    def options(self, part: Part, rows: Ints) -> Mask:
        """For each of these rows, by node: whether it could take one of the row's devices."""
        allowed = np.tile(self.vacant(part), (len(rows), 1))
        if part.counted:
            unfilled = np.tile(self.devices_free >= 1, (len(rows), 1))
            for other in self.task.followers:
                nodes = self.nodes[other.index][rows]
                unfilled[np.flatnonzero(nodes != UNPLACED), nodes[nodes != UNPLACED]] = True
            allowed &= unfilled
        for (caller, callee), hops in self.next_hop.items():
            if part.index == callee:
                callers = self.nodes[caller][rows, None]
                needed = np.where(callers == UNPLACED, UNPLACED, hops[callers])
                allowed &= (needed == UNPLACED) | (needed == np.arange(len(hops)))
            elif part.index == caller:
                callees = self.nodes[callee][rows, None]
                allowed &= (callees == UNPLACED) | (hops == UNPLACED) | (hops == callees)
        return allowed

    def is_new_pod(self, part: Part, node: int) -> bool:
        pods = self.pods[part.index, node]
        return bool(pods >= self.task.credit[part.index, node] and not (part.on_demand and pods))

    def place(self, part: Part, slots: Sequence[int], node: int) -> bool:
        """Give the node to one replica, or to some whole rows, if all of that fits."""
        count = int(self.size[list(slots)].sum()) if part.follows else 1
        if count > self._seats(part, node) or not self._keeps_hops(part, slots, node):
            return False
        devices = self._devices(part, slots, node) if part.counted else 0
        if devices > self.devices_free[node]:
            return False
        if self.links.concern(part):
            load = self._per_pair(part, slots, node)
            for row in slots if part.follows else range(len(self.size)):
                add_load(load, self._per_device(part, row, node), int(self.size[row]))
            if any(bps > self.link_free_bps[link] + TOLERANCE_BPS for link, bps in load.items()):
                return False
            self.link_free_bps[list(load)] -= list(load.values())
        self.devices_free[node] -= devices
        self.nodes[part.index][list(slots)] = node
        if part.on_demand:
            self.served[part.index][node] += count
            count = 1 - int(self.pods[part.index, node])
            for (caller, callee), hops in self.next_hop.items():
                if part.index in (caller, callee):
                    sources, targets = (self.nodes[end][list(slots)] for end in (caller, callee))
                    known = (sources != UNPLACED) & (targets != UNPLACED)
                    hops[sources[known]] = targets[known]
        self._add_pods(part, node, count)
        return True

    def place_some(self, part: Part, row: int, node: int, most: int) -> int:
        """Give the node to as many of a row's devices as fit. The rest keep the row's number."""
        size = int(self.size[row])
        count = min(size, most, self._seats(part, node))
        if part.counted and self._devices(part, [row], node):
            count = int(min(count, self.devices_free[node]))
        if count > 1 and self.links.concern(part):
            once = self._per_pair(part, [row], node)
            for link, bps in self._per_device(part, row, node).items():
                free_bps = self.link_free_bps[link] + TOLERANCE_BPS - once.get(link, 0.0)
                count = min(count, int(free_bps // bps))
        if count <= 0:
            return 0
        if count == size:
            return count if self.place(part, [row], node) else 0
        whole = self.cohort, self.size, list(self.nodes)
        self.cohort, self.size = (
            np.append(self.cohort, self.cohort[row]),
            np.append(self.size, count),
        )
        self.size[row] -= count
        for other in self.task.followers:
            column = self.nodes[other.index]
            self.nodes[other.index] = np.append(column, column[row])
        if self.place(part, [len(self.size) - 1], node):
            return count
        self.cohort, self.size, self.nodes = whole
        return 0

    def placement(self) -> dict[str, Ints]:
        task = self.task
        nodes = np.append(task.nodes, UNPLACED)
        placement = {c.name: np.empty(0, dtype=np.intp) for c in task.app.placed_components}
        rows = np.argsort(self.cohort, kind="stable")
        row_of = np.empty(len(task.app.devices), dtype=np.intp)
        row_of[task.cohorts.members] = np.repeat(rows, self.size[rows])
        for part, column in zip(task.parts, self.nodes, strict=True):
            placement[part.name] = nodes[column[row_of] if part.follows else column]
        return placement

    def _seats(self, part: Part, node: int) -> int:
        """How many more replicas or devices of the part the node has room for."""
        index, task = part.index, self.task
        pods = int(self.pods[index, node])
        if part.on_demand and pods:
            return part.limit - int(self.served[index][node])
        credit, fitting = max(0, int(task.credit[index, node]) - pods), int(self.open[index, node])
        if part.on_demand:
            return part.limit if credit or fitting else 0
        alone = any(other == index and domains[node] >= 0 for other, domains in task.clashes[index])
        if fitting and part.follows and not alone:
            asked = task.demand[index] > 0
            fitting = int((self.free[node, asked] / task.demand[index, asked]).min())
        return credit + fitting

    def _keeps_hops(self, part: Part, rows: Sequence[int], node: int) -> bool:
        for (caller, callee), hops in self.next_hop.items():
            if part.index == caller:
                targets = {int(hops[node]), *self.nodes[callee][list(rows)].tolist()}
            elif part.index == callee:
                sources = self.nodes[caller][list(rows)]
                targets = {node, *hops[sources[sources != UNPLACED]].tolist()}
            else:
                continue
            if len(targets - {UNPLACED}) > 1:
                return False
        return True

    def _devices(self, part: Part, slots: Sequence[int], node: int) -> int:
        """How many more devices would count towards the node's `max-devices`."""
        if part.follows:
            columns = [self.nodes[other.index] for other in self.task.followers]
            return sum(int(self.size[r]) for r in slots if all(c[r] != node for c in columns))
        devices, replicas = len(self.task.app.devices), part.component.replicas
        pods = int(self.pods[part.index, node])
        return math.ceil(devices * (pods + 1) / replicas) - math.ceil(devices * pods / replicas)

    def _per_device(self, part: Part, row: int, node: int) -> Load:
        return self.links.per_device(self.nodes, int(self.cohort[row]), row, part, node)

    def _per_pair(self, part: Part, slots: Sequence[int], node: int) -> Load:
        is_new = not (part.on_demand and self.pods[part.index, node])
        return self.links.per_pair(self.nodes, slots, part, node, is_new=is_new)

    def _add_pods(self, part: Part, node: int, count: int) -> None:
        index, task = part.index, self.task
        new = count - max(0, int(task.credit[index, node] - self.pods[index, node]))
        self.pods[index, node] += count
        if new > 0:
            self.free[node] -= new * task.demand[index]
            self.open[:, node] &= (task.demand <= self.free[node]).all(axis=1)
            for other, domains in task.clashes[index]:
                if domains[node] >= 0:
                    self.open[other] &= domains != domains[node]
