"""Every example goes from `kubectl apply` to pods on their planned nodes, by its own plugin."""

import pytest

from tests.cluster.harness import REPOSITORY, condition, wait_for

EXAMPLES = sorted(path.parent for path in REPOSITORY.glob("examples/*/nodes.yaml"))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_example(kube, operator, example):
    kube.apply(example / "nodes.yaml")
    kube.kubectl("wait", "nodes", "--all", "--for=condition=Ready")
    wait_for(lambda: not any(node["spec"].get("taints") for node in kube.list("nodes")))
    kube.apply(
        *sorted(set(example.glob("*.yaml")) - {example / "nodes.yaml", example / "queries.yaml"})
    )

    def decided():
        apps = kube.list("edgeapps")
        return all(condition(app, "Ready")["status"] == "True" for app in apps) and apps

    planned = set()
    for app in wait_for(decided):
        assert condition(app, "SLAMet")["status"] == "True"
        assert example.name in ("quickstart", app["status"]["plan"]["plugin"])
        planned |= {(i["name"], i["node"]) for i in app["status"]["plan"].get("instances", ())}
    pods = kube.pods()
    assert planned == {
        (p["metadata"]["labels"]["shorthop.dev/instance"], p["spec"]["nodeName"]) for p in pods
    }

    if (example / "queries.yaml").exists():
        kube.apply(example / "queries.yaml")
        kube.kubectl("wait", "edgequeries", "--all", "--for=condition=Complete", "--timeout=60s")
