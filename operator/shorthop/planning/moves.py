"""Finds a better plan for a broken app, and decides whether it is worth a move now."""

import math
from collections.abc import Iterator
from dataclasses import replace

from shorthop.api.reasons import Reason
from shorthop.api.units import format_ms
from shorthop.model.app import App, Refusal
from shorthop.model.record import Layout
from shorthop.planning.diagnosis import NO_FIT, explained, hopeless_devices
from shorthop.planning.layouts import layout_of, needs_handover, placement_of, relocated
from shorthop.planning.outcome import Outcome
from shorthop.planning.policy import MOVE_TIMEOUT_S
from shorthop.planning.preemption import Placer, lower_apps, preempt
from shorthop.planning.round import Round, record_of, too_large
from shorthop.planning.search import Answer
from shorthop.rules.ledger import Ledger
from shorthop.rules.usage import Usage
from shorthop.rules.verifier import Violation, verify

_PERFORMANCE = (Reason.LATENCY_EXCEEDED, Reason.LATENCY_UNKNOWN, Reason.INSUFFICIENT_BANDWIDTH)


def attempt(round_: Round, kept: Outcome, violations: list[Violation]) -> Outcome | Refusal:
    """The mended app, or what is wrong and why it stays so. The ledger must not hold the app."""
    app, record, usage = kept.app, kept.record, kept.usage
    assert app and record and usage
    snapshot, ledger = round_.snapshot, round_.ledger
    if not violations:
        joined = Usage(ledger.topology, app, placement_of(record.layout, app, ledger.topology))
        if not (with_newcomers := verify(ledger, app, joined)):
            return _mended(round_, kept, joined, None)
    cause = Refusal(*(violations or with_newcomers)[0])

    extra = (record.layout, [victim.key for victim in lower_apps(round_, app)], violations)
    if (known := round_.memory.failure(snapshot, ledger, app, extra)) and known.refusal:
        return known.refusal
    delay = _delay(round_, kept, violations)
    left_out: Refusal | None = None
    for part in _parts(ledger, app, usage.app, broken=bool(violations)):
        place = _placer(round_, part, record.layout)
        answer = place(ledger)
        if not answer.usage:
            assert answer.refusal
            may_preempt = app.may_move and not delay and answer.refusal.reason in NO_FIT
            if may_preempt and (forced := preempt(round_, part, place)) and forced.usage:
                return _mended(round_, replace(kept, move_cause=cause), forced.usage, left_out)
            left_out = left_out or explained(ledger, part, answer.refusal)
            continue
        if not relocated(record.layout, layout_of(answer.usage, record.layout)):
            return _mended(round_, kept, answer.usage, left_out)
        if delay:
            return Refusal(cause.reason, f"{cause.message}; {delay}")
        better = _worth_moving(round_, kept, answer.usage, violations)
        if isinstance(better, Usage):
            return _mended(round_, replace(kept, move_cause=cause), better, left_out)
        left_out = Refusal(cause.reason, better)
        break

    assert left_out
    trouble = left_out
    if violations:
        trouble = Refusal(cause.reason, f"{cause.message}; {left_out.message}{_anchors(app)}")
    if not delay:
        round_.memory.failed(snapshot, ledger, app, extra, Answer(record.plugin, refusal=trouble))
    return trouble


def _parts(ledger: Ledger, app: App, served: App, *, broken: bool) -> Iterator[App]:
    """The app with all its devices, then with fewer: a hopeless newcomer holds nobody else up."""
    yield app
    if served is app:
        return
    old = {device.name for device in served.devices}
    newcomers = [index for index, device in enumerate(app.devices) if device.name not in old]
    hopeless = hopeless_devices(ledger, app, newcomers)
    if 0 < len(hopeless) < len(newcomers):
        yield replace(app, devices=tuple(d for i, d in enumerate(app.devices) if i not in hopeless))
    if broken:
        yield served


def _placer(round_: Round, app: App, layout: Layout) -> Placer:
    def place(ledger: Ledger) -> Answer:
        if not layout.instances:
            return round_.search.place(ledger, [app])[app.key]
        return round_.search.repair(ledger, app, placement_of(layout, app, ledger.topology))

    return place


def _delay(round_: Round, kept: Outcome, violations: list[Violation]) -> str | None:
    """Why the app may not move just now, if it may not."""
    assert kept.app and kept.record
    policy, now = round_.policy, round_.snapshot.now
    if not kept.app.may_move:
        return None
    others = (o.record for key, o in round_.outcomes.items() if key != kept.key and o.admitted)
    deadlines = [(r.moved_at or 0.0) + MOVE_TIMEOUT_S for r in others if r and r.previous]
    # A move that is stuck, say on a disruption budget, does not hold up the others for ever.
    if len(under_way := [deadline for deadline in deadlines if deadline > now]) >= policy.max_moves:
        round_.wake_at(min(under_way, default=math.inf))
        return f"a move waits for one of the {policy.max_moves:.0f} under way to end"
    ends = (kept.record.moved_at or -policy.move_cooldown_s) + policy.move_cooldown_s
    edited = kept.app.generation != kept.record.generation
    if (
        now < ends
        and not edited
        and violations
        and all(v.reason in _PERFORMANCE for v in violations)
    ):
        round_.wake_at(ends)
        return "a move waits for the cooldown after the last one"
    return None


def _worth_moving(
    round_: Round, kept: Outcome, found: Usage, violations: list[Violation]
) -> Usage | str:
    """The placement to move to, or why to stay."""
    assert kept.usage and kept.record
    app, margin = found.app, round_.policy.move_margin
    if not app.may_move:
        return "a move would mend it, but spec.placement.moves is Never"
    if not violations or any(v.reason != Reason.LATENCY_EXCEEDED for v in violations):
        return found
    targets = {
        result.sla.name: (result.worst_ms or 0.0) - margin * result.sla.max_ms
        for result in kept.usage.slas
        if not result.met
    }
    if all((r.worst_ms or 0.0) <= targets.get(r.sla.name, r.sla.max_ms + 1) for r in found.slas):
        return found
    stricter = tuple(
        replace(sla, max_ms=min(sla.max_ms, targets.get(sla.name, sla.max_ms)), preferred_ms=None)
        for sla in app.slas
    )
    answer = _placer(round_, replace(app, slas=stricter), kept.record.layout)(round_.ledger)
    if answer.usage:
        return Usage(found.topology, app, answer.usage.nodes)
    least_ms = min(margin * sla.max_ms for sla in app.slas if sla.name in targets)
    return f"no move would gain the margin of {format_ms(least_ms)}"


def _mended(
    round_: Round, kept: Outcome, usage: Usage, trouble: Refusal | None
) -> Outcome | Refusal:
    assert kept.record and kept.usage
    record, serving = record_of(usage, kept.record), kept.serving
    if not record.previous and needs_handover(kept.record.layout, record.layout):
        record, serving = replace(record, previous=kept.record.layout), kept.usage
    if kept.move_cause or record.previous != kept.record.previous:
        record = replace(record, moved_at=float(int(round_.snapshot.now)))
    if round_.policy.live and (refusal := too_large(record)):
        return refusal
    return replace(kept, record=record, usage=usage, serving=serving, trouble=trouble)


def _anchors(app: App) -> str:
    """A remark on the components that their volumes hold in place."""
    return "".join(
        f"; `{component.name}` stays with its {choices[0].origin}, which other nodes cannot reach"
        for component in app.placed_components
        for choices in list(component.volumes.values())[:1]
    )
