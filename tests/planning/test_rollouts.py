"""A Deployment's scale-down is followed. Its rollout neither changes the plan nor loses a pod."""

from shorthop.cluster.slots import strays_of
from shorthop.cluster.views import view_pod
from shorthop.synthetic import app, component, node, pod, workload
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


def strays(planned, *places):
    return [each.key.name for each in strays_of(planned, [view_pod(p) for p in pods(*places)])]


def test_a_surge_pod_is_not_evicted_for_the_place_that_its_rollout_has_vacated():
    assert strays(["a", "b"], ("a", "old"), ("a", "new")) == []


def test_pods_off_the_plan_are_evicted_whatever_their_revision():
    assert strays(["a", "b"], ("a", "old"), ("a", "old")) == ["web-1"]
    assert strays(["b", "b"], ("a", "old"), ("a", "new")) == ["web-0", "web-1"]
    assert strays(["a"], ("a", "old"), ("b", "old")) == []
