"""Named cases: the objectives in their order, refusals, repairs, sparing and large inputs."""

import time
from itertools import pairwise

import numpy as np
import pytest

from shorthop import synthetic as make
from shorthop.bench import general_sizes as sizes
from shorthop.model.builder import snapshot_of
from shorthop.plugin import UNPLACED, Ledger, Problem, Reason, Usage, verify
from shorthop_plugins.general import General, GeneralOptions
from tests.builders import nodes_of, plan
from tests.plugins.general.tiny import solve

PATIENT = {"timeLimit": "200s"}
LINE = make.network(("west", "middle", 4), ("middle", "east", 4))
NODES = [make.node(site, site, 2) for site in ("west", "middle", "east")]
CAMERAS = [make.device("cam-west", "west"), make.device("cam-east", "east")]


def chain(*components, bandwidth=None, plugin="general", **options):
    stops = ["devices", *(component["name"] for component in components)]
    flows = [make.flow(source, target, bandwidth) for source, target in pairwise(stops)]
    options = {**PATIENT, **options}
    return make.app("app", *components, flows=flows, role="camera", plugin=plugin, options=options)


def world(*objects):
    snapshot = snapshot_of(objects)
    return Ledger(snapshot), snapshot.apps[0]


def repaired(objects, current):
    """Both placements are by node name, with None for a gap."""
    ledger, app = world(*objects)
    index = {**ledger.topology.node_index, None: UNPLACED}
    result = solve(ledger, app, {c: [index[n] for n in column] for c, column in current.items()})
    assert result.optimal
    nodes = ledger.topology.nodes
    return {c: [nodes[n].name for n in column] for c, column in result.placements[app.key].items()}


@pytest.mark.parametrize(
    ("limits", "nodes"),
    [
        ({"max_ms": 20}, ["middle"]),
        ({"max_ms": 7}, ["east", "west"]),
        ({"max_ms": 20, "preferred": "8ms"}, ["middle"]),
        ({"max_ms": 20, "preferred": "7ms"}, ["east", "west"]),
    ],
)
def test_an_instance_is_added_only_for_max_or_preferred(limits, nodes):
    app = chain(make.component("detect", scale="OnDemand"))
    sla = make.sla("trip", "app", ["devices", "detect", "devices"], **limits)
    outcome = plan(LINE, *NODES, *CAMERAS, app, sla)["app"]
    assert nodes_of(outcome, "detect") == nodes and outcome.optimal


def test_pods_are_packed_in_the_one_way_that_fits():
    cpus = {"a": 0.8, "b": 0.8, "c": 0.7, "d": 0.6, "e": 0.6, "f": 0.5}
    app = chain(*(make.component(name, cpu) for name, cpu in cpus.items()))
    nodes = [make.node("large", "west", 2.3), make.node("small", "west", 1.7)]
    outcome = plan(*nodes, CAMERAS[0], app)["app"]
    assert [name for name in cpus if nodes_of(outcome, name) == ["small"]] == ["d", "e", "f"]


def test_a_narrow_link_makes_a_second_instance():
    network = make.network(("west", "middle", 4, "5M"), ("middle", "east", 4, "5M"))
    app = chain(make.component("detect", scale="OnDemand"), bandwidth="8M")
    assert nodes_of(plan(network, *NODES, *CAMERAS, app)["app"], "detect") == ["east", "west"]


@pytest.mark.parametrize("algorithm", General.algorithms)
@pytest.mark.parametrize(
    ("component", "bandwidth", "max_ms", "reason"),
    [
        (make.component("a", on="nowhere"), None, 20, Reason.NO_MATCHING_NODE),
        (make.component("a", 3), None, 20, Reason.INSUFFICIENT_RESOURCES),
        (make.component("a", maxDevices=1), None, 20, Reason.TOO_MANY_DEVICES),
        (make.component("a"), None, 3, Reason.LATENCY_EXCEEDED),
        (make.component("a"), "8M", 20, Reason.INSUFFICIENT_BANDWIDTH),
    ],
)
def test_a_refusal_names_its_cause(algorithm, component, bandwidth, max_ms, reason):
    network = make.network(("west", "middle", 4, "5M"), ("middle", "east", 4, "5M"))
    sla = make.sla("trip", "app", ["devices", "a"], max_ms)
    ledger, app = world(network, *NODES, *CAMERAS, chain(component, bandwidth=bandwidth), sla)
    assert solve(ledger, app, algorithm=algorithm).refusals[app.key].reason == reason


def test_a_deadline_that_has_passed_is_named_as_the_cause():
    ledger, app = world(LINE, *NODES, *CAMERAS, chain(make.component("a")))
    problem = Problem((app,), ledger, GeneralOptions(), time.monotonic() - 1)
    assert "timeLimit" in General().plan(problem).refusals[app.key].message


