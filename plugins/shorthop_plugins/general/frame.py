"""The state at one point of the search tree: a draft, and the nodes left for each of its slots."""

import copy

import numpy as np

from shorthop.plugin import UNPLACED, Floats, Ints, Mask
from shorthop_plugins.general.draft import Draft
from shorthop_plugins.general.paths import View
from shorthop_plugins.general.task import Part


class Frame:
    """Its variables are all replicas, and the slots of the rows that the first draft left open."""

    def __init__(self, draft: Draft) -> None:
        self.draft, task = draft, draft.task
        unfinished = np.zeros(len(draft.size), dtype=bool)
        for part in task.followers:
            unfinished |= draft.nodes[part.index] == UNPLACED
        self.rows: Ints = np.flatnonzero(unfinished)
        slots = [self.rows if p.follows else np.arange(p.component.replicas) for p in task.parts]
        ends = np.cumsum([len(own) for own in slots]).tolist()
        self.variables = [slice(end - len(own), end) for end, own in zip(ends, slots, strict=True)]
        """By part."""
        self.slot: Ints = np.concatenate(slots)
        self.part: Ints = np.repeat(np.arange(len(slots)), [len(own) for own in slots])
        self.node: Ints = np.concatenate([draft.nodes[i][own] for i, own in enumerate(slots)])
        self.was: Ints = np.concatenate([draft.was(p)[slots[p.index]] for p in task.parts])
        self.size: Ints = np.concatenate(
            [
                draft.size[self.rows] if p.follows else np.ones_like(slots[p.index])
                for p in task.parts
            ]
        )
        """By variable: the number of devices, or 1 for a replica."""
        self.domains: Mask = np.ones((len(self.slot), len(task.nodes)), dtype=bool)
        """By variable and node."""
        for part in task.parts:
            for replica, mask in part.confined.items():
                self.of(part)[replica] &= mask
        decided = np.flatnonzero(self.node != UNPLACED)
        self.domains[decided] &= self.node[decided, None] == np.arange(len(task.nodes))

        self.seen: dict[int, tuple[float, list[int]]] = {}
        """By path: its limit and the size of its domains when they were last narrowed."""
        self.least_ms: dict[int, dict[int, Floats]] = {}
        """By path and part: the bounds that were found then."""
        self.floor_ms: dict[int, float] = {}
        """By path: a lower bound on its worst latency."""
        self.links_checked = False
        """Whether the domains have been held to the links since the last decision."""

    def copy(self) -> "Frame":
        """It shares the draft until `decide`."""
        twin = copy.copy(self)
        for name in ("node", "domains", "seen", "least_ms", "floor_ms"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def of(self, part: Part) -> Mask:
        """The part's domains, which may be changed through it."""
        return self.domains[self.variables[part.index]]

    def decide(self, variables: list[int], nodes: list[int]) -> int | None:
        """Returns the first variable whose node has no room for it, if any."""
        self.draft = draft = self.draft.copy()
        self.links_checked = False
        for variable, node in zip(variables, nodes, strict=True):
            part = draft.task.parts[self.part[variable]]
            if not draft.place(part, [int(self.slot[variable])], node):
                return variable
            self.node[variable] = node
            self.domains[variable] = False
            self.domains[variable, node] = True
        return None

    def view(self, part: Part) -> View:
        domains = self.of(part)
        if part.follows or len(domains) == 1:
            return View.of(domains, decided=int(np.count_nonzero(domains)) == len(domains))
        single = domains.sum(axis=1) == 1
        placed = np.flatnonzero(domains[single].any(axis=0))
        if single.all():
            return View.of(None, placed, decided=True)
        return View.of(domains[~single].any(axis=0, keepdims=True), placed, decided=False)

    def twins(self, variable: int) -> Ints:
        """The undecided variables that could trade places with this one, itself included."""
        draft, task = self.draft, self.draft.task
        part = task.parts[self.part[variable]]
        own, slot = self.variables[part.index], int(self.slot[variable])
        if task.fussy or slot in part.confined:
            return np.array([variable])
        alike = (self.node[own] == UNPLACED) & (self.was[own] == self.was[variable])
        if part.follows:
            for column in (
                draft.cohort,
                draft.size,
                *(draft.nodes[p.index] for p in task.followers),
            ):
                alike &= column[self.rows] == column[slot]
        else:
            alike[list(part.confined)] = False
        return np.flatnonzero(alike) + int(own.start)
