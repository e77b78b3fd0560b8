"""The SLA stays true: moves, failover and preemption."""

from shorthop.synthetic import app, component, device, flow, network, sla, workload
from tests.cluster.harness import BEHAVIOUR, KUBELET, ON_NODES, node, pod, stays, wait_for
from tests.cluster.scenes import (
    PORTS,
    env,
    message,
    nodes_behind,
    of,
    reasons,
    refer,
    three_sites,
    uids,
    viewer,
)


def slow_to_start_on(*nodes):
    """`detect`, whose pods on these nodes are not Ready until the test releases them."""
    annotations = {BEHAVIOUR: "unready", ON_NODES: ",".join(nodes)}
    return component("detect", pod=PORTS | {"annotations": annotations})


def roam(kube, site, name="faces"):
    kube.patch("edgedevice", f"{name}-cam", {"spec": {"site": site}})


def budget(labels, **spec):
    spec["selector"] = {"matchLabels": labels}
    metadata = {"name": "budget"}
    return {
        "apiVersion": "policy/v1",
        "kind": "PodDisruptionBudget",
        "metadata": metadata,
        "spec": spec,
    }


def test_a_move_makes_before_it_breaks_and_the_callers_keep_their_names(kube, operator):
    three_sites(kube)
    faces, limit, camera = viewer(detect=slow_to_start_on("cloud-a"))
    faces["spec"]["components"].append(component("web", on="metro"))
    faces["spec"]["flows"].append(flow("web", "detect"))
    kube.apply(faces, limit, camera)
    kube.wait_condition("edgeapp", "faces", "Ready")
    (caller,) = kube.pods(of("faces", "web"))
    host = env(caller)["SHORTHOP_DETECT_HOST"]
    (old,) = nodes_behind(kube, host)

    roam(kube, "cloud")
    kube.wait_condition("edgeapp", "faces", "Ready", "True", "Moving")
    wait_for(lambda: kube.nodes_of(of("faces", "detect")) == ["cloud-a", old])
    stays(lambda: nodes_behind(kube, host) == [old], 1)
    assert kube.get("edgedevice", "faces-cam")["status"]["node"] == old

    operator.kill()
    operator.start()
    kube.release(of("faces"))
    wait_for(lambda: kube.nodes_of(of("faces", "detect")) == ["cloud-a"])
    assert nodes_behind(kube, host) == ["cloud-a"]
    assert uids(kube, of("faces", "web")) == {caller["metadata"]["uid"]}
    kube.wait_condition("edgeapp", "faces", "SLAMet")
    wait_for(lambda: "Moved" in reasons(kube, "faces"))

    roam(kube, "store")
    waiting = kube.wait_condition("edgeapp", "faces", "SLAMet", "False", "LatencyExceeded")
    assert "cooldown" in message(waiting, "SLAMet")


def test_an_old_pod_that_is_still_starting_stays_until_the_move_ends(kube, operator):
    three_sites(kube)
    kube.kubectl("label", "nodes", "--all", f"{KUBELET}=none")
    kube.apply(*viewer(detect=slow_to_start_on("cloud-a")))
    (old,) = wait_for(lambda: kube.nodes_of(of("faces")))
    (starting,) = uids(kube)

    roam(kube, "cloud")
    wait_for(lambda: "cloud-a" in kube.nodes_of(of("faces")))
    kube.kubectl("label", "nodes", "--all", f"{KUBELET}-")
    kube.wait_condition("edgeapp", "faces", "Ready", "True", "Moving")
    assert starting in uids(kube) and kube.nodes_of(of("faces")) == ["cloud-a", old]

    kube.release(of("faces"))
    wait_for(lambda: kube.nodes_of(of("faces")) == ["cloud-a"])


def test_a_move_whose_cause_passes_is_called_off(kube, operator):
    three_sites(kube)
    kube.apply(*viewer(detect=slow_to_start_on("cloud-a")))
    kube.wait_condition("edgeapp", "faces", "Ready")
    running = uids(kube)
    roam(kube, "cloud")
    wait_for(lambda: kube.nodes_of() == ["cloud-a", "store-a"])
    roam(kube, "store")
    wait_for(lambda: uids(kube) == running)
    kube.wait_condition("edgeapp", "faces", "Ready", "True", "Ready")