def test_a_repair_moves_one_pod_where_a_new_plan_would_move_all():
    app = chain(*(make.component(name, 0.5) for name in "abc"))
    objects = [LINE, *NODES, CAMERAS[0], app, make.sla("s", "app", ["devices", "a", "b", "c"], 9)]
    after = repaired(objects, {"a": ["east"], "b": ["middle"], "c": ["middle"]})
    assert after["a"] != ["east"] and after["b"] == after["c"] == ["middle"]


def test_a_new_device_joins_an_instance_and_nobody_moves():
    app = chain(make.component("detect", scale="OnDemand"))
    objects = [LINE, *NODES, *CAMERAS, app, make.sla("s", "app", ["devices", "detect"], 9)]
    assert repaired(objects, {"detect": ["east", None]}) == {"detect": ["east", "east"]}


@pytest.mark.parametrize(
    ("plugin", "cpu_in_use", "options", "node"),
    [
        ("auto", 6, {}, "middle"),
        ("auto", 0, {}, "west"),
        ("auto", 6, {"spare": False}, "west"),
        ("general", 6, {}, "west"),
    ],
)
def test_auto_spares_the_busy_site_only_when_room_is_scarce(plugin, cpu_in_use, options, node):
    sites = ("west", "middle")
    objects = [make.network((*sites, 4)), *(make.node(s, s, 8) for s in sites), CAMERAS[0]]
    objects += [make.pod(f"on-{site}", site, cpu_in_use) for site in sites]
    objects += [make.device(f"other-{n}", "west", role="other") for n in range(20)]
    objects += [make.sla("s", "app", ["devices", "a", "devices"], 10)]
    app = chain(make.component("a"), plugin=plugin, **options)
    assert nodes_of(plan(*objects, app)["app"], "a") == [node]


@pytest.mark.parametrize(("bandwidth", "node"), [("1M", "middle"), ("40M", "west")])
def test_heavy_traffic_is_not_sent_further_to_spare_a_site(bandwidth, node):
    sites = ("west", "middle")
    objects = [make.network((*sites, 4, "100M")), *(make.node(s, s, 8) for s in sites), CAMERAS[0]]
    objects += [make.pod(f"on-{site}", site, 6) for site in sites]
    objects += [make.device(f"other-{n}", "west", role="other") for n in range(20)]
    objects += [make.sla("s", "app", ["devices", "a", "devices"], 10)]
    app = chain(make.component("a"), bandwidth=bandwidth, spare=True)
    assert nodes_of(plan(*objects, app)["app"], "a") == [node]


@pytest.fixture(scope="module")
def grid():
    return sizes.grid(40, 0)


def test_a_large_cluster_gives_the_latency_of_a_search_of_all_its_nodes(grid):
    ledger, app = world(*grid, *sizes.cameras(6, 3, 0), *sizes.five_components())
    worst_ms = [
        max(r.worst_ms for r in Usage.of(ledger.topology, app, found.placements[app.key]).slas)
        for found in (solve(ledger, app), solve(ledger, app, algorithm="exact"))
    ]
    assert worst_ms[0] == pytest.approx(worst_ms[1])


def test_an_app_is_placed_beyond_its_vicinity_if_it_must(grid):
    """Each site holds one replica, and the nearest nodes lie at fewer sites than that."""
    term = {"labelSelector": {"matchLabels": {"part": "a"}}, "topologyKey": make.ZONE}
    apart = {"podAntiAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": [term]}}
    component = make.component("a", replicas=12, pod={"labels": {"part": "a"}, "affinity": apart})
    sla = make.sla("s", "app", ["devices", "a"], 100)
    outcome = plan(*grid, *sizes.cameras(1, 1, 0), chain(component), sla)["app"]
    assert len({node.rsplit("-", 1)[0] for node in nodes_of(outcome, "a")}) == 12


@pytest.mark.parametrize(("scale", "count"), [("OnDemand", 2000), ("PerDevice", 500)])
def test_many_devices(grid, scale, count):
    limit = {"maxDevices": 100} if scale == "OnDemand" else {}
    objects = [chain(make.component("a", "250m", scale=scale, **limit))]
    objects += [make.sla("s", "app", ["devices", "a"], 5), *sizes.cameras(count, 40, 0)]
    ledger, app = world(*grid, *objects)
    placement = solve(ledger, app).placements[app.key]
    assert not verify(ledger, app, placement)
    assert scale == "PerDevice" or len(np.unique(placement["a"])) <= 1.1 * count / 100


def test_many_components(grid):
    ledger, app = world(*grid, *sizes.cameras(6, 3, 0), *sizes.call_tree(200, 0))
    assert not verify(ledger, app, solve(ledger, app, algorithm="greedy").placements[app.key])
