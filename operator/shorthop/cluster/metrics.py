"""Prometheus metrics. Gauges about objects are read off the last plan, so they go when those do."""

import math
from collections import Counter as Tally
from collections.abc import Callable, Iterator, Mapping

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
)
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from shorthop.api.reasons import Reason
from shorthop.model import Json
from shorthop.model.snapshot import Snapshot
from shorthop.planning.outcome import Outcome, Result
from shorthop.planning.registry import installed

_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2, 2.5, 5, 10, 30, 60, 300)
_USUAL_MOVES = (
    Reason.LATENCY_EXCEEDED,
    Reason.NODE_LOST,
    Reason.NO_MATCHING_NODE,
    Reason.INSUFFICIENT_RESOURCES,
    Reason.INSUFFICIENT_BANDWIDTH,
)


def _state(outcome: Outcome) -> str:
    if outcome.admitted:
        return "degraded" if outcome.trouble else "admitted"
    return "invalid" if outcome.reason == Reason.INVALID_SPEC else "waiting"


class Metrics(Collector):
    """The registry and what goes into it. A standby reports only on itself."""

    def __init__(
        self, is_leader: Callable[[], bool], watches: Callable[[], Mapping[str, bool]]
    ) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self._is_leader, self._watches = is_leader, watches
        self.latest: tuple[Snapshot, Result] | None = None
        self.measurements: list[Json] = []
        self.registry = registry = CollectorRegistry()
        ProcessCollector(namespace="shorthop", registry=registry)
        self.planning = Histogram(
            "shorthop_planning_seconds",
            "Time for one call of a plugin, verification included.",
            ["plugin"],
            buckets=_SECONDS,
            registry=registry,
        )
        self.plans = Counter(
            "shorthop_plans",
            "Apps that a plugin was asked about, by outcome.",
            ["plugin", "outcome"],
            registry=registry,
        )
        self.rounds = Counter(
            "shorthop_planning_rounds", "Snapshots that were planned.", registry=registry
        )
        self.bindings = Counter(
            "shorthop_bindings", "Pods bound through pods/binding.", ["outcome"], registry=registry
        )
        self.time_to_bind = Histogram(
            "shorthop_time_to_bind_seconds",
            "Time from first seeing an unbound pod to binding it.",
            buckets=_SECONDS,
            registry=registry,
        )
        self.moves = Counter(
            "shorthop_moves", "Moves of admitted apps, by cause.", ["reason"], registry=registry
        )
        self.preemptions = Counter(
            "shorthop_preemptions", "Apps that gave way to a higher priority.", registry=registry
        )
        # Series start at zero, or `rate` would miss the first event, which may be the only one.
        for outcome in ("bound", "failed"):
            self.bindings.labels(outcome)
        for plugin in installed():
            self.planning.labels(plugin)
            self.plans.labels(plugin, Reason.PLACED)
            self.plans.labels(plugin, Reason.PLUGIN_FAILED)
        for reason in _USUAL_MOVES:
            self.moves.labels(reason)
        registry.register(self)

    def planned(self, result: Result) -> None:
        self.rounds.inc()
        for attempt in result.attempts:
            self.planning.labels(attempt.plugin).observe(attempt.seconds)
            for outcome in attempt.outcomes:
                self.plans.labels(attempt.plugin, outcome).inc()

    def collect(self) -> Iterator[Metric]:
        leads = self._is_leader()
        yield GaugeMetricFamily("shorthop_leader", "1 on the replica that acts.", leads)
        watches = GaugeMetricFamily(
            "shorthop_watch_up", "1 while a watch is current.", labels=["kind"]
        )
        for kind, up in self._watches().items():
            watches.add_metric([kind], up)
        yield watches
        if leads and self.latest:
            yield from self._apps(self.latest[1])
            yield from self._network(*self.latest)

    def _apps(self, result: Result) -> Iterator[Metric]:
        apps = GaugeMetricFamily("shorthop_apps", "EdgeApps by state.", labels=["state"])
        states = Tally(map(_state, result.outcomes.values()))
        for state in ("admitted", "degraded", "waiting", "invalid"):
            apps.add_metric([state], states[state])
        labels = ["namespace", "app", "sla"]
        latency = GaugeMetricFamily(
            "shorthop_sla_latency_seconds",
            "Predicted latency of the worst-off device; +Inf if it is unknown.",
            labels=labels,
        )
        limit = GaugeMetricFamily("shorthop_sla_limit_seconds", "The SLA's max.", labels=labels)
        met = GaugeMetricFamily("shorthop_sla_met", "1 while the SLA holds.", labels=labels)
        for key, outcome in result.outcomes.items():
            for sla in outcome.app.slas if outcome.app else ():
                limit.add_metric([*key, sla.name], sla.max_ms / 1000)
            for entry in outcome.serving_slas:
                met.add_metric([*key, entry.sla.name], outcome.breach(entry) is None)
                if entry.worst_ms is not None:
                    latency.add_metric([*key, entry.sla.name], entry.worst_ms / 1000)
        yield from (apps, latency, limit, met)

    def _network(self, snapshot: Snapshot, result: Result) -> Iterator[Metric]:
        network = snapshot.topology.network
        reserved = GaugeMetricFamily(
            "shorthop_link_reserved_ratio",
            "Share of a link's declared bandwidth that apps hold, in one direction.",
            labels=["source", "target"],
        )
        for link, free in zip(network.links, result.ledger.link_free_bps.tolist(), strict=True):
            if 0 < link.bandwidth_bps < math.inf:
                ends = [network.sites[link.source].name, network.sites[link.target].name]
                reserved.add_metric(ends, max(0.0, round(1 - free / link.bandwidth_bps, 9)))
        latency = GaugeMetricFamily(
            "shorthop_site_latency_seconds",
            "One-way latency between two sites that probes measure.",
            labels=["source", "target", "origin"],
        )
        for entry in self.measurements:
            for origin, field in (("measured", "latencyMs"), ("declared", "declaredLatencyMs")):
                if field in entry:
                    latency.add_metric([*entry["between"], origin], entry[field] / 1000)
        yield from (reserved, latency)
