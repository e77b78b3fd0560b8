"""Judges any scheduler by the verifier, from the nodes that its pods are on."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.cluster.baselines import nearest_replicas
from shorthop.api import labels as label
from shorthop.api.reasons import Reason
from shorthop.model import Json
from shorthop.model.record import Layout
from shorthop.model.snapshot import Snapshot
from shorthop.plugin import TOLERANCE_BPS, Ledger, Usage, verify

_SCORED = (Reason.LATENCY_EXCEEDED, Reason.INSUFFICIENT_BANDWIDTH)


class Score(NamedTuple):
    """The state of a cluster after some apps have arrived."""

    apps: int
    running: int
    within_sla: int
    served: int
    """Within every SLA, and on no overloaded link."""
    overloaded_links: int
    pods: int
    worst_ms: float
    worst_share: float
    """The largest ratio of a latency to its SLA's `max`."""


def total(scores: Iterable[Score]) -> Score:
    """Of several clusters."""
    *counts, worst_ms, worst_share = zip(*scores, strict=True)
    return Score._make([*map(sum, counts), max(worst_ms), max(worst_share)])


def usages_of(
    snapshot: Snapshot, pods: Iterable[Json], routing: Mapping[str, Layout] | None = None
) -> dict[str, Usage]:
    """By name, the apps that have pods. Devices follow `routing`, or else the nearest replica."""
    topology = snapshot.topology
    replicas: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    instances = {}
    for pod in pods:
        labels, node = pod["metadata"]["labels"], topology.node_index[pod["spec"]["nodeName"]]
        replicas[labels[label.APP]][labels[label.COMPONENT]].append(node)
        instances[labels[label.APP], labels.get(label.INSTANCE)] = node

    usages = {}
    for app in (app for app in snapshot.apps if app.key.name in replicas):
        name, placement = app.key.name, dict(replicas[app.key.name])
        for part in (c.name for c in app.placed_components if c.follows_devices):
            if routing is None:
                placement[part] = nearest_replicas(topology, app, placement[part]).tolist()
            else:
                given = routing[name].assignments()
                placement[part] = [instances[name, given[d.name][part].name] for d in app.devices]
        usages[name] = Usage.of(topology, app, placement)
    return usages


def score(
    snapshot: Snapshot, arrived: Sequence[str], usages: Mapping[str, Usage], pods: Iterable[Json]
) -> Score:
    """Raises if a rule other than latency or bandwidth is broken: no contender may do that."""
    ledger, running, within_sla = Ledger(snapshot), [usages[n] for n in arrived if n in usages], []
    for usage in running:
        violations = verify(ledger, usage.app, usage)
        if broken := [each.message for each in violations if each.reason not in _SCORED]:
            raise RuntimeError(f"{usage.app.key}: {broken[0]}")
        if all(each.reason != Reason.LATENCY_EXCEEDED for each in violations):
            within_sla.append(usage)
        ledger.admit(usage.app, usage)
    overloaded = set(np.flatnonzero(ledger.link_free_bps < -TOLERANCE_BPS).tolist())
    latencies = [(sla.worst_ms or 0.0, sla.sla.max_ms) for usage in running for sla in usage.slas]
    names = set(arrived)
    return Score(
        apps=len(arrived),
        running=len(running),
        within_sla=len(within_sla),
        served=sum(overloaded.isdisjoint(usage.link_bps) for usage in within_sla),
        overloaded_links=len(overloaded),
        pods=sum(pod["metadata"]["labels"][label.APP] in names for pod in pods),
        worst_ms=max((ms for ms, _ in latencies), default=0.0),
        worst_share=max((ms / max_ms for ms, max_ms in latencies), default=0.0),
    )
