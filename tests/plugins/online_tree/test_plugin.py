"""Named cases: balance, the reference cost, the shapes that it takes, and `auto`."""

from dataclasses import replace
from itertools import pairwise

import pytest

from shorthop import synthetic as make
from shorthop.bench import online_tree as benchmark
from shorthop.bench.harness import Bench, plan_with
from shorthop.model.builder import snapshot_of
from shorthop.planning.calls import choose
from shorthop.plugin import Ledger, Problem, Reason, verify
from shorthop_plugins.online_tree import OnlineTree, OnlineTreeOptions
from tests.builders import nodes_of, plan
from tests.plugins.online_tree.cases import peak_after, place

LINKS = ("top", "mid", 5, "100M"), ("mid", "low", 2, "100M")
NODES = [make.node(site, site, cpu=10) for site in ("top", "mid", "low")]
LINE = [make.network(*LINKS, root="top"), *NODES]
every_algorithm = pytest.mark.parametrize("algorithm", OnlineTree.algorithms)


def chain(*parts, name="app", bandwidth="1M", flows=(), plugin="online-tree", options=None, **spec):
    parts = [make.component(part) if isinstance(part, str) else part for part in parts]
    between = [make.flow(a["name"], b["name"], bandwidth) for a, b in pairwise(parts)]
    options = {"timeLimit": "100s", **(options or {})}
    return make.app(name, *parts, flows=[*between, *flows], plugin=plugin, options=options, **spec)


def hosts(outcome):
    return [node for name in outcome.app.components for node in nodes_of(outcome, name)]


def test_light_flows_spread_a_chain_and_heavy_ones_keep_it_together():
    assert hosts(plan(*LINE, chain(*"abc"))["app"]) == ["top", "mid", "low"]
    assert len(set(hosts(plan(*LINE, chain(*"abc", bandwidth="60M"))["app"]))) == 1


@pytest.mark.parametrize(("algorithm", "peak"), [("greedy", 0.2), ("vineyard", 0.4)])
def test_greedy_lowers_the_peak_and_vineyard_the_sum(algorithm, peak):
    parts = make.component("a", 2, on="top"), make.component("b", 2)
    snapshot = snapshot_of([*LINE, chain(*parts, bandwidth="10M")])
    ledger, (app,) = Ledger(snapshot), snapshot.apps
    found = place(ledger, app, algorithm=algorithm)
    assert peak_after(ledger, app, found.placements[app.key]) == pytest.approx(peak)
    assert found.optimal == (algorithm == "greedy")


def test_only_refining_leaves_the_cycle_free_order():
    def placed(refine):
        star = make.network(("top", "mid", 1, "1G"), ("top", "low", 1, "1G"), root="top")
        return set(hosts(plan(star, *NODES, chain(*"abc", options={"refine": refine}))["app"]))

    assert len(placed(refine=False)) == 2
    assert len(placed(refine=True)) == 3


def test_a_component_may_be_listed_before_the_one_above_it():
    parts = make.component("a", on="low"), "b", make.component("c", on="top")
    outcome = plan(*LINE, chain(*parts, options={"refine": False}))["app"]
    assert hosts(outcome) == ["low", "mid", "top"]


def test_replicas_spread_over_the_nodes_of_one_site_without_a_network():
    nodes = [make.node(f"n{index}", "site") for index in range(5)]
    outcome = plan(*nodes, chain(make.component("a", replicas=3), "b", "c"))["app"]
    assert len(set(hosts(outcome))) == 5


