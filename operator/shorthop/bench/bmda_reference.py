"""The model (1a) to (1g) of Sheu et al. under CP-SAT's parallel search, which is not repeatable.

On a large batch that finds far more than the one thread of `exact`. It shares no code with the
plugin, and knows only what the benchmark's workload uses.
"""

from typing import Any

import numpy as np

from shorthop.model.snapshot import Snapshot
from shorthop.rules.ledger import Ledger

_WORKERS = 8
"""CP-SAT's portfolio needs this many for its neighbourhood searches, however few the cores."""


def most_admitted(snapshot: Snapshot, seconds: float) -> tuple[int, bool]:
    """The most requests that it finds room for, and whether that is proven."""
    from ortools.sat.python import cp_model

    model: Any = cp_model.CpModel()
    ledger = Ledger(snapshot)
    modules = {c.name: c for app in snapshot.apps for c in app.placed_components}
    deployed = {name: [model.new_bool_var("") for _ in ledger.free] for name in modules}
    demands = {name: ledger.demand(module.pod) for name, module in modules.items()}
    for by_node in deployed.values():
        model.add_at_most_one(by_node)
    for (node, resource), free in np.ndenumerate(ledger.free):
        if sum(demand[resource] for demand in demands.values()) > free:
            used = sum(int(demands[name][resource]) * deployed[name][node] for name in modules)
            model.add(used <= int(free))
    admitted = [model.new_bool_var("") for _ in snapshot.apps]
    for app, is_admitted in zip(snapshot.apps, admitted, strict=True):
        for module in app.placed_components:
            accepted = np.flatnonzero(ledger.eligible(app, module)).tolist()
            model.add_bool_or([~is_admitted, *(deployed[module.name][n] for n in accepted)])
    model.maximize(sum(admitted))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = _WORKERS
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.catch_sigint_signal = False
    status = solver.solve(model)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise RuntimeError(f"CP-SAT found nothing in {seconds:g} s")
    return round(solver.objective_value), status == cp_model.OPTIMAL
