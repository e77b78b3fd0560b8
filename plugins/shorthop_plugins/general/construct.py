"""The constructive method: part by part, each on the nodes that leave the SLAs the most slack."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from shorthop.plugin import TOLERANCE_MS, UNPLACED, Floats, Ints, Mask, Reason, Usage
from shorthop_plugins.general.cover import Cover
from shorthop_plugins.general.draft import Draft
from shorthop_plugins.general.errors import DeadEndError
from shorthop_plugins.general.paths import Path, View
from shorthop_plugins.general.preferences import Company, distance_ms, fullness, pick, remoteness_ms
from shorthop_plugins.general.task import Part, Task, late_devices

_EXCESS_WEIGHT = 1000.0
_LOOKAHEAD = 6
"""The room left for this many of the next parts is looked at anew. Older views save messages."""


@dataclass(frozen=True)
class Recipe:
    """What varies between runs."""

    limits_ms: Sequence[float]
    """By path."""
    gather: bool = True
    """Whether to open few OnDemand instances, or to give each device the nearest node."""
    held: Collection[int] = ()
    """The parts that stay where they are, as far as they can."""
    only: Mapping[int, Mask] = field(default_factory=dict)
    """By part: the nodes to choose from."""
    noise: float = 0.0
    """How much chance may add to a node's cost, as a share of it."""


def natural_order(task: Task) -> list[Part]:
    """Outwards from the devices and from parts without a choice; Fixed parts first."""
    choice = (task.open | (task.credit > 0)).sum(axis=1)
    by_choice = sorted(task.parts, key=lambda p: (not p.confined, choice[p.index]))
    order = {p.index: p for p in by_choice if p.faces_devices or p.confined or choice[p.index] == 1}
    for start in [*order.values(), *by_choice]:
        queue = [order.setdefault(start.index, start)]
        for part in queue:
            queue += [order.setdefault(i, task.parts[i]) for i in part.talkers if i not in order]
    return sorted(order.values(), key=lambda part: (part.follows, choice[part.index] > 1))


