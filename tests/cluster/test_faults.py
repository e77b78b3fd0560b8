"""The operator rides out what the API server does, and /readyz says when it cannot see."""

from shorthop.synthetic import component, device, sla
from tests.cluster.harness import node, pod, stays, wait_for
from tests.cluster.scenes import of, three_sites, uids, viewer


def unready(operator, *causes):
    """Wait until /readyz gives these causes. A restart would not help, so it stays healthy."""

    def says_so():
        status, text = operator.get("/readyz")
        assert status == 503 and all(cause in text for cause in causes), text
        return True

    wait_for(says_so)
    assert operator.get("/healthz") == (200, "ok\n")


def ready(operator):
    wait_for(lambda: operator.get("/readyz") == (200, "ok\n"))
    assert "Traceback" not in operator.log.read_text()


def test_an_operator_waits_for_its_crds_and_outlives_the_api_server(kube, cluster, operators):
    try:
        cluster.kubectl("delete", "customresourcedefinitions", "--all")
        operator = operators.start(wait=False)
        unready(operator, *(f"{kind}: its CRD is not" for kind in ("EdgeApp", "EdgeDevice")))
    finally:
        cluster.install_chart()
    three_sites(kube)
    kube.create(*viewer("before"))
    kube.wait_condition("edgeapp", "before", "Ready")
    ready(operator)
    pods = uids(kube)

    cluster.stop_api_server()
    unready(operator, "watch of Pod", "watch of EdgeApp")
    cluster.start_api_server()
    kube.create(*viewer("after"))
    kube.wait_condition("edgeapp", "after", "Ready")
    ready(operator)
    assert uids(kube, of("before")) == pods


def test_spells_of_429_and_5xx_lose_nothing(kube, operators):
    """Together they outlast the Lease. The soak has spells of over a minute each."""
    operator = operators.start(proxy=True)
    proxy = operator.proxy
    three_sites(kube)
    kube.create(*viewer("kept"), *viewer("deleted"))
    for name in ("kept", "deleted"):
        kube.wait_condition("edgeapp", name, "Ready")
    pods = uids(kube, of("kept"))

    proxy.fail(429)
    proxy.drop_watches()
    unready(operator, "watch of Pod: 429", "watch of EdgeApp: 429")
    wait_for(lambda: operator.metric("shorthop_watch_up") == 0)
    kube.delete("edgeapp", "deleted")
    kube.create(*viewer("new"))
    proxy.fail(503)
    unready(operator, "watch of Pod: 503", "watch of EdgeApp: 503", "Lease: 503")
    wait_for(lambda: operator.metric("shorthop_leader") == 0)
    refused = proxy.refused.total()
    stays(lambda: proxy.refused.total() < refused + 100, 2)  # No hot loop.

    proxy.fail(500, path="/deployments", methods=("POST",))
    kube.wait_condition("edgeapp", "new", "Ready", "False", "PodsPending")
    ready(operator)
    proxy.heal()
    kube.wait_condition("edgeapp", "new", "Ready")
    assert uids(kube, of("kept")) == pods
    wait_for(lambda: not kube.list("deployments", of("deleted")))
    wait_for(lambda: operator.metric("shorthop_apps") == 2)


def test_silent_watches_are_noticed_and_made_up_for(kube, operators):
    operator = operators.start(proxy=True)
    three_sites(kube)
    operator.proxy.silence_watches()
    kube.create(*viewer())
    kube.wait_condition("edgeapp", "faces", "Ready")
    assert kube.nodes_of(of("faces")) == ["store-a"]
    ready(operator)
    for kind in ("EdgeDevice", "EdgeApp"):  # One is watched through Kopf, the other is not.
        assert f"The watch of {kind} has failed: is silent" in operator.log.read_text()


def test_what_is_deleted_behind_a_410_is_forgotten(kube, operators):
    operator = operators.start("--node-grace=0s", proxy=True)
    proxy = operator.proxy
    three_sites(kube, store_cpu=3)
    kube.add_nodes(node("metro-b", "metro", labels={"disk": "ssd"}))
    kube.create(pod("hog", cpu=2, nodeName="store-a"))
    kube.create(*viewer("deleted", detect=component("detect", on="store")))
    kube.wait_condition("edgeapp", "deleted", "Ready")

    # Each of these waits for, or depends on, one kind of object.
    kube.create(
        *viewer("big", detect=component("detect", cpu=3, on="store"))[::2],
        *viewer("strict", detect=component("detect", on="cloud")),
        *viewer("mover", detect=component("detect", on="metro"))[::2],
        device("spare-cam", "metro", role="mover"),
        sla("extra", "deleted", ["devices", "detect"], 50),
    )
    kube.wait_condition("edgeapp", "big", "Admitted", "False", "InsufficientResources")
    kube.wait_condition("edgeapp", "strict", "Admitted", "False", "LatencyExceeded")
    kube.wait_condition("edgeapp", "mover", "Ready")
    (doomed,) = kube.nodes_of(of("mover"))

    proxy.silence_watches(new_ones_too=True)
    kube.api.delete("edgeapp", "deleted", kube.namespace)
    for kind in ("latencyslas", "edgedevices"):  # Down to the last of its kind.
        kube.api.delete(kind, namespace=kube.namespace)
    kube.api.delete("edgenetwork", "default")
    kube.api.delete("pod", "hog", kube.namespace, now=True)
    kube.api.delete("node", doomed)
    wait_for(lambda: not kube.list("pods", of("deleted")))
    proxy.drop_watches(expire=True)

    for name in ("big", "strict"):
        kube.wait_condition("edgeapp", name, "Ready")
    (other,) = {"metro-a", "metro-b"} - {doomed}
    wait_for(lambda: other in kube.nodes_of(of("mover")))
    ready(operator)
    wait_for(lambda: proxy.refused[410] >= 3)
    wait_for(lambda: "assignments" not in kube.get("edgeapp", "mover")["status"]["plan"])
    wait_for(lambda: not kube.list("deployments", of("deleted")))
    wait_for(lambda: operator.metric("shorthop_apps") == 3)
    wait_for(lambda: operator.metric("shorthop_sla_limit_seconds") is None)
    wait_for(lambda: operator.metric("shorthop_link_reserved_ratio") is None)
