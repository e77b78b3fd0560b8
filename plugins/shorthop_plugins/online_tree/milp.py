"""The baselines of section V of Wang, Zafer and Leung: one MILP for each app, solved by SCIP.

`greedy` minimises (3) as it stands once the app is placed. `vineyard` minimises the sum of each
demand over what is left of its element, the objective of Chowdhury, Rahman and Boutaba's ViNEYard;
components may share a node. Neither is cycle-free, but the children of a pinned junction stay at
or below its site. A solution that breaks a rule outside the model is cut off for another try.
"""

import time
from collections import defaultdict
from itertools import product
from typing import Any

import numpy as np

from shorthop.plugin import Floats, Ints, Mask
from shorthop_plugins.online_tree.arrival import Arrival, Nodes
from shorthop_plugins.online_tree.draft import Pod
from shorthop_plugins.online_tree.hierarchy import check_time
from shorthop_plugins.online_tree.outline import Outline

_Sum = dict[int, float]
"""Coefficients by variable."""

_PEAK = 0
_SMALL = 1e-6


class Milp:
    """Variable 0 is the peak. Then comes one for each pod and node, then those for traffic."""

    def __init__(self, arrival: Arrival, deadline: float) -> None:
        """Raises TimeoutError, as `solve` does."""
        self._arrival, self._deadline = arrival, deadline
        self.is_exact = not arrival.overstates_links
        """Whether every valid placement is a solution."""
        self._count = 1
        self._rows: list[tuple[_Sum, float, float]] = []
        self._domains = self._narrowed_domains()
        self._at: dict[Pod, Ints] = {}
        """By pod, then by node: its variable, if the node is in its domain."""
        for pod, domain in self._domains.items():
            self._at[pod] = self._count + np.cumsum(domain) - 1
            self._count += int(domain.sum())
            self._rows.append((dict.fromkeys(self._at[pod][domain].tolist(), 1.0), 1, 1))
        self._binaries = self._count
        self._elements = [*self._node_elements(), *self._link_elements()]
        """For each: its load now, and what is added to it."""

    def solve(self, vineyard: bool) -> tuple[Nodes | None, bool]:
        """A placement that passes `verify` if there is one, and whether its peak is the least."""
        objective = np.zeros(self._count)
        objective[_PEAK] = not vineyard
        for load, added in self._elements:
            self._rows.append((added | {_PEAK: -1.0}, -np.inf, -min(load, 1.0)))
            if vineyard:
                objective[list(added)] += np.array([*added.values()]) / (max(1 - load, 0) + _SMALL)
        while True:
            values, proven = self._solution(objective)
            if values is None:
                return None, False
            nodes = self._arrival.nowhere()
            for (name, replica), domain in self._domains.items():
                nodes[name][replica] = (values[self._at[name, replica]] * domain).argmax()
            if self._arrival.is_valid(nodes):
                return nodes, proven and self.is_exact and not vineyard
            late = (result.sla.path for result in self._arrival.usage(nodes).slas if not result.met)
            blamed = next(late, tuple(nodes))
            wrong = [int(at[nodes[n][r]]) for (n, r), at in self._at.items() if n in blamed]
            self._rows.append((dict.fromkeys(wrong, 1.0), -np.inf, len(wrong) - 1))

    def _narrowed_domains(self) -> dict[Pod, Mask]:
        arrival, hierarchy, outline = self._arrival, self._arrival.hierarchy, Outline(self._arrival)
        allowed = dict(arrival.allowed)
        for name, node in outline.pinned.items():
            if len(outline.children[name]) > 1:
                top = hierarchy.lineage(int(hierarchy.site[node]))[-1]
                below = np.array([top in hierarchy.lineage(s) for s in hierarchy.site.tolist()])
                allowed |= {child: allowed[child] & below for child in outline.children[name]}
                self.is_exact &= bool(below.all())
        return {
            (n, r): domain for n, domains in allowed.items() for r, domain in enumerate(domains)
        }

    def _variable_above(self, terms: _Sum, constant: float) -> int:
        """A new variable that is at least 0, and at least the sum plus the constant."""
        self._rows.append((terms | {self._count: -1.0}, -np.inf, -constant))
        self._count += 1
        return self._count - 1

    def _pods(self, name: str) -> list[Pod]:
        return [(name, replica) for replica in range(self._arrival.components[name].replicas)]

    def _node_elements(self) -> list[tuple[float, _Sum]]:
        arrival = self._arrival
        elements: dict[tuple[int, int], _Sum] = defaultdict(dict)
        for name, demand in arrival.demand.items():
            check_time(self._deadline)
            loads, pods = (demand * arrival.per_unit).tolist(), self._pods(name)
            for node in np.flatnonzero(arrival.allowed[name].any(axis=0)).tolist():
                new = [int(self._at[pod][node]) for pod in pods if self._domains[pod][node]]
                if existing := arrival.existing[name].get(node):
                    new = [self._variable_above(dict.fromkeys(new, 1.0), -existing)]
                for resource, load in enumerate(loads[node]):
                    if load:
                        elements[node, resource] |= dict.fromkeys(new, load)
        return [(arrival.node_load[element], added) for element, added in elements.items()]

    def _link_elements(self) -> list[tuple[float, _Sum]]:
        arrival, site = self._arrival, self._arrival.hierarchy.site
        bps: dict[int, _Sum] = defaultdict(lambda: defaultdict(float))
        for name in arrival.components:
            pods = self._pods(name)
            for at, link, device_bps in zip(*arrival.device_traffic(name), strict=True):
                check_time(self._deadline)
                for pod in pods:
                    for variable in self._at[pod][self._domains[pod] & (site == at)].tolist():
                        bps[int(link)][variable] += device_bps / len(pods)
        known: dict[frozenset[tuple[Pod, bytes]], int | None] = {}
        for (source, target), flow_bps in arrival.flow_bps.items():
            if source not in arrival.components or target not in arrival.components:
                continue
            pairs = list(product(self._pods(source), self._pods(target)))
            for link, sources, targets in arrival.hierarchy.crossings(self._deadline):
                for sender, receiver in pairs:
                    key = frozenset({(sender, sources.tobytes()), (receiver, targets.tobytes())})
                    if key not in known:
                        known[key] = self._both((sender, sources), (receiver, targets))
                    if (crossing := known[key]) is not None:
                        bps[link][crossing] += flow_bps / len(pairs)
        return [
            (
                arrival.link_load[link],
                {v: rate * arrival.per_bps[link] for v, rate in added.items()},
            )
            for link, added in bps.items()
        ]

    def _both(self, *conditions: tuple[Pod, Mask]) -> int | None:
        """A variable that is 1 if each of two pods is on one of its nodes; None if it cannot be."""
        check_time(self._deadline)
        terms: _Sum = {}
        constant = -1.0
        for pod, nodes in conditions:
            inside, outside = (
                self._at[pod][self._domains[pod] & m].tolist() for m in (nodes, ~nodes)
            )
            if not inside:
                return None
            if len(inside) <= len(outside):
                terms |= dict.fromkeys(inside, 1.0)
            else:
                terms |= dict.fromkeys(outside, -1.0)
                constant += 1
        return self._variable_above(terms, constant)

    def _solution(self, objective: Floats) -> tuple[Floats | None, bool]:
        from ortools.linear_solver.python import model_builder_helper as lp
        from scipy.sparse import csr_matrix

        sums, lower, upper = zip(*self._rows, strict=True)
        entries = (
            [weight for terms in sums for weight in terms.values()],
            [variable for terms in sums for variable in terms],
            np.cumsum([0, *map(len, sums)]),
        )
        least, most = np.zeros(self._count), np.full(self._count, np.inf)
        least[_PEAK], most[: self._binaries] = min(self._arrival.peak, 1.0), 1.0
        model: Any = lp.ModelBuilderHelper()
        matrix = csr_matrix(entries, shape=(len(sums), self._count)).sorted_indices()
        bounds = np.array(lower, dtype=float), np.array(upper, dtype=float)
        model.fill_model_from_sparse_data(least, most, objective, *bounds, matrix)
        for variable in range(1, self._binaries):
            model.set_var_integrality(variable, True)
        check_time(self._deadline)
        solver: Any = lp.ModelSolverHelper("scip")
        solver.set_solver_specific_parameters("limits/gap = 0\nmisc/catchctrlc = FALSE")
        solver.set_time_limit_in_seconds(max(self._deadline - time.monotonic(), 0.001))
        solver.solve(model)
        if not solver.has_solution():
            check_time(self._deadline)
            return None, False
        return solver.variable_values(), solver.status() == lp.SolveStatus.OPTIMAL
