"""Admission and rejection of queries, as `shorthop plan` reports them."""

import json

import pytest

from shorthop import synthetic
from shorthop.cli.main import run
from shorthop.model.builder import snapshot_of
from shorthop.planning.registry import PluginError
from shorthop.queries import check_queries, plan_queries, reservations
from tests.queries.town import answer, answers, node, nodes_of, north, planned, query, service

INTEREST = {"center": north(0), "radius": "50m", "spatialResolution": 0.1, "temporalResolution": 1}
LIMITS = {"maxSpatialResolution": 0.1, "maxTemporalResolution": 1}


def test_the_example_is_planned_by_the_command(request, capsys):
    assert run(["plan", str(request.config.rootpath / "examples/in-situ-tabu"), "-o", "json"]) == 0
    plan = json.loads(capsys.readouterr().out)
    assert plan["apps"][0]["plugin"] == "in-situ-tabu"
    crowds, market = plan["queries"]
    keys = {"namespace", "name", "admitted", "reason", "message", "delayMs", "qoe", "tasks"}
    assert crowds.keys() == keys
    assert [task["shard"] for task in crowds["tasks"]] == [0, 1, 0, 1, 0]
    assert set(nodes_of(market)) == {"school-a"}


def test_first_come_first_served_and_a_rejection_holds_nothing():
    queries = query("z"), query("large", "12M"), query("a"), query("late")
    entries = answers(node("only", cpu=6), *service(), *queries)
    assert [(entry["name"], entry["admitted"]) for entry in entries] == [
        ("z", True),
        ("large", False),
        ("a", True),
        ("late", False),
    ]
    assert (entries[1]["reason"], entries[1]["tasks"]) == ("InsufficientResources", [])
    assert "no room for 2 of its 5 tasks" in entries[1]["message"]
    assert "`process` 1 CPU" in entries[1]["message"]


def test_pods_and_long_running_apps_leave_less_room():
    cluster = node("fast", cpu=4, speed=2), node("slow", site="other"), synthetic.network()
    steady = synthetic.app("steady", synthetic.component("main", cpu=2, on="town"))
    entry = answer(*cluster, synthetic.pod("old", "fast", 2), steady, *service(), query())
    assert set(nodes_of(entry)) == {"slow"}


def test_a_recorded_query_keeps_its_plan_and_its_room():
    tasks = [
        {"component": "collect", "shard": 0, "node": "only", "phase": "Succeeded", "job": "one"},
        {"component": "process", "shard": 0, "node": "only", "phase": "Running", "job": "two"},
        {"component": "aggregate", "shard": 0, "node": "only"},
    ]
    running = query("old") | {"status": {"phase": "Running", "tasks": tasks}}
    labels = {"shorthop.dev/query": "old", "shorthop.dev/instance": "two"}
    objects = [node("only", cpu=4), *service(), running]
    assert len(reservations(snapshot_of(objects))) == 2
    objects.append(synthetic.pod("two-x", "only", labels=labels))
    assert len(reservations(snapshot_of(objects))) == 1
    old, new = answers(*objects, query("new"))
    assert (old["admitted"], nodes_of(old), new["admitted"]) == (True, ["only"] * 3, False)


def test_a_service_with_a_long_running_component_answers_too():
    more = {"more": [synthetic.component("store")], "flows": [synthetic.flow("aggregate", "store")]}
    first, second = answers(node("only", cpu=6), *service(**more), query("a"), query("b"))
    assert (first["admitted"], second["admitted"]) == (True, False)


@pytest.mark.parametrize(
    ("more", "plugin", "places"),
    [([], "auto", 3), ([], "general", 1), ([synthetic.component("store")], "auto", 1)],
)
def test_the_algorithm_of_another_plugin_does_not_choose_the_baseline(more, plugin, places):
    cluster = [node(name, site=name) for name in "abc"]
    network = synthetic.network(("a", "b", 1), ("b", "c", 1))
    placement = {"plugin": plugin, "options": {"algorithm": "greedy"}}
    entry = answer(*cluster, network, *service(more=more, placement=placement), query())
    assert len(set(nodes_of(entry))) == places


def test_a_device_out_of_reach_is_named():
    kiosk = synthetic.device("kiosk", "island")
    entry = answer(node("a"), kiosk, *service(), query(device="kiosk"))
    assert entry["reason"] == "LatencyUnknown"
    assert "EdgeDevice `kiosk` is unknown from every node" in entry["message"]


def test_an_area_of_interest_may_touch_every_limit():
    interest = INTEREST | {"center": north(350)}
    assert answer(node("a"), *service(area=LIMITS), query(areaOfInterest=interest))["admitted"]


