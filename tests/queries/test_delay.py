"""Task graphs, delay and QoE, against figures worked out from the paper's equations."""

import math

import pytest

from shorthop import synthetic
from shorthop.model.app import Sla
from shorthop.queries.broker import Broker
from shorthop.queries.stored import read_query
from shorthop.rules.query import qoe
from tests.queries.town import answer, node, north, planned, query, service


def tasks_of(*objects):
    snapshot, result = planned(*objects)
    return Broker(snapshot, result).query(read_query(snapshot.queries[0])).tasks


@pytest.mark.parametrize(
    ("size", "shards"),
    [("1", [1, 1, 1]), ("6M", [1, 1, 1]), ("6000001", [2, 2, 1]), ("20M", [4, 4, 1])],
)
def test_a_stage_is_split_by_its_max_input(size, shards):
    stages = [task.stage for task in tasks_of(*service(), query(size=size))]
    assert [stages.count(stage) for stage in range(3)] == shards


def test_rounding_does_not_add_a_shard():
    stages = {"collect": {"outputRatio": 1.1}, "process": {"maxInput": "3.3M"}}
    assert [task.stage for task in tasks_of(*service(stages=stages), query(size="3M"))] == [0, 1, 2]


def test_a_task_reads_only_the_overlap_with_each_earlier_shard():
    tasks = tasks_of(*service(stages={"process": {"maxInput": "4M"}}), query(size="12M"))
    assert [list(task.inputs) for task in tasks] == [
        [],
        [],
        [(0, 4e6)],
        [(0, 2e6), (1, 2e6)],
        [(1, 4e6)],
        [(2, 0.8e6), (3, 0.8e6), (4, 0.8e6)],
    ]


def test_an_area_of_interest_gives_the_size():
    interest = {"center": north(50), "radius": "100m", "spatialResolution": 0.01}
    interest |= {"temporalResolution": 2, "window": "5s"}
    tasks = tasks_of(*service(area={"sampleSize": 500}), query(areaOfInterest=interest))
    assert tasks[0].input_bytes == pytest.approx(math.pi * 100**2 * 0.01 * 2 * 5 * 500)


def test_delay_sums_processing_transfers_the_answer_and_overhead():
    stages = {"collect": {"on": "a"}, "process": {"on": "b"}, "aggregate": {"on": "c"}}
    stages["aggregate"]["processingTime"] = "100ms"
    entry = answer(
        node("a", site="a", speed=2),
        node("b", site="b", speed=4),
        node("c", site="c", speed=0.5),
        synthetic.network(("a", "hub", 2, "100M"), ("hub", "b", 3, "48M"), ("b", "c", 7, "8M")),
        synthetic.device("kiosk", "b", accessLatency="1ms"),
        *service(stages=stages, sla={"overhead": "40ms"}),
        query(device="kiosk"),
    )
    collect, process, aggregate = 3000 / 2, 12_000 / 4, 1300 / 0.5
    transfers = (5 + 1000) + (7 + 1200) + (7 + 1 + 600)
    assert entry["delayMs"] == pytest.approx(collect + process + aggregate + transfers + 40)


def test_delay_is_that_of_the_slowest_path():
    stages = {"process": {"on": "b", "cpu": 2}, "collect": {"on": "a"}, "aggregate": {"on": "a"}}
    entry = answer(
        node("a", site="a"),
        node("fast", site="b", cpu=2, speed=4),
        node("slow", site="b", cpu=2, speed=2),
        synthetic.network(("a", "b", 10)),
        *service(stages=stages),
        query(size="12M"),
    )
    assert entry["delayMs"] == pytest.approx(3000 + 10 + 6000 + 10 + 2400)


@pytest.mark.parametrize(
    ("delay_s", "utility"),
    [
        (9.99, 1),
        (10, 1 - 1 / (1 + math.exp(5))),
        (15, 1 - 1 / (1 + math.exp(2.5))),
        (20, 0.5),
        (25, 1 / (1 + math.exp(2.5))),
        (30, 1 / (1 + math.exp(5))),
        (30.01, 0),
    ],
)
def test_qoe_is_equation_7(delay_s, utility):
    assert qoe(Sla("answer", (), 30_000, 10_000), 1000 * delay_s) == pytest.approx(utility)


@pytest.mark.parametrize("preferred_ms", [None, 500])
def test_qoe_is_a_step_without_a_lower_preferred(preferred_ms):
    sla = Sla("answer", (), 500, preferred_ms)
    assert [qoe(sla, delay_ms) for delay_ms in (0, 500, 501)] == [1, 1, 0]
