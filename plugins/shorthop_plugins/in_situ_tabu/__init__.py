"""In-situ tabu search: a query's tasks run on the nodes of its service's own area.

After Nakamura et al., "A proposal of Demand-Aware Adaptive In-situ Resource Provisioning for
Regional IoT Services".
"""

from collections.abc import Sequence

from shorthop.plugin import (
    App,
    Options,
    Plan,
    Problem,
    QueryPlugin,
    QueryProblem,
    Refusal,
    Topology,
    stages_of,
)
from shorthop_plugins.in_situ_tabu.scale_out import serve


class InSituOptions(Options):
    """The options of `in-situ-tabu`."""

    scale_out: bool = True
    """Whether the service area may grow. Without that, this is the paper's first variant."""


class InSituTabu(QueryPlugin[InSituOptions]):
    """Admission control, adaptive scale-out and tabu search for the queries to a service."""

    summary = "Queries to a regional service, on the nodes of its area, for the most QoE"
    algorithms = ("tabu", "greedy", "random")
    options = InSituOptions

    def unsupported(self, app: App, topology: Topology) -> str | None:
        if isinstance(stages := stages_of(app), Refusal):
            return stages.message
        if app.placed_components:
            return (
                f"`{app.placed_components[0].name}` is not PerQuery; with `plugin: auto` another "
                "plugin places it, and this one still serves the queries"
            )
        return None

    def suits(self, app: App, topology: Topology) -> bool:
        return True

    def plan(self, problem: Problem[InSituOptions]) -> Plan:
        """A service holds nothing until a query comes."""
        return Plan(placements={app.key: {} for app in problem.apps})

    def plan_query(self, problem: QueryProblem[InSituOptions]) -> Sequence[int] | Refusal:
        return serve(problem, problem.options.scale_out)
