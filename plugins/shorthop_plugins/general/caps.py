"""Lower bounds on the objectives that count things, and what follows when one meets its cap."""

import math
from typing import NamedTuple

import numpy as np

from shorthop.plugin import UNPLACED, Mask, Reason
from shorthop_plugins.general.errors import DeadEndError
from shorthop_plugins.general.frame import Frame
from shorthop_plugins.general.score import Level, Score
from shorthop_plugins.general.task import Part


class Need(NamedTuple):
    """How many more instances a part needs at least, and where they would be if that were all."""

    instances: int
    nodes: Mask


def need_beyond(frame: Frame, part: Part, given: Mask) -> Need:
    """The instances needed on other nodes than the given ones.

    Rows that cannot use a given node, and have no node in common, need instances of their own.
    """
    domains, sizes = frame.of(part), frame.size[frame.variables[part.index]]
    stranded = np.flatnonzero(~domains[:, given].any(axis=1))
    claimed, apart = given.copy(), 0
    for row in stranded[np.argsort(domains[stranded].sum(axis=1), kind="stable")].tolist():
        if not claimed[domains[row]].any():
            claimed |= domains[row]
            apart += math.ceil(sizes[row] / part.limit)
    served = frame.draft.served[part.index]
    waiting = frame.node[frame.variables[part.index]] == UNPLACED
    seats = (part.limit - served)[given & domains[waiting].any(axis=0)].sum()
    by_seats = math.ceil((sizes[waiting].sum() - seats) / part.limit)
    return Need(apart, claimed) if apart >= by_seats else Need(by_seats, np.ones_like(given))


def enforce_counts(frame: Frame, caps: Score) -> None:
    """Raises DeadEndError if a count is sure to pass its cap."""
    task, pods = frame.draft.task, frame.draft.pods
    if task.current and caps[Level.MOVES] < math.inf:
        _enforce_repair(frame, caps)
    if caps[Level.INSTANCES] < math.inf and task.on_demand:
        needs = {part: need_beyond(frame, part, pods[part.index] > 0) for part in task.on_demand}
        least = sum(pods[part.index].sum() + need.instances for part, need in needs.items())
        if _is_tight(frame, least, caps[Level.INSTANCES]):
            for part, need in needs.items():
                frame.of(part)[:] &= need.nodes


def _is_tight(frame: Frame, least: float, cap: float) -> bool:
    if least > cap:
        raise DeadEndError(Reason.NO_PLACEMENT_FOUND, frame.draft.task.app.key.name)
    return least + 1 > cap


def _enforce_repair(frame: Frame, caps: Score) -> None:
    draft, task = frame.draft, frame.draft.task
    placed = frame.was != UNPLACED
    may_stay = placed & frame.domains[np.arange(len(placed)), frame.was]
    leaving = frame.size * (placed & ~may_stay)
    on_demand = np.array([part.on_demand for part in task.parts])[frame.part]
    moves, added, needs = int(leaving[~on_demand].sum()), 0, {}
    for part in task.on_demand:
        running = draft.pods[part.index] > 0
        needs[part] = need_beyond(frame, part, running | part.held)
        opened = int((running & ~part.held).sum()) + needs[part].instances
        closed = int((part.held & ~running & ~frame.of(part).any(axis=0)).sum())
        moves, added = moves + min(opened, closed), added + opened

    staying = np.zeros_like(may_stay)
    if _is_tight(frame, moves, caps[Level.MOVES]):
        staying |= may_stay & ~on_demand
    if _is_tight(frame, int(leaving[on_demand].sum()), caps[Level.REASSIGNED]):
        staying |= may_stay & on_demand
    frame.domains[staying] = False
    frame.domains[staying, frame.was[staying]] = True
    if _is_tight(frame, added, caps[Level.ADDED]):
        for part, need in needs.items():
            frame.of(part)[:] &= need.nodes
