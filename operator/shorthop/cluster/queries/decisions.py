"""One cycle's decisions on the unfinished queries. A thread makes them, away from the store."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from shorthop.api.errors import FieldError
from shorthop.api.query import Phase
from shorthop.api.reasons import Reason
from shorthop.model import Json
from shorthop.model.app import Key, Refusal
from shorthop.queries.broker import Broker
from shorthop.queries.outcome import rejected
from shorthop.queries.progress import JobReport, Step, advance, timestamp
from shorthop.queries.stored import read_query

_ADMISSION_S = 0.25
"""In a burst, the queries admitted in this time are started before the rest are looked at."""


class Decision(NamedTuple):
    """The next step of a stored EdgeQuery."""

    source: Json
    step: Step


def phase_of(query: Json) -> Phase:
    return Phase((query.get("status") or {}).get("phase") or Phase.PENDING)


def decide(
    make_broker: Callable[[], Broker],
    queries: Sequence[Json],
    jobs: Mapping[Key, JobReport],
) -> list[Decision]:
    """Running queries come first, as they may free room; then the others in order of arrival.

    The last of those may be left for the next cycle.
    """
    broker = make_broker()
    decisions = [_decide(broker, q, jobs) for q in queries if phase_of(q) == Phase.RUNNING]
    stop = None
    for query in (query for query in queries if phase_of(query) == Phase.PENDING):
        if stop and time.monotonic() > stop:
            break
        started = time.monotonic()
        decisions.append(_decide(broker, query, jobs))
        if not stop and decisions[-1].step.status.phase != Phase.PENDING:
            stop = started + _ADMISSION_S
    return decisions


def _decide(broker: Broker, query: Json, jobs: Mapping[Key, JobReport]) -> Decision:
    now = time.time()
    try:
        stored = read_query(query)
    except FieldError as error:
        status = rejected(Refusal(Reason.INVALID_SPEC, str(error)))
        return Decision(query, Step(status.model_copy(update={"finished_at": timestamp(now)})))
    keys = (Key(stored.key.namespace, task.job) for task in stored.status.tasks if task.job)
    reports = {key.name: jobs[key] for key in keys if key in jobs}
    return Decision(query, advance(broker, stored, reports, now))
