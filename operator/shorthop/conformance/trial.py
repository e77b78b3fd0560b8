"""Runs a plugin on one case, as the planner would, and notes all that it does wrong."""

import threading
import time
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from shorthop.api.query import EdgeQuerySpec
from shorthop.api.reasons import Reason
from shorthop.api.schema import parse
from shorthop.conformance.pressures import Choice
from shorthop.conformance.shapes import Case
from shorthop.model.app import App, Key, Refusal
from shorthop.model.builder import snapshot_of
from shorthop.model.query import Query, build_query
from shorthop.model.query_service import service_of
from shorthop.model.snapshot import Snapshot
from shorthop.planning import calls
from shorthop.planning.registry import PluginError, load
from shorthop.planning.search import time_limit_s
from shorthop.plugin import QueryPlugin, QueryProblem
from shorthop.rules.ledger import Ledger
from shorthop.rules.placement import Placement
from shorthop.rules.query import delay_ms, verify_query
from shorthop.rules.usage import Usage
from shorthop.rules.verifier import verify

PATIENCE_S = 60.0
"""This long after its deadline, a plugin is taken to hang."""
_TASKS = "tasks"

Placements = dict[Key, dict[str, list[int]]]
"""Of apps and, under the one name "tasks", of queries."""


class HangError(Exception):
    """The plugin has not returned, and is still running."""


@dataclass
class Trial:
    placements: Placements = field(default_factory=dict)
    refusals: list[Refusal] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    """Exceptions, malformed answers and placements that the verifier rejects."""
    changed: list[str] = field(default_factory=list)
    """The inputs that are not as they were."""
    longest_s: float = 0.0


