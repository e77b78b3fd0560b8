"""The simulated kubelets and the faults behave as the other cluster tests assume."""

import http.client
import json
import select
import socket
import ssl
import subprocess
import sys

import pytest

from hack.localcluster import Api, ApiError
from hack.localcluster.simulator import LEASES
from tests.cluster.harness import (
    KUBELET,
    REPOSITORY,
    CommandError,
    FaultProxy,
    is_true,
    node,
    pod,
    stays,
    storage_class,
    wait_for,
    workload,
)
from tests.cluster.harness.cleanup import clean_up


def phases(kube, labels=""):
    return {each["metadata"]["name"]: each["status"]["phase"] for each in kube.pods(labels)}


def test_pods_do_what_their_behaviour_says(kube):
    kube.add_nodes(node("a"), node("b"))
    kube.apply(
        pod("plain"),
        pod("slow", behaviour="unready", labels={"app": "slow"}),
        pod("refused", behaviour="reject", on_nodes=["a"], nodeName="a"),
        pod("elsewhere", behaviour="reject", on_nodes=["a"], nodeName="b"),
        workload("Job", "quick"),
        workload("Job", "long", behaviour="run"),
        workload("Job", "broken", behaviour="fail"),
    )
    address = kube.wait_condition("pod", "slow", "Ready", "False")["status"]["podIP"]
    kube.wait_condition("pod", "plain", "Ready")
    kube.wait_condition("pod", "elsewhere", "Ready")
    kube.wait_condition("job", "quick", "Complete")
    kube.wait_condition("job", "broken", "Failed")
    wait_for(lambda: phases(kube)["refused"] == "Failed")
    wait_for(lambda: list(phases(kube, "app=long").values()) == ["Running"])
    assert not is_true(kube.get("pod", "slow"), "Ready")

    kube.release("app in (slow, long)")
    assert kube.wait_condition("pod", "slow", "Ready")["status"]["podIP"] == address
    kube.wait_condition("job", "long", "Complete")


def test_a_node_label_replaces_its_kubelet(kube):
    kube.add_nodes(node("a"), node("bare", kubelet="none"))
    kube.create(pod("untouched", nodeName="bare"), pod("before", nodeName="a"))
    kube.wait_condition("pod", "before", "Ready")

    kube.kubectl("label", "node", "a", f"{KUBELET}=rejecting")
    kube.create(pod("during", nodeName="a"))
    wait_for(lambda: phases(kube)["during"] == "Failed")

    kube.kubectl("label", "node", "a", f"{KUBELET}-")
    kube.create(pod("after", nodeName="a"))
    kube.wait_condition("pod", "after", "Ready")
    assert phases(kube)["untouched"] == "Pending"
    assert phases(kube)["before"] == "Running"


def test_a_lost_node_holds_its_pods_until_it_returns(kube):
    kube.add_nodes(node("a"), node("b"), node("bare", kubelet="none"))
    kube.create(pod("kept", nodeName="a"), pod("deleted", nodeName="a"))
    kube.wait_condition("pod", "kept", "Ready")
    stays(lambda: kube.find("pod", "kept"), seconds=2)  # The controller has seen a renewal.

    kube.lose_node("a")
    kube.wait_condition("pod", "kept", "Ready", "False")
    kube.delete("pod", "deleted")
    stays(lambda: kube.find("pod", "deleted"), seconds=1)
    kube.wait_condition("node", "b", "Ready")
    kube.wait_condition("node", "bare", "Ready")

    kube.restore_node("a")
    kube.wait_condition("pod", "kept", "Ready")
    wait_for(lambda: not kube.find("pod", "deleted"))


def test_pods_that_kwok_misses_as_it_takes_a_lease_start_and_end(kube):
    """Handing the Lease back in kwok's own name keeps it from looking at the node's pods."""
    kube.add_nodes(node("a"))
    kube.create(pod("old", nodeName="a"))
    kube.wait_condition("pod", "old", "Ready")
    kwok = kube.api.get("lease", "a", LEASES)["spec"]["holderIdentity"]

    kube.api.patch("lease", "a", {"spec": {"holderIdentity": "another"}}, LEASES)
    stays(lambda: kube.find("pod", "old"), seconds=0.5)  # kwok has seen the new holder.
    kube.create(pod("new", nodeName="a"))
    kube.delete("pod", "old")
    stays(lambda: kube.find("pod", "new"), seconds=0.5)  # It has passed over both pods.
    kube.api.patch("lease", "a", {"spec": {"holderIdentity": kwok, "leaseTransitions": 9}}, LEASES)

    kube.wait_condition("pod", "new", "Ready")
    wait_for(lambda: not kube.find("pod", "old"))


