"""The three algorithms: a first placement, then gains on one objective after another."""

import math
from functools import cached_property
from itertools import count

import numpy as np

from shorthop_plugins.general.attempts import Attempts
from shorthop_plugins.general.bandwidth import Bandwidth
from shorthop_plugins.general.breaches import is_measurable
from shorthop_plugins.general.breakout import Breakout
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
_QUICK_VARIABLES = 6
"""With more, the last objective gets fewer steps: each takes longer, and a proof is unlikely."""
_RETRIES = 24
_RETRIES_FIRST = 2
"""Of the constructive method, before the tree is searched for a first placement."""
_TREE_ALONE = 20
"""Steps before local search joins in. Most trees are done by then."""
_MOVES_PER_STEP = 3
"""With OnDemand parts it is one: a move takes longer then, and the tree wins more often."""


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
            self._find_in(tree, math.inf, self._pieces_for_proof)
        for level in Level if self._best.usage else ():
            self._search(tree, level, math.inf)
            self._best.proven.add(level)
        self._attempts.shorten()

    def best(self) -> None:
        """Search until there is a placement and the first objective is proven.

        The other objectives are searched for as long as that brings gains.
        """
        best = self._best
        if not best.usage or best.prices:
            self._attempts.first()
        if not best.usage:
            self._find_any()
        for round_ in count() if best.usage else ():
            before = best.score
            for level in Level:
                if level == Level.LAST and self._task.is_partial and not best.is_lean:
                    return  # The time is better spent on the whole cluster.
                if not best.is_settled(level):
                    self._improve(level, effort=4**round_)
            self._attempts.shorten()
            may_prove = self._quick_tree and self._is_complete and not self._task.is_partial
            if best.optimal or not (may_prove or is_better(best.score, before)):
                return

    def _find_any(self) -> None:
        if isinstance(bound := self._bound(NO_CAPS), DeadEndError):
            self._best.refusal = bound.refusal
            return
        if self._task.is_partial:
            if self._quick_tree:
                self._find_in(self._quick_tree, _TREE_ALONE + self._quick_tree.size)
            return
        if self._task.current and self._remainder_tree:
            self._find_in(self._remainder_tree, _PATIENCE)
        for attempt in range(_RETRIES):
            if attempt == _RETRIES_FIRST and self._quick_tree:
                patience = math.inf if self._is_complete else _PATIENCE
                exhausted = self._find_in(self._quick_tree, patience, self._quick_pieces)
                if exhausted and self._is_complete:
                    return
            if self._best.usage or self._attempts.again(attempt):
                return
        if self._is_searchable(pieces := self._pieces_for_proof):
            self._find_in(self._tree(pieces), math.inf, pieces)

    def _find_in(self, tree: Tree, patience: float, pieces: int = 0) -> bool:
        """Look for any placement. True if the tree holds none.

        Given the `pieces` of a whole tree, it takes turns with local search, which is quicker to
        find a placement but cannot show that there is none.
        """
        best, breakout = self._best, None
        may_break_out = pieces and is_measurable(self._task, tree.size)
        for step in tree.steps(NO_CAPS, lambda draft: NO_CAPS if best.offer(draft) else None):
            if may_break_out and step > _TREE_ALONE and not best.usage:
                breakout = breakout or self._breakout(pieces)
                if draft := breakout.search(1 if self._task.on_demand else _MOVES_PER_STEP):
                    best.offer(draft)
            if best.usage or step >= patience:
                return False
        return not best.usage

    def _breakout(self, pieces: int) -> Breakout:
        """For a tree whose root is no dead end."""
        frame = Frame(Draft(self._task, self._links, pieces))
        Bandwidth(self._links).enforce(frame)
        self._narrower.narrow(frame, NO_CAPS)
        return Breakout(frame, [path.sla for path in self._narrower.paths], self._rng)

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
        if level == Level.LAST:
            steps *= min(1, _QUICK_VARIABLES / tree.size)
        one_descent = tree.size if tree.size <= _FEW_VARIABLES or level == Level.MOVES else 0
        return steps + 2 * one_descent

    def _search(self, tree: Tree, level: Level, patience: float) -> bool:
        """Look for gains at a level. True if there are no more."""
        best = self._best

        def judge(draft: Draft) -> Score | None:
            return caps_to_beat(best.score, level) if best.offer(draft) else None

        return best.is_settled(level) or tree.search(
            caps_to_beat(best.score, level), judge, patience
        )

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
