"""Runs every plugin that fits on the same snapshot, for `shorthop compare`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module

from shorthop.api import labels, names
from shorthop.cli import scenario, streams
from shorthop.model.app import App
from shorthop.model.pod import Pod
from shorthop.model.snapshot import Snapshot
from shorthop.planning.calls import guarded
from shorthop.planning.planner import overridden
from shorthop.planning.registry import AUTO, PluginError, installed, load
from shorthop.report.planned import Planned


def run(
    prepared: scenario.Scenario, options: Mapping[str, object]
) -> tuple[dict[str, Planned], dict[str, str]]:
    """The plans by plugin, and why each other plugin was skipped."""
    whole, focus = prepared.snapshot, prepared.focus
    apps = [app for app in whole.apps if focus is None or app.key in focus]
    keys = frozenset(app.key for app in apps)
    snapshot = _without_placements(whole, apps)
    # Otherwise the first plugin to need the solver would be timed with its import.
    import_module("ortools.sat.python.cp_model")
    plans, skipped = {}, {}
    for name in (AUTO, *installed()):
        if name != AUTO and (cause := _why_not(name, apps, snapshot)):
            skipped[name] = cause
            continue
        entered = overridden(snapshot, name, options).apps
        mixed = (
            new if new.key in keys else old for old, new in zip(snapshot.apps, entered, strict=True)
        )
        planned = scenario.plan(replace(snapshot, apps=tuple(mixed)))
        plans[name] = replace(planned, outcomes=[o for o in planned.outcomes if o.key in keys])
    return plans, skipped


def _why_not(name: str, apps: Sequence[App], snapshot: Snapshot) -> str | None:
    try:
        with streams.stdout_diverted(), guarded(name):
            causes = [load(name).unsupported(app, snapshot.topology) for app in apps]
    except PluginError as error:
        return str(error)
    return f"{apps[0].key}: {causes[0]}" if apps and all(causes) else None


def _without_placements(snapshot: Snapshot, apps: Sequence[App]) -> Snapshot:
    """The cluster as if these apps had yet to be placed. Admitted, they would simply stay put."""
    keys = {app.key for app in apps}
    owners = {(key.namespace, names.label_value(key.name)) for key in keys}
    owners |= {(key.namespace, labels.SHARED) for key in keys}
    workloads = {c.workload.key for app in apps for c in app.components.values() if c.workload}

    def is_theirs(pod: Pod) -> bool:
        owner = (pod.shape.namespace, pod.shape.labels.get(labels.APP))
        return owner in owners if pod.template_digest else pod.workload in workloads

    return replace(
        snapshot,
        records={key: record for key, record in snapshot.records.items() if key not in keys},
        preempted=snapshot.preempted - keys,
        pods=tuple(pod for pod in snapshot.pods if not is_theirs(pod)),
        queries=(),
    )
