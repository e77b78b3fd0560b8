"""Named cases: what the paper leaves out, the shapes that it takes, and `auto`."""

import gc
from pathlib import Path

import pytest
import yaml

from shorthop import synthetic as make
from shorthop.api.reasons import Reason
from shorthop.model.builder import snapshot_of
from shorthop.planning.calls import choose
from shorthop.plugin import Ledger, Options, Problem, verify
from shorthop_plugins.pfp import Pfp
from tests.builders import nodes_of, plan
from tests.plugins.pfp.cases import ALGORITHMS, line, task, where
from tests.plugins.pfp.worlds import PORT, rule

every_algorithm = pytest.mark.parametrize("algorithm", ALGORITHMS)


def holding(node, image):
    node["status"]["images"] = [{"names": [image]}]
    return node


def test_a_copy_that_a_node_reports_is_free():
    world = line()
    assert where(plan(*world, *task("u", "ab", 9))["u"]) == "cloud cloud"
    holding(world[1], "docker.io/library/b:1")
    assert where(plan(*world, *task("u", "ab", 9))["u"]) == "cloud edge"


def test_a_copy_that_another_pod_uses_is_free():
    other = make.pod("other", "metro", image="a:1")
    assert where(plan(*line(), other, *task("u", "a", 9))["u"]) == "metro"


def test_a_copy_planned_for_an_earlier_app_is_free():
    first = task("first", "a", 1)
    first[1]["spec"]["priority"] = 1
    assert where(plan(*line(), *first, *task("u", "a", 9))["u"]) == "edge"


@every_algorithm
def test_a_mesh_is_read_as_its_least_latency_tree(algorithm):
    # `side` is the nearest site to the device, but not on its way to the root.
    links = ("edge", "metro", 2), ("metro", "cloud", 2), ("edge", "side", 1), ("side", "cloud", 9)
    nodes = (make.node(site, site) for site in ("edge", "side", "metro", "cloud"))
    world = [make.network(*links, root="cloud"), *nodes]
    assert where(plan(*world, *task("u", "a", 3, algorithm))["u"]) == "edge"
    assert where(plan(*world, *task("u", "a", 4, algorithm))["u"]) == "metro"


@every_algorithm
def test_a_direct_link_counts_although_the_tree_avoids_it(algorithm):
    links = ("edge", "metro", 1), ("metro", "cloud", 1), ("edge", "cloud", 5)
    world = [make.network(*links, root="cloud"), *line()[1:]]
    assert where(plan(*world, *task("u", "a", 9, algorithm))["u"]) == "metro"
    outcome = plan(*world, *task("u", "a", 10, algorithm))["u"]
    assert (where(outcome), outcome.slas[0].worst_ms) == ("cloud", 10)


@every_algorithm
def test_a_router_on_the_way_is_passed_over(algorithm):
    world = [obj for obj in line() if obj["metadata"]["name"] != "metro"]
    assert where(plan(*world, *task("u", "a", 3, algorithm))["u"]) == "edge"


@every_algorithm
def test_sequential_traffic_reserves_only_its_largest_flow(algorithm):
    app = task("u", "ab", 9, algorithm)
    assert where(plan(*line(uplink="1M"), *app)["u"]) == "cloud cloud"
    app[1]["spec"]["traffic"] = "Concurrent"
    assert sorted(where(plan(*line(uplink="1M"), *app)["u"]).split()) == ["cloud", "metro"]


@every_algorithm
def test_pods_with_one_host_port_keep_apart(algorithm):
    app = task("u", "a", 9, algorithm, sites=["edge"] * 2, pod={"container": PORT})
    assert where(plan(*line(), *app)["u"]) == "cloud metro"


@every_algorithm
def test_a_tainted_node_and_a_device_limit_are_kept(algorithm):
    taint = {"taints": [{"key": "busy", "effect": "NoSchedule"}]}
    world = [
        *line()[:2],
        make.node("metro", "metro", annotations={"max-devices": 1}),
        make.node("cloud", "cloud", spec=taint),
    ]
    assert "cloud" not in (
        nodes := where(plan(*world, *task("u", "a", 9, algorithm, ["edge"] * 2))["u"])
    )
    assert nodes.count("metro") <= 1


def test_affinity_to_another_pod_is_kept():
    other = make.pod("other", "metro", labels={"part": "cache"})
    app = task("u", "a", 9, pod=rule("podAffinity", "cache", make.ZONE))
    assert where(plan(*line(), other, *app)["u"]) == "metro"


@pytest.mark.parametrize("algorithm", ["best", "milp"])
def test_two_small_apps_are_admitted_before_one_large_one(algorithm):
    apps = task("big", "ab", 1, algorithm) + task("x", "a", 1, algorithm)
    outcomes = plan(*line(edge_cpu=2), *apps, *task("y", "b", 1, algorithm))
    assert [name for name, outcome in outcomes.items() if outcome.admitted] == ["x", "y"]


