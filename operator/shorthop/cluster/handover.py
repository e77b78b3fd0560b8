"""Ends moves: traffic is switched once the new instances are Ready, and only then."""

import math
from dataclasses import replace

from shorthop.cluster.refusals import Refusals
from shorthop.cluster.roster import Roster
from shorthop.model.app import Key
from shorthop.planning.outcome import Outcome, Result
from shorthop.planning.policy import MOVE_TIMEOUT_S


def finish_moves(
    result: Result, roster: Roster, refusals: Refusals, now: float
) -> tuple[dict[Key, Outcome], float]:
    """The outcomes with finished and timed-out moves ended, and when the next would time out.

    The result is planned from the latest snapshot, so each target has just been verified again.
    """
    outcomes, next_timeout = dict(result.outcomes), math.inf
    for key, outcome in outcomes.items():
        app, record = outcome.app, outcome.record
        if not (outcome.admitted and app and record and record.previous):
            continue
        old = set(record.previous.instances)
        late = [
            entry.instance
            for entry in roster.unready(app, record.layout)
            if entry.instance not in old
        ]
        deadline = (record.moved_at or now) + MOVE_TIMEOUT_S
        if not late:
            outcomes[key] = replace(outcome, record=replace(record, previous=None), serving=None)
        elif now < deadline:
            next_timeout = min(next_timeout, deadline)
        elif stuck := [instance for instance in late if instance.component not in record.workloads]:
            for instance in stuck:
                refusals.avoid(key, instance.node, now)
            back = replace(record, layout=record.previous, previous=None, moved_at=float(int(now)))
            outcomes[key] = replace(outcome, record=back)
    return outcomes, next_timeout
