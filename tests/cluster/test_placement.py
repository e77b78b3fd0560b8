"""From `kubectl apply` to pods on the right nodes, for `template` components."""

from itertools import pairwise

import pytest

from shorthop.synthetic import ZONE, app, component, device, flow, network, sla, workload
from tests.cluster.harness import condition, node, pod, stays, wait_for
from tests.cluster.scenes import (
    PORTS,
    behind,
    env,
    message,
    nodes_behind,
    of,
    reasons,
    three_sites,
    uids,
    viewer,
)


def test_one_apply_places_an_app_within_its_sla_once(kube, operator):
    three_sites(kube)
    asked = operator.metric("shorthop_plans_total") or 0
    kube.apply(*viewer())

    faces = kube.wait_condition("edgeapp", "faces", "Ready")
    assert kube.nodes_of(of("faces")) == ["store-a"]
    assert condition(faces, "SLAMet")["status"] == "True"
    assert operator.metric("shorthop_plans_total") == asked + 1
    assert kube.wait_condition("latencysla", "faces", "SLAMet")["status"]["worstLatencyMs"] == 0
    camera = kube.wait_condition("edgedevice", "faces-cam", "Ready")["status"]
    assert (camera["instance"], camera["node"], camera["latencyMs"]) == ("detect-0", "store-a", 0)
    assert nodes_behind(kube, camera["endpoint"]) == ["store-a"]
    assert operator.metric("shorthop_sla_limit_seconds", app="faces") == 0.01
    wait_for(lambda: "Placed" in reasons(kube, "faces"))
    assert kube.kubectl("get", "edgeapps").splitlines()[1].split()[:4] == [
        "faces",
        "True",
        "1/1",
        "True",
    ]


def test_an_impossible_app_holds_nothing_and_is_tried_again_when_room_appears(kube, operator):
    three_sites(kube, store_cpu=2)
    kube.create(pod("till", cpu="1500m", nodeName="store-a"))
    kube.apply(*viewer(max_ms=3))
    refused = kube.wait_condition("edgeapp", "faces", "Admitted", "False", "LatencyExceeded")
    assert message(refused, "Admitted") == (
        "faces-cam cannot meet `faces` (3 ms): the best is 4 ms on metro-a; "
        "store-a would give 0 ms but lacks 500m CPU"
    )

    kube.apply(app("small", component("web", cpu="250m", on="store")))
    kube.wait_condition("edgeapp", "small", "Ready")
    assert not kube.list("deployments", of("faces")) and not kube.list("services", of("faces"))

    kube.delete("pod", "till")
    kube.wait_condition("edgeapp", "faces", "Ready")
    assert kube.nodes_of(of("faces")) == ["store-a"]


def test_two_60m_flows_do_not_share_a_100m_link(kube, operator):
    three_sites(kube, bandwidth="100M")
    parts = component("source", on="store"), component("sink", on="metro")
    kube.apply(*(app(name, *parts, flows=[flow("source", "sink", "60M")]) for name in ("a", "b")))

    kube.wait_condition("edgeapp", "a", "Ready")
    second = kube.wait_condition("edgeapp", "b", "Admitted", "False", "InsufficientBandwidth")
    assert "40 Mbit/s free of 100 Mbit/s, and the app needs 60 Mbit/s" in message(
        second, "Admitted"
    )
    assert operator.metric("shorthop_link_reserved_ratio", source="store", target="metro") == 0.6

    kube.delete("edgeapp", "a")
    kube.wait_condition("edgeapp", "b", "Ready")


def test_an_arm64_component_passes_over_the_nearer_amd64_node(kube, operator):
    three_sites(kube)
    kube.add_nodes(node("metro-arm", "metro", labels={"kubernetes.io/arch": "arm64"}))
    arm = {"key": "kubernetes.io/arch", "operator": "In", "values": ["arm64"]}
    required = {"nodeSelectorTerms": [{"matchExpressions": [arm]}]}
    affinity = {"nodeAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": required}}
    kube.apply(*viewer(detect=component("detect", pod={"affinity": affinity})))

    kube.wait_condition("edgeapp", "faces", "Ready")
    assert kube.nodes_of(of("faces")) == ["metro-arm"]