@every_algorithm
def test_a_refused_app_gives_back_what_its_first_devices_took(algorithm):
    crowd = task("crowd", "a", 1, algorithm, sites=["edge"] * 3)
    outcomes = plan(*line(edge_cpu=2), *crowd, *task("u", "ab", 1.5, algorithm))
    assert (outcomes["crowd"].admitted, where(outcomes["u"])) == (False, "edge edge")


@every_algorithm
def test_an_app_without_devices_is_admitted_without_pods(algorithm):
    outcome = plan(*line(), *task("u", "a", 9, algorithm, sites=()))["u"]
    assert (outcome.admitted, where(outcome)) == (True, "")


def test_a_chain_counts_the_hops_between_its_components():
    app = make.app(
        "u",
        make.component("a", scale="PerDevice"),
        make.component("b", scale="PerDevice", on="cloud"),
        flows=[make.flow("devices", "a"), make.flow("a", "b", "2G")],
        role="camera",
    )
    sla = make.sla("s", "u", ["devices", "a", "b"], 2)
    outcome = plan(*line(), make.device("d", "edge"), app, sla)["u"]
    assert (outcome.plugin, where(outcome), outcome.optimal) == ("pfp", "cloud cloud", True)


def test_of_a_large_site_only_a_shortlist_is_searched_and_no_proof_is_claimed():
    crowd = [make.node(f"cloud-{index:03}", "cloud", 2) for index in range(300)]
    holding(crowd[217], "a:1")
    outcome = plan(*line()[:3], *crowd, *task("u", "a", 9, sites=["edge"] * 2))["u"]
    assert (where(outcome), outcome.optimal) == ("cloud-217 cloud-217", False)


def test_a_shortlist_has_room_for_every_pod():
    crowd = [make.node(f"cloud-{index:03}", "cloud", 1) for index in range(100)]
    outcome = plan(line()[0], *crowd, *task("u", "ab", 9, "mupf", sites=["edge"] * 20))["u"]
    assert len(set(where(outcome).split())) == 40


@pytest.mark.parametrize("algorithm", ["best", "mupf", "ssdf"])
@pytest.mark.parametrize(("devices", "placed"), [(3, True), (100, False)])
def test_only_a_small_batch_is_placed_after_its_deadline(algorithm, devices, placed):
    snapshot = snapshot_of([*line(), *task("u", "a", 9, sites=["edge"] * devices, cpu=0.1)])
    (app,), ledger = snapshot.apps, Ledger(snapshot)
    answer = Pfp().plan(Problem((app,), ledger.copy(), Options(algorithm=algorithm), deadline=0))
    assert not answer.optimal
    assert gc.isenabled()
    if placed:
        assert not verify(ledger, app, answer.placements[app.key])
    else:
        assert answer.refusals[app.key].message.endswith("within the time limit")


SPREAD = {"maxSkew": 1, "topologyKey": make.ZONE, "whenUnsatisfiable": "DoNotSchedule"}


@pytest.mark.parametrize(
    ("pod", "cause"),
    [
        ({"topologySpreadConstraints": [SPREAD | {"labelSelector": {}}]}, "spread"),
        ({"labels": {"part": "a"}, **rule("podAffinity", "a", make.ZONE)}, "own pods"),
    ],
)
def test_rules_that_it_cannot_keep_are_declined_by_name(pod, cause):
    outcome = plan(*line(), *task("u", "a", 9, pod=pod))["u"]
    assert outcome.reason == Reason.UNSUPPORTED
    assert cause in outcome.message


def test_auto_picks_it_for_per_device_apps_below_a_root_without_a_preferred_latency():
    def picked(*objects):
        snapshot = snapshot_of(objects)
        return choose(snapshot.apps[0], snapshot.topology)

    assert picked(*line(), *task("u", "ab", 9)) == "pfp"
    assert picked(*line(), *task("u", "ab", 9, preferred="2ms")) == "general"
    assert picked(make.network(("edge", "cloud", 1)), *line()[1:], *task("u", "a", 9)) == "general"
    mixed = task("u", "ab", 9)
    mixed[1]["spec"]["components"][1]["scale"] = "Fixed"
    assert picked(*line(), *mixed) != "pfp"


def test_auto_turns_to_general_for_a_node_off_the_way():
    network = make.network(("edge", "cloud", 9), ("edge", "side", 1), root="cloud")
    app = task("u", "a", 2)
    app[1]["spec"]["placement"] = {"options": {"timeLimit": "200s"}}
    outcome = plan(network, make.node("cloud", "cloud"), make.node("side", "side"), *app)["u"]
    assert (outcome.plugin, where(outcome)) == ("general", "side")


def test_the_example_is_placed_as_its_comment_says():
    files = sorted((Path(__file__).parents[3] / "examples" / "pfp").glob("*.yaml"))
    (outcome,) = plan(*(o for file in files for o in yaml.safe_load_all(file.read_text()))).values()
    assert outcome.plugin == "pfp"
    assert nodes_of(outcome, "detect") == ["plant-a"] * 3
    assert nodes_of(outcome, "steer") == ["cloud-a"] * 3
