"""The head-to-head benchmark's referee, and what it tells kube-scheduler."""

import pytest

from benchmarks.cluster.baselines import Baseline, pods_of
from benchmarks.cluster.ideal import ideally_admitted
from benchmarks.cluster.scoring import score, usages_of
from shorthop.api import labels as label
from shorthop.model.builder import snapshot_of
from shorthop.model.pod_shape import REQUIRED
from shorthop.synthetic import app, component, device, flow, network, node, sla


def world(*names):
    """Sites a, b and c in a line, 2 ms apart. Each app has a 60M camera at a and 5 ms."""
    objects = [network(("a", "b", 2, "100M"), ("b", "c", 2, "100M"))]
    objects += [node(site, site, cpu=2) for site in "abc"]
    for name in names:
        flows = [flow("devices", "work", "60M"), flow("work", "devices")]
        objects += [
            device(name, "a", role=name),
            app(name, component("work"), flows=flows, role=name),
            sla(name, name, ["devices", "work", "devices"], 5),
        ]
    return snapshot_of(objects)


def scored(**nodes):
    snapshot = world(*nodes)
    pods = [
        {
            "metadata": {"labels": {label.APP: name, label.COMPONENT: "work"}},
            "spec": {"nodeName": on},
        }
        for name, on in nodes.items()
        if on
    ]
    return score(snapshot, list(nodes), usages_of(snapshot, pods), pods)


def test_an_app_counts_only_if_it_runs_within_its_sla():
    result = scored(near="a", far="c", waiting=None)
    assert (result.apps, result.running, result.within_sla, result.served) == (3, 2, 1, 1)
    assert (result.worst_ms, result.worst_share) == pytest.approx((8, 1.6))


def test_all_apps_on_an_overloaded_link_are_unserved():
    result = scored(first="b", second="b", local="a")
    assert (result.within_sla, result.served, result.overloaded_links) == (3, 1, 1)


def test_an_overcommitted_node_ends_the_benchmark():
    with pytest.raises(RuntimeError, match="third"):
        scored(first="a", second="a", third="a")


def test_the_baseline_requires_the_sites_that_could_meet_the_sla_and_prefers_the_nearer():
    snapshot = world("one")
    (pod,) = pods_of(snapshot.topology, snapshot.apps[0], Baseline("preferred"))
    affinity = pod["spec"]["affinity"]["nodeAffinity"]
    assert affinity[REQUIRED]["nodeSelectorTerms"][0]["matchExpressions"][0]["values"] == ["a", "b"]
    assert [
        (each["preference"]["matchExpressions"][0]["values"], each["weight"])
        for each in affinity["preferredDuringSchedulingIgnoredDuringExecution"]
    ] == [(["a"], 100), (["b"], 1)]


def test_the_idealised_scheduler_fills_only_the_nodes_within_the_sla():
    assert ideally_admitted(world(*"pqrstu")) == 4
