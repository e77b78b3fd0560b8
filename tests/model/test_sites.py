"""A misspelt site is found, and a network that is merely unusual is not refused."""

import pytest

from shorthop import synthetic as make
from shorthop.model.builder import snapshot_of
from shorthop.model.slips import Spellings
from tests.builders import nodes_of, plan

NODES = [make.node("c", "cloud"), make.node("m", "metro"), make.node("s", "store-1")]


def linked(*pairs, **spec):
    return make.network(*((*pair.split(), 1) for pair in pairs), **spec)


def app(name="app"):
    web = make.component("web", scale="PerDevice")
    return make.app(name, web, flows=[make.flow("devices", "web", "1M")], role="camera")


def faults(*objects):
    return [str(fault) for fault in snapshot_of([*NODES, *objects]).faults.values()]


@pytest.mark.parametrize(
    "objects",
    [
        pytest.param([linked("cloud hub", "hub metro")], id="a router that only links name"),
        pytest.param(
            [linked("cloud store-2", "store-2 metro")], id="a router like an unlinked site"
        ),
        pytest.param([linked("cloud hub", sites=[{"name": "hub"}])], id="a listed dead end"),
        pytest.param([linked("cloud top", root="top")], id="a root without nodes"),
        pytest.param([linked(sites=[{"name": "store-2"}])], id="a site that is yet to open"),
        pytest.param([linked("metro store-2"), make.device("d", "store-2")], id="only devices"),
        pytest.param([make.device("d", "store-2"), app()], id="no network and no SLA"),
        pytest.param([make.device("d", latencies={"x": "1ms"}), app()], id="the same, measured"),
    ],
)
def test_legitimate(objects):
    assert faults(*objects) == []


@pytest.mark.parametrize(
    ("objects", "field", "meant"),
    [
        ([linked("cloud metor")], "spec.links[0].between", "metro"),
        ([linked("cloud metor", "metor store-1")], "spec.links[0].between", "metro"),
        ([linked("metro Store1"), make.device("d", "Store1")], "spec.links[0].between", "store-1"),
        ([linked(sites=[{"name": "clod", "localLatency": "1ms"}])], "spec.sites[0].name", "cloud"),
        ([linked("cloud metro", root="clodu")], "spec.root", "cloud"),
        ([linked("cloud metro"), make.device("d", "store-2")], "spec.site", "store-1"),
        ([linked(), make.device("d", latencies={"metor": "1ms"})], "spec.latencies.metor", "metro"),
        ([make.device("d", "stroe-1"), app()], "spec.site", "store-1"),
    ],
)
def test_misspelt(objects, field, meant):
    (fault,) = faults(*objects)
    assert f": {field}: " in fault and f"did you mean {meant!r}" in fault


def test_names_that_only_look_alike_are_no_slips():
    spellings = Spellings(["eu-west-1a", "store-a", "store-12", "north"])
    others = ["eu-west-1b", "eu-east-1a", "store-b", "store-1", "store-21", "forth"]
    assert [spellings.meant_by(name) for name in others] == [None] * len(others)


def test_a_site_that_only_its_device_knows_will_do_without_an_sla():
    objects = [make.node("only"), make.device("d", "store-2"), app()]
    assert nodes_of(plan(*objects)["app"], "web") == ["only"]
    snapshot = snapshot_of([*objects, app("timed"), make.sla("s", "timed", ["devices", "web"], 9)])
    assert [fault.detail[:34] for fault in snapshot.faults.values()] == [
        "spec.site: unknown site 'store-2';"
    ]
    assert [len(each.devices) for each in snapshot.apps] == [1, 0]


def test_an_unreadable_network_is_not_blamed_on_devices():
    broken = make.network(links=[{"between": ["metro", "store-2"], "latency": 5}])
    sla = make.sla("s", "app", ["devices", "web"], 9)
    snapshot = snapshot_of([*NODES, broken, make.device("d", "store-2"), app(), sla])
    assert [kind for kind, _ in snapshot.faults] == ["EdgeNetwork"]
    assert not snapshot.network_is_sound and len(snapshot.apps[0].devices) == 1
