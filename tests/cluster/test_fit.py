"""Hard rule 2 gives the verdict of the real kube-scheduler, on generated pods and nodes."""

import copy
import json
from collections import Counter
from functools import partial
from itertools import product
from random import Random

import pytest

from hack.localcluster import ApiError, wait_for
from shorthop import synthetic as make
from shorthop.model.app import Key
from shorthop.model.builder import SnapshotBuilder, snapshot_of
from shorthop.model.inventory import Inventory
from shorthop.model.pod import shape_of_existing
from shorthop.model.storage import SELECTED_NODE
from shorthop.rules.ledger import Ledger
from shorthop.rules.verifier import verify
from tests.cluster.harness import objects
from tests.rules import fit_cases as cases

CASES_PER_FEATURE = 10
KINDS = [
    *("Node", "Pod", "Namespace", "LimitRange", "RuntimeClass"),
    *("PersistentVolume", "PersistentVolumeClaim"),
]


def set_the_scene(kube, random):
    api, namespaces = kube.api, [kube.namespace, kube.another_namespace().namespace]
    api.patch("namespace", namespaces[1], {"metadata": {"labels": {"team": "second"}}})
    kube.create(*cases.nodes(random), *cases.surroundings(namespaces))
    for pod, state in cases.residents(random, namespaces):
        name, namespace = pod["metadata"]["name"], pod["metadata"]["namespace"]
        api.create(pod)
        api.patch("pod", f"{name}/status", {"status": cases.status_of(pod, state)}, namespace)
        if state == "terminating":
            api.delete("pod", name, namespace)

    def settled():
        for node in kube.list("nodes"):
            name = node["metadata"]["name"]
            taints = {taint["key"] for taint in node["spec"].get("taints", ())}
            assert ("node.kubernetes.io/not-ready" in taints) == (name == cases.NOT_READY)
            assert ("node.kubernetes.io/unschedulable" in taints) == (name == cases.CORDONED)
        phases = [claim["status"]["phase"] for claim in kube.list("persistentvolumeclaims")]
        return phases.count("Pending") == 1

    wait_for(settled)
    inventory = Inventory()
    for kind in KINDS:
        for body in api.list(kind):
            inventory.put(body | {"kind": kind})
    return inventory, namespaces


def our_verdicts(builder, inventory, template, namespace):
    """By node: what is wrong with it. Then the pod's requests, and by node the least room left."""
    inventory.put(make.app("probe", {"name": "c", "template": template}, namespace=namespace))
    snapshot = builder.snapshot(0.0)
    inventory.remove("EdgeApp", Key(namespace, "probe"))
    assert not snapshot.faults, template
    if not snapshot.apps:
        return dict.fromkeys(cases.NODES, tuple(snapshot.unusable.values())), None, {}
    ledger, (app,) = Ledger(snapshot), snapshot.apps
    pod, index = app.components["c"].pod, snapshot.topology.node_index
    demand = ledger.demand(pod)
    margins = abs((ledger.free[:, demand > 0] / demand[demand > 0]).min(axis=1) - 1)
    verdicts = {name: verify(ledger, app, {"c": [node]}) for name, node in index.items()}
    return verdicts, pod.requests, dict(zip(index, margins, strict=True))


def telling_case(random, feature, fits, namespaces, judge):
    """A template, and a node where the feature is likely to decide for the verdict `fits`."""
    pools = {cases.nothing: cases.NODES, cases.tolerations: cases.NODES[5:8]}
    for _ in range(100):
        template = cases.blank(random)
        feature(random, template["spec"], namespaces)
        if random.random() < 0.2:
            random.choice(cases.FEATURES[5:-2])(random, template["spec"], namespaces)
        namespace = namespaces[feature is not cases.volumes and random.random() < 0.35]
        verdicts, requests, margins = judge(template, namespace)
        pool = pools.get(feature, cases.NODES[:5])
        if pool := [node for node in pool if bool(verdicts[node]) != fits]:
            by_size = feature in cases.FEATURES[:5] and margins
            node = min(pool, key=margins.get) if by_size else random.choice(pool)
            return template, namespace, node, verdicts[node], requests
    raise AssertionError(f"no case of {feature.__name__} with fits={fits}")


