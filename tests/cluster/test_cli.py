"""`plan --cluster`, `explain` and `compare` against the real API server."""

import json
import os
import sysconfig

import pytest

from hack.localcluster.process import run
from shorthop import synthetic as make
from shorthop.cli import live
from tests.cli.support import shorthop
from tests.cluster.harness import CommandError, FaultProxy, node

__all__ = ["shorthop"]


@pytest.fixture
def ask(shorthop, kube, monkeypatch):
    """The command line, with the test's cluster in KUBECONFIG and its namespace in -n."""
    monkeypatch.setenv("KUBECONFIG", str(kube.cluster.kubeconfig))
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(live, "PAGE_SIZE", 2)
    return lambda *arguments: shorthop(*arguments, "-n", kube.namespace)


def web(name, cpu=1, **spec):
    flows = [make.flow("devices", "web")]
    return make.app(name, make.component("web", cpu), flows=flows, role="camera", **spec)


def nodes(app):
    return [instance["node"] for instance in app["instances"]]


def test_what_if_of_a_running_app(kube, operator, ask, tmp_path):
    kube.add_nodes(node("near", "store", cpu=2), node("next", "metro", cpu=2), node("far", "cloud"))
    kube.apply(
        make.network(("store", "metro", 2), ("metro", "cloud", 30)),
        make.device("cam", "store"),
        make.sla("quick", "shop", ["devices", "web", "devices"], 10),
        web("shop", plugin="general"),
    )
    kube.wait_condition("edgeapp", "shop", "Ready")
    assert kube.nodes_of() == ["near"]

    as_it_is = ask("plan", "--cluster", "-o", "json")
    assert (as_it_is.status, nodes(as_it_is.apps["shop"]), as_it_is.json["moves"]) == (
        0,
        ["near"],
        [],
    )
    explained = ask("explain", "shop")
    assert "SLA quick met 0 ms of 10 ms for cam" in explained.rows
    assert "not admitted it yet" not in explained.out

    proxy = FaultProxy(kube.cluster)
    try:
        watched = kube.cluster.write_kubeconfig("watched", kube.cluster.token, proxy.port)
        lost = ask("plan", "--cluster", "--without-node=near", "-ojson", "--kubeconfig", watched)
        assert not proxy.writes(leases=True)
    finally:
        proxy.close()
    assert [(move["from"], move["to"]) for move in lost.json["moves"]] == [("near", "next")]
    assert lost.apps["shop"]["slas"][0]["worstLatencyMs"] == 4
    stranded = ask("plan", "--cluster", "--without-node=near", "--without-node=next", "-ojson")
    assert (stranded.status, stranded.apps["shop"]["broken"]) == (1, "NodeLost")

    # A Node from a file is an edit: `far` keeps its room, and changes site.
    moved = {
        "apiVersion": "v1",
        "kind": "Node",
        "metadata": {"name": "far", "labels": {make.ZONE: "store"}},
    }
    extra = [web("big", 3), make.sla("big", "big", ["devices", "web"], 5)]
    assert ask("plan", "--cluster", extra, "-o", "json").apps["big"]["reason"] == "LatencyExceeded"
    network = make.network(("store", "metro", 2))
    both = ask("plan", "--cluster", [*extra, moved, network], "-o", "json")
    assert (nodes(both.apps["big"]), nodes(both.apps["shop"])) == (["far"], ["near"])

    # compare plans afresh: were the app to stay put, each would report the plugin that placed it.
    plans = {plan["plugin"]: plan["apps"][0] for plan in ask("compare", "-o", "json").json["plans"]}
    assert (plans["bmda"]["plugin"], plans["bmda"]["admitted"]) == ("bmda", True)
    assert nodes(plans["general"]) == ["near"]
    assert [app["metadata"]["name"] for app in kube.list("edgeapp")] == ["shop"]


def test_faults_in_the_cluster_only_warn(kube, ask):
    kube.add_nodes(node("n", "store"))
    kube.create(make.network(), make.device("stray", "nowhere"), web("shop"), web("big", 99))
    kube.another_namespace().create(web("theirs", 99))
    ran = ask("plan", "--cluster", "-o", "json")
    assert (ran.status, sorted(ran.apps)) == (1, ["big", "shop"])
    assert ran.err.startswith(
        f"warning: in the cluster: EdgeDevice {kube.namespace}/stray: spec.site"
    )
    assert ask("plan", "--cluster", [make.device("mine", "nowhere")]).status == 2
    assert "The operator has not admitted it yet" in ask("explain", "shop").out
    assert "not admitted (InsufficientResources)" in ask("explain", "big").out


def test_contexts_and_kubectl_shorthop(kube, tmp_path):
    kube.add_nodes(node("n"))
    kube.create(web("shop"))
    config = json.loads(kube.cluster.kubeconfig.read_text())
    token = kube.cluster.account_token("default", kube.namespace)
    config["users"].append({"name": "nobody", "user": {"token": token}})
    admin = config["contexts"][0]["context"]
    config["contexts"] = [
        {"name": "local", "context": admin | {"user": "nobody"}},
        {"name": "tenant", "context": admin | {"namespace": kube.namespace}},
    ]
    (tmp_path / "config").write_text(json.dumps(config))
    environment = kube.cluster.client_environment(tmp_path / "config")
    environment["PATH"] = sysconfig.get_path("scripts")
    kubectl = (kube.cluster.programs / "kubectl", "shorthop", "explain", "shop")

    assert run([*kubectl, "--context", "tenant"], env=environment).startswith(
        f"{kube.namespace}/shop"
    )
    with pytest.raises(CommandError, match=r"error: cannot list EdgeNetwork objects .* forbidden"):
        run(kubectl, env=environment)
