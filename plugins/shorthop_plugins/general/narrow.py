"""Propagation: takes from a frame the nodes that no completion within the caps can use."""

from collections.abc import Sequence

import numpy as np

from shorthop.plugin import TOLERANCE_MS, UNPLACED, Reason
from shorthop_plugins.general.caps import enforce_counts
from shorthop_plugins.general.errors import DeadEndError
from shorthop_plugins.general.frame import Frame
from shorthop_plugins.general.packing import enforce_packing
from shorthop_plugins.general.paths import Path
from shorthop_plugins.general.scarcity import Prices
from shorthop_plugins.general.score import Level, Score
from shorthop_plugins.general.task import Task


class Narrower:
    """What it removes holds however rows are split: a dead end before any decision is a proof."""

    def __init__(self, task: Task, paths: Sequence[Path], prices: Prices | None) -> None:
        self._task, self.paths, self.prices = task, paths, prices

    def narrow(self, frame: Frame, caps: Score) -> None:
        """Raises DeadEndError if there is no completion."""
        self._keep_room(frame)
        left = -1
        while left != (left := int(np.count_nonzero(frame.domains))):
            self._task.check_time()
            for tie in self._task.ties:
                self._keep_hops(frame, *tie)
            enforce_counts(frame, caps)
            if self.prices:
                self.prices.enforce(frame, caps[Level.LAST])
            self._check(frame, Reason.INSUFFICIENT_RESOURCES)
            for number in range(len(self.paths)):
                self._keep_latency(frame, number, caps)
            enforce_packing(frame)
        self._check_seats(frame)

    def limit_ms(self, frame: Frame, number: int, caps: Score) -> float:
        sla = self.paths[number].sla
        limit_ms = min(sla.max_ms + TOLERANCE_MS, np.inf if self.prices else caps[Level.LAST])
        if sla.preferred_ms is None or caps[Level.EXCESS] == np.inf:
            return limit_ms
        allowance_ms = caps[Level.EXCESS] - sum(
            max(0.0, floor_ms - preferred_ms)
            for other, floor_ms in frame.floor_ms.items()
            if other != number and (preferred_ms := self.paths[other].sla.preferred_ms) is not None
        )
        return min(limit_ms, sla.preferred_ms + allowance_ms) if allowance_ms >= 0 else -1.0

    def _check(self, frame: Frame, reason: Reason) -> None:
        if not (alive := frame.domains.any(axis=1)).all():
            part = self._task.parts[frame.part[alive.argmin()]]
            raise DeadEndError(reason, part.name, (part.index,))

    def _keep_room(self, frame: Frame) -> None:
        draft, task = frame.draft, self._task
        vacant = (draft.open | (draft.pods < task.credit))[frame.part]
        for part in task.followers:
            vacant[frame.variables[part.index]] = draft.options(part, frame.rows)
        vacant[frame.node != UNPLACED] = True
        frame.domains &= vacant

    def _keep_hops(self, frame: Frame, caller: int, callee: int) -> None:
        """The rows of one calling instance must agree on its next hop."""
        callers, callees = (frame.domains[frame.variables[end]] for end in (caller, callee))
        hops = frame.draft.next_hop[caller, callee]
        known = np.flatnonzero(hops != UNPLACED)
        callers[:, known] &= callees[:, hops[known]]
        nodes = frame.node[frame.variables[caller]]
        for node in set(nodes.tolist()) - {UNPLACED}:
            if hops[node] == UNPLACED:
                callees[nodes == node] = common = callees[nodes == node].all(axis=0)
                callers[:, node] &= callees[:, common].any(axis=1)

    def _keep_latency(self, frame: Frame, number: int, caps: Score) -> None:
        path, limit_ms = self.paths[number], self.limit_ms(frame, number, caps)
        if path.follows and not len(frame.rows):
            return
        domains = [frame.domains[frame.variables[index]] for index in path.parts]
        sizes = [int(np.count_nonzero(own)) for own in domains]
        if frame.seen.get(number) == (limit_ms, sizes):
            return
        parts = [self._task.parts[index] for index in path.parts]
        views = {part.index: frame.view(part) for part in parts}
        least = path.least_ms(views, frame.draft.cohort[frame.rows], path.parts)
        for part, own in zip(parts, domains, strict=True):
            if not part.follows and len(least[part.index]) > 1:
                least[part.index] = least[part.index].max(axis=0, keepdims=True)
            own &= least[part.index] <= limit_ms
        after = [int(np.count_nonzero(own)) for own in domains]
        changed = zip(domains, sizes, after, strict=True)
        if not all(own.any(axis=1).all() for own, old, new in changed if old != new):
            raise DeadEndError(Reason.LATENCY_EXCEEDED, path.sla.name, path.parts)
        frame.seen[number] = (limit_ms, sizes)
        frame.least_ms[number] = least
        first = np.where(domains[0], least[path.parts[0]], np.inf)
        frame.floor_ms[number] = float(first.min(axis=1).max())

    def _check_seats(self, frame: Frame) -> None:
        draft, task = frame.draft, self._task
        for part in task.on_demand:
            served = draft.served[part.index]
            seats = (part.limit - served)[frame.of(part).any(axis=0)].sum()
            if seats < len(task.app.devices) - served.sum():
                raise DeadEndError(Reason.TOO_MANY_DEVICES, part.name, (part.index,))