def schedule(api, template, name, namespace, node):
    """The pod as it is once kube-scheduler has had its say about that one node."""
    pod = copy.deepcopy(template) | {"kind": "Pod"}
    pod["metadata"]["name"] = name
    resources = pod["spec"]["containers"][0].setdefault("resources", {})
    resources.setdefault("limits", {})[cases.ticket(node)] = "1"
    api.create(pod, namespace)

    def decided():
        live = api.get("pod", name, namespace)
        return objects.condition(live, "PodScheduled") and live

    try:
        return wait_for(decided)
    finally:
        api.delete("pod", name, namespace, now=True)


@pytest.mark.parametrize("seed", range(3))
def test_fit_is_kube_schedulers(kube, seed):
    random = Random(seed)
    inventory, namespaces = set_the_scene(kube, random)
    judge, tally = partial(our_verdicts, SnapshotBuilder(inventory), inventory), Counter()
    rounds = product(range(CASES_PER_FEATURE // 2), cases.FEATURES, (True, False))
    for number, (_, feature, fits) in enumerate(rounds):
        template, namespace, node, ours, requests = telling_case(
            random, feature, fits, namespaces, judge
        )

        def agree(case=(template, f"probe-{number}", namespace, node), ours=ours):
            live = schedule(kube.api, *case)
            theirs = objects.condition(live, "PodScheduled")
            assert (theirs["status"] == "True") == (not ours), (json.dumps(case), theirs, ours)
            return live

        try:
            # The scheduler may not have seen all of the scene yet. A real difference persists.
            live = wait_for(agree, timeout_s=10)
        except ApiError as error:
            assert error.status == 422, error
            tally["invalid"] += 1
            continue
        tally[feature.__name__, fits] += 1
        if requests:
            defaulted = shape_of_existing(live, namespace).requests
            assert defaulted == {**requests, cases.ticket(node): 1}, template

    assert tally.pop("invalid", 0) <= CASES_PER_FEATURE
    assert len(tally) == 2 * len(cases.FEATURES), "each feature has to get both verdicts"


def test_a_claim_that_waits_for_its_pod_keeps_to_the_allowed_topologies(kube):
    nodes = [objects.node(zone, zone, allocatable={cases.ticket(zone): 9}) for zone in "ab"]
    kube.add_nodes(*nodes)
    allowed = [{"matchLabelExpressions": [{"key": make.ZONE, "values": ["a"]}]}]
    storage_class = objects.storage_class() | {"allowedTopologies": allowed}
    kube.create(storage_class)
    for index, zone in enumerate("ab"):
        spec = {"storageClassName": "local", "accessModes": ["ReadWriteOnce"]}
        spec["resources"] = {"requests": {"storage": "1Gi"}}
        kube.create({"kind": "PersistentVolumeClaim", "metadata": {"name": zone}, "spec": spec})
        template = cases.blank(Random(0))
        cases.volumes(None, template["spec"], None, zone)
        app = make.app("probe", {"name": "c", "template": template}, namespace=kube.namespace)
        snapshot = snapshot_of(
            [*nodes, storage_class, kube.get("persistentvolumeclaim", zone), app]
        )
        assert bool(verify(Ledger(snapshot), snapshot.apps[0], {"c": [index]})) == (zone == "b")

        def agree(case=(template, zone, kube.namespace, zone), fits=zone == "a"):
            return objects.is_true(schedule(kube.api, *case), "PodScheduled") == fits

        wait_for(agree)
    claim = kube.get("persistentvolumeclaim", "a")
    assert claim["metadata"]["annotations"][SELECTED_NODE] == "a"
