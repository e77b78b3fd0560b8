"""A query's life from status to status, on a made-up clock."""

import pytest

from shorthop import synthetic
from shorthop.model.node import format_time
from shorthop.queries.broker import Broker
from shorthop.queries.progress import JobReport, advance
from shorthop.queries.stored import read_query
from tests.queries.town import node, planned, query, service

START = 1_800_000_000.0


class Life:
    """One query, made at START. Each step has only the stored status, as after a restart."""

    def __init__(self, *nodes, app=None, size="6M"):
        self.nodes = {entry["metadata"]["name"]: entry for entry in nodes}
        self.app = service() if app is None else app
        self.query = query(size=size)
        self.query["metadata"] |= {"uid": "one", "creationTimestamp": format_time(START)}
        self.jobs = {}

    def at(self, seconds):
        snapshot, result = planned(*self.nodes.values(), *self.app, self.query)
        self.broker = Broker(snapshot, result)
        step = advance(self.broker, read_query(snapshot.queries[0]), self.jobs, START + seconds)
        self.query["status"] = step.status.model_dump(mode="json", by_alias=True)
        self.status = step.status
        return step.status

    def finish(self, seconds, *tasks):
        for task in tasks:
            self.jobs[self.status.tasks[task].job] = JobReport(START + seconds, has_node=True)
        return self.at(seconds)

    def fail(self, seconds, task):
        self.jobs[self.status.tasks[task].job] = JobReport(failure="exit 1", has_node=True)
        return self.at(seconds)

    @property
    def phases(self):
        return " ".join(task.phase for task in self.status.tasks)

    @property
    def places(self):
        return [task.node for task in self.status.tasks]

    @property
    def free_cpu(self):
        return self.broker.ledger.free[:, 0].sum() / 1000


def two_nodes(**more):
    return Life(node("fast", speed=4), node("slow", speed=2), **more)


def test_a_task_starts_when_its_inputs_are_done_and_frees_its_room_at_its_end():
    life = Life(node("a"), size="12M")
    assert life.at(0).predicted_delay_ms == 17_400
    assert (life.phases, life.free_cpu) == ("Running Running Pending Pending Pending", 3)
    life.finish(3, 1)
    assert (life.phases, life.free_cpu) == ("Running Succeeded Pending Running Pending", 4)
    life.finish(15, 0, 3)
    assert life.phases == "Succeeded Succeeded Running Succeeded Pending"
    life.finish(18, 2)
    status = life.finish(20, 4)
    assert (status.phase, status.delay_ms, status.qoe, life.free_cpu) == ("Succeeded", 20e3, 0.5, 8)


def test_a_step_without_news_changes_nothing():
    life = two_nodes()
    assert life.at(0) == life.at(5)


def test_the_delay_ends_with_the_last_job_however_late_that_is_seen():
    life = two_nodes()
    life.at(0), life.finish(1, 0), life.finish(2, 1)
    life.jobs[life.status.tasks[2].job] = JobReport(START + 3)
    status = life.at(500)
    assert (status.phase, status.delay_ms, status.qoe) == ("Succeeded", 3000, 1)


def test_a_failed_task_gets_a_new_job_elsewhere():
    life = two_nodes()
    life.at(0)
    first = life.finish(1, 0).tasks[1]
    second = life.fail(2, 1).tasks[1]
    assert (first.node, second.node, second.failed_on) == ("fast", "slow", ["fast"])
    assert second.phase == "Running" and second.job != first.job
    assert life.status.predicted_delay_ms == 2000 + 6000 + 300
    assert life.free_cpu == 14
    assert (life.fail(3, 1).phase, life.status.reason) == ("Failed", "TaskFailed")
    assert life.free_cpu == 16


