"""Every call into a plugin's code. The operator makes them in a worker process."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol, TypeVar

from shorthop.api.errors import FieldError, suggest
from shorthop.api.reasons import Reason
from shorthop.api.schema import parse
from shorthop.model.app import App, Key, Refusal
from shorthop.model.routes import load_dijkstra
from shorthop.model.topology import Topology
from shorthop.planning.registry import GENERAL, PluginError, describe, load
from shorthop.plugin import Options, Plan, Problem
from shorthop.rules.ledger import Ledger
from shorthop.rules.placement import Placement, as_nodes

OPTIONS_FIELD = "spec.placement.options"
AUTO_ORDER = ("in-situ-tabu", "db-apl", "pfp", "bmda", "online-tree")
"""The plugins that `auto` asks, from the narrowest shape to the widest."""

_T = TypeVar("_T")


class Runner(Protocol):
    """Calls a function of this module on behalf of a plugin. Raises PluginError if that fails."""

    def __call__(self, plugin: str, seconds: float, call: Callable[..., _T], *args: Any) -> _T: ...


def run_here(plugin: str, seconds: float, call: Callable[..., _T], *args: Any) -> _T:
    """The Runner that trusts plugins to keep their deadline."""
    return call(*args)


class Traits(NamedTuple):
    """What the planner needs to know of a plugin."""

    batch: bool
    repairs: bool


@contextmanager
def guarded(plugin: str) -> Iterator[None]:
    """Turn whatever a plugin's code raises into a PluginError."""
    try:
        yield
    except PluginError:
        raise
    except (Exception, SystemExit) as error:
        raise PluginError(plugin, f"raised {describe(error)}") from error


def read_options(name: str, options: Mapping[str, Any]) -> Options:
    """Raises FieldError for an option or algorithm that the plugin does not have."""
    plugin = load(name)
    parsed = parse(plugin.options, {"algorithm": plugin.algorithms[0], **options}, OPTIONS_FIELD)
    if parsed.algorithm not in plugin.algorithms:
        hint = suggest(parsed.algorithm, plugin.algorithms)
        cause = f"plugin {name} has no algorithm {parsed.algorithm!r}{hint}"
        raise FieldError(f"{OPTIONS_FIELD}.algorithm", cause)
    return parsed


def inspect(name: str, options: Mapping[str, Any]) -> Traits | FieldError:
    """The plugin's traits, or what is wrong with these options."""
    with guarded(name):
        try:
            read_options(name, options)
        except FieldError as error:
            return error
        return Traits(bool(load(name).batch), bool(load(name).repairs))


def choose(app: App, topology: Topology) -> str:
    """The built-in plugin whose shape the app has. One that is broken is passed over."""
    for name in AUTO_ORDER:
        try:
            with guarded(name):
                plugin = load(name)
                if plugin.unsupported(app, topology) is None and plugin.suits(app, topology):
                    return name
        except PluginError:
            continue
    return GENERAL


def start_clock(name: str, options: Options, topology: Topology, seconds: float) -> float:
    """The deadline. Imports come first, or a cold start could refuse an app that fits."""
    if topology.network.links:
        load_dijkstra()
    load(name).prepare(options)
    return time.monotonic() + seconds


def solve(
    name: str,
    apps: tuple[App, ...],
    ledger: Ledger,
    options: Mapping[str, Any],
    seconds: float,
    current: Mapping[Key, Placement],
    memo: Mapping[str, float],
) -> Plan:
    """The plugin's plan as plain data. A malformed answer is a PluginFailed refusal of that app."""
    with guarded(name):
        plugin = load(name)
        refusals = {
            app.key: Refusal(
                Reason.UNSUPPORTED, f"plugin {name} does not support this app: {cause}"
            )
            for app in apps
            if (cause := plugin.unsupported(app, ledger.topology))
        }
        if not (supported := tuple(app for app in apps if app.key not in refusals)):
            return Plan(refusals=refusals)
        parsed = read_options(name, options)
        deadline = start_clock(name, parsed, ledger.topology, seconds)
        plan = plugin.plan(Problem(supported, ledger, parsed, deadline, current, memo))
        if not isinstance(plan, Plan):
            raise PluginError(name, f"returned {type(plan).__name__} instead of a Plan")
        placements = {}
        for app in supported:
            try:
                if app.key in plan.placements:
                    size = len(ledger.topology.nodes)
                    placements[app.key] = as_nodes(app, plan.placements[app.key], size)
                elif refusal := plan.refusals.get(app.key):
                    refusals[app.key] = Refusal(Reason(refusal.reason), str(refusal.message)[:2000])
                else:
                    raise ValueError("it has neither a placement nor a refusal for the app")
            except ValueError as error:
                refusals[app.key] = invalid_plan(name, str(error))
        kept = {str(key): float(value) for key, value in plan.memo.items()}
        if len(kept) > 64 or not all(abs(value) < float("inf") for value in kept.values()):
            raise PluginError(name, "returned a memo of over 64 figures, or one that is not finite")
        return Plan(placements, refusals, bool(plan.optimal), kept)


def invalid_plan(plugin: str, cause: str) -> Refusal:
    return Refusal(Reason.PLUGIN_FAILED, f"plugin {plugin} returned an invalid plan: {cause}")
