"""What is decided about queries."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from shorthop.api.errors import InputError
from shorthop.api.query import EdgeQueryStatus, Phase
from shorthop.api.reasons import Reason
from shorthop.model import Json
from shorthop.model.app import Key, Refusal


@dataclass(frozen=True)
class QueryOutcome:
    """One query after planning."""

    key: Key
    status: EdgeQueryStatus

    @property
    def admitted(self) -> bool:
        return self.status.phase != Phase.REJECTED

    def to_json(self) -> Json:
        """The query's entry in `shorthop plan -o json`."""
        status = self.status
        return {
            "namespace": self.key.namespace,
            "name": self.key.name,
            "admitted": self.admitted,
            "reason": status.reason or Reason.PLACED.value,
            "message": status.message or "",
            "delayMs": status.predicted_delay_ms,
            "qoe": status.predicted_qoe if self.admitted else 0.0,
            "tasks": [
                {"component": task.component, "shard": task.shard, "node": task.node}
                for task in status.tasks
            ],
        }


@dataclass(frozen=True)
class QueryResult:
    """The decisions on a snapshot's queries."""

    outcomes: Sequence[QueryOutcome]
    """In order of arrival."""
    faults: Mapping[tuple[str, Key], InputError]
    """Queries that cannot be read. They have no outcome."""


def rejected(refusal: Refusal) -> EdgeQueryStatus:
    return EdgeQueryStatus(
        phase=Phase.REJECTED, reason=refusal.reason.value, message=refusal.message
    )
