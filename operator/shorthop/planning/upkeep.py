"""Admitted apps: they stay put while the hard rules hold, and are mended when one breaks."""

from collections import Counter
from dataclasses import replace

from shorthop.api.reasons import Reason
from shorthop.model.app import App, Refusal
from shorthop.model.pod import ROLLOUT_LABEL, WorkloadKey
from shorthop.model.record import Record
from shorthop.model.snapshot import Snapshot
from shorthop.planning import moves
from shorthop.planning.layouts import layout_of
from shorthop.planning.outcome import Outcome
from shorthop.planning.round import Round, record_of
from shorthop.rules.ledger import Ledger
from shorthop.rules.placement import UNPLACED
from shorthop.rules.usage import Usage
from shorthop.rules.verifier import TOLERANCE_BPS, Violation, verify

_SHORTAGES = (Reason.INSUFFICIENT_RESOURCES, Reason.INSUFFICIENT_BANDWIDTH)
_LATENCY = (Reason.LATENCY_EXCEEDED, Reason.LATENCY_UNKNOWN)


def keep(round_: Round, app: App, record: Record) -> None:
    """Hold an admitted app's room, before anything is checked or anyone else is planned."""
    topology, memory = round_.ledger.topology, round_.memory
    before = record.previous
    serving = memory.usage(topology, app, before, previous=True) if before else None
    usage = memory.usage(topology, app, record.layout)
    round_.settle(Outcome(app.key, record.plugin, app, record, usage, serving))


def find_broken(round_: Round) -> list[App]:
    """The kept apps that need a closer look. On a crowded link or node, the last to come goes."""
    ledger, broken = round_.ledger, []
    if not round_.snapshot.network_is_sound:
        return []
    for outcome in round_.outcomes.values():
        app, usage, record = outcome.app, outcome.usage, outcome.record
        if app and usage and record:
            known = round_.memory.sound.get(app.key) is usage and not record.previous
            if not (known and ledger.is_running(usage) and not _is_crowded(ledger, usage)):
                broken.append(app)
    crowded = [app for app in broken if _is_crowded(ledger, round_.outcomes[app.key].usage)]
    return crowded[::-1] + [app for app in broken if app not in crowded]


def _is_crowded(ledger: Ledger, usage: Usage | None) -> bool:
    return usage is not None and (
        any(ledger.link_free_bps[link] < -TOLERANCE_BPS for link in usage.link_bps)
        or any(ledger.devices_free[node] < 0 for node in usage.devices)
    )


def mend(round_: Round, app: App) -> None:
    """Check one kept app and, if a rule is broken, mend it or say why that cannot be done."""
    outcome, ledger = round_.outcomes[app.key], round_.ledger
    record, usage, serving = outcome.record, outcome.usage, outcome.serving
    if not (record and usage):
        return  # Preempted in this round.
    ledger.release(app.key)
    violations = _lasting_violations(round_, usage)
    if serving and record.previous and (violations or _is_pointless(ledger, serving, usage)):
        # The move no longer leads to a good place, or its cause has passed. Start from what serves.
        record, usage, serving = (
            replace(record, layout=record.previous, previous=None),
            serving,
            None,
        )
        violations = _lasting_violations(round_, usage)
    if not serving and (actual := _where_workloads_are(round_, usage)):
        problems = verify(ledger, actual.app, actual)
        # Pods are evicted to match a plan only if it is valid and their own places are not.
        if violations or not problems or not app.may_move:
            usage, violations = actual, problems
            record = replace(record, layout=layout_of(actual, record.layout))

    kept = replace(outcome, record=record_of(usage, record), usage=usage, serving=serving)
    if not violations and usage.app is app:
        if kept.record == outcome.record and ledger.is_running(usage):
            round_.memory.sound[app.key] = usage
        round_.settle(kept)
        return
    attempt = moves.attempt(round_, replace(kept, record=record), violations)
    if isinstance(attempt, Outcome):
        round_.settle(attempt)
    elif _is_unfit_edit(app, record, violations):
        refusal = Refusal(attempt.reason, f"{attempt.message}; the previous version keeps running")
        round_.settle(Outcome(app.key, record.plugin, app, outcome.record, refusal=refusal))
    else:
        usage = _follow_shared(ledger, usage)
        round_.settle(replace(kept, record=record_of(usage, record), usage=usage, trouble=attempt))


def _lasting_violations(round_: Round, usage: Usage) -> list[Violation]:
    """A shortage that will end when others' old pods and moves do is waited out, not mended."""
    violations = verify(round_.ledger, usage.app, usage)
    if any(violation.reason in _SHORTAGES for violation in violations):
        return verify(round_.once_settled(), usage.app, usage)
    return violations


def _is_pointless(ledger: Ledger, serving: Usage, target: Usage) -> bool:
    """Whether a move that has yet to start its pods can be called off at no cost."""
    whole = len(serving.app.devices) == len(target.app.devices)
    return (
        whole
        and not ledger.is_running(target)
        and ledger.is_running(serving)
        and not verify(ledger, serving.app, serving)
    )


def _is_unfit_edit(app: App, record: Record, violations: list[Violation]) -> bool:
    """Whether applying the new spec where the app is now would need room that it cannot have."""
    harmless = (*_LATENCY, Reason.NODE_LOST)
    return app.generation != record.generation and any(v.reason not in harmless for v in violations)


def _where_workloads_are(round_: Round, usage: Usage) -> Usage | None:
    """The placement where a workload's pods really are, if that differs.

    A Deployment that scales down chooses for itself which pod goes. A rollout is not followed: its
    surge pods are off the plan only until it ends.
    """
    ledger, nodes, changed = round_.ledger, dict(usage.nodes), False
    for component in usage.app.placed_components:
        running = Counter(ledger.existing(usage.app, component) if component.workload else {})
        if running.total() != component.replicas or running == Counter(usage.pods[component.name]):
            continue
        if component.workload and _is_rolling_out(round_.snapshot, component.workload.key):
            continue
        column = nodes[component.name] = nodes[component.name].copy()
        gaps = []
        for replica, node in enumerate(column.tolist()):
            running[node] -= 1
            gaps += [replica] if running[node] < 0 else []
        column[gaps] = list(running.elements())
        changed = True
    return Usage(usage.topology, usage.app, nodes) if changed else None


def _is_rolling_out(snapshot: Snapshot, workload: WorkloadKey) -> bool:
    """Pods that another scheduler has bound are an old revision, even before a new one is bound."""
    pods = snapshot.pods_of(workload)
    revisions = {pod.shape.labels.get(ROLLOUT_LABEL) for pod in pods}
    return len(revisions) > 1 or not all(pod.names_shorthop for pod in pods)


def _follow_shared(ledger: Ledger, usage: Usage) -> Usage:
    """There is one set of shared pods, even for an app that is not well served by it."""
    nodes = dict(usage.nodes)
    for component in usage.app.placed_components:
        if (pinned := ledger.pinned(usage.app, component)) is not None:
            gaps = pinned == UNPLACED
            pinned[gaps] = nodes[component.name][gaps]
            nodes[component.name] = pinned
    return Usage(usage.topology, usage.app, nodes)
