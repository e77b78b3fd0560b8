"""The paper's mixed-integer program, for a whole batch or for some of its tasks.

Sato and Oki, (1)-(13), in SCIP. Equations (6)-(9) only make l the sum of the x whose route crosses
the link, so that sum stands in its place, which also holds where routes leave the tree. Additions:
a batch that does not fit whole admits the most apps; a hop or flow between two components gets a
variable for each pair of nodes; and there are rows for device limits and `Exclusions`.
"""

import time
from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from contextlib import suppress
from math import inf
from typing import Any

from shorthop_plugins._shared.scip import Program, Terms
from shorthop_plugins.pfp.batch import Batch
from shorthop_plugins.pfp.state import Solution, State
from shorthop_plugins.pfp.task import Choice, Copy, Task

_Ends = tuple[int | None, int | None]


def solve_milp(batch: Batch) -> Solution:
    state = State(batch)
    model = Model(state, batch.tasks, batch.deadline, weighs_bandwidth=True)
    proven = model.solve(optional={task.app for task in batch.tasks})
    return Solution(state, proven)


class Model:
    """Places tasks that are not in the state, in the room that it leaves."""

    def __init__(
        self,
        state: State,
        tasks: Sequence[Task],
        deadline: float,
        *,
        weighs_bandwidth: bool = False,
        relaxed: bool = False,
        among: Container[Copy] | None = None,
    ) -> None:
        """`among` confines it to these new copies. Of a `relaxed` model, ask only `support`."""
        self._among = among
        self._state, self._deadline, self._weighs_bandwidth = state, deadline, weighs_bandwidth
        self._program = Program(relaxed)
        self._admitted = {
            app: self._program.variable() for app in dict.fromkeys(t.app for t in tasks)
        }
        self._runs: dict[Task, list[dict[int, Any]]] = {}
        self._holds: dict[Copy, Any] = {}
        self._needs: dict[int, Terms] = defaultdict(list)
        self._visits: dict[int, Terms] = defaultdict(list)
        self._loads: dict[int, Terms] = defaultdict(list)
        self._marks: dict[int, list[tuple[Any, int]]] = defaultdict(list)
        self._most_bps = 0.0
        with suppress(TimeoutError):  # A model that is late is never solved.
            for task in tasks:
                self._keep_deadline()
                self._add_task(task)
            self._add_shared_limits()

    def solve(
        self,
        optional: Iterable[int] = (),
        start: dict[Task, Choice] | None = None,
        settings: Sequence[str] = (),
    ) -> bool:
        """Add the best choices found to the state; True if they are proven.

        The `optional` apps may be left out. `start` is a solution to improve on.
        """
        state = self._state
        if time.monotonic() >= self._deadline:
            return False
        self._set_objective(set(optional))
        if start:
            runs = [
                (run, float(task in start and start[task][index] == node))
                for task, slots in self._runs.items()
                for index, by_node in enumerate(slots)
                for node, run in by_node.items()
            ]
            self._program.start_from(runs)
        solved, proven = self._program.solve(self._deadline, state.batch.seed, settings)
        if not solved:
            return False
        dropped = {
            app for app, admitted in self._admitted.items() if admitted.solution_value() < 0.5
        }
        for task, slots in self._runs.items():
            if task.app in dropped:
                continue
            choice = tuple(max(runs, key=lambda n: runs[n].solution_value()) for runs in slots)
            if state.fits(task, choice):
                state.add(task, choice)
            else:  # The solver's tolerances are wider than the verifier's.
                proven = False
                dropped.add(task.app)
                state.remove(other for other in self._runs if other.app == task.app)
        return proven

    def support(self) -> set[Copy]:
        """The copies that the linear relaxation uses, however little."""
        self._set_objective(set())
        if not self._program.solve(self._deadline, self._state.batch.seed).solved:
            return set()
        return {copy for copy, holds in self._holds.items() if holds.solution_value() > 1e-6}

    def _keep_deadline(self) -> None:
        if time.monotonic() >= self._deadline:
            raise TimeoutError

    def _set_objective(self, optional: set[int]) -> None:
        """Equations (1) and (2). As links may be unlimited, epsilon is from the greatest load."""
        program, weight = self._program, self._state.batch.weight
        for (_, node), holds in self._holds.items():
            program.charge(holds, weight[node])
        if self._weighs_bandwidth:
            for variable, load in (term for terms in self._loads.values() for term in terms):
                program.charge(variable, load / (1 + 1.01 * self._most_bps))
        reward = 2 + sum(weight[node] for _, node in self._holds)
        for app, admitted in self._admitted.items():
            if app in optional:
                program.charge(admitted, -reward)
            else:
                admitted.SetLb(1)

    def _add_task(self, task: Task) -> None:
        state, admitted = self._state, self._admitted[task.app]
        totals_ms = [sum(by_slot) for by_slot in zip(*task.least_ms, strict=True)]
        slacks_ms = [budget - ms for budget, ms in zip(task.budgets_ms, totals_ms, strict=True)]
        delays: list[Terms] = [[] for _ in slacks_ms]
        visits: dict[int, Any] = {}
        self._runs[task] = slots = []
        for slot, least_ms in zip(task.slots, task.least_ms, strict=True):
            runs = {}
            for node, berth in slot.berths.items():
                extra_ms = [a - b for a, b in zip(slot.delays_ms[node], least_ms, strict=True)]
                in_time = all(ms <= slack for ms, slack in zip(extra_ms, slacks_ms, strict=True))
                if not (in_time and state.accepts(berth) and state.is_open(node)):
                    continue
                new = [copy for copy in berth.copies if copy not in state.users]
                if self._among is not None and not all(copy in self._among for copy in new):
                    continue
                runs[node] = run = self._program.variable()
                for terms, ms in zip(delays, extra_ms, strict=True):
                    terms.append((run, ms))
                for copy in new:
                    if copy not in self._holds:
                        self._holds[copy] = self._program.variable()
                    self._program.require(-inf, [(run, 1), (self._holds[copy], -1)], 0)  # (4)
                for entry, amount in berth.needs.items():
                    self._needs[entry].append((run, amount))
                for rule in dict.fromkeys(mark >> 1 for mark in berth.marks):
                    sides = sum(1 << (mark & 1) for mark in berth.marks if mark >> 1 == rule)
                    self._marks[rule].append((run, sides))
                if node in state.devices_free:
                    if node not in visits:
                        visits[node] = self._program.variable()
                        self._visits[node].append((visits[node], 1))
                    self._program.require(-inf, [(run, 1), (visits[node], -1)], 0)
            self._program.require(
                0, [*((run, 1) for run in runs.values()), (admitted, -1)], 0
            )  # (3)
            slots.append(runs)

        pairs: dict[_Ends, dict[_Ends, Any]] = {}
        hops_ms: dict[tuple[int, int, int], dict[_Ends, float]] = {}
        for sla, source, target, time_ms in task.hops:
            low, high = sorted((source, target))
            sums = hops_ms.setdefault((sla, low, high), defaultdict(float))
            for a, b in ((a, b) for a in slots[low] for b in slots[high]):
                sums[a, b] += time_ms[a][b]
        for (sla, low, high), sums in hops_ms.items():
            for ends, both in self._ends(slots, pairs, low, high).items():
                if sums[ends] > slacks_ms[sla]:
                    both.SetUb(0)
                else:
                    delays[sla].append((both, sums[ends]))
        for terms, slack_ms in zip(delays, slacks_ms, strict=True):
            self._program.limit(terms, slack_ms)  # (11), less the delay that no choice avoids
        if task.congests or self._weighs_bandwidth:
            self._add_streams(task, pairs)

    def _ends(
        self,
        slots: list[dict[int, Any]],
        pairs: dict[_Ends, dict[_Ends, Any]],
        source: int | None,
        target: int | None,
    ) -> dict[_Ends, Any]:
        """By the nodes at both ends, where None is the device: the variable that chooses them."""
        if source is None or target is None:
            runs = slots[source or target or 0].items()
            return {(None, node) if source is None else (node, None): run for node, run in runs}
        if source > target:
            return {(b, a): v for (a, b), v in self._ends(slots, pairs, target, source).items()}
        if (source, target) not in pairs:
            sources, targets = slots[source], slots[target]
            both = pairs[source, target] = dict[_Ends, Any]()
            for a, run in sources.items():
                self._keep_deadline()
                both |= {(a, b): self._program.variable(whole=False) for b in targets}
                self._program.require(0, [*((both[a, b], 1) for b in targets), (run, -1)], 0)
            for b, run in targets.items():
                self._program.require(0, [*((both[a, b], 1) for a in sources), (run, -1)], 0)
        return pairs[source, target]

    def _add_streams(self, task: Task, pairs: dict[_Ends, dict[_Ends, Any]]) -> None:
        crossings: dict[int, list[tuple[float, list[Any]]]] = defaultdict(list)
        for source, target, load in task.streams:
            by_link = defaultdict(list)
            for ends, chosen in self._ends(self._runs[task], pairs, source, target).items():
                for link in task.way.route(*ends):
                    if self._weighs_bandwidth or link in self._state.link_free_bps:
                        by_link[link].append(chosen)
            for link, variables in by_link.items():
                crossings[link].append((load, variables))
        for link, streams in crossings.items():
            loads = [load for load, _ in streams]
            self._most_bps += (peak := max(loads) if task.sequential else sum(loads))
            reserved = self._program.variable(whole=False)  # b_max, as a share of `peak`
            self._loads[link].append((reserved, peak))
            for group in [[stream] for stream in streams] if task.sequential else [streams]:
                shares: dict[Any, float] = defaultdict(float, {reserved: -1})
                for load, variables in group:
                    for chosen in variables:
                        shares[chosen] += load / peak
                self._program.require(-inf, shares.items(), 0)  # (12)

    def _add_shared_limits(self) -> None:
        state = self._state
        for entry, terms in self._needs.items():
            self._program.limit(terms, state.free[entry])  # (5)
        for link, terms in self._loads.items():
            if link in state.link_free_bps:
                self._program.limit(terms, state.link_free_bps[link])  # (13)
        for node, terms in self._visits.items():
            self._program.limit(terms, state.devices_free[node])
        for pods in self._marks.values():
            # A domain has pods that state the rule, pods that it excludes, or one that is both.
            present = {1: self._program.variable(), 2: self._program.variable()}
            for run, sides in pods:
                if sides in present:
                    self._program.require(-inf, [(run, 1), (present[sides], -1)], 0)
            alone = [run for run, sides in pods if sides not in present]
            self._program.limit([(variable, 1) for variable in (*present.values(), *alone)], 1)
