"""The best placement so far, and what is proven about it."""

import math

from shorthop.plugin import Refusal, Usage, verify
from shorthop_plugins.general.draft import Draft
from shorthop_plugins.general.scarcity import Prices
from shorthop_plugins.general.score import GRAIN, NO_CAPS, Level, Score, is_better, score_of
from shorthop_plugins.general.task import Task


class Incumbent:
    """Every method hands its placements in here, so a search may be cut short at any point."""

    def __init__(self, task: Task, prices: Prices | None) -> None:
        self.task, self.prices = task, prices
        self.usage: Usage | None = None
        self.score: Score = NO_CAPS
        self.proven: set[Level] = set()
        """The levels at which nothing gains without a loss at an earlier one."""
        self.refusal: Refusal | None = None
        """What stood in the way of the first attempt."""

    @property
    def optimal(self) -> bool:
        """Whether the first objective is proven."""
        return self.is_settled(Level.MOVES if self.task.current else Level.EXCESS)

    @property
    def is_lean(self) -> bool:
        """Whether no placement on any nodes could have less excess or fewer instances."""
        return self._is_at_floor(Level.EXCESS) and self._is_at_floor(Level.INSTANCES)

    def is_settled(self, level: Level) -> bool:
        return level in self.proven or self._is_at_floor(level)

    def _is_at_floor(self, level: Level) -> bool:
        devices = len(self.task.app.devices)
        fewest = sum(math.ceil(devices / part.limit) for part in self.task.on_demand)
        floor = fewest if level == Level.INSTANCES else 0
        return self.score[level] < floor + GRAIN

    def offer(self, draft: Draft, *, or_equal: bool = False) -> bool:
        """Keep a whole draft if it is valid and better. True if it is kept."""
        usage = Usage(self.task.topology, self.task.app, draft.placement())
        price = self.prices.of_draft(draft) if self.prices else 0.0
        return self.consider(usage, price, or_equal=or_equal)

    def consider(self, usage: Usage, price: float = math.inf, *, or_equal: bool = False) -> bool:
        """The same for a placement. Without its price, any other is cheaper."""
        task = self.task
        score = score_of(task, usage)
        if self.prices:
            score = (*score[: Level.LAST], price)
        if not (is_better(score, self.score) or (or_equal and not is_better(self.score, score))):
            return False
        if violations := verify(task.ledger, task.app, usage):
            self.refusal = self.refusal or Refusal(*violations[0])
            return False
        changed = [abs(a - b) > GRAIN / 2 for a, b in zip(score, self.score, strict=True)]
        self.proven = {level for level in self.proven if not any(changed[: level + 1])}
        self.usage, self.score = usage, score
        return True
