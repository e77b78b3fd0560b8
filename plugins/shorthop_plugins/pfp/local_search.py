"""Ruin and recreate: take a few related tasks out, and put them back at least as cheaply."""

import random
import time
from collections import defaultdict

from shorthop_plugins.pfp.insertion import cheapest
from shorthop_plugins.pfp.state import State
from shorthop_plugins.pfp.task import Copy, Task

_MOST_TASKS = 8
_FORBIDDING = 1000.0


class LocalSearch:
    """A move closes a copy, opens one, or places some neighbours again."""

    def __init__(self, state: State, rng: random.Random) -> None:
        self._state, self._rng = state, rng
        self._passing: dict[int, list[Task]] = defaultdict(list)
        for task in state.batch.tasks:
            for node in task.way.level:
                self._passing[node].append(task)

    def run(self, moves: int, until: float) -> None:
        state, rng = self._state, self._rng
        placed = list(state.choices)
        for _ in range(moves if placed else 0):
            if not state.cost or time.monotonic() >= until:
                break
            tasks, prices = self._pick(rng.choice(placed))
            most = state.cost
            removed = state.remove(tasks)
            for task in tasks:
                if choice := cheapest(state, task, prices):
                    state.add(task, choice)
                if not choice or state.cost > most:
                    state.restore(tasks, removed)
                    break

    def _pick(self, task: Task) -> tuple[list[Task], dict[Copy, float]]:
        state, rng = self._state, self._rng
        index = rng.randrange(len(task.slots))
        berths, here = task.slots[index].berths, state.choices[task][index]
        node, prices, tasks = rng.choice(list(berths)), {}, [task]
        kind = rng.random()
        if kind < 0.35 and (copies := berths[here].copies):
            if len(users := state.users[copies[0]]) <= _MOST_TASKS:
                tasks, prices = list(dict.fromkeys(users)), {copies[0]: _FORBIDDING}
        elif kind < 0.8 and (copies := berths[node].copies) and copies[0] not in state.users:
            prices = dict.fromkeys(copies, 0.0)
            tasks += [t for t in self._around(node) if t is not task and t.could_use(copies[0])]
        else:
            tasks = self._around(node)[: rng.randint(2, 4)] or tasks
        rng.shuffle(tasks)
        return tasks, prices

    def _around(self, node: int) -> list[Task]:
        passing = self._passing[node]
        sample = self._rng.sample(passing, min(len(passing), _MOST_TASKS))
        return [task for task in sample if task in self._state.choices]
