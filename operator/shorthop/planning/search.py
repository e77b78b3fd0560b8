"""Asks the right plugin for a placement, and believes it only once the verifier does."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from shorthop.api import names
from shorthop.api.errors import FieldError, suggest
from shorthop.api.reasons import Reason
from shorthop.api.schema import parse
from shorthop.model.app import App, Key, Refusal
from shorthop.planning import calls
from shorthop.planning.policy import PLUGIN_RETRY_S
from shorthop.planning.registry import AUTO, GENERAL, PluginError, installed
from shorthop.plugin import Options, Plan
from shorthop.rules.ledger import Ledger
from shorthop.rules.placement import Placement
from shorthop.rules.usage import Usage
from shorthop.rules.verifier import verify

_BUDGET_OPTIONS = ("timeLimit", "seed")
_INSPECTION_S = 4.0


@dataclass(frozen=True)
class Answer:
    """A verified placement, or a refusal."""

    plugin: str
    usage: Usage | None = None
    refusal: Refusal | None = None
    optimal: bool = False
    memo: Mapping[str, float] = field(default_factory=dict)


class Attempt(NamedTuple):
    """One call of a plugin, for the metrics."""

    plugin: str
    seconds: float
    outcomes: tuple[Reason, ...]


def budget_options(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: options[name] for name in _BUDGET_OPTIONS if name in options}


def time_limit_s(options: Mapping[str, Any]) -> float:
    return parse(Options, budget_options(options), calls.OPTIONS_FIELD).time_limit_ms / 1000


class Search:
    """The planner's way to the plugins."""

    def __init__(self, runner: calls.Runner, max_seconds: float) -> None:
        self._run = runner
        self._max_seconds = max_seconds
        self._inspected: dict[tuple[str, str], calls.Traits | FieldError] = {}
        self._broken: dict[str, tuple[float, PluginError]] = {}
        self.attempts: list[Attempt] = []
        self.memos: dict[str, dict[str, float]] = {}
        """By plugin: what its admitted apps remember."""

    def remember(self, plugin: str, memo: Mapping[str, float]) -> None:
        known = self.memos.setdefault(plugin, {})
        known |= {name: max(value, known.get(name, value)) for name, value in memo.items()}

    def _inspect(self, plugin: str, options: Mapping[str, Any]) -> calls.Traits | FieldError:
        key = (plugin, names.digest(options))
        if key not in self._inspected:
            if len(self._inspected) > 4096:
                self._inspected.clear()
            if plugin in self._broken and time.monotonic() < self._broken[plugin][0]:
                raise self._broken[plugin][1].with_traceback(None)
            try:
                found = self._run(plugin, _INSPECTION_S, calls.inspect, plugin, options)
            except PluginError as error:
                self._broken[plugin] = (time.monotonic() + PLUGIN_RETRY_S, error)
                raise
            self._inspected[key] = found
        return self._inspected[key]

    def bad_input(self, app: App, ledger: Ledger) -> FieldError | None:
        """What is wrong with the app's choice of plugin and options, if anything."""
        if app.plugin != AUTO and app.plugin not in installed():
            hint = suggest(app.plugin, [AUTO, *installed()])
            return FieldError("spec.placement.plugin", f"unknown plugin {app.plugin!r}{hint}")
        try:
            time_limit_s(app.options)
            if app.options.keys() <= set(_BUDGET_OPTIONS):
                return None
            found = [self._inspect(name, app.options) for name in self._plugins_for(app, ledger)]
        except FieldError as error:
            return error
        except PluginError:
            return None  # It is named in the app's status as soon as the plugin is needed.
        errors = [entry for entry in found if isinstance(entry, FieldError)]
        return errors[0] if len(errors) == len(found) else None

    def _traits(self, app: App) -> calls.Traits:
        try:
            found = None if app.plugin == AUTO else self._inspect(app.plugin, app.options)
        except PluginError:
            found = None
        return found if isinstance(found, calls.Traits) else calls.Traits(False, False)

    def batch_of(self, app: App) -> object:
        """Equal for the waiting apps that are planned together."""
        if not self._traits(app).batch:
            return app.key
        own = {name: value for name, value in app.options.items() if name not in _BUDGET_OPTIONS}
        return app.priority, app.plugin, names.digest(own)

    def _plugins_for(self, app: App, ledger: Ledger) -> list[str]:
        if app.plugin != AUTO:
            return [app.plugin]
        return list(dict.fromkeys((calls.choose(app, ledger.topology), GENERAL)))

    def place(self, ledger: Ledger, apps: Sequence[App]) -> dict[Key, Answer]:
        """Plan one app, or one batch. The placements fit into the ledger together."""
        first = apps[0]
        if first.plugin != AUTO:
            longest = max(apps, key=lambda app: time_limit_s(app.options))
            shared = {**first.options, **budget_options(longest.options)}
            return self._ask(first.plugin, ledger, apps, shared)
        chain = self._plugins_for(first, ledger)
        choices = [(name, self._options_for(name, first)) for name in chain]
        # An option that only `general` has is something the other plugin would ignore.
        if choices[0][1] != first.options:
            choices = choices[-1:]
        for name, options in choices:
            if name == GENERAL and options.get("algorithm") != "exact":
                options = {"spare": True, **options}
            answer = self._ask(name, ledger, apps, options)
            if answer[first.key].usage:
                break
        return answer

    def _options_for(self, plugin: str, app: App) -> Mapping[str, Any]:
        try:
            accepted = isinstance(self._inspect(plugin, app.options), calls.Traits)
        except PluginError:
            accepted = False
        return app.options if accepted else budget_options(app.options)

    def repair(self, ledger: Ledger, app: App, current: Placement) -> Answer:
        """Mend an admitted app with the fewest moves."""
        own = self._traits(app).repairs
        plugin, options = (
            (app.plugin, app.options) if own else (GENERAL, budget_options(app.options))
        )
        return self._ask(plugin, ledger, [app], options, {app.key: current})[app.key]

    def _ask(
        self,
        plugin: str,
        ledger: Ledger,
        apps: Sequence[App],
        options: Mapping[str, Any],
        current: Mapping[Key, Placement] | None = None,
    ) -> dict[Key, Answer]:
        started = time.perf_counter()
        seconds = min(time_limit_s(options), self._max_seconds)
        problem = (tuple(apps), ledger.narrowed(apps), options, seconds, current or {})
        crashed = False
        try:
            memo = dict(self.memos.get(plugin, {}))
            plan = self._run(plugin, seconds, calls.solve, plugin, *problem, memo)
        except PluginError as error:
            crashed, failure = True, Refusal(Reason.PLUGIN_FAILED, str(error))
            plan = Plan(refusals={app.key: failure for app in apps})

        answers = {}
        scratch = ledger.copy() if len(apps) > 1 else ledger
        for app in apps:
            if app.key not in plan.placements:
                answers[app.key] = Answer(plugin, refusal=plan.refusals[app.key])
                continue
            usage = Usage.of(ledger.topology, app, plan.placements[app.key])
            if violations := verify(scratch, app, usage):
                refusal = calls.invalid_plan(plugin, violations[0].message)
                answers[app.key] = Answer(plugin, refusal=refusal)
                continue
            answers[app.key] = Answer(plugin, usage, None, plan.optimal, plan.memo)
            if scratch is not ledger:
                scratch.admit(app, usage)
        outcomes = tuple(a.refusal.reason if a.refusal else Reason.PLACED for a in answers.values())
        self.attempts.append(Attempt(plugin, time.perf_counter() - started, outcomes))

        if Reason.PLUGIN_FAILED in outcomes:
            answers = {key: replace(answer, optimal=False) for key, answer in answers.items()}
        if crashed and len(apps) > 1:
            # One app may have tripped the plugin, and must not take its batch with it.
            for app in apps:
                answers |= self._ask(plugin, scratch, [app], options)
                if usage_alone := answers[app.key].usage:
                    answers[app.key] = replace(answers[app.key], optimal=False)
                    scratch.admit(app, usage_alone)
        return answers