def test_a_large_cluster_with_a_tight_sla_and_nested_junctions():
    sites = [f"s{index:03}" for index in range(127)]
    links = [(sites[(i - 1) // 2], sites[i], 1, "1G") for i in range(1, 127)]
    flows = [make.flow(f"c{(i - 1) // 2}", f"c{i}", "1M") for i in range(1, 15)]
    app = make.app(
        "app",
        *(make.component(f"c{i}") for i in range(15)),
        flows=[*flows, make.flow("devices", "c14", "1M")],
        role="camera",
        plugin="online-tree",
        options={"timeLimit": "100s"},
    )
    outcome = plan(
        make.network(*links, root="s000"),
        *(make.node(site, site, cpu=2) for site in sites),
        make.device("cam", "s100"),
        app,
        make.sla("fast", "app", ["devices", "c14", "c6", "c2", "c0"], 1),
    )["app"]
    assert outcome.slas[0].worst_ms == 1


@every_algorithm
def test_a_shared_component_stays_where_it_is(algorithm):
    store = make.component("store", 10, shared=True)
    first = chain(store, name="first", nodes={"matchLabels": {make.ZONE: "low"}})
    second = chain(store, "web", name="second", options={"algorithm": algorithm})
    assert nodes_of(plan(*LINE, first, second)["second"], "store") == ["low"]


@every_algorithm
def test_a_full_link_refuses(algorithm):
    ends = make.component("a", on="top"), make.component("b", on="low")
    outcome = plan(*LINE, chain(*ends, bandwidth="101M", options={"algorithm": algorithm}))["app"]
    assert outcome.reason == Reason.INSUFFICIENT_BANDWIDTH


@every_algorithm
def test_an_overcommitted_node_does_not_stop_the_rest(algorithm):
    app = chain(*"ab", options={"algorithm": algorithm})
    assert "mid" not in hosts(plan(*LINE, make.pod("hog", "mid", 30), app)["app"])


@every_algorithm
@pytest.mark.parametrize("replicas", [(0, 0), (0, 1)])
def test_a_workload_may_be_scaled_to_nothing(algorithm, replicas):
    workloads = [make.workload("Deployment", n, k) for n, k in zip("ab", replicas, strict=True)]
    parts = [make.component(n, workloadRef={"kind": "Deployment", "name": n}) for n in "ab"]
    snapshot = snapshot_of([*LINE, *workloads, chain(*parts)])
    ledger, (app,) = Ledger(snapshot), snapshot.apps
    assert not verify(ledger, app, place(ledger, app, algorithm=algorithm).placements[app.key])


@every_algorithm
def test_a_deadline_that_has_passed_refuses(algorithm):
    snapshot = snapshot_of([*LINE, chain(*"abc")])
    problem = Problem(snapshot.apps, Ledger(snapshot), OnlineTreeOptions(algorithm=algorithm), 0.0)
    (refusal,) = OnlineTree().plan(problem).refusals.values()
    assert "timeLimit" in refusal.message


def test_the_reference_cost_doubles_and_a_restart_changes_nothing():
    snapshot = snapshot_of(benchmark.workload(0, 6, 30))
    whole = plan_with(snapshot, "online-tree", timeLimit="100s").outcomes
    references = [outcome.record.memo["referenceCost"] for outcome in whole.values()]
    assert {later / earlier for earlier, later in pairwise(references)} == {1, 2}
    stored = {key: whole[key].record for key in list(whole)[:20]}
    resumed = plan_with(replace(snapshot, records=stored), "online-tree", timeLimit="100s").outcomes
    assert [o.record for o in resumed.values()] == [o.record for o in whole.values()]


def test_the_stored_reference_cost_is_used_until_apps_leave():
    def reference(objects, stored):
        snapshot = snapshot_of([*LINE, *objects, chain(make.component("a", "10m"))])
        memo = {"referenceCost": stored}
        return place(Ledger(snapshot), snapshot.apps[0], memo).memo["referenceCost"]

    busy = [make.pod("busy", "top", 5)]
    assert (reference(busy, 0.0), reference(busy, 0.064)) == (0.032, 0.064)
    assert reference([], 0.064) == 0.002


def test_a_cycle_of_flows_is_declined_by_name():
    outcome = plan(*LINE, chain(*"abc", flows=[make.flow("c", "a")]))["app"]
    assert outcome.reason == Reason.UNSUPPORTED
    assert "cycle through `a`, `b`, `c`" in outcome.message


@pytest.mark.parametrize(
    ("root", "parts", "bandwidth", "sla", "picked"),
    [
        (True, "ab", None, None, True),
        (True, "ab", None, {}, True),
        (True, "ab", None, {"preferred": "1ms"}, False),
        (True, "a", None, None, False),
        (True, ["a", make.component("b", shared=True)], None, None, False),
        (False, "ab", "1M", None, True),
        (False, "ab", None, None, False),
        (False, "ab", "1M", {}, False),
    ],
)
def test_what_auto_picks_it_for(root, parts, bandwidth, sla, picked):
    objects = [
        *(LINE if root else [make.network(*LINKS), *NODES]),
        chain(*parts, bandwidth=bandwidth),
    ]
    snapshot = snapshot_of(
        objects + ([] if sla is None else [make.sla("s", "app", "ab", 9, **sla)])
    )
    assert (choose(snapshot.apps[0], snapshot.topology) == "online-tree") == picked


def test_the_benchmark_runs():
    report = benchmark.run(Bench(quick=True))
    assert {row[4] for row in report.tables[0].rows} == {"10"}
