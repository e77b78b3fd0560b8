"""`bmda`: admit as many apps as possible when they share components and room is short.

After Sheu, Pu, Jagadeesha and Chang, "An Efficient Module Deployment Algorithm in Edge Computing".
`batch` is the paper's model and `admission` holds a solution to all the hard rules; the other
modules are algorithms.
"""

from shorthop.plugin import App, Options, Plan, Plugin, Problem, Reason, Refusal, Scale, Topology
from shorthop_plugins._shared import libraries
from shorthop_plugins.bmda.admission import Admission
from shorthop_plugins.bmda.baselines import greedy, mda
from shorthop_plugins.bmda.batch import Batch
from shorthop_plugins.bmda.best import best
from shorthop_plugins.bmda.exact import exact
from shorthop_plugins.bmda.rounding import lp_rounding

_MAX_PODS = 256
_CHECK_S = 0.0005
"""Kept back from the search for each app, to verify what it found."""


class Bmda(Plugin[Options]):
    """Plans all waiting apps of one priority together."""

    summary = "Admits the most apps, given together, whose Fixed components are often shared"
    algorithms = ("best", "lp-rounding", "exact", "greedy", "mda")
    batch = True

    def unsupported(self, app: App, topology: Topology) -> str | None:
        for component in app.components.values():
            if component.scale != Scale.FIXED:
                return f"`{component.name}` is {component.scale}, and every component must be Fixed"
        if (pods := sum(component.replicas for component in app.placed_components)) > _MAX_PODS:
            return f"it has {pods} pods, and the limit is {_MAX_PODS}"
        return None

    def suits(self, app: App, topology: Topology) -> bool:
        shares = any(component.shared for component in app.components.values())
        return shares and all(sla.preferred_ms is None for sla in app.slas)

    def prepare(self, options: Options) -> None:
        # `best` turns to CP-SAT, the slowest import by far, only when it has its answer to prove.
        if options.algorithm in ("best", "lp-rounding"):
            libraries.preload(libraries.LP, libraries.SPARSE)
        elif options.algorithm == "exact":
            libraries.preload(libraries.CP_SAT)

    def plan(self, problem: Problem[Options]) -> Plan:
        options, limit_s = problem.options, problem.seconds_left
        deadline = problem.deadline - min(_CHECK_S * len(problem.apps), limit_s / 4)
        batch = Batch(problem.ledger, problem.apps)
        if options.algorithm == "best":
            found, optimal = best(batch, options.time_limit_ms / 1000, options.seed, deadline)
        elif options.algorithm == "exact":
            found, optimal = exact(greedy(batch, deadline), options.seed, deadline)
        else:
            heuristic = {"lp-rounding": lp_rounding, "greedy": greedy, "mda": mda}
            found = heuristic[options.algorithm](batch, deadline)
            optimal = len(found) == len(batch.requests)
        requests = list(enumerate(batch.requests))
        return Plan(
            {r.app.key: r.placement(found.hosts) for i, r in requests if i in found.admitted},
            {r.app.key: _refusal(found, i) for i, r in requests if i not in found.admitted},
            optimal or len(found) == len(requests),
        )


def _refusal(found: Admission, index: int) -> Refusal:
    if not found.admitted or index not in found.batch.viable:
        return Refusal(Reason.NO_PLACEMENT_FOUND, "no placement was found that keeps every rule")
    message = f"no placement was found beside the {len(found)} admitted apps of its batch"
    return Refusal(Reason.NO_PLACEMENT_FOUND, message)
