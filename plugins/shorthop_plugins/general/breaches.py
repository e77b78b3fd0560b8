"""By how much whole assignments break the rules, worked out for many of them at once."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from shorthop.plugin import DEVICES, TOLERANCE_BPS, TOLERANCE_MS, Floats, Ints, Mask, Sla
from shorthop_plugins.general.frame import Frame
from shorthop_plugins.general.task import Task

_UNKNOWN_MS = 1e6
_MOST_NODES = 128
_MOST_VARIABLES = 64
_MOST_ROUTES = 1024


def is_measurable(task: Task, variables: int) -> bool:
    """Whether the task is small, and has no rules but those that `Breaches` knows."""
    replicas = {part.name: part.component.replicas for part in task.parts if not part.follows}
    routes = sum(math.prod(replicas.get(s, 1) for s in set(sla.path)) for sla in task.app.slas)
    return (
        variables <= _MOST_VARIABLES
        and len(task.nodes) + len(task.cohorts) <= _MOST_NODES
        and routes * max(1, len(task.cohorts)) <= _MOST_ROUTES
        and not (task.fussy or task.counts_devices or any(task.clashes))
    )


def _firsts(keys: Ints) -> Mask:
    """Down each column: whether a key has not come before."""
    firsts = np.ones(keys.shape, dtype=bool)
    for line in range(1, len(keys)):
        firsts[line] = (keys[:line] != keys[line]).all(axis=0)
    return firsts


def _totals(bins: Ints, weights: Floats, size: int) -> Floats:
    """By bin and column: the sum of the weights."""
    width = bins.shape[1]
    flat = np.bincount((bins * width + np.arange(width)).ravel(), weights.ravel(), size * width)
    return np.asarray(flat, dtype=float).reshape(size, width)


class Breaches:
    """For the variables of a frame in which nothing is decided.

    An end is a variable or, past those, a row's devices. A spot is a node or, past those, a cohort.
    The flows of a Sequential device count in sum, which errs on the safe side.
    """

    def __init__(self, frame: Frame, slas: list[Sla]) -> None:
        self._frame, self._task = frame, frame.draft.task
        task, draft = self._task, frame.draft
        self._spots = len(task.nodes) + len(task.cohorts)
        self._device_spots = len(task.nodes) + draft.cohort
        self._ends = {
            p.name: np.arange(len(frame.slot))[frame.variables[p.index]] for p in task.parts
        }
        self._ends[DEVICES] = len(frame.slot) + np.arange(len(draft.size))
        self._personal = {DEVICES, *(part.name for part in task.followers)}
        self._pods = np.where([task.parts[p].on_demand for p in frame.part], 1, frame.size)
        self._scarce = np.flatnonzero(self._pods @ task.demand[frame.part] > task.free.min(axis=0))
        self._prepare_latency(slas)
        self._prepare_links()

    def of(self, nodes: Ints) -> Floats:
        """From nodes by variable, breaches by rule, of which 1 is a sizeable one.

        Each assignment is a column. It is quickest if they differ little from the first.
        """
        spots = np.concatenate([nodes, np.repeat(self._device_spots[:, None], nodes.shape[1], 1)])
        rules = [self._latency(spots), *self._room(nodes), *self._on_demand(nodes)]
        if len(self._streams):
            rules.append(self._bandwidth(spots))
        return np.concatenate(rules)

    def _prepare_latency(self, slas: list[Sla]) -> None:
        """A route is an SLA for one row and one choice of replicas: a sum of entries of tables."""
        task = self._task
        tables: dict[tuple[float, float], int] = {}
        terms: dict[tuple[int, int, int], int] = {}
        routes: list[tuple[Sla, list[int]]] = []
        for sla in slas:
            stops = list(dict.fromkeys(sla.path))
            legs = [(hop.source, hop.target, (hop.data_bytes, 0.0)) for hop in task.app.hops(sla)]
            for part in (task.named[stop] for stop in stops if stop != DEVICES):
                if part.component.processing_ms:
                    legs.append((part.name, part.name, (0.0, part.component.processing_ms)))
            for row in range(len(self._device_spots) if self._personal & {*stops} else 1):
                choices = [self._ends[s][[row] if s in self._personal else ...] for s in stops]
                for choice in product(*choices):
                    end = dict(zip(stops, choice, strict=True))
                    own = [(tables.setdefault(k, len(tables)), end[a], end[b]) for a, b, k in legs]
                    routes.append((sla, [terms.setdefault(term, len(terms)) for term in own]))
        self._time_ms = np.array([self._time_table(*key) for key in tables]).ravel()
        self._terms = np.array(list(terms), dtype=np.intp).reshape(-1, 3).T
        longest = max((len(numbers) for _, numbers in routes), default=0)
        padded = [numbers + [-1] * (longest - len(numbers)) for _, numbers in routes]
        self._route_terms = np.array(padded, dtype=np.intp).reshape(len(routes), longest).T
        self._limit_ms = np.array([s.max_ms - s.overhead_ms + TOLERANCE_MS for s, _ in routes])
        self._hop_ms = np.array([sla.max_ms / len(sla.path) + TOLERANCE_MS for sla, _ in routes])

    def _time_table(self, data_bytes: float, processing_ms: float) -> Floats:
        """By two spots: the time of a hop; and from a node to itself, that of processing."""
        task, distances, size = self._task, self._task.distances, len(self._task.nodes)
        table = np.zeros((self._spots, self._spots))
        table[:size, :size] = distances.hops(1, data_bytes).from_nodes(np.arange(size))
        table[np.diag_indices(size)] = processing_ms / task.topology.speed[task.nodes]
        if task.app.devices:
            table[size:, :size] = distances.to_nodes(distances.device_ms(data_bytes))
            table[:size, size:] = table[size:, :size].T
        return np.minimum(table, _UNKNOWN_MS)

    def _latency(self, spots: Ints) -> Floats:
        table, sources, targets = self._terms
        entries = (table[:, None] * self._spots + spots[sources]) * self._spots + spots[targets]
        term_ms = np.concatenate([self._time_ms.take(entries), np.zeros((1, spots.shape[1]))])
        over_ms = term_ms[self._route_terms].sum(axis=0) - self._limit_ms[:, None]
        return np.asarray(np.minimum(over_ms / self._hop_ms[:, None], 100))

    def _prepare_links(self) -> None:
        """A stream is a flow between two ends. Those of one pair of instances count once."""
        task, draft = self._task, self._frame.draft
        streams: list[tuple[int, int, float]] = []
        self._per_pair: list[slice] = []
        for flow in draft.links.flows if draft.links.matter else ():
            names, start = (flow.source, flow.target), len(streams)
            personal = self._personal & {*names}
            for row in range(len(draft.size) if personal else 1):
                ends = [self._ends[n][[row] if n in personal else ...] for n in names]
                devices = draft.size[row] if personal else len(task.app.devices)
                bps = flow.bandwidth_bps * (devices if flow.per_device else 1)
                streams += [(a, b, bps / len(ends[0]) / len(ends[1])) for a, b in product(*ends)]
            if personal and not flow.per_device:
                step = len(ends[0]) * len(ends[1])
                self._per_pair += [slice(start + k, len(streams), step) for k in range(step)]
        self._streams = np.array([stream[:2] for stream in streams], dtype=np.intp)
        if not streams:
            return
        self._bps = np.array([stream[2] for stream in streams])
        routes = list(self._routes())
        links = sorted({link for route in routes for link in route})
        column = {link: number for number, link in enumerate(links)}
        self._free_bps = np.maximum(draft.link_free_bps[links], 0) + TOLERANCE_BPS
        self._lengths = np.array([len(route) for route in routes])
        self._starts = np.cumsum(self._lengths) - self._lengths
        self._links = np.array([column[link] for route in routes for link in route], dtype=np.intp)

    def _routes(self) -> Iterator[list[int]]:
        """By two spots: the tight links between them."""
        task, links = self._task, self._frame.draft.links
        sites = [*task.topology.site[task.nodes].tolist(), *[None] * len(task.cohorts)]
        for (first, source), (second, target) in product(enumerate(sites), repeat=2):
            cohort = max(0, first - len(task.nodes), second - len(task.nodes))
            yield [] if source == target else links.route(cohort, source, target)

    def _bandwidth(self, spots: Ints) -> Floats:
        pairs = spots[self._streams[:, 0]] * self._spots + spots[self._streams[:, 1]]
        for streams in self._per_pair:
            pairs[streams] *= _firsts(pairs[streams])  # Pair 0 crosses no link.
        every, width = np.arange(len(pairs)), spots.shape[1]
        stream, column = np.nonzero(pairs != pairs[:, :1])
        changes = self._loads(
            np.concatenate([pairs[stream, column], pairs[stream, 0]]),
            np.concatenate([self._bps[stream], -self._bps[stream]]),
            np.concatenate([column, column]),
            width,
        )
        over_bps = self._loads(pairs[:, 0], self._bps, 0 * every, 1) - self._free_bps[:, None]
        return np.asarray((changes + over_bps) / self._bps.mean())

    def _loads(self, pairs: Ints, bps: Floats, columns: Ints, width: int) -> Floats:
        """By link and column: the sum of some traffic, each between a pair of spots."""
        lengths, size = self._lengths[pairs], len(self._free_bps)
        shifts = np.repeat(self._starts[pairs] - np.cumsum(lengths) + lengths, lengths)
        cells = self._links[shifts + np.arange(len(shifts))] * width + np.repeat(columns, lengths)
        loads = np.bincount(cells, np.repeat(bps, lengths), size * width)
        return np.asarray(loads, dtype=float).reshape(size, width)

    def _room(self, nodes: Ints) -> Iterator[Floats]:
        task, frame = self._task, self._frame
        pods = self._pods[:, None] * (task.credit[frame.part[:, None], nodes] == 0)
        for part in task.on_demand:
            own = frame.variables[part.index]
            pods[own] *= _firsts(nodes[own])
        for resource in self._scarce.tolist():
            demand = task.demand[frame.part, resource]
            used = _totals(nodes, pods * demand[:, None], len(task.nodes))
            yield (used - task.free[:, resource, None] * (1 + 1e-12)) / demand.mean()

    def _on_demand(self, nodes: Ints) -> Iterator[Floats]:
        """The limits on devices, and next hops beyond one for each calling instance."""
        task, frame = self._task, self._frame
        for part in (part for part in task.on_demand if part.limit < len(task.app.devices)):
            own = nodes[frame.variables[part.index]]
            sizes = np.broadcast_to(frame.draft.size[:, None].astype(float), own.shape)
            yield (_totals(own, sizes, len(task.nodes)) - part.limit) / frame.draft.size.mean()
        for tie in task.ties:
            callers, callees = (nodes[frame.variables[end]] for end in tie)
            extra = _firsts(callers * len(task.nodes) + callees) & ~_firsts(callers)
            yield extra.sum(axis=0, keepdims=True, dtype=float)
