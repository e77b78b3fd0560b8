"""From a command's input to a checked Snapshot, and from there to a plan."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

from shorthop.api.errors import FieldError, InputError, suggest
from shorthop.cli import streams
from shorthop.cli.failure import CommandError
from shorthop.cli.flags import Input
from shorthop.cli.loading import Identity, Loaded, load
from shorthop.model.app import Key
from shorthop.model.builder import SnapshotBuilder
from shorthop.model.snapshot import Snapshot
from shorthop.planning import calls
from shorthop.planning.planner import Planner, overridden
from shorthop.planning.policy import Policy
from shorthop.planning.registry import AUTO, PluginError, installed
from shorthop.planning.search import time_limit_s
from shorthop.report.planned import Planned
from shorthop.rules.ledger import Ledger

_NO_NODES = (
    "the input has no Nodes; add them with `kubectl get nodes -o yaml > nodes.yaml`, "
    "or plan against the live cluster with --cluster"
)


@dataclass(frozen=True)
class Scenario:
    """A snapshot that is fit to plan."""

    snapshot: Snapshot
    namespace: str
    """Of objects that name none."""
    focus: frozenset[Key] | None = None
    """The apps and queries that the user asks about, if not all."""


def prepare(
    given: Input, plugin: str | None = None, options: Mapping[str, object] | None = None
) -> Scenario:
    """Raises CommandError for faults in the user's files and flags; others are warnings."""
    check_flags(plugin, options or {})
    loaded = load(given)
    tables = loaded.inventory.tables
    has_nodes = tables["Node"] or any(kind == "Node" for kind, _ in loaded.supplied)
    hints = [_NO_NODES] if tables["EdgeApp"] and not (has_nodes or given.cluster) else []
    try:
        snapshot = checked(loaded, plugin, options or {})
    except CommandError as error:
        raise CommandError(*error.problems, hints=hints) from None
    streams.remark("hint", hints)
    focus = None
    if given.cluster and given.namespace:
        keys = (*tables["EdgeApp"], *snapshot.unusable, *tables["EdgeQuery"])
        edited = {key for kind, key in loaded.supplied if kind in ("EdgeApp", "EdgeQuery")}
        focus = frozenset(key for key in keys if key.namespace == given.namespace) | edited
    return Scenario(snapshot, loaded.inventory.default_namespace, focus)


def checked(loaded: Loaded, plugin: str | None, options: Mapping[str, object]) -> Snapshot:
    inventory = loaded.inventory
    snapshot = overridden(SnapshotBuilder(inventory).snapshot(time.time()), plugin, options)
    faults = dict(snapshot.faults)
    with streams.stdout_diverted():
        later: dict[Identity, InputError] = Planner().bad_options(snapshot, Ledger(snapshot))
        if snapshot.queries:
            from shorthop.queries import check_queries

            later |= check_queries(snapshot)
    errors = []
    for (kind, key), fault in later.items():
        if blamed := _blame_flag(fault, options):
            errors.append(blamed)
        else:
            faults[kind, key] = inventory.fault(kind, key, FieldError(fault.field, fault.cause))
    errors += [fault for identity, fault in faults.items() if loaded.is_own(identity)]
    theirs = (fault for identity, fault in faults.items() if not loaded.is_own(identity))
    streams.remark("warning", (f"in the cluster: {fault}" for fault in theirs))
    if errors:
        raise CommandError(*errors)
    return snapshot


def check_plugin_name(flag: str, name: str, *also: str) -> None:
    if name not in (known := [*also, *installed()]):
        raise InputError("", flag, f"unknown plugin {name!r}{suggest(name, known)}")


def check_flags(plugin: str | None, options: Mapping[str, object]) -> None:
    if plugin is not None:
        check_plugin_name("--plugin", plugin, AUTO)
    found: object = None
    try:
        time_limit_s(options)
        if options and plugin and plugin != AUTO:
            with streams.stdout_diverted():
                found = calls.inspect(plugin, options)
    except FieldError as error:
        found = error
    except PluginError:
        return  # Each app's outcome names it.
    if isinstance(found, FieldError) and (blamed := _blame_flag(found, options)):
        raise blamed


def _blame_flag(fault: InputError | FieldError, options: Mapping[str, object]) -> InputError | None:
    for key in options:
        field = f"{calls.OPTIONS_FIELD}.{key}"
        if fault.field == field or fault.field.startswith((f"{field}.", f"{field}[")):
            return InputError("", f"--option {key}", fault.cause)
    return None


def plan(snapshot: Snapshot, focus: frozenset[Key] | None = None) -> Planned:
    """What the operator would decide, once any cooldown had passed."""
    planner = Planner(Policy(move_cooldown_s=0.0))
    with streams.stdout_diverted():
        if not snapshot.queries:
            result = planner.plan(snapshot)
            return Planned.of(snapshot, result, (), result.seconds, focus)
        from shorthop.queries import plan_queries, reservations

        started = time.perf_counter()
        result = planner.plan(snapshot, reserved=reservations(snapshot))
        queries = [outcome.to_json() for outcome in plan_queries(snapshot, result).outcomes]
        return Planned.of(snapshot, result, queries, time.perf_counter() - started, focus)