def test_each_callers_service_selects_exactly_its_planned_callee(kube, operator):
    kube.add_nodes(node("east-a", "east"), node("west-a", "west"))
    pipeline = app(
        "line",
        component("agent", "100m", scale="PerDevice"),
        component("detect", scale="OnDemand", pod=PORTS),
        component("track", scale="OnDemand", pod=PORTS),
        component("store", "100m", replicas=2, pod=PORTS),
        flows=[flow(*ends) for ends in pairwise(["devices", "agent", "detect", "track", "store"])],
        role="camera",
    )
    cameras = [device(f"{site}-{n}", site) for site in ("east", "west") for n in (1, 2)]
    path = ["devices", "agent", "detect", "track"]
    kube.apply(network(("east", "west", 20)), pipeline, sla("near", "line", path, 5), *cameras)
    kube.wait_condition("edgeapp", "line", "Ready")

    for caller, callee in (("agent", "detect"), ("detect", "track")):
        for made in kube.pods(of("line", caller)):
            (target,) = behind(kube, env(made)[f"SHORTHOP_{callee.upper()}_HOST"])
            assert target["metadata"]["labels"]["shorthop.dev/component"] == callee
            assert target["spec"]["nodeName"] == made["spec"]["nodeName"]
    assert kube.nodes_of(of("line", "track")) == ["east-a", "west-a"]
    assert len(behind(kube, env(kube.pods(of("line", "track"))[0])["SHORTHOP_STORE_HOST"])) == 2
    status = kube.wait_condition("edgedevice", "west-2", "Ready")["status"]
    (own,) = behind(kube, status["endpoint"])
    assert (
        own["metadata"]["labels"]["shorthop.dev/instance"] == status["instance"] == "agent-west-2"
    )


def test_a_node_that_changes_site_is_planned_around(kube, operator):
    three_sites(kube)
    kube.apply(*viewer())
    kube.wait_condition("edgeapp", "faces", "Ready")
    kube.kubectl("label", "node", "store-a", f"{ZONE}=cloud", "--overwrite")
    wait_for(lambda: kube.nodes_of(of("faces")) == ["metro-a"])
    wait_for(lambda: kube.get("latencysla", "faces")["status"]["worstLatencyMs"] == 4)


def test_objects_may_arrive_in_any_order_and_go_again(kube, operator):
    faces, limit, camera = viewer(detect=component("detect", scale="OnDemand"), max_ms=5)
    kube.apply(limit, camera)
    kube.wait_condition("latencysla", "faces", "SLAMet", "False", "MissingReference")
    kube.apply(faces)
    three_sites(kube)
    wait_for(lambda: kube.nodes_of(of("faces")) == ["store-a"])

    kube.apply(device("far", "cloud", role="faces"))
    wait_for(lambda: kube.get("edgedevice", "far")["status"]["node"] == "cloud-a")
    kube.delete("edgedevice", "faces-cam")
    wait_for(lambda: kube.nodes_of(of("faces")) == ["cloud-a"])
    kube.delete("latencysla", "faces")
    kube.wait_condition("edgeapp", "faces", "SLAMet", "True", "NoSLA")
    assert operator.metric("shorthop_sla_latency_seconds", app="faces") is None


