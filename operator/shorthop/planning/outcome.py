"""What the planner decides. A decision is a value; others record it and carry it out."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from shorthop.api.errors import InputError
from shorthop.api.reasons import Reason
from shorthop.model.app import App, Key, Refusal
from shorthop.model.record import Record
from shorthop.planning.search import Attempt
from shorthop.rules.latency import SlaResult, depends_on_device
from shorthop.rules.ledger import Ledger
from shorthop.rules.usage import Usage
from shorthop.rules.verifier import latency_violation


@dataclass(frozen=True)
class Outcome:
    """One app after planning."""

    key: Key
    plugin: str
    app: App | None = None
    """None if the app cannot be planned at all."""
    record: Record | None = None
    """What it holds. With a `refusal`, that is an earlier version, to be left as it is."""
    usage: Usage | None = None
    """`record.layout`, evaluated. Its app lacks the devices that could not be served."""
    serving: Usage | None = None
    """The same for `record.previous`, during a move."""
    refusal: Refusal | None = None
    """Why the present spec is not admitted."""
    trouble: Refusal | None = None
    """A hard rule that no longer holds for the admitted app, and why it was not mended."""
    move_cause: Refusal | None = None
    """What made this plan move the app."""
    optimal: bool = False
    note: str = ""

    @property
    def admitted(self) -> bool:
        return self.refusal is None

    @property
    def is_frozen(self) -> bool:
        """Whether what runs for the app may be an earlier version, which must be left alone."""
        return not self.admitted and (self.record is not None or self.app is None)

    @property
    def reason(self) -> Reason:
        return self.refusal.reason if self.refusal else Reason.PLACED

    @property
    def message(self) -> str:
        problem = self.refusal or self.trouble
        return problem.message if problem else self.note

    @property
    def slas(self) -> tuple[SlaResult, ...]:
        return self.usage.slas if self.usage else ()

    @property
    def serving_slas(self) -> tuple[SlaResult, ...]:
        """The latencies that devices get now, which during a move are still the old ones."""
        return self.serving.slas if self.serving else self.slas

    def breach(self, result: SlaResult) -> Refusal | None:
        """Why one of `serving_slas` does not hold, if it does not."""
        usage, trouble = self.serving or self.usage, self.trouble
        assert usage
        topology = usage.topology
        used = {node for stop in result.sla.path for node in usage.pods.get(stop, ())}
        if lost := [topology.nodes[node].name for node in sorted(used) if topology.lost[node]]:
            return Refusal(Reason.NODE_LOST, trouble.message if trouble else f"{lost[0]} is lost")
        if not result.met:
            return trouble or Refusal(*latency_violation(result))
        left_out = self.unserved and depends_on_device(usage.app, result.sla)
        crowded = trouble and trouble.reason == Reason.INSUFFICIENT_BANDWIDTH and not self.unserved
        return trouble if left_out or crowded else None

    @property
    def unserved(self) -> frozenset[str]:
        """Devices that the admitted app selects, but that came later and could not be added."""
        if not (self.app and self.usage) or len(self.usage.app.devices) == len(self.app.devices):
            return frozenset()
        return frozenset(d.name for d in self.app.devices) - {
            d.name for d in self.usage.app.devices
        }


@dataclass(frozen=True)
class Result:
    """The planner's decisions for a whole snapshot."""

    outcomes: Mapping[Key, Outcome]
    """In planning order. An app is missing only if it was deferred or `Policy.round_s` ran out."""
    ledger: Ledger
    """The room that is left once the decisions are carried out."""
    faults: Mapping[tuple[str, Key], InputError]
    """The snapshot's faults, and unknown plugins and options."""
    attempts: tuple[Attempt, ...]
    seconds: float
    again_at: float = math.inf
    """The Unix time at which the same snapshot could give other decisions."""
