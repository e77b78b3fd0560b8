"""Admission control, scale-out and the baselines."""

import pytest

from shorthop import synthetic
from tests.queries.town import STAGES, answer, answers, node, nodes_of, query, service

ALGORITHMS = pytest.mark.parametrize("algorithm", ["tabu", "greedy", "random"])


def outskirts():
    """Room for one query within the radius. Beyond it, the farther a node the faster it is."""
    beyond = (node(f"at-{m}", m, cpu=2, speed=m / 400) for m in (900, 500, 800, 600, 700))
    return [node("home", 400, cpu=3), *beyond]


@ALGORITHMS
def test_the_area_grows_nearest_node_first_and_only_as_far_as_needed(algorithm):
    app = service(options={"algorithm": algorithm})
    first, second, third = answers(*outskirts(), *app, query("a"), query("b"), query("c"))
    assert (set(nodes_of(first)), first["message"]) == ({"home"}, "")
    assert (set(nodes_of(second)), second["message"]) == (
        {"at-500", "at-600"},
        "the area grew to 600 m",
    )
    assert third["message"] == "the area grew to 700 m"


@pytest.mark.parametrize(
    "spec", [{"options": {"scaleOut": False}}, {"area": {"maxRadius": "599m"}}]
)
def test_the_area_keeps_its_limit(spec):
    entries = answers(*outskirts(), *service(**spec), query("a"), query("b"))
    assert [entry["reason"] for entry in entries] == ["Placed", "InsufficientResources"]


def test_the_area_grows_past_nodes_that_are_too_slow():
    slow = (node(f"slow-{m}", m, speed=0.1) for m in (0, 500, 600))
    entry = answer(*slow, node("fit", 700), node("fastest", 800, speed=9), *service(), query())
    assert set(nodes_of(entry)) == {"fit"}


@pytest.mark.parametrize(("max_ms", "admitted"), [(8200, True), (8199, False)])
def test_a_query_too_slow_for_any_area_is_told_its_least_delay(max_ms, admitted):
    app = service(max_ms=max_ms, sla={"overhead": "100ms"})
    entry = answer(node("near"), node("far", 900, speed=2), *app, query())
    assert entry["admitted"] == admitted
    assert admitted or "at least 8200 ms, over the 8199 ms of `answer`" in entry["message"]


def test_the_area_grows_when_only_transfers_are_too_slow():
    poor = [node(f"poor-{i}", 100 * i, f"poor-{i}", cpu=1) for i in range(15)]
    links = [(f"poor-{i}", "town", 1, "1M") for i in range(15)]
    roomy = node("roomy", 2000), node("faster", 2100, speed=2)
    entry = answer(*poor, *roomy, synthetic.network(*links), *service(max_ms=20_000), query())
    assert set(nodes_of(entry)) == {"roomy"}


def test_a_stage_may_overrun_its_share_if_the_query_is_in_time():
    stages = {"collect": {"on": "town"}, "process": {"cpu": 2}}
    cluster = node("slow", cpu=1, speed=0.2), node("fast", site="b", speed=4)
    entry = answer(*cluster, synthetic.network(), *service(stages=stages), query())
    assert entry["delayMs"] == pytest.approx(15_000 + 3000 + 300)


def test_greedy_takes_the_fastest_unused_nodes_and_tabu_spares_the_transfers():
    cluster = [node(f"n{speed}", site=f"n{speed}", speed=speed) for speed in (1, 2, 3, 4)]
    cluster.append(synthetic.network(*((f"n{i}", "hub", 1, "10M") for i in (1, 2, 3, 4))))
    greedy = answer(*cluster, *service(options={"algorithm": "greedy"}), query())
    tabu = answer(*cluster, *service(), query())
    assert (nodes_of(greedy), nodes_of(tabu)) == (["n3", "n4", "n2"], ["n4"] * 3)
    assert greedy["qoe"] < tabu["qoe"] == 1


def test_ties_in_qoe_are_broken_by_delay():
    entry = answer(*(node(f"n{speed}", speed=speed) for speed in (8, 9, 10)), *service(), query())
    assert entry["delayMs"] == pytest.approx(1620)


def test_random_follows_its_seed():
    def plan(seed):
        app = service(options={"algorithm": "random", "seed": seed})
        return nodes_of(answer(*(node(f"n{i}") for i in range(20)), *app, query()))

    assert plan(1) == plan(1) != plan(2)


def repelling():
    term = {"labelSelector": {"matchLabels": {"shorthop.dev/app": "town"}}}
    terms = [term | {"topologyKey": "kubernetes.io/hostname"}]
    return {
        "affinity": {"podAntiAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": terms}}
    }


@ALGORITHMS
@pytest.mark.parametrize(
    "pod", [{"container": {"ports": [{"containerPort": 80, "hostPort": 80}]}}, repelling()]
)
def test_tasks_that_exclude_each_other_get_a_node_each(algorithm, pod):
    app = service(stages={s: {"pod": pod} for s in STAGES}, options={"algorithm": algorithm})
    cluster = [node(f"n{speed}", speed=speed) for speed in (1, 2, 3, 4, 5)]
    first, second = answers(*cluster, *app, query("a"), query("b"))
    assert len(set(nodes_of(first))) == 3
    assert second["reason"] == "InsufficientResources"


def test_a_large_query_in_a_large_area():
    cluster = [node(f"n{i}", i, cpu=1, speed=1 + i / 100) for i in range(300)]
    stages = {"aggregate": {"timePerMB": "10ms"}}
    entry = answer(*cluster, *service(stages=stages), query(size="600M"))
    assert len(set(nodes_of(entry))) == len(entry["tasks"]) == 201


@ALGORITHMS
def test_tasks_keep_their_spread(algorithm):
    spread = {"maxSkew": 1, "topologyKey": "kubernetes.io/hostname"}
    spread["labelSelector"] = {"matchLabels": {"shorthop.dev/app": "town"}}
    stages = {stage: {"pod": {"topologySpreadConstraints": [spread]}} for stage in STAGES}
    app = service(stages=stages, options={"algorithm": algorithm})
    nodes = nodes_of(answer(*(node(f"n{s}", speed=s) for s in (1, 2, 3)), *app, query(size="12M")))
    assert sorted(map(nodes.count, set(nodes))) == [1, 2, 2]
