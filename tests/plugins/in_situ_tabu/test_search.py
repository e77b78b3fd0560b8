"""The search against exhaustive answers, on small and crowded random areas."""

import itertools
import math
import random

import numpy as np
import pytest

from shorthop import synthetic
from shorthop.bench import in_situ_tabu, output
from shorthop.bench.harness import Bench
from shorthop.bench.in_situ_tabu.exact import least_delay_ms
from shorthop.queries.broker import Broker
from shorthop.queries.stored import read_query
from shorthop.rules.query import delay_ms, verify_query
from shorthop_plugins.in_situ_tabu.pool import Pool
from shorthop_plugins.in_situ_tabu.schedule import Graph, Schedule
from tests.queries.town import STAGES, node, planned, query, service


def instance(seed, nodes, size="12M"):
    """A broker and a query, with uneven speeds, room, links and shards."""
    dice = random.Random(seed)
    cluster = [
        node(f"n{i}", 0, f"s{i}", dice.randint(1, 5), round(dice.uniform(0.5, 3), 2))
        for i in range(nodes)
    ]
    links = [
        (f"s{i}", f"s{dice.randrange(i)}", dice.randint(1, 20), f"{dice.randint(5, 200)}M")
        for i in range(1, nodes)
    ]
    stages = {stage: {"cpu": dice.choice([0.5, 1, 2])} for stage in STAGES}
    stages["process"]["maxInput"] = dice.choice(["4M", "6M", "12M"])
    snapshot, result = planned(
        *cluster,
        synthetic.network(*links),
        synthetic.device("kiosk", "s0"),
        *service(stages=stages, max_ms=600_000, options={"timeLimit": "5m"}),
        query(size=size, device="kiosk"),
    )
    broker = Broker(snapshot, result)
    return broker, broker.query(read_query(snapshot.queries[0]))


@pytest.mark.parametrize("seed", range(6))
def test_branch_and_bound_agrees_with_trying_everything(seed):
    broker, graph = instance(seed, 3, size="7M")
    everything = itertools.product(range(3), repeat=len(graph.tasks))
    valid = (nodes for nodes in everything if not verify_query(broker.ledger, graph, nodes))
    least_ms = min((delay_ms(broker.ledger.topology, graph, n) for n in valid), default=math.inf)
    assert least_delay_ms(broker.ledger, graph) == pytest.approx(least_ms)


@pytest.mark.parametrize("seed", [*range(40), 49, 61, 77])
def test_tabu_is_within_two_percent_of_the_optimum(seed):
    broker, graph = instance(seed, 3 + seed % 6)
    least_ms = least_delay_ms(broker.ledger, graph)
    found_ms = getattr(broker.admit(graph), "delay_ms", math.inf)
    assert least_ms - 1e-6 <= found_ms <= 1.02 * least_ms


@pytest.mark.parametrize("seed", range(5))
def test_a_move_is_evaluated_exactly(seed):
    broker, graph = instance(seed, 6)
    pool = Pool.within(broker.ledger, graph, 400)
    nodes = np.random.default_rng(seed).integers(len(pool), size=len(graph.tasks)).tolist()
    schedule = Schedule(Graph(pool), nodes)
    for task, target in itertools.product(range(len(nodes)), range(len(pool))):
        moved = pool.nodes[[*nodes[:task], target, *nodes[task + 1 :]]]
        predicted_ms = max(schedule.through_each_ms(task)[target], schedule.avoiding_ms(task))
        assert predicted_ms == pytest.approx(delay_ms(broker.ledger.topology, graph, moved))


def test_one_seed_gives_one_plan():
    plans = [broker.admit(graph).nodes for broker, graph in (instance(7, 12), instance(7, 12))]
    assert plans[0] == plans[1]


def test_the_quick_benchmark_ranks_the_methods_and_draws(tmp_path):
    report = in_situ_tabu.run(Bench(quick=True))
    delays = {row[0]: float(row[1].removesuffix(" s")) for row in report.tables[0].rows}
    assert delays["tabu"] < delays["greedy"] < delays["random"]
    output.save_plot(report, tmp_path / "plot.png")
    assert (tmp_path / "plot.png").stat().st_size > 10_000
