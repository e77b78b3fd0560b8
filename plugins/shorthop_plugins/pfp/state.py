"""A placement under way: the tasks' choices, what they cost and what they leave."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from shorthop_plugins.pfp.batch import Batch
from shorthop_plugins.pfp.task import Berth, Choice, Copy, Task


class State:
    """Every choice in it keeps all the hard rules, as long as `fits` is asked before `add`."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.choices: dict[Task, Choice] = {}
        self.cost = 0
        """The first term of equation (1)."""
        self.users: dict[Copy, list[Task]] = {}
        """For each new copy, a task for each pod that uses it."""
        self.free = dict(batch.free)
        self.devices_free = dict(batch.devices_free)
        self.link_free_bps = dict(batch.link_free_bps)
        self.marks: dict[int, int] = defaultdict(int)

    def accepts(self, berth: Berth, beside: Sequence[Berth] = ()) -> bool:
        """Whether there is room for a pod, with others of its task that are not added yet."""
        for entry, amount in berth.needs.items():
            for other in beside:
                amount += other.needs.get(entry, 0.0)
            if amount > self.free[entry]:
                return False
        for mark in berth.marks:
            if self.marks[mark ^ 1] or any(mark ^ 1 in other.marks for other in beside):
                return False
        return True

    def is_open(self, node: int) -> bool:
        """Whether the node may serve one more device."""
        return self.devices_free.get(node, 1) >= 1

    def carries(self, task: Task, choice: Choice) -> bool:
        """Whether the links have the bandwidth."""
        free = self.link_free_bps
        return not task.congests or all(
            load <= free[link] for link, load in task.link_bps(choice).items() if link in free
        )

    def fits(self, task: Task, choice: Choice) -> bool:
        if not task.is_in_time(choice):
            return False
        berths: list[Berth] = []
        for slot, node in zip(task.slots, choice, strict=True):
            if not (self.is_open(node) and self.accepts(slot.berths[node], berths)):
                return False
            berths.append(slot.berths[node])
        return self.carries(task, choice)

    def add(self, task: Task, choice: Choice) -> None:
        self.choices[task] = choice
        self._book(task, choice, 1)

    def remove(self, tasks: Iterable[Task]) -> dict[Task, Choice]:
        """Take out those that are placed, and return their choices."""
        removed = {task: self.choices.pop(task) for task in tasks if task in self.choices}
        for task, choice in removed.items():
            self._book(task, choice, -1)
        return removed

    def restore(self, tasks: Iterable[Task], removed: dict[Task, Choice]) -> None:
        """Undo `remove`, and whatever has been chosen for the tasks since."""
        self.remove(tasks)
        for task, choice in removed.items():
            self.add(task, choice)

    def _book(self, task: Task, choice: Choice, sign: int) -> None:
        for slot, node in zip(task.slots, choice, strict=True):
            copies, needs, marks = slot.berths[node]
            for entry, amount in needs.items():
                self.free[entry] -= sign * amount
            for mark in marks:
                self.marks[mark] += sign
            for copy in copies:
                if copy not in self.users:
                    self.users[copy] = [task]
                    self.cost += self.batch.weight[node]
                elif sign > 0:
                    self.users[copy].append(task)
                elif len(self.users[copy]) > 1:
                    self.users[copy].remove(task)
                else:
                    del self.users[copy]
                    self.cost -= self.batch.weight[node]
        if self.devices_free:
            for node in self.devices_free.keys() & set(choice):
                self.devices_free[node] -= sign
        if task.congests:
            for link, load in task.link_bps(choice).items():
                if link in self.link_free_bps:
                    self.link_free_bps[link] -= sign * load

    def waiting(self) -> list[list[Task]]:
        """The tasks of each app that is not placed, though it might be."""
        return [tasks for tasks in self.batch.by_app if tasks and tasks[0] not in self.choices]

    def bandwidth_bps(self, tasks: Iterable[Task]) -> float:
        placed = (task for task in tasks if task in self.choices)
        return sum(task.total_bps(self.choices[task]) for task in placed)

    def score(self) -> tuple[int, int]:
        """Less is better."""
        return len(self.waiting()), self.cost


class Solution(NamedTuple):
    """An algorithm's answer."""

    state: State
    proven: bool = False
