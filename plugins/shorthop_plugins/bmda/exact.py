"""The model (1a) to (1g) of Sheu et al., solved by CP-SAT.

The product in (1a) becomes one variable for each request, which implies all its factors. A solution
that breaks a rule outside the model is cut off, and the model is solved again.
"""

import math
import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from shorthop.plugin import Ints, Usage
from shorthop_plugins.bmda.admission import Admission
from shorthop_plugins.bmda.batch import Batch

_LEAST_EFFORT = 0.01
"""What one solve counts for at least, in the solver's deterministic seconds."""


def exact(
    best: Admission, seed: int, deadline: float, effort: float = math.inf
) -> tuple[Admission, bool]:
    """The most requests found, `best` included, and whether no plan admits more."""
    from ortools.sat.python import cp_model

    batch = best.batch
    model = _Model(batch, cp_model.CpModel())
    if not model.build(deadline):
        return best, False
    while effort > 0 and (seconds := deadline - time.monotonic()) > 0:
        model.beat(len(best))
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        solver.parameters.random_seed = seed
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.max_deterministic_time = effort
        solver.parameters.catch_sigint_signal = False
        status = solver.solve(model.model)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return best, status == cp_model.INFEASIBLE and model.proves
        effort -= max(solver.deterministic_time, _LEAST_EFFORT)
        hosts, chosen = model.solution(solver)
        found = Admission.of(batch, hosts, chosen)
        if len(found) == len(chosen):
            return found, status == cp_model.OPTIMAL and model.proves
        model.cut(hosts, chosen, found)
        found.fill(batch.viable, -batch.appeal, 50, deadline)
        best = max(best, found.settled(), key=len)
    return best, False


class _Model:
    def __init__(self, batch: Batch, model: Any) -> None:
        self.model, self._batch = model, batch
        self.proves = batch.is_relaxation and not (batch.demand % 1).any()
        self._deployed: list[dict[int, Any]] = []
        self._admitted: dict[int, Any] = {}

    def build(self, deadline: float) -> bool:
        """False if time ran out."""
        batch, model = self._batch, self.model
        for appeal in batch.appeal:
            if time.monotonic() > deadline:
                return False
            by_node = {node: model.new_bool_var("") for node in np.flatnonzero(appeal).tolist()}
            self._deployed.append(by_node)
            model.add_at_most_one(by_node.values())  # (1c)
        for node, free in enumerate(batch.free):
            if time.monotonic() > deadline:
                return False
            guests = [m for m in np.flatnonzero(batch.appeal[:, node]) if batch.homes[m] != node]
            for resource in batch.scarce:  # (1d) to (1f)
                amounts = {m: math.ceil(batch.demand[m, resource]) for m in guests}
                if sum(amounts.values()) > free[resource]:
                    used = sum(amount * self._deployed[m][node] for m, amount in amounts.items())
                    model.add(used <= int(free[resource]))
        for index in batch.viable:
            if time.monotonic() > deadline:
                return False
            self._admitted[index] = admitted = model.new_bool_var("")
            for module, mask in batch.requests[index].accepts.items():  # (1b)
                accepted = [self._deployed[module][node] for node in np.flatnonzero(mask).tolist()]
                model.add_bool_or([~admitted, *accepted])
        model.maximize(sum(self._admitted.values()))
        return True

    def beat(self, count: int) -> None:
        self.model.add(sum(self._admitted.values()) > count)

    def solution(self, solver: Any) -> tuple[Ints, list[int]]:
        hosts = self._batch.nowhere()
        for module, by_node in enumerate(self._deployed):
            for node, deployed in by_node.items():
                if solver.boolean_value(deployed):
                    hosts[module] = node
        return hosts, [index for index, on in self._admitted.items() if solver.boolean_value(on)]

    def cut(self, hosts: Ints, chosen: list[int], passed: Admission) -> None:
        """Forbid as small a part of this solution as is known to be wrong."""
        batch = self._batch
        # More pods can satisfy affinity or spread, so a part that fails may pass in a larger whole.
        curable = any(c.pod.affinity or c.pod.spread for c in batch.components)
        for index in sorted(set(chosen) - passed.admitted):
            request = batch.requests[index]
            usage = Usage(batch.ledger.topology, request.app, request.placement(hosts))
            earlier = [other for other in chosen if other < index]
            if path := next((result.sla.path for result in usage.slas if not result.met), None):
                on_path = [m for name in path for m in request.columns.get(name, ())]
                self._forbid(hosts, [index], on_path)
            elif curable:
                absent = [other for other in batch.viable if other < index and other not in chosen]
                self._forbid(hosts, [*earlier, index], absent=absent)
                return
            elif not Admission(batch).add(index, hosts):
                self._forbid(hosts, [index])
            else:
                self._forbid(hosts, [*self._rivals(hosts, usage, earlier), index])

    def _rivals(self, hosts: Ints, usage: Usage, others: list[int]) -> list[int]:
        """Those of the other requests that could have been in the way of this one."""
        batch = self._batch
        if batch.ledger.minds_neighbours(c.pod for c in batch.components) or not self.proves:
            return others

        def competes(index: int) -> bool:
            request = batch.requests[index]
            rival = Usage(usage.topology, request.app, request.placement(hosts))
            links, nodes = rival.link_bps.keys(), rival.devices.keys()
            return bool(links & usage.link_bps.keys() or nodes & usage.devices.keys())

        return list(filter(competes, others))

    def _forbid(
        self,
        hosts: Ints,
        requests: list[int],
        modules: Iterable[int] | None = None,
        absent: Iterable[int] = (),
    ) -> None:
        if modules is None:
            modules = (m for index in requests for m in self._batch.requests[index].accepts)
        self.model.add_bool_or(
            [~self._admitted[index] for index in requests]
            + [~self._deployed[module][int(hosts[module])] for module in sorted(set(modules))]
            + [self._admitted[index] for index in absent]
        )
