"""Plans all the queries of a snapshot at once, as `shorthop plan` does."""

from shorthop.api.query import EdgeQueryStatus, Phase
from shorthop.model.app import Refusal
from shorthop.model.snapshot import Snapshot
from shorthop.planning.calls import Runner, run_here
from shorthop.planning.outcome import Result
from shorthop.queries.broker import Broker
from shorthop.queries.outcome import QueryOutcome, QueryResult, rejected
from shorthop.queries.stored import StoredQuery, check_queries, key_of, read_query


def plan_queries(snapshot: Snapshot, result: Result, runner: Runner = run_here) -> QueryResult:
    """Admit queries first come, first served. One that the cluster has decided on stays as it is.

    `result` must have been planned with `reserved=reservations(snapshot)`.
    """
    faults = check_queries(snapshot)
    broker = Broker(snapshot, result, runner)
    readable = (read_query(q) for q in snapshot.queries if ("EdgeQuery", key_of(q)) not in faults)
    return QueryResult([QueryOutcome(q.key, _decide(broker, q)) for q in readable], faults)


def _decide(broker: Broker, stored: StoredQuery) -> EdgeQueryStatus:
    if stored.status.phase not in (None, Phase.PENDING):
        return stored.status
    query = broker.query(stored)
    answer = query if isinstance(query, Refusal) else broker.admit(query)
    return rejected(answer) if isinstance(answer, Refusal) else broker.status(answer)
