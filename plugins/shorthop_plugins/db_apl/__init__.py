"""`db-apl`: one database, and application servers between it and the devices.

After Kawabata, Tojo, Chatterjee and Oki's scheme for allocating a database (DB) and applications
(APLs) in delay-sensitive monitoring services. The Fixed component is the DB, the OnDemand one the
APL, and a server is a node with room for an APL.
"""

from shorthop.plugin import (
    DEVICES,
    App,
    Options,
    Plan,
    Plugin,
    Problem,
    Reason,
    Refusal,
    Scale,
    Topology,
    verify,
)
from shorthop_plugins._shared import libraries
from shorthop_plugins.db_apl.ilp import solve_ilp
from shorthop_plugins.db_apl.nearest import solve_nearest
from shorthop_plugins.db_apl.service import Service, roles
from shorthop_plugins.db_apl.threshold import solve_threshold

_SOLVERS = {"threshold": solve_threshold, "ilp": solve_ilp, "nearest": solve_nearest}
_MOST_LATENCIES = 25_000_000
"""A table of this many takes 200 MB, and the search holds a few."""


class DbApl(Plugin[Options]):
    """The least worst latency over all SLAs and devices, then few instances."""

    summary = "A database and on-demand servers near devices, at the least worst latency"
    algorithms = tuple(_SOLVERS)

    def unsupported(self, app: App, topology: Topology) -> str | None:
        if sorted(c.scale for c in app.components.values()) != [Scale.FIXED, Scale.ON_DEMAND]:
            return "it needs exactly one Fixed and one OnDemand component"
        database, _ = roles(app)
        if not database.replicas:
            return f"`{database.name}` has no replicas"
        places = len(set(zip(topology.site.tolist(), topology.speed.tolist(), strict=True)))
        if len(app.devices) * places > _MOST_LATENCIES:
            distinct = len({(d.site, d.latencies_ms, d.location, d.access_ms) for d in app.devices})
            if distinct * places > _MOST_LATENCIES:
                return (
                    f"{distinct:,} device positions by {places:,} sites and node speeds "
                    f"are over {_MOST_LATENCIES:,} latencies"
                )
        return None

    def suits(self, app: App, topology: Topology) -> bool:
        database, server = roles(app)
        forms = {frozenset((DEVICES, server.name)), frozenset((database.name, server.name))}
        return {frozenset(sla.path) for sla in app.slas} == forms and all(
            len(sla.path) == 2 and sla.preferred_ms is None for sla in app.slas
        )

    def prepare(self, options: Options) -> None:
        libraries.preload(libraries.MAX_FLOW, libraries.MIN_COST_FLOW, libraries.SCIP)

    def plan(self, problem: Problem[Options]) -> Plan:
        (app,) = problem.apps
        service = Service(problem.ledger, app, problem.deadline, problem.options.seed)
        algorithm = problem.options.algorithm or self.algorithms[0]
        if algorithm != "threshold" and (cause := service.beyond_the_paper()):
            message = f"algorithm {algorithm} {cause}; `threshold` has no such limit"
            return Plan(refusals={app.key: Refusal(Reason.UNSUPPORTED, message)})
        found = _SOLVERS[algorithm](service) if app.devices else service.database_alone()
        if found is None:
            message = (
                "no placement was found within the time limit"
                if service.out_of_time()
                else f"no place was found for `{service.database.name}` from which "
                f"`{service.server.name}` can serve every device"
            )
            return Plan(refusals={app.key: Refusal(Reason.NO_PLACEMENT_FOUND, message)})
        if violations := verify(problem.ledger, app, found.placement):
            reason, message = violations[0]
            message = f"algorithm {algorithm} leaves out a rule that binds: {message}"
            return Plan(refusals={app.key: Refusal(reason, message)})
        return Plan({app.key: found.placement}, optimal=found.optimal)