def test_a_slower_link_moves_only_what_mends_the_sla_and_otherwise_nothing(kube, operator):
    kube.add_nodes(node("left-a", "left"), node("right-a", "right"))

    def links(left_ms, right_ms):
        return network(("shop", "left", left_ms), ("shop", "right", right_ms), ("left", "right", 1))

    faces, limit, camera = viewer(site="shop")
    faces["spec"]["components"].append(component("log"))
    stubborn = viewer("stubborn", site="shop", placement={"moves": "Never"})
    kube.apply(links(1, 8), faces, limit, camera, *stubborn)
    for name in ("faces", "stubborn"):
        kube.wait_condition("edgeapp", name, "Ready")
    running = uids(kube)

    kube.apply(links(7, 8))
    broken = kube.wait_condition("edgeapp", "faces", "SLAMet", "False", "LatencyExceeded")
    assert "takes 14 ms for faces-cam, over its 10 ms" in message(broken, "SLAMet")
    asked = operator.metric("shorthop_plans_total")
    kube.create(pod("bystander", nodeName="right-a"))
    stays(lambda: running <= uids(kube) and operator.metric("shorthop_plans_total") == asked, 1.5)

    detect = uids(kube, of("faces", "detect"))
    kube.apply(links(7, 2))
    wait_for(lambda: kube.nodes_of(of("faces", "detect")) == ["right-a"])
    assert running - uids(kube) == detect
    assert operator.metric("shorthop_moves_total", reason="LatencyExceeded") >= 1
    wait_for(lambda: "moves is Never" in message(kube.get("edgeapp", "stubborn"), "SLAMet"))


def test_moves_honour_disruption_budgets(kube, operator):
    three_sites(kube)
    kube.apply(
        *viewer(detect=component("detect", pod={"labels": {"guarded": "yes"}}), max_ms=1),
        *viewer("own", detect=refer("detect"), max_ms=1),
        workload("Deployment", "detect", 2),
    )
    for name in ("faces", "own"):
        kube.wait_condition("edgeapp", name, "Ready")
    kube.kubectl("label", "pods", "--all", "guarded=yes", "--overwrite")
    kube.apply(budget({"guarded": "yes"}, minAvailable=9))
    running = uids(kube)

    for name in ("faces", "own"):
        roam(kube, "cloud", name)
    for name in ("faces", "own"):
        wait_for(lambda n=name: "disruption budget" in message(kube.get("edgeapp", n), "Ready"))
    assert running <= uids(kube)

    kube.delete("poddisruptionbudget", "budget")
    wait_for(lambda: kube.nodes_of() == ["cloud-a"] * 3)
    kube.wait_condition("edgeapp", "own", "SLAMet")


def test_a_cordon_moves_nothing_and_a_drain_does(kube, operator):
    three_sites(kube)
    kube.apply(*viewer(), *viewer("own", detect=refer("detect")), workload("Deployment", "detect"))
    wait_for(lambda: kube.nodes_of() == ["store-a"] * 2)
    running = uids(kube)
    kube.kubectl("cordon", "store-a")
    stays(lambda: uids(kube) == running, 1)
    kube.kubectl("drain", "store-a")
    wait_for(lambda: kube.nodes_of() == ["metro-a"] * 2 and len(kube.pods()) == 2)


def test_a_lost_node_is_given_its_grace_then_replaced_and_its_return_doubles_nothing(
    kube, operators
):
    three_sites(kube)
    operator = operators.start()
    kube.apply(*viewer(), *viewer("own", detect=refer("detect")), workload("Deployment", "detect"))
    wait_for(lambda: kube.nodes_of() == ["store-a"] * 2)
    running = uids(kube)

    kube.lose_node("store-a")
    stays(lambda: uids(kube) == running, 20)

    operator.restart("--node-grace=2s")
    wait_for(lambda: [p["spec"].get("nodeName") for p in kube.list("pods")] == ["metro-a"] * 2)
    replaced = uids(kube)
    kube.restore_node("store-a")
    stays(lambda: uids(kube) == replaced, 2)
    for name in ("faces", "own"):
        kube.wait_condition("edgeapp", name, "Ready", "True", "Ready")


