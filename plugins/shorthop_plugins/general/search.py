"""The three algorithms: a first placement, then gains on one objective after another."""

import math
from functools import cached_property
from itertools import count

import numpy as np

from shorthop_plugins.general.attempts import Attempts
from shorthop_plugins.general.draft import Draft
from shorthop_plugins.general.errors import DeadEndError
from shorthop_plugins.general.frame import Frame
from shorthop_plugins.general.incumbent import Incumbent
from shorthop_plugins.general.links import Links
from shorthop_plugins.general.narrow import Narrower
from shorthop_plugins.general.paths import paths_of
from shorthop_plugins.general.score import NO_CAPS, Level, Score, caps_to_beat, is_better
from shorthop_plugins.general.task import Task
from shorthop_plugins.general.tree import Tree

_PATIENCE = 300
"""Steps in a small tree without a gain, after which `best` turns to the next objective."""
_PATIENCE_FOR_PRICES = 30
_SMALL_CELLS = 1_500
"""Variables times nodes. In a larger tree steps take longer, and there are fewer of them."""
_MOST_CELLS = 400_000
"""The largest tree that `best` searches."""
_MOST_BOUND_CELLS = 4_000_000
"""The largest frame that it narrows once, for a proof."""
_MOST_VARIABLES = 600
_FEW_VARIABLES = 32
_RETRIES = 24


class Search:
    """Its methods leave their result in the incumbent, also when OutOfTimeError ends them."""

    def __init__(self, task: Task, best: Incumbent, seed: int) -> None:
        self._task, self._best, self._rng = task, best, np.random.default_rng(seed)
        self._links, paths = Links(task), paths_of(task)
        self._attempts = Attempts(self._links, paths, best, self._rng)
        self._narrower = Narrower(task, paths, best.prices)
        self._trees: dict[int, Tree] = {}

    def greedy(self) -> None:
        """The constructive method alone."""
        self._attempts.first()
        self._attempts.shorten()

    def exact(self) -> None:
        """Search to the end, with every device on its own where that could matter."""
        self._attempts.first()
        tree = self._tree(self._pieces_for_proof)
        if not self._best.usage:
            self._search(tree, None, math.inf)
        for level in Level if self._best.usage else ():
            self._search(tree, level, math.inf)
            self._best.proven.add(level)
        self._attempts.shorten()

    def best(self) -> None:
        """Search until there is a placement and the first objective is proven.

        The other objectives are searched for as long as that brings gains.
        """
        best = self._best
        self._attempts.first()
        if not best.usage:
            self._find_any()
        for round_ in count() if best.usage else ():
            before = best.score
            for level in Level:
                if not best.is_settled(level):
                    self._improve(level, effort=4**round_)
            self._attempts.shorten()
            may_prove = self._quick_tree and self._is_complete
            if best.optimal or not (may_prove or is_better(best.score, before)):
                return

    def _find_any(self) -> None:
        if isinstance(bound := self._bound(NO_CAPS), DeadEndError):
            self._best.refusal = bound.refusal
            return
        if self._task.current and self._remainder_tree:
            self._search(self._remainder_tree, None, _PATIENCE)
        for attempt in range(_RETRIES):
            if attempt == 2 and self._quick_tree:
                patience = math.inf if self._is_complete else _PATIENCE
                if self._search(self._quick_tree, None, patience) and self._is_complete:
                    return
            if self._best.usage or self._attempts.again(attempt):
                return
        if self._is_searchable(self._pieces_for_proof):
            self._search(self._tree(self._pieces_for_proof), None, math.inf)

    def _improve(self, level: Level, effort: int) -> None:
        task, best, tree = self._task, self._best, self._quick_tree
        if not (tree and self._is_complete and tree.size <= _FEW_VARIABLES):
            if task.current and (rest := self._remainder_tree):
                self._search(rest, level, self._patience(rest, level))
            if task.current and (level > Level.MOVES or best.is_settled(level)):
                return  # The rest of a large app is not worth upsetting for a lesser objective.
            if isinstance(bound := self._bound(caps_to_beat(best.score, level)), DeadEndError):
                best.proven.add(level)
                return
            if level == Level.INSTANCES:
                loose = (*caps_to_beat(best.score, level)[:level], *NO_CAPS[level:])
                if isinstance(bound := self._bound(loose), Frame):
                    self._attempts.thin(bound)
            elif not task.current and not (level == Level.LAST and best.prices):
                self._attempts.tighten(level, bound)
        exhausted = tree and self._search(tree, level, effort * self._patience(tree, level))
        if exhausted and self._is_complete:
            best.proven.add(level)

    def _patience(self, tree: Tree, level: Level) -> float:
        if level == Level.LAST and self._best.prices:
            return _PATIENCE_FOR_PRICES + tree.size
        steps = _PATIENCE * min(1, _SMALL_CELLS / (tree.size * len(self._task.nodes)))
        one_descent = tree.size if tree.size <= _FEW_VARIABLES or level == Level.MOVES else 0
        return steps + 2 * one_descent

    def _search(self, tree: Tree, level: Level | None, patience: float) -> bool:
        """Look for gains at a level, or else for any placement. True if there are no more."""
        best = self._best
        if best.usage if level is None else best.is_settled(level):
            return True

        def caps() -> Score:
            return NO_CAPS if level is None else caps_to_beat(best.score, level)

        def judge(draft: Draft) -> Score | None:
            return caps() if best.offer(draft) else None

        return tree.search(caps(), judge, patience, once=level is None)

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
        """The devices of a cohort can share their nodes, unless something counts them."""
        task, devices = self._task, len(self._task.app.devices)
        counted = task.counts_devices or task.fussy or self._links.matter or bool(task.current)
        limited = any(not part.on_demand or part.limit < devices for part in task.followers)
        return int(task.cohorts.size.max()) if task.followers and (counted or limited) else 1

    @cached_property
    def _quick_pieces(self) -> int:
        sizes = self._task.cohorts.size
        if sizes.sum() <= _FEW_VARIABLES:
            return self._pieces_for_proof
        return min(self._pieces_for_proof, max(1, _FEW_VARIABLES // len(sizes)))

    @property
    def _is_complete(self) -> bool:
        """Whether the quick tree holds a placement as good as any."""
        return self._quick_pieces == self._pieces_for_proof and not self._task.cohorts.merged

    def _variables(self, pieces: int) -> int:
        rows = int(np.minimum(self._task.cohorts.size, pieces).sum())
        return sum(rows if part.follows else part.component.replicas for part in self._task.parts)

    def _is_searchable(self, pieces: int) -> bool:
        return self._variables(pieces) <= min(_MOST_VARIABLES, _MOST_CELLS / len(self._task.nodes))

    def _tree(self, pieces: int) -> Tree:
        if pieces not in self._trees:
            draft = Draft(self._task, self._links, pieces)
            self._trees[pieces] = Tree(draft, self._narrower, self._rng)
        return self._trees[pieces]

    @cached_property
    def _quick_tree(self) -> Tree | None:
        return self._tree(self._quick_pieces) if self._is_searchable(self._quick_pieces) else None

    @cached_property
    def _remainder_tree(self) -> Tree | None:
        if not (draft := self._attempts.remainder()):
            return None
        tree = Tree(draft, self._narrower, self._rng)
        return tree if 0 < tree.size * len(self._task.nodes) <= _MOST_CELLS else None
