"""The objectives, in the order in which they count."""

import math
from enum import IntEnum

import numpy as np

from shorthop.plugin import UNPLACED, Usage
from shorthop_plugins.general.task import Task

Score = tuple[float, ...]
"""By Level. Less is better."""

GRAIN = 1e-5
"""Scores that are this close count as equal."""


class Level(IntEnum):
    """The first three are zero unless an admitted app is being repaired."""

    MOVES = 0
    ADDED = 1
    """OnDemand instances on nodes that had none."""
    REASSIGNED = 2
    """Devices that get another OnDemand instance, once for each component."""
    EXCESS = 3
    INSTANCES = 4
    """OnDemand ones; the number of the others is given."""
    LAST = 5
    """The worst latency or, when room is spared, the price of the room taken."""


NO_CAPS: Score = (math.inf,) * len(Level)


def score_of(task: Task, usage: Usage) -> Score:
    moves = added = reassigned = 0
    for part in task.parts if task.current else ():
        before, after = task.current[part.name], usage.nodes[part.name]
        changed = int(((before != UNPLACED) & (before != after)).sum())
        if part.on_demand:
            old, new = set(np.unique(before).tolist()) - {UNPLACED}, set(usage.pods[part.name])
            moves += min(len(old - new), len(new - old))
            added += len(new - old)
            reassigned += changed
        else:
            moves += changed
    taken = [(r.sla, r.worst_ms) for r in usage.slas if r.worst_ms is not None]
    excess_ms = sum(
        max(0.0, ms - sla.preferred_ms) for sla, ms in taken if sla.preferred_ms is not None
    )
    instances = sum(len(usage.pods[part.name]) for part in task.on_demand)
    return moves, added, reassigned, excess_ms, instances, max((ms for _, ms in taken), default=0)


def is_better(score: Score, other: Score) -> bool:
    for ours, theirs in zip(score, other, strict=True):
        if abs(ours - theirs) > GRAIN / 2:
            return ours < theirs
    return False


def caps_to_beat(score: Score, level: Level) -> Score:
    """The most that each level may be for a gain at this one, with no loss at those before it."""
    before = (value + GRAIN / 4 for value in score[:level])
    return (*before, score[level] - GRAIN, *NO_CAPS[level + 1 :])
