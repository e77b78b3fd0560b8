"""Small random apps under every hard rule, against all the placements that `verify` passes."""

import random

import pytest

from shorthop import synthetic as make
from shorthop.model.builder import snapshot_of
from shorthop.plugin import Ledger, verify
from shorthop_plugins.online_tree import OnlineTree
from tests.plugins.online_tree.cases import peak_after, place, valid_placements

REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"


def random_case(seed):
    """A ring or a line of three sites, one of which has two nodes."""
    rng, sites = random.Random(seed), ["x", "y", "z"]
    links = [("x", "y", 2, "10M"), ("y", "z", 1, "8M"), ("x", "z", 4, "6M")][: rng.randint(2, 3)]
    objects = [make.network(*links, **rng.choice([{}, {"root": "x"}, {"root": "y"}]))]
    for index, site in enumerate([*sites, rng.choice(sites)]):
        limit = {"max-devices": rng.randint(1, 4)}
        objects.append(make.node(f"n{index}", site, rng.randint(1, 4), annotations=limit))
    objects += [make.device("cam-1", "z"), make.device("cam-2", latencies={"x": "1ms", "z": "2ms"})]
    term = [{"labelSelector": {"matchLabels": {"kind": "a"}}, "topologyKey": make.ZONE}]
    quirks = [
        *[{}] * 4,
        {"container": {"ports": [{"containerPort": 80, "hostPort": 80}]}},
        {"affinity": {"podAntiAffinity": {REQUIRED: term}}},
        {"affinity": {"podAffinity": {REQUIRED: term}}},
    ]
    doubled = rng.choice("abc--")
    parts = [
        make.component(
            name,
            rng.choice(["500m", 1, 2]),
            on=rng.choice([None, None, None, *sites]),
            pod={"labels": {"kind": rng.choice("ab")}, **rng.choice(quirks)},
            replicas=1 + (name == doubled),
        )
        for name in "abc"
    ]
    edges = [("devices", "a"), ("a", "b"), rng.choice([("b", "c"), ("c", "a")])]
    flows = [
        make.flow(*ends, f"{rng.randint(1, 5)}M", perDevice=rng.random() < 0.4) for ends in edges
    ]
    traffic = rng.choice(["Concurrent", "Concurrent", "Sequential"])
    objects.append(make.app("app", *parts, flows=flows, role="camera", traffic=traffic))
    if rng.random() < 0.6:
        objects.append(make.sla("sla", "app", ["devices", "a", "b"], rng.randint(2, 7)))
    snapshot = snapshot_of(objects)
    return Ledger(snapshot), snapshot.apps[0]


@pytest.mark.parametrize("seed", range(40))
def test_the_default_places_whatever_fits_and_no_algorithm_breaks_a_rule(seed):
    ledger, app = random_case(seed)
    peaks = [peak_after(ledger, app, placement) for placement in valid_placements(ledger, app)]
    variants = [{"algorithm": name} for name in OnlineTree.algorithms]
    for options in (*variants, {"refine": False}, {"objective": "Peak"}):
        plan = place(ledger, app, **options)
        placement = plan.placements.get(app.key)
        if options.get("algorithm", "exponential") == "exponential":
            assert bool(placement) == bool(peaks), options
        if placement:
            assert not verify(ledger, app, placement), options
            is_least = peak_after(ledger, app, placement) == pytest.approx(min(peaks))
            assert is_least or not plan.optimal, options
