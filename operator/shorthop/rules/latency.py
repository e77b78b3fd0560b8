"""Hard rule 3. Every latency that Shorthop reports comes from here."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shorthop.api import DEVICES
from shorthop.model import Floats, Ints
from shorthop.model.app import App, Hop, Sla
from shorthop.model.topology import Topology
from shorthop.rules.placement import UNPLACED, Nodes
from shorthop.rules.worst_case import MOST_CELLS, Term, WorstSum

TOLERANCE_MS = 1e-6
"""A latency this much over its limit is rounding, not a violation."""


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

    hops = Counter(app.hops(sla))
    joined = [(hop.source, hop.target) for hop in hops]
    worst = WorstSum({stop: len(ends[stop]) for stop in replicated}, joined, len(missing))

    def terms(devices: slice) -> list[Term]:
        def along(stop: str, axes: tuple[str, ...]) -> Ints:
            shape = [1] * (1 + len(axes))
            shape[1 + axes.index(stop) if stop in axes else 0] = -1
            is_personal = stop == DEVICES or app.components[stop].follows_devices
            return (ends[stop][devices] if is_personal else ends[stop]).reshape(shape)

        found: list[Term] = []
        for hop, times in hops.items():
            axes = tuple(sorted(replicated.intersection((hop.source, hop.target))))
            time_ms = hop_ms(topology, app, hop, along(hop.source, axes), along(hop.target, axes))
            found.append((axes, times * time_ms))
        for stop in ends:
            if stop != DEVICES and (processing_ms := app.components[stop].processing_ms):
                axes = (stop,) if stop in replicated else ()
                found.append((axes, processing_ms / topology.speed[along(stop, axes)]))
        return found

    latencies_ms = np.empty(len(missing))
    step = max(1, MOST_CELLS // max(worst.cells, len(hops)))
    for devices in (slice(start, start + step) for start in range(0, len(missing), step)):
        latencies_ms[devices] = worst.of(terms(devices)) + sla.overhead_ms
    latencies_ms[missing] = np.inf
    return SlaResult(sla, latencies_ms, names)
