"""Measured latency from end to end: real probes behind delaying relays, all on loopback.

Probe pods sit on nodes without a kubelet, so their only address is the one given here.
"""

import time

import pytest
import yaml

from hack.localcluster import CHART, RELEASE
from tests.cluster.harness import NAMESPACE, node, wait_for
from tests.cluster.scenes import of, viewer
from tests.probe.rig import Rig

PROBES = "app.kubernetes.io/name=shorthop-probe"


@pytest.fixture
def probe_template(kube, cluster):
    """The chart's probe pod. The operator gets the rights that the chart gives with probes on."""
    flags = ("--namespace", NAMESPACE, "--set=probe.enabled=true")
    rendered = yaml.safe_load_all(cluster.helm("template", RELEASE, CHART, *flags))
    chart = {each["kind"]: each for each in rendered if each}
    before = cluster.api.get("clusterrole", "shorthop")["rules"]
    cluster.api.patch("clusterrole", "shorthop", {"rules": chart["ClusterRole"]["rules"]})
    wait_for(lambda: not cluster.api.list("pods", labels=PROBES))
    yield chart["DaemonSet"]["spec"]["template"]
    cluster.api.patch("clusterrole", "shorthop", {"rules": before})
    cluster.api.delete("pods", namespace=NAMESPACE, now=True)


def probe_node(target):
    return node(f"probe-{target.site}", target.site, kubelet="none", taints=["probes-only"])


def add_probe_pod(kube, template, target, namespace):
    name = f"probe-{target.site}"
    metadata = template["metadata"] | {"name": name}
    spec = template["spec"] | {"nodeName": name}
    kube.api.create({"kind": "Pod", "metadata": metadata, "spec": spec}, namespace)
    status = {"phase": "Running", "podIP": target.host, "podIPs": [{"ip": target.host}]}
    kube.api.patch("pod", f"{name}/status", {"status": status}, namespace)


def measurements(kube):
    entries = kube.get("edgenetwork", "default").get("status", {}).get("measurements", [])
    return {"-".join(entry["between"]): entry for entry in entries}


def falls_quiet(proxy, seconds):
    """Wait for a period without a write. On a busy machine, a relay's delay can be unsteady."""
    seen, since = proxy.writes(), time.monotonic()

    def quiet():
        nonlocal seen, since
        if seen != proxy.writes():
            seen, since = proxy.writes(), time.monotonic()
        return time.monotonic() > since + seconds

    wait_for(quiet)


def test_plans_follow_measured_latency(kube, operators, probe_template, tmp_path):
    with Rig(tmp_path) as rig:
        rig.set_latency("store", "east", 50)
        rig.set_latency("store", "west", 120)
        rig.set_latency("east", "west", 80)
        *genuine, look_alike = rig.start("store", "east", "west", "elsewhere")
        flags = (f"--probe-key-file={rig.key_file}", "--probe-interval=300ms", "--move-cooldown=0s")
        operator = operators.start(*flags, proxy=True, wait=False)
        kube.add_nodes(node("east-a", "east"), node("west-a", "west"), *map(probe_node, rig.relays))
        add_probe_pod(kube, probe_template, look_alike, kube.namespace)
        kube.create(*viewer(max_ms=200))
        kube.wait_condition("edgeapp", "faces", "Admitted", "False", "LatencyUnknown")

        # Nobody has written an EdgeNetwork. Only east is within 200 ms, there and back.
        for target in genuine:
            add_probe_pod(kube, probe_template, target, NAMESPACE)
        kube.wait_condition("edgeapp", "faces", "Ready")
        assert kube.nodes_of(of("faces")) == ["east-a"]
        wait_for(lambda: set(measurements(kube)) == {"east-store", "east-west", "store-west"})
        assert 50 <= measurements(kube)["east-store"]["latencyMs"] < 100
        assert "declaredLatencyMs" not in measurements(kube)["east-store"]

        # A measurement beats a declared figure, and both are shown.
        links = [
            {"between": ["store", "east"], "latency": "5ms"},
            {"between": ["store", "west"], "latency": "300ms"},
        ]
        kube.patch("edgenetwork", "default", {"spec": {"links": links}})
        wait_for(lambda: measurements(kube)["east-store"]["declaredLatencyMs"] == 5)
        falls_quiet(operator.proxy, 2)
        metric, ends = "shorthop_site_latency_seconds", {"source": "east", "target": "store"}
        assert operator.metric(metric, origin="declared", **ends) == 0.005
        assert 0.05 <= operator.metric(metric, origin="measured", **ends) < 0.1
        assert kube.get("edgeapp", "faces")["status"]["worstLatencyMs"] >= 100

        rig.set_latency("store", "east", 150)
        rig.set_latency("store", "west", 50)
        wait_for(lambda: kube.nodes_of(of("faces")) == ["west-a"])
        kube.wait_condition("edgeapp", "faces", "SLAMet")

        # Without the store's probe its figures go stale, and the declared ones count again.
        rig.kill(genuine[0])
        wait_for(lambda: set(measurements(kube)) == {"east-west"})
        wait_for(lambda: kube.get("edgeapp", "faces")["status"]["worstLatencyMs"] == 10)
        wait_for(lambda: kube.nodes_of(of("faces")) == ["east-a"])
        wait_for(lambda: operator.metric(metric, **ends) is None)
        assert "elsewhere" not in operator.log.read_text()
        operator.kill()  # Before the rig gives up its addresses.

    operators.end()
    operators.start()
    wait_for(lambda: not measurements(kube), "an operator without probes to drop their figures")
