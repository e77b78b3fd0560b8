"""A Deployment's scale-down is followed. Its rollout neither changes the plan nor loses a pod."""

import pytest

from shorthop.cluster.slots import strays_of
from shorthop.cluster.views import view_pod
from shorthop.synthetic import app, component, device, flow, network, node, pod, sla, workload
from tests.planning.world import World, where


def pods(*places):
    """Pods of the Deployment `web`, oldest first. Each place is a node and a revision."""
    made = []
    for index, (on, revision) in enumerate(places):
        each = pod(f"web-{index}", on, labels={"pod-template-hash": revision})
        each["spec"]["schedulerName"] = "shorthop"
        each["metadata"] |= {
            "uid": str(index),
            "creationTimestamp": f"2026-01-01T00:00:0{index}Z",
            "ownerReferences": [{"kind": "ReplicaSet", "name": f"web-{revision}"}],
        }
        made.append(each)
    return made


def planned_once_pods_are_on(*places):
    web = component("web", workloadRef={"kind": "Deployment", "name": "web"})
    world = World(node("a", cpu=1), node("b", cpu=1), workload("Deployment", "web", 2))
    world.apply(app("shop", web))
    assert sorted(where(world.step()["shop"]).values()) == ["a", "b"]
    world.apply(node("a", cpu=2), *pods(*places))
    return sorted(where(world.step()["shop"]).values())


def test_the_plan_follows_the_pods_that_a_deployment_has_kept():
    assert planned_once_pods_are_on(("a", "old"), ("a", "old")) == ["a", "a"]


def test_the_plan_does_not_follow_a_surge_pod():
    assert planned_once_pods_are_on(("a", "old"), ("a", "new")) == ["a", "b"]


def scaled_down_in_a_shop():
    """Two replicas, 1 ms from a camera, have become one. Returns the node of the second, too."""
    web = component("web", workloadRef={"kind": "Deployment", "name": "web"})
    world = World(
        *(node(name, "shop", cpu=1) for name in "ab"),
        network(("street", "shop", 1)),
        workload("Deployment", "web", 2),
        app("shop", web, flows=[flow("devices", "web")], role="camera"),
        sla("see", "shop", ["devices", "web"], 5),
        device("cam", "street"),
    )
    _, second = where(world.step()["shop"]).values()
    world.apply(workload("Deployment", "web", 1), *pods((second, "old")))
    return world, second


@pytest.mark.parametrize(
    "change",
    [network(("street", "shop", 9)), device("another", "street")],
    ids=["the SLA is broken", "a device arrives"],
)
def test_the_kept_pod_is_followed_whatever_else_happens_in_that_round(change):
    world, kept = scaled_down_in_a_shop()
    world.apply(change)
    outcome = world.plan()["shop"]
    assert list(where(outcome).values()) == [kept]
    assert outcome.record.previous is None


def planned_once_the_pod_is_far(scheduler="shorthop", **spec):
    """The plan says `near`, which meets the SLA. The one pod is on `far`, which does not."""
    web = component("web", workloadRef={"kind": "Deployment", "name": "web"})
    world = World(
        node("near", "shop"),
        node("far", "cloud"),
        network(("shop", "cloud", 9)),
        workload("Deployment", "web"),
        app("shop", web, flows=[flow("devices", "web")], role="camera", **spec),
        sla("see", "shop", ["devices", "web"], 5),
        device("cam", "shop"),
    )
    assert where(world.step()["shop"]) == {"web-0": "near"}
    (only,) = pods(("far", "old"))
    only["spec"]["schedulerName"] = scheduler
    world.apply(only)
    return where(world.step()["shop"])["web-0"]


def test_a_pod_that_breaks_the_sla_is_followed_only_if_its_app_never_moves():
    assert planned_once_the_pod_is_far() == "near"
    assert planned_once_the_pod_is_far(placement={"moves": "Never"}) == "far"


def test_a_pod_of_another_scheduler_is_not_followed():
    assert planned_once_the_pod_is_far("default-scheduler", placement={"moves": "Never"}) == "near"


def strays(planned, *places):
    return [each.key.name for each in strays_of(planned, [view_pod(p) for p in pods(*places)])]


def test_a_surge_pod_is_not_evicted_for_the_place_that_its_rollout_has_vacated():
    assert strays(["a", "b"], ("a", "old"), ("a", "new")) == []


def test_pods_off_the_plan_are_evicted_whatever_their_revision():
    assert strays(["a", "b"], ("a", "old"), ("a", "old")) == ["web-1"]
    assert strays(["b", "b"], ("a", "old"), ("a", "new")) == ["web-0", "web-1"]
    assert strays(["a"], ("a", "old"), ("b", "old")) == []
