"""Every algorithm against brute force, on tiny problems of all scales and hard rules."""

import functools
import itertools
import math
import os

import numpy as np
import pytest

from shorthop.plugin import Problem, verify
from shorthop_plugins.general import GeneralOptions, plugin, vicinity
from shorthop_plugins.general.breaches import Breaches, is_measurable
from shorthop_plugins.general.draft import Draft
from shorthop_plugins.general.errors import DeadEndError
from shorthop_plugins.general.frame import Frame
from shorthop_plugins.general.links import Links
from shorthop_plugins.general.paths import paths_of
from shorthop_plugins.general.scarcity import Prices
from shorthop_plugins.general.task import Task
from tests.plugins.general import tiny

SEEDS = range(int(os.environ.get("GENERAL_SEEDS", "30")))
MOVES, EXCESS, INSTANCES = 0, 3, 4


@functools.cache
def solved(seed, repair=False):
    ledger, app, current = tiny.problem(seed, repair=repair, most_slots=4)
    if current and not verify(ledger, app, current):
        return ledger, app, current, tiny.objective(ledger, app, current, current)
    return ledger, app, current, tiny.brute_force(ledger, app, current)


def outcome(seed, repair=False, **options):
    """The objective of a valid plan or None, whether it is called optimal, and the least."""
    ledger, app, current, least = solved(seed, repair)
    plan = tiny.solve(ledger, app, current, **options)
    if (placement := plan.placements.get(app.key)) is None:
        assert plan.refusals[app.key].message and not plan.optimal, seed
        return None, False, least
    assert not verify(ledger, app, placement), seed
    return tiny.objective(ledger, app, placement, current), plan.optimal, least


def test_the_problems_are_of_every_kind():
    least = [solved(seed)[3] for seed in SEEDS]
    assert None in least and any(score and score[EXCESS] for score in least)
    assert any(score and score[MOVES] for score in (solved(seed, True)[3] for seed in SEEDS))


@pytest.mark.parametrize("repair", [False, True], ids=["new", "repair"])
def test_exact_finds_the_least_of_the_whole_objective(repair):
    for seed in SEEDS:
        found, optimal, least = outcome(seed, repair, algorithm="exact")
        assert (found, optimal) == (least, least is not None), seed


@pytest.mark.parametrize(("repair", "first"), [(False, EXCESS), (True, MOVES)])
def test_best_admits_what_fits_and_proves_its_first_objective(repair, first):
    for seed in SEEDS:
        found, optimal, least = outcome(seed, repair)
        assert (found and found[first], optimal) == (least and least[first], bool(least)), seed


@pytest.mark.parametrize(("repair", "first"), [(False, EXCESS), (True, MOVES)])
def test_greedy_claims_optimal_only_truly(repair, first):
    for seed in SEEDS:
        found, optimal, least = outcome(seed, repair, algorithm="greedy")
        assert not optimal or found[first] == least[first], seed


def test_sparing_costs_no_admission_no_excess_and_no_instance(monkeypatch):
    def always(task):
        return Prices(task, 0, 1.0 + np.arange(len(task.nodes)))

    monkeypatch.setattr(plugin, "prices_if_scarce", always)
    for seed in SEEDS:
        found, _, least = outcome(seed, spare=True)
        assert (found and found[: INSTANCES + 1]) == (least and least[: INSTANCES + 1]), seed


def test_a_vicinity_that_is_too_small_costs_no_admission_and_no_excess(monkeypatch):
    for name in ("_FEWEST_NODES", "_CENTRAL_NODES", "_NODES_PER_COHORT", "_ROOM"):
        monkeypatch.setattr(vicinity, name, 0 if name == "_ROOM" else 1)
    for seed in SEEDS:
        found, _, least = outcome(seed)
        assert (found and found[: INSTANCES + 1]) == (least and least[: INSTANCES + 1]), seed


def test_local_search_sees_a_breach_exactly_where_the_verifier_does():
    verdicts = set()
    for seed in range(4 * len(SEEDS)):
        ledger, app, _ = tiny.problem(seed, most_slots=4)
        if app.sequential or not any(app.slots(c) for c in app.placed_components):
            continue
        try:
            task = Task(Problem((app,), ledger, GeneralOptions(), math.inf), may_merge=False)
        except DeadEndError:
            continue
        frame = Frame(Draft(task, Links(task), len(app.devices) or 1))
        if not is_measurable(task, len(frame.slot)) or task.credit.any():
            continue
        domains = frame.domains & task.open[frame.part]
        choices = np.array([*itertools.product(*map(np.flatnonzero, domains))])[::3]
        if not len(choices):
            continue
        breaches = Breaches(frame, [path.sla for path in paths_of(task)]).of(choices.T)
        for nodes, is_broken in zip(choices, (breaches > 0).any(axis=0), strict=True):
            frame.draft.nodes = [nodes[own] for own in frame.variables]
            assert bool(verify(ledger, app, frame.draft.placement())) == is_broken, seed
            verdicts.add(is_broken)
    assert verdicts == {False, True}
