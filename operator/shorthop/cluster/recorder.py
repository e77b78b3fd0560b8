"""Stores each decision in its app's status. Nothing is acted on until that has worked."""

import asyncio
from collections.abc import Mapping

from shorthop.api.reasons import Reason
from shorthop.cluster.api import ApiError
from shorthop.cluster.conditions import Condition, stored
from shorthop.cluster.context import Context
from shorthop.model import Json
from shorthop.model.app import Key
from shorthop.model.record import Record
from shorthop.planning.layouts import relocated
from shorthop.planning.outcome import Outcome


class RecordError(Exception):
    """A plan was not stored, or perhaps it was."""

    def __init__(self, outcome: Outcome, cause: ApiError) -> None:
        super().__init__(f"cannot record the plan of {outcome.key}: {cause}")
        self.outcome = outcome
        self.cause = cause


async def record_all(
    context: Context,
    planned_from: Mapping[Key, Json],
    before: Mapping[Key, Record],
    outcomes: Mapping[Key, Outcome],
) -> None:
    """Write the changed plans. `planned_from` are the EdgeApps as they were at the snapshot.

    Admitted apps go first, victims before all, and one at a time: whenever the operator dies, no
    stored plan counts on room that another stored plan still holds.
    """
    changed = [outcome for key, outcome in outcomes.items() if outcome.record != before.get(key)]
    for outcome in sorted(changed, key=lambda outcome: outcome.record is not None):
        if outcome.key in before:
            await _record(context, planned_from[outcome.key], outcome, before[outcome.key])
    new = (_record(context, planned_from[o.key], o, None) for o in changed if o.key not in before)
    for failure in await asyncio.gather(*new, return_exceptions=True):
        if failure:
            raise failure


def _basis(app: Json) -> object:
    return app["metadata"]["generation"], (app.get("status") or {}).get("plan")


async def _record(context: Context, app: Json, outcome: Outcome, before: Record | None) -> None:
    record = outcome.record
    fields: Json = {"plan": record and record.status}
    if outcome.reason == Reason.PREEMPTED:
        # This condition is what has the victim's pods evicted, also after a restart.
        admitted = Condition("Admitted", False, outcome.reason, outcome.message)
        fields["conditions"] = stored([admitted], app, app["metadata"]["generation"])
    try:
        try:
            await context.patch_status(app, fields, exact=True)
        except ApiError as error:
            fresh = await context.refresh(app) if error.status in (404, 409) else None
            if not fresh or _basis(fresh) != _basis(app):
                raise
            await context.patch_status(fresh, fields, exact=True)
    except ApiError as error:
        raise RecordError(outcome, error) from None

    if outcome.reason == Reason.PREEMPTED:
        context.metrics.preemptions.inc()
        context.events.emit(app, outcome.reason, outcome.message, warning=True)
    elif record and before and outcome.move_cause and record.layout != before.layout:
        context.metrics.moves.labels(outcome.move_cause.reason).inc()
        moved = ", ".join(f"`{name}`" for name in relocated(before.layout, record.layout))
        context.events.emit(
            app, Reason.MOVING, f"moving {moved or 'devices'}: {outcome.move_cause.message}"
        )
    elif record and before and before.previous and not record.previous:
        done = record.layout != before.previous
        message = "traffic now goes to the new instances" if done else "the move is called off"
        context.events.emit(app, Reason.MOVED if done else Reason.MOVING, message)
