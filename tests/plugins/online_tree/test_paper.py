"""The paper's claims: Algorithm 1 is exact, and Algorithms 3 and 4 keep their bounds."""

import math
import random
from itertools import pairwise

import numpy as np
import pytest

from shorthop import synthetic as make
from shorthop.bench.online_tree import peak_load, random_tree
from shorthop.model.builder import snapshot_of
from shorthop.plugin import Ledger
from shorthop_plugins.online_tree.arrival import Arrival
from shorthop_plugins.online_tree.costs import Exponential, Peak, beta
from shorthop_plugins.online_tree.outline import Outline
from shorthop_plugins.online_tree.tree import TreePlacer
from tests.plugins.online_tree.cases import (
    after,
    is_cycle_free,
    peak_after,
    place,
    valid_placements,
)

REFERENCE = 0.1


def random_network(rng, size):
    links = [
        (f"s{parent}", f"s{child}", 1, f"{rng.randint(5, 20)}M")
        for child, parent in random_tree(rng, size).items()
    ]
    nodes = [
        make.node(f"s{i}", f"s{i}", rng.randint(4, 12), f"{rng.randint(4, 12)}Gi")
        for i in range(size)
    ]
    return [make.network(*links, root="s0"), *nodes]


def random_part(rng, name, sites=None, port=None):
    requests = {"cpu": f"{rng.randint(100, 2500)}m", "memory": f"{rng.randint(100, 2500)}Mi"}
    ports = [{"containerPort": number, "hostPort": number} for number in port or ()]
    pod = {"container": {"resources": {"requests": requests}, "ports": ports}}
    if sites:
        terms = [{"matchExpressions": [{"key": make.ZONE, "operator": "In", "values": sites}]}]
        required = {"requiredDuringSchedulingIgnoredDuringExecution": {"nodeSelectorTerms": terms}}
        pod["affinity"] = {"nodeAffinity": required}
    return make.component(name, pod=pod)


def both_ways(rng, edges):
    return [
        make.flow(*ends, f"{rng.randint(1, 6)}M") for a, b in edges for ends in ((a, b), (b, a))
    ]


def loads(ledger):
    capacity = np.append(ledger.capacity, ledger.topology.network.bandwidth_bps)
    return 1 - np.append(ledger.balance, ledger.link_free_bps) / capacity


def exponential_cost(before, now):
    return (1.5 ** (now / REFERENCE) - 1.5 ** (before / REFERENCE)).sum()


def peak_cost(before, now):
    return now[now > before].max()


@pytest.mark.parametrize("seed", range(30))
def test_algorithm_1_equals_brute_force_under_both_objectives(seed):
    rng = random.Random(seed)
    size, names = rng.randint(2, 4), "abcd"[: rng.randint(2, 4)]
    sites, clash = [f"s{i}" for i in range(size)], rng.randrange(6)
    parts = [
        random_part(
            rng,
            name,
            rng.choice([None, None, rng.sample(sites, 2)]),
            port=[80] if index in (clash, clash + 1) else None,
        )
        for index, name in enumerate(names)
    ]
    busy = [make.pod(f"busy-{site}", site, rng.randint(0, 3)) for site in sites]
    app = make.app("line", *parts, flows=both_ways(rng, pairwise(names)))
    snapshot = snapshot_of([*random_network(rng, size), *busy, app])
    ledger, (app,) = Ledger(snapshot), snapshot.apps
    ledger.link_free_bps *= [rng.uniform(0.5, 1) for _ in ledger.link_free_bps]
    arrival = Arrival(ledger, app)
    outline = Outline(arrival)
    outline.tops = ["a"]
    outline.children = {name: list(names[i + 1 : i + 2]) for i, name in enumerate(names)}
    candidates = [
        placement
        for placement in valid_placements(ledger, app)
        if is_cycle_free(ledger.topology, placement, pairwise(names))
    ]
    for cost, measure in ((Exponential(REFERENCE), exponential_cost), (Peak(), peak_cost)):
        found = TreePlacer(arrival, outline, cost, 1.0, math.inf).place()
        assert bool(found) == bool(candidates)
        if found:
            placement = {name: (node,) for name, node in found[0].items()}
            costs = [measure(loads(ledger), loads(after(ledger, app, p))) for p in candidates]
            assert costs[candidates.index(placement)] == pytest.approx(min(costs))
            assert found[1] == pytest.approx(peak_after(ledger, app, placement))


def offline_optimum(ledger, apps):
    """The least peak over all combinations of the apps' placements, cycle-free or not."""
    totals = loads(ledger)[None]
    for app in apps:
        added = [
            loads(after(ledger, app, p)) - loads(ledger) for p in valid_placements(ledger, app)
        ]
        totals = (totals[:, None] + added).reshape(-1, totals.shape[1])
    return totals.max(axis=1).min()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("junction", ["pinned", "free"])
def test_the_peak_is_within_4_beta_of_the_offline_optimum(seed, junction):
    """The root is tiny, so a placement that stays at the top would be far outside the bound."""
    rng = random.Random(seed)
    network = make.network(("s0", "s1", 1, "1G"), ("s1", "s2", 1, "1G"), root="s0")
    sizes = {"s0": 8, "s1": 2000, "s2": 1000}
    nodes = [make.node(s, s, cpu, f"{cpu}Gi", pods="10000") for s, cpu in sizes.items()]
    apps = [
        make.app(
            f"app-{index}",
            make.component("top", "1m", on="s0"),
            make.component("hub", "1m", on="s0")
            if junction == "pinned"
            else random_part(rng, "hub"),
            random_part(rng, "left"),
            random_part(rng, "right"),
            flows=both_ways(rng, [("top", "hub"), ("hub", "left"), ("hub", "right")]),
        )
        for index in range(3)
    ]
    snapshot = snapshot_of([network, *nodes, *apps])
    optimum = offline_optimum(Ledger(snapshot), snapshot.apps)
    bound = 4 * beta(3 * 3 + 4) * optimum
    for refine in (False, True):
        ledger, memo = Ledger(snapshot), {}
        for app in snapshot.apps:
            plan = place(ledger, app, memo, refine=refine)
            ledger.admit(app, plan.placements[app.key])
            memo = plan.memo
        assert optimum - 1e-9 <= peak_load(ledger) <= bound
        assert memo["referenceCost"] < 2 * optimum


def test_beta_is_the_papers():
    assert beta(149) == pytest.approx(math.log(2 * 149, 1.5))


@pytest.mark.parametrize("seed", range(10))
def test_algorithm_4_is_cycle_free_and_knows_its_own_peak(seed):
    rng = random.Random(seed)
    edges = [(f"c{rng.randrange(child)}", f"c{child}") for child in range(1, 9)]
    parts = [make.component(f"c{i}", "300m", on=None if i else "s0") for i in range(9)]
    snapshot = snapshot_of(
        [*random_network(rng, 7), make.app("tree", *parts, flows=both_ways(rng, edges))]
    )
    ledger, (app,) = Ledger(snapshot), snapshot.apps
    arrival = Arrival(ledger, app)
    nodes, peak = TreePlacer(arrival, Outline(arrival), Exponential(0.02), 10.0, math.inf).place()
    placement = {name: (node,) for name, node in nodes.items()}
    assert is_cycle_free(ledger.topology, placement, edges)
    assert peak == pytest.approx(peak_after(ledger, app, placement))
