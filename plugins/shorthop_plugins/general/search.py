"""Runs the methods in turn: a first placement, then gains on one objective after another."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import count

import numpy as np

from shorthop.plugin import Refusal, Usage, verify
from shorthop_plugins.general.construct import Construction, Recipe, natural_order
from shorthop_plugins.general.draft import Draft
from shorthop_plugins.general.errors import DeadEndError
from shorthop_plugins.general.frame import Frame
from shorthop_plugins.general.links import Links
from shorthop_plugins.general.narrow import Narrower
from shorthop_plugins.general.paths import paths_of
from shorthop_plugins.general.scarcity import Prices
from shorthop_plugins.general.score import (
    GRAIN,
    NO_CAPS,
    Level,
    Score,
    caps_to_beat,
    is_better,
    score_of,
)
from shorthop_plugins.general.task import Task
from shorthop_plugins.general.tree import Tree

_PATIENCE = 250
"""Steps of the tree search without a gain, after which `best` turns to the next objective."""
_FEW_ROWS = 32
_MOST_VARIABLES = 600
_MOST_CELLS = 400_000
"""Variables times nodes: the largest tree that `best` searches."""
_MOST_BOUND_CELLS = 4_000_000
"""The largest frame that it narrows once, for a proof."""
_RETRIES = 24
_HALVINGS = 4


class Search:
    """The best placement so far stays in `usage`, also when OutOfTimeError ends a method."""

    def __init__(self, task: Task, seed: int, prices: Prices | None) -> None:
        self._task, self._prices, self._rng = task, prices, np.random.default_rng(seed)
        self._links, self._paths = Links(task), paths_of(task)
        self._narrower = Narrower(task, self._paths, prices)
        self._order, self._urgency = natural_order(task), np.zeros(len(task.cohorts))
        self._loosest = Recipe([path.sla.max_ms for path in self._paths])
        self._trees: dict[int, Tree] = {}
        self.usage: Usage | None = None
        self.score: Score = NO_CAPS
        self.refusal: Refusal | None = None
        """What stood in the way of the first attempt."""
        self._proven: set[Level] = set()

    @property
    def optimal(self) -> bool:
        """Whether the first objective is proven."""
        return self._is_settled(Level.MOVES if self._task.current else Level.EXCESS)

    def greedy(self) -> None:
        """The constructive method alone."""
        if self._task.current:
            for recipe in self._repairs():
                if self._construct(recipe) and not self.score[Level.MOVES]:
                    break
            return
        wished = [
            p.sla.max_ms if p.sla.preferred_ms is None else p.sla.preferred_ms for p in self._paths
        ]
        recipes = [Recipe(wished)] if wished != self._loosest.limits_ms else []
        recipes.append(self._loosest)
        if self._task.on_demand:
            recipes += [replace(recipe, gather=False) for recipe in recipes]
        for recipe in recipes:
            if self._construct(recipe):
                break

    def exact(self) -> None:
        """Search to the end, with every device on its own where that could matter."""
        self.greedy()
        tree = self._tree(self._pieces_for_proof)
        if not self.usage:
            self._search(tree, None, math.inf)
        for level in Level if self.usage else ():
            self._search(tree, level, math.inf)
            self._proven.add(level)
        self._shorten()

    def best(self) -> None:
        """Search until there is a placement, then for as long as that brings gains."""
        self.greedy()
        if not self.usage:
            self._find_any()
        if not self.usage:
            return
        for patience in (_PATIENCE * 4**round_ for round_ in count()):
            before = self.score
            for level in Level:
                if not self._is_settled(level):
                    self._improve(level, patience)
            self._shorten()
            if self.optimal or not self._quick_tree or self._is_spent(before):
                return

    def _is_spent(self, before: Score) -> bool:
        """Whether more patience could neither prove the first objective nor is likely to gain."""
        return not self._is_complete(self._quick_pieces) and not is_better(self.score, before)

    def _is_settled(self, level: Level) -> bool:
        devices = len(self._task.app.devices)
        fewest = sum(math.ceil(devices / part.limit) for part in self._task.on_demand)
        floor = fewest if level == Level.INSTANCES else 0
        return level in self._proven or self.score[level] < floor + GRAIN

    # Judging.

    def _offer(self, draft: Draft, *, or_equal: bool = False) -> bool:
        """Keep a whole draft if it is valid and better. True if it is kept."""
        task = self._task
        usage = Usage(task.topology, task.app, draft.placement())
        score = score_of(task, usage)
        if self._prices:
            score = (*score[: Level.LAST], self._prices.of_draft(draft))
        if not (is_better(score, self.score) or (or_equal and not is_better(self.score, score))):
            return False
        if violations := verify(task.ledger, task.app, usage):
            self.refusal = self.refusal or Refusal(*violations[0])
            return False
        changed = [abs(a - b) > GRAIN / 2 for a, b in zip(score, self.score, strict=True)]
        self._proven = {level for level in self._proven if not any(changed[: level + 1])}
        self.usage, self.score = usage, score
        return True

    # Constructing.

    def _construct(self, recipe: Recipe, *, or_equal: bool = False) -> bool:
        order = sorted(self._order, key=lambda part: bool(part.component.pod.affinity))
        construction = Construction(Draft(self._task, self._links), self._paths, recipe, self._rng)
        try:
            return self._offer(construction.run(order, self._urgency), or_equal=or_equal)
        except DeadEndError as error:
            self.refusal = self.refusal or error.refusal
            if recipe.noise:
                # Squeaky wheel: what got stuck goes first next time.
                self._order.sort(key=lambda part: part.index not in error.parts)
            return False

    def _repairs(self) -> Iterator[Recipe]:
        """Hold everything; then let go of one part that is on a broken path; then of all."""
        task = self._task
        everything = frozenset(range(len(task.parts)))
        yield replace(self._loosest, held=everything)
        if task.on_demand:
            yield replace(self._loosest, held=everything, gather=False)
        results = Usage.of(task.topology, task.app, task.current).slas
        suspects = {stop for result in results if not result.met for stop in result.sla.path}
        for part in [part for part in self._order if part.name in suspects][:_RETRIES]:
            if not self.usage:
                yield replace(self._loosest, held=everything - {part.index})
        if not self.usage:
            yield self._loosest

    def _find_any(self) -> None:
        if isinstance(bound := self._bound(NO_CAPS), DeadEndError):
            self.refusal = bound.refusal
            return
        natural = list(self._order)
        for attempt in range(_RETRIES):
            if attempt == 2 and self._quick_tree:
                complete = self._is_complete(self._quick_pieces)
                patience = math.inf if complete else 4 * _PATIENCE
                if self._search(self._quick_tree, None, patience) and complete:
                    return
            recipe = replace(self._loosest, gather=attempt % 2 == 0, noise=0.02 * (1 + attempt))
            if self.usage or self._construct(recipe):
                return
        self._order = natural
        if self._is_searchable(self._pieces_for_proof):
            self._search(self._tree(self._pieces_for_proof), None, math.inf)

    def _tighten(self, level: Level, bound: Frame | None) -> None:
        """Construct again under lower limits, halving the way to their lower bounds."""
        floors = [bound.floor_ms.get(n, 0.0) if bound else 0.0 for n in range(len(self._paths))]
        low, high = 0.0, 1.0
        assert self.usage
        worst = {result.sla.name: result.worst_ms or 0.0 for result in self.usage.slas}
        for step in range(_HALVINGS):
            share = (low + high) / 2 if step or not bound else 0.0
            limits = []
            for floor_ms, path in zip(floors, self._paths, strict=True):
                sla, ceiling = path.sla, path.sla.max_ms
                if sla.preferred_ms is not None:
                    ceiling = max(sla.preferred_ms, worst[sla.name])
                if level == Level.EXCESS:
                    floor_ms = (
                        ceiling if sla.preferred_ms is None else max(floor_ms, sla.preferred_ms)
                    )
                else:
                    ceiling = min(ceiling, max(worst.values()))
                    floor_ms = min(ceiling, max(floors))
                limits.append(floor_ms + share * (ceiling - floor_ms))
            gained = self._construct(Recipe(limits))
            if gained and not share:
                return
            low, high = (low, share) if gained else (share, high)

    def _shorten(self) -> None:
        """With the instances as they are, give each device the nearest, if that costs nothing."""
        task, usage = self._task, self.usage
        if (
            not usage
            or task.current
            or not any(len(usage.pods[p.name]) > 1 for p in task.on_demand)
        ):
            return
        draft = Draft(task, self._links)
        for part in task.parts:
            for replica, node in enumerate(
                [] if part.follows else task.local(usage.nodes[part.name]).tolist()
            ):
                draft.place(part, [replica], node)
        only = {part.index: np.isin(task.nodes, usage.nodes[part.name]) for part in task.on_demand}
        recipe = replace(self._loosest, gather=False, only=only)
        with suppress(DeadEndError):
            construction = Construction(draft, self._paths, recipe, self._rng)
            self._offer(construction.run(natural_order(task), self._urgency), or_equal=True)

    # Searching.

    def _improve(self, level: Level, patience: int) -> None:
        task, tree = self._task, self._quick_tree
        complete = self._is_complete(self._quick_pieces)
        if not (tree and complete and tree.size <= _FEW_ROWS):
            if task.current and self._rest_tree:
                self._search(self._rest_tree, level, patience)
            if task.current and (level > Level.MOVES or self._is_settled(level)) and not tree:
                return
            bound = self._bound(caps_to_beat(self.score, level))
            if isinstance(bound, DeadEndError):
                self._proven.add(level)
                return
            if not task.current and level != Level.INSTANCES and not self._prices:
                self._tighten(level, bound)
        if (
            tree
            and not self._is_settled(level)
            and self._search(tree, level, patience)
            and complete
        ):
            self._proven.add(level)

    def _search(self, tree: Tree, level: Level | None, patience: float) -> bool:
        """Look for gains at a level, or else for any placement. True if there are no more."""
        if level is not None and self._is_settled(level):
            return True

        def judge(draft: Draft) -> Score | None:
            if not self._offer(draft):
                return None
            return NO_CAPS if level is None else caps_to_beat(self.score, level)

        caps = NO_CAPS if level is None else caps_to_beat(self.score, level)
        return tree.search(caps, judge, patience, once=level is None)

    def _bound(self, caps: Score) -> Frame | DeadEndError | None:
        """The narrowed root, or the proof that nothing is within the caps; None if neither."""
        if self._variables(1) * len(self._task.nodes) > _MOST_BOUND_CELLS:
            return None
        frame = Frame(Draft(self._task, self._links))
        try:
            self._narrower.narrow(frame, caps)
        except DeadEndError as error:
            return None if self._task.cohorts.merged else error
        return frame

    @cached_property
    def _pieces_for_proof(self) -> int:
        """Devices of one cohort can share their nodes, unless something counts them."""
        task, devices = self._task, len(self._task.app.devices)
        counted = task.counts_devices or task.fussy or self._links.matter or bool(task.current)
        limited = any(not part.on_demand or part.limit < devices for part in task.followers)
        return int(task.cohorts.size.max()) if task.followers and (counted or limited) else 1

    @cached_property
    def _quick_pieces(self) -> int:
        sizes = self._task.cohorts.size
        if sizes.sum() <= _FEW_ROWS:
            return self._pieces_for_proof
        return min(self._pieces_for_proof, max(1, _FEW_ROWS // len(sizes)))

    def _is_complete(self, pieces: int) -> bool:
        return pieces == self._pieces_for_proof and not self._task.cohorts.merged

    def _variables(self, pieces: int) -> int:
        rows = int(np.minimum(self._task.cohorts.size, pieces).sum())
        return sum(rows if part.follows else part.component.replicas for part in self._task.parts)

    def _is_searchable(self, pieces: int) -> bool:
        variables = self._variables(pieces)
        return variables <= min(_MOST_VARIABLES, _MOST_CELLS / len(self._task.nodes))

    def _tree(self, pieces: int) -> Tree:
        if pieces not in self._trees:
            draft = Draft(self._task, self._links, pieces)
            self._trees[pieces] = Tree(draft, self._narrower, self._rng)
        return self._trees[pieces]

    @cached_property
    def _quick_tree(self) -> Tree | None:
        return self._tree(self._quick_pieces) if self._is_searchable(self._quick_pieces) else None

    @cached_property
    def _rest_tree(self) -> Tree | None:
        """For a repair: the devices that are left once all that is well has been kept."""
        recipe = replace(self._loosest, held=range(len(self._task.parts)))
        construction = Construction(Draft(self._task, self._links), self._paths, recipe, self._rng)
        if not (self._task.followers and construction.keep_fixed()):
            return None
        construction.keep_devices()
        tree = Tree(construction.draft, self._narrower, self._rng)
        return tree if tree.size * len(self._task.nodes) <= _MOST_CELLS else None
