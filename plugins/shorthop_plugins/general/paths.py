"""For each node: the least latency that an SLA can have if a part goes there.

An SLA is a sum of terms on single parts and on pairs of them. Where the pairs form a tree, passing
min-sum messages along it gives the exact figure for each device. A pair that would close a cycle
gets a copy of one of its ends as a leaf, which is exact once that end is decided.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from shorthop.plugin import DEVICES, TOLERANCE_MS, Floats, Ints, Mask, Sla
from shorthop_plugins.general.distances import Span
from shorthop_plugins.general.task import Task

_CRITICAL_COHORTS = 8
_REMEMBERED_NUMBERS = 4_000_000
"""The size of the messages that are kept for reuse, over all of a task's SLAs."""


class View(NamedTuple):
    """Where a part may be."""

    open: Mask | None
    """By row, or one for all, and node. Of several replicas: where the undecided ones may be."""
    placed: Ints | None
    """Only of several replicas: the distinct nodes of the decided ones."""
    decided: bool
    key: Hashable

    @classmethod
    def of(cls, open_: Mask | None, placed: Ints | None = None, *, decided: bool) -> "View":
        key = (open_ is None or np.packbits(open_).tobytes(), placed is None or placed.tobytes())
        return cls(open_, placed, decided, key)


class _Tree(NamedTuple):
    parts: list[int]
    """By vertex. Those past the SLA's own parts are copies."""
    edges: list[dict[int, Span | None]]
    """By vertex and neighbour. None joins stretches of the path that meet only at the devices."""


class _Message(NamedTuple):
    serial: int
    ms: Floats
    exact: bool


def paths_of(task: Task) -> list["Path"]:
    """One for each SLA that somebody takes."""
    present = task.named.keys() | ({DEVICES} if task.app.devices else set())
    return [Path(task, sla) for sla in task.app.placed_slas if present.issuperset(sla.path)]