def test_edits_converge_and_bad_ones_leave_the_pods_alone(kube, operator):
    three_sites(kube)
    web, cache = component("web", on="store"), component("cache", on="store")
    kube.apply(app("shop", web, cache))
    kube.wait_condition("edgeapp", "shop", "Ready")
    running = uids(kube)

    for reason, cause, edited in [
        (
            "InvalidSpec",
            "did you mean 'cache'",
            app("shop", web, cache, flows=[flow("web", "cach")]),
        ),
        ("InvalidSpec", "unknown plugin 'genral'", app("shop", web, cache, plugin="genral")),
        (
            "InvalidSpec",
            "restartPolicy",
            app("shop", web, component("cache", pod={"restartPolicy": "Never"})),
        ),
        (
            "InsufficientResources",
            "previous version keeps running",
            app("shop", web, component("cache", 64)),
        ),
    ]:
        kube.apply(edited)
        refused = kube.wait_condition("edgeapp", "shop", "Admitted", "False", reason)
        assert cause in message(refused, "Admitted")
    kube.apply(app("greedy", component("web", 3, on="store")))
    kube.wait_condition("edgeapp", "greedy", "Admitted", "False", "InsufficientResources")
    kube.delete("edgeapp", "greedy")
    assert uids(kube) == running

    kube.apply(app("shop", component("web", 3, on="store", pod={"image": "web:2"})))
    kube.wait_condition("edgeapp", "shop", "Ready")
    wait_for(lambda: [p["spec"]["containers"][0]["image"] for p in kube.pods()] == ["web:2"])
    wait_for(lambda: len(kube.list("services")) == len(kube.list("deployments")) == 1)


def test_an_object_that_is_not_ours_is_neither_adopted_nor_overwritten(kube, operator):
    three_sites(kube)
    kube.apply(*viewer())
    name = kube.wait_condition("edgeapp", "faces", "Ready")["status"]["hosts"]["detect"].split(".")[
        0
    ]
    kube.delete("edgeapp", "faces")
    wait_for(lambda: not kube.list("services") and not kube.list("deployments"))
    theirs = {"kind": "Service", "metadata": {"name": name}, "spec": {"ports": [{"port": 1}]}}
    kube.create(theirs)
    version = kube.get("service", name)["metadata"]["resourceVersion"]

    kube.apply(*viewer())
    kube.wait_condition("edgeapp", "faces", "Admitted", "False", "Conflict")
    assert kube.get("service", name)["metadata"]["resourceVersion"] == version
    assert not kube.list("deployments")

    kube.delete("service", name)
    kube.wait_condition("edgeapp", "faces", "Ready")


def test_hand_edits_of_our_objects_are_undone(kube, operator):
    three_sites(kube)
    kube.apply(*viewer())
    host = kube.wait_condition("edgeapp", "faces", "Ready")["status"]["hosts"]["detect"]
    (name,) = (each["metadata"]["name"] for each in kube.list("deployments"))
    kube.kubectl("scale", "deployment", name, "--replicas=3")
    kube.delete("service", host.split(".")[0])
    wait_for(lambda: kube.get("deployment", name)["spec"]["replicas"] == 1)
    wait_for(lambda: nodes_behind(kube, host) == ["store-a"])


def test_a_shared_component_runs_once_and_lives_until_its_last_app_is_gone(kube, operator):
    three_sites(kube)
    model = component("model", shared=True)
    kube.apply(
        *(app(n, component("web", "100m"), model, flows=[flow("web", "model")]) for n in "ab")
    )
    for name in "ab":
        kube.wait_condition("edgeapp", name, "Ready")
    shared = "shorthop.dev/component=model"
    (only,) = uids(kube, shared)
    assert (
        len({env(p)["SHORTHOP_MODEL_HOST"] for p in kube.pods("shorthop.dev/component=web")}) == 1
    )

    kube.delete("edgeapp", "a")
    wait_for(lambda: not kube.pods(of("a")))
    assert uids(kube, shared) == {only}
    kube.delete("edgeapp", "b")
    wait_for(lambda: not kube.pods() and not kube.list("services"))


def test_tenants_stay_apart(kube, operator):
    three_sites(kube)
    other = kube.another_namespace()
    model = component("model", shared=True)
    other.apply(
        app("theirs", model),
        device("their-cam", "cloud", role="faces"),
        workload("Deployment", "db"),
    )
    reference = component("db", workloadRef={"kind": "Deployment", "name": "db"})
    kube.apply(*viewer(max_ms=1), app("ours", model), app("reach", reference))

    kube.wait_condition("edgeapp", "faces", "SLAMet")
    other.wait_condition("edgedevice", "their-cam", "Ready", "False", "Unused")
    kube.wait_condition("edgeapp", "reach", "Admitted", "False", "MissingReference")
    for tenant in (kube, other):
        wait_for(lambda tenant=tenant: len(tenant.nodes_of("shorthop.dev/component=model")) == 1)


