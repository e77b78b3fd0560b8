"""What tests/cluster/test_fit.py cannot ask kube-scheduler: several new pods, and refusals."""

import pytest

from shorthop import synthetic as make
from shorthop.model.app import Key
from shorthop.model.pod_shape import REQUIRED
from shorthop.model.selectors import Requirement
from tests.rules.scene import Scene

C = make.component
NODES = [make.node("a", "west"), make.node("b", "east")]


def scene(*components, more=(), **spec):
    return Scene(*NODES, make.app("app", *components, **spec), *more)


def near(kind, name):
    term = {
        "labelSelector": {"matchLabels": {"shorthop.dev/component": name}},
        "topologyKey": make.ZONE,
    }
    return {"affinity": {kind: {REQUIRED: [term]}}}


def stored(kind, name, metadata=None, **body):
    return {"kind": kind, "metadata": {"name": name, **(metadata or {})}, **body}


MOUNT = {"volumes": [{"name": "data", "persistentVolumeClaim": {"claimName": "data"}}]}


def test_new_pods_add_up_against_allocatable_minus_every_other_pod():
    app = scene(C("x", 2), C("y", "1500m"), more=[make.pod("p", "a")])
    assert app.violations(x="b", y="b") == []
    assert app.violations(x="a", y="a") == ["InsufficientResources: a lacks 500m CPU for `x`, `y`"]


def test_an_apps_own_pods_clash_on_a_host_port():
    port = {"container": {"ports": [{"containerPort": 80, "hostPort": 80}]}}
    app = scene(C("x", pod=port), C("y", pod=port))
    assert app.violations(x="a", y="b") == []
    assert "host port 80/TCP" in app.violations(x="a", y="a")[0]


def test_affinity_may_be_met_by_a_later_component_but_not_by_a_circle():
    app = scene(C("x", pod=near("podAffinity", "y")), C("y"))
    assert (app.reasons(x="a", y="a"), app.reasons(x="a", y="b")) == (set(), {"NoMatchingNode"})
    circle = scene(C("x", pod=near("podAffinity", "y")), C("y", pod=near("podAffinity", "x")))
    assert circle.reasons(x="a", y="a") == {"NoMatchingNode"}


def test_the_anti_affinity_of_a_planned_pod_bars_another_app():
    other = make.app("other", C("y", pod=near("podAntiAffinity", "x")))
    apps = scene(C("x"), more=[other])
    apps.admit("other", y="a")
    assert apps.room("x") == [0, 4]
    apps.ledger.release(Key("default", "other"))
    assert apps.room("x") == [4, 4]


def test_shared_pods_have_to_lie_within_the_nodes_of_each_app():
    other = make.app("other", C("x", shared=True))
    apps = scene(C("x", shared=True), more=[other], nodes={"matchLabels": {make.ZONE: "east"}})
    apps.admit("other", x="a")
    assert apps.room("x") == [0, 0]
    assert (apps.reasons(x="a"), apps.reasons(x="b")) == ({"NoMatchingNode"}, {"Conflict"})
    apps.admit("other", x="b")
    assert (apps.room("x"), apps.reasons(x="b")) == ([0, 1], set())


def test_a_replica_of_a_stateful_set_stays_with_its_volume():
    claims = {"volumeClaimTemplates": [{"metadata": {"name": "data"}}]}
    more = [
        make.workload("StatefulSet", "db", 2, spec=claims),
        stored("PersistentVolumeClaim", "data-db-1", spec={"volumeName": "disk"}),
        stored("PersistentVolume", "disk", {"labels": {make.ZONE: "east"}}),
    ]
    app = scene(C("x", workloadRef={"kind": "StatefulSet", "name": "db"}), more=more)
    assert app.violations(x="a b") == []
    assert "volume data-db-1" in app.violations(x="b a")[0]


def test_of_several_limit_ranges_the_largest_default_counts():
    ranges = [
        stored(
            "LimitRange",
            f"cpu-{cpu}",
            spec={"limits": [{"type": "Container", "default": {"cpu": cpu}}]},
        )
        for cpu in (1, 2)
    ]
    assert scene(C("x", pod={"container": {"resources": {}}}), more=ranges).room("x") == [2, 2]


@pytest.mark.parametrize("value", ["1_0", " 10", "1e1", "", "१०"])
def test_only_plain_integers_are_greater(value):
    greater = Requirement("size", "Gt", frozenset(["2"]))
    assert greater.matches({"size": "10"}) and not greater.matches({"size": value})


def claim(metadata=None, spec=None, **body):
    return stored("PersistentVolumeClaim", "data", metadata, spec=spec or {}, **body)


LOCAL = stored(
    "StorageClass",
    "local",
    provisioner="kubernetes.io/no-provisioner",
    volumeBindingMode="WaitForFirstConsumer",
)


@pytest.mark.parametrize(
    ("pod", "more", "named"),
    [
        ({"resourceClaims": [{"name": "gpu"}]}, [], "resourceClaims"),
        ({"schedulingGates": [{"name": "wait"}]}, [], "schedulingGates"),
        ({"schedulingGroup": {"podGroupName": "gang"}}, [], "schedulingGroup"),
        ({"tolerations": [{"key": "a", "operator": "Gt", "value": "1"}]}, [], "operator Gt"),
        ({"volumes": [{"name": "data", "iscsi": {"lun": 0}}]}, [], "inline iscsi volume"),
        ({"hostNetwork": True, "hostUsers": False}, [], "hostUsers"),
        (
            {"container": {"restartPolicyRules": [{"action": "RestartAllContainers"}]}},
            [],
            "RestartAll",
        ),
        (
            {"container": {"volumeMounts": [{"bindMountOptions": ["noexec"]}]}},
            [],
            "bindMountOptions",
        ),
        ({"runtimeClassName": "kata"}, [], "RuntimeClass kata does not exist"),
        (MOUNT, [], "PersistentVolumeClaim default/data does not exist"),
        (MOUNT, [claim(spec={"volumeName": "disk"})], "PersistentVolume disk of claim data"),
        (MOUNT, [claim({"uid": "1"}, status={"phase": "Pending"})], "claim data has no volume yet"),
        (MOUNT, [claim({"deletionTimestamp": "2026-01-01T00:00:00Z"})], "is being deleted"),
        (MOUNT, [claim(spec={"storageClassName": "local"}), LOCAL], "has no provisioner"),
        (MOUNT, [claim(spec={"accessModes": ["ReadWriteOncePod"]})], "ReadWriteOncePod"),
    ],
)
def test_what_cannot_be_evaluated_is_refused_by_name(pod, more, named):
    snapshot = scene(C("x", pod=pod, replicas=2), more=more).snapshot
    assert snapshot.apps == ()
    assert named in snapshot.unusable[Key("default", "app")].message


def test_a_claim_from_a_file_is_taken_to_get_its_volume():
    assert scene(C("x", pod=MOUNT), more=[claim()]).room("x") == [4, 4]


@pytest.mark.parametrize(("slots", "lack"), [("1", "1 pod slot"), ("0", "2 pod slots")])
def test_a_node_runs_out_of_pod_slots(slots, lack):
    app = scene(C("x", replicas=2), more=[make.node("full", pods=slots)])
    assert app.violations(x="full full") == [f"InsufficientResources: full lacks {lack} for `x`"]
