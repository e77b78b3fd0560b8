"""Depth-first branch and bound, with restarts.

It branches on the variable with the fewest nodes for the dead ends that it took part in
(Boussemart, Hemery, Lecoutre and Sais's dom/wdeg), and skips nodes, replicas and rows that are
interchangeable with one that has failed.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from shorthop.plugin import UNPLACED, Floats, Ints, Mask, Reason
from shorthop_plugins.general.bandwidth import Bandwidth
from shorthop_plugins.general.draft import Draft
from shorthop_plugins.general.errors import DeadEndError
from shorthop_plugins.general.frame import Frame
from shorthop_plugins.general.narrow import Narrower
from shorthop_plugins.general.preferences import Company, fullness, pick, remoteness_ms
from shorthop_plugins.general.score import Level, Score
from shorthop_plugins.general.task import Part

_FIRST_RESTART = 24
"""In dead ends. Each run may have half as many again as the one before."""

Judge = Callable[[Draft], Score | None]
"""Takes a whole draft. If that is a gain, it answers with the caps for the next gain."""


class Tree:
    """The completions of one draft."""

    def __init__(self, draft: Draft, narrower: Narrower, rng: np.random.Generator) -> None:
        self._task, self._narrower, self._rng = draft.task, narrower, rng
        self._root, self._bandwidth = Frame(draft), Bandwidth(draft.links)
        self._weights = np.ones(len(self._task.parts))
        self._noise = 0.0
        self.size = len(self._root.slot)
        """The number of variables."""

    def search(self, caps: Score, judge: Judge, patience: float) -> bool:
        """True if no gain is left. It gives up after `patience` steps without one."""
        return all(idle < patience for idle in self.steps(caps, judge))

    def steps(self, caps: Score, judge: Judge) -> Iterator[int]:
        """Before each step, the number of steps since a gain. It ends when no gain is left."""
        root, steps, allowance = self._root, 0, _FIRST_RESTART
        stack, dead_ends, self._noise = [root.copy()], 0, 0.0
        while stack:
            yield steps
            if dead_ends > allowance:
                stack = [root.copy()]
                dead_ends, allowance, self._noise = 0, allowance * 3 // 2, 0.2
            frame, steps = stack.pop(), steps + 1
            try:
                self._settle(frame, caps)
            except DeadEndError as error:
                self._weights[list(error.parts)] += 1 / max(1, len(error.parts))
                dead_ends += 1
                continue
            if (frame.node != UNPLACED).all():
                if not (tighter := judge(frame.draft)):
                    dead_ends += 1
                else:
                    caps, steps = tighter, 0
                continue
            if not stack:
                root = frame.copy()  # All else is refuted, so a restart may begin here.
            variable = self._choose_variable(frame)
            node = self._choose_node(frame, variable, caps)
            child = frame.copy()
            frame.domains[np.ix_(frame.twins(variable), self._like(frame.draft, node))] = False
            stack.append(frame)
            if child.decide([variable], [node]) is None:
                stack.append(child)
            else:
                self._weights[frame.part[variable]] += 0.1

    def _settle(self, frame: Frame, caps: Score) -> None:
        """Narrow, and decide whatever has one node left, until neither changes anything."""
        while True:
            self._bandwidth.enforce(frame)
            self._narrower.narrow(frame, caps)
            forced = np.flatnonzero((frame.node == UNPLACED) & (frame.domains.sum(axis=1) == 1))
            if not len(forced):
                return
            stuck = frame.decide(forced.tolist(), frame.domains[forced].argmax(axis=1).tolist())
            if stuck is not None:
                part = self._task.parts[frame.part[stuck]]
                raise DeadEndError(Reason.INSUFFICIENT_RESOURCES, part.name, (part.index,))

    def _choose_variable(self, frame: Frame) -> int:
        choice = frame.domains.sum(axis=1) / self._weights[frame.part]
        if self._noise:
            choice *= 1 + self._noise * self._rng.random(len(choice))
        return int(
            np.where(frame.node == UNPLACED, choice + self._delay[frame.part], math.inf).argmin()
        )

    @cached_property
    def _delay(self) -> Floats:
        """By part. A pod that must join others is best placed after them."""
        return np.array([1e9 * bool(p.component.pod.affinity) for p in self._task.parts])

    def _choose_node(self, frame: Frame, variable: int, caps: Score) -> int:
        task, draft = self._task, frame.draft
        part, pods = task.parts[frame.part[variable]], draft.pods[frame.part[variable]]
        keys: list[Floats | Ints | Mask] = []
        if task.fussy:
            keys.append(~Company(draft).allowed(part))
        if task.current:
            keys.append(np.arange(len(pods)) != frame.was[variable])
        if part.on_demand:
            is_new = (pods == 0) & ~part.held
            keys.append(is_new)
            if caps[Level.INSTANCES] < math.inf or task.current:
                own = frame.variables[part.index]
                waiting = (frame.node[own] == UNPLACED) * frame.size[own]
                keys.append(-np.minimum(waiting @ frame.domains[own], part.limit) * is_new)
        cost = self._strain(frame, part, variable, caps)
        if self._narrower.prices and caps[Level.LAST] < math.inf:
            cost = self._narrower.prices.of_next(draft, part) + 1e-3 * cost
        if self._noise:
            cost = cost * (1 + self._noise * self._rng.random(len(cost)))
        keys += [cost, pods]
        if not any(part.index in least for least in frame.least_ms.values()):
            keys.append(remoteness_ms(draft, part)[0])
        return pick(frame.domains[variable], [*keys, fullness(draft)])

    def _strain(self, frame: Frame, part: Part, variable: int, caps: Score) -> Floats:
        """By node: how much of their limits the part's SLAs would use at least."""
        strain = np.zeros(len(self._task.nodes))
        for number, least in frame.least_ms.items():
            if (time_ms := least.get(part.index)) is not None:
                row = variable - frame.variables[part.index].start if len(time_ms) > 1 else 0
                strain += time_ms[row] / max(self._narrower.limit_ms(frame, number, caps), 1e-9)
        return strain

    def _like(self, draft: Draft, node: int) -> Ints:
        """The nodes that nothing tells apart from this one, itself included."""
        task = self._task
        if task.fussy or self._narrower.prices or draft.pods[:, node].any():
            return np.array([node])
        alike = np.flatnonzero(task.distances.site == task.distances.site[node])
        if len(alike) > 1:
            alike = alike[(self._traits[alike] == self._traits[node]).all(axis=1)]
            alike = alike[~draft.pods[:, alike].any(axis=0)]
        return alike

    @cached_property
    def _traits(self) -> Floats:
        """By node. Room beyond what the whole app could ask for makes no difference."""
        task = self._task
        most = [1 if p.on_demand else task.app.slots(p.component) for p in task.parts]
        return np.column_stack(
            [
                np.minimum(task.free, np.array(most) @ task.demand),
                task.topology.speed[task.nodes],
                task.devices_free,
                task.open.T,
                task.credit.T,
                np.any([part.held for part in task.parts], axis=0)
                * (1 + np.arange(len(task.nodes))),
                *(mask for part in task.parts for mask in part.confined.values()),
            ]
        )
