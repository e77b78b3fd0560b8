"""The plugin's face: its options, and the answer that a search amounts to."""

import time
from contextlib import suppress
from dataclasses import replace

from shorthop.plugin import Options, Plan, Plugin, Problem, Reason, Refusal, verify
from shorthop_plugins.general.errors import DeadEndError, OutOfTimeError
from shorthop_plugins.general.incumbent import Incumbent
from shorthop_plugins.general.scarcity import prices_if_scarce
from shorthop_plugins.general.search import Search
from shorthop_plugins.general.task import Task

_TIME_SHARE = 0.95
"""The rest is for the step that is under way when the time is up."""


class GeneralOptions(Options):
    """The options of `general`."""

    spare: bool = False
    """When room is scarce, spend the SLAs' slack to spare the sites that many devices are near."""


class General(Plugin[GeneralOptions]):
    """Least excess over `preferred`; then fewest instances; then least worst latency."""

    summary = "Any graph and any mix of scales: fewest instances, then least worst latency"
    algorithms = ("best", "exact", "greedy")
    options = GeneralOptions
    repairs = True

    def plan(self, problem: Problem[GeneralOptions]) -> Plan:
        (app,), options = problem.apps, problem.options
        if not any(app.slots(component) for component in app.placed_components):
            return Plan({app.key: {c.name: [] for c in app.placed_components}}, optimal=True)
        current = problem.current.get(app.key)
        if current and not verify(problem.ledger, app, current):
            return Plan({app.key: current}, optimal=True)

        is_exact = options.algorithm == "exact"
        deadline = time.monotonic() + _TIME_SHARE * problem.seconds_left
        try:
            task = Task(replace(problem, deadline=deadline), may_merge=not is_exact)
        except DeadEndError as error:
            return Plan(refusals={app.key: error.refusal})
        prices = prices_if_scarce(task) if options.spare and not is_exact else None
        best = Incumbent(task, prices)
        search = Search(task, best, options.seed)
        methods = {"exact": search.exact, "greedy": search.greedy}
        refusal = Refusal(Reason.NO_PLACEMENT_FOUND, "no placement was found within the timeLimit")
        with suppress(OutOfTimeError):
            methods.get(options.algorithm, search.best)()
            refusal = best.refusal or DeadEndError(Reason.NO_PLACEMENT_FOUND, app.key.name).refusal
        if best.usage:
            return Plan({app.key: best.usage.nodes}, optimal=best.optimal)
        return Plan(refusals={app.key: refusal})
