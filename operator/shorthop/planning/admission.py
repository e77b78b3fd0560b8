"""Admits waiting apps: higher priority first, then older."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shorthop.api import SCHEDULER_NAME
from shorthop.api.reasons import Reason
from shorthop.model.app import App, Key, Refusal
from shorthop.model.record import Layout, Record
from shorthop.planning.diagnosis import NO_FIT, explained
from shorthop.planning.outcome import Outcome
from shorthop.planning.policy import PLUGIN_RETRY_S
from shorthop.planning.preemption import Placer, lower_apps, preempt
from shorthop.planning.round import Round, record_of, too_large
from shorthop.planning.search import Answer
from shorthop.rules.usage import Usage
from shorthop.rules.verifier import verify


def wrong_scheduler(app: App) -> Refusal | None:
    for component in app.components.values():
        spec = component.template.get("spec") or {}
        if component.workload and spec.get("schedulerName") != SCHEDULER_NAME:
            return Refusal(
                Reason.WRONG_SCHEDULER,
                f"{component.workload.key} needs `schedulerName: {SCHEDULER_NAME}` in "
                "spec.template.spec before Shorthop can place its pods",
            )
    return None


def admit(round_: Round, batch: Sequence[App]) -> None:
    """Decide on one waiting app, or on a batch that one plugin plans together."""
    snapshot, memory = round_.snapshot, round_.memory
    waiting = [app for app in batch if not _admit_where_it_runs(round_, app)]
    if not waiting:
        return

    def victims(app: App) -> list[Key]:
        return [victim.key for victim in lower_apps(round_, app)]

    known = {app.key: memory.failure(snapshot, round_.ledger, app, victims(app)) for app in waiting}
    answers = {key: answer for key, answer in known.items() if answer}
    if len(answers) < len(waiting):
        answers = round_.search.place(round_.ledger, waiting)
        for app in sorted(waiting, key=lambda app: answers[app.key].usage is None):
            answer = round_.storable(answers[app.key])
            if answer.refusal and answer.refusal.reason in NO_FIT:
                answer = preempt(round_, app, _placer(round_, app)) or answer
            answer = _accept(round_, app, answer)
            if answer.refusal:
                answer = replace(answer, refusal=explained(round_.ledger, app, answer.refusal))
            answers[app.key] = answer
        for app in waiting:
            if answers[app.key].refusal:
                memory.failed(snapshot, round_.ledger, app, victims(app), answers[app.key])
    for app in waiting:
        if refusal := answers[app.key].refusal:
            if refusal.reason == Reason.PLUGIN_FAILED:
                round_.wake_at(snapshot.now + PLUGIN_RETRY_S)
            if app.key in snapshot.preempted:
                message = f"gave way to an app of higher priority, and waits: {refusal.message}"
                refusal = Refusal(Reason.PREEMPTED, message)
            round_.settle(Outcome(app.key, answers[app.key].plugin, app, refusal=refusal))


def _placer(round_: Round, app: App) -> Placer:
    return lambda ledger: round_.storable(round_.search.place(ledger, [app])[app.key])


def _accept(round_: Round, app: App, answer: Answer) -> Answer:
    if not (usage := answer.usage):
        return answer
    record = record_of(usage, Record(Layout(), answer.plugin, memo=answer.memo))
    remark = None if round_.policy.live else wrong_scheduler(app) or too_large(usage)
    round_.search.remember(answer.plugin, answer.memo)
    note = remark.message if remark else ""
    round_.settle(
        Outcome(app.key, answer.plugin, app, record, usage, optimal=answer.optimal, note=note)
    )
    return answer


def _admit_where_it_runs(round_: Round, app: App) -> bool:
    """Keep a workload's pods where they are, if that is a whole and valid placement."""
    ledger, placement = round_.ledger, {}
    for component in app.placed_components:
        existing = ledger.existing(app, component) if component.workload else {}
        if component.shared or not existing or sum(existing.values()) != component.replicas:
            return False
        placement[component.name] = np.repeat(list(existing), list(existing.values()))
    usage = Usage(ledger.topology, app, placement)
    if not placement or wrong_scheduler(app) or verify(ledger, app, usage):
        return False
    return _accept(round_, app, Answer(app.plugin, usage)).refusal is None
