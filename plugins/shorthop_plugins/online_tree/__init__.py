"""`online-tree`: keep the busiest node resource or link as idle as possible while apps arrive.

After Wang, Zafer and Leung, "Online Placement of Multi-Component Applications in Edge Computing
Environments". `line`, `tree` and `online` are its algorithms and `milp` its baselines; `draft` and
`search` add what it leaves out.
"""

from typing import Literal

import networkx as nx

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
)
from shorthop_plugins._shared import libraries
from shorthop_plugins.online_tree.arrival import Arrival
from shorthop_plugins.online_tree.milp import Milp
from shorthop_plugins.online_tree.online import Online
from shorthop_plugins.online_tree.outline import flow_graph

_MAX_PODS = 256
_MAX_DEVICE_ROUTES = 100_000
_REFERENCE = "referenceCost"


class OnlineTreeOptions(Options):
    """These two matter only to the `exponential` algorithm."""

    objective: Literal["Sum", "Peak"] = "Sum"
    """`Sum` leaves room for later apps. `Peak` minimises the highest load that this app adds to."""
    refine: bool = True
    """Improve on the paper: weigh free junctions' load in full, then move single pods."""


class OnlineTree(Plugin[OnlineTreeOptions]):
    """Places one app at a time, knowing nothing of those to come."""

    summary = "Balances the load on nodes and links as trees of Fixed components arrive"
    algorithms = ("exponential", "greedy", "vineyard")
    options = OnlineTreeOptions

    def unsupported(self, app: App, topology: Topology) -> str | None:
        if others := [c for c in app.components.values() if c.scale != Scale.FIXED]:
            return f"it places only Fixed components, and `{others[0].name}` is {others[0].scale}"
        if cycles := nx.cycle_basis(flow_graph(app, app.components)):
            return (
                f"its flows form a cycle through {', '.join(f'`{n}`' for n in sorted(cycles[0]))}"
            )
        if (pods := sum(component.replicas for component in app.placed_components)) > _MAX_PODS:
            return f"its {pods} pods are more than {_MAX_PODS}"
        if any(f.bandwidth_bps and DEVICES in (f.source, f.target) for f in app.flows):
            origins = {(device.site, device.latencies_ms) for device in app.devices}
            if (routes := len(origins) * len(topology.network.sites)) > _MAX_DEVICE_ROUTES:
                return f"its devices have {routes} routes to sites, more than {_MAX_DEVICE_ROUTES}"
        return None

    def suits(self, app: App, topology: Topology) -> bool:
        network, components = topology.network, app.components
        if len(components) < 2 or not nx.is_tree(flow_graph(app, components)):
            return False
        if any(c.shared for c in components.values()):
            return False
        if network.root is not None:
            return all(sla.preferred_ms is None for sla in app.slas)
        return bool(network.links) and not app.slas and any(f.bandwidth_bps for f in app.flows)

    def prepare(self, options: OnlineTreeOptions) -> None:
        libraries.preload(libraries.SPARSE)
        if options.algorithm != "exponential":
            libraries.preload(libraries.LP)

    def plan(self, problem: Problem[OnlineTreeOptions]) -> Plan:
        (app,), options = problem.apps, problem.options
        if not any(component.replicas for component in app.placed_components):
            return Plan({app.key: {}}, optimal=True, memo=problem.memo)
        arrival = Arrival(problem.ledger, app)
        if not all(allowed.any(axis=1).all() for allowed in arrival.allowed.values()):
            return _refused(app, "a component has no node to go to")
        memo, proven = problem.memo, False
        try:
            if options.algorithm == "exponential":
                online = Online(
                    arrival, memo.get(_REFERENCE, 0.0), options.refine, problem.deadline
                )
                limit_s = options.time_limit_ms / 1000
                nodes = online.place(options.objective == "Peak", limit_s)
                memo = {_REFERENCE: online.reference}
            else:
                milp = Milp(arrival, problem.deadline)
                nodes, proven = milp.solve(vineyard=options.algorithm == "vineyard")
        except TimeoutError:
            return _refused(app, "no placement was found within the timeLimit")
        if nodes is None:
            return _refused(app, "no placement was found that keeps every rule")
        optimal = proven or arrival.peak_with(nodes) <= arrival.peak
        return Plan({app.key: nodes}, optimal=optimal, memo=memo)


def _refused(app: App, message: str) -> Plan:
    return Plan(refusals={app.key: Refusal(Reason.NO_PLACEMENT_FOUND, message)})
