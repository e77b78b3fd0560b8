"""Finds the plan with the fewest moves that mends an app, and decides whether to make them now."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from shorthop.model.app import App, Refusal
from shorthop.model.record import Record
from shorthop.planning import restraint
from shorthop.planning.diagnosis import NO_FIT, explained, hopeless_devices
from shorthop.planning.layouts import layout_of, needs_handover, placement_of, relocated
from shorthop.planning.outcome import Outcome
from shorthop.planning.preemption import Placer, lower_apps, preempt
from shorthop.planning.round import Round, record_of
from shorthop.planning.search import Answer
from shorthop.planning.stranded import rejoined, stranded_devices, without
from shorthop.rules.ledger import Ledger
from shorthop.rules.usage import Usage
from shorthop.rules.verifier import Violation, verify


@dataclass(frozen=True)
class _Repair:
    """A better placement if one may be used now, and what stays wrong even so."""

    usage: Usage | None = None
    move_cause: Refusal | None = None
    trouble: Refusal | None = None


def attempt(round_: Round, kept: Outcome, violations: list[Violation]) -> Outcome | Refusal:
    """The mended app, or what is wrong and why it stays so. The ledger must not hold the app."""
    app, record, usage = kept.app, kept.record, kept.usage
    assert app and record and usage
    snapshot, ledger = round_.snapshot, round_.ledger
    held_by = restraint.obstacle(round_, app, record, violations)
    extra = (record.layout, violations, held_by, [victim.key for victim in lower_apps(round_, app)])
    if (known := round_.memory.failure(snapshot, ledger, app, extra)) and known.refusal:
        return known.refusal
    if violations and round_.is_out_of_time():
        return Refusal(*violations[0])

    mender = _Mender(round_, record, held_by)
    repair = mender.repair(app, usage, violations, may_preempt=held_by is None)
    if violations and not repair.usage and (stranded := stranded_devices(ledger, usage)):
        rest = mender.current(without(usage.app, stranded))
        partial = mender.repair(without(app, stranded), rest, verify(ledger, rest.app, rest))
        if partial.usage and layout_of(partial.usage, record.layout) != layout_of(
            rest, record.layout
        ):
            whole = rejoined(ledger, app, partial.usage, usage, stranded, violations)
            repair = _Repair(whole, partial.move_cause, repair.trouble)
    if repair.usage:
        return _mended(round_, kept, repair)
    assert repair.trouble
    round_.memory.failed(
        snapshot, ledger, app, extra, Answer(record.plugin, refusal=repair.trouble)
    )
    return repair.trouble


@dataclass(frozen=True)
class _Mender:
    round_: Round
    record: Record
    held_by: str | None

    def current(self, app: App) -> Usage:
        topology = self.round_.ledger.topology
        return Usage(topology, app, placement_of(self.record.layout, app, topology))

    def repair(
        self, app: App, served: Usage, violations: list[Violation], *, may_preempt: bool = False
    ) -> _Repair:
        """`served` is the present placement, which lacks the devices that have come since."""
        round_, ledger, layout = self.round_, self.round_.ledger, self.record.layout
        if not (problems := violations or verify(ledger, app, joined := self.current(app))):
            return _Repair(joined)
        cause = Refusal(*problems[0])

        left_out: Refusal | None = None
        for part in _parts(ledger, app, served.app, broken=bool(violations)):
            answer = self._placer(part)(ledger)
            if answer.refusal:
                worth_trying = may_preempt and answer.refusal.reason in NO_FIT
                if worth_trying and (forced := preempt(round_, part, self._placer(part))):
                    return _Repair(forced.usage, cause, left_out)
                left_out = left_out or explained(ledger, part, answer.refusal)
                continue
            assert answer.usage
            if not relocated(layout, layout_of(answer.usage, layout)):
                return _Repair(answer.usage, None, left_out)
            choice = self.held_by or restraint.with_margin(
                round_.policy.move_margin,
                served,
                answer.usage,
                violations,
                lambda stricter: self._placer(stricter)(ledger).usage,
            )
            if isinstance(choice, Usage):
                return _Repair(choice, cause, left_out)
            return _Repair(trouble=Refusal(cause.reason, f"{cause.message}; {choice}"))
        assert left_out
        if violations:
            left_out = Refusal(cause.reason, f"{cause.message}; {left_out.message}{_anchors(app)}")
        return _Repair(trouble=left_out)

    def _placer(self, app: App) -> Placer:
        search = self.round_.search

        def place(ledger: Ledger) -> Answer:
            if not self.record.layout.instances:
                return self.round_.storable(search.place(ledger, [app])[app.key])
            return self.round_.storable(search.repair(ledger, app, self.current(app).nodes))

        return place


def _parts(ledger: Ledger, app: App, served: App, *, broken: bool) -> Iterator[App]:
    """The app with all its devices, then with fewer: a hopeless newcomer holds nobody else up."""
    yield app
    old = {device.name for device in served.devices}
    if not (newcomers := [i for i, device in enumerate(app.devices) if device.name not in old]):
        return
    if 0 < len(hopeless := hopeless_devices(ledger, app, newcomers)) < len(newcomers):
        yield without(app, hopeless)
    if broken:
        yield served


def _mended(round_: Round, kept: Outcome, repair: _Repair) -> Outcome:
    assert kept.record and repair.usage
    record, serving = record_of(repair.usage, kept.record), kept.serving
    if not record.previous and needs_handover(kept.record.layout, record.layout):
        record, serving = replace(record, previous=kept.record.layout), kept.usage
    if repair.move_cause or record.previous != kept.record.previous:
        record = replace(record, moved_at=float(int(round_.snapshot.now)))
    return replace(
        kept,
        record=record,
        usage=repair.usage,
        serving=serving,
        trouble=repair.trouble,
        move_cause=repair.move_cause,
    )


def _anchors(app: App) -> str:
    """A remark on the components that their volumes hold in place."""
    return "".join(
        f"; `{component.name}` stays with its {choices[0].origin}, which other nodes cannot reach"
        for component in app.placed_components
        for choices in list(component.volumes.values())[:1]
    )
