"""All that a report says: the outcomes, and how they differ from what runs now."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from shorthop.model import Json
from shorthop.model.app import Key
from shorthop.model.record import Layout
from shorthop.model.snapshot import Snapshot
from shorthop.planning.outcome import Outcome, Result
from shorthop.rules.ledger import Ledger


class Move(NamedTuple):
    """A change to one instance of an app that is already admitted."""

    app: Key
    instance: str
    component: str
    source: str | None
    """The node that it is on; None for a new instance."""
    target: str | None
    """None if it is stopped."""
    cause: str


@dataclass(frozen=True)
class Planned:
    """One run of the planner."""

    snapshot: Snapshot
    ledger: Ledger
    outcomes: Sequence[Outcome]
    queries: Sequence[Json]
    moves: Sequence[Move]
    seconds: float

    @classmethod
    def of(
        cls,
        snapshot: Snapshot,
        result: Result,
        queries: Sequence[Json],
        seconds: float,
        focus: frozenset[Key] | None = None,
    ) -> "Planned":
        """An app outside the `focus` is reported only if it would move."""
        moves = [move for outcome in result.outcomes.values() for move in _moves(snapshot, outcome)]
        outcomes = list(result.outcomes.values())
        if focus is not None:
            shown = focus | {move.app for move in moves}
            outcomes = [outcome for outcome in outcomes if outcome.key in shown]
            queries = [q for q in queries if Key(q["namespace"], q["name"]) in focus]
        return cls(snapshot, result.ledger, outcomes, queries, moves, seconds)

    @property
    def all_well(self) -> bool:
        """Whether everything is admitted, and no admitted app is left with a broken rule."""
        apps = all(outcome.admitted and not outcome.trouble for outcome in self.outcomes)
        return apps and all(query["admitted"] for query in self.queries)


def layout(outcome: Outcome) -> Layout:
    return outcome.record.layout if outcome.record else Layout()


def _moves(snapshot: Snapshot, outcome: Outcome) -> Iterator[Move]:
    if not (record := snapshot.records.get(outcome.key)):
        return
    before = {(i.name, i.component): i.node for i in record.layout.instances}
    after = {(i.name, i.component): i.node for i in layout(outcome).instances}
    why = outcome.move_cause or outcome.refusal
    for instance in before | after:
        source, target = before.get(instance), after.get(instance)
        if source != target:
            yield Move(outcome.key, *instance, source, target, why.message if why else "")
