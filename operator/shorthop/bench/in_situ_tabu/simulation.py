"""Plays the queries through the real plugin and verifier, on SimPy's clock."""

import time
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import simpy

from shorthop.api.query import EdgeQuerySpec
from shorthop.api.reasons import Reason
from shorthop.bench.in_situ_tabu.town import Arrival
from shorthop.model.app import Key, Refusal
from shorthop.model.query import Query, build_query
from shorthop.model.query_service import service_of
from shorthop.model.snapshot import Snapshot
from shorthop.queries.broker import Assignment, assign
from shorthop.rules.ledger import Ledger
from shorthop.rules.neighbours import Resident
from shorthop.rules.query import finish_times_ms, qoe


class Served(NamedTuple):
    """An accepted query."""

    service: int
    delay_s: float
    qoe: float
    radius_m: float


@dataclass(frozen=True)
class Run:
    """What one method made of the arrivals."""

    served: dict[int, Served]
    """By the arrival's index."""
    decisions_ms: list[float]
    """Wall-clock time from a query's spec to its verified plan or rejection."""
    decisions_cpu_ms: list[float]
    """The same in CPU time, which other work on the machine hardly changes."""


def make_query(snapshot: Snapshot, index: int, arrival: Arrival) -> Query:
    app = snapshot.apps[arrival.service]
    spec = EdgeQuerySpec.model_validate({"app": app.key.name, "dataSize": arrival.data_bytes})
    service = service_of(app)
    key = Key(app.key.namespace, f"query-{index}")
    query = service if isinstance(service, Refusal) else build_query(key, spec, service, {})
    if isinstance(query, Refusal):
        raise RuntimeError(query.message)
    return query


def decide(ledger: Ledger, query: Query) -> Assignment | None:
    """None for a rejection. A plugin's failure ends the benchmark."""
    answer = assign(ledger, query)
    if isinstance(answer, Assignment):
        return answer
    if answer.reason == Reason.PLUGIN_FAILED:
        raise RuntimeError(answer.message)
    return None


def simulate(snapshot: Snapshot, arrivals: Iterable[Arrival]) -> Run:
    """A query reserves all its room when it is admitted; each task frees its own at its end."""
    clock, empty, run = simpy.Environment(), Ledger(snapshot), Run({}, [], [])
    reserved: dict[tuple[int, int], Resident] = {}

    def task(name: tuple[int, int], finish_ms: float) -> Generator[simpy.Event, None, None]:
        yield clock.timeout(finish_ms / 1000)
        del reserved[name]

    def broker() -> Generator[simpy.Event, None, None]:
        for index, arrival in enumerate(arrivals):
            yield clock.timeout(arrival.time_s - clock.now)
            ledger = empty.copy()
            ledger.occupy(list(reserved.values()))
            started, cpu_started = time.perf_counter(), time.process_time()
            plan = decide(ledger, make_query(snapshot, index, arrival))
            run.decisions_ms.append(1000 * (time.perf_counter() - started))
            run.decisions_cpu_ms.append(1000 * (time.process_time() - cpu_started))
            if plan is None:
                continue
            utility = qoe(plan.query.service.sla, plan.delay_ms)
            run.served[index] = Served(
                arrival.service, plan.delay_ms / 1000, utility, plan.radius_m
            )
            finish_ms = finish_times_ms(snapshot.topology, plan.query, plan.nodes)
            for number, resident in enumerate(plan.residents):
                reserved[index, number] = resident
                clock.process(task((index, number), finish_ms[number]))

    clock.process(broker())
    clock.run()
    return run
