"""EdgeQueries on the cluster: Jobs, status, the service area, retries and restarts."""

import json

import pytest

from shorthop import synthetic
from tests.cluster.harness import BEHAVIOUR, ON_NODES, CommandError, is_true, node, wait_for
from tests.queries.town import STAGES, north, query, service


def located(name, metres=0, cpu=8, speed=1):
    annotations = {
        "shorthop.dev/location": ",".join(map(str, north(metres).values())),
        "shorthop.dev/speed": str(speed),
    }
    return node(name, "town", cpu=cpu, annotations=annotations)


def town(on_nodes=None, **behaviours):
    """The service, with a `max` that no loaded machine reaches. Pods behave by their stage."""
    only = {ON_NODES: on_nodes} if on_nodes else {}
    stages = {
        stage: {"pod": {"annotations": {BEHAVIOUR: behaviour, **only}}}
        for stage, behaviour in behaviours.items()
    }
    return service(stages=stages, max_ms=600_000, sla={"preferred": "5m"})


def wait_phase(kube, name, phase):
    def reached():
        status = kube.get("edgequery", name)["status"]
        assert status["phase"] == phase, status
        return status

    return wait_for(reached)


def wait_pods(kube, stage, count):
    """The stage's pods, once so many run."""

    def running():
        pods = kube.pods(f"shorthop.dev/component={stage}")
        assert [pod["status"]["phase"] for pod in pods] == ["Running"] * count
        return pods

    return wait_for(running)


def radius(kube):
    return kube.get("edgeapp", "town")["status"]["serviceArea"]["radiusMeters"]


def test_a_query_runs_stage_after_stage_where_it_was_planned(kube, operator):
    kube.add_nodes(located("fast", cpu=3, speed=2), located("slow", 100))
    kube.apply(query(size="12M"), *town(collect="run"))
    wait_pods(kube, "collect", 2)
    assert len(kube.list("jobs")) == 2
    kube.release()

    status = wait_phase(kube, "q", "Succeeded")
    assert is_true(kube.get("edgequery", "q"), "Complete")
    assert (status["predictedDelayMs"], status["qoe"]) == (10_200, 1)
    assert status["delayMs"] > 0
    pods = {pod["metadata"]["labels"]["job-name"]: pod["spec"] for pod in kube.pods()}
    assert {job: pod["nodeName"] for job, pod in pods.items()} == {
        task["job"]: task["node"] for task in status["tasks"]
    }
    _, collect, _, process, _ = status["tasks"]
    told = {entry["name"]: entry["value"] for entry in pods[process["job"]]["containers"][0]["env"]}
    assert (told["SHORTHOP_SHARD"], told["SHORTHOP_SHARDS"]) == ("1", "2")
    assert json.loads(told["SHORTHOP_QUERY_SPEC"]) == {"app": "town", "dataSize": "12M"}
    source = {field: collect[field] for field in ("component", "shard", "node", "job")}
    assert json.loads(told["SHORTHOP_INPUTS"]) == [source | {"bytes": 6_000_000}]

    ours = {"namespace": kube.namespace, "app": "town"}
    wait_for(lambda: operator.metric("shorthop_queries_total", outcome="succeeded", **ours) == 1)
    assert operator.metric("shorthop_query_delay_seconds_sum", **ours) == status["delayMs"] / 1000
    assert operator.metric("shorthop_query_qoe_sum", **ours) == 1
    kube.delete("edgeapp", "town")
    wait_for(lambda: operator.metric("shorthop_queries_total", **ours) is None)
    wait_for(lambda: operator.metric("shorthop_service_radius_meters", **ours) is None)


def test_a_burst_widens_the_area_and_keeps_apps_out_until_it_has_passed(kube, operator):
    kube.add_nodes(*(located(f"at-{metres}", metres, cpu=3) for metres in (0, 600, 900)))
    kube.apply(*town(collect="run"), query("a"), query("b"), query("c"), query("d"))
    assert wait_phase(kube, "d", "Rejected")["reason"] == "InsufficientResources"
    places = [{t["node"] for t in wait_phase(kube, name, "Running")["tasks"]} for name in "abc"]
    assert places == [{"at-0"}, {"at-600"}, {"at-900"}]
    wait_for(lambda: radius(kube) == 900)
    wait_for(
        lambda: operator.metric("shorthop_service_radius_meters", namespace=kube.namespace) == 900
    )

    wait_pods(kube, "collect", 3)
    kube.apply(synthetic.app("steady", synthetic.component("main")))
    kube.wait_condition("edgeapp", "steady", "Admitted", "False", "InsufficientResources")
    kube.release("shorthop.dev/query=c")
    wait_for(lambda: radius(kube) == 600)
    kube.wait_condition("edgeapp", "steady", "Admitted")
    kube.release("shorthop.dev/component=collect")
    wait_for(lambda: radius(kube) == 400)


