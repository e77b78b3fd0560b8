"""Named cases: the paper's algorithms, `auto`, and each hard rule where it binds."""

import time

import numpy as np
import pytest

from shorthop import synthetic as make
from shorthop.bench import bmda as benchmark
from shorthop.bench.bmda_reference import most_admitted
from shorthop.bench.harness import Bench, plan_with
from shorthop.model.builder import snapshot_of
from shorthop.model.resources import EGRESS, INGRESS
from shorthop.planning.calls import choose
from shorthop.plugin import UNPLACED, Ledger, Options, Problem, Reason, verify
from shorthop_plugins.bmda import Bmda
from shorthop_plugins.bmda.admission import Admission
from shorthop_plugins.bmda.annealing import anneal
from shorthop_plugins.bmda.batch import Batch
from shorthop_plugins.bmda.rounding import round_fractions
from tests.builders import nodes_of, plan

every_algorithm = pytest.mark.parametrize("algorithm", Bmda.algorithms)


def module(name, **spec):
    return make.component(name, shared=True, **spec)


def request(name, *modules, on=None, algorithm="best", **spec):
    if on:
        term = {"key": "kubernetes.io/hostname", "operator": "In", "values": list(on)}
        spec["nodes"] = {"matchExpressions": [term]}
    parts = [module(part) if isinstance(part, str) else part for part in modules]
    options = {"algorithm": algorithm, "timeLimit": "60s"}
    return make.app(name, *parts, plugin="bmda", options=options, **spec)


def admitted(outcomes):
    return sorted(name for name, outcome in outcomes.items() if outcome.admitted)


def papers_example(algorithm="best"):
    needs = {"r1": ("m1", "m2"), "r2": ("m3",), "r3": ("m4", "m5")}
    apps = [request(name, *modules, algorithm=algorithm) for name, modules in needs.items()]
    return [make.node("d1", cpu=2), make.node("d2", cpu=1), *apps]


@every_algorithm
def test_the_papers_example_satisfies_two_requests(algorithm):
    outcomes = plan(*papers_example(algorithm))
    assert admitted(outcomes) in (["r1", "r2"], ["r2", "r3"])


def test_rounding_takes_the_papers_first_step():
    snapshot = snapshot_of(papers_example())
    batch = Batch(Ledger(snapshot), snapshot.apps)
    fractions = np.array([[1, 0], [0, 0], [0.7, 0.3], [0.3, 0.7], [0, 0]])
    hosts = batch.nowhere()
    assert round_fractions(batch, batch.requests, fractions, hosts, batch.free.copy())
    assert hosts.tolist() == [UNPLACED, UNPLACED, 0, UNPLACED, UNPLACED]


@pytest.mark.parametrize(("algorithm", "winner"), [("greedy", "light"), ("mda", "picky")])
def test_the_baselines_break_ties_differently(algorithm, winner):
    def talker(name, bandwidth):
        return module(name, cpu=2, pod={"annotations": {EGRESS: bandwidth}})

    outcomes = plan(
        make.node("a", cpu=2),
        make.node("b", cpu=2, annotations={"egress-bandwidth": "2M"}),
        request("long", "m1", "m2", on="a", algorithm=algorithm),
        request("picky", talker("m3", "5M"), on="a", algorithm=algorithm),
        request("light", talker("m4", "1M"), algorithm=algorithm),
    )
    assert nodes_of(outcomes[winner], "m4" if winner == "light" else "m3") == ["a"]
    assert not outcomes["long"].admitted


def test_a_shared_module_goes_where_most_apps_accept_it():
    apps = [request(name, "m", on=on) for name, on in (("one", "a"), ("two", "ab"), ("three", "b"))]
    outcomes = plan(make.node("a"), make.node("b"), *apps, request("four", "m", on="b"))
    assert admitted(outcomes) == ["four", "three", "two"]
    assert outcomes["two"].optimal
    assert "other apps share `m` on b" in outcomes["one"].message


@every_algorithm
def test_no_room_is_held_for_a_module_that_no_admitted_app_needs(algorithm):
    objects = [
        make.node("a", cpu=3),
        request("small", "m1"),
        request("large", "m2", "m3", "m4", "m5"),
    ]
    result = plan_with(snapshot_of(objects), "bmda", algorithm=algorithm, timeLimit="60s")
    assert result.ledger.free[0, 0] == 2000


@every_algorithm
@pytest.mark.parametrize("way", [INGRESS, EGRESS])
def test_node_bandwidth_binds(algorithm, way):
    node = make.node("a", annotations={way.split("/")[1]: "10M"})
    parts = [module(f"m{i}", pod={"annotations": {way: "4M"}}) for i in range(3)]
    apps = [request(part["name"], part, algorithm=algorithm) for part in parts]
    assert len(admitted(plan(node, *apps))) == 2


@every_algorithm
def test_a_module_that_an_admitted_app_has_is_free_and_stays(algorithm):
    outcomes = plan(
        make.node("a", cpu=1),
        make.node("b", cpu=1),
        request("first", "m", on="b", priority=1),
        request("joins", "m", "n", algorithm=algorithm),
        request("elsewhere", "m", on="a", algorithm=algorithm),
    )
    assert admitted(outcomes) == ["first", "joins"]
    assert nodes_of(outcomes["joins"], "m") == ["b"]


