"""The paper's two heuristics, which start a device's files at the root and move them down.

Departures of both: where the paper exits with an error, the device's app is refused and the others
go on; a site that has no node for a file is passed over; and of a site's nodes a file takes one
with room, if possible one that holds its image.
"""

from collections.abc import Callable, Iterable
from operator import itemgetter

from shorthop_plugins.pfp.batch import Batch
from shorthop_plugins.pfp.state import Solution, State
from shorthop_plugins.pfp.task import Choice, Task

_FIRST = itemgetter(0)

Placer = Callable[[State, Task], Choice | None]


def solve_mupf(batch: Batch) -> Solution:
    """Sato and Oki, Algorithm 1: Most Upstream Position First."""
    return Solution(in_turn(State(batch), _by_requirement(batch), _most_upstream_first))


def solve_ssdf(batch: Batch) -> Solution:
    """Sato and Oki, Algorithm 2: Small Sharing Degree First. Ties go to the first component."""
    return Solution(in_turn(State(batch), _by_requirement(batch), _least_shared_first))


def in_turn(state: State, tasks: Iterable[Task], place: Placer) -> State:
    """Place whole apps' tasks one by one. An app with a task that fails gives back what it has."""
    failed = set()
    for task in tasks:
        if task.app in failed:
            continue
        if not state.batch.out_of_time() and (choice := place(state, task)):
            state.add(task, choice)
        else:
            failed.add(task.app)
            state.remove(state.batch.by_app[task.app] or ())
    return state


def _by_requirement(batch: Batch) -> list[Task]:
    return sorted(batch.tasks, key=lambda task: task.requirement_ms)


class _Descent:
    """One device's files on their way down."""

    def __init__(self, state: State, task: Task) -> None:
        self._state, self._task = state, task
        self._below = [list(slot.berths) for slot in task.slots]
        self.nodes: list[int] = []
        for file in range(len(task.slots)):
            self.nodes.append(self.next_node(file))
        self._delays_ms = [s.delays_ms[n] for s, n in zip(task.slots, self.nodes, strict=True)]

    def move(self, file: int, node: int) -> None:
        self.nodes[file] = node
        self._delays_ms[file] = self._task.slots[file].delays_ms[node]

    def fits(self) -> bool:
        """Most positions fail on the first SLA alone, which is quick to see."""
        budgets_ms = self._task.budgets_ms
        if budgets_ms and sum(map(_FIRST, self._delays_ms)) > budgets_ms[0]:
            return False
        return self._state.fits(self._task, tuple(self.nodes))

    def is_at_edge(self, file: int) -> bool:
        return not self._below[file]

    def next_node(self, file: int) -> int:
        """The file's node at the next site down. No site is offered twice."""
        below, level = self._below[file], self._task.way.level
        nodes = [below.pop()]
        while below and level[below[-1]] == level[nodes[0]]:
            nodes.append(below.pop())
        if len(nodes) == 1:
            return nodes[0]
        berths, users = self._task.slots[file].berths, self._state.users
        return min(
            nodes,
            key=lambda node: (
                not self.has_room(file, node),
                sum(copy not in users for copy in berths[node].copies),
                node,
            ),
        )

    def has_room(self, file: int, node: int) -> bool:
        slots = self._task.slots
        berth = slots[file].berths[node]
        beside = [
            slots[other].berths[at]
            for other, at in enumerate(self.nodes)
            if (at == node or berth.marks) and other != file
        ]
        return self._state.is_open(node) and self._state.accepts(berth, beside)

    def sharing(self, file: int) -> float:
        """How many earlier devices use the file where it is now."""
        copies = self._task.slots[file].berths[self.nodes[file]].copies
        # A copy that the node held before this batch counts as shared by all.
        return min([len(self._state.users.get(c, ())) for c in copies], default=float("inf"))


def _most_upstream_first(state: State, task: Task) -> Choice | None:
    descent, level = _Descent(state, task), task.way.level
    movable = {f: level[node] for f, node in enumerate(descent.nodes) if not descent.is_at_edge(f)}
    while not descent.fits():
        if not movable:
            return None
        file = max(movable, key=movable.__getitem__)
        descent.move(file, node := descent.next_node(file))
        movable[file] = level[node]
        if descent.is_at_edge(file):
            del movable[file]
    return tuple(descent.nodes)


def _least_shared_first(state: State, task: Task) -> Choice | None:
    descent = _Descent(state, task)
    movable = {f: descent.sharing(f) for f in range(len(task.slots)) if not descent.is_at_edge(f)}
    while not descent.fits():
        if not movable:
            return None
        file = min(movable, key=movable.__getitem__)
        if moves := descent.has_room(file, node := descent.next_node(file)):
            descent.move(file, node)
            movable[file] = descent.sharing(file)
        if not moves or descent.is_at_edge(file):
            del movable[file]
    return tuple(descent.nodes)
