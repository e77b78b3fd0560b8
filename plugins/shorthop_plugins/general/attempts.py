"""Runs of the constructive method, under recipes that each aim at one objective."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from shorthop.plugin import Usage
from shorthop_plugins.general.construct import Construction, Recipe, natural_order
from shorthop_plugins.general.draft import Draft
from shorthop_plugins.general.errors import DeadEndError
from shorthop_plugins.general.frame import Frame
from shorthop_plugins.general.incumbent import Incumbent
from shorthop_plugins.general.links import Links
from shorthop_plugins.general.paths import Path
from shorthop_plugins.general.score import Level
from shorthop_plugins.general.task import Task
from shorthop_plugins.general.thinning import thinned

_MOST_SUSPECTS = 24
_HALVINGS = 4


class Attempts:
    """They work at any size, and prove nothing."""

    def __init__(
        self, links: Links, paths: Sequence[Path], best: Incumbent, rng: np.random.Generator
    ) -> None:
        self._task: Task = links.task
        self._links, self._paths, self._best, self._rng = links, paths, best, rng
        self._order = natural_order(self._task)
        self._urgency = np.zeros(len(self._task.cohorts))
        self._loosest = Recipe([path.sla.max_ms for path in paths])
        self._kept = self._loosest
        """The recipe of the last run that was a gain."""

    def first(self) -> None:
        """Try a few recipes, the most ambitious first, until one works."""
        for recipe in self._repairs() if self._task.current else self._starts():
            if self._run(recipe) and not self._best.score[Level.MOVES]:
                return

    def again(self, attempt: int) -> bool:
        """After a failure: with more chance in it each time, and what got stuck placed first."""
        return self._run(
            replace(self._loosest, gather=attempt % 2 == 0, noise=0.02 * (attempt + 1))
        )

    def tighten(self, level: Level, bound: Frame | None) -> None:
        """Aim at less excess or a lower worst latency, by halving the way to their lower bounds."""
        floors = [bound.floor_ms.get(n, 0.0) if bound else 0.0 for n in range(len(self._paths))]
        ceilings = self._ceilings_ms()
        if level == Level.EXCESS:
            wishes = [path.sla.preferred_ms for path in self._paths]
            floors = [
                ceiling if wish is None else max(floor, wish)
                for floor, ceiling, wish in zip(floors, ceilings, wishes, strict=True)
            ]
        else:
            ceilings = [min(ceiling, self._best.score[level]) for ceiling in ceilings]
            floors = [min(ceiling, max(floors)) for ceiling in ceilings]
        low, high = 0.0, 1.0
        for step in range(_HALVINGS):
            share = (low + high) / 2 if step or not bound else 0.0
            limits = [a + share * (b - a) for a, b in zip(floors, ceilings, strict=True)]
            only = self._kept.only if level == Level.LAST else {}
            gained = self._run(Recipe(limits, only=only))
            if gained and not share:
                return
            low, high = (low, share) if gained else (share, high)

    def thin(self, bound: Frame) -> None:
        """Aim at fewer instances, on a smaller set of sites for each OnDemand part."""
        task, usage, distances = self._task, self._best.usage, self._task.distances
        assert usage
        only = {}
        for part in task.on_demand:
            reach = np.logical_or.reduceat(bound.of(part), distances.starts, axis=1)
            chosen = np.isin(distances.sites, task.topology.site[usage.nodes[part.name]])
            fewest = math.ceil(len(task.app.devices) / part.limit)
            if chosen.sum() > fewest and reach[:, chosen].any(axis=1).all():
                sites = thinned(task, reach, chosen, fewest, self._rng)
                only[part.index] = sites[distances.site]
        if only:
            self._run(Recipe(self._ceilings_ms(), only=only))

    def shorten(self) -> None:
        """With the instances as they are, give each device the nearest, if that costs nothing."""
        task, usage = self._task, self._best.usage
        if not usage or task.current or all(len(usage.pods[p.name]) == 1 for p in task.on_demand):
            return
        draft = Draft(task, self._links)
        for part in (part for part in task.parts if not part.follows):
            for replica, node in enumerate(task.local(usage.nodes[part.name]).tolist()):
                draft.place(part, [replica], node)
        only = {part.index: np.isin(task.nodes, usage.nodes[part.name]) for part in task.on_demand}
        self._run(replace(self._loosest, gather=False, only=only), draft)

    def remainder(self) -> Draft | None:
        """For a repair: a draft with every Fixed replica, and all the devices that are well."""
        recipe = replace(self._loosest, held=range(len(self._task.parts)))
        construction = Construction(Draft(self._task, self._links), self._paths, recipe, self._rng)
        if not (self._task.followers and construction.keep_fixed()):
            return None
        construction.keep_devices()
        return construction.draft

    def _run(self, recipe: Recipe, start: Draft | None = None) -> bool:
        order = self._order if recipe.noise else natural_order(self._task)
        order = sorted(order, key=lambda part: bool(part.component.pod.affinity))
        draft = start or Draft(self._task, self._links)
        try:
            Construction(draft, self._paths, recipe, self._rng).run(order, self._urgency)
        except DeadEndError as error:
            self._best.refusal = self._best.refusal or error.refusal
            stuck = error.parts
            self._order.sort(key=lambda part: part.index not in stuck)
            return False
        if gained := self._best.offer(draft, or_equal=start is not None):
            self._kept = recipe
        return gained

    def _ceilings_ms(self) -> list[float]:
        """By path: the most that adds nothing to the best placement's excess."""
        assert self._best.usage
        worst = {result.sla.name: result.worst_ms or 0.0 for result in self._best.usage.slas}
        return [
            sla.max_ms if sla.preferred_ms is None else max(sla.preferred_ms, worst[sla.name])
            for sla in (path.sla for path in self._paths)
        ]

    def _starts(self) -> Iterator[Recipe]:
        slas = [path.sla for path in self._paths]
        wished = [sla.max_ms if sla.preferred_ms is None else sla.preferred_ms for sla in slas]
        recipes = [Recipe(wished)] if wished != self._loosest.limits_ms else []
        for recipe in (*recipes, self._loosest):
            yield recipe
            if self._task.on_demand:
                yield replace(recipe, gather=False)

    def _repairs(self) -> Iterator[Recipe]:
        """Hold everything; then let go of one part that is on a broken path; then of all."""
        task = self._task
        everything = frozenset(range(len(task.parts)))
        yield replace(self._loosest, held=everything)
        if task.on_demand and not self._best.usage:
            yield replace(self._loosest, held=everything, gather=False)
        results = Usage.of(task.topology, task.app, task.current).slas
        suspects = {stop for result in results if not result.met for stop in result.sla.path}
        for part in [part for part in self._order if part.name in suspects][:_MOST_SUSPECTS]:
            if not self._best.usage:
                yield replace(self._loosest, held=everything - {part.index})
        if not self._best.usage:
            yield self._loosest
