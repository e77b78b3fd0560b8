from pathlib import Path

import pytest
import yaml

from shorthop import synthetic as make
from shorthop.api.reasons import Reason
from shorthop.bench import db_apl as benchmark
from shorthop.bench.harness import Bench
from shorthop.model.builder import snapshot_of
from shorthop.planning.calls import choose
from shorthop.plugin import Ledger, Options, Problem
from shorthop_plugins.db_apl import DbApl
from tests.builders import nodes_of, plan

PAPER_PATHS = (["devices", "apl"], ["db", "apl"])


def line(bandwidth=None, count=5):
    """Sites s0, s1, ... 2 ms apart, with a node each."""
    limit = [bandwidth] if bandwidth else []
    links = [(f"s{i}", f"s{i + 1}", 2, *limit) for i in range(count - 1)]
    return [make.network(*links), *(make.node(f"n{i}", f"s{i}") for i in range(count))]


def service(
    name="app", algorithm="threshold", db=None, apl=None, load=None, paths=PAPER_PATHS, **sla
):
    return [
        make.app(
            name,
            make.component("db", **(db or {})),
            make.component("apl", scale="OnDemand", **(apl or {})),
            flows=[make.flow("devices", "apl", load), make.flow("db", "apl")],
            role="camera",
            plugin="db-apl",
            options={"algorithm": algorithm, "timeLimit": "200s"},
        ),
        *(make.sla(f"{name}-{i}", name, path, 100, **sla) for i, path in enumerate(paths)),
    ]


ENDS = [make.device("left", "s0"), make.device("right", "s4")]


def worst_ms(outcome):
    return max(sla.worst_ms for sla in outcome.slas)


def test_servers_move_away_from_the_devices_to_meet_the_database_halfway():
    outcome = plan(*line(), *ENDS, *service())["app"]
    assert (nodes_of(outcome, "db"), nodes_of(outcome, "apl")) == (["n2"], ["n1", "n3"])
    assert (worst_ms(outcome), outcome.optimal) == (2, True)


def test_the_conventional_scheme_stays_beside_the_devices():
    outcome = plan(*line(), *ENDS, *service(algorithm="nearest"))["app"]
    assert (nodes_of(outcome, "apl"), worst_ms(outcome)) == (["n0", "n4"], 4)


def test_servers_that_the_worst_latency_does_not_need_are_left_out():
    near = [make.device(f"d{i}", f"s{i}") for i in (1, 2, 3)]
    outcome = plan(*line(), *ENDS, *near, *service())["app"]
    assert nodes_of(outcome, "apl") == ["n1", "n3"]


def test_the_node_selector_of_the_database_is_kept():
    outcome = plan(*line(), *ENDS, *service(db={"on": "s0"}))["app"]
    assert (nodes_of(outcome, "db"), nodes_of(outcome, "apl")) == (["n0"], ["n2"])


def test_narrow_links_keep_servers_beside_the_devices():
    outcome = plan(*line("1M"), *ENDS, *service(load="2M"))["app"]
    assert (nodes_of(outcome, "apl"), outcome.optimal) == (["n0", "n4"], True)


def test_narrow_links_get_a_plan_even_without_time_for_the_solver():
    snapshot = snapshot_of([*line("1M"), *ENDS, *service(load="2M")])
    (app,) = snapshot.apps
    answer = DbApl().plan(Problem((app,), Ledger(snapshot), Options(), deadline=0))
    assert (list(answer.placements[app.key]["apl"]), answer.optimal) == ([0, 4], False)


def test_a_baseline_refuses_where_it_would_overload_a_link():
    outcome = plan(*line("1M"), *ENDS, *service(algorithm="ilp", load="2M"))["app"]
    assert not outcome.admitted
    assert outcome.reason != Reason.PLUGIN_FAILED


@pytest.mark.parametrize("algorithm", ["ilp", "nearest"])
def test_a_baseline_declines_round_trips(algorithm):
    trip = [["devices", "apl", "db", "apl", "devices"]]
    outcome = plan(*line(), *ENDS, *service(algorithm=algorithm, paths=trip))["app"]
    assert outcome.reason == Reason.UNSUPPORTED
    assert "`threshold`" in outcome.message


def test_a_second_app_is_built_around_a_shared_database():
    first = service("a", db={"shared": True})
    first[0]["spec"]["devices"] = {"matchLabels": {"role": "gate"}}
    gate = make.device("gate", "s0", role="gate")
    outcomes = plan(*line(), *ENDS, gate, *first, *service("b", db={"shared": True}))
    assert nodes_of(outcomes["a"], "db") == nodes_of(outcomes["b"], "db") == ["n0"]
    assert worst_ms(outcomes["b"]) == 4


def test_many_replicas_gather_around_the_best_node_without_a_proof():
    outcome = plan(*line(count=12), *ENDS, *service(db={"replicas": 5, "cpu": 2}))["app"]
    assert len(set(nodes_of(outcome, "db"))) == 3
    assert (worst_ms(outcome), outcome.optimal) == (4, False)


def test_more_servers_than_fit_one_word_of_bits():
    devices = [make.device(f"d{i}", f"s{i}") for i in range(69)]
    outcome = plan(*line(count=69), *devices, *service())["app"]
    assert (worst_ms(outcome), nodes_of(outcome, "apl")) == (34, ["n17", "n51"])


def test_an_app_without_devices_gets_only_its_database():
    outcome = plan(*line(), *service())["app"]
    assert (len(nodes_of(outcome, "db")), nodes_of(outcome, "apl")) == (1, [])


@pytest.mark.parametrize("algorithm", ["threshold", "ilp", "nearest"])
def test_no_room_for_a_server_is_a_refusal(algorithm):
    outcome = plan(*line(), *ENDS, *service(algorithm=algorithm, apl={"cpu": 64}))["app"]
    assert outcome.reason == Reason.INSUFFICIENT_RESOURCES


@pytest.mark.parametrize(
    ("changes", "suits"),
    [
        ({}, True),
        ({"paths": [["apl", "devices"], ["apl", "db"]]}, True),
        ({"preferred": "5ms"}, False),
        ({"paths": PAPER_PATHS[:1]}, False),
        ({"paths": [["devices", "apl", "devices"], ["db", "apl"]]}, False),
    ],
)
def test_auto_picks_it_on_the_papers_shape_only(changes, suits):
    snapshot = snapshot_of([*line(), *ENDS, *service(**changes)])
    assert (choose(snapshot.apps[0], snapshot.topology) == "db-apl") == suits


def test_the_example_is_placed_as_its_comment_says():
    files = sorted((Path(__file__).parents[3] / "examples" / "db-apl").glob("*.yaml"))
    outcome = plan(*(obj for file in files for obj in yaml.safe_load_all(file.read_text())))[
        "watch"
    ]
    assert (outcome.plugin, worst_ms(outcome)) == ("db-apl", 3.5)
    assert nodes_of(outcome, "watchlist") == ["nagoya-a"]
    assert nodes_of(outcome, "match") == ["osaka-a", "tokyo-a"]


def test_the_quick_benchmark_fills_its_tables():
    report = benchmark.run(Bench(quick=True))
    assert [len(table.rows) for table in report.tables] == [3, 2, 4]