def test_a_rejection_has_its_cause_and_leaves_nothing(kube, operator):
    kube.add_nodes(located("only"))
    far = {"center": north(900), "radius": "9m", "spatialResolution": 1, "temporalResolution": 1}
    bad = query("nobody", app="twon"), query("far", areaOfInterest=far), query("empty", size=0)
    kube.apply(*town(), *bad)
    statuses = [wait_phase(kube, name, "Rejected") for name in ("nobody", "far", "empty")]
    assert [s["reason"] for s in statuses] == ["MissingReference", "OutsideArea", "InvalidSpec"]
    assert not kube.list("jobs") and not any("tasks" in status for status in statuses)
    assert wait_for(lambda: radius(kube)) == 400
    assert wait_for(lambda: kube.events("far"))[0]["reason"] == "OutsideArea"
    with pytest.raises(CommandError, match="cannot be changed"):
        kube.apply(query("empty", size="1M"))
    with pytest.raises(CommandError, match="exactly one of"):
        kube.apply(query("both", areaOfInterest=far, dataSize="1M"))


def test_a_failed_task_is_retried_elsewhere_until_no_node_is_left(kube, operator):
    kube.add_nodes(located("bad", speed=2), located("good"))
    kube.apply(*town(process="fail", on_nodes="bad"), query())
    process = wait_phase(kube, "q", "Succeeded")["tasks"][1]
    assert (process["node"], process["failedOn"]) == ("good", ["bad"])

    kube.kubectl("cordon", "good")
    kube.apply(query("doomed"))
    status = wait_phase(kube, "doomed", "Failed")
    assert (status["reason"], status["qoe"]) == ("TaskFailed", 0)
    assert "`process` shard 0 failed on bad" in status["message"]


def test_the_tasks_of_a_lost_node_run_again_elsewhere(kube, operator):
    kube.add_nodes(located("lost", speed=2), located("spare"))
    kube.apply(*town(process="run", on_nodes="lost"), query())
    (stranded,) = wait_pods(kube, "process", 1)
    kube.delete("node", "lost")
    tasks = wait_phase(kube, "q", "Succeeded")["tasks"]
    assert [(task["node"], task.get("failedOn")) for task in tasks] == [
        ("spare", ["lost"]),
        ("spare", ["lost"]),
        ("spare", None),
    ]
    assert not kube.find("job", stranded["metadata"]["labels"]["job-name"])


def test_a_restart_neither_loses_nor_repeats_a_task_and_the_ttl_clears_up(kube, operator):
    kube.add_nodes(located("only"))
    kube.apply(*town(process="run", aggregate="run"), query())
    wait_pods(kube, "process", 1)
    before = {pod["metadata"]["uid"] for pod in kube.pods()}
    operator.stop()
    kube.release()
    kube.apply(query("meanwhile"))
    operator.restart("--query-ttl=1s")

    wait_pods(kube, "aggregate", 1)
    pods = kube.pods("shorthop.dev/query=q")
    assert sorted(p["metadata"]["labels"]["shorthop.dev/component"] for p in pods) == sorted(STAGES)
    assert before < {pod["metadata"]["uid"] for pod in pods}
    wait_phase(kube, "meanwhile", "Running")
    kube.release("shorthop.dev/query=q")
    wait_for(
        lambda: not kube.find("edgequery", "q") and not kube.list("jobs", "shorthop.dev/query=q")
    )
    wait_for(lambda: operator.metric("shorthop_queries_total", outcome="succeeded") == 1)


def test_a_task_whose_pod_is_deleted_is_retried_elsewhere(kube, operator):
    kube.add_nodes(located("first", speed=2), located("spare"))
    kube.apply(*town(process="run", on_nodes="first"), query())
    (pod,) = wait_pods(kube, "process", 1)
    kube.delete("pod", pod["metadata"]["name"])
    process = wait_phase(kube, "q", "Succeeded")["tasks"][1]
    assert (process["node"], process["failedOn"]) == ("spare", ["first"])


def test_deleting_a_running_query_gives_its_room_and_its_area_back(kube, operator):
    kube.add_nodes(located("far", 600, cpu=3))
    kube.apply(*town(collect="run"), query("gone"))
    wait_pods(kube, "collect", 1)
    wait_for(lambda: radius(kube) == 600)
    kube.delete("edgequery", "gone")
    wait_for(lambda: radius(kube) == 400 and not kube.list("jobs") and not kube.pods())
    kube.apply(query("next"))
    wait_phase(kube, "next", "Running")


def test_a_job_that_the_api_server_refuses_fails_its_query(kube, operator):
    kube.add_nodes(located("only"))
    misnamed = {"process": {"pod": {"container": {"name": "Not_A_Label"}}}}
    kube.apply(*service(stages=misnamed, max_ms=600_000), query())
    status = wait_phase(kube, "q", "Failed")
    assert status["reason"] == "ApplyFailed"
    assert "Not_A_Label" in status["message"]


def test_an_area_of_interest_and_a_device_reach_the_tasks_of_a_query_with_a_long_name(
    kube, operator
):
    kube.add_nodes(located("only"))
    name = ".".join(["0" * 19] * 12)
    area = {"center": north(0), "radius": "100m", "spatialResolution": 0.1, "temporalResolution": 1}
    kiosk = synthetic.device("kiosk", "town")
    kube.apply(*town(), kiosk, query(name, areaOfInterest=area, device="kiosk"))
    wait_phase(kube, name, "Succeeded")
    (pod,) = kube.pods("shorthop.dev/component=collect")
    told = {entry["name"]: entry["value"] for entry in pod["spec"]["containers"][0]["env"]}
    assert (told["SHORTHOP_QUERY"], told["SHORTHOP_INPUT_BYTES"]) == (name, "3141593")
    assert json.loads(told["SHORTHOP_QUERY_SPEC"])["device"] == "kiosk"
