"""Decides on queries one after another, as the paper's service brokers do."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from shorthop.api.errors import suggest
from shorthop.api.query import EdgeQueryStatus, Phase, TaskStatus
from shorthop.api.reasons import Reason
from shorthop.api.units import format_number
from shorthop.model.app import Key, Refusal
from shorthop.model.query import Query, build_query
from shorthop.model.query_service import Service, service_of
from shorthop.model.snapshot import Snapshot
from shorthop.planning.calls import Runner, invalid_plan, run_here
from shorthop.planning.outcome import Result
from shorthop.planning.registry import AUTO, PluginError
from shorthop.planning.search import time_limit_s
from shorthop.queries import calls
from shorthop.queries.diagnosis import explained
from shorthop.queries.stored import StoredQuery, reserved_tasks
from shorthop.rules.ledger import Ledger
from shorthop.rules.neighbours import Resident
from shorthop.rules.query import delay_ms, qoe, verify_query


@dataclass(frozen=True)
class Assignment:
    """A verified node for each task of a query."""

    query: Query
    nodes: Sequence[int]
    delay_ms: float
    radius_m: float
    """The declared radius, or the distance of the farthest task beyond it."""

    @property
    def residents(self) -> list[Resident]:
        """The room that it takes."""
        placed = zip(self.query.tasks, self.nodes, strict=True)
        return [Resident(n, self.query.component(t).pod) for t, n in placed if t.pinned is None]


def assign(
    ledger: Ledger, query: Query, runner: Runner = run_here, max_seconds: float = math.inf
) -> Assignment | Refusal:
    """Ask the service's plugin, and believe it only once the verifier does."""
    service, app = query.service, query.service.app
    plugin = calls.DEFAULT_PLUGIN if app.plugin == AUTO else app.plugin
    seconds = min(time_limit_s(app.options), max_seconds)
    try:
        room = ledger.narrowed([app])
        answer = runner(plugin, seconds, calls.assign, plugin, query, room, seconds)
    except PluginError as error:
        return Refusal(Reason.PLUGIN_FAILED, str(error))
    if isinstance(answer, Refusal):
        return explained(ledger, query, answer)
    if violations := verify_query(ledger, query, answer):
        return invalid_plan(plugin, violations[0].message)
    distances_m = service.distances_m(ledger.topology)[answer]
    radius_m = max([service.area.radius_m, *filter(math.isfinite, distances_m.tolist())])
    return Assignment(query, answer, delay_ms(ledger.topology, query, answer), radius_m)


class Broker:
    """Its ledger holds the planned apps, and every query that it has admitted since."""

    def __init__(
        self,
        snapshot: Snapshot,
        result: Result,
        runner: Runner = run_here,
        max_seconds: float = math.inf,
    ) -> None:
        self.snapshot = snapshot
        self.ledger = result.ledger.copy()
        self._result = result
        self._runner = runner
        self._max_seconds = max_seconds
        self._apps = {app.key: app for app in snapshot.apps}
        self._services: dict[Key, Service | Refusal] = {}
        self._reserved = {(key, task): pod for key, task, pod in reserved_tasks(snapshot)}

    def service(self, key: Key) -> Service | Refusal:
        if key not in self._services:
            if key in self._apps:
                self._services[key] = service_of(self._apps[key])
            elif refusal := self.snapshot.unusable.get(key):
                self._services[key] = _not_admitted(key, refusal.message)
            else:
                known = (other.name for other in self._apps if other.namespace == key.namespace)
                message = f"there is no EdgeApp {key}{suggest(key.name, known)}"
                self._services[key] = Refusal(Reason.MISSING_REFERENCE, message)
        return self._services[key]

    def query(self, stored: StoredQuery) -> Query | Refusal:
        """The query's task graph."""
        if isinstance(service := self.service(stored.app), Refusal):
            return service
        devices = self.snapshot.devices.get(stored.key.namespace, {})
        return build_query(stored.key, stored.spec, service, devices)

    def admit(self, query: Query) -> Assignment | Refusal:
        """Plan the query and take its room."""
        key = query.service.app.key
        if (outcome := self._result.outcomes.get(key)) is None:
            return _not_admitted(key, "it has not been planned yet")
        if not outcome.admitted:
            return _not_admitted(key, outcome.message)
        if not self.snapshot.network_is_sound:
            return Refusal(Reason.LATENCY_UNKNOWN, "the EdgeNetwork is invalid")
        answer = assign(self.ledger, query, self._runner, self._max_seconds)
        if isinstance(answer, Assignment):
            self.ledger.occupy(answer.residents)
        return answer

    def release(self, query: Key, tasks: Iterable[int]) -> None:
        """Give back the room of those of a recorded query's tasks that have no pod."""
        pods = (self._reserved.pop((query, task), None) for task in tasks)
        if held := [pod for pod in pods if pod]:
            self.ledger.vacate(held)

    def is_unplanned(self, app: Key) -> bool:
        """Whether the planner has yet to come to the app."""
        return app in self._apps and app not in self._result.outcomes

    def status(self, assignment: Assignment) -> EdgeQueryStatus:
        """The record of a query that has just been admitted."""
        query, nodes = assignment.query, self.ledger.topology.nodes
        grown = assignment.radius_m > query.service.area.radius_m
        return EdgeQueryStatus(
            phase=Phase.RUNNING,
            reason=Reason.PLACED.value,
            message=f"the area grew to {format_number(assignment.radius_m, 1)} m" if grown else "",
            tasks=[
                TaskStatus(component=query.component(t).name, shard=t.shard, node=nodes[n].name)
                for t, n in zip(query.tasks, assignment.nodes, strict=True)
            ],
            radius_meters=assignment.radius_m,
            predicted_delay_ms=round(assignment.delay_ms, 6),
            predicted_qoe=round(qoe(query.service.sla, assignment.delay_ms), 9),
        )


def _not_admitted(app: Key, cause: str) -> Refusal:
    return Refusal(Reason.NOT_ADMITTED, f"EdgeApp {app} is not admitted: {cause}")