class Path:
    """One SLA."""

    def __init__(self, task: Task, sla: Sla) -> None:
        self._task, self.sla = task, sla
        self.parts = tuple(dict.fromkeys(task.named[s].index for s in sla.path if s != DEVICES))
        self.follows = any(task.parts[part].follows for part in self.parts)
        self.exact = True
        """Whether the last call needed no approximation."""
        self._device_bytes: dict[int, list[float]] = defaultdict(list)
        pairs: dict[tuple[int, int], list[float]] = defaultdict(list)
        for hop in task.app.hops(sla):
            ends = sorted(self.parts.index(task.named[s].index) for s in hop[:2] if s != DEVICES)
            sizes = pairs[ends[0], ends[1]] if len(ends) == 2 else self._device_bytes[ends[0]]
            sizes.append(hop.data_bytes)
        self._spans = {pair: self._span(*pair, sizes) for pair, sizes in pairs.items()}
        self._trees: dict[tuple[bool, ...], _Tree] = {}
        self._cyclic = len(self._grow([False] * len(self.parts)).parts) > len(self.parts)
        self._memo: dict[Hashable, _Message] = {}
        self._memo_size = 0
        self._serials = count()

    def least_ms(
        self,
        views: Mapping[int, View],
        cohorts: Ints,
        wanted: Sequence[int],
        *,
        attainable: bool = False,
    ) -> dict[int, Floats]:
        """For each wanted part, by row (or one for all) and node. `cohorts` gives each row's.

        It is a lower bound. With `attainable`, what cannot be exact errs on the high side instead.
        """
        decided = tuple(views[part].decided for part in self.parts)
        shape = decided if self._cyclic else ()
        tree = self._trees.get(shape) or self._trees.setdefault(shape, self._grow(decided))
        if not self.follows:
            cohorts = self._all_cohorts if decided.count(False) <= 1 else self._critical_cohorts
        if self._memo_size > _REMEMBERED_NUMBERS / len(self._task.app.slas):
            self._memo, self._memo_size = {}, 0
        rows = cohorts.tobytes()
        own = [
            self._memo.get((vertex, rows)) or self._keep((vertex, rows), self._own(vertex, cohorts))
            for vertex in range(len(tree.parts))
        ]
        sent: dict[tuple[int, int], _Message] = {}

        def gather(vertex: int, without: int = -1) -> list[_Message]:
            return [own[vertex], *(sent[o, vertex] for o in tree.edges[vertex] if o != without)]

        inward = [(self.parts.index(wanted[0]), -1)]
        for vertex, parent in inward:
            inward += [(other, vertex) for other in tree.edges[vertex] if other != parent]
        outward = [(parent, vertex) for vertex, parent in inward[1:]] if len(wanted) > 1 else []
        for source, target in inward[:0:-1] + outward:
            if target >= len(self.parts):
                continue
            inputs, view = gather(source, target), views[tree.parts[source]]
            key = (shape, source, target, attainable, view.key, *[m.serial for m in inputs])
            if not (message := self._memo.get(key)):
                self._task.check_time()
                span, lenient = tree.edges[source][target], source >= len(self.parts)
                time_ms, exact = self._send(
                    _total(inputs), view, span, lenient=lenient, attainable=attainable
                )
                message = self._keep(key, time_ms, exact=exact)
            sent[source, target] = message
        self.exact = all(message.exact for message in sent.values())
        return {part: _total(gather(self.parts.index(part))) for part in wanted}

    def _send(
        self, cost: Floats, view: View, span: Span | None, *, lenient: bool, attainable: bool
    ) -> tuple[Floats, bool]:
        """Any replica may be hit, so the worst counts; but a copy's must be its original's."""
        mask, placed = view.open, view.placed
        if placed is not None and lenient and not attainable:
            mask = np.zeros((1, cost.shape[1]), dtype=bool) if mask is None else mask.copy()
            mask[:, placed], placed = True, None
        found, exact = [], True
        if mask is not None:
            options = np.where(mask & (cost <= self.sla.max_ms + TOLERANCE_MS), cost, np.inf)
            least = options.min(axis=1, keepdims=True) if span is None else options
            if span:
                least, exact = span.nearest(options, attainable=attainable)
            found.append(least)
        if placed is not None and len(placed):
            worst = span.farthest(cost, placed) if span else cost[:, placed].max(1, keepdims=True)
            found.append(worst)
        return found[0] if len(found) == 1 else np.maximum(found[0], found[1]), exact

    def _keep(self, key: Hashable, time_ms: Floats, *, exact: bool = True) -> _Message:
        self._memo_size += time_ms.size + 100
        self._memo[key] = _Message(next(self._serials), time_ms, exact)
        return self._memo[key]

    def _own(self, vertex: int, cohorts: Ints) -> Floats:
        """The terms that depend on one part's node alone."""
        task = self._task
        if vertex >= len(self.parts):
            return np.zeros((1, len(task.nodes)))
        processing_ms = task.parts[self.parts[vertex]].component.processing_ms
        own = processing_ms / task.topology.speed[None, task.nodes]
        own += self.sla.overhead_ms if vertex == 0 else 0.0
        if vertex not in self._device_bytes:
            return own
        by_site = self._from_devices(vertex, cohorts)
        if not self.follows and len(self._device_bytes) == 1:
            by_site = self._from_devices(vertex, self._all_cohorts).max(axis=0, keepdims=True)
        return task.distances.to_nodes(by_site) + own

    def _from_devices(self, vertex: int, cohorts: Ints) -> Floats:
        first, *rest = (self._task.distances.device_ms(b) for b in self._device_bytes[vertex])
        return sum((other[cohorts] for other in rest), first[cohorts])

    @cached_property
    def _all_cohorts(self) -> Ints:
        return np.arange(len(self._task.cohorts))

    @cached_property
    def _critical_cohorts(self) -> Ints:
        """Those that are most often the farthest from a site. Any subset gives a lower bound."""
        if len(self._all_cohorts) <= _CRITICAL_COHORTS or len(self._device_bytes) < 2:
            return self._all_cohorts
        time_ms = self._from_devices(next(iter(self._device_bytes)), self._all_cohorts)
        farthest = Counter(time_ms.argmax(axis=0).tolist()).most_common(_CRITICAL_COHORTS)
        return np.array([cohort for cohort, _ in farthest])

    def _span(self, first: int, second: int, sizes: list[float]) -> Span:
        task, pair = self._task, [self.parts[first], self.parts[second]]
        together = (task.free >= task.demand[pair].sum(axis=0)).all(axis=1)
        for other, domains in task.clashes[pair[0]]:
            together &= (domains < 0) | (other != pair[1])
        together |= task.credit[pair].any(axis=0)
        return Span(task.distances, task.distances.hops(len(sizes), sum(sizes)), together)

    def _grow(self, decided: Sequence[bool]) -> _Tree:
        """Kruskal's method. Pairs with a decided end come last, so they get the copies."""
        tree = _Tree(list(self.parts), [{} for _ in self.parts])
        group = list(range(len(self.parts)))
        spans = sorted(self._spans.items(), key=lambda item: any(decided[v] for v in item[0]))
        for (first, second), span in (*spans, *((pair, None) for pair in pairwise(group))):
            if group[first] != group[second]:
                group = [group[first] if g == group[second] else g for g in group]
            elif span:
                first, copied = (second, first) if decided[first] else (first, second)
                second = len(tree.parts)
                tree.parts.append(self.parts[copied])
                tree.edges.append({})
            else:
                continue
            tree.edges[first][second] = tree.edges[second][first] = span
        return tree


def _total(messages: list[_Message]) -> Floats:
    total = messages[0].ms
    for message in messages[1:]:
        total = total + message.ms
    return total
