"""The plugin's face: its options, and the answer that a search amounts to."""

import time
from dataclasses import replace

from shorthop.plugin import Options, Plan, Plugin, Problem, Reason, Refusal, Usage, verify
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

        problem = replace(problem, deadline=time.monotonic() + _TIME_SHARE * problem.seconds_left)
        try:
            best = _search(problem, nearby=options.algorithm != "exact" and not current)
        except DeadEndError as error:
            return Plan(refusals={app.key: error.refusal})
        if best.task.is_partial:
            best.proven.clear()
            if not (best.usage and (best.is_lean or options.algorithm == "greedy")):
                best = _search(problem, nearby=False, start=best.usage)
        if best.usage:
            return Plan({app.key: best.usage.nodes}, optimal=best.optimal)
        refusal = best.refusal or DeadEndError(Reason.NO_PLACEMENT_FOUND, app.key.name).refusal
        return Plan(refusals={app.key: refusal})


def _search(
    problem: Problem[GeneralOptions], *, nearby: bool, start: Usage | None = None
) -> Incumbent:
    """Run the chosen algorithm until it ends or the time is up."""
    options, is_exact = problem.options, problem.options.algorithm == "exact"
    task = Task(problem, may_merge=not is_exact, nearby=nearby)
    best = Incumbent(task, prices_if_scarce(task) if options.spare and not is_exact else None)
    if start:
        best.consider(start)
    try:
        search = Search(task, best, options.seed)
        {"exact": search.exact, "greedy": search.greedy}.get(options.algorithm, search.best)()
    except OutOfTimeError:
        message = "no placement was found within the timeLimit"
        best.refusal = Refusal(Reason.NO_PLACEMENT_FOUND, message)
    return best