@pytest.mark.parametrize(
    ("spec", "reason", "words"),
    [
        ({"app": "twon"}, "MissingReference", "did you mean 'town'"),
        ({"device": "kiosk"}, "MissingReference", "EdgeDevice default/kiosk"),
        ({"areaOfInterest": INTEREST | {"center": north(360)}}, "OutsideArea", "reaches 410 m"),
        ({"areaOfInterest": INTEREST | {"spatialResolution": 1}}, "ResolutionTooHigh", "spatial"),
        ({"areaOfInterest": INTEREST | {"temporalResolution": 2}}, "ResolutionTooHigh", "temporal"),
        ({"size": "1E"}, "TooLarge", "over 500 tasks"),
    ],
)
def test_a_query_is_rejected_with_its_cause(spec, reason, words):
    entry = answer(node("a"), *service(area=LIMITS), query(**spec))
    assert (entry["admitted"], entry["reason"], entry["delayMs"]) == (False, reason, None)
    assert words in entry["message"]


@pytest.mark.parametrize(
    ("objects", "reason", "words"),
    [
        ([node("a"), *service(max_ms=16_000)], "LatencyExceeded", "16200 ms, over the 16000 ms"),
        ([synthetic.node("a"), *service()], "NoMatchingNode", "no node has a location"),
        ([synthetic.node("a"), node("b", cpu=1), *service()], "InsufficientResources", "1 of 2 n"),
        (service(), "NoMatchingNode", "no node has a location"),
        ([node("a", 900), *service(area={"maxRadius": "800m"})], "NoMatchingNode", "900 m away"),
        ([node("a", spec={"unschedulable": True}), *service()], "NoMatchingNode", "is cordoned"),
        ([node("a", cpu=2), node("b", site="b", cpu=2), *service()], "LatencyUnknown", "unknown"),
        ([node("a"), service()[0]], "MissingReference", "needs a LatencySLA"),
        ([node("a"), synthetic.app("town", synthetic.component("web"))], "Unsupported", "PerQuery"),
        ([*service(more=[synthetic.component("store")])], "NotAdmitted", "is not admitted"),
        (service(flows=[synthetic.flow("collect", "aggregate")]), "Unsupported", "one chain"),
        (service(flows=[synthetic.flow("aggregate", "collect")]), "Unsupported", "one chain"),
        ([*service(), synthetic.sla("part", "town", ["collect"], 5)], "Unsupported", "`part`"),
    ],
)
def test_a_service_that_cannot_answer_says_why(objects, reason, words):
    entry = answer(*objects, query())
    assert (entry["admitted"], entry["reason"]) == (False, reason)
    assert words in entry["message"]


@pytest.mark.parametrize(
    ("bad", "detail"),
    [
        (query(size="12 potatoes"), "spec.dataSize: '12 potatoes' is not a size"),
        (query(size=0), "spec.dataSize: must be above zero"),
        (query(areaOfInterest=INTEREST, dataSize="1M"), "exactly one of"),
        (query(areaOfInterest=INTEREST | {"radius": 50}), "spec.areaOfInterest.radius"),
        (query(devise="kiosk"), "did you mean 'device'"),
    ],
)
def test_an_unreadable_query_is_a_fault_and_the_rest_are_planned(bad, detail):
    snapshot, result = planned(node("a"), *service(), bad, query("good"))
    queries = plan_queries(snapshot, result)
    (fault,) = queries.faults.values()
    assert "EdgeQuery default/q" in str(fault) and detail in str(fault)
    assert check_queries(snapshot).keys() == queries.faults.keys()
    assert [outcome.key.name for outcome in queries.outcomes] == ["good"]


@pytest.mark.parametrize(
    ("nodes", "words"),
    [
        ([0, 0], "one node for each of 3 tasks"),
        ([0, 0, 99], "one node for each of 3 tasks"),
        ([0, 0, 0], "a-small lacks 1 CPU"),
        ([0, 0, 1], "outside the service area"),
        ([0, 0, 2], "is cordoned"),
        ([0, 3, 0], "over the 30000 ms"),
    ],
)
def test_a_plan_that_breaks_a_rule_is_never_admitted(nodes, words):
    cluster = [node("a-small", cpu=2), node("b-far", 900), node("d-slow", speed=0.1)]
    cluster.append(node("c-cordoned", spec={"unschedulable": True}))
    snapshot, result = planned(*cluster, *service(area={"maxRadius": "500m"}), query())
    (outcome,) = plan_queries(snapshot, result, lambda *_: nodes).outcomes
    assert (outcome.admitted, outcome.status.reason) == (False, "PluginFailed")
    assert words in outcome.status.message


def test_a_plugin_that_fails_rejects_only_that_query():
    def runner(plugin, seconds, call, *args):
        if args[1].key.name == "bad":
            raise PluginError(plugin, "crashed its process")
        return call(*args)

    snapshot, result = planned(node("a"), *service(), query("bad"), query("good"))
    outcomes = plan_queries(snapshot, result, runner).outcomes
    assert [outcome.status.reason for outcome in outcomes] == ["PluginFailed", "Placed"]