@pytest.mark.parametrize(("seconds", "phase"), [(23.6, "Running"), (23.8, "Failed")])
def test_a_task_is_retried_only_while_max_can_be_met(seconds, phase):
    life = two_nodes()
    life.at(0), life.finish(1, 0)
    assert life.fail(seconds, 1).phase == phase
    assert "`process` shard 0 failed on fast (exit 1)" in life.status.message


def test_a_retry_may_use_the_room_that_the_query_has_reserved():
    life = Life(node("fast", cpu=2, speed=4), node("slow", cpu=1, speed=2))
    life.at(0)
    assert life.places == ["fast", "fast", "slow"]
    assert life.fail(1, 0).phase == "Running"
    assert life.places == ["slow", "fast", "fast"]


def test_a_retry_leaves_running_tasks_alone():
    life = two_nodes(size="12M")
    sibling = life.at(0).tasks[1]
    assert life.fail(0.5, 0).tasks[1] == sibling
    assert life.places[0] == "slow"


def test_output_on_a_lost_node_is_made_again():
    life = two_nodes()
    life.at(0), life.finish(1, 0)
    life.nodes["fast"]["status"]["conditions"] = [{"type": "Ready", "status": "Unknown"}]
    assert life.at(2).reason == "NodeLost"
    assert (life.places, life.phases) == (["slow"] * 3, "Running Pending Pending")


def test_a_lost_node_whose_output_has_been_read_does_not_matter():
    stages = {"collect": {"on": "a"}, "process": {"on": "town"}, "aggregate": {"on": "town"}}
    app = [
        *service(stages=stages),
        synthetic.network(("town", "b", 1), ("a", "b", 1), sites=[{"name": "a"}]),
    ]
    life = Life(node("first", site="a"), node("second"), app=app)
    life.at(0)
    before = life.finish(3, 0)
    del life.nodes["first"]
    assert life.at(4) == before


def test_waiting_tasks_leave_a_cordoned_node_and_running_ones_stay():
    life = two_nodes()
    life.jobs[life.at(0).tasks[0].job] = JobReport(has_node=True)
    life.nodes["fast"]["spec"] = {"unschedulable": True}
    life.at(1)
    assert life.places == ["fast", "slow", "slow"]


def test_a_late_query_may_finish_until_twice_its_max():
    late, stuck = two_nodes(), two_nodes()
    late.at(0), late.finish(1, 0), late.finish(40, 1), stuck.at(0)
    assert (late.finish(50, 2).phase, late.status.qoe) == ("Succeeded", 0)
    assert stuck.at(59).phase == "Running"
    assert (stuck.at(60).phase, stuck.status.reason) == ("Failed", "LatencyExceeded")


@pytest.mark.parametrize(("has_node", "state"), [(True, "still ran"), (False, "never had a pod")])
def test_a_query_that_is_given_up_names_what_it_waited_for(has_node, state):
    life = two_nodes()
    job = life.at(0).tasks[0].job
    life.jobs[job] = JobReport(has_node=has_node)
    assert life.at(60).message.endswith(f"; Job {job} {state} on fast")


def test_a_query_waits_a_moment_for_its_service():
    found, lost = two_nodes(app=[]), two_nodes(app=[])
    assert (found.at(0).phase, lost.at(0).phase) == ("Pending", "Pending")
    found.app = service()
    assert (found.at(1).phase, lost.at(3).phase) == ("Running", "Rejected")


@pytest.mark.parametrize("seconds", [29, 100])
def test_time_spent_waiting_counts_towards_max(seconds):
    status = two_nodes().at(seconds)
    assert (status.phase, status.reason) == ("Rejected", "LatencyExceeded")


@pytest.mark.parametrize(
    ("app", "reason"),
    [([], "MissingReference"), (service(stages={"process": {"maxInput": "1M"}}), "Conflict")],
)
def test_a_query_fails_when_its_service_goes_or_changes_shape(app, reason):
    life = two_nodes()
    life.at(0)
    life.app = app
    assert (life.at(1).phase, life.status.reason) == ("Failed", reason)
