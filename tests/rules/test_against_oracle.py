"""The verifier agrees with a naive reading of the rules, on random clusters and placements."""

from collections import Counter
from itertools import product
from random import Random

import pytest

from shorthop.rules import latency, worst_case
from tests.rules import worlds
from tests.rules.oracle import Oracle
from tests.rules.scene import Scene


def cases(seeds):
    for seed in seeds:
        random = Random(seed)
        world = worlds.world(random)
        yield random, world, Oracle(world), Scene(*worlds.manifests(world))


def spelled(placement):
    return {name: " ".join(nodes) for name, nodes in placement.items()}


def test_routes_whatever_the_order_of_asking():
    for random, world, oracle, scene in cases(range(150)):
        network = scene.topology.network
        pairs = list(product(world["sites"], repeat=2))
        for source, target in random.sample(pairs, len(pairs)):
            latency_ms, links = oracle.between_sites(source, target)
            ends = network.site_index[source], network.site_index[target]
            route = [network.links[link][:2] for link in network.route(*ends)]
            assert [tuple(network.sites[end].name for end in link) for link in route] == links
            assert network.latency_ms(*ends) == pytest.approx(latency_ms)


def test_latency_loads_device_counts_and_verdict():
    seen = Counter()
    for random, world, oracle, scene in cases(range(400)):
        admitted = []
        for name, app in zip(scene.apps, world["apps"], strict=True):
            placement = worlds.placement(random, world, app)
            given = spelled(placement)
            for result, sla in zip(scene.usage(name, **given).slas, app["slas"], strict=True):
                expected = oracle.latencies(app, placement, sla)
                assert result.latencies_ms.tolist() == pytest.approx(expected)
            assert scene.link_bps(name, **given) == pytest.approx(oracle.link_loads(app, placement))
            assert scene.devices(name, **given) == oracle.device_counts(app, placement)
            reasons = oracle.reasons(app, placement, admitted)
            assert scene.reasons(name, **given) == reasons
            seen.update(reasons or ["none"])
            scene.admit(name, **given)
            admitted.append((app, placement))
    assert len(seen) == 7 and min(seen.values()) >= 30, seen


@pytest.mark.parametrize("exact", [True, False])
def test_short_of_memory_latency_is_the_same_in_pieces_and_a_bound_is_never_below(
    monkeypatch, exact
):
    monkeypatch.setattr(latency if exact else worst_case, "MOST_CELLS", 1)
    above = 0
    for random, world, oracle, scene in cases(range(150)):
        app = world["apps"][0]
        placement = worlds.placement(random, world, app)
        found = scene.latencies("app0", **spelled(placement))
        expected = oracle.latencies(app, placement, app["slas"][0])
        assert all(ours >= true - 1e-5 for ours, true in zip(found, expected, strict=True))
        above += found != pytest.approx(expected, abs=1e-5)
    assert (above == 0) == exact
