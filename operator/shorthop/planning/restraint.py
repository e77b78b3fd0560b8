"""What holds a move back: an opt-out, the cooldown, the limit on moves at once, and the margin."""

from collections.abc import Callable
from dataclasses import replace

from shorthop.api.reasons import Reason
from shorthop.api.units import format_ms
from shorthop.model.app import App
from shorthop.model.record import Record
from shorthop.planning.policy import MOVE_TIMEOUT_S
from shorthop.planning.round import Round
from shorthop.rules.usage import Usage
from shorthop.rules.verifier import Violation

_PERFORMANCE = (Reason.LATENCY_EXCEEDED, Reason.LATENCY_UNKNOWN, Reason.INSUFFICIENT_BANDWIDTH)


def obstacle(round_: Round, app: App, record: Record, violations: list[Violation]) -> str | None:
    """Why the app may not move now. An instance that is down waits for no cooldown or turn."""
    policy, now = round_.policy, round_.snapshot.now
    if not app.may_move:
        return "a move would mend it, but spec.placement.moves is Never"
    if any(violation.reason not in _PERFORMANCE for violation in violations):
        return None
    others = (o.record for key, o in round_.outcomes.items() if key != app.key and o.admitted)
    deadlines = [(r.moved_at or 0.0) + MOVE_TIMEOUT_S for r in others if r and r.previous]
    # A move that is stuck, say on a disruption budget, does not hold up the others for ever.
    under_way = [deadline for deadline in deadlines if deadline > now]
    if len(under_way) >= policy.max_moves:
        round_.wake_at(min(under_way, default=now + MOVE_TIMEOUT_S))
        return f"a move waits for one of the {policy.max_moves:.0f} under way to end"
    ends = now if record.moved_at is None else record.moved_at + policy.move_cooldown_s
    if now < ends and app.generation == record.generation:
        round_.wake_at(ends)
        return "a move waits for the cooldown after the last one"
    return None


def with_margin(
    margin: float,
    current: Usage,
    found: Usage,
    violations: list[Violation],
    search: Callable[[App], Usage | None],
) -> Usage | str:
    """A placement that gains enough to be worth a move for latency alone, or why to stay."""
    if {violation.reason for violation in violations} != {Reason.LATENCY_EXCEEDED}:
        return found
    broken = [result for result in current.slas if not result.met]
    targets = {r.sla.name: (r.worst_ms or 0.0) - margin * r.sla.max_ms for r in broken}
    if all((r.worst_ms or 0.0) <= targets[r.sla.name] for r in found.slas if r.sla.name in targets):
        return found
    stricter = tuple(
        replace(sla, max_ms=min(sla.max_ms, targets.get(sla.name, sla.max_ms)), preferred_ms=None)
        for sla in found.app.slas
    )
    if better := search(replace(found.app, slas=stricter)):
        return Usage(found.topology, found.app, better.nodes)
    return (
        f"no move would gain the margin of {format_ms(min(margin * r.sla.max_ms for r in broken))}"
    )
