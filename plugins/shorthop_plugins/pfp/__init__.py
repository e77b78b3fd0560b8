"""`pfp`: each device's own pods on its way to the root, with few copies of their images.

After Sato and Oki, "Program File Placement Problem for Machine-to-Machine Service Network
Platform". A program file is an image, and a device's task is its app's PerDevice components.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from shorthop.plugin import App, Options, Plan, Plugin, Problem, Reason, Refusal, Scale, Topology
from shorthop_plugins._shared import libraries
from shorthop_plugins._shared.terms import may_select
from shorthop_plugins.pfp.batch import Batch
from shorthop_plugins.pfp.best import solve_best
from shorthop_plugins.pfp.heuristics import solve_mupf, solve_ssdf
from shorthop_plugins.pfp.milp import solve_milp

_SOLVERS = {"best": solve_best, "milp": solve_milp, "mupf": solve_mupf, "ssdf": solve_ssdf}


@contextmanager
def _without_collector() -> Iterator[None]:
    """A large batch is many small objects, and one pass over them can overrun the deadline."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Pfp(Plugin[Options]):
    """The most apps, then the least sum of depth + 1 over new copies, then the least bandwidth."""

    summary = "Per-device pods on the way to the root, with few copies of their images"
    algorithms = tuple(_SOLVERS)
    batch = True

    def unsupported(self, app: App, topology: Topology) -> str | None:
        if topology.network.root is None:
            return "it needs an EdgeNetwork with spec.root"
        own = app.components.values()
        for name, component in app.components.items():
            if component.scale != Scale.PER_DEVICE:
                return f"`{name}` is {component.scale}, and every component must be PerDevice"
            if component.pod.spread:
                return f"`{name}` has a topology spread constraint with DoNotSchedule"
            terms = component.pod.affinity
            if terms and any(all(may_select(term, c) for term in terms) for c in own):
                return f"`{name}` has a required pod affinity to the app's own pods"
        return None

    def suits(self, app: App, topology: Topology) -> bool:
        return all(sla.preferred_ms is None for sla in app.slas)

    def prepare(self, options: Options) -> None:
        if options.algorithm in ("best", "milp"):
            libraries.preload(libraries.SCIP)

    @_without_collector()
    def plan(self, problem: Problem[Options]) -> Plan:
        batch = Batch(problem)
        algorithm = problem.options.algorithm or self.algorithms[0]
        state, proven = _SOLVERS[algorithm](batch)
        placements, refusals = {}, {}
        for app, tasks in zip(problem.apps, batch.by_app, strict=True):
            if tasks is not None and all(task in state.choices for task in tasks):
                placements[app.key] = {
                    name: [state.choices[task][index] for task in tasks]
                    for index, name in enumerate(app.components)
                }
                continue
            message = (
                f"algorithm {algorithm} found no room on the ways from the devices to the root"
            )
            if batch.cut_short or not problem.seconds_left:
                message += " within the time limit"
            refusals[app.key] = Refusal(Reason.NO_PLACEMENT_FOUND, message)
        return Plan(placements, refusals, optimal=proven and batch.exact)
