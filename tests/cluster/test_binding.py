"""`workloadRef` components: the operator is the scheduler of their pods."""

from shorthop.synthetic import app, component, workload
from tests.cluster.harness import condition, node, storage_class, wait_for
from tests.cluster.scenes import message, nodes_behind, reasons, refer, three_sites, uids, viewer
from tests.cluster.strangers import PLUGIN, install


def with_claim(name, replicas=1):
    request = {"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": "1Gi"}}}
    claim = {"metadata": {"name": "data"}, "spec": request | {"storageClassName": "local"}}
    return workload("StatefulSet", name, replicas, spec={"volumeClaimTemplates": [claim]})


def planned_nodes(kube, name):
    instances = kube.get("edgeapp", name)["status"]["plan"]["instances"]
    return [instance["node"] for instance in instances]


def test_existing_workloads_are_bound_and_a_deleted_pod_is_bound_again(kube, operator):
    three_sites(kube, store_cpu=2)
    kube.apply(workload("Deployment", "detect", 2), workload("StatefulSet", "db", 2, cpu=3))
    wait_for(lambda: "FailedScheduling" in reasons(kube, "db-0"))
    waiting = condition(kube.get("pod", "db-0"), "PodScheduled")
    assert (waiting["status"], waiting["reason"]) == ("False", "Unschedulable")
    assert "no EdgeApp has a workloadRef to StatefulSet" in waiting["message"]
    bound = operator.metric("shorthop_bindings_total", outcome="bound")

    faces, *rest = viewer(detect=refer("detect"), max_ms=1)
    faces["spec"]["components"].append(refer("db", "StatefulSet"))
    kube.apply(faces, *rest)
    hosts = kube.wait_condition("edgeapp", "faces", "Ready")["status"]["hosts"]
    assert nodes_behind(kube, hosts["detect"]) == ["store-a", "store-a"]
    assert nodes_behind(kube, hosts["db"]) == ["cloud-a", "metro-a"]
    assert operator.metric("shorthop_bindings_total", outcome="bound") == bound + 4
    assert kube.get("deployment", "detect")["metadata"]["generation"] == 1

    before, home = uids(kube), kube.get("pod", "db-1")["spec"]["nodeName"]
    kube.delete("pod", "db-1", kube.pods("app=detect")[0]["metadata"]["name"])
    wait_for(lambda: len(uids(kube) - before) == 2 and len(kube.nodes_of()) == 4)
    assert kube.nodes_of("app=detect") == ["store-a", "store-a"]
    assert kube.get("pod", "db-1")["spec"]["nodeName"] == home


def test_a_claim_that_waits_for_its_consumer_is_provisioned_there_and_pins_the_pod(kube, operator):
    three_sites(kube)
    faces, limit, camera = viewer(detect=refer("detect", "StatefulSet", "db"))
    kube.apply(storage_class(), with_claim("db"), faces, limit, camera)
    kube.wait_condition("edgeapp", "faces", "Ready")
    claim = kube.get("persistentvolumeclaim", "data-db-0")
    assert claim["metadata"]["annotations"]["volume.kubernetes.io/selected-node"] == "store-a"
    assert claim["spec"]["volumeName"] and kube.nodes_of() == ["store-a"]
    running = uids(kube)

    camera["spec"]["site"] = "cloud"
    kube.apply(camera)
    broken = kube.wait_condition("edgeapp", "faces", "SLAMet", "False", "LatencyExceeded")
    assert "`detect` stays with its volume data-db-0" in message(broken, "SLAMet")
    assert uids(kube) == running


