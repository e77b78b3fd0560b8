"""Local search for any valid placement, from one that breaks rules.

It is Morris's breakout method: take the move that lessens the weighted breaches most, and where
none does, make the rules that are broken weigh more.
"""

import numpy as np

from shorthop.plugin import UNPLACED, Floats, Ints, Mask, Sla
from shorthop_plugins.general.breaches import Breaches
from shorthop_plugins.general.draft import Draft
from shorthop_plugins.general.frame import Frame

_MOST_MOVES = 300
"""So many moves are drawn at each step, if there are more."""
_MOST_RAISES = 8
_DECAY = 0.99
_ANY_BREACH = 0.5
"""What a broken rule costs however slightly it is broken."""


class Breakout:
    """It keeps each variable within the frame's domains, and goes on where it left off."""

    def __init__(self, frame: Frame, slas: list[Sla], rng: np.random.Generator) -> None:
        self._frame, self._task, self._rng = frame, frame.draft.task, rng
        self._breaches = Breaches(frame, slas)
        self._barred = (~frame.domains).astype(np.float32)
        count = len(frame.slot)
        self._on_demand = np.array([self._task.parts[p].on_demand for p in frame.part])
        self._same_part = (frame.part[:, None] == frame.part) & self._on_demand
        self._same_part |= np.eye(count, dtype=bool)
        self._earlier = np.tri(count, k=-1, dtype=bool)
        self._regroupings = self._make_regroupings()
        stays = (frame.was != UNPLACED) & frame.domains[np.arange(count), frame.was]
        self._nodes: Ints = np.where(stays, frame.was, self._anywhere())
        self._weights: Floats = np.ones(self._breaches.of(self._nodes[:, None]).shape[0])

    def search(self, steps: int) -> Draft | None:
        """A whole draft, if one is found within so many steps."""
        for _ in range(steps):
            self._task.check_time()
            choices = np.concatenate([self._nodes[None], self._moves()])
            breaches = self._breaches.of(np.ascontiguousarray(choices.T))
            costs = np.where(breaches > 0, breaches + _ANY_BREACH, 0.0)
            totals = np.einsum("r,rc->c", self._weights, costs)
            if not totals.all():
                self._nodes = self._anywhere()
                return self._draft(choices[totals.argmin()])
            if totals[1:].min() > totals[0] - 1e-9:
                broken = costs[:, 0] > 0
                raised = costs[broken].sum(axis=0)
                self._weights = 1 + _DECAY * (self._weights - 1)
                for _ in range(_MOST_RAISES):
                    self._weights += broken
                    totals += raised
                    if totals[1:].min() < totals[0] - 1e-9:
                        break
            self._nodes = choices[1 + totals[1:].argmin()]
        return None

    def _anywhere(self) -> Ints:
        frame = self._frame
        liking = 1 + self._rng.random((len(self._task.parts), frame.domains.shape[1]))
        return np.asarray((liking[frame.part] * frame.domains).argmax(axis=1))

    def _moves(self) -> Ints:
        """Assignments that move a pod or all of a node's, swap two such, or regroup devices."""
        nodes = self._nodes
        together = nodes[:, None] == nodes
        pods = self._distinct(together & self._same_part)
        crowds = self._distinct(together)
        crowds = crowds[(crowds @ pods.T).sum(axis=1) > 1]
        groups = np.concatenate([pods, crowds])
        homes = nodes[groups.argmax(axis=1)]
        allowed = groups @ self._barred == 0
        allowed[np.arange(len(groups)), homes] = False
        group, node = np.nonzero(allowed)
        first, second = np.nonzero(np.triu(allowed[:, homes] & allowed[:, homes].T))
        swapped = np.where(groups[first], homes[second, None], nodes)
        regrouped = nodes[self._regroupings]
        valid = self._frame.domains[np.arange(len(nodes)), regrouped].all(axis=1)
        found = [
            np.where(groups[group], node[:, None], nodes),
            np.where(groups[second], homes[first, None], swapped),
            regrouped[valid & (regrouped != nodes).any(axis=1)],
        ]
        if self._on_demand.any():
            found.append(self._splits())
        moves = np.concatenate(found)
        if len(moves) > _MOST_MOVES:
            return moves[self._rng.permutation(len(moves))[:_MOST_MOVES]]
        return moves if len(moves) else nodes[None]

    def _distinct(self, alike: Mask) -> Mask:
        return np.asarray(alike[~(alike & self._earlier).any(axis=1)])

    def _splits(self) -> Ints:
        """Assignments that give one row, drawn by chance, an OnDemand instance of its own."""
        variable = self._rng.choice(np.flatnonzero(self._on_demand))
        targets = np.flatnonzero(self._frame.domains[variable])
        targets = targets[targets != self._nodes[variable]]
        return np.where(np.arange(len(self._nodes)) == variable, targets[:, None], self._nodes)

    def _make_regroupings(self) -> Ints:
        """By move and variable: whose node it takes, when a row joins another in all its parts."""
        frame, rows = self._frame, range(len(self._frame.rows))
        starts = np.array([frame.variables[p.index].start for p in self._task.on_demand], np.intp)
        pairs = [(row, other) for row in rows for other in rows if row != other and len(starts)]
        sources = np.tile(np.arange(len(frame.slot)), (len(pairs), 1))
        for move, (row, other) in enumerate(pairs):
            sources[move, starts + row] = starts + other
        return sources

    def _draft(self, nodes: Ints) -> Draft | None:
        frame = self._frame.copy()
        stuck = frame.decide(list(range(len(nodes))), nodes.tolist())
        return frame.draft if stuck is None else None