class Stage:
    """A case, ready to be planned."""

    def __init__(self, case: Case) -> None:
        self.snapshot = snapshot = snapshot_of(
            [case.network, *case.nodes, *case.devices, *case.objects]
        )
        for fault in (*snapshot.faults.values(), *snapshot.unusable.values()):
            raise AssertionError(f"a conformance case is invalid: {fault}")
        self.queries = list(_queries(snapshot, case))

    def unsupported(self, name: str) -> str | None:
        with calls.guarded(name):
            causes = [load(name).unsupported(a, self.snapshot.topology) for a in self.snapshot.apps]
        if not all(cause is None or (cause and isinstance(cause, str)) for cause in causes):
            raise PluginError(name, "answered `unsupported` with neither None nor a sentence")
        return next(filter(None, causes), None)

    def run(
        self, name: str, options: Mapping[str, object], current: Placements | None = None
    ) -> Trial:
        """Raises HangError if the plugin does not return."""
        trial, ledger = Trial(), Ledger(self.snapshot)
        before = _inputs(self.snapshot, ledger)

        def work() -> None:
            try:
                self._plan(name, options, ledger, current or {}, trial)
            except BaseException as error:
                trial.failures.append(str(error) or type(error).__name__)

        worker = threading.Thread(target=work, daemon=True)
        worker.start()
        worker.join(len(self.snapshot.apps) * time_limit_s(options) + PATIENCE_S)
        if worker.is_alive():
            raise HangError
        after = _inputs(self.snapshot, ledger)
        trial.changed = [part for part in before if before[part] != after[part]]
        if not (trial.changed or trial.failures):
            trial.failures += self.violations(trial.placements)[:1]
        return trial

    def _plan(
        self,
        name: str,
        options: Mapping[str, object],
        ledger: Ledger,
        current: Placements,
        trial: Trial,
    ) -> None:
        plugin, apps, seconds = load(name), self.snapshot.apps, time_limit_s(options)
        for batch in [apps] if plugin.batch and not current else [(app,) for app in apps]:
            now = {app.key: _arrays(current[app.key]) for app in batch if app.key in current}
            started = time.monotonic()
            plan = calls.solve(name, batch, ledger.narrowed(batch), options, seconds, now, {})
            trial.longest_s = max(trial.longest_s, time.monotonic() - started)
            for app in batch:
                if (placement := plan.placements.get(app.key)) is not None:
                    trial.placements[app.key] = {c: list(map(int, n)) for c, n in placement.items()}
                    ledger.admit(app, placement)
                elif (refusal := plan.refusals[app.key]).reason == Reason.PLUGIN_FAILED:
                    trial.failures.append(refusal.message)
                else:
                    trial.refusals.append(refusal)
        if not isinstance(plugin, QueryPlugin):
            return
        for query in self.queries:
            started, own = time.monotonic(), calls.read_options(name, options)
            with calls.guarded(name):
                answer = plugin.plan_query(
                    QueryProblem(query, ledger.copy(), own, started + seconds)
                )
                if isinstance(answer, Refusal):
                    trial.refusals.append(answer)
                else:
                    trial.placements[query.key] = {_TASKS: list(map(int, answer))}
            trial.longest_s = max(trial.longest_s, time.monotonic() - started)

    def violations(self, placements: Placements) -> list[str]:
        """What the verifier says of these placements, taken in order."""
        ledger, found = Ledger(self.snapshot), []
        for app in self._placed(placements):
            found += verify(ledger, app, placements[app.key])
            ledger.admit(app, placements[app.key])
        for query in (query for query in self.queries if query.key in placements):
            found += verify_query(ledger, query, placements[query.key][_TASKS])
        return [violation.message for violation in found]

    def choice(self, placements: Placements) -> Choice:
        topology = self.snapshot.topology
        usages = [Usage.of(topology, app, placements[app.key]) for app in self._placed(placements)]
        pods = Counter(dict.fromkeys(range(len(topology.nodes)), 0))
        pods.update(n for each in placements.values() for nodes in each.values() for n in nodes)
        links: dict[int, float] = {}
        for usage in usages:
            links |= {link: links.get(link, 0) + load for link, load in usage.link_bps.items()}
        latencies_ms = {r.sla.name: r.worst_ms or 0.0 for usage in usages for r in usage.slas}
        for query in (query for query in self.queries if query.key in placements):
            nodes = placements[query.key][_TASKS]
            latencies_ms[query.service.sla.name] = delay_ms(topology, query, nodes)
        ranked = [topology.nodes[node].name for node, _ in pods.most_common()]
        fullest = max(links.items(), key=lambda entry: entry[1], default=None)
        return Choice(ranked[0], ranked[-1], fullest, latencies_ms)

    def _placed(self, placements: Placements) -> list[App]:
        return [app for app in self.snapshot.apps if app.key in placements]


def _arrays(placement: Mapping[str, list[int]]) -> Placement:
    return {name: np.array(nodes, dtype=np.intp) for name, nodes in placement.items()}


def _queries(snapshot: Snapshot, case: Case) -> Iterator[Query]:
    for index, spec in enumerate(case.queries):
        key, service = Key("default", f"query-{index}"), service_of(snapshot.apps[0])
        if not isinstance(service, Refusal):
            query = build_query(
                key, parse(EdgeQuerySpec, spec), service, snapshot.devices["default"]
            )
            assert isinstance(query, Query)
            yield query


def _inputs(snapshot: Snapshot, ledger: Ledger) -> dict[str, object]:
    """What a plugin shares with the planner, in a form to compare."""
    topology, network = snapshot.topology, snapshot.topology.network
    arrays = {
        "Topology.site": topology.site,
        "Topology.speed": topology.speed,
        "Topology.locations": topology.locations,
        "Network.bandwidth_bps": network.bandwidth_bps,
        "Ledger.capacity": ledger.capacity,
        "Ledger.device_sites": ledger.device_sites,
    }
    components = [component for app in snapshot.apps for component in app.components.values()]
    return {name: array.tobytes() for name, array in arrays.items()} | {
        "Topology.nodes": repr((topology.nodes, topology.node_index)),
        "App": repr([(app, app.devices) for app in snapshot.apps]),
        "Component.template": repr([component.template for component in components]),
    }