class Construction:
    """One run. It never goes back on a decision, and raises DeadEndError if it is stuck."""

    def __init__(
        self, draft: Draft, paths: Sequence[Path], recipe: Recipe, rng: np.random.Generator
    ) -> None:
        self.draft, self._task, self._recipe, self._rng = draft, draft.task, recipe, rng
        self._paths = list(zip(paths, recipe.limits_ms, strict=True))
        self._company = Company(draft)
        self._views: dict[int, View] = {}

    def run(self, order: Sequence[Part], urgency: Floats) -> Draft:
        for part in order:
            if not part.follows:
                self._place_forced(part)
        kept = False
        for position, part in enumerate(order):
            self._task.check_time()
            for coming in order[max(0, position - 1) : position + _LOOKAHEAD]:
                self._views.pop(coming.index, None)
            if not part.follows:
                self._place_replicas(part)
                continue
            if not kept:
                self.keep_devices()
                kept = True
            self._place_devices(part, urgency)
        return self.draft

    def keep_fixed(self) -> bool:
        """Decide the Fixed parts that are held or have no choice. True if that is all of them."""
        fixed = [part for part in self._task.parts if not part.follows]
        for part in fixed:
            self._place_forced(part)
        return all((self.draft.nodes[part.index] != UNPLACED).all() for part in fixed)

    def keep_devices(self) -> None:
        """Leave the devices where they are that the Fixed parts, as now decided, serve well."""
        draft, task = self.draft, self._task
        if not task.current or any(p.index not in self._recipe.held for p in task.followers):
            return
        placement = draft.placement() | {p.name: task.current[p.name] for p in task.followers}
        late = late_devices(Usage.of(task.topology, task.app, placement))
        content = np.bincount(task.cohorts.of, late)[draft.cohort] == 0
        was = [draft.was(part) for part in task.followers]
        for part, nodes in zip(task.followers, was, strict=True):
            content &= (nodes != UNPLACED) & draft.vacant(part)[nodes]
        for row in np.flatnonzero(content).tolist():
            task.check_time()
            for part, nodes in zip(task.followers, was, strict=True):
                if not draft.place(part, [row], int(nodes[row])):
                    break

    def _place_forced(self, part: Part) -> None:
        column = self.draft.nodes[part.index]
        forced = {r: int(mask.argmax()) for r, mask in part.confined.items() if mask.sum() == 1}
        if part.index in self._recipe.held:
            for replica, node in enumerate(part.was.tolist()):
                confined = part.confined.get(replica)
                if node != UNPLACED and (confined is None or confined[node]):
                    forced[replica] = node
        for replica, node in forced.items():
            self._task.check_time()
            if column[replica] == UNPLACED:
                self.draft.place(part, [replica], node)

    def _place_replicas(self, part: Part) -> None:
        draft, column = self.draft, self.draft.nodes[part.index]
        waiting = np.flatnonzero(column == UNPLACED).tolist()
        if not waiting:
            return
        cost = self._cost(part, np.arange(len(draft.size)))
        bound = cost is not None
        cost = self._shaken(np.zeros(len(self._task.nodes)) if cost is None else cost.max(axis=0))
        remoteness = remoteness_ms(draft, part)[0]
        everywhere = np.arange(len(cost))
        within = np.isfinite(cost) & self._recipe.only.get(part.index, True)
        for replica in sorted(waiting, key=lambda r: (r not in part.confined, part.was[r] < 0)):
            allowed = within & draft.vacant(part) & self._company.allowed(part)
            allowed &= part.confined.get(replica, True)
            keys: list[Floats | Ints | Mask] = [everywhere != part.was[replica], cost]
            if bound and part.talkers and len(column) > 1:
                # Whatever calls them or is called must be near to every replica.
                keys.append(distance_ms(draft, column))
            keys += [draft.pods[part.index], remoteness, fullness(draft)]
            reason = Reason.INSUFFICIENT_RESOURCES
            while (node := pick(allowed, keys)) != UNPLACED:
                self._task.check_time()
                if draft.place(part, [replica], node):
                    break
                if part.counted:
                    allowed[node], reason = False, Reason.TOO_MANY_DEVICES
                else:
                    site = self._task.distances.site
                    allowed[site == site[node]], reason = False, Reason.INSUFFICIENT_BANDWIDTH
            else:
                raise DeadEndError(reason, part.name, (part.index,))

    def _place_devices(self, part: Part, urgency: Floats) -> None:
        draft = self.draft
        if not len(rows := np.flatnonzero(draft.nodes[part.index] == UNPLACED)):
            return
        self._views.clear()
        cost = self._cost(part, rows)
        cost = self._shaken(remoteness_ms(draft, part, rows) if cost is None else cost)
        if (only := self._recipe.only.get(part.index)) is not None:
            cost = np.where(only, cost, np.inf)
        cover = Cover(draft, self._company, part, rows, cost, urgency)
        if self._task.current:
            cover.stay()
        if part.on_demand and self._recipe.gather:
            cover.gather()
        else:
            cover.scatter()
        self._views.clear()

    def _shaken(self, cost: Floats) -> Floats:
        if not self._recipe.noise:
            return cost
        return (cost + 1) * (1 + self._recipe.noise * self._rng.random(cost.shape[-1]))

    def _cost(self, part: Part, rows: Ints) -> Floats | None:
        """By row, or one for all, and node. None if the part is on no SLA's path."""
        found = []
        for path, limit_ms in self._paths:
            if part.index not in path.parts:
                continue
            for index in path.parts:
                if index not in self._views:
                    self._views[index] = self._view(self._task.parts[index], rows, part)
            cohorts = self.draft.cohort[rows]
            least = path.least_ms(self._views, cohorts, [part.index], attainable=True)[part.index]
            least = least if part.follows else least.max(axis=0, keepdims=True)
            cost = np.where(least <= limit_ms + TOLERANCE_MS, least, np.inf)
            if np.isinf(cost.min(axis=1)).any():
                raise DeadEndError(Reason.LATENCY_EXCEEDED, path.sla.name, (part.index,))
            if path.sla.preferred_ms is not None:
                cost += _EXCESS_WEIGHT * np.maximum(cost - path.sla.preferred_ms, 0.0)
            found.append(cost)
        if len(found) <= 1:
            return found[0] if found else None
        worst = total = found[0]
        for cost in found[1:]:
            worst, total = np.maximum(worst, cost), total + cost
        return worst + total / 100

    def _view(self, part: Part, rows: Ints, target: Part) -> View:
        draft = self.draft
        vacant = (draft.vacant(part) & self._recipe.only.get(part.index, True))[None]
        nodes = draft.nodes[part.index]
        if not part.follows and len(nodes) > 1:
            decided = bool((nodes != UNPLACED).all())
            placed = np.unique(nodes[nodes != UNPLACED])
            return View.of(None if decided else vacant, placed, decided=decided)
        nodes = nodes[rows] if part.follows else nodes
        if part.follows and not target.follows and part.index in self._recipe.held:
            was = draft.was(part)[rows]
            late = self._task.late[self._task.cohorts.example[draft.cohort[rows]]]
            # A gap among the Fixed parts makes every device late, and then none is to blame.
            stays = (was != UNPLACED) & vacant[0, was] & (~late | late.all())
            nodes = np.where((nodes == UNPLACED) & stays, was, nodes)
        if (nodes == UNPLACED).all():
            return View.of(vacant, decided=False)
        mask = np.zeros((len(nodes), vacant.shape[1]), dtype=bool)
        mask[np.arange(len(nodes)), nodes] = True
        mask[nodes == UNPLACED] = vacant
        return View.of(mask, decided=bool((nodes != UNPLACED).all()))
