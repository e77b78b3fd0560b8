"""Algorithms 1 and 2 step by step, and section 7's workload."""

import pytest

from shorthop.bench import pfp as benchmark
from shorthop.bench.harness import Bench
from tests.builders import plan
from tests.plugins.pfp.cases import line, task, where


@pytest.mark.parametrize(
    ("max_ms", "nodes"),
    [
        (12, "cloud cloud cloud"),
        (10, "metro cloud cloud"),
        (8, "metro metro cloud"),
        (6, "metro metro metro"),
        (4, "edge metro metro"),
        (1, "edge edge edge"),
    ],
)
def test_mupf_moves_the_most_upstream_file_and_of_equals_the_first(max_ms, nodes):
    assert where(plan(*line(), *task("u", "abc", max_ms, "mupf"))["u"]) == nodes


def test_ssdf_moves_an_unshared_file_all_the_way_before_the_next():
    assert where(plan(*line(), *task("u", "abc", 6, "ssdf"))["u"]) == "edge metro cloud"


@pytest.mark.parametrize(("algorithm", "nodes"), [("mupf", "metro cloud"), ("ssdf", "cloud metro")])
def test_only_ssdf_leaves_a_shared_file_where_it_is(algorithm, nodes):
    # The stricter device goes first although it is listed last, and keeps `a` in the cloud.
    outcomes = plan(*line(), *task("late", "ab", 6, algorithm), *task("early", "a", 4, algorithm))
    assert (where(outcomes["early"]), where(outcomes["late"])) == ("cloud", nodes)


def test_mupf_passes_a_full_node_where_ssdf_gives_up():
    assert where(plan(*line(metro_cpu=0), *task("u", "a", 2, "mupf"))["u"]) == "edge"
    first = task("first", "b", 2, "ssdf")
    outcomes = plan(*line(metro_cpu=1), *first, *task("u", "a", 3, "ssdf"))
    assert (where(outcomes["first"]), outcomes["u"].admitted) == ("metro", False)
    outcomes = plan(*line(metro_cpu=1), *task("first", "b", 2, "mupf"), *task("u", "a", 3, "mupf"))
    assert (where(outcomes["first"]), where(outcomes["u"])) == ("metro", "edge")


def test_ssdf_moves_another_file_once_the_next_node_is_full():
    outcome = plan(*line(edge_cpu=1), *task("u", "abc", 4, "ssdf"))["u"]
    assert where(outcome) == "edge metro metro"


@pytest.mark.parametrize("algorithm", ["best", "milp"])
def test_the_optimum_shares_a_copy_that_both_heuristics_miss(algorithm):
    outcomes = plan(*line(), *task("near", "a", 2, algorithm), *task("far", "a", 4, algorithm))
    assert [(where(o), o.optimal) for o in outcomes.values()] == [("metro", True)] * 2


@pytest.mark.parametrize("algorithm", ["best", "milp"])
def test_of_equal_copies_a_device_takes_the_one_on_less_bandwidth(algorithm):
    fixed = [*task("near", "a", 1, algorithm), *task("top", "a", 1, algorithm, sites=["cloud"])]
    assert where(plan(*line(), *fixed, *task("free", "a", 9, algorithm))["free"]) == "edge"


@pytest.mark.parametrize("seed", range(4))
def test_best_is_optimal_and_never_worse_than_a_heuristic_on_the_papers_workload(seed):
    snapshot = benchmark.workload(8, 4, seed)
    runs = {a: benchmark.measure(snapshot, a, 200) for a in ("best", "milp", "mupf", "ssdf")}
    scores = {name: (-run.admitted, run.objective) for name, run in runs.items()}
    assert scores["best"] == scores["milp"] <= min(scores["mupf"], scores["ssdf"])
    assert runs["best"].optimal


def test_the_quick_benchmark_fills_its_tables():
    report = benchmark.run(Bench(quick=True))
    assert [len(table.rows) for table in report.tables] == [3, 3]
