"""An example plugin: keep a whole app on one node, so that its calls never cross the network."""

from typing import Literal

import numpy as np

from shorthop.plugin import (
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


class OneNodeOptions(Options):
    prefer: Literal["emptiest", "fullest"] = "emptiest"
    """Which of the nodes that would do is taken, by free CPU."""


class OneNode(Plugin[OneNodeOptions]):
    summary = "The whole app on one node"
    options = OneNodeOptions

    def unsupported(self, app: App, topology: Topology) -> str | None:
        for component in app.components.values():
            if component.scale == Scale.PER_QUERY:
                return f"`{component.name}` is PerQuery"
        return None

    def plan(self, problem: Problem[OneNodeOptions]) -> Plan:
        (app,), ledger = problem.apps, problem.ledger
        free_cpu = ledger.free[:, ledger.resources.index("cpu")]
        order = free_cpu if problem.options.prefer == "fullest" else -free_cpu
        for node in np.argsort(order, kind="stable"):
            placement = {c.name: [node] * app.slots(c) for c in app.placed_components}
            if not verify(ledger, app, placement):
                return Plan({app.key: placement})
            if not problem.seconds_left:
                break
        refusal = Refusal(Reason.NO_PLACEMENT_FOUND, "found no one node that takes the whole app")
        return Plan(refusals={app.key: refusal})