def test_a_claim_gets_a_volume_on_its_node_and_clean_up_removes_all(kube):
    kube.add_nodes(node("a", taints=["reserved:NoSchedule"]), node("b"))
    database = workload("StatefulSet", "db")
    claim = {
        "storageClassName": "local",
        "accessModes": ["ReadWriteOnce"],
        "resources": {"requests": {"storage": "1Gi"}},
    }
    database["spec"]["volumeClaimTemplates"] = [{"metadata": {"name": "data"}, "spec": claim}]
    kube.apply(storage_class(), database)
    kube.wait_condition("pod", "db-0", "Ready")
    volume = kube.get("persistentvolumeclaim", "data-db-0")["spec"]["volumeName"]
    affinity = kube.get("persistentvolume", volume)["spec"]["nodeAffinity"]["required"]
    assert affinity["nodeSelectorTerms"][0]["matchExpressions"][0]["values"] == ["b"]

    kube.cluster.lose_node("b")
    clean_up(kube.api)
    for kind in ("pods", "nodes", "persistentvolumes", "storageclasses"):
        assert kube.api.list(kind) == []


def test_the_api_server_does_not_dial_a_kubelet(kube):
    with socket.create_server(("127.0.0.1", 0)) as kubelet:
        listening = node("a", kubelet="none")
        listening["status"] |= {
            "addresses": [{"type": "InternalIP", "address": "127.0.0.1"}],
            "daemonEndpoints": {"kubeletEndpoint": {"Port": kubelet.getsockname()[1]}},
        }
        kube.create(listening, pod("web", nodeName="a"))
        with pytest.raises(CommandError, match="nodes-are-simulated"):
            kube.kubectl("logs", "web")
        assert select.select([kubelet], [], [], 0)[0] == []


def test_the_cluster_works_on_after_a_restart_of_the_api_server(kube):
    kube.add_nodes(node("a"))
    kube.cluster.restart_api_server()
    kube.create(workload("Deployment", "web"))
    kube.wait_condition("deployment", "web", "Available")


def test_a_child_dies_with_its_parent(tmp_path):
    """The child keeps a connection to us open for as long as it lives."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        child = f"import socket; socket.create_connection({server.getsockname()}).recv(1)"
        script = (
            "import pathlib, sys; from hack.localcluster import Process;"
            "child = Process([sys.executable, '-c', sys.argv[1]], pathlib.Path(sys.argv[2]));"
            "sys.stdin.read()"
        )
        command = [sys.executable, "-c", script, child, tmp_path / "log"]
        with subprocess.Popen(command, cwd=REPOSITORY, stdin=subprocess.PIPE) as parent:
            connection, _ = server.accept()
            parent.kill()
        with connection:
            assert connection.recv(1) == b""


def test_wait_for_says_what_it_last_saw():
    with pytest.raises(TimeoutError, match=r"(?s)lambda: \{\}\[.phase.\].*raised KeyError"):
        wait_for(lambda: {}["phase"], timeout_s=0)


@pytest.fixture
def proxy(cluster):
    proxy = FaultProxy(cluster)
    yield proxy
    proxy.close()


def send(proxy, cluster, method, path):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    tls.load_verify_locations(cluster.certificate)
    connection = http.client.HTTPSConnection("127.0.0.1", proxy.port, context=tls)
    connection.request(method, path, headers={"Authorization": f"Bearer {cluster.token}"})
    return connection


def test_the_proxy_refuses_cuts_off_and_counts(kube, cluster, proxy):
    client = Api(proxy.port, cluster.certificate, cluster.token)
    client.create(pod("web"), kube.namespace)
    pods = client.path("pods", namespace=kube.namespace)
    assert proxy.writes() == {pods: 1}

    proxy.fail(429, path="/pods")
    with pytest.raises(ApiError) as refusal:
        client.list("pods")
    assert refusal.value.status == 429
    assert client.list("nodes") == []

    proxy.cut_off()
    lost = send(proxy, cluster, "DELETE", f"{pods}/web")
    wait_for(lambda: proxy.writes()[f"{pods}/web"] == 1)
    proxy.heal()
    with pytest.raises(OSError):
        lost.getresponse()
    assert client.find("pod", "web", kube.namespace)


def test_the_proxy_hides_events_and_expires_watches(kube, cluster, proxy):
    path = kube.api.path("secrets", namespace=kube.namespace)
    version = kube.api.request("GET", path)["metadata"]["resourceVersion"]

    def watch():
        connection = send(proxy, cluster, "GET", f"{path}?watch=true&resourceVersion={version}")
        return connection.getresponse()

    stream = watch()
    kube.create({"kind": "Secret", "metadata": {"name": "seen"}})
    assert json.loads(stream.readline())["object"]["metadata"]["name"] == "seen"

    proxy.silence_watches()
    kube.create({"kind": "Secret", "metadata": {"name": "hidden"}})
    proxy.drop_watches(expire=True)
    assert stream.read() == b""
    assert json.loads(watch().readline())["object"]["code"] == 410

    assert send(proxy, cluster, "GET", path).getresponse().status == 200
    assert json.loads(watch().readline())["type"] == "ADDED"
