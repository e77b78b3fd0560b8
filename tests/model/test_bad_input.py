"""Each kind of bad input names its object, field and cause, and harms no other app."""

from functools import reduce

import pytest

from shorthop import synthetic as make
from shorthop.api.errors import InputError
from shorthop.model.app import Key
from shorthop.model.builder import snapshot_of
from shorthop.model.inventory import Inventory
from shorthop.model.pod_shape import REQUIRED
from tests.api import examples

AROUND = [
    make.node("a"),
    make.node("b"),
    make.app("shop", make.component("web"), make.component("db")),
    make.app("bystander", make.component("c")),
]
POD = "spec.components[1].template.spec"
MAIN = f"{POD}.containers[0]"
DEEP = reduce(lambda inner, _: {"a": inner}, range(70), {})
TERM = {"topologyKey": "a", "labelSelector": {"matchLabel": {}}}
WHOLE_WORD = {"matchExpressions": [{"key": "a", "operator": "In", "values": "ssd"}]}


def pod(**spec):
    return examples.app(make.component("db", pod=spec))


def node_affinity(term):
    return pod(affinity={"nodeAffinity": {REQUIRED: {"nodeSelectorTerms": [term]}}})


def annotated(**annotations):
    return make.node("c", annotations=annotations)


BEYOND_THE_SCHEMA = [
    (examples.flow(to="bd"), "spec.flows[0].to", "no component is named 'bd'"),
    (examples.flow(**{"from": "wbe"}), "spec.flows[0].from", "did you mean 'web'?"),
    (
        examples.app(make.component("db"), flows=[make.flow("web", "db")] * 2),
        "spec.flows[1]",
        "duplicate flow",
    ),
    (examples.component(replicas=None), "spec.components[1].replicas", "is blank"),
    (examples.component(scale="PerQuery", maxDevices=2), "spec.components[1].maxDevices", "apply"),
    (examples.sla(app="shpo"), "spec.app", "no EdgeApp default/shpo; did you mean 'shop'?"),
    (examples.sla(path=["wbe"]), "spec.path[0]", "no component 'wbe'; did you mean 'web'?"),
    (examples.sla(path=["web", "db"]), "spec.path[1]", "no flow between 'web' and 'db'"),
    (examples.sla(path=["devices"]), "spec.path", "names no component"),
    (examples.sla(preferred="10ms"), "spec.preferred", "must not be above max"),
    (examples.link(latency=None), "spec.links[0].latency", "is blank"),
    (make.network(("a", "b", 1), ("b", "a", 2)), "spec.links[1].between", "a second link"),
    (make.network(root="cloud"), "spec.root", "unknown site 'cloud'"),
    (make.resource("EdgeNetwork", "main", {}), "metadata.name", "named 'default'"),
    (make.device("cam", "a", accessLatency=None), "spec.accessLatency", "is blank"),
    (pod(nodeSelecter={}), f"{POD}.nodeSelecter", "did you mean 'nodeSelector'?"),
    (pod(nodeName="a"), f"{POD}.nodeName", "would bypass the plan"),
    (pod(containers=[]), f"{POD}.containers", "must not be empty"),
    (pod(containers={"name": "a"}), f"{POD}.containers", "should be a list, not a mapping"),
    (pod(hostNetwork="false"), f"{POD}.hostNetwork", "should be true or false"),
    (pod(tolerations=[{"efect": "NoSchedule"}]), f"{POD}.tolerations[0].efect", "mean 'effect'"),
    (pod(tolerations=[{"operator": "exists"}]), f"{POD}.tolerations[0].operator", "mean 'Exists'"),
    (pod(container={"image": None}), f"{MAIN}.image", "is required"),
    (pod(container={"resources": {"request": {}}}), f"{MAIN}.resources.request", "mean 'requests'"),
    (
        pod(container={"resources": {"limits": {"memory": "1GB"}}}),
        f"{MAIN}.resources.limits.memory",
        "not a quantity",
    ),
    (
        pod(container={"ports": [{"containerPort": 1, "hostport": 1}]}),
        f"{MAIN}.ports[0].hostport",
        "mean 'hostPort'",
    ),
    (
        pod(affinity={"podAntiAffinity": {REQUIRED: [TERM]}}),
        f"{POD}.affinity.podAntiAffinity.{REQUIRED}[0].labelSelector.matchLabel",
        "did you mean 'matchLabels'?",
    ),
    (
        node_affinity(WHOLE_WORD),
        f"{POD}.affinity.nodeAffinity.{REQUIRED}.nodeSelectorTerms[0].matchExpressions[0].values",
        "should be a list, not 'ssd'",
    ),
    (pod(securityContext=DEEP), "spec.components[1].template", "nested more than 64 deep"),
    (annotated(speed=0), "metadata.annotations.shorthop.dev/speed", "'0' is not a number from"),
    (
        annotated(location="50.1"),
        "metadata.annotations.shorthop.dev/location",
        "latitude,longitude",
    ),
    (annotated(maxDevices=3), "metadata.annotations.shorthop.dev/maxDevices", "mean 'max-devices'"),
    (make.node("c", cpu="4 cores"), "status.allocatable.cpu", "not a quantity"),
    (make.workload("Deployment", "api", -1), "spec.replicas", "is negative"),
    (
        examples.app() | {"status": {"plan": {"assignments": "?"}}},
        "status.plan.assignments",
        "damaged",
    ),
    (examples.app() | {"status": {"plan": {"format": 99}}}, "status.plan.format", "newer release"),
]


@pytest.mark.parametrize(
    ("body", "field", "cause"),
    [
        pytest.param(*case, id=case[1][-40:])
        for case in examples.AGAINST_THE_SCHEMA + BEYOND_THE_SCHEMA
    ],
)
def test_a_fault_names_object_field_and_cause(body, field, cause):
    snapshot = snapshot_of([*AROUND, body])
    (((kind, key), fault),) = snapshot.faults.items()
    assert (kind, key.name) == (body["kind"], body["metadata"]["name"])
    assert (fault.subject, fault.field) == (f"{kind} {key}", field)
    assert cause in fault.cause
    assert snapshot.apps[-1].key.name == "bystander"
    assert list(snapshot.unusable) == [Key("default", "shop")] * (kind == "EdgeApp")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kind": "Edgeapp"}, "Edgeapp: kind: unknown kind; did you mean 'EdgeApp'?"),
        ({"apiVersion": "shorthop.dev/v1"}, "EdgeApp: apiVersion: must be shorthop.dev/v1alpha1"),
        ({"metadata": {}}, "EdgeApp: metadata.name: is required"),
        ({"metadata": {"name": ["a"]}}, "EdgeApp: metadata.name: should be text"),
    ],
)
def test_an_object_without_an_identity_is_refused_with_its_file(changes, message):
    with pytest.raises(InputError) as raised:
        Inventory().put(examples.app() | changes, "shop.yaml:3")
    assert str(raised.value).startswith(f"shop.yaml:3: {message}")


def test_a_field_that_a_later_kubernetes_may_add_is_let_through():
    assert not snapshot_of([pod(warmUpPolicy="Eager", container={"debugSocket": 1})]).faults


def test_a_node_with_a_bad_annotation_stays_but_takes_no_pod():
    (node,) = snapshot_of([annotated(speed="fast")]).topology.nodes
    assert "shorthop.dev/speed" in node.bars(())