@every_algorithm
def test_a_running_pod_is_used_on_its_full_node(algorithm):
    pod = make.pod("db-0", "b", labels={"app": "db"}, schedulerName="shorthop")
    pod["metadata"]["ownerReferences"] = [
        {"apiVersion": "apps/v1", "kind": "StatefulSet", "name": "db", "controller": True}
    ]
    database = module("db", workloadRef={"kind": "StatefulSet", "name": "db"})
    nodes = make.node("a", cpu=1), make.node("b", cpu=1)
    app = request("shop", database, "web", algorithm=algorithm)
    outcome = plan(*nodes, make.workload("StatefulSet", "db"), pod, app)["shop"]
    assert (nodes_of(outcome, "db"), nodes_of(outcome, "web")) == (["b"], ["a"])


def test_an_sla_and_a_host_port_decide_among_many_nodes():
    sites = [f"s{index:02}" for index in range(30)]
    port = {"container": {"ports": [{"containerPort": 80, "hostPort": 80}]}}
    outcome = plan(
        make.network(*((sites[i], sites[i + 1], 1) for i in range(29))),
        *(make.node(site, site) for site in sites),
        make.device("cam", "s29"),
        request(
            "app",
            module("front", pod=port),
            module("back", pod=port, replicas=2),
            flows=[make.flow("devices", "front"), make.flow("front", "back")],
            role="camera",
        ),
        make.sla("fast", "app", ["devices", "front", "back", "front", "devices"], 4),
    )["app"]
    assert nodes_of(outcome, "front") + nodes_of(outcome, "back") in (
        ["s29", "s27", "s28"],
        ["s28", "s27", "s29"],
    )


def test_a_link_goes_to_two_light_apps_instead_of_one_heavy():
    def app(name, bandwidth):
        ends = module("source", on="x"), module("sink", on="y")
        return request(name, *ends, flows=[make.flow("source", "sink", bandwidth)])

    objects = make.network(("x", "y", 1, "10M")), make.node("a", "x"), make.node("b", "y")
    outcomes = plan(*objects, app("heavy", "9M"), app("one", "5M"), app("two", "5M"))
    assert admitted(outcomes) == ["one", "two"]
    assert outcomes["heavy"].reason == Reason.INSUFFICIENT_BANDWIDTH


@pytest.mark.parametrize("seed", range(5))
def test_annealing_keeps_to_the_model_and_repeats(seed):
    snapshot = snapshot_of(benchmark.workload(benchmark.SMALL, 25, seed))
    batch = Batch(Ledger(snapshot), snapshot.apps)
    hosts, again = (anneal(batch, batch.nowhere(), 2000, 7, time.monotonic() + 600) for _ in "12")
    assert hosts.tolist() == again.tolist()
    satisfied = sum(request.is_satisfied(hosts) for request in batch.requests)
    assert len(Admission.of(batch, hosts)) == satisfied > 0


@every_algorithm
def test_a_deadline_that_has_passed_still_gives_a_valid_plan(algorithm):
    snapshot = snapshot_of(benchmark.workload(benchmark.SMALL, 20, 0))
    ledger = Ledger(snapshot)
    found = Bmda().plan(Problem(snapshot.apps, ledger.copy(), Options(algorithm=algorithm), 0.0))
    assert not found.optimal
    for app in snapshot.apps:
        if app.key not in found.refusals:
            assert not verify(ledger, app, found.placements[app.key])
            ledger.admit(app, found.placements[app.key])


@every_algorithm
def test_a_cluster_without_nodes_refuses(algorithm):
    flows = [make.flow("m", "n")]
    app, sla = (
        request("app", "m", "n", algorithm=algorithm, flows=flows),
        make.sla("s", "app", "mn", 1),
    )
    assert plan(app, sla)["app"].reason == Reason.NO_MATCHING_NODE


@pytest.mark.parametrize(
    ("second", "sla", "picked"),
    [
        (module("b"), {}, True),
        (module("b"), {"preferred": "1ms"}, False),
        (make.component("b"), {}, False),
    ],
)
def test_auto_picks_it_for_shared_components_without_a_preference(second, sla, picked):
    app = make.app("app", make.component("a"), second, flows=[make.flow("a", "b")])
    snapshot = snapshot_of([make.node("n"), app, make.sla("s", "app", "ab", 5, **sla)])
    assert (choose(snapshot.apps[0], snapshot.topology) == "bmda") == picked


def test_other_scales_are_declined_by_name():
    part = make.component("edge", scale="PerDevice")
    app = request("app", part, role="camera", flows=[make.flow("devices", "edge")])
    outcome = plan(make.node("a"), app)["app"]
    assert outcome.reason == Reason.UNSUPPORTED
    assert "`edge` is PerDevice" in outcome.message


@pytest.mark.parametrize("share", [None, 0.5])
def test_the_benchmarks_two_exact_models_agree(share):
    snapshot = snapshot_of(benchmark.workload(benchmark.Size(10, 5, 3, share), 25, 0))
    result = plan_with(snapshot, "bmda", algorithm="exact", timeLimit="60s")
    assert most_admitted(snapshot, 60) == (len(admitted(result.outcomes)), True)


def test_the_benchmark_runs():
    report = benchmark.run(Bench(quick=True))
    assert [row[0] for row in report.tables[0].rows] == [
        "greedy",
        "mda",
        "lp-rounding",
        "best",
        "exact",
    ]
