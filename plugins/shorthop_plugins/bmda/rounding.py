"""Algorithm BMDA of Sheu et al., sections 3.2 and 3.3: solve the LP, round a little, repeat.

One departure: a request that has lost a module to a node it does not accept can never be
satisfied, so it leaves the LP with the satisfied ones.
"""

import copy
import time
from typing import Any

import numpy as np

from shorthop.plugin import UNPLACED, Floats, Ints
from shorthop_plugins.bmda.admission import Admission
from shorthop_plugins.bmda.batch import Batch, Request

_DIGITS = 6
"""The solver's figures are compared to this many places."""


def lp_rounding(batch: Batch, deadline: float) -> Admission:
    hosts, free = batch.nowhere(), batch.free.copy()
    waiting = [batch.requests[index] for index in batch.viable]
    while waiting := _remainders(waiting, hosts):
        fractions = _relaxation(batch, batch.appeal_to(waiting), free, deadline)
        if fractions is None or not round_fractions(batch, waiting, fractions, hosts, free):
            break
    return Admission.of(batch, hosts)


def _remainders(requests: list[Request], hosts: Ints) -> list[Request]:
    """Line 7: the requests still open, without the modules that are deployed."""
    remainders = []
    for request in requests:
        if all(hosts[m] == UNPLACED or mask[hosts[m]] for m, mask in request.accepts.items()):
            rest = copy.copy(request)
            rest.accepts = {m: mask for m, mask in request.accepts.items() if hosts[m] == UNPLACED}
            remainders += [rest] if rest.accepts else []
    return remainders


def _relaxation(batch: Batch, appeal: Floats, free: Floats, deadline: float) -> Floats | None:
    """By module and node: the optimum of (2) without its floor, under (1c) to (1f)."""
    from ortools.linear_solver.python import model_builder_helper as lp
    from scipy.sparse import csr_matrix

    if time.monotonic() > deadline:
        return None
    modules, nodes = np.nonzero(appeal)
    count, kinds = len(modules), len(batch.scarce)
    demand = batch.demand[modules][:, batch.scarce]
    demand[nodes == np.array(batch.homes)[modules]] = 0
    unit = np.maximum(batch.demand[:, batch.scarce].max(axis=0), 1)
    rows = np.column_stack([modules, len(appeal) + nodes[:, None] * kinds + np.arange(kinds)])
    entries = np.column_stack([np.ones(count), demand / unit])
    limits = np.concatenate([np.ones(len(appeal)), (free[:, batch.scarce] / unit).ravel()])
    places = (rows.ravel(), np.repeat(np.arange(count), 1 + kinds))
    model: Any = lp.ModelBuilderHelper()
    model.fill_model_from_sparse_data(
        np.zeros(count),
        np.ones(count),
        appeal[modules, nodes],
        np.full(len(limits), -np.inf),
        limits,
        csr_matrix((entries.ravel(), places), shape=(len(limits), count)),
    )
    model.set_maximize(True)
    solver = lp.ModelSolverHelper("glop")
    solver.set_time_limit_in_seconds(max(deadline - time.monotonic(), 0.001))
    solver.solve(model)
    if not solver.has_solution():
        return None
    fractions = np.zeros_like(appeal)
    fractions[modules, nodes] = solver.variable_values()
    return fractions


def round_fractions(
    batch: Batch, requests: list[Request], fractions: Floats, hosts: Ints, free: Floats
) -> bool:
    """The rounding method of section 3.3.1. Changes `hosts` and `free`; true if it deployed any."""

    def satisfaction(request: Request) -> float:
        """Equation (3)."""
        total = sum(fractions[module] @ mask for module, mask in request.accepts.items())
        return round(float(total) / len(request.accepts), _DIGITS)

    updated = False
    ranked = [(satisfaction(request), request) for request in requests]
    for satisfied, request in sorted(ranked, key=lambda pair: (-pair[0], len(pair[1].accepts))):
        if satisfied < 1 and updated:
            break
        for module in (module for module in request.accepts if hosts[module] == UNPLACED):
            shares = fractions[module].round(_DIGITS)
            for node in np.argsort(-shares, kind="stable")[: (shares > 0).sum()].tolist():
                if ((demand := batch.demand_at(module, node)) <= free[node]).all():
                    hosts[module], updated = node, True
                    free[node] -= demand
                    break
    return updated