def test_room_that_a_foreign_pod_takes_is_planned_around(kube, operator):
    three_sites(kube, store_cpu=1)
    kube.apply(*viewer())
    kube.wait_condition("edgeapp", "faces", "Ready")
    kube.create(pod("intruder", cpu=1, nodeName="store-a"))
    kube.delete("pod", "-l", of("faces"))
    wait_for(
        lambda: kube.nodes_of(of("faces")) == ["metro-a"] and len(kube.list("deployments")) == 1
    )


def test_a_node_that_keeps_refusing_pods_is_planned_around_without_a_hot_loop(kube, operator):
    three_sites(kube)
    kube.patch("node", "store-a", {"metadata": {"labels": {KUBELET: "rejecting"}}})
    kube.apply(
        *viewer(),
        *viewer("own", detect=refer("detect")),
        workload("Deployment", "detect"),
        app("stuck", component("web", on="store")),
    )
    for name in ("faces", "own"):
        kube.wait_condition("edgeapp", name, "Ready", "True", "Ready")
    wait_for(lambda: "lately refused" in message(kube.get("edgeapp", "stuck"), "Ready"))
    wait_for(lambda: kube.nodes_of() == ["metro-a"] * 2 and len(kube.list("pods")) == 2)
    stays(lambda: len(kube.list("pods")) == 2, 1.5)


def test_only_so_many_apps_move_at_once(kube, operators):
    three_sites(kube)
    operators.start("--max-moves=1")
    slow = slow_to_start_on("cloud-a")
    apps = [app(name, slow, flows=[flow("devices", "detect")], role="camera") for name in "ab"]
    limits = [sla(name, name, ["devices", "detect"], 1) for name in "ab"]
    kube.apply(*apps, *limits, device("faces-cam", "store"))
    wait_for(lambda: kube.nodes_of() == ["store-a"] * 2)

    roam(kube, "cloud")
    wait_for(lambda: "under way" in message(kube.get("edgeapp", "b"), "SLAMet"))
    wait_for(lambda: kube.nodes_of() == ["cloud-a", "store-a", "store-a"])
    kube.release(of("a"))
    wait_for(lambda: kube.nodes_of(of("b")) == ["cloud-a", "store-a"])


def test_higher_priority_preempts_as_little_as_it_can_and_victims_return(kube, operator):
    kube.add_nodes(node("only", cpu=4))
    kube.apply(
        app("small", component("web", 1)),
        app("large", refer("web")),
        workload("Deployment", "web", 2),
        app("tiny", component("web", 1)),
    )
    wait_for(lambda: len(kube.nodes_of()) == 4)
    running, spared = uids(kube), uids(kube, "shorthop.dev/app")

    kube.apply(app("hopeless", component("web", 3), component("db", 3), priority=9))
    kube.wait_condition("edgeapp", "hopeless", "Admitted", "False", "InsufficientResources")
    assert uids(kube) == running

    kube.apply(app("urgent", component("web", 2), priority=5))
    kube.wait_condition("edgeapp", "urgent", "Ready")
    kube.wait_condition("edgeapp", "large", "Admitted", "False", "Preempted")
    assert spared <= uids(kube) and not kube.nodes_of("app=web")

    kube.delete("edgeapp", "urgent")
    kube.wait_condition("edgeapp", "large", "Ready")


def test_old_pods_leave_within_their_budget_and_none_is_made_again(kube, operator):
    kube.add_nodes(node("only", cpu=4))
    kube.apply(app("low", component("web", replicas=3, pod={"labels": {"guarded": "yes"}})))
    kube.wait_condition("edgeapp", "low", "Ready")
    kube.apply(budget({"guarded": "yes"}, minAvailable=2))
    wait_for(lambda: kube.get("poddisruptionbudget", "budget")["status"]["disruptionsAllowed"] == 1)

    kube.apply(app("urgent", component("web", 4), priority=1))
    wait_for(lambda: len(kube.pods(of("low"))) == 2)
    stays(lambda: len(kube.pods(of("low"))) == 2, 1.5)
    kube.delete("poddisruptionbudget", "budget")
    kube.wait_condition("edgeapp", "urgent", "Ready")
    made = [e for e in kube.list("events") if e["reason"] == "SuccessfulCreate"]
    assert sum(event["involvedObject"]["name"].startswith("low-") for event in made) == 3
