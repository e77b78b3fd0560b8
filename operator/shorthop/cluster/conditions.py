"""Conditions, as the operator wants them and as they are stored."""

import time
from collections.abc import Iterable
from typing import NamedTuple

from shorthop.api.reasons import Reason
from shorthop.cluster.views import condition_of
from shorthop.model import Json
from shorthop.model.node import format_time

_MAX_MESSAGE = 2000


class Condition(NamedTuple):
    """`holds` is None where that is not known."""

    type: str
    holds: bool | None
    reason: Reason
    message: str = ""


def stored(conditions: Iterable[Condition], obj: Json, generation: int) -> list[Json]:
    """The conditions for an object's status. One whose truth is unchanged keeps its time."""
    entries = []
    for condition in conditions:
        status = {True: "True", False: "False", None: "Unknown"}[condition.holds]
        before = condition_of(obj, condition.type)
        since = before["lastTransitionTime"] if before.get("status") == status else None
        entries.append(
            {
                "type": condition.type,
                "status": status,
                "reason": str(condition.reason),
                "message": condition.message[:_MAX_MESSAGE],
                "observedGeneration": generation,
                "lastTransitionTime": since or format_time(time.time()),
            }
        )
    return entries
