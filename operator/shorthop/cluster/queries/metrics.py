"""The metrics of regional services. An app's series go when the app does."""

from collections.abc import Callable, Collection, Iterator, Mapping

from prometheus_client import CollectorRegistry, Counter, Histogram
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from shorthop.api.query import EdgeQueryStatus, Phase
from shorthop.model.app import Key

_LABELS = ("namespace", "app")
_OUTCOMES = {phase: phase.lower() for phase in Phase if phase.is_final}
_NO_APP = Key("", "")
"""Stands for every app that does not exist, so that misspelt names cannot pile up series."""


class QueryMetrics(Collector):
    """`is_leader` keeps a replica that has lost the Lease from reporting stale radii."""

    def __init__(self, registry: CollectorRegistry, is_leader: Callable[[], bool]) -> None:
        self._is_leader = is_leader
        self._radii_m: Mapping[Key, float] = {}
        self._apps: set[Key] = set()
        self._queries = Counter(
            "shorthop_queries",
            "EdgeQueries that have ended, by outcome.",
            [*_LABELS, "outcome"],
            registry=registry,
        )
        self._delay = Histogram(
            "shorthop_query_delay_seconds",
            "Time from a query's arrival to its answer.",
            _LABELS,
            buckets=(0.25, 0.5, 1, 2.5, 5, 7.5, 10, 15, 20, 30, 60, 120, 300),
            registry=registry,
        )
        self._qoe = Histogram(
            "shorthop_query_qoe",
            "Quality of experience of admitted queries, from 0 to 1. A failed one has 0.",
            _LABELS,
            buckets=(0, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 1),
            registry=registry,
        )
        registry.register(self)

    def track(self, apps: Collection[Key], radii_m: Mapping[Key, float]) -> None:
        """Note the apps that exist, and the radii of those that are services."""
        self._radii_m = radii_m
        for app in radii_m.keys() - self._apps:
            self._start(app)
        for app in [app for app in self._apps if app not in apps and app != _NO_APP]:
            self._apps.remove(app)
            self._delay.remove(*app)
            self._qoe.remove(*app)
            for outcome in _OUTCOMES.values():
                self._queries.remove(*app, outcome)

    def ended(self, app: Key | None, status: EdgeQueryStatus) -> None:
        """Count a query whose end has just been recorded."""
        self._start(app := app or _NO_APP)
        self._queries.labels(*app, _OUTCOMES[status.phase or Phase.FAILED]).inc()
        if status.delay_ms is not None:
            self._delay.labels(*app).observe(status.delay_ms / 1000)
        if status.qoe is not None:
            self._qoe.labels(*app).observe(status.qoe)

    def _start(self, app: Key) -> None:
        """Series start at zero, or `rate` would miss their first query."""
        self._apps.add(app)
        self._delay.labels(*app)
        self._qoe.labels(*app)
        for outcome in _OUTCOMES.values():
            self._queries.labels(*app, outcome)

    def collect(self) -> Iterator[Metric]:
        radius = GaugeMetricFamily(
            "shorthop_service_radius_meters", "A service area's current radius.", labels=_LABELS
        )
        for app, radius_m in self._radii_m.items() if self._is_leader() else ():
            radius.add_metric(app, radius_m)
        yield radius
