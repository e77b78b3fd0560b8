"""Hard rule 3. Every latency that Shorthop reports comes from here."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shorthop.api import DEVICES
from shorthop.model import Floats, Ints
from shorthop.model.app import App, Hop, Sla
from shorthop.model.topology import Topology
from shorthop.rules.placement import UNPLACED, Nodes

TOLERANCE_MS = 1e-6
"""A latency this much over its limit is rounding, not a violation."""

_Term = tuple[tuple[str, ...], Floats]
"""Milliseconds by device (axis 0), then by the replica hit of each named Fixed component."""


@dataclass(frozen=True, eq=False)
class SlaResult:
    """An SLA's predicted latency under one placement."""

    sla: Sla
    latencies_ms: Floats
    """By device, or one entry if devices do not matter. Empty if nobody takes the path."""
    devices: tuple[str, ...]
    """The devices' names, or nothing if they do not matter."""

    @cached_property
    def worst_ms(self) -> float | None:
        """Infinite if a hop's latency is unknown; None if nobody takes the path."""
        return float(self.latencies_ms.max()) if self.latencies_ms.size else None

    @property
    def worst_device(self) -> str | None:
        return self.devices[int(self.latencies_ms.argmax())] if self.devices else None

    @property
    def met(self) -> bool:
        return (self.worst_ms or 0.0) <= self.sla.max_ms + TOLERANCE_MS


def reported_ms(latency_ms: float | None) -> float | None:
    """A latency for JSON, which has no infinity."""
    return round(latency_ms, 6) if latency_ms is not None and math.isfinite(latency_ms) else None


def depends_on_device(app: App, sla: Sla) -> bool:
    return any(stop == DEVICES or app.components[stop].follows_devices for stop in sla.path)


def hop_ms(topology: Topology, app: App, hop: Hop, sources: Ints, targets: Ints) -> Floats:
    """A hop's time between broadcast arrays of nodes or, at a `DEVICES` end, of devices."""
    if hop.source == DEVICES:
        return topology.device_ms(app, sources, targets, hop.data_bytes)
    if hop.target == DEVICES:
        return topology.device_ms(app, targets, sources, hop.data_bytes)
    return topology.node_ms(sources, targets, hop.data_bytes)


def sla_result(topology: Topology, app: App, sla: Sla, nodes: Nodes) -> SlaResult:
    """A request stays with the replica it first hits; the worst choice of replicas counts."""
    ends = {
        stop: np.arange(len(app.devices)) if stop == DEVICES else nodes[stop] for stop in sla.path
    }
    if not all(len(end) for end in ends.values()):
        return SlaResult(sla, np.empty(0), ())
    names = tuple(device.name for device in app.devices) if depends_on_device(app, sla) else ()
    missing = np.zeros(len(names) or 1, dtype=bool)
    replicated = set()
    for stop, end in ends.items():
        if stop == DEVICES or app.components[stop].follows_devices:
            missing |= end == UNPLACED
        else:
            missing |= (end == UNPLACED).any()
            ends[stop] = np.unique(end)
            replicated |= {stop} if len(ends[stop]) > 1 else set()
    if missing.all():
        return SlaResult(sla, np.full(len(missing), np.inf), names)

    def along(stop: str, axes: tuple[str, ...]) -> Ints:
        shape = [1] * (1 + len(axes))
        shape[1 + axes.index(stop) if stop in axes else 0] = -1
        return ends[stop].reshape(shape)

    terms: list[_Term] = []
    for hop in app.hops(sla):
        axes = tuple(sorted(replicated.intersection((hop.source, hop.target))))
        time_ms = hop_ms(topology, app, hop, along(hop.source, axes), along(hop.target, axes))
        terms.append((axes, time_ms))
    for stop in ends:
        if stop != DEVICES and (processing_ms := app.components[stop].processing_ms):
            axes = (stop,) if stop in replicated else ()
            terms.append((axes, processing_ms / topology.speed[along(stop, axes)]))
    return SlaResult(sla, np.where(missing, np.inf, _worst_sum(terms) + sla.overhead_ms), names)


def _worst_sum(terms: list[_Term]) -> Floats:
    """The largest sum over all choices of replicas, by eliminating one component at a time."""

    def linked_with(name: str) -> tuple[str, ...]:
        return tuple(sorted({other for axes, _ in terms if name in axes for other in axes}))

    while names := sorted({name for axes, _ in terms for name in axes}):
        name = min(names, key=lambda name: len(linked_with(name)))
        joint = linked_with(name)
        total = np.zeros(1)
        for axes, values in terms:
            if name in axes:
                absent = [1 + index for index, other in enumerate(joint) if other not in axes]
                total = total + np.expand_dims(values, absent)
        rest = tuple(other for other in joint if other != name)
        terms = [term for term in terms if name not in term[0]]
        terms.append((rest, total.max(axis=1 + joint.index(name))))
    return sum((values for _, values in terms), np.zeros(1))
