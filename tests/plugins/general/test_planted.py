"""Twelve components and six SLAs on 37 nearly full nodes, where a placement is known to exist."""

import functools
import math

import numpy as np
import pytest

from shorthop.bench.general_planted import SHAPES, planted
from shorthop.model.builder import snapshot_of
from shorthop.plugin import Ledger, Problem, verify
from shorthop_plugins.general import GeneralOptions, search
from shorthop_plugins.general.bandwidth import Bandwidth
from shorthop_plugins.general.draft import Draft
from shorthop_plugins.general.frame import Frame
from shorthop_plugins.general.links import Links
from shorthop_plugins.general.narrow import Narrower
from shorthop_plugins.general.paths import paths_of
from shorthop_plugins.general.score import NO_CAPS
from shorthop_plugins.general.task import Task
from tests.plugins.general.tiny import solve


@functools.cache
def world(shape, seed):
    objects, by_name = planted(seed, SHAPES[shape])
    snapshot = snapshot_of(objects)
    index = snapshot.topology.node_index
    placement = {name: np.array([index[n] for n in column]) for name, column in by_name.items()}
    return Ledger(snapshot), snapshot.apps[0], placement


@pytest.mark.parametrize(
    ("shape", "seed"),
    [
        ("No slack", 2),
        ("Polished, no slack, one slot", 1),
        ("Narrow links", 6),
        ("Narrow links, one or two slots", 0),
        ("Three OnDemand", 0),
    ],
)
def test_an_app_that_greedy_misses_is_admitted(shape, seed, monkeypatch):
    monkeypatch.setattr(search.Search, "_improve", lambda *args, **kwargs: None)
    ledger, app, _ = world(shape, seed)
    assert solve(ledger, app, algorithm="greedy").refusals
    plan = solve(ledger, app)
    assert not verify(ledger, app, plan.placements[app.key]) and plan.optimal


def test_a_seed_gives_one_plan(monkeypatch):
    monkeypatch.setattr(search, "_PATIENCE", 1)
    monkeypatch.setattr(search, "_TREE_ALONE", 0)
    ledger, app, _ = world("Narrow links, one or two slots", 0)
    first, second = (solve(ledger, app, seed=7).placements[app.key] for _ in range(2))
    assert all(np.array_equal(first[name], second[name]) for name in first)


@pytest.mark.parametrize("shape", SHAPES)
def test_propagation_never_rules_out_the_planted_placement(shape):
    for seed in range(2):
        ledger, app, placement = world(shape, seed)
        assert not verify(ledger, app, placement)
        task = Task(Problem((app,), ledger, GeneralOptions(), math.inf), may_merge=False)
        links, narrower = Links(task), Narrower(task, paths_of(task), None)
        frame, bandwidth = Frame(Draft(task, links, len(app.devices) or 1)), Bandwidth(links)
        columns = [
            placement[part.name][task.cohorts.members if part.follows else ...]
            for part in task.parts
        ]
        nodes = task.local(np.concatenate(columns))
        for variable in np.random.default_rng(seed).permutation(len(nodes)).tolist():
            bandwidth.enforce(frame)
            narrower.narrow(frame, NO_CAPS)
            assert frame.domains[np.arange(len(nodes)), nodes].all()
            assert frame.decide([variable], [int(nodes[variable])]) is None
