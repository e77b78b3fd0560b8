"""Order, size limits, and that a builder which is kept gives what a fresh one would."""

from dataclasses import fields
from random import Random

import pytest

from shorthop import synthetic as make
from shorthop.api import limits
from shorthop.model.app import Key
from shorthop.model.builder import SnapshotBuilder, snapshot_of
from shorthop.model.inventory import Inventory
from tests.model import specimens

C = make.component


def made_on(day, body):
    body["metadata"]["creationTimestamp"] = f"2026-01-{day:02}T00:00:00Z"
    return body


def names(snapshot):
    return [app.key.name for app in snapshot.apps]


def test_higher_priority_goes_first_then_age_then_input_order():
    apps = [make.app(name, C("c")) for name in "zyxw"] + [make.app("v", C("c"), priority=1)]
    made_on(2, apps[2]), made_on(1, apps[3])
    assert names(snapshot_of(apps)) == list("vwxzy")


def test_apps_that_disagree_on_a_shared_component_conflict():
    snapshot = snapshot_of(
        make.app(n, C("db", cpu, shared=True)) for n, cpu in zip("abc", (1, 2, 1), strict=True)
    )
    assert names(snapshot) == ["a", "c"]
    assert snapshot.unusable[Key("default", "b")].reason == "Conflict"


def test_past_the_device_limit_the_youngest_of_the_fullest_namespace_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "DEVICES", 5)
    flood = [made_on(9 - i, make.device(f"d{i}", "a", namespace="flood")) for i in range(6)]
    modest = [made_on(20, make.device(name, "a")) for name in "xy"]
    snapshot = snapshot_of(
        [make.node("a"), *flood, *modest, make.app("app", C("c"), role="camera")]
    )
    assert sorted(str(key) for _, key in snapshot.faults) == ["flood/d0", "flood/d1", "flood/d2"]
    assert all("limit of 5" in fault.cause for fault in snapshot.faults.values())
    assert len(snapshot.apps[0].devices) == 2


def test_past_the_node_limit_the_youngest_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "NODES", 1)
    snapshot = snapshot_of([made_on(2, make.node("a")), made_on(1, make.node("b"))])
    assert list(snapshot.topology.node_index) == ["b"]
    assert list(snapshot.faults) == [("Node", Key("", "a"))]


def test_past_the_site_limit_the_network_is_unsound(monkeypatch):
    monkeypatch.setattr(limits, "SITES", 2)
    snapshot = snapshot_of([make.node("a"), make.network(("b", "c", 1))])
    assert [fault.field for fault in snapshot.faults.values()] == ["spec.sites"]
    assert not snapshot.network_is_sound


@pytest.mark.parametrize(
    "limit", ["APP_REPLICAS", "SLAS", "RESOURCES", "ASSIGNMENTS", "DEVICE_LATENCIES", "CLAIMS"]
)
def test_an_app_past_a_limit_is_refused_alone(monkeypatch, limit):
    monkeypatch.setattr(limits, limit, {"APP_REPLICAS": 1, "RESOURCES": 2}.get(limit, 0))
    snapshot = snapshot_of(specimens.cluster())
    assert names(snapshot) == ["bystander"]
    assert snapshot.unusable[Key("default", "shop")].reason == "TooLarge"


def filled(objects):
    inventory = Inventory()
    for body in objects:
        inventory.put(body)
    return inventory, SnapshotBuilder(inventory)


def test_what_has_not_changed_is_the_same_object():
    inventory, builder = filled(specimens.cluster())
    before = builder.snapshot(0.0)
    assert not any(inventory.put(body) for body in specimens.cluster())
    for body in (make.pod("new", "a"), make.device("other", "a", role="sensor")):
        assert inventory.put(body)
    after = builder.snapshot(0.0)
    assert after.topology is before.topology and after.apps == before.apps


def test_a_node_is_lost_after_its_grace_period():
    _, builder = filled(specimens.cluster())
    moment = builder.next_node_loss(0.0)
    lost = [builder.snapshot(now).topology.lost.tolist() for now in (moment - 1, moment)]
    assert lost == [[False, False], [True, False]]


def contents(snapshot):
    apps = {app.key: [getattr(app, field.name) for field in fields(app)] for app in snapshot.apps}
    faults = {key: str(fault) for key, fault in snapshot.faults.items()}
    topology = snapshot.topology
    places = topology.nodes, topology.network.facts, snapshot.device_sites.tolist()
    return apps, faults, snapshot.unusable, snapshot.devices, places


def test_a_kept_builder_gives_what_a_fresh_one_does():
    random, objects = Random(0), specimens.cluster()
    inventory, builder = filled(objects)
    for _ in range(60):
        gone = random.sample(objects, 2)
        for body in gone:
            inventory.remove(*inventory.identify(body))
            assert contents(builder.snapshot(0.0)) == contents(
                SnapshotBuilder(inventory).snapshot(0.0)
            )
        for body in gone:
            inventory.put(body)
        builder.snapshot(0.0)