def test_a_workload_scales_and_rolls_out_on_its_planned_nodes(kube, operator):
    kube.add_nodes(node("a", cpu=3), node("b", cpu=3))
    kube.apply(workload("Deployment", "web", 2), app("shop", refer("web")))
    kube.wait_condition("edgeapp", "shop", "Ready")

    def planned():
        return sorted(planned_nodes(kube, "shop"))

    first = uids(kube)
    kube.kubectl("scale", "deployment", "web", "--replicas=4")
    wait_for(lambda: len(planned()) == 4 and kube.nodes_of() == planned())
    assert first <= uids(kube)
    before = planned()
    for version in (2, 3, 4):
        kube.kubectl("set", "image", "deployment/web", f"main=example:{version}")
        kube.kubectl("rollout", "status", "deployment/web", "--timeout=60s")
        wait_for(lambda: kube.nodes_of() == planned() == before)

    rolled = uids(kube)
    kube.kubectl("scale", "deployment", "web", "--replicas=1")
    wait_for(lambda: len(planned()) == 1 and kube.nodes_of() == planned())
    assert uids(kube) <= rolled

    kube.kubectl("scale", "deployment", "web", "--replicas=9")
    crowded = kube.wait_condition("edgeapp", "shop", "Ready", "False")
    wait_for(lambda: "room for 6 of the 9" in message(kube.get("edgeapp", "shop"), "Ready"))
    assert condition(crowded, "Admitted")["status"] == "True"
    assert kube.nodes_of() == planned()


def test_a_scale_down_that_ends_during_a_planning_round_keeps_its_pod(kube, operators, tmp_path):
    """That round's plan has a place for one pod, and the Deployment keeps the other."""
    gate = tmp_path / "gate"
    waits = f"""import pathlib, time
        (gate := pathlib.Path({str(gate)!r})).touch()
        while gate.exists(): time.sleep(0.01)
        return Plan(on("spare"))"""
    operator = operators.start(proxy=True, env=install(tmp_path, {"slow": PLUGIN.format(waits)}))
    kube.add_nodes(node("a", cpu=1), node("b", cpu=1), node("spare", cpu="500m"))
    kube.apply(workload("Deployment", "web", 2), app("shop", refer("web")))
    kube.wait_condition("edgeapp", "shop", "Ready")
    first, second = planned_nodes(kube, "shop")
    (kept,) = (pod["metadata"] for pod in kube.pods() if pod["spec"]["nodeName"] == second)
    kube.kubectl("annotate", "pod", kept["name"], "controller.kubernetes.io/pod-deletion-cost=1")

    operator.proxy.silence_watches(of="pods", new_ones_too=True)
    kube.kubectl("scale", "deployment", "web", "--replicas=1")
    wait_for(lambda: planned_nodes(kube, "shop") == [first] and uids(kube) == {kept["uid"]})
    small = component("main", cpu="100m")
    kube.create(app("other", small, plugin="slow", options={"timeLimit": "60s"}))
    wait_for(gate.exists)
    operator.proxy.heal()
    wait_for(lambda: "The watch of Pod works again" in operator.log.read_text())
    gate.unlink()

    kube.wait_condition("edgeapp", "other", "Ready")
    assert uids(kube, "app=web") == {kept["uid"]}
    assert planned_nodes(kube, "shop") == [second]


def test_a_workload_of_another_scheduler_is_refused_until_it_names_shorthop(kube, operator):
    three_sites(kube)
    theirs = workload("Deployment", "detect", schedulerName="default-scheduler")
    kube.apply(theirs, *viewer(detect=refer("detect"), max_ms=1))
    kube.wait_condition("edgeapp", "faces", "Admitted", "False", "WrongScheduler")

    kube.apply(workload("Deployment", "detect"))
    kube.wait_condition("edgeapp", "faces", "Ready")
    wait_for(lambda: kube.nodes_of() == ["store-a"])


def test_pods_are_still_bound_while_the_apps_spec_is_invalid(kube, operator):
    three_sites(kube)
    faces, *rest = viewer(detect=refer("detect"), max_ms=1)
    kube.apply(workload("Deployment", "detect"), faces, *rest)
    kube.wait_condition("edgeapp", "faces", "Ready")
    faces["spec"]["flows"][0]["to"] = "nothing"
    kube.apply(faces)
    kube.wait_condition("edgeapp", "faces", "Admitted", "False", "InvalidSpec")

    before = uids(kube)
    kube.delete("pod", "--all")
    wait_for(lambda: uids(kube) != before and kube.nodes_of() == ["store-a"])