def test_a_restart_changes_nothing_and_an_idle_operator_writes_nothing(kube, operators):
    three_sites(kube)
    operator = operators.start(proxy=True)
    reference = component("db", workloadRef={"kind": "StatefulSet", "name": "db"})
    kube.apply(
        *viewer(detect=component("detect", scale="OnDemand", pod=PORTS)),
        *viewer("waits", max_ms=1, detect=component("detect", on="cloud")),
        app("data", reference),
        workload("StatefulSet", "db"),
    )
    for name in ("faces", "data"):
        kube.wait_condition("edgeapp", name, "Ready")
    kube.wait_condition("edgedevice", "waits-cam", "Ready", "False", "NotAdmitted")
    wait_for(lambda: "Ready" in reasons(kube, "faces") & reasons(kube, "data"))
    wait_for(lambda: "Scheduled" in reasons(kube, "db-0"))
    running = uids(kube)

    operator.kill()
    writes = operator.proxy.writes()
    operator.start()
    wait_for(lambda: operator.metric("shorthop_apps", state="admitted") == 2)
    rounds = operator.metric("shorthop_planning_rounds_total")
    beat = {"type": "Ready", "status": "True", "lastHeartbeatTime": "2030-01-01T00:00:00Z"}
    kube.patch("node", "metro-a/status", {"status": {"conditions": [beat]}})
    kube.patch("pod", "db-0/status", {"status": {"message": "still here"}})
    stays(lambda: operator.proxy.writes() == writes, 2)
    assert operator.metric("shorthop_planning_rounds_total") == rounds
    assert uids(kube) == running


@pytest.mark.parametrize("stopped", [False, True], ids=["operator running", "operator stopped"])
def test_deleting_an_app_or_its_namespace_leaves_nothing(kube, operator, stopped):
    three_sites(kube)
    other = kube.another_namespace()
    for tenant in (kube, other):
        tenant.apply(*viewer())
    for tenant in (kube, other):
        tenant.wait_condition("edgeapp", "faces", "Ready")
    if stopped:
        operator.stop()

    kube.kubectl("delete", "edgeapp", "faces")
    kube.delete("namespace", other.namespace)
    # The garbage collector learns of new CRDs up to 40 s after the chart is installed.
    kinds = ("deployments", "replicasets", "pods", "services")
    wait_for(lambda: not any(kube.list(kind) for kind in kinds), timeout_s=120)
    wait_for(lambda: not kube.find("namespace", other.namespace), timeout_s=120)
    if not stopped:
        wait_for(lambda: operator.metric("shorthop_sla_limit_seconds") is None)


def test_a_bad_device_or_sla_gets_a_condition_while_its_app_runs(kube, operator):
    three_sites(kube)
    kube.apply(*viewer(), device("lost", "stroe", role="faces"))
    lost = kube.wait_condition("edgedevice", "lost", "Ready", "False", "InvalidSpec")
    assert "spec.site: unknown site 'stroe'" in message(lost, "Ready")
    kube.wait_condition("edgeapp", "faces", "Ready")
    unsure = kube.wait_condition("edgeapp", "faces", "SLAMet", "Unknown", "InvalidSpec")
    assert "lost" in message(unsure, "SLAMet")

    kube.apply(device("lost", "store", role="faces"), sla("odd", "faces", ["devices", "detcet"], 5))
    odd = kube.wait_condition("latencysla", "odd", "SLAMet", "False", "InvalidSpec")
    assert "did you mean 'detect'" in message(odd, "SLAMet")
    kube.wait_condition("edgedevice", "lost", "Ready")
    kube.delete("latencysla", "odd")
    kube.wait_condition("edgeapp", "faces", "SLAMet")
